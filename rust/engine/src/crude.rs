//! The reference estimator: each sample walks one random branch of the event tree, and failures are
//! counted.
//!
//! A repaired sample leaves its lane and queues at that step, so that the cracks born there fill whole
//! chunks again. Findings are honoured by rejection.

use crate::error::{Error, require};
use crate::growth::Span;
use crate::inputs::Draw;
use crate::integrate::Table;
use crate::model::{Crack, Model};
use crate::parallel::Runner;
use crate::random::derive;
use crate::random::stream::Stream;
use crate::simd::{Isa, Lanes, Mask, Math, WIDTH, min, pick};
use crate::spec::Slot;
use crate::tree::{INSTANT, Part, Request, Step};

/// Work in one block, in nanoseconds.
const BLOCK_COST: usize = 1_000_000;
const NO_REPAIR: u32 = u32::MAX;

/// Draws the inputs from a pseudo-random stream.
struct Dice {
    stream: Stream,
    /// Inputs that are correlated or shifted, or have no quicker way, go through a normal score.
    scored: Vec<bool>,
    point: Vec<Lanes>,
}

impl Dice {
    fn new(model: &Model) -> Self {
        let (inputs, count) = (&model.inputs, model.inputs.random.len());
        let linked =
            |a: usize| (0..count).any(|b| a != b && inputs.factor[(a.max(b), a.min(b))] != 0.0);
        let scored = |k: usize| {
            linked(k)
                || inputs.random[k].shift != 0.0
                || !inputs.random[k].marginal.prefers_uniform()
        };
        Dice {
            stream: Stream::new(0),
            scored: (0..count).map(scored).collect(),
            point: vec![Lanes::ZERO; count],
        }
    }

    fn roll<I: Isa>(&mut self, isa: I, model: &Model, draw: &mut Draw, redrawn_only: bool) {
        let inputs = &model.inputs;
        kernel!(
            isa,
            for (k, input) in inputs.random.iter().enumerate() {
                if redrawn_only && !input.redrawn {
                    continue;
                }
                let logarithm = input.slot.is_logarithm();
                draw[input.slot] = if self.scored[k] {
                    // The factor is lower triangular, so the coordinates drawn so far are all it needs.
                    self.point[k] = self.stream.normal(isa);
                    let score =
                        inputs.score(isa, k, &inputs.factor, &model.own_columns, &self.point);
                    input.marginal.at_score(isa, &score, logarithm)
                } else {
                    input.marginal.at_uniform(isa, &self.stream.uniform(isa), logarithm)
                };
            }
        )
    }
}

/// Samples repaired at one step, waiting for their next crack.
#[derive(Clone, Default)]
struct Queue {
    /// The inputs that the repair keeps, a row for each sample.
    kept: Vec<f64>,
    /// Each sample's place in the log of repairs.
    repairs: Vec<u32>,
}

struct Counter<'a> {
    model: &'a Model,
    steps: &'a [Step],
    marks: &'a [f64],
    kept: Vec<Slot>,
    crack: Crack<'a>,
    dice: Dice,
    least_miss: Vec<Lanes>,
    queues: Vec<Queue>,
    /// The step of each repair, and the sample's repair before it.
    log: Vec<(u32, u32)>,
    counts: Counts,
}

struct Counts {
    samples: f64,
    by_mark: Vec<f64>,
    repairs: Vec<f64>,
    after_repair: Vec<f64>,
    /// Failures by the number of steps passed.
    by_passed: Vec<f64>,
    /// First cracks that end, by repair or failure, by the number of steps at which they were left.
    first_ends: Vec<f64>,
}

impl Counts {
    fn new(marks: usize, steps: usize) -> Self {
        let zeros = |len: usize| vec![0.0; len];
        Counts {
            samples: 0.0,
            by_mark: zeros(marks),
            repairs: zeros(steps),
            after_repair: zeros(steps),
            by_passed: zeros(steps + 1),
            first_ends: zeros(steps + 1),
        }
    }

    /// The rows of [`Part::First`], holding all failures, and of [`Part::Upkeep`].
    fn rows(mut self, steps: &[Step]) -> [Vec<f64>; 2] {
        let failures: f64 = self.by_mark.iter().sum();
        let (mut standing, mut first, mut later) = (self.samples, self.samples, failures);
        let (mut left, mut first_left, mut after_none) = (Vec::new(), Vec::new(), Vec::new());
        for (k, step) in steps.iter().enumerate() {
            standing -= self.by_passed[k];
            later -= self.by_passed[k];
            first -= self.first_ends[k];
            if step.method.is_none() {
                self.repairs[k] = standing;
            }
            left.push(standing - self.repairs[k]);
            first_left.push(first);
            after_none.push(later - self.after_repair[k]);
        }
        [
            [self.by_mark, vec![self.samples - failures], self.after_repair, after_none].concat(),
            [vec![self.samples, 0.0], self.repairs, left, first_left].concat(),
        ]
    }
}

impl<'a> Counter<'a> {
    fn new(model: &'a Model, steps: &'a [Step], marks: &'a [f64]) -> Self {
        Counter {
            model,
            steps,
            marks,
            kept: model
                .inputs
                .random
                .iter()
                .filter(|input| !input.redrawn)
                .map(|input| input.slot)
                .collect(),
            crack: Crack::new(model),
            dice: Dice::new(model),
            least_miss: vec![Lanes::ONE; model.methods.len()],
            queues: vec![Queue::default(); steps.len()],
            log: Vec::new(),
            counts: Counts::new(marks.len(), steps.len()),
        }
    }

