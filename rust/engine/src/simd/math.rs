//! Elementary functions without branches or calls, so that loops over them vectorise.
//!
//! Give each call a lane loop of its own: two in one loop make a chain of latencies too long for the
//! processor to overlap, and run half as fast.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::{Isa, pick};

/// Adding this rounds to an integer, which then sits in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

// Chebyshev fits on the reduced ranges, good to 2e-11, and exact to first order at zero.
const EXP: [f64; 9] = [
    1.0,
    1.0,
    0.5,
    0.16666666718997508,
    0.041666666718980845,
    0.008333298483754886,
    0.001388885404961482,
    0.0001989927395864936,
    2.4859578222625295e-05,
];
const ATANH: [f64; 5] =
    [2.0, 0.6666666655445466, 0.40000121874506667, 0.2855081687937602, 0.2333057432907243];
const SINE: [f64; 7] = [
    std::f64::consts::PI,
    -5.167712779987959,
    2.550164035906745,
    -0.5992644339357286,
    0.08214479467064854,
    -0.007364005472115722,
    0.0004474920849077101,
];
const COSINE: [f64; 7] = [
    0.9999999999992479,
    -4.93480220024985,
    4.0587121075374375,
    -1.33526231526157,
    0.2353254365877112,
    -0.02577631642731586,
    0.0018399894372694043,
];

pub(crate) trait Math: Isa {
    #[inline(always)]
    fn fma(self, a: f64, b: f64, c: f64) -> f64 {
        if Self::FUSED { a.mul_add(b, c) } else { a * b + c }
    }

    /// Horner's rule on the even and odd powers apart, which halves the chain of latencies.
    #[inline(always)]
    fn polynomial<const N: usize>(self, x: f64, coefficients: &[f64; N]) -> f64 {
        let square = x * x;
        let mut chains = [coefficients[N - 1], coefficients[N - 2]];
        let mut k = 2;
        while k < N {
            chains[k % 2] = self.fma(chains[k % 2], square, coefficients[N - 1 - k]);
            k += 1;
        }
        self.fma(chains[N % 2], x, chains[(N + 1) % 2])
    }

    /// For `|x| < 708` only.
    #[inline(always)]
    fn exp_within(self, x: f64) -> f64 {
        let rounded = self.fma(x, LOG2_E, ROUNDER);
        let rest = self.fma(rounded - ROUNDER, -LN_2, x);
        f64::from_bits(self.polynomial(rest, &EXP).to_bits().wrapping_add(rounded.to_bits() << 52))
    }

    /// Zero below -708 and for NaN, and infinite above 709.
    #[inline(always)]
    fn exp(self, x: f64) -> f64 {
        pick(x > -708.0, pick(x > 709.0, f64::INFINITY, self.exp_within(x)), 0.0)
    }

    /// `1 - exp(-x)` for `x >= 0`, precise near zero, given `exp(-x)`.
    #[inline(always)]
    fn one_minus_decay(self, x: f64, decay: f64) -> f64 {
        let series = x * self.polynomial(x, &[1.0, -0.5, 1.0 / 6.0, -1.0 / 24.0]);
        pick(x < 1e-3, series, 1.0 - decay)
    }

    /// The logarithm of a positive, finite, normal number.
    #[inline(always)]
    fn ln_finite(self, x: f64) -> f64 {
        let bits = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let twos = f64::from_bits(ROUNDER.to_bits() | (bits >> 52)) - (ROUNDER + 1023.0);
        let mantissa = f64::from_bits((bits & ((1 << 52) - 1)) + FRAC_1_SQRT_2.to_bits());
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        self.fma(ratio, self.polynomial(ratio * ratio, &ATANH), twos * LN_2)
    }

    /// Minus infinity for zero, subnormals, negative numbers and NaN.
    #[inline(always)]
    fn ln(self, x: f64) -> f64 {
        let value = pick(x < f64::INFINITY, self.ln_finite(x), x);
        pick(x >= f64::MIN_POSITIVE, value, f64::NEG_INFINITY)
    }

    /// The sine and cosine of `pi * x`, for `|x| <= 1/2`.
    #[inline(always)]
    fn sin_cos_pi(self, x: f64) -> (f64, f64) {
        (x * self.polynomial(x * x, &SINE), self.polynomial(x * x, &COSINE))
    }
}

impl<I: Isa> Math for I {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Lanes, Level, WIDTH};

    #[test]
    fn every_level_matches_the_standard_library() {
        for level in Level::available() {
            for start in -700..700 {
                let x = lanes!(|i| f64::from(start) + i as f64 / WIDTH as f64);
                let angle = lanes!(|i| x[i] / 1400.0);
                let [exp, ln, sin, cos] = dispatch!(level, |isa| kernel!(isa, {
                    let exp = lanes!(|i| isa.exp(x[i]));
                    let sin = lanes!(|i| isa.sin_cos_pi(angle[i]).0);
                    [exp, lanes!(|i| isa.ln(exp[i])), sin, lanes!(|i| isa.sin_cos_pi(angle[i]).1)]
                }));
                for i in 0..WIDTH {
                    assert!((exp[i] / x[i].exp() - 1.0).abs() < 1e-11, "exp {}", x[i]);
                    assert!((ln[i] - exp[i].ln()).abs() <= 2e-11 * x[i].abs(), "ln {}", exp[i]);
                    let (true_sin, true_cos) = (angle[i] * std::f64::consts::PI).sin_cos();
                    assert!((sin[i] - true_sin).abs().max((cos[i] - true_cos).abs()) < 1e-12);
                }
            }
        }
    }

    #[test]
    fn limits_are_exact() {
        let mut x = Lanes::ZERO;
        x.0[..3].copy_from_slice(&[f64::NEG_INFINITY, f64::INFINITY, -1e4]);
        for level in Level::available() {
            let (exp, ln) = dispatch!(level, |isa| {
                kernel!(isa, (lanes!(|i| isa.exp(x[i])), lanes!(|i| isa.ln(x[i]))))
            });
            assert_eq!(exp.0[..4], [0.0, f64::INFINITY, 0.0, 1.0]);
            assert_eq!(ln.0[..4], [-f64::INFINITY, f64::INFINITY, -f64::INFINITY, -f64::INFINITY]);
        }
    }
}
