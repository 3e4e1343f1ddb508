//! Sums that vectorise, the normal distribution's tail, and random numbers.

use std::sync::LazyLock;

/// Independent partial sums, in a fixed order so that every processor gives the same bits.
const LANES: usize = 16;
/// Standard deviations beyond which a normal tail counts as nothing.
pub(crate) const REACH: f64 = 7.0;
const ROWS_PER_SD: usize = 128;

pub(crate) fn dot(a: &[f32], b: &[f32]) -> f64 {
    let ((a_chunks, a_rest), (b_chunks, b_rest)) =
        (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for k in 0..LANES {
            sums[k] += a[k] * b[k];
        }
    }
    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    f64::from(sums.iter().sum::<f32>() + rest)
}

pub(crate) fn total(values: &[f32]) -> f64 {
    let (chunks, rest) = values.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for chunk in chunks {
        for k in 0..4 {
            sums[k] += chunk[k];
        }
    }
    f64::from(sums.iter().chain(rest).sum::<f32>())
}

/// The upper tail, by Simpson's rule from the far end.
static TAIL: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let step = 1.0 / ROWS_PER_SD as f64;
    let density = |z: f64| (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt();
    let mut tail = vec![0.0; REACH as usize * ROWS_PER_SD + 2];
    for row in (0..tail.len() - 2).rev() {
        let z = row as f64 * step;
        let slice = density(z) + 4.0 * density(z + step / 2.0) + density(z + step);
        tail[row] = tail[row + 1] + slice * step / 6.0;
    }
    tail
});

/// The probability that a standard normal variable exceeds `z`.
pub(crate) fn above(z: f64) -> f64 {
    let place = z.abs().min(REACH) * ROWS_PER_SD as f64;
    let (row, tail) = (place as usize, &*TAIL);
    let beyond = tail[row] + (place - row as f64) * (tail[row + 1] - tail[row]);
    if z < 0.0 { 1.0 - beyond } else { beyond }
}

/// The inverse of [`above`].
pub(crate) fn score_above(probability: f64) -> f64 {
    let (beyond, tail) = (probability.min(1.0 - probability).max(0.0), &*TAIL);
    let row = tail.partition_point(|&tail| tail > beyond).clamp(1, tail.len() - 1) - 1;
    let place = row as f64 + (tail[row] - beyond) / (tail[row] - tail[row + 1]);
    (place / ROWS_PER_SD as f64).copysign(0.5 - probability)
}

/// Steele, Lea and Flood's SplitMix64.
pub(crate) struct Generator(u64);

impl Generator {
    /// Each `stream` of a seed is independent of the others.
    pub fn new(seed: u64, stream: usize) -> Self {
        Generator(Generator(seed ^ Generator(stream as u64).bits()).bits())
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// From 0 to below 1.
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// Uniform numbers for one of `count` samples, which together form a Latin hypercube.
///
/// The samples give the same `generator`, and each its own `place`. Every number is then a random
/// shift of an even grid, which the places visit in a random stride.
pub(crate) struct Stratified {
    pub generator: Generator,
    pub place: usize,
    pub count: usize,
}

impl Stratified {
    pub fn uniform(&mut self) -> f64 {
        let coprime = |&stride: &u64| {
            let (mut a, mut b) = (stride, self.count as u64);
            while b > 0 {
                (a, b) = (b, a % b);
            }
            a == 1
        };
        let (count, first) = (self.count as u64, self.generator.bits() % self.count as u64);
        let stride = (first..).find(coprime).unwrap_or(1);
        let cell = self.place as u64 * stride % count;
        (self.generator.uniform() + cell as f64 / count as f64).fract()
    }
}

/// Russian roulette among the branches of one node, by systematic sampling.
pub(crate) struct Roulette(f64);

impl Roulette {
    pub fn new(generator: &mut Generator) -> Self {
        Roulette(generator.uniform())
    }

    /// The weight to go on with, if any. One under `floor` is raised to it or dropped, without bias.
    pub fn play(&mut self, weight: f64, floor: f64) -> Option<f64> {
        if weight >= floor {
            return (weight > 0.0).then_some(weight);
        }
        self.0 += weight / floor;
        (self.0 >= 1.0).then(|| {
            self.0 -= 1.0;
            floor
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_matches_printed_values() {
        for (z, printed) in
            [(-1.0, 0.841_344_7), (0.0, 0.5), (3.0, 1.349_898e-3), (5.0, 2.866_516e-7)]
        {
            assert!((above(z) / printed - 1.0).abs() < 1e-5);
            assert!((score_above(printed) - z).abs() < 1e-5);
        }
    }

    #[test]
    fn sums_cover_awkward_lengths() {
        for length in [0, 1, 15, 16, 17, 100] {
            let values: Vec<f32> = (0..length).map(|k| k as f32).collect();
            let whole = |power| (0..length).map(|k| f64::from(k).powi(power)).sum::<f64>();
            assert_eq!((total(&values), dot(&values, &values)), (whole(1), whole(2)));
        }
    }

    #[test]
    fn stratified_numbers_fill_every_cell() {
        let count = 12;
        let mut samples: Vec<_> = (0..count)
            .map(|place| Stratified { generator: Generator::new(3, 0), place, count })
            .collect();
        for _ in 0..5 {
            let cell = |sample: &mut Stratified| (sample.uniform() * count as f64) as usize;
            let mut cells: Vec<usize> = samples.iter_mut().map(cell).collect();
            cells.sort_unstable();
            assert!(cells.into_iter().eq(0..count));
        }
    }

    #[test]
    fn roulette_keeps_the_expected_weight() {
        let mut generator = Generator::new(1, 0);
        let rounds = 10_000;
        let kept: f64 =
            (0..rounds).filter_map(|_| Roulette::new(&mut generator).play(0.3, 1.0)).sum();
        let error = (0.3 * 0.7 * f64::from(rounds)).sqrt();
        assert!((kept - 0.3 * f64::from(rounds)).abs() < 4.0 * error);
    }
}
