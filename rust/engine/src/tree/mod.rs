//! The event tree, summed over its branches in time quadratic in the number of steps.
//!
//! Given the inputs that a repair keeps, each crack is independent of the ones before it. So the
//! probability of a repair at each step follows from one fresh crack per step (the chain), and the
//! probability of failure is that of each birth times that of its crack failing undetected. Failure is
//! final, so one further crack, drawn where cracks fail, serves every birth. docs/method.md has the
//! equations.

mod direction;
mod line;
mod no_detection;
mod program;
mod request;
mod space;
mod tally;
mod walker;

pub(crate) use direction::Direction;
pub(crate) use program::Program;
pub(crate) use request::{Cells, Row};
pub use request::{Question, Request, Step};
pub(crate) use space::Space;
pub(crate) use tally::Tally;
pub(crate) use walker::Walker;

/// Dates closer than this, in years, are one date.
pub(crate) const INSTANT: f64 = 1e-9;

/// The three integrals that make up an answer. Each is sampled where it matters.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Part {
    /// The probabilities of each step's outcomes, and of the findings so far.
    Outcomes,
    /// Failure of the crack that is there now.
    #[serde(rename = "present")]
    PresentCrack,
    /// Failure of cracks born at planned repairs.
    AfterRepair,
}
