//! One round of the pilot: points, and how much each matters to each target.

use super::fit::{Fit, fit};
use super::mixture::Mixture;
use super::tuning::{ELITE_SHARE, MOST_AGE_GROUPS, MOST_STEP_GROUPS};
use crate::error::Error;
use crate::growth::Accuracy;
use crate::matrix::Square;
use crate::model::Model;
use crate::parallel::Runner;
use crate::random::sobol::Chunk;
use crate::simd::{Isa, Lanes, WIDTH, pick};
use crate::tree::{Part, Program, Space, Tally, Walker};

/// One chunk of points.
struct Batch {
    point: Vec<Lanes>,
    weight: Lanes,
    life: Lanes,
    /// For each plan a value in each group; then for failures the same without inspections.
    values: Vec<Lanes>,
    /// Failures by plan, cell and group.
    by_cell: Vec<f64>,
}

/// What stays the same from round to round.
pub(super) struct Integrand<'a> {
    model: &'a Model,
    program: &'a Program<'a>,
    space: &'a Space,
    ln_scale: f64,
    term_groups: Vec<usize>,
    /// Failures by age or repairs by step; the last group is to outlast them all.
    pub groups: usize,
}

pub(super) struct Sample<'a> {
    batches: Vec<Batch>,
    groups: usize,
    /// What makes each plan count alike.
    plan_scales: Vec<f64>,
    spread: &'a Square,
}

impl<'a> Integrand<'a> {
    pub fn new(model: &'a Model, program: &'a Program, space: &'a Space, ln_scale: f64) -> Self {
        let (term_groups, groups) = match program.part {
            Part::Outcomes => (Vec::new(), program.request.most_steps.min(MOST_STEP_GROUPS) + 1),
            _ => program.age_groups(MOST_AGE_GROUPS),
        };
        Integrand { model, program, space, ln_scale, term_groups, groups }
    }

    pub fn sample<'s, I: Isa>(
        &self,
        isa: I,
        runner: &Runner,
        mixture: &Mixture,
        (seed, chunks): (u64, usize),
        spread: &'s Square,
    ) -> Result<Sample<'s>, Error> {
        let (groups, plans) = (self.groups, self.program.request.plans().len());
        let cells = self.program.request.most_cells;
        let outcomes = self.program.part == Part::Outcomes;
        let workspace = || {
            let mut walker = Walker::new(self.model, self.program, self.space, mixture, true);
            walker.grow_with(Accuracy::Coarse, None);
            (walker, Tally::default())
        };
        let batch = |(walker, tally): &mut (Walker, Tally), index: usize| {
            walker.walk(isa, Chunk { seed, index }, &[], self.ln_scale);
            let mut values = vec![Lanes::ZERO; (plans + 1) * groups];
            let mut by_cell = vec![0.0; plans * cells * groups];
            for (plan, out) in values.chunks_mut(groups).enumerate() {
                match (outcomes, plan < plans) {
                    (true, true) => tally.repairs_by_step(isa, walker, plan, out),
                    (true, false) => {}
                    (false, true) => {
                        let sums = (out, &mut by_cell[plan * cells * groups..]);
                        tally.failures_by_age(isa, walker, plan, &self.term_groups, sums)
                    }
                    (false, false) => {
                        Tally::bare_failures_by_age(isa, walker, &self.term_groups, out)
                    }
                }
            }
            Batch {
                point: walker.point().to_vec(),
                weight: walker.weight,
                life: walker.life,
                values,
                by_cell,
            }
        };
        let mut batches = Vec::with_capacity(chunks);
        runner.run(chunks, workspace, batch, |_, batch| batches.push(batch))?;
        let failing = |plan: usize| -> f64 {
            let values =
                batches.iter().flat_map(|s| &s.values[plan * groups..(plan + 1) * groups - 1]);
            values.map(Lanes::sum).sum()
        };
        let plan_scales = if outcomes || plans == 1 {
            vec![1.0 / plans as f64; plans]
        } else {
            let totals: Vec<f64> = (0..plans).map(failing).collect();
            let least =
                totals.iter().copied().filter(|&total| total > 0.0).fold(f64::MAX, f64::min);
            totals.iter().map(|total| (least / total).min(1.0)).collect()
        };
        Ok(Sample { batches, groups, plan_scales, spread })
    }
}

