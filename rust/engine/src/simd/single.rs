//! Single precision, which doubles the lanes of a register and halves the polynomials. Good to about 1e-6.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::{Isa, Lanes};

pub(crate) type Singles = Lanes<f32>;

/// A logarithm that equals a limit reaches it, however it was rounded.
pub(crate) const ROUNDING32: f32 = 4e-6;

const ROUNDER: f32 = 12_582_912.0;

// Chebyshev fits of (exp(x) - 1) / x, ln(1 + x) / x, sin(πx) / x and cos(πx).
const EXP: [f32; 5] = [1.0, 0.4999937, 0.16666576, 0.041875675, 0.008363178];
const LN: [f32; 8] = [
    0.99999994,
    -0.50000376,
    0.33334604,
    -0.24968883,
    0.1991342,
    -0.1727863,
    0.16125716,
    -0.09893069,
];
#[allow(clippy::approx_constant)]
const SINE: [f32; 4] = [3.1415904, -5.1674056, 2.5440001, -0.559435];
const COSINE: [f32; 5] = [0.99999994, -4.934793, 4.0584106, -1.3318729, 0.21968243];

pub(crate) trait Single: Isa {
    #[inline(always)]
    fn fma32(self, a: f32, b: f32, c: f32) -> f32 {
        if Self::FUSED { a.mul_add(b, c) } else { a * b + c }
    }

    #[inline(always)]
    fn polynomial32<const N: usize>(self, x: f32, coefficients: &[f32; N]) -> f32 {
        let mut sum = coefficients[N - 1];
        for k in (0..N - 1).rev() {
            sum = self.fma32(sum, x, coefficients[k]);
        }
        sum
    }

    /// Held at its values for -40 and 40, so that a product of two is still a normal number.
    #[inline(always)]
    fn exp32(self, x: f32) -> f32 {
        let x = if x > -40.0 { x } else { -40.0 };
        let x = if x < 40.0 { x } else { 40.0 };
        let rounded = self.fma32(x, LOG2_E, ROUNDER);
        let rest = self.fma32(rounded - ROUNDER, -LN_2, x);
        let value = self.fma32(rest, self.polynomial32(rest, &EXP), 1.0);
        f32::from_bits(value.to_bits().wrapping_add(rounded.to_bits() << 23))
    }

    /// For positive, normal numbers.
    #[inline(always)]
    fn ln32(self, x: f32) -> f32 {
        let twos = x.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
        let rest = f32::from_bits(x.to_bits().wrapping_sub((twos << 23) as u32)) - 1.0;
        self.fma32(rest, self.polynomial32(rest, &LN), twos as f32 * LN_2)
    }

    /// The nearest whole number to one from 0 to 2^22, without the saturation of `as`.
    #[inline(always)]
    fn index32(self, x: f32) -> u32 {
        (x + ROUNDER).to_bits() & ((1 << 22) - 1)
    }

    /// The sine and cosine of `pi * x`, for `|x| <= 1/2`.
    #[inline(always)]
    fn sin_cos_pi32(self, x: f32) -> (f32, f32) {
        (x * self.polynomial32(x * x, &SINE), self.polynomial32(x * x, &COSINE))
    }
}

impl<I: Isa> Single for I {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;

    #[test]
    fn every_level_matches_double_precision() {
        for level in Level::available() {
            for k in -3900..3900 {
                let x = k as f32 / 100.0;
                let (exp, ln, (sin, cos)) = dispatch!(level, |isa| {
                    kernel!(isa, (isa.exp32(x), isa.ln32(x.exp()), isa.sin_cos_pi32(x / 80.0)))
                });
                // The fit's error, and the rounding of the argument's reduction.
                let allowed = f64::from(4e-7 + f32::EPSILON * x.abs());
                assert!((f64::from(exp) / f64::from(x).exp() - 1.0).abs() < allowed, "exp {x}");
                assert!((ln - x).abs() < 1e-6 * x.abs().max(0.2), "ln at {x}");
                let (true_sin, true_cos) = (x / 80.0 * std::f32::consts::PI).sin_cos();
                assert!((sin - true_sin).abs().max((cos - true_cos).abs()) < 2e-6, "angle {x}");
            }
        }
    }
}
