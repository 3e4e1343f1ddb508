//! The event tree, summed over its branches in time quadratic in the number of steps.
//!
//! Given the inputs that a repair keeps, each crack is independent of the ones before it. So the chance
//! of a repair at each step follows from one fresh crack per step (the chain), and the chance of failure
//! is that of each birth times that of its crack failing unfound. Failure is final, so one further crack,
//! drawn where cracks fail, serves every birth.

mod line;
mod pivot;
mod program;
mod space;
mod tally;
mod walker;
mod watch;

pub(crate) use pivot::Pivot;
pub(crate) use program::Program;
pub(crate) use space::Space;
pub(crate) use tally::Tally;
pub(crate) use walker::Walker;

use crate::error::{Error, require};
use crate::model::Model;

/// Dates closer than this, in years, are one date.
pub(crate) const INSTANT: f64 = 1e-9;

/// The three integrals that make up an answer. Each is sampled where it matters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// The chances of each step's outcomes.
    Upkeep,
    /// Failure of the crack that stands now.
    First,
    /// Failure of cracks born at planned repairs.
    Reborn,
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub time: f64,
    /// Absent for an outright repair.
    pub method: Option<usize>,
}

/// Plans to be summed on the same points.
///
/// With `n` the steps of the longest plan, a row of [`Part::Upkeep`] holds: the total weight; the weight
/// repaired for good; then `n` each of repaired at the step, standing and not repaired at it, and the
/// first crack standing unrepaired after it. A row of the other parts holds: failure in the interval up
/// to each mark; standing at the end; and with `branches`, `n` each of failing after a repair at the
/// step, and after none.
#[derive(Clone, Debug)]
pub struct Request {
    pub plans: Vec<Vec<Step>>,
    /// Ascending dates, of which the last is the end of the service life.
    pub marks: Vec<f64>,
    pub branches: bool,
}

impl Request {
    pub(crate) fn check(&self, model: &Model) -> Result<(), Error> {
        let (first, end) =
            self.marks.first().zip(self.marks.last()).ok_or(Error::Invalid("no marks"))?;
        require(
            self.marks.is_sorted() && *first >= model.now() && end.is_finite(),
            "marks must ascend",
        )?;
        require(!self.plans.is_empty(), "no plans")?;
        for plan in &self.plans {
            require(plan.is_sorted_by_key(|step| step.time), "steps must be in order")?;
            for step in plan {
                let inside = step.time >= model.now() && step.time <= end + INSTANT;
                require(inside, "a step lies outside the remaining service life")?;
                require(step.method.is_none_or(|k| k < model.methods.len()), "unknown method")?;
            }
        }
        Ok(())
    }

    pub(crate) fn most_steps(&self) -> usize {
        self.plans.iter().map(Vec::len).max().unwrap_or(0)
    }

    pub(crate) fn row_length(&self, part: Part) -> usize {
        match part {
            Part::Upkeep => 2 + 3 * self.most_steps(),
            _ => self.marks.len() + 1 + if self.branches { 2 * self.most_steps() } else { 0 },
        }
    }
}
