//! The reference estimator: each sample walks one random branch of the event tree, and failures are
//! counted.
//!
//! A repaired sample leaves its lane and queues at that step, so that the cracks born there fill whole
//! chunks again.

mod counts;
mod general;
mod single;

use crate::error::{Error, require};
use crate::integrate::Sums;
use crate::model::Model;
use crate::parallel::Runner;
use crate::random::derive;
use crate::simd::{Isa, Mask, WIDTH};
use crate::spec::RepairEffect;
use crate::tree::{INSTANT, Request, Step};
use counts::Counts;
use general::General;
use single::{PowerLaw, SinglePrecision};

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
    fn later_cracks<I: Isa>(&mut self, isa: I, born: f64, kind: usize, rows: &[f64]);
    /// One uniform number, held against the falling probability of being left, picks a crack's branch.
    fn draw_uniform<I: Isa>(&mut self, isa: I);
    /// The surviving cracks that this inspection or an earlier one would repair.
    fn found<I: Isa>(&mut self, isa: I, time: f64, method: usize) -> Mask;
    /// The cracks that would get this kind of repair, of several.
    fn gets<I: Isa>(&self, isa: I, time: f64, kind: usize) -> Mask;
    fn surviving(&self, time: f64) -> Mask;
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
    request: &'a Request,
    cell_ends: &'a [f64],
    renews: bool,
    /// By step and kind.
    queues: Vec<Queue>,
    /// The step of each repair, and the sample's repair before it.
    log: Vec<(u32, u32)>,
    counts: Counts,
}

impl<'a, P: Population> Counter<'a, P> {
    fn new(cracks: P, model: &Model, request: &'a Request) -> Self {
        let steps = &request.plans()[0];
        Counter {
            cracks,
            steps,
            request,
            cell_ends: &request.cells[0].ends,
            renews: match model.repair.effect {
                RepairEffect::Renew => true,
                RepairEffect::Permanent => false,
            },
            queues: vec![Queue::default(); steps.len() * request.kinds],
            log: Vec::new(),
            counts: Counts::new(request),
        }
    }

    fn block<I: Isa>(&mut self, isa: I, seed: u64, samples: usize) -> Vec<f64> {
        self.cracks.reseed(seed);
        self.log.clear();
        let width = self.cracks.kept_width();
        kernel!(isa, {
            for done in (0..samples).step_by(WIDTH) {
                let open = Mask(self.cracks.first_cracks(isa).0 & Mask::first(samples - done).0);
                self.counts.samples += f64::from(open.0.count_ones());
                self.follow(isa, 0, open, &[NO_REPAIR; WIDTH]);
            }
            for place in 0..self.queues.len() {
                let (step, kind) = (place / self.request.kinds, place % self.request.kinds);
                let mut queue = std::mem::take(&mut self.queues[place]);
                for (chunk, repairs) in queue.repairs.chunks(WIDTH).enumerate() {
                    let rows = &queue.kept[chunk * WIDTH * width..][..repairs.len() * width];
                    self.cracks.later_cracks(isa, self.steps[step].time, kind, rows);
                    self.follow(isa, step + 1, Mask::first(repairs.len()), repairs);
                }
                queue.kept.clear();
                queue.repairs.clear();
                // Keeping every queue's memory would grow with the square of the steps.
                if self.steps.len() <= 16 {
                    self.queues[place] = queue;
                }
            }
        });
        std::mem::replace(&mut self.counts, Counts::new(self.request)).row(self.request)
    }

    /// Follows the cracks born before step `first` until each is repaired, fails or outlasts the plan.
    fn follow<I: Isa>(&mut self, isa: I, first: usize, mut open: Mask, repairs: &[u32]) {
        kernel!(isa, {
            if first < self.steps.len() {
                self.cracks.draw_uniform(isa);
            }
            for (k, step) in self.steps.iter().enumerate().skip(first) {
                let found = match step.method {
                    Some(method) => self.cracks.found(isa, step.time, method),
                    None => self.cracks.surviving(step.time),
                };
                let kinds = self.request.kinds;
                for kind in 0..kinds {
                    let gets =
                        if kinds > 1 { self.cracks.gets(isa, step.time, kind) } else { open };
                    self.repair((k, kind), first, Mask(found.0 & open.0 & gets.0), repairs);
                }
                open.0 &= !found.0;
                if open.0 == 0 {
                    return;
                }
            }
            for lane in
                Mask(open.0 & !self.cracks.surviving(self.cell_ends[self.cell_ends.len() - 1]).0)
            {
                self.fail(self.cracks.failure_time(lane), first, repairs[lane]);
            }
        })
    }

    #[inline(always)]
    fn repair(&mut self, (step, kind): (usize, usize), first: usize, found: Mask, repairs: &[u32]) {
        let count = f64::from(found.0.count_ones());
        let place = step * self.request.kinds + kind;
        self.counts.repairs[place] += count;
        if first == 0 {
            self.counts.present_ends[step] += count;
        }
        if self.renews {
            let queue = &mut self.queues[place];
            for lane in found {
                self.cracks.keep(lane, &mut queue.kept);
                queue.repairs.push(self.log.len() as u32);
                self.log.push((step as u32, repairs[lane]));
            }
        }
    }

    fn fail(&mut self, time: f64, first: usize, mut repair: u32) {
        let passed = self.steps.partition_point(|step| step.time < time).max(first);
        let cell = self.cell_ends.partition_point(|&end| end + INSTANT < time);
        self.counts.by_cell[cell.min(self.cell_ends.len() - 1)] += 1.0;
        self.counts.by_passed[passed] += 1.0;
        if first == 0 {
            self.counts.present_ends[passed] += 1.0;
        }
        while repair != NO_REPAIR {
            let (step, earlier) = self.log[repair as usize];
            self.counts.after_repair[step as usize] += 1.0;
            repair = earlier;
        }
    }
}

/// Counts `samples` in all for one plan, with its branches, split evenly over the replicates.
pub fn count(
    runner: &Runner,
    model: &Model,
    request: &Request,
    samples: usize,
    replicates: usize,
    seed: u64,
) -> Result<Sums, Error> {
    request.check(model)?;
    require(
        request.plans().len() == 1
            && request.question.branches
            && !request.question.no_finds
            && replicates > 0,
        "counting takes one plan",
    )?;
    require(!model.unnoticed, "counting ends a sample at its failure")?;
    let sampling = (samples, replicates, seed);
    let end = request.cells[0].ends[request.most_cells - 1];
    match PowerLaw::new(model) {
        Some(law) => count_with(runner, model, request, sampling, || SinglePrecision::new(&law)),
        None => count_with(runner, model, request, sampling, || General::new(model, end)),
    }
}

fn count_with<P: Population>(
    runner: &Runner,
    model: &Model,
    request: &Request,
    (samples, replicates, seed): (usize, usize, u64),
    population: impl Fn() -> P + Sync,
) -> Result<Sums, Error> {
    let steps = &request.plans()[0];
    let cost = (model.past.len() + 1) * model.physics.cost() + 2 * steps.len();
    let block = (BLOCK_COST / cost / WIDTH).clamp(8, 1024) * WIDTH;
    let blocks = samples.div_ceil(replicates).div_ceil(block);
    // Each replicate is one count, whose weight is the samples that agree with the findings.
    let mut sums = Sums::zeros(request, replicates, 1, cost * samples / replicates);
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
        |task, row| sums.add(task / blocks, &row),
    )?;
    Ok(sums)
}
