//! Owen-scrambled Sobol' points, a chunk of consecutive points at a time.

use std::sync::LazyLock;

use super::derive;
use crate::simd::{Isa, Lanes, Level, Normal, WIDTH};

const BITS: usize = 32;
const LANE_BITS: usize = WIDTH.ilog2() as usize;
/// Chunks in one scrambling.
pub(crate) const MAX_CHUNKS: usize = 1 << (BITS - LANE_BITS);

/// Stored with bits reversed, the order in which the scrambling hash wants them.
struct Dimension {
    directions: [u32; BITS],
    first_chunk: [u32; WIDTH],
}

impl Dimension {
    fn new(numbers: [u32; BITS]) -> Self {
        let directions = std::array::from_fn(|k| (numbers[k] << (BITS - 1 - k)).reverse_bits());
        Dimension { directions, first_chunk: std::array::from_fn(|i| point(&directions, i)) }
    }

    fn parse(line: &str) -> Self {
        let mut fields = line.split(' ').map(|field| field.parse::<u32>().expect("bundled data"));
        let polynomial = fields.next().expect("bundled data");
        let degree = polynomial.ilog2() as usize;
        let mut numbers = [0; BITS];
        numbers.iter_mut().zip(fields).for_each(|(number, field)| *number = field);
        for k in degree..BITS {
            numbers[k] = (1..=degree)
                .filter(|back| polynomial >> (degree - back) & 1 == 1)
                .fold(numbers[k - degree], |sum, back| sum ^ (numbers[k - back] << back));
        }
        Dimension::new(numbers)
    }
}

#[inline(always)]
fn point(directions: &[u32], mut index: usize) -> u32 {
    let mut sum = 0;
    while index != 0 {
        sum ^= directions[index.trailing_zeros() as usize];
        index &= index - 1;
    }
    sum
}

static DIMENSIONS: LazyLock<Vec<Dimension>> = LazyLock::new(|| {
    let rest = include_str!("../../data/sobol.txt").lines().map(Dimension::parse);
    std::iter::once(Dimension::new([1; BITS])).chain(rest).collect()
});

/// A bijection in which each bit depends only on lower ones (Laine and Karras, with Vegdahl's
/// multipliers). The offset alone makes every point uniform.
#[inline(always)]
fn scramble(mut x: u32, offset: u32, odd: u32) -> u32 {
    x ^= x.wrapping_mul(0x3d20_adea);
    x = x.wrapping_add(offset).wrapping_mul(odd);
    x ^= x.wrapping_mul(0x0552_6c56);
    x ^ x.wrapping_mul(0x53a2_2864)
}

/// Points `WIDTH * index ..` of the scrambling `seed`.
#[derive(Clone, Copy)]
pub(crate) struct Chunk {
    pub seed: u64,
    pub index: usize,
}

impl Chunk {
    /// The stratum of dimension 0 in which a lane lies, whatever the chunk.
    pub fn stratum(lane: usize) -> usize {
        lane.reverse_bits() >> (usize::BITS as usize - LANE_BITS)
    }

    /// Dimensions past the table are pseudo-random.
    pub fn uniform<I: Isa>(self, isa: I, dimension: usize) -> Lanes {
        let key = derive(self.seed, dimension as u64);
        let table = DIMENSIONS.get(dimension);
        kernel!(isa, {
            let mut bits = [0; WIDTH];
            if let Some(table) = table {
                let base = point(&table.directions[LANE_BITS..], self.index);
                let (offset, odd) = (key as u32, (key >> 32) as u32 | 1);
                for i in 0..WIDTH {
                    bits[i] = scramble(base ^ table.first_chunk[i], offset, odd).reverse_bits();
                }
            } else {
                for i in 0..WIDTH {
                    bits[i] = derive(key, (self.index * WIDTH + i) as u64) as u32;
                }
            }
            lanes!(|i| (f64::from(bits[i]) + 0.5) / (1u64 << BITS) as f64)
        })
    }

    pub fn normal<I: Isa>(self, isa: I, dimension: usize) -> Lanes {
        let uniform = self.uniform(isa, dimension);
        kernel!(isa, isa.score(&uniform, &lanes!(|i| 1.0 - uniform[i])))
    }
}

/// `count` standard normal points of one scrambling, a row each.
pub fn normal_points(level: Level, count: usize, dimensions: usize, seed: u64) -> Vec<f64> {
    let mut points = vec![0.0; count * dimensions];
    for (index, rows) in points.chunks_mut(WIDTH * dimensions.max(1)).enumerate() {
        for dimension in 0..dimensions {
            let scores = dispatch!(level, |isa| Chunk { seed, index }.normal(isa, dimension));
            for (row, score) in rows.chunks_mut(dimensions).zip(scores.0) {
                row[dimension] = score;
            }
        }
    }
    points
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Baseline;

    #[test]
    fn unscrambled_points_are_those_of_scipy() {
        // scipy.stats.qmc.Sobol(128, scramble=False, bits=32), whose order is the Gray code.
        let expected: [(usize, usize, u32); 9] = [
            (5, 0, 3758096384),
            (77, 1, 3590324224),
            (1000, 2, 2227175424),
            (4097, 5, 184025088),
            (12345, 17, 218890240),
            (33333, 40, 230883328),
            (54321, 99, 2418737152),
            (65535, 127, 1032650752),
            (40000, 127, 4141285376),
        ];
        for (index, dimension, bits) in expected {
            let gray = index ^ (index >> 1);
            assert_eq!(point(&DIMENSIONS[dimension].directions, gray).reverse_bits(), bits);
        }
    }

    #[test]
    fn scrambling_keeps_one_point_in_every_box() {
        let mut boxes = std::collections::HashSet::new();
        for index in 0..4 {
            let chunk = Chunk { seed: 3, index };
            let (x, y) = (chunk.uniform(Baseline, 0), chunk.uniform(Baseline, 1));
            boxes.extend((0..WIDTH).map(|i| ((x[i] * 16.0) as u32, (y[i] * 16.0) as u32)));
        }
        assert_eq!(boxes.len(), 256);
    }
}
