//! Looks for causes of failure that the pilot has not found.
//!
//! One normal distribution for each target settles on one cause, such as fast growth, and may lose another
//! far from it, such as low toughness. So a candidate sets out each way along each coordinate, climbs
//! towards whatever failures the mixture covers badly, and joins the mixture if they matter.

use super::mixture::{Component, Gaussian, Mixture};
use super::sample::Sample;
use super::tuning::MEMORY;
use crate::matrix::Square;
use crate::simd::{Isa, Lanes};

pub(super) const ROUNDS: u64 = 5;
/// In standard deviations: where a candidate starts, and how much further it goes while it sees nothing.
const REACH: f64 = 4.5;
const STRIDE: f64 = 3.0;
/// The variance that a candidate has in addition along its heading.
const STRETCH: f64 = 1.5;
/// For this many rounds a candidate goes on though it has seen nothing.
const BLIND_ROUNDS: u64 = 2;
/// A candidate's density counts for this much beside the mixture's.
const CANDIDATE_WEIGHT: f64 = 0.05;
/// The share of some group's failures that earns a candidate its place.
const WORTH_KEEPING: f64 = 0.02;
/// Groups with less than this share of all failures are not searched for.
const NEGLIGIBLE: f64 = 1e-9;

struct Candidate {
    gaussian: Gaussian,
    heading: Vec<f64>,
    /// How much of the failures it alone covers, with each group counting as one.
    claim: f64,
}

pub(super) struct ModeSearch {
    candidates: Vec<Candidate>,
    round: u64,
}

impl Candidate {
    fn moved(gaussian: &Gaussian, heading: &[f64], distance: f64) -> Option<Gaussian> {
        let mean = gaussian.mean.iter().zip(heading).map(|(x, step)| x + distance * step).collect();
        Gaussian::new(mean, gaussian.covariance.clone())
    }
}

impl ModeSearch {
    pub fn new(centre: &Gaussian) -> Self {
        let spread = &centre.covariance;
        let set_out = |(axis, sign): (usize, f64)| {
            let step = |k: usize| sign * spread[(k, axis)] / spread[(axis, axis)].sqrt();
            let heading: Vec<f64> = (0..spread.size).map(step).collect();
            let along = Square::from_fn(spread.size, |r, c| heading[r] * heading[c]);
            let gaussian = Candidate::moved(&centre.widened(STRETCH, &along), &heading, REACH)?;
            Some(Candidate { gaussian, heading, claim: 0.0 })
        };
        let ways = (0..spread.size).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]);
        ModeSearch { candidates: ways.filter_map(set_out).collect(), round: 0 }
    }

    /// `None` once all have given up.
    pub fn mixture(&self) -> Option<Mixture> {
        let components: Vec<Component> =
            self.candidates.iter().map(|s| Component::fitted(1.0, s.gaussian.clone())).collect();
        (!components.is_empty()).then(|| Mixture::new(components))
    }

    /// `known` holds each group's mass as far as the pilot knows it, and how much the group matters.
    pub fn learn<I: Isa>(&mut self, isa: I, sample: &Sample, main: &Mixture, known: &[(f64, f64)]) {
        self.round += 1;
        let masses: Vec<f64> =
            known.iter().enumerate().map(|(k, &(mass, _))| mass.max(sample.mass(isa, k))).collect();
        let total = masses.iter().sum::<f64>().max(1e-280);
        let scale = |(mass, &(_, relevance)): (&f64, &(f64, f64))| {
            relevance / mass.max(NEGLIGIBLE * total) + 1.0 / total
        };
        let failures =
            sample.scaled_failures(isa, &masses.iter().zip(known).map(scale).collect::<Vec<_>>());
        let covered: Vec<Lanes> = sample.points().map(|point| main.density(isa, point)).collect();
        let mut densities = covered.clone();
        let add_own_density = |candidate: &Candidate, point: &[Lanes], sum: &mut Lanes| {
            kernel!(isa, candidate.gaussian.add_density(isa, CANDIDATE_WEIGHT, point, sum))
        };
        for (point, density) in sample.points().zip(&mut densities) {
            self.candidates.iter().for_each(|candidate| add_own_density(candidate, point, density));
        }
        let blind = self.round <= BLIND_ROUNDS;
        self.candidates.retain_mut(|candidate| {
            let uncovered = |(k, point): (usize, &[Lanes])| {
                let mut own = Lanes::ZERO;
                add_own_density(candidate, point, &mut own);
                let all = lanes!(|i| densities[k][i].max(f64::MIN_POSITIVE));
                lanes!(|i| failures[k][i] * (own[i] / all[i]) * (1.0 - covered[k][i] / all[i]))
            };
            let next = match sample.fit(isa, sample.points().enumerate().map(uncovered).collect()) {
                Some(fit) => {
                    candidate.claim = fit.mass.max(MEMORY * candidate.claim);
                    Some(fit.gaussian).filter(|_| blind || candidate.claim > 1e-3 * WORTH_KEEPING)
                }
                None => Candidate::moved(&candidate.gaussian, &candidate.heading, STRIDE)
                    .filter(|_| blind),
            };
            next.map(|gaussian| candidate.gaussian = gaussian).is_some()
        });
    }

    /// Those that found something, weighted on the scale on which the pilot's own add up to one.
    pub fn modes(self) -> Vec<Component> {
        let worthy: Vec<Candidate> = self
            .candidates
            .into_iter()
            .filter(|candidate| candidate.claim > WORTH_KEEPING)
            .collect();
        let total: f64 = worthy.iter().map(|candidate| candidate.claim).sum();
        let scale = (0.15 * total).min(1.0) / total;
        worthy
            .into_iter()
            .map(|candidate| Component::fitted(scale * candidate.claim, candidate.gaussian))
            .collect()
    }
}
