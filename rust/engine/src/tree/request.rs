//! What is asked of the event tree: the plans, the time grid, and the sums that answer them.

use std::ops::Range;

use super::INSTANT;
use crate::error::{Error, require};
use crate::model::Model;

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub time: f64,
    /// Absent for an outright repair.
    pub method: Option<usize>,
}

/// Plans to be summed on the same points.
#[derive(Clone, Debug, Default)]
pub struct Question {
    pub plans: Vec<Vec<Step>>,
    /// Ascending dates by which failures are wanted. The last is the end of the service life.
    pub time_grid: Vec<f64>,
    /// Also give the probability of failing later after each outcome of each step.
    pub branches: bool,
    /// Take every inspection to find nothing.
    pub no_finds: bool,
    /// Also give every stretch of twelve months that can be the worst, and those that end at these
    /// dates.
    pub windows: Option<Vec<f64>>,
}

/// Twelve months, or all that remains of the service life if that is less.
pub(crate) struct Window {
    pub start: f64,
    pub end: f64,
    pub cells: Range<usize>,
}

/// The time grid as one plan needs it: cut further at the edges of that plan's windows.
pub(crate) struct Cells {
    pub ends: Vec<f64>,
    /// For each cell, the interval of the common time grid that holds it.
    pub intervals: Vec<usize>,
    pub windows: Vec<Window>,
}

fn sort_and_merge(dates: &mut Vec<f64>) {
    dates.sort_by(f64::total_cmp);
    dates.dedup_by(|later, earlier| *later - *earlier <= INSTANT);
}

impl Cells {
    fn new(model: &Model, question: &Question, plan: &[Step]) -> Self {
        let (grid, now) = (&question.time_grid, model.now());
        let steps = plan.iter().map(|step| step.time);
        let window_ends = match &question.windows {
            Some(extra) => window_ends(model, steps.clone().chain(extra.iter().copied()), grid),
            None => Vec::new(),
        };
        let starts = window_ends.iter().map(|end| end - 1.0).filter(|&start| start > now + INSTANT);
        let cuts = starts.chain(window_ends.iter().copied());
        let mut ends: Vec<f64> =
            grid.iter().copied().chain(cuts).chain(steps.filter(|_| question.no_finds)).collect();
        sort_and_merge(&mut ends);
        let window = |&end: &f64| {
            let start = if end - 1.0 > now + INSTANT { end - 1.0 } else { now };
            let first = if start > now { until(&ends, start) } else { 0 };
            Window { start, end, cells: first..until(&ends, end) }
        };
        let interval = |end: &f64| grid.partition_point(|date| *date < end - INSTANT);
        Cells {
            windows: window_ends.iter().map(window).collect(),
            intervals: ends.iter().map(|end| interval(end).min(grid.len() - 1)).collect(),
            ends,
        }
    }

    /// How many cells have ended by a date.
    pub fn until(&self, date: f64) -> usize {
        until(&self.ends, date)
    }
}

fn until(ends: &[f64], date: f64) -> usize {
    ends.partition_point(|&end| end <= date + INSTANT)
}

/// As a window slides along, its probability can only turn sharply downward where its end passes a
/// step or a fall in the load, or its start passes a rise in the load. Whole years cover the smooth
/// stretches between.
fn window_ends(model: &Model, steps: impl Iterator<Item = f64>, grid: &[f64]) -> Vec<f64> {
    let last = grid[grid.len() - 1];
    let first = last.min(model.now() + 1.0);
    let years = (first.ceil() as usize..=last as usize).map(|year| year as f64);
    let changes = model.physics.changes_of_load().flat_map(|date| [date, date + 1.0]);
    let inside = steps.chain(years).chain(changes).filter(|end| (first..last).contains(end));
    let mut ends: Vec<f64> = inside.chain([first, last]).collect();
    sort_and_merge(&mut ends);
    ends
}

