//! The state of the cross-entropy method: what the pilot has learnt, and the mixture that follows.
//!
//! Each group of ages at failure is a target of its own, so that early years and each cause of failure are
//! sampled however little they add to the total. While a group has seen nothing, levels of ever more
//! extreme lives climb towards it.

use super::fit::Fit;
use super::mixture::{Component, Gaussian, Mixture};
use super::sample::Sample;
use super::tuning::{self, IRRELEVANT, Role, STALLS};
use crate::simd::Isa;
use crate::tree::Part;

/// A search towards short or long lives.
#[derive(Default)]
struct Levels {
    elite: Option<Gaussian>,
    level: Option<f64>,
    stalls: usize,
}

impl Levels {
    /// Climbs on while it is `needed`, lives still move, and the elite is likelier than `floor`.
    fn climb(
        &mut self,
        needed: bool,
        floor: f64,
        centre: &Gaussian,
        fit_elite: impl FnOnce() -> Option<(Fit, f64)>,
    ) {
        self.elite = None;
        if !needed || self.stalls >= STALLS.0 {
            return;
        }
        let Some((fit, level)) = fit_elite() else {
            // Every crack arrested: look further out.
            self.stalls += 1;
            self.elite =
                Some(centre.widened(tuning::ALL_ARRESTED * self.stalls as f64, &centre.covariance));
            return;
        };
        let moved = self.level.is_none_or(|before| level < before - STALLS.1 * before.abs());
        self.stalls += if fit.mass < floor { STALLS.0 } else { usize::from(!moved) };
        self.level = Some(level);
        self.elite = Some(fit.gaussian.widened(tuning::ELITE.widening, &centre.covariance));
    }
}

pub(super) struct CrossEntropy {
    part: Part,
    inspected: bool,
    defensive: Vec<Component>,
    /// One normal distribution like all the defensive components.
    pub centre: Gaussian,
    /// The fit to each group, and to the same if nothing were ever found.
    groups: Vec<Option<Fit>>,
    bare: Vec<Option<Fit>>,
    relevance: Vec<f64>,
    pub least_relevance: f64,
    /// All failures, and where they are covered worst.
    failures: Option<(Fit, Fit)>,
    levels: [Levels; 2],
    pub modes: Vec<Component>,
    rounds: usize,
    settled_rounds: usize,
}

impl CrossEntropy {
    pub fn new(part: Part, defensive: Vec<Component>, groups: usize, inspected: bool) -> Self {
        CrossEntropy {
            part,
            inspected,
            centre: Gaussian::pooled(&defensive.iter().collect::<Vec<_>>()),
            defensive,
            groups: vec![None; groups],
            bare: vec![None; groups],
            relevance: vec![0.0; groups],
            least_relevance: 0.0,
            failures: None,
            levels: Default::default(),
            modes: Vec::new(),
            rounds: 0,
            settled_rounds: 0,
        }
    }

    /// Takes in a round, and says whether that is enough.
    pub fn learn<I: Isa>(&mut self, isa: I, sample: &Sample) -> bool {
        self.rounds += 1;
        for (known, seen) in self.relevance.iter_mut().zip(sample.relevance()) {
            *known = seen.max(tuning::MEMORY * *known).max(self.least_relevance);
        }
        let mut news = false;
        for (k, known) in self.groups.iter_mut().enumerate() {
            if let Some(fit) = sample.group(isa, k) {
                let matters = self.part == Part::Outcomes || self.relevance[k] > IRRELEVANT;
                news |= matters
                    && known
                        .as_ref()
                        .is_none_or(|known| fit.mass > tuning::NEWLY_FOUND * known.mass);
                *known = Some(fit.refining(known.as_ref()));
            }
        }
        let (short, long, floor, settled) = if self.part == Part::Outcomes {
            let common = tuning::RARE_OUTCOME * sample.mean_weight();
            let unseen = |fits: &[Option<Fit>]| fits.iter().any(Option::is_none);
            let (repairs, surviving) = self.groups.split_at(self.groups.len() - 1);
            let (short, long) = (unseen(repairs), unseen(surviving));
            self.groups
                .iter_mut()
                .for_each(|fit| *fit = fit.take().filter(|fit| fit.mass < common));
            news &= self.groups.iter().any(Option::is_some) && self.rounds == 1;
            (short, long, tuning::OUTCOME_FLOOR, true)
        } else {
            if self.inspected {
                for (k, known) in self.bare.iter_mut().enumerate() {
                    *known = sample.bare_group(isa, k).or(known.take());
                }
            }
            let before = self.total();
            self.failures = sample.all_failures(isa).or(self.failures.take());
            let steady =
                (before / tuning::STEADY..=before * tuning::STEADY).contains(&self.total());
            let supported = self.failures.as_ref().is_none_or(|(all, _)| all.support >= 1.0);
            let seen = if self.inspected { &self.bare } else { &self.groups };
            let (share, least, most) = tuning::FAILURE_FLOOR;
            let floor = (share * self.total()).clamp(least, most);
            (seen[0].is_none(), seen[seen.len() - 1].is_none(), floor, steady && supported)
        };
        self.levels[0].climb(short, floor, &self.centre, || sample.extreme_lives(isa, true));
        self.levels[1]
            .climb(long, tuning::SURVIVAL_FLOOR, &self.centre, || sample.extreme_lives(isa, false));
        let climbing = self.levels.iter().any(|levels| levels.elite.is_some());
        self.settled_rounds = if settled && !climbing { self.settled_rounds + 1 } else { 0 };
        let matters = |(fit, relevance): &(&Fit, f64)| {
            *relevance > tuning::WORTH_WAITING.0
                && fit.mass > tuning::WORTH_WAITING.1 * self.total()
        };
        let support =
            self.fits().filter(matters).map(|(fit, _)| fit.support).fold(f64::INFINITY, f64::min);
        let patience = match support {
            _ if news => tuning::PATIENCE.0,
            ..tuning::THIN_SUPPORT => tuning::PATIENCE.0,
            ..1.0 => tuning::PATIENCE.1,
            _ => 0,
        };
        self.settled_rounds > patience
    }

