//! Fits a normal distribution to weighted points: one step of the cross-entropy method.

use super::mixture::Gaussian;
use crate::matrix::Square;
use crate::simd::{Isa, Lanes, max};

/// Tails a little heavier than the target's keep the weights bounded.
const INFLATION: f64 = 1.15;
/// The share of the unshifted covariance that is always added.
const FLOOR: f64 = 0.12;

#[derive(Clone)]
pub(super) struct Fit {
    pub gaussian: Gaussian,
    /// The mean weight: an estimate of the target's integral.
    pub mass: f64,
    /// The effective number of points, over the number that a fit wants.
    pub support: f64,
}

impl Fit {
    /// Whether an earlier fit saw much the same mass.
    pub fn agrees_with(&self, earlier: &Fit) -> bool {
        (0.2 * earlier.mass..=5.0 * earlier.mass).contains(&self.mass)
    }

    /// Averages in an earlier fit of the same target, unless that had not found it yet.
    pub fn refining(self, earlier: Option<&Fit>) -> Fit {
        let Some(earlier) = earlier.filter(|earlier| self.agrees_with(earlier)) else {
            return self;
        };
        let support = self.support + earlier.support;
        let blend = |new: f64, old: f64| (self.support * new + earlier.support * old) / support;
        let (new, old) = (&self.gaussian, &earlier.gaussian);
        let mean = new.mean.iter().zip(&old.mean).map(|(&new, &old)| blend(new, old)).collect();
        let covariance = Square::from_fn(new.mean.len(), |r, c| {
            blend(new.covariance[(r, c)], old.covariance[(r, c)])
        });
        match Gaussian::new(mean, covariance) {
            Some(gaussian) => Fit { gaussian, mass: blend(self.mass, earlier.mass), support },
            None => self,
        }
    }
}

/// `None` if no point has weight. `points` and `weights` run over the same chunks.
pub(super) fn fit<I: Isa>(
    isa: I,
    points: &[&[Lanes]],
    mut weights: Vec<Lanes>,
    spread: &Square,
) -> Option<Fit> {
    let size = spread.size;
    let wanted = (8 + 2 * size) as f64;
    kernel!(isa, {
        let mut top = Lanes::ZERO;
        for weight in &weights {
            top = lanes!(|i| max(weight[i], top[i]));
        }
        let largest = top.0.into_iter().fold(0.0, max);
        if !(1e-290..1e290).contains(&largest) {
            return None;
        }
        let scale = 1.0 / largest;
        for weight in &mut weights {
            *weight = lanes!(|i| weight[i] * scale);
        }
        let (mut sum, mut effective) = effective_size(&weights);
        let (mass, support) =
            (sum * largest / (weights.len() * top.0.len()) as f64, effective / wanted);
        // Where a few points carry all the weight, flatten it and go only part of the way.
        for _ in 0..8 {
            if effective >= wanted {
                break;
            }
            for weight in &mut weights {
                *weight = lanes!(|i| weight[i].sqrt());
            }
            (sum, effective) = effective_size(&weights);
        }
        let mut mean = vec![0.0; size];
        let mut products = Square::from_fn(size, |_, _| 0.0);
        for r in 0..size {
            let mut first = Lanes::ZERO;
            for (point, weight) in points.iter().zip(&weights) {
                first.add_product(weight, &point[r]);
            }
            mean[r] = first.sum() / sum;
            for c in 0..=r {
                let mut second = Lanes::ZERO;
                for (point, weight) in points.iter().zip(&weights) {
                    second = lanes!(|i| second[i]
                        + weight[i] * (point[r][i] - mean[r]) * (point[c][i] - mean[c]));
                }
                products[(r, c)] = second.sum() / sum;
            }
        }
        let trust = effective / (effective + 2.0 + size as f64);
        let covariance = Square::from_fn(size, |r, c| {
            trust * INFLATION * products[(r.max(c), r.min(c))]
                + (1.0 - trust + FLOOR) * spread[(r, c)]
        });
        Some(Fit { gaussian: Gaussian::new(mean, covariance)?, mass, support })
    })
}

#[inline(always)]
fn effective_size(weights: &[Lanes]) -> (f64, f64) {
    let (mut sum, mut squares) = (Lanes::ZERO, Lanes::ZERO);
    for weight in weights {
        sum.add(weight);
        squares.add_product(weight, weight);
    }
    (sum.sum(), sum.sum().powi(2) / squares.sum())
}
