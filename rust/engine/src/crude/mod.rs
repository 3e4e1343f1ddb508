//! The reference estimator: each sample walks one random branch of the event tree, and failures are
//! counted.
//!
//! A repaired sample leaves its lane and queues at that step, so that the cracks born there fill whole
//! chunks again.

mod counts;
mod general;
mod quick;

use crate::error::{Error, require};
use crate::integrate::Table;
use crate::model::Model;
use crate::parallel::Runner;
use crate::random::derive;
use crate::simd::{Isa, Mask, WIDTH};
use crate::tree::{INSTANT, Part, Request, Step};
use counts::Counts;
use general::General;
use quick::{Quick, Recipe};

/// Work in one block, in nanoseconds.
const BLOCK_COST: usize = 1_000_000;
const NO_REPAIR: u32 = u32::MAX;

/// One crack in each lane, drawn from a pseudo-random stream.
trait Population {
    fn reseed(&mut self, seed: u64);
    /// Draws the cracks that stand now, and says which agree with the findings.
    fn first_cracks<I: Isa>(&mut self, isa: I) -> Mask;
    /// The numbers in a row of [`Population::keep`].
    fn kept_width(&self) -> usize;
    /// Appends what a repair keeps of a lane's inputs.
    fn keep(&self, lane: usize, rows: &mut Vec<f64>);
    /// Draws cracks born at a repair, one for each kept row.
    fn later_cracks<I: Isa>(&mut self, isa: I, born: f64, rows: &[f64]);
    /// One uniform number, held against the falling chance of being left, picks a crack's branch.
    fn draw_luck<I: Isa>(&mut self, isa: I);
    /// The standing cracks that this inspection or an earlier one would repair.
    fn found<I: Isa>(&mut self, isa: I, time: f64, method: usize) -> Mask;
    fn standing(&self, time: f64) -> Mask;
    fn failure_time(&self, lane: usize) -> f64;
}

/// Samples repaired at one step, waiting for their next crack.
#[derive(Clone, Default)]
struct Queue {
    kept: Vec<f64>,
    /// Each sample's place in the log of repairs.
    repairs: Vec<u32>,
}

struct Counter<'a, P> {
    cracks: P,
    steps: &'a [Step],
    marks: &'a [f64],
    renews: bool,
    queues: Vec<Queue>,
    /// The step of each repair, and the sample's repair before it.
    log: Vec<(u32, u32)>,
    counts: Counts,
}

impl<'a, P: Population> Counter<'a, P> {
    fn new(cracks: P, model: &Model, request: &'a Request) -> Self {
        let (steps, marks) = (&request.plans[0], &request.marks);
        Counter {
            cracks,
            steps,
            marks,
            renews: !model.permanent_repair,
            queues: vec![Queue::default(); steps.len()],
            log: Vec::new(),
            counts: Counts::new(marks.len(), steps.len()),
        }
    }

    fn block<I: Isa>(&mut self, isa: I, seed: u64, samples: usize) -> [Vec<f64>; 2] {
        self.cracks.reseed(seed);
        self.log.clear();
        let width = self.cracks.kept_width();
        kernel!(isa, {
            for done in (0..samples).step_by(WIDTH) {
                let open = Mask(self.cracks.first_cracks(isa).0 & Mask::first(samples - done).0);
                self.counts.samples += f64::from(open.0.count_ones());
                self.follow(isa, 0, open, &[NO_REPAIR; WIDTH]);
            }
            for step in 0..self.steps.len() {
                let mut queue = std::mem::take(&mut self.queues[step]);
                for (chunk, repairs) in queue.repairs.chunks(WIDTH).enumerate() {
                    let rows = &queue.kept[chunk * WIDTH * width..][..repairs.len() * width];
                    self.cracks.later_cracks(isa, self.steps[step].time, rows);
                    self.follow(isa, step + 1, Mask::first(repairs.len()), repairs);
                }
                queue.kept.clear();
                queue.repairs.clear();
                // Keeping every queue's memory would grow with the square of the steps.
                if self.steps.len() <= 16 {
                    self.queues[step] = queue;
                }
            }
        });
        let fresh = Counts::new(self.marks.len(), self.steps.len());
        std::mem::replace(&mut self.counts, fresh).rows(self.steps)
    }