/// The sums for one plan. Each [`super::Part`] fills some of them, so the parts add up.
pub(crate) struct Row<'a> {
    /// The weight of all samples, which is proportional to the probability of the findings.
    pub weight: &'a mut f64,
    /// Surviving to the end, with a crack or repaired for good.
    pub surviving: &'a mut f64,
    pub sealed: &'a mut f64,
    /// By cell.
    pub failing: &'a mut [f64],
    /// By step and kind of repair.
    pub repaired: &'a mut [f64],
    /// By step: surviving to it and not being repaired, and the same for the present crack alone.
    pub left: &'a mut [f64],
    pub present_left: &'a mut [f64],
    /// By step: that outcome, and failure later. Empty unless branches are asked for.
    pub after_repair: &'a mut [f64],
    pub after_no_find: &'a mut [f64],
    /// By step: failed, and left so. Empty unless failure goes unnoticed.
    pub failed_left: &'a mut [f64],
}

/// A [`Question`], checked against a model and laid out for it.
pub struct Request {
    pub(crate) question: Question,
    pub(crate) cells: Vec<Cells>,
    pub(crate) most_cells: usize,
    pub(crate) most_steps: usize,
    pub(crate) kinds: usize,
    unnoticed: bool,
    now: f64,
}

impl Request {
    pub fn new(model: &Model, question: Question) -> Result<Self, Error> {
        let (grid, now) = (&question.time_grid, model.now());
        let (first, end) = grid.first().zip(grid.last()).ok_or(Error::Invalid("no time grid"))?;
        require(grid.is_sorted() && *first >= now && end.is_finite(), "the grid must ascend")?;
        require(!question.plans.is_empty(), "no plans")?;
        for plan in &question.plans {
            require(plan.is_sorted_by_key(|step| step.time), "steps must be in order")?;
            for step in plan {
                let inside = step.time >= now && step.time <= end + INSTANT;
                require(inside, "a step lies outside the remaining service life")?;
                require(step.method.is_none_or(|k| k < model.methods.len()), "unknown method")?;
            }
        }
        let cells: Vec<Cells> =
            question.plans.iter().map(|plan| Cells::new(model, &question, plan)).collect();
        Ok(Request {
            most_cells: cells.iter().map(|cells| cells.ends.len()).max().unwrap_or(0),
            most_steps: question.plans.iter().map(Vec::len).max().unwrap_or(0),
            kinds: model.repair.kinds.len(),
            unnoticed: model.unnoticed,
            question,
            cells,
            now,
        })
    }

    pub(crate) fn check(&self, model: &Model) -> Result<(), Error> {
        let suits = (self.now, self.kinds, self.unnoticed)
            == (model.now(), model.repair.kinds.len(), model.unnoticed);
        require(suits, "the request belongs to another model")
    }

    /// The start and end of each window of a plan.
    pub fn windows(&self, plan: usize) -> Option<Vec<(f64, f64)>> {
        Some(
            self.cells.get(plan)?.windows.iter().map(|window| (window.start, window.end)).collect(),
        )
    }

    pub(crate) fn plans(&self) -> &[Vec<Step>] {
        &self.question.plans
    }

    pub(crate) fn branch_steps(&self) -> usize {
        if self.question.branches { self.most_steps } else { 0 }
    }

    pub(crate) fn row_length(&self) -> usize {
        3 + self.most_cells
            + (self.kinds + 2 + usize::from(self.unnoticed)) * self.most_steps
            + 2 * self.branch_steps()
    }

    /// Names the [`Request::row_length`] numbers of a row.
    #[inline(always)]
    pub(crate) fn row<'a>(&self, numbers: &'a mut [f64]) -> Row<'a> {
        let [weight, surviving, sealed, rest @ ..] = numbers else {
            unreachable!("a row has its three totals")
        };
        let (failing, rest) = rest.split_at_mut(self.most_cells);
        let (repaired, rest) = rest.split_at_mut(self.kinds * self.most_steps);
        let (left, rest) = rest.split_at_mut(self.most_steps);
        let (present_left, rest) = rest.split_at_mut(self.most_steps);
        let (after_repair, rest) = rest.split_at_mut(self.branch_steps());
        let (after_no_find, failed_left) = rest.split_at_mut(self.branch_steps());
        Row {
            weight,
            surviving,
            sealed,
            failing,
            repaired,
            left,
            present_left,
            after_repair,
            after_no_find,
            failed_left,
        }
    }
}
