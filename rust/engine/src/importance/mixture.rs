//! A mixture in which each lane always draws from the same component.

use crate::matrix::Square;
use crate::random::sobol::Chunk;
use crate::simd::{Isa, Lanes, Math, WIDTH};

/// Leaves lanes over for the components that matter most.
const MOST_COMPONENTS: usize = 40;

#[derive(Clone)]
pub(crate) struct Gaussian {
    pub mean: Vec<f64>,
    pub covariance: Square,
    lower: Square,
    inverse: Square,
    ln_volume: f64,
}

impl Gaussian {
    pub fn new(mean: Vec<f64>, covariance: Square) -> Option<Self> {
        let lower = covariance.cholesky().filter(|_| mean.iter().all(|x| x.is_finite()))?;
        let ln_volume = (0..mean.len()).map(|k| lower[(k, k)].ln()).sum();
        Some(Gaussian { mean, covariance, inverse: lower.inverse_of_lower(), lower, ln_volume })
    }

    pub fn standard(dimensions: usize) -> Self {
        Self::new(vec![0.0; dimensions], Square::identity(dimensions))
            .expect("the identity is definite")
    }

    /// The same with `times` the covariance `spread` added.
    pub fn widened(&self, times: f64, spread: &Square) -> Self {
        let covariance =
            Square::from_fn(spread.size, |r, c| self.covariance[(r, c)] + times * spread[(r, c)]);
        Self::new(self.mean.clone(), covariance).unwrap_or_else(|| self.clone())
    }

    /// With the mean and covariance of the members' mixture.
    pub fn pooled(members: &[&Share]) -> Self {
        let first = &members[0].gaussian;
        if members.len() == 1 {
            return first.clone();
        }
        let total: f64 = members.iter().map(|member| member.weight).sum();
        let average = |of: &dyn Fn(&Gaussian) -> f64| {
            members.iter().map(|member| member.weight / total * of(&member.gaussian)).sum::<f64>()
        };
        let mean: Vec<f64> = (0..first.mean.len()).map(|k| average(&|g| g.mean[k])).collect();
        let covariance = Square::from_fn(mean.len(), |r, c| {
            average(&|g| g.covariance[(r, c)] + (g.mean[r] - mean[r]) * (g.mean[c] - mean[c]))
        });
        Self::new(mean, covariance).unwrap_or_else(|| first.clone())
    }

    /// One coordinate of the draw that independent standard normal `noise` gives.
    #[inline(always)]
    pub fn coordinate(&self, noise: &[Lanes], row: usize) -> Lanes {
        let mut sum = Lanes::splat(self.mean[row]);
        for (column, noise) in noise[..=row].iter().enumerate() {
            sum.add_product(noise, &Lanes::splat(self.lower[(row, column)]));
        }
        sum
    }

    /// Adds `weight` times the density, less the constant that all normal densities share.
    #[inline(always)]
    pub fn add_density<I: Isa>(&self, isa: I, weight: f64, point: &[Lanes], sum: &mut Lanes) {
        let mut distance = Lanes::ZERO;
        for r in 0..point.len() {
            let offset = (0..=r).map(|c| self.inverse[(r, c)] * self.mean[c]).sum::<f64>();
            let mut white = Lanes::splat(-offset);
            for (c, coordinate) in point[..=r].iter().enumerate() {
                let entry = self.inverse[(r, c)];
                set!(white, |i| isa.fma(entry, coordinate[i], white[i]));
            }
            distance.add_product(&white, &white);
        }
        set!(sum, |i| isa.fma(
            weight,
            isa.exp(isa.fma(-0.5, distance[i], -self.ln_volume)),
            sum[i]
        ));
    }

    /// The Kullback-Leibler divergence of `other` from this one.
    fn divergence(&self, other: &Gaussian) -> f64 {
        let size = self.mean.len();
        let mut squares = 0.0;
        for r in 0..size {
            let whiten = |of: &dyn Fn(usize) -> f64| {
                (0..=r).map(|k| self.inverse[(r, k)] * of(k)).sum::<f64>()
            };
            squares += whiten(&|k| other.mean[k] - self.mean[k]).powi(2);
            squares += (0..=r).map(|c| whiten(&|k| other.lower[(k, c)]).powi(2)).sum::<f64>();
        }
        0.5 * (squares - size as f64) + self.ln_volume - other.ln_volume
    }
}

#[derive(Clone)]
pub(crate) struct Share {
    pub weight: f64,
    pub gaussian: Gaussian,
    /// Part of the defence that bounds the weights: never merged or dropped.
    pub anchored: bool,
}

impl Share {
    pub fn loose(weight: f64, gaussian: Gaussian) -> Self {
        Share { weight, gaussian, anchored: false }
    }
}

#[derive(Clone)]
pub(crate) struct Mixture {
    /// Each weight is a whole number of lanes over `WIDTH`.
    shares: Vec<Share>,
    mean: Vec<Lanes>,
    /// The lower triangle, row by row.
    lower: Vec<Lanes>,
    is_standard: bool,
}

