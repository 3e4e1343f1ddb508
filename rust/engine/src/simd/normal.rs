//! The standard normal distribution, precise in relative terms far into its tails.

use super::{Lanes, Math, min, pick};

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
    fn tail(self, z: &Lanes) -> Lanes {
        kernel!(self, {
            let density =
                lanes!(|i| pick(z[i].abs() < 37.0, self.exp_within(-0.5 * z[i] * z[i]), 0.0));
            lanes!(|i| {
                let z = min(z[i].abs(), 38.0);
                density[i] * self.polynomial(z, &TAIL_TOP) / self.polynomial(z, &TAIL_BOTTOM)
            })
        })
    }

    /// The probability above `z`.
    #[inline(always)]
    fn above(self, z: &Lanes) -> Lanes {
        let tail = self.tail(z);
        lanes!(|i| pick(z[i] > 0.0, tail[i], 1.0 - tail[i]))
    }

    /// The score with probability `below` under it and `above` over it. Both are taken so that
    /// either tail keeps its precision.
    fn score(self, below: &Lanes, above: &Lanes) -> Lanes {
        kernel!(self, {
            let tail = lanes!(|i| min(below[i], above[i]));
            let mut x = lanes!(|i| self.ln_finite(4.0 * tail[i] * (1.0 - tail[i])));
            set!(x, |i| (4.0 - x[i]).sqrt() - 2.0);
            set!(x, |i| self.polynomial(x[i], &QUANTILE_TOP)
                / self.polynomial(x[i], &QUANTILE_BOTTOM));
            lanes!(|i| {
                let distance =
                    pick(tail[i] > SMALLEST, (1.0 - 2.0 * tail[i]) * x[i], f64::INFINITY);
                pick(below[i] < above[i], -distance, distance)
            })
        })
    }

    /// Minus the logarithm of the probability above `z`.
    #[inline(always)]
    fn hazard(self, z: &Lanes) -> Lanes {
        let tail = self.tail(&lanes!(|i| min(z[i], 36.9)));
        let direct = lanes!(|i| -self.ln_finite(pick(z[i] > 0.0, tail[i], 1.0 - tail[i])));
        let series = |tail: f64| tail * self.polynomial(tail, &[1.0, 0.5, 1.0 / 3.0, 0.25]);
        lanes!(|i| pick(z[i] < -3.0, series(tail[i]), direct[i]))
    }

    /// The inverse of [`Normal::hazard`].
    #[inline(always)]
    fn score_of_hazard(self, hazard: &Lanes) -> Lanes {
        let above = lanes!(|i| self.exp(-hazard[i]));
        self.score(&lanes!(|i| self.one_minus_decay(hazard[i], above[i])), &above)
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
                        isa.above(&z),
                        isa.score(&below, &above),
                        isa.score_of_hazard(&isa.hazard(&z)),
                    ]
                ));
                for i in 0..WIDTH {
                    let allowed = 1e-9 * z[i].abs() + 1e-10;
                    assert!((probability[i] / above[i] - 1.0).abs() < 2e-11, "above {}", z[i]);
                    assert!((score[i] - z[i]).abs() < allowed, "score {}", z[i]);
                    assert!((round_trip[i] - z[i]).abs() < allowed, "hazard {}", z[i]);
                }
            }
        }
    }
}