impl Sample<'_> {
    pub fn points(&self) -> impl Iterator<Item = &[Lanes]> {
        self.batches.iter().map(|batch| &batch.point[..])
    }

    pub fn fit<I: Isa>(&self, isa: I, weights: Vec<Lanes>) -> Option<Fit> {
        fit(isa, &self.points().collect::<Vec<_>>(), weights, self.spread)
    }

    pub fn mass<I: Isa>(&self, isa: I, group: usize) -> f64 {
        let weights = self.weights(isa, group..group + 1);
        weights.iter().map(Lanes::sum).sum::<f64>() / (weights.len() * WIDTH) as f64
    }

    /// The sum over the groups, each times its scale.
    pub fn scaled_failures<I: Isa>(&self, isa: I, scales: &[f64]) -> Vec<Lanes> {
        let mut sums = vec![Lanes::ZERO; self.batches.len()];
        for (group, &scale) in scales.iter().enumerate() {
            for (sum, weight) in sums.iter_mut().zip(self.weights(isa, group..group + 1)) {
                sum.add_product(&weight, &Lanes::splat(scale));
            }
        }
        sums
    }

    fn weights<I: Isa>(&self, isa: I, groups: std::ops::Range<usize>) -> Vec<Lanes> {
        let sum = |batch: &Batch| {
            kernel!(isa, {
                let mut sum = Lanes::ZERO;
                for (values, &scale) in batch.values.chunks(self.groups).zip(&self.plan_scales) {
                    for value in &values[groups.clone()] {
                        sum = lanes!(|i| sum[i] + scale * value[i]);
                    }
                }
                sum
            })
        };
        self.batches.iter().map(sum).collect()
    }

    /// For each group, the largest share that it has of any one year's failures.
    pub fn relevance(&self) -> Vec<f64> {
        let sum = |k: usize| self.batches.iter().map(|batch| batch.by_cell[k]).sum();
        let sums: Vec<f64> = (0..self.batches[0].by_cell.len()).map(sum).collect();
        let mut relevance = vec![0.0f64; self.groups];
        for year in sums.chunks(self.groups) {
            let total = year.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            relevance.iter_mut().zip(year).for_each(|(most, mass)| *most = most.max(mass / total));
        }
        relevance
    }

    pub fn mean_weight(&self) -> f64 {
        self.batches.iter().map(|batch| batch.weight.sum()).sum::<f64>()
            / (self.batches.len() * WIDTH) as f64
    }

    pub fn group<I: Isa>(&self, isa: I, group: usize) -> Option<Fit> {
        self.fit(isa, self.weights(isa, group..group + 1))
    }

    pub fn bare_group<I: Isa>(&self, isa: I, group: usize) -> Option<Fit> {
        let index = self.plan_scales.len() * self.groups + group;
        self.fit(isa, self.batches.iter().map(|batch| batch.values[index]).collect())
    }

    /// Fits to all failures, and to their share of the variance: where the mixture covers them worst.
    pub fn all_failures<I: Isa>(&self, isa: I) -> Option<(Fit, Fit)> {
        let weights = self.weights(isa, 0..self.groups - 1);
        let all = self.fit(isa, weights.clone())?;
        let squared =
            weights.iter().map(|weight| lanes!(|i| (weight[i] / all.mass).powi(2))).collect();
        Some((all, self.fit(isa, squared)?))
    }

    /// Fits to the elite share of the points with the shortest lives, or the longest, and gives the life that
    /// parts them from the rest. Lives are negated when the longest are wanted.
    pub fn extreme_lives<I: Isa>(&self, isa: I, shortest: bool) -> Option<(Fit, f64)> {
        let sign = pick(shortest, 1.0, -1.0);
        let lanes =
            self.batches.iter().flat_map(|batch| batch.life.0.into_iter().zip(batch.weight.0));
        let possible = lanes.filter(|&(life, weight)| weight > 0.0 && sign * life < f64::INFINITY);
        let mut lives: Vec<f64> = possible.map(|(life, _)| sign * life).collect();
        let rank = (((self.batches.len() * WIDTH) as f64 * ELITE_SHARE) as usize)
            .min(lives.len().checked_sub(1)?);
        let level = *lives.select_nth_unstable_by(rank, f64::total_cmp).1;
        let elite =
            |batch: &Batch| lanes!(|i| pick(sign * batch.life[i] <= level, batch.weight[i], 0.0));
        Some((self.fit(isa, self.batches.iter().map(elite).collect())?, level))
    }
}
