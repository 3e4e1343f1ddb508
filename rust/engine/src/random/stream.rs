//! Pseudo-random lanes: eight interleaved xoshiro256+ generators.

use super::derive;
use crate::simd::{Isa, Lanes, Math, WIDTH};

const GENERATORS: usize = 8;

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
    fn bits(&mut self) -> [u64; WIDTH] {
        let [mut a, mut b, mut c, mut d] = self.state;
        let mut out = [0; WIDTH];
        for row in out.as_chunks_mut::<GENERATORS>().0 {
            for i in 0..GENERATORS {
                row[i] = a[i].wrapping_add(d[i]);
                let shifted = b[i] << 17;
                c[i] ^= a[i];
                d[i] ^= b[i];
                b[i] ^= c[i];
                a[i] ^= d[i];
                c[i] ^= shifted;
                d[i] = d[i].rotate_left(45);
            }
        }
        self.state = [a, b, c, d];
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
            let (radial, angular) = (self.bits(), self.bits());
            let (mut first, mut second) = (Lanes::ZERO, Lanes::ZERO);
            for i in 0..WIDTH {
                let radius = (-2.0 * isa.ln_finite(unit(radial[i]))).sqrt();
                let sign = (angular[i] << 52) & (1 << 63);
                let (sin, cos) = isa.sin_cos_pi(unit(angular[i]) - 0.5);
                first[i] = radius * sin;
                second[i] = f64::from_bits(radius.to_bits() ^ sign) * cos;
            }
            self.spare = Some(second);
            first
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
