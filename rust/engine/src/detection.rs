//! The probability that an inspection misses a crack.

use crate::error::Error;
use crate::growth::{History, Span};
use crate::lookup::{check_table, interpolate};
use crate::simd::{Isa, Lanes, Math, Normal, min, pick};
use crate::spec::{Method, Pod};

/// A size that equals a limit reaches it, however its logarithm was rounded.
pub(crate) const ROUNDING: f64 = 1e-9;
/// How fast a softened step falls with the logarithm of the size.
const SOFT_SLOPE: f64 = 100.0;

/// One more miss by a method whose misses persist. A crack then stays undetected with the `least`
/// probability of a miss so far, which replaces its old value in the product `left`.
#[inline(always)]
pub(crate) fn miss_again(left: &mut Lanes, least: &mut Lanes, miss: &Lanes) {
    set!(left, |i| pick(miss[i] < least[i], left[i] * (miss[i] / least[i]), left[i]));
    set!(least, |i| min(miss[i], least[i]));
}

impl Method {
    pub(crate) fn check(&self) -> Result<(), Error> {
        match &self.pod {
            Pod::Table { size, probability } => check_table(size, probability),
            Pod::Step { .. }
            | Pod::Exponential { .. }
            | Pod::Lognormal { .. }
            | Pod::LogLogistic { .. } => Ok(()),
        }
    }

    /// The size from which the probability of a miss stays at its least, if it gets there, and that probability.
    pub(crate) fn plateau(&self) -> Option<(f64, f64)> {
        let (size, found) = match &self.pod {
            Pod::Step { size } => (*size, 1.0),
            Pod::Table { size, probability } => {
                let last = probability[size.len() - 1];
                (size[probability.iter().rposition(|&p| p != last).map_or(0, |k| k + 1)], last)
            }
            Pod::Exponential { .. } | Pod::Lognormal { .. } | Pod::LogLogistic { .. } => {
                return None;
            }
        };
        (size > 0.0).then_some((size, 1.0 - self.ceiling * found))
    }

    /// One minus the probability of detecting a crack at the end of a span. `soft` gives a step a steep
    /// flank, by which the pilot can find its way to cracks that stay hidden.
    pub(crate) fn miss<I: Isa>(&self, isa: I, history: &History, span: Span, soft: bool) -> Lanes {
        let logarithm = match self.pod {
            Pod::Step { .. } | Pod::Lognormal { .. } | Pod::LogLogistic { .. } => true,
            Pod::Exponential { .. } | Pod::Table { .. } => false,
        };
        let mut x = history.size(isa, span, self.measure, logarithm);
        kernel!(isa, {
            match self.pod {
                Pod::Step { size } => {
                    let edge = size.ln() - history.rounding();
                    if soft {
                        set!(x, |i| isa.exp(SOFT_SLOPE * min(edge - x[i], 0.0)));
                    } else {
                        set!(x, |i| f64::from(x[i] < edge));
                    }
                }
                Pod::Exponential { mean } => {
                    let rate = -1.0 / mean;
                    set!(x, |i| pick(rate * x[i] > -700.0, isa.exp_within(rate * x[i]), 0.0));
                }
                Pod::Lognormal { ln_mean, ln_sd } => {
                    let precision = 1.0 / ln_sd;
                    x = isa.above(&lanes!(|i| (x[i] - ln_mean) * precision));
                }
                Pod::LogLogistic { a50, slope } => {
                    let ln_a50 = a50.ln();
                    set!(x, |i| 1.0 / (1.0 + isa.exp(slope * (x[i] - ln_a50))));
                }
                Pod::Table { ref size, ref probability } => {
                    let found = interpolate(size, probability, &x);
                    set!(x, |i| pick(
                        x[i] * (1.0 + history.rounding()) < size[0],
                        1.0,
                        1.0 - found[i]
                    ));
                }
            }
            if self.ceiling < 1.0 {
                set!(x, |i| isa.fma(self.ceiling, x[i], 1.0 - self.ceiling));
            }
        });
        x
    }
}
