//! The standard normal distribution, precise in relative terms far into its tails.

use super::{Math, min, pick};

// Fitted by data/fit_normal.py, to relative errors of 2e-13 and 3e-10.
const TAIL_TOP: [f64; 8] = [
    0.4999999999999264,
    0.6606410518571061,
    0.4286283524599698,
    0.17187184771141956,
    0.045556344858869294,
    0.00797777795386484,
    0.000861194846622317,
    4.51245666335189e-05,
];
const TAIL_BOTTOM: [f64; 9] = [
    1.0,
    2.119166664496563,
    2.0481070687493608,
    1.184274888463706,
    0.4505906107577334,
    0.11635149179449497,
    0.020110434943830306,
    0.002158695343183134,
    0.00011311051466323281,
];
const QUANTILE_TOP: [f64; 12] = [
    1.2533141370532448,
    0.8478259248583163,
    1.2584975502915607,
    0.7806931111007388,
    0.5942127888236252,
    0.2915457327022152,
    0.15113176673129625,
    0.06537123152502489,
    0.01855846188977852,
    0.011683275014252474,
    0.0012986966127385622,
    1.2679134094988313e-05,
];
const QUANTILE_BOTTOM: [f64; 11] = [
    1.0,
    -0.37073038394077035,
    0.9220535690895375,
    -0.10396113293553691,
    0.276092378290269,
    0.00985136937809416,
    0.049202061396902336,
    0.003209935690580948,
    0.006507355346574764,
    0.0009003486799866377,
    8.965843436921835e-06,
];

/// Smaller probabilities count as zero; subnormal arithmetic is slow.
const SMALLEST: f64 = 1e-300;

pub(crate) trait Normal: Math {
    /// The probability beyond `|z|` on one side.
    #[inline(always)]
    fn tail(self, z: f64) -> f64 {
        let z = min(z.abs(), 38.0);
        let density = pick(z < 37.0, self.exp(-0.5 * z * z), 0.0);
        density * (self.polynomial(z, &TAIL_TOP) / self.polynomial(z, &TAIL_BOTTOM))
    }

    /// The probability above `z`.
    #[inline(always)]
    fn above(self, z: f64) -> f64 {
        let tail = self.tail(z);
        pick(z > 0.0, tail, 1.0 - tail)
    }

    /// The score with probability `below` under it and `above` over it. Both are taken so that
    /// either tail keeps its precision.
    #[inline(always)]
    fn score(self, below: f64, above: f64) -> f64 {
        let tail = min(below, above);
        let x = (4.0 - self.ln_finite(4.0 * tail * (1.0 - tail))).sqrt() - 2.0;
        let slope = self.polynomial(x, &QUANTILE_TOP) / self.polynomial(x, &QUANTILE_BOTTOM);
        let distance = pick(tail > SMALLEST, (1.0 - 2.0 * tail) * slope, f64::INFINITY);
        pick(below < above, -distance, distance)
    }

    /// Minus the logarithm of the probability above `z`.
    #[inline(always)]
    fn hazard(self, z: f64) -> f64 {
        let tail = self.tail(min(z, 36.9));
        let series = tail * self.polynomial(tail, &[1.0, 0.5, 1.0 / 3.0, 0.25]);
        let direct = -self.ln_finite(pick(z > 0.0, tail, 1.0 - tail));
        pick(z < -3.0, series, direct)
    }

    /// The inverse of [`Normal::hazard`].
    #[inline(always)]
    fn score_of_hazard(self, hazard: f64) -> f64 {
        self.score(self.one_minus_decay(hazard), self.exp(-hazard))
    }
}

impl<I: Math> Normal for I {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Isa, Level, WIDTH};

    #[test]
    fn every_level_matches_erfc() {
        for level in Level::available() {
            for start in -2300..2300 {
                let z = lanes!(|i| (f64::from(start) + i as f64 / WIDTH as f64) / 64.0);
                let above = lanes!(|i| 0.5 * libm::erfc(z[i] / 2f64.sqrt()));
                let below = lanes!(|i| 0.5 * libm::erfc(-z[i] / 2f64.sqrt()));
                let [probability, score, round_trip] = dispatch!(level, |isa| kernel!(
                    isa,
                    [
                        lanes!(|i| isa.above(z[i])),
                        lanes!(|i| isa.score(below[i], above[i])),
                        lanes!(|i| isa.score_of_hazard(isa.hazard(z[i]))),
                    ]
                ));
                for i in 0..WIDTH {
                    let allowed = 1e-9 * z[i].abs() + 1e-12;
                    assert!((probability[i] / above[i] - 1.0).abs() < 1e-12, "above {}", z[i]);
                    assert!((score[i] - z[i]).abs() < allowed, "score {}", z[i]);
                    assert!((round_trip[i] - z[i]).abs() < allowed, "hazard {}", z[i]);
                }
            }
        }
    }
}
