//! Rules that act on findings, for one detail and for a whole structure.
//!
//! The hidden state of a detail is one crack of a [`Bank`], and a [`Belief`] is a set of weights on
//! those cracks. [`solve_all`] fits a [`Rule`] by point-based value iteration (Pineau, Gordon and Thrun,
//! 2003), and [`follow`] scores it on another bank. All physics is in the bank's tables.

mod backup;
mod bank;
mod belief;
mod caution;
mod course;
mod explore;
mod follow;
mod numerics;
mod readings;
mod rule;
mod solve;
pub mod spec;
mod structure;

pub use bank::{Bank, Population};
pub use belief::{Belief, Event, Outcome};
pub use course::Course;
pub use follow::{Branch, Tally, follow};
pub use rule::{Advice, Rule};
pub use solve::{Problem, solve_all};
pub use structure::{Decision, Member, Run, Structure, Totals, World};
