//! Looks for causes of failure that the pilot has not found.
//!
//! One normal distribution for each target settles on one cause, such as fast growth, and may lose another
//! far from it, such as low toughness. So a scout sets out each way along each coordinate, climbs
//! towards whatever failures the mixture covers badly, and joins the mixture if they matter.

use super::mixture::{Gaussian, Mixture, Share};
use super::survey::Survey;
use crate::matrix::Square;
use crate::simd::{Isa, Lanes};

pub(super) const ROUNDS: u64 = 5;
/// In standard deviations: where a scout starts, and how much further it goes while it sees nothing.
const REACH: f64 = 4.5;
const STRIDE: f64 = 3.0;
const BLIND_ROUNDS: u64 = 2;
/// A scout's density counts for this much beside the mixture's.
const VOICE: f64 = 0.05;
/// The share of some group's failures that earns a scout its place.
const WORTH_KEEPING: f64 = 0.02;
/// Groups with less than this share of all failures are not scouted for.
const NEGLIGIBLE: f64 = 1e-9;

struct Scout {
    gaussian: Gaussian,
    heading: Vec<f64>,
    /// How much of the failures it alone covers, with each group counting as one.
    claim: f64,
}

pub(super) struct Scouts {
    scouts: Vec<Scout>,
    round: u64,
}

impl Scout {
    fn moved(gaussian: &Gaussian, heading: &[f64], distance: f64) -> Option<Gaussian> {
        let mean = gaussian.mean.iter().zip(heading).map(|(x, step)| x + distance * step).collect();
        Gaussian::new(mean, gaussian.covariance.clone())
    }
}

impl Scouts {
    pub fn new(centre: &Gaussian) -> Self {
        let spread = &centre.covariance;
        let set_out = |(axis, sign): (usize, f64)| {
            let step = |k: usize| sign * spread[(k, axis)] / spread[(axis, axis)].sqrt();
            let heading: Vec<f64> = (0..spread.size).map(step).collect();
            let along = Square::from_fn(spread.size, |r, c| heading[r] * heading[c]);
            let gaussian = Scout::moved(&centre.widened(1.5, &along), &heading, REACH)?;
            Some(Scout { gaussian, heading, claim: 0.0 })
        };
        let ways = (0..spread.size).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]);
        Scouts { scouts: ways.filter_map(set_out).collect(), round: 0 }
    }

    /// `None` once all have given up.
    pub fn mixture(&self) -> Option<Mixture> {
        let shares: Vec<Share> =
            self.scouts.iter().map(|s| Share::loose(1.0, s.gaussian.clone())).collect();
        (!shares.is_empty()).then(|| Mixture::new(shares))
    }

    /// `known` holds each group's mass as far as the pilot knows it, and how much the group matters.
    pub fn learn<I: Isa>(&mut self, isa: I, survey: &Survey, main: &Mixture, known: &[(f64, f64)]) {
        self.round += 1;
        let masses: Vec<f64> =
            known.iter().enumerate().map(|(k, &(mass, _))| mass.max(survey.mass(isa, k))).collect();
        let total = masses.iter().sum::<f64>().max(1e-280);
        let scale = |(mass, &(_, relevance)): (&f64, &(f64, f64))| {
            relevance / mass.max(NEGLIGIBLE * total) + 1.0 / total
        };
        let failures =
            survey.scaled_failures(isa, &masses.iter().zip(known).map(scale).collect::<Vec<_>>());
        let covered: Vec<Lanes> = survey.points().map(|point| main.density(isa, point)).collect();
        let mut densities = covered.clone();
        let add_voice = |scout: &Scout, point: &[Lanes], sum: &mut Lanes| {
            kernel!(isa, scout.gaussian.add_density(isa, VOICE, point, sum))
        };
        for (point, density) in survey.points().zip(&mut densities) {
            self.scouts.iter().for_each(|scout| add_voice(scout, point, density));
        }
        let blind = self.round <= BLIND_ROUNDS;
        self.scouts.retain_mut(|scout| {
            let uncovered = |(k, point): (usize, &[Lanes])| {
                let mut own = Lanes::ZERO;
                add_voice(scout, point, &mut own);
                let all = lanes!(|i| densities[k][i].max(f64::MIN_POSITIVE));
                lanes!(|i| failures[k][i] * (own[i] / all[i]) * (1.0 - covered[k][i] / all[i]))
            };
            let next = match survey.fit(isa, survey.points().enumerate().map(uncovered).collect()) {
                Some(fit) => {
                    scout.claim = fit.mass.max(0.3 * scout.claim);
                    Some(fit.gaussian).filter(|_| blind || scout.claim > 1e-3 * WORTH_KEEPING)
                }
                None => Scout::moved(&scout.gaussian, &scout.heading, STRIDE).filter(|_| blind),
            };
            next.map(|gaussian| scout.gaussian = gaussian).is_some()
        });
    }

    /// Those that found something, weighted on the scale on which the pilot's own add up to one.
    pub fn reports(self) -> Vec<Share> {
        let worthy: Vec<Scout> =
            self.scouts.into_iter().filter(|scout| scout.claim > WORTH_KEEPING).collect();
        let total: f64 = worthy.iter().map(|scout| scout.claim).sum();
        let scale = (0.15 * total).min(1.0) / total;
        worthy.into_iter().map(|scout| Share::loose(scale * scout.claim, scout.gaussian)).collect()
    }
}
