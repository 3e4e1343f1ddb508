//! What the details of a family have shown about each other.
//!
//! Given the family's level its details are independent, and the level acts on a detail only through
//! its cluster. So each belief holds the detail's own evidence alone, and the others' evidence is a
//! factor on each cluster: belief propagation on a star.

use crate::bank::Bank;
use crate::belief::Belief;

/// No level is ruled out altogether, as the bank may merely lack the crack that would allow it.
const LEAST_LIKELIHOOD: f64 = 1e-30;

/// One detail's likelihood of each level, from what it has shown since the start.
pub(super) fn likelihoods(bank: &Bank, belief: &Belief, by_level: &[Vec<f64>]) -> Vec<f64> {
    let shares = bank.clustered(belief);
    let at = |factors: &Vec<f64>| factors.iter().zip(&shares).map(|(f, s)| f * s).sum::<f64>();
    by_level.iter().map(|factors| at(factors).max(LEAST_LIKELIHOOD)).collect()
}

/// The probability of each level, given every detail's likelihoods.
pub(super) fn posterior<'a>(
    prior: &[f64],
    likelihoods: impl Iterator<Item = &'a Vec<f64>>,
) -> Vec<f64> {
    let mut chances = prior.to_vec();
    for likelihoods in likelihoods {
        chances.iter_mut().zip(likelihoods).for_each(|(chance, factor)| *chance *= factor);
        let sum: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= sum);
    }
    chances
}

/// The factor on each of a detail's clusters, from all evidence but its `own`.
pub(super) fn message(posterior: &[f64], own: &[f64], by_level: &[Vec<f64>]) -> Vec<f64> {
    let mut factors = vec![0.0; by_level[0].len()];
    for ((chance, own), at_level) in posterior.iter().zip(own).zip(by_level) {
        factors.iter_mut().zip(at_level).for_each(|(sum, factor)| *sum += chance / own * factor);
    }
    factors
}