    fn block<I: Isa>(&mut self, isa: I, seed: u64, samples: usize) -> [Vec<f64>; 2] {
        let model = self.model;
        self.dice.stream = Stream::new(seed);
        self.log.clear();
        kernel!(isa, {
            for done in (0..samples).step_by(WIDTH) {
                let dice = &mut self.dice;
                let ln_likelihood =
                    self.crack.relive(isa, |draw, _, again| dice.roll(isa, model, draw, again));
                let mut open = Mask::first(samples - done);
                if model.has_findings {
                    let uniform = dice.stream.uniform(isa);
                    let margin = lanes!(|i| ln_likelihood[i] - isa.ln_finite(uniform[i]));
                    open.0 &= Mask::of(|i| margin[i] > 0.0).0;
                }
                self.counts.samples += f64::from(open.0.count_ones());
                self.follow(isa, 0, open, &[NO_REPAIR; WIDTH]);
            }
            for step in 0..self.steps.len() {
                let mut queue = std::mem::take(&mut self.queues[step]);
                for (chunk, repairs) in queue.repairs.chunks(WIDTH).enumerate() {
                    let rows = &queue.kept[chunk * WIDTH * self.kept.len()..];
                    for (k, &slot) in self.kept.iter().enumerate() {
                        for i in 0..repairs.len() {
                            self.crack.draw[slot][i] = rows[i * self.kept.len() + k];
                        }
                    }
                    self.dice.roll(isa, model, &mut self.crack.draw, true);
                    self.crack.grow(isa, self.steps[step].time);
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
        std::mem::replace(&mut self.counts, Counts::new(self.marks.len(), self.steps.len()))
            .rows(self.steps)
    }

    /// Follows the cracks born before step `first` until each is repaired, fails or outlasts the plan.
    fn follow<I: Isa>(&mut self, isa: I, first: usize, mut open: Mask, repairs: &[u32]) {
        let model = self.model;
        let born = if first == 0 { model.current.span.born } else { self.steps[first - 1].time };
        kernel!(isa, {
            let failure_time = self.crack.history.failure_time(born);
            if first < self.steps.len() {
                // One uniform number against the falling chance of being left picks the branch.
                let luck = self.dice.stream.uniform(isa);
                for (least, _) in
                    self.least_miss.iter_mut().zip(&model.methods).filter(|(_, m)| m.persistent)
                {
                    *least = Lanes::ONE;
                }
                let mut left = Lanes::ONE;
                for (k, step) in self.steps.iter().enumerate().skip(first) {
                    let Some(method) = step.method else {
                        self.repair(
                            k,
                            first,
                            &mut open,
                            Mask::of(|i| failure_time[i] > step.time),
                            repairs,
                        );
                        break;
                    };
                    let miss =
                        model.leaves(isa, &self.crack, Span { born, at: step.time }, method, false);
                    if model.methods[method].persistent {
                        let least = &mut self.least_miss[method];
                        left = lanes!(|i| pick(
                            miss[i] < least[i],
                            left[i] * miss[i] / least[i],
                            left[i]
                        ));
                        *least = lanes!(|i| min(miss[i], least[i]));
                    } else {
                        left = lanes!(|i| left[i] * miss[i]);
                    }
                    let found = Mask::of(|i| (luck[i] > left[i]) & (failure_time[i] > step.time));
                    self.repair(k, first, &mut open, found, repairs);
                    if open.0 == 0 {
                        break;
                    }
                }
            }
            let end = self.marks[self.marks.len() - 1];
            for lane in Mask(open.0 & Mask::of(|i| failure_time[i] <= end).0) {
                self.fail(failure_time[lane], first, repairs[lane]);
            }
        })
    }

    #[inline(always)]
    fn repair(&mut self, step: usize, first: usize, open: &mut Mask, found: Mask, repairs: &[u32]) {
        let found = Mask(found.0 & open.0);
        open.0 &= !found.0;
        let count = f64::from(found.0.count_ones());
        self.counts.repairs[step] += count;
        if first == 0 {
            self.counts.first_ends[step] += count;
        }
        if self.model.permanent_repair {
            return;
        }
        let queue = &mut self.queues[step];
        for lane in found {
            for &slot in &self.kept {
                queue.kept.push(self.crack.draw[slot][lane]);
            }
            queue.repairs.push(self.log.len() as u32);
            self.log.push((step as u32, repairs[lane]));
        }
    }

    fn fail(&mut self, time: f64, first: usize, mut repair: u32) {
        let passed = self.steps.partition_point(|step| step.time < time).max(first);
        let mark = self.marks.partition_point(|&mark| mark + INSTANT < time);
        self.counts.by_mark[mark] += 1.0;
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
    let steps = &request.plans[0];
    let cost = (model.past.len() + 1) * model.physics.cost() + 2 * steps.len();
    let block = (BLOCK_COST / cost / WIDTH).clamp(8, 1024) * WIDTH;
    let blocks = samples.div_ceil(replicates).div_ceil(block);
    let mut tables = [Part::First, Part::Upkeep]
        .map(|part| Table::zeros([replicates, 1, request.row_length(part)]));
    let level = runner.level;
    let work = |counter: &mut Counter, task: usize| {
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
        || Counter::new(model, steps, &request.marks),
        work,
        |task, rows| {
            tables.iter_mut().zip(rows).for_each(|(table, row)| table.add(task / blocks, &row));
        },
    )?;
    Ok(tables)
}
