//! The default estimator: one part of the event tree, summed over independent scramblings.

use crate::error::{Error, require};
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
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub seed: u64,
    pub replicates: usize,
    pub first: usize,
    pub points: usize,
}

/// Sums over the points, by replicate, plan and the row described at [`Request`].
#[derive(Debug, PartialEq)]
pub struct Table {
    pub shape: [usize; 3],
    pub sums: Vec<f64>,
}

impl Table {
    pub(crate) fn zeros(shape: [usize; 3]) -> Self {
        Table { shape, sums: vec![0.0; shape.iter().product()] }
    }

    pub(crate) fn add(&mut self, replicate: usize, rows: &[f64]) {
        let target = &mut self.sums[replicate * rows.len()..];
        target.iter_mut().zip(rows).for_each(|(sum, value)| *sum += value);
    }
}

pub fn integrate(
    runner: &Runner,
    model: &Model,
    proposal: &Proposal,
    request: &Request,
    sampling: Sampling,
) -> Result<Table, Error> {
    request.check(model)?;
    let (first, chunks) = (sampling.first / WIDTH, sampling.points / WIDTH);
    let whole = sampling.first.is_multiple_of(WIDTH) && sampling.points.is_multiple_of(WIDTH);
    require(
        whole && first + chunks <= MAX_CHUNKS,
        "points must fill whole chunks of one scrambling",
    )?;
    let space = proposal.space(model)?;
    let mut program = Program::new(model, proposal.part, request);
    program.arrange(space.pivot.is_some());
    let per_task = (TASK_COST / WIDTH / program.cost(model, space.pivot.is_some())).max(1);
    let tasks = chunks.div_ceil(per_task);
    let length = request.row_length(proposal.part);
    let mut table = Table::zeros([sampling.replicates, request.plans.len(), length]);
    let workspace =
        || (Walker::new(model, &program, &space, &proposal.mixture, false), Tally::default());
    let level = runner.level;
    let work = |(walker, tally): &mut (Walker, Tally), task: usize| {
        let (seed, start) = (derive(sampling.seed, (task / tasks) as u64), task % tasks * per_task);
        let mut rows = vec![0.0; request.plans.len() * length];
        for index in first + start..first + chunks.min(start + per_task) {
            dispatch!(level, |isa| {
                walker.walk(isa, Chunk { seed, index }, proposal.ln_scale);
                rows.chunks_mut(length)
                    .enumerate()
                    .for_each(|(plan, row)| tally.add(isa, walker, plan, row));
            });
        }
        rows
    };
    runner.run(sampling.replicates * tasks, workspace, work, |task, rows| {
        table.add(task / tasks, &rows)
    })?;
    if table.sums.iter().all(|sum| sum.is_finite()) { Ok(table) } else { Err(Error::Overflow) }
}
