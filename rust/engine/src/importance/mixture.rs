//! A mixture in which each lane always draws from the same component.

use serde::{Deserialize, Serialize};

use crate::matrix::Square;
use crate::random::sobol::Chunk;
use crate::simd::{Isa, Lanes, Math, WIDTH};

/// Leaves lanes over for the components that matter most.
const MOST_COMPONENTS: usize = 40;

#[derive(Clone, Deserialize, Serialize)]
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
    pub fn pooled(members: &[&Component]) -> Self {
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
        self.add_density_given(isa, weight, (point, 0), sum);
    }

    /// The same for the density of the later coordinates, given the first few.
    #[inline(always)]
    fn add_density_given<I: Isa>(
        &self,
        isa: I,
        weight: f64,
        (point, given): (&[Lanes], usize),
        sum: &mut Lanes,
    ) {
        let ln_volume = self.ln_volume - (0..given).map(|k| self.lower[(k, k)].ln()).sum::<f64>();
        let mut distance = Lanes::ZERO;
        for r in given..point.len() {
            let offset = (0..=r).map(|c| self.inverse[(r, c)] * self.mean[c]).sum::<f64>();
            let mut white = Lanes::splat(-offset);
            for (c, coordinate) in point[..=r].iter().enumerate() {
                let entry = self.inverse[(r, c)];
                set!(white, |i| isa.fma(entry, coordinate[i], white[i]));
            }
            distance.add_product(&white, &white);
        }
        set!(sum, |i| isa.fma(weight, isa.exp(isa.fma(-0.5, distance[i], -ln_volume)), sum[i]));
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

#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Component {
    pub weight: f64,
    pub gaussian: Gaussian,
    /// Part of the defence that bounds the weights: never merged or dropped.
    pub defensive: bool,
}

impl Component {
    pub fn fitted(weight: f64, gaussian: Gaussian) -> Self {
        Component { weight, gaussian, defensive: false }
    }
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(from = "Vec<Component>", into = "Vec<Component>")]
pub(crate) struct Mixture {
    /// Each weight is a whole number of lanes over `WIDTH`.
    components: Vec<Component>,
    mean: Vec<Lanes>,
    /// The lower triangle, row by row.
    lower: Vec<Lanes>,
    is_standard: bool,
}

/// Fewer, smoother components suit Sobol' points, and pooling averages out the pilot's noise.
fn merge(mut components: Vec<Component>, likeness: f64) -> Vec<Component> {
    components.retain(|share| share.weight > 0.0);
    components.sort_by(|a, b| b.defensive.cmp(&a.defensive).then(b.weight.total_cmp(&a.weight)));
    let mut groups: Vec<Vec<&Component>> = Vec::new();
    for share in &components {
        let limit = if share.defensive { 1e-9 } else { likeness };
        let alike = |group: &&mut Vec<&Component>| {
            let leader = group[0];
            leader.defensive == share.defensive
                && leader.gaussian.divergence(&share.gaussian) < limit
        };
        match groups.iter_mut().find(alike) {
            Some(group) => group.push(share),
            None => groups.push(vec![share]),
        }
    }
    let pool = |group: &Vec<&Component>| Component {
        weight: group.iter().map(|member| member.weight).sum(),
        gaussian: Gaussian::pooled(group),
        defensive: group[0].defensive,
    };
    groups.iter().map(pool).collect()
}

/// Hands out the lanes to components whose weights are whole numbers of them.
impl From<Vec<Component>> for Mixture {
    fn from(components: Vec<Component>) -> Self {
        let dimensions = components[0].gaussian.mean.len();
        let by_stratum: Vec<&Component> = components
            .iter()
            .flat_map(|c| std::iter::repeat_n(c, (c.weight * WIDTH as f64) as usize))
            .collect();
        let of: [&Gaussian; WIDTH] =
            std::array::from_fn(|i| &by_stratum[Chunk::stratum(i)].gaussian);
        let triangle = (0..dimensions).flat_map(|r| (0..=r).map(move |c| (r, c)));
        Mixture {
            mean: (0..dimensions).map(|k| lanes!(|i| of[i].mean[k])).collect(),
            lower: triangle.map(|entry| lanes!(|i| of[i].lower[entry])).collect(),
            is_standard: components.len() == 1
                && Gaussian::standard(dimensions).divergence(of[0]) == 0.0,
            components,
        }
    }
}