    /// Follows the cracks born before step `first` until each is repaired, fails or outlasts the plan.
    fn follow<I: Isa>(&mut self, isa: I, first: usize, mut open: Mask, repairs: &[u32]) {
        kernel!(isa, {
            if first < self.steps.len() {
                self.cracks.draw_luck(isa);
            }
            for (k, step) in self.steps.iter().enumerate().skip(first) {
                let found = match step.method {
                    Some(method) => self.cracks.found(isa, step.time, method),
                    None => self.cracks.standing(step.time),
                };
                self.repair(k, first, Mask(found.0 & open.0), repairs);
                open.0 &= !found.0;
                if open.0 == 0 {
                    return;
                }
            }
            for lane in Mask(open.0 & !self.cracks.standing(self.marks[self.marks.len() - 1]).0) {
                self.fail(self.cracks.failure_time(lane), first, repairs[lane]);
            }
        })
    }

    #[inline(always)]
    fn repair(&mut self, step: usize, first: usize, found: Mask, repairs: &[u32]) {
        let count = f64::from(found.0.count_ones());
        self.counts.repairs[step] += count;
        if first == 0 {
            self.counts.first_ends[step] += count;
        }
        if self.renews {
            let queue = &mut self.queues[step];
            for lane in found {
                self.cracks.keep(lane, &mut queue.kept);
                queue.repairs.push(self.log.len() as u32);
                self.log.push((step as u32, repairs[lane]));
            }
        }
    }

    fn fail(&mut self, time: f64, first: usize, mut repair: u32) {
        let passed = self.steps.partition_point(|step| step.time < time).max(first);
        let mark = self.marks.partition_point(|&mark| mark + INSTANT < time);
        self.counts.by_mark[mark.min(self.marks.len() - 1)] += 1.0;
        self.counts.by_passed[passed] += 1.0;
        if first == 0 {
            self.counts.first_ends[passed] += 1.0;
        }
        while repair != NO_REPAIR {
            let (step, earlier) = self.log[repair as usize];
            self.counts.after_repair[step as usize] += 1.0;
            repair = earlier;
        }
    }
}

/// Counts `samples` in all for one plan, with its branches, split evenly over the replicates. Returns
/// tables like those of [`Part::First`], holding all failures, and of [`Part::Upkeep`].
pub fn count(
    runner: &Runner,
    model: &Model,
    request: &Request,
    samples: usize,
    replicates: usize,
    seed: u64,
) -> Result<[Table; 2], Error> {
    request.check(model)?;
    require(
        request.plans.len() == 1 && request.branches && replicates > 0,
        "counting takes one plan",
    )?;
    let sampling = (samples, replicates, seed);
    let end = request.marks[request.marks.len() - 1];
    match Recipe::new(model) {
        Some(recipe) => count_with(runner, model, request, sampling, || Quick::new(&recipe)),
        None => count_with(runner, model, request, sampling, || General::new(model, end)),
    }
}

fn count_with<P: Population>(
    runner: &Runner,
    model: &Model,
    request: &Request,
    (samples, replicates, seed): (usize, usize, u64),
    population: impl Fn() -> P + Sync,
) -> Result<[Table; 2], Error> {
    let steps = &request.plans[0];
    let cost = (model.past.len() + 1) * model.physics.cost() + 2 * steps.len();
    let block = (BLOCK_COST / cost / WIDTH).clamp(8, 1024) * WIDTH;
    let blocks = samples.div_ceil(replicates).div_ceil(block);
    let mut tables = [Part::First, Part::Upkeep]
        .map(|part| Table::zeros([replicates, 1, request.row_length(part)]));
    let level = runner.level;
    let work = |counter: &mut Counter<P>, task: usize| {
        let (replicate, index) = (task / blocks, task % blocks);
        let share = (samples + replicate) / replicates;
        let size = share.saturating_sub(index * block).min(block);
        dispatch!(level, |isa| counter.block(
            isa,
            derive(derive(seed, replicate as u64), index as u64),
            size
        ))
    };
    runner.run(
        replicates * blocks,
        || Counter::new(population(), model, request),
        work,
        |task, rows| {
            tables.iter_mut().zip(rows).for_each(|(table, row)| table.add(task / blocks, &row));
        },
    )?;
    Ok(tables)
}