    /// The groups of ages that have been seen, each with its relevance.
    fn fits(&self) -> impl Iterator<Item = (&Fit, f64)> {
        let ages = self.groups[..self.groups.len() - 1].iter().zip(&self.relevance);
        ages.filter_map(|(fit, &relevance)| Some((fit.as_ref()?, relevance)))
    }

    /// The mass and relevance of each group of ages. One that was never seen may matter.
    pub fn known_groups(&self) -> Vec<(f64, f64)> {
        let ages = self.groups[..self.groups.len() - 1].iter().zip(&self.relevance);
        ages.map(|(fit, &relevance)| {
            fit.as_ref().map_or((0.0, tuning::UNKNOWN_RELEVANCE), |fit| (fit.mass, relevance))
        })
        .collect()
    }

    fn total(&self) -> f64 {
        self.failures.as_ref().map_or(0.0, |(all, _)| all.mass)
    }

    /// A component for a fit, with a share of its role's weight.
    fn component(&self, role: Role, share: f64, gaussian: &Gaussian) -> Component {
        Component::fitted(
            role.weight * share,
            gaussian.widened(role.widening, &self.centre.covariance),
        )
    }

    /// The mixture for the next round while `exploring`, or else the final one.
    pub fn mixture(&self, exploring: bool) -> Mixture {
        let mut components = self.modes.clone();
        let defence = if self.part == Part::Outcomes {
            let rare: Vec<&Fit> = self.groups.iter().flatten().collect();
            let each = |fit: &&Fit| {
                self.component(tuning::RARE_OUTCOMES, 1.0 / rare.len() as f64, &fit.gaussian)
            };
            components.extend(rare.iter().map(each));
            tuning::DEFENCE.2
        } else {
            self.add_failures(exploring, &mut components);
            if self.defensive.len() > 1 { tuning::DEFENCE.1 } else { tuning::DEFENCE.0 }
        };
        if exploring {
            let elites = self.levels.iter().flat_map(|levels| levels.elite.clone());
            components
                .extend(elites.map(|elite| {
                    Component::fitted(tuning::ELITE.weight * defence.max(1.0), elite)
                }));
            if self.rounds == 0 {
                let Role { weight, widening } = tuning::FIRST_ROUND;
                let weight = if self.part == Part::Outcomes { 1.0 } else { weight };
                components.push(self.component(Role { weight, widening }, defence, &self.centre));
            }
        }
        let defend = |component: &Component| Component {
            weight: defence * component.weight,
            ..component.clone()
        };
        components.extend(self.defensive.iter().map(defend));
        Mixture::new(components)
    }

    fn add_failures(&self, exploring: bool, components: &mut Vec<Component>) {
        let (ages, surviving) = self.groups.split_at(self.groups.len() - 1);
        let each = 1.0 / ages.len() as f64;
        let total: f64 = ages.iter().flatten().map(|fit| fit.mass).sum();
        let relevant = self.fits().map(|(_, relevance)| relevance).sum::<f64>().max(1e-9);
        for (fit, relevance) in
            self.fits().filter(|&(_, relevance)| exploring || relevance > IRRELEVANT)
        {
            let weight =
                tuning::BY_MASS * fit.mass / total + tuning::BY_RELEVANCE * relevance / relevant;
            components.push(Component::fitted(weight, fit.gaussian.clone()));
            if exploring && self.inspected {
                components.push(self.component(tuning::AROUND_FITS, each, &fit.gaussian));
            }
        }
        let bare: Vec<&Fit> = self.bare[..ages.len()].iter().flatten().collect();
        for band in bare.chunks(if exploring { 1 } else { tuning::POOLED_GROUPS }) {
            let members: Vec<Component> =
                band.iter().map(|fit| Component::fitted(1.0, fit.gaussian.clone())).collect();
            let pooled = Gaussian::pooled(&members.iter().collect::<Vec<_>>());
            components.push(self.component(tuning::UNINSPECTED, each * band.len() as f64, &pooled));
        }
        if let Some((all, neglected)) = &self.failures {
            components.push(self.component(tuning::ALL_FAILURES, 1.0, &all.gaussian));
            components.push(self.component(tuning::NEGLECTED, 1.0, &neglected.gaussian));
        }
        // Survival is one minus failure, unless failure is the likelier.
        if let Some(fit) = surviving[0].as_ref().filter(|fit| fit.mass < total) {
            components.push(self.component(tuning::SURVIVAL, 1.0, &fit.gaussian));
        }
    }
}