/// Fewer, smoother components suit Sobol' points, and pooling averages out the pilot's noise.
fn merge(mut shares: Vec<Share>, likeness: f64) -> Vec<Share> {
    shares.retain(|share| share.weight > 0.0);
    shares.sort_by(|a, b| b.anchored.cmp(&a.anchored).then(b.weight.total_cmp(&a.weight)));
    let mut groups: Vec<Vec<&Share>> = Vec::new();
    for share in &shares {
        let limit = if share.anchored { 1e-9 } else { likeness };
        let alike = |group: &&mut Vec<&Share>| {
            let leader = group[0];
            leader.anchored == share.anchored && leader.gaussian.divergence(&share.gaussian) < limit
        };
        match groups.iter_mut().find(alike) {
            Some(group) => group.push(share),
            None => groups.push(vec![share]),
        }
    }
    let pool = |group: &Vec<&Share>| Share {
        weight: group.iter().map(|member| member.weight).sum(),
        gaussian: Gaussian::pooled(group),
        anchored: group[0].anchored,
    };
    groups.iter().map(pool).collect()
}

impl Mixture {
    pub fn new(shares: Vec<Share>) -> Self {
        let dimensions = shares[0].gaussian.mean.len();
        let mut likeness = 0.25 + 0.05 * dimensions as f64;
        let mut shares = merge(shares, likeness);
        while shares.len() > MOST_COMPONENTS && likeness < 100.0 {
            likeness *= 2.0;
            shares = merge(shares, likeness);
        }
        shares.truncate(MOST_COMPONENTS);
        // Targets that were merged share their points, so together they need fewer than apart.
        let loose =
            |shares: &[Share]| shares.iter().filter(|s| !s.anchored).map(|s| s.weight).sum::<f64>();
        let before = loose(&shares);
        shares.iter_mut().filter(|s| !s.anchored).for_each(|s| s.weight = s.weight.powf(0.7));
        let scale = before / loose(&shares);
        shares.iter_mut().filter(|s| !s.anchored).for_each(|s| s.weight *= scale);
        let mut counts = vec![1.0; shares.len()];
        for _ in shares.len()..WIDTH {
            let claim = |k: usize| shares[k].weight / (counts[k] + 0.5);
            let neediest = (0..shares.len()).max_by(|&a, &b| claim(a).total_cmp(&claim(b)));
            counts[neediest.expect("there is a share")] += 1.0;
        }
        let mut by_stratum = Vec::with_capacity(WIDTH);
        for (k, (share, count)) in shares.iter_mut().zip(counts).enumerate() {
            share.weight = count / WIDTH as f64;
            by_stratum.extend(std::iter::repeat_n(k, count as usize));
        }
        let of: [&Gaussian; WIDTH] =
            std::array::from_fn(|i| &shares[by_stratum[Chunk::stratum(i)]].gaussian);
        let triangle = (0..dimensions).flat_map(|r| (0..=r).map(move |c| (r, c)));
        Mixture {
            mean: (0..dimensions).map(|k| lanes!(|i| of[i].mean[k])).collect(),
            lower: triangle.map(|entry| lanes!(|i| of[i].lower[entry])).collect(),
            is_standard: shares.len() == 1
                && Gaussian::standard(dimensions).divergence(of[0]) == 0.0,
            shares,
        }
    }

    pub fn dimensions(&self) -> usize {
        self.mean.len()
    }

    pub fn shares(&self) -> Vec<Share> {
        self.shares.clone()
    }

    pub fn anchored_share(&self) -> f64 {
        self.shares.iter().filter(|share| share.anchored).map(|share| share.weight).sum()
    }

    /// Less the constant that all normal densities share.
    pub fn density<I: Isa>(&self, isa: I, point: &[Lanes]) -> Lanes {
        kernel!(isa, {
            let mut density = Lanes::ZERO;
            for share in &self.shares {
                share.gaussian.add_density(isa, share.weight, point, &mut density);
            }
            density
        })
    }

    /// Draws a point in each lane, and returns the log of the standard density over the mixture's.
    pub fn draw<I: Isa>(&self, isa: I, chunk: Chunk, point: &mut [Lanes]) -> Lanes {
        for (k, coordinate) in point.iter_mut().enumerate() {
            *coordinate = chunk.normal(isa, 1 + k);
        }
        if self.is_standard {
            return Lanes::ZERO;
        }
        kernel!(isa, {
            let mut squared = Lanes::ZERO;
            for r in (0..point.len()).rev() {
                let mut sum = self.mean[r];
                for c in 0..=r {
                    sum.add_product(&self.lower[r * (r + 1) / 2 + c], &point[c]);
                }
                point[r] = sum;
                squared.add_product(&sum, &sum);
            }
            let density = self.density(isa, point);
            lanes!(|i| -0.5 * squared[i] - isa.ln(density[i]))
        })
    }
}
