//! Maps between normal scores and the values of one input.

use crate::error::{Error, require};
use crate::lookup::count_not_above;
use crate::simd::{Isa, Lanes, Math, Normal, clamp, max, pick};
use crate::spec::Marginal;

/// Beyond this a tail counts as zero, as subnormal arithmetic is slow.
const LARGEST_HAZARD: f64 = 680.0;

impl Marginal {
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Tabulated { values, .. } => {
                require(values.len() >= 2 && values.is_sorted(), "quantiles must ascend")
            }
            _ => Ok(()),
        }
    }

    /// A fixed number stands as a lognormal variable of no scatter.
    pub(crate) fn is_fixed(&self) -> bool {
        matches!(self, Self::Lognormal(_, 0.0))
    }

    /// Whether the natural form of a draw is its logarithm.
    fn in_logarithms(&self) -> bool {
        matches!(
            self,
            Self::Lognormal(..) | Self::Weibull(..) | Self::Tabulated { logarithms: true, .. }
        )
    }

    fn natural<I: Isa>(&self, isa: I, z: &Lanes) -> Lanes {
        kernel!(
            isa,
            match *self {
                Self::Normal(mean, sd) | Self::Lognormal(mean, sd) => {
                    lanes!(|i| isa.fma(sd, z[i], mean))
                }
                Self::Weibull(..) => self.of_hazard(isa, &isa.hazard(z)),
                Self::Gumbel(..) => self.of_hazard(isa, &isa.hazard(&lanes!(|i| -z[i]))),
                Self::Uniform(low, high) => {
                    let below = isa.above(&lanes!(|i| -z[i]));
                    lanes!(|i| low + (high - low) * below[i])
                }
                Self::Tabulated { ref values, reach, .. } => {
                    let last = (values.len() - 1) as f64;
                    lanes!(|i| {
                        let position = clamp((z[i] + reach) * last / (2.0 * reach), 0.0, last);
                        let k = (position as usize).min(values.len() - 2);
                        values[k] + (position - k as f64) * (values[k + 1] - values[k])
                    })
                }
            }
        )
    }

    /// The natural form of an extreme-value variable from a standard exponential one.
    fn of_hazard<I: Isa>(&self, isa: I, hazard: &Lanes) -> Lanes {
        let (offset, slope) = match *self {
            Self::Weibull(scale, shape) => (scale.ln(), 1.0 / shape),
            Self::Gumbel(location, scale) => (location, -scale),
            _ => unreachable!("only extreme-value distributions are drawn by their hazard"),
        };
        kernel!(isa, lanes!(|i| isa.fma(slope, isa.ln_finite(max(hazard[i], 1e-300)), offset)))
    }

    #[inline(always)]
    fn convert<I: Isa>(&self, isa: I, natural: Lanes, logarithm: bool) -> Lanes {
        match (self.in_logarithms(), logarithm) {
            (false, true) => kernel!(isa, lanes!(|i| isa.ln(natural[i]))),
            (true, false) => kernel!(isa, lanes!(|i| isa.exp(natural[i]))),
            _ => natural,
        }
    }

    /// The value at a normal score, or its logarithm: minus infinity if it is not positive.
    #[inline(always)]
    pub(crate) fn at_score<I: Isa>(&self, isa: I, z: &Lanes, logarithm: bool) -> Lanes {
        self.convert(isa, self.natural(isa, z), logarithm)
    }

    /// Whether [`Marginal::at_uniform`] is quicker than going through a normal score.
    pub(crate) fn prefers_uniform(&self) -> bool {
        matches!(self, Self::Weibull(..) | Self::Gumbel(..) | Self::Uniform(..))
    }

    #[inline(always)]
    pub(crate) fn at_uniform<I: Isa>(&self, isa: I, u: &Lanes, logarithm: bool) -> Lanes {
        let natural = kernel!(
            isa,
            match *self {
                Self::Uniform(low, high) => lanes!(|i| low + (high - low) * u[i]),
                _ => self.of_hazard(isa, &lanes!(|i| -isa.ln_finite(u[i]))),
            }
        );
        self.convert(isa, natural, logarithm)
    }

    /// The probabilities below `exp(ln_value)` and above it, where that is quicker than going through
    /// its normal score.
    #[inline(always)]
    pub(crate) fn tails<I: Isa>(&self, isa: I, ln_value: &Lanes) -> Option<(Lanes, Lanes)> {
        let Self::Weibull(scale, shape) = *self else { return None };
        let ln_scale = scale.ln();
        let hazard = lanes!(|i| isa.exp(shape * (ln_value[i] - ln_scale)));
        let above = lanes!(|i| pick(hazard[i] < LARGEST_HAZARD, isa.exp_within(-hazard[i]), 0.0));
        Some((lanes!(|i| isa.one_minus_decay(hazard[i], above[i])), above))
    }

    /// The inverse of [`Marginal::tails`], for the same distributions.
    #[inline(always)]
    pub(crate) fn ln_quantile<I: Isa>(
        &self,
        isa: I,
        below: &Lanes,
        above: &Lanes,
    ) -> Option<Lanes> {
        let Self::Weibull(..) = self else { return None };
        let hazard = lanes!(|i| {
            let series = below[i] * isa.polynomial(below[i], &[1.0, 0.5, 1.0 / 3.0, 0.25]);
            pick(below[i] < 1e-3, series, -isa.ln_finite(max(above[i], 1e-300)))
        });
        Some(self.of_hazard(isa, &hazard))
    }

    /// The normal score of `exp(ln_value)`; infinite outside the support.
    pub(crate) fn score<I: Isa>(&self, isa: I, ln_value: &Lanes) -> Lanes {
        kernel!(isa, {
            let x = if self.in_logarithms() { *ln_value } else { lanes!(|i| isa.exp(ln_value[i])) };
            match *self {
                Self::Normal(mean, sd) | Self::Lognormal(mean, sd) => {
                    let precision = 1.0 / sd;
                    lanes!(|i| (x[i] - mean) * precision)
                }
                Self::Weibull(scale, shape) => {
                    let ln_scale = scale.ln();
                    let hazard = lanes!(|i| isa.exp(shape * (x[i] - ln_scale)));
                    isa.score_of_hazard(&hazard)
                }
                Self::Gumbel(location, scale) => {
                    let hazard = lanes!(|i| isa.exp((location - x[i]) / scale));
                    let mirrored = isa.score_of_hazard(&hazard);
                    lanes!(|i| -mirrored[i])
                }
                Self::Uniform(low, high) => {
                    let density = 1.0 / (high - low);
                    isa.score(
                        &lanes!(|i| (x[i] - low) * density),
                        &lanes!(|i| (high - x[i]) * density),
                    )
                }
                Self::Tabulated { ref values, reach, .. } => {
                    let counts = count_not_above(values, &x);
                    let step = 2.0 * reach / (values.len() - 1) as f64;
                    lanes!(|i| match counts[i] as usize {
                        k if k == 0 || k == values.len() => pick(k == 0, -1.0, 1.0) * f64::INFINITY,
                        k => {
                            let part = (x[i] - values[k - 1]) / (values[k] - values[k - 1]);
                            ((k - 1) as f64 + part) * step - reach
                        }
                    })
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Level, WIDTH};

    #[test]
    fn scores_map_to_the_textbook_quantiles_and_back() {
        type Quantile = fn(f64, f64) -> f64;
        let table =
            Marginal::Tabulated { values: vec![1.0, 9.0, 17.0], logarithms: false, reach: 8.0 };
        let cases: [(Marginal, Quantile); 6] = [
            (Marginal::Normal(10.0, 2.0), |z, _| 10.0 + 2.0 * z),
            (Marginal::Lognormal(-1.0, 0.5), |z, _| (0.5 * z - 1.0).exp()),
            (Marginal::Weibull(3.0, 2.0), |_, p| 3.0 * (-(-p).ln_1p()).sqrt()),
            (Marginal::Gumbel(10.0, 2.0), |_, p| 10.0 - 2.0 * (-p.ln()).ln()),
            (Marginal::Uniform(1.0, 4.0), |_, p| 1.0 + 3.0 * p),
            (table, |z, _| 9.0 + z),
        ];
        let z = lanes!(|i| i as f64 / 8.0 - 4.0);
        for level in Level::available() {
            for (marginal, quantile) in &cases {
                let ln_value = dispatch!(level, |isa| marginal.at_score(isa, &z, true));
                let back = dispatch!(level, |isa| marginal.score(isa, &ln_value));
                for i in 0..WIDTH {
                    let expected = quantile(z[i], 0.5 * libm::erfc(-z[i] / 2f64.sqrt()));
                    assert!((ln_value[i] - expected.ln()).abs() < 1e-9, "{marginal:?}");
                    assert!((back[i] - z[i]).abs() < 1e-8, "{marginal:?}");
                }
            }
        }
    }
}
