//! The default estimator: one part of the event tree, summed over independent scramblings.

use serde::{Deserialize, Serialize};

use crate::error::{Error, require};
use crate::growth::{Accuracy, Bank};
use crate::importance::Proposal;
use crate::model::Model;
use crate::parallel::Runner;
use crate::random::derive;
use crate::random::sobol::{Chunk, MAX_CHUNKS};
use crate::simd::WIDTH;
use crate::tree::{Program, Request, Tally, Walker};

/// Work in one task, in nanoseconds: short enough to answer Ctrl-C and to share evenly.
const TASK_COST: usize = 2_000_000;

/// Points `first .. first + points` of each scrambling. Both are multiples of [`WIDTH`].
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sampling {
    pub seed: u64,
    pub replicates: usize,
    pub first: usize,
    pub points: usize,
    pub accuracy: Accuracy,
}

/// Sums over the points, by replicate and plan. [`crate::summarise`] makes probabilities of them.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct Sums {
    pub replicates: usize,
    /// In each replicate.
    pub points: usize,
    /// Rough nanoseconds of one core that they took.
    pub cost: usize,
    pub(crate) values: Vec<f64>,
}

impl Sums {
    pub(crate) fn zeros(request: &Request, replicates: usize, points: usize, cost: usize) -> Self {
        let values = vec![0.0; replicates * request.plans().len() * request.row_length()];
        Sums { replicates, points, cost: cost * replicates * points, values }
    }

    pub(crate) fn add(&mut self, replicate: usize, rows: &[f64]) {
        let target = &mut self.values[replicate * rows.len()..];
        target.iter_mut().zip(rows).for_each(|(sum, value)| *sum += value);
    }

    /// These and further points of the same replicates together.
    pub fn plus(&self, more: &Sums) -> Result<Sums, Error> {
        require(self.values.len() == more.values.len(), "the sums differ in shape")?;
        let mut both =
            Sums { points: self.points + more.points, cost: self.cost + more.cost, ..self.clone() };
        both.add(0, &more.values);
        Ok(both)
    }

    /// Adds up the nodes of each replicate, each times its weight. `weights` is by replicate and node.
    pub fn over_nodes(&self, weights: &[f64], nodes: usize) -> Result<Sums, Error> {
        let shaped = weights.len() == self.replicates && self.replicates.is_multiple_of(nodes);
        require(shaped, "the weights have the wrong shape")?;
        let (length, replicates) = (self.values.len() / self.replicates, self.replicates / nodes);
        let mut values = vec![0.0; replicates * length];
        for (run, (rows, weight)) in self.values.chunks(length).zip(weights).enumerate() {
            let sums = values[run / nodes * length..].iter_mut();
            sums.zip(rows).for_each(|(sum, value)| *sum += weight * value);
        }
        Ok(Sums { replicates, values, ..*self })
    }

    /// Over the points of all replicates.
    pub(crate) fn mean(&self) -> Vec<f64> {
        let mut mean = vec![0.0; self.values.len() / self.replicates];
        for rows in self.values.chunks(mean.len()) {
            mean.iter_mut().zip(rows).for_each(|(sum, value)| *sum += value);
        }
        mean.iter_mut().for_each(|sum| *sum /= (self.replicates * self.points) as f64);
        mean
    }
}

/// Values of the common factors, at each of which a part is summed apart.
#[derive(Clone, Copy)]
pub struct Nodes<'a> {
    /// By replicate, node and factor.
    pub values: &'a [f64],
    /// In each replicate.
    pub count: usize,
}

impl Nodes<'_> {
    /// One node that holds nothing.
    pub const NONE: Self = Nodes { values: &[], count: 1 };
}

/// Each node of each replicate is a replicate of the sums, on a stretch of the scrambling of its own.
/// A `bank` must be given no other model's cracks.
pub fn integrate(
    runner: &Runner,
    model: &Model,
    proposal: &Proposal,
    request: &Request,
    sampling: Sampling,
    nodes: Nodes,
    bank: Option<&Bank>,
) -> Result<Sums, Error> {
    request.check(model)?;
    let (first, chunks) = (sampling.first / WIDTH, sampling.points / WIDTH);
    let whole = sampling.first.is_multiple_of(WIDTH) && sampling.points.is_multiple_of(WIDTH);
    require(
        whole && (first + chunks) * nodes.count <= MAX_CHUNKS,
        "points must fill whole chunks of one scrambling",
    )?;
    let space = proposal.space(model)?;
    let runs = sampling.replicates * nodes.count;
    let common = nodes.values.len() / runs.max(1);
    let shaped = runs > 0 && common * runs == nodes.values.len() && common <= space.dimensions;
    require(shaped && (first == 0 || nodes.count == 1), "the nodes have the wrong shape")?;
    let mut program = Program::new(model, proposal.part, request);
    program.arrange(space.direction.is_some());
    let cost = program.cost(model, space.direction.is_some(), false);
    let per_task = (TASK_COST / WIDTH / cost).max(1);
    let (tasks, length) = (chunks.div_ceil(per_task), request.row_length());
    let mut sums = Sums::zeros(
        request,
        runs,
        sampling.points,
        program.cost(model, space.direction.is_some(), bank.is_some()),
    );
    let workspace = || {
        let mut walker = Walker::new(model, &program, &space, &proposal.mixture, false);
        walker.grow_with(sampling.accuracy, bank);
        (walker, Tally::default())
    };
    let level = runner.level;
    let work = |(walker, tally): &mut (Walker, Tally), task: usize| {
        let (run, start) = (task / tasks, task % tasks * per_task);
        let (seed, given) = (
            derive(sampling.seed, (run / nodes.count) as u64),
            &nodes.values[run * common..][..common],
        );
        let first = first + run % nodes.count * chunks;
        let mut rows = vec![0.0; request.plans().len() * length];
        for index in first + start..first + chunks.min(start + per_task) {
            dispatch!(level, |isa| {
                walker.walk(isa, Chunk { seed, index }, given, proposal.ln_scale);
                rows.chunks_mut(length)
                    .enumerate()
                    .for_each(|(plan, row)| tally.add(isa, walker, plan, row));
            });
        }
        rows
    };
    let runner = runner.with_long_tasks(!model.has_closed_form());
    runner.run(runs * tasks, workspace, work, |task, rows| sums.add(task / tasks, &rows))?;
    if sums.values.iter().all(|sum| sum.is_finite()) { Ok(sums) } else { Err(Error::Overflow) }
}
