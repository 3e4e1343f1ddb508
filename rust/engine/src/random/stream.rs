//! Pseudo-random lanes: sixteen interleaved xoshiro256+ generators.

use super::derive;
use crate::simd::{Isa, Lanes, Math, WIDTH};

const GENERATORS: usize = 16;

pub(crate) struct Stream {
    state: [[u64; GENERATORS]; 4],
    spare: Option<Lanes>,
}

/// The top 52 bits as a number strictly between 0 and 1.
#[inline(always)]
fn unit(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | (bits >> 12)) - (1.0 - f64::EPSILON / 2.0)
}

impl Stream {
    pub fn new(seed: u64) -> Self {
        let word = |row: usize, column: usize| derive(seed, (row * GENERATORS + column) as u64);
        let state = std::array::from_fn(|row| std::array::from_fn(|column| word(row, column)));
        Stream { state, spare: None }
    }

    #[inline(always)]
    pub fn bits(&mut self) -> [u64; WIDTH] {
        let mut out = [0; WIDTH];
        for i in 0..GENERATORS {
            let state = &mut self.state;
            let [mut a, mut b, mut c, mut d] = [state[0][i], state[1][i], state[2][i], state[3][i]];
            for round in 0..WIDTH / GENERATORS {
                out[round * GENERATORS + i] = a.wrapping_add(d);
                let shifted = b << 17;
                c ^= a;
                d ^= b;
                b ^= c;
                a ^= d;
                c ^= shifted;
                d = d.rotate_left(45);
            }
            [state[0][i], state[1][i], state[2][i], state[3][i]] = [a, b, c, d];
        }
        out
    }

    pub fn uniform<I: Isa>(&mut self, isa: I) -> Lanes {
        kernel!(isa, {
            let bits = self.bits();
            lanes!(|i| unit(bits[i]))
        })
    }

    /// Box and Muller's transform on half the circle, with a random sign for the other half.
    pub fn normal<I: Isa>(&mut self, isa: I) -> Lanes {
        if let Some(spare) = self.spare.take() {
            return spare;
        }
        kernel!(isa, {
            // Forty bits for the radius reach 7.4 standard deviations; 23 set the angle, one the sign.
            let bits = self.bits();
            let mut radius = lanes!(|i| isa.ln_finite(unit(bits[i] >> 24 << 24 | 1 << 23)));
            set!(radius, |i| (-2.0 * radius[i]).sqrt());
            let second = self.spare.insert(Lanes::ZERO);
            lanes!(|i| {
                let (sin, cos) = isa.sin_cos_pi(unit(bits[i] << 41 | 1 << 40) - 0.5);
                second[i] = f64::from_bits(radius[i].to_bits() ^ (bits[i] >> 23 << 63)) * cos;
                radius[i] * sin
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Baseline;

    #[test]
    fn normals_have_the_moments_of_independent_normals() {
        let mut stream = Stream::new(7);
        let chunks = 4000;
        let mut sums = [0.0; 6];
        for _ in 0..chunks {
            let (x, y) = (stream.normal(Baseline), stream.normal(Baseline));
            for i in 0..WIDTH {
                let (x, y) = (x[i], y[i]);
                let terms = [x, y, x * x - 1.0, y.powi(4) - 3.0, x * y, x * x * y * y - 1.0];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        let count = (chunks * WIDTH) as f64;
        for (sum, variance) in sums.into_iter().zip([1.0, 1.0, 2.0, 96.0, 1.0, 8.0]) {
            assert!(sum.abs() < 4.0 * (variance * count).sqrt());
        }
    }
}
