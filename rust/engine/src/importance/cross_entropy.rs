//! What the pilot has learnt, and the mixture that follows from it.
//!
//! Each group of ages at failure is a target of its own, so that early years and each cause of failure are
//! sampled however little they add to the total. While a group has seen nothing, a levels of ever more
//! extreme lives climbs towards it.

use super::fit::Fit;
use super::mixture::{Component, Gaussian, Mixture};
use super::sample::Sample;
use crate::simd::Isa;
use crate::tree::Part;

/// Rounds granted to minor targets once the total has settled.
const PATIENCE: usize = 2;
/// An outcome of a step that is less likely than this gets a component.
const RARE_OUTCOME: f64 = 0.03;
/// A group with less than this share of every year gets no component of its own.
const IRRELEVANT: f64 = 0.003;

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
        if !needed || self.stalls >= 3 {
            return;
        }
        let Some((fit, level)) = fit_elite() else {
            // Every crack arrested: look further out.
            self.stalls += 1;
            self.elite = Some(centre.widened(12.0 * self.stalls as f64, &centre.covariance));
            return;
        };
        let moved = self.level.is_none_or(|before| level < before - 1e-3 * before.abs());
        self.stalls += if fit.mass < floor { 3 } else { usize::from(!moved) };
        self.level = Some(level);
        self.elite = Some(fit.gaussian.widened(0.6, &centre.covariance));
    }
}

pub(super) struct CrossEntropy {
    part: Part,
    inspected: bool,
    defensive: Vec<Component>,
    /// One normal distribution like all the defensive.
    pub centre: Gaussian,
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
            *known = seen.max(0.3 * *known).max(self.least_relevance);
        }
        let mut news = false;
        for (k, known) in self.groups.iter_mut().enumerate() {
            if let Some(fit) = sample.group(isa, k) {
                let matters = self.part == Part::Outcomes || self.relevance[k] > IRRELEVANT;
                news |= matters && known.as_ref().is_none_or(|known| fit.mass > 10.0 * known.mass);
                *known = Some(fit.refining(known.as_ref()));
            }
        }
        let (short, long, floor, settled) = if self.part == Part::Outcomes {
            let common = RARE_OUTCOME * sample.mean_weight();
            let unseen = |fits: &[Option<Fit>]| fits.iter().any(Option::is_none);
            let (repairs, surviving) = self.groups.split_at(self.groups.len() - 1);
            let (short, long) = (unseen(repairs), unseen(surviving));
            self.groups
                .iter_mut()
                .for_each(|fit| *fit = fit.take().filter(|fit| fit.mass < common));
            news &= self.groups.iter().any(Option::is_some) && self.rounds == 1;
            (short, long, 1e-12, true)
        } else {
            if self.inspected {
                for (k, known) in self.bare.iter_mut().enumerate() {
                    *known = sample.bare_group(isa, k).or(known.take());
                }
            }
            let before = self.total();
            self.failures = sample.all_failures(isa).or(self.failures.take());
            let steady = (0.5 * before..=2.0 * before).contains(&self.total());
            let supported = self.failures.as_ref().is_none_or(|(all, _)| all.support >= 1.0);
            let seen = if self.inspected { &self.bare } else { &self.groups };
            let floor = (1e-6 * self.total()).clamp(1e-250, 1e-30);
            (seen[0].is_none(), seen[seen.len() - 1].is_none(), floor, steady && supported)
        };
        self.levels[0].climb(short, floor, &self.centre, || sample.extreme_lives(isa, true));
        self.levels[1].climb(long, 1e-15, &self.centre, || sample.extreme_lives(isa, false));
        let climbing = self.levels.iter().any(|levels| levels.elite.is_some());
        self.settled_rounds = if settled && !climbing { self.settled_rounds + 1 } else { 0 };
        let matters =
            |(fit, relevance): &(&Fit, f64)| fit.mass > 1e-20 * self.total() && *relevance > 0.1;
        let support =
            self.fits().filter(matters).map(|(fit, _)| fit.support).fold(f64::INFINITY, f64::min);
        let patience = match support {
            _ if news => 4 * PATIENCE,
            ..0.4 => 4 * PATIENCE,
            ..1.0 => PATIENCE,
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
        ages.map(|(fit, &relevance)| fit.as_ref().map_or((0.0, 0.3), |fit| (fit.mass, relevance)))
            .collect()
    }

    fn total(&self) -> f64 {
        self.failures.as_ref().map_or(0.0, |(all, _)| all.mass)
    }

    pub fn mixture(&self, exploring: bool) -> Mixture {
        let spread = &self.centre.covariance;
        let mut components = self.modes.clone();
        let mut add =
            |weight: f64, gaussian: Gaussian| components.push(Component::fitted(weight, gaussian));
        let posterior = self.defensive.len() > 1;
        let mut defence: f64 = if posterior { 0.3 } else { 0.05 };
        if self.part == Part::Outcomes {
            defence = 2.0;
            let rare: Vec<&Fit> = self.groups.iter().flatten().collect();
            rare.iter()
                .for_each(|fit| add(1.0 / rare.len() as f64, fit.gaussian.widened(0.3, spread)));
        } else {
            let (ages, surviving) = self.groups.split_at(self.groups.len() - 1);
            let each = 1.0 / ages.len() as f64;
            let total: f64 = ages.iter().flatten().map(|fit| fit.mass).sum();
            let relevant: f64 = self.fits().map(|(_, relevance)| relevance).sum();
            for (fit, relevance) in
                self.fits().filter(|&(_, relevance)| exploring || relevance > IRRELEVANT)
            {
                add(
                    0.3 * fit.mass / total + 0.5 * relevance / relevant.max(1e-9),
                    fit.gaussian.clone(),
                );
                if exploring && self.inspected {
                    add(0.2 * each, fit.gaussian.widened(3.0, spread));
                }
            }
            // In case the fits have lost a cause of failure, keep watch where cracks would fail unseen.
            let bare: Vec<&Fit> = self.bare[..ages.len()].iter().flatten().collect();
            for band in bare.chunks(if exploring { 1 } else { 4 }) {
                let members: Vec<Component> =
                    band.iter().map(|fit| Component::fitted(1.0, fit.gaussian.clone())).collect();
                let pooled = Gaussian::pooled(&members.iter().collect::<Vec<_>>());
                add(0.03 * each * band.len() as f64, pooled.widened(1.0, spread));
            }
            if let Some((all, neglected)) = &self.failures {
                add(0.06, all.gaussian.widened(1.5, spread));
                add(0.03, neglected.gaussian.widened(0.5, spread));
            }
            // Survival is one minus failure, unless failure is the likelier.
            if let Some(fit) = surviving[0].as_ref().filter(|fit| fit.mass < total) {
                add(0.2, fit.gaussian.widened(0.3, spread));
            }
        }
        if exploring {
            self.levels
                .iter()
                .flat_map(|levels| &levels.elite)
                .for_each(|elite| add(0.6 * defence.max(1.0), elite.clone()));
            if self.rounds == 0 {
                add(
                    if self.part == Part::Outcomes { defence } else { 3.0 * defence },
                    self.centre.widened(6.0, spread),
                );
            }
        }
        components.extend(self.defensive.iter().map(|component| Component {
            weight: defence * component.weight,
            ..component.clone()
        }));
        Mixture::new(components)
    }
}
