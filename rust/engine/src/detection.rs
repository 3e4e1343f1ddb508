//! The chance that an inspection misses a crack.

use crate::error::{Error, require};
use crate::simd::{Isa, Lanes, Math, Normal, count_not_above, pick};
use crate::spec::{Method, Pod};

/// How fast a softened step falls with the logarithm of the size.
const SOFT_SLOPE: f64 = 100.0;

/// Linear between the points, with the end values held outside them.
#[inline(always)]
pub(crate) fn interpolate(xs: &[f64], ys: &[f64], x: &Lanes) -> Lanes {
    let counts = count_not_above(xs.len(), x, |k, _| xs[k]);
    lanes!(|i| match counts[i] {
        0 => ys[0],
        k if k == xs.len() => ys[k - 1],
        k => ys[k - 1] + (ys[k] - ys[k - 1]) * (x[i] - xs[k - 1]) / (xs[k] - xs[k - 1]),
    })
}

pub(crate) fn check_table(xs: &[f64], ys: &[f64]) -> Result<(), Error> {
    require(!xs.is_empty() && xs.len() == ys.len() && xs.is_sorted(), "a table must ascend")
}

impl Method {
    pub(crate) fn check(&self) -> Result<(), Error> {
        match &self.pod {
            Pod::Table { size, probability } => check_table(size, probability),
            _ => Ok(()),
        }
    }

    /// One minus the probability of detection. `soft` gives a step a steep flank, by which the
    /// pilot can find its way to cracks that stay hidden.
    pub(crate) fn miss<I: Isa>(&self, isa: I, ln_size: &Lanes, soft: bool) -> Lanes {
        kernel!(isa, {
            let miss = match self.pod {
                Pod::Step { size } => {
                    // A crack of exactly that size is found, however its logarithm was rounded.
                    let edge = size.ln() - 1e-12;
                    if soft {
                        lanes!(|i| isa
                            .exp(SOFT_SLOPE * pick(ln_size[i] < edge, 0.0, edge - ln_size[i])))
                    } else {
                        lanes!(|i| f64::from(ln_size[i] < edge))
                    }
                }
                Pod::Exponential { mean } => {
                    let rate = -1.0 / mean;
                    let exponent = lanes!(|i| rate * isa.exp(ln_size[i]));
                    lanes!(|i| isa.exp(exponent[i]))
                }
                Pod::Lognormal { ln_mean, ln_sd } => {
                    let precision = 1.0 / ln_sd;
                    lanes!(|i| isa.above((ln_size[i] - ln_mean) * precision))
                }
                Pod::LogLogistic { a50, slope } => {
                    let ln_a50 = a50.ln();
                    lanes!(|i| 1.0 / (1.0 + isa.exp(slope * (ln_size[i] - ln_a50))))
                }
                Pod::Table { ref size, ref probability } => {
                    let x = lanes!(|i| isa.exp(ln_size[i] + 1e-12));
                    let found = interpolate(size, probability, &x);
                    lanes!(|i| pick(x[i] < size[0], 1.0, 1.0 - found[i]))
                }
            };
            let floor = 1.0 - self.ceiling;
            lanes!(|i| isa.fma(self.ceiling, miss[i], floor))
        })
    }
}