impl From<Mixture> for Vec<Component> {
    fn from(mixture: Mixture) -> Self {
        mixture.components
    }
}

impl Mixture {
    pub fn new(components: Vec<Component>) -> Self {
        let dimensions = components[0].gaussian.mean.len();
        let mut likeness = 0.25 + 0.05 * dimensions as f64;
        let mut components = merge(components, likeness);
        while components.len() > MOST_COMPONENTS && likeness < 100.0 {
            likeness *= 2.0;
            components = merge(components, likeness);
        }
        components.truncate(MOST_COMPONENTS);
        // Targets that were merged share their points, so together they need fewer than apart.
        let fitted = |components: &[Component]| {
            components.iter().filter(|s| !s.defensive).map(|s| s.weight).sum::<f64>()
        };
        let before = fitted(&components);
        components.iter_mut().filter(|s| !s.defensive).for_each(|s| s.weight = s.weight.powf(0.7));
        let scale = before / fitted(&components);
        components.iter_mut().filter(|s| !s.defensive).for_each(|s| s.weight *= scale);
        let mut counts = vec![1.0; components.len()];
        for _ in components.len()..WIDTH {
            let claim = |k: usize| components[k].weight / (counts[k] + 0.5);
            let neediest = (0..components.len()).max_by(|&a, &b| claim(a).total_cmp(&claim(b)));
            counts[neediest.expect("there is a share")] += 1.0;
        }
        for (component, count) in components.iter_mut().zip(counts) {
            component.weight = count / WIDTH as f64;
        }
        Mixture::from(components)
    }

    pub fn dimensions(&self) -> usize {
        self.mean.len()
    }

    pub fn components(&self) -> Vec<Component> {
        self.components.clone()
    }

    pub fn defensive_share(&self) -> f64 {
        self.components.iter().filter(|share| share.defensive).map(|share| share.weight).sum()
    }

    /// Less the constant that all normal densities share.
    pub fn density<I: Isa>(&self, isa: I, point: &[Lanes]) -> Lanes {
        kernel!(isa, {
            let mut density = Lanes::ZERO;
            for share in &self.components {
                share.gaussian.add_density(isa, share.weight, point, &mut density);
            }
            density
        })
    }

    /// Draws a point in each lane, and returns the log of the standard density over the mixture's. The
    /// first coordinates are held at `given`, and each component is conditioned on them.
    pub fn draw<I: Isa>(&self, isa: I, chunk: Chunk, given: &[f64], point: &mut [Lanes]) -> Lanes {
        let lower = |r: usize, c: usize| &self.lower[r * (r + 1) / 2 + c];
        let transformed = |noise: &[Lanes], r: usize| {
            kernel!(isa, {
                let mut sum = self.mean[r];
                for (c, noise) in noise.iter().enumerate() {
                    sum.add_product(lower(r, c), noise);
                }
                sum
            })
        };
        for r in 0..point.len() {
            point[r] = match given.get(r) {
                Some(value) => {
                    let known = transformed(&point[..r], r);
                    lanes!(|i| (value - known[i]) / lower(r, r)[i])
                }
                None => chunk.normal(isa, 1 + r - given.len()),
            };
        }
        if self.is_standard {
            return Lanes::ZERO;
        }
        kernel!(isa, {
            let (mut squared, mut density) = (Lanes::ZERO, Lanes::ZERO);
            for r in (0..point.len()).rev() {
                point[r] = transformed(&point[..=r], r);
                if r >= given.len() {
                    squared.add_product(&point[r], &point[r]);
                }
            }
            for Component { weight, gaussian, .. } in &self.components {
                gaussian.add_density_given(isa, *weight, (point, given.len()), &mut density);
            }
            lanes!(|i| -0.5 * squared[i] - isa.ln(density[i]))
        })
    }
}
