//! Per-sample work for crackplan: drawing inputs, growing cracks and summing the event tree.
//!
//! A [`Spec`] is compiled to a [`Model`]. [`adapt`] finds where to sample one [`Part`] of the event
//! tree, [`integrate`] sums it, and [`summarise`] makes probabilities of the parts. [`count`] is the
//! plain Monte Carlo twin of the first two, and [`probe`] gives single crack histories.
//! Units are mm, MPa, years and cycles.

#[macro_use]
mod simd;

mod crude;
mod detection;
mod error;
mod findings;
mod growth;
mod importance;
mod inputs;
mod integrate;
mod lookup;
mod marginal;
mod matrix;
mod metropolis;
mod model;
mod parallel;
mod probe;
mod random;
mod repair;
pub mod spec;
mod summary;
mod tree;
#[cfg(test)]
mod twin;

pub use crude::count;
pub use error::Error;
pub use growth::{Accuracy, Bank};
pub use importance::{Pilot, Proposal, Reference, adapt};
pub use integrate::{Nodes, Sampling, Sums, integrate};
pub use metropolis::{Chains, Walk, metropolis};
pub use model::Model;
pub use parallel::Runner;
pub use probe::{Histories, Probe, probe};
pub use random::sobol::normal_points;
pub use simd::{Level, WIDTH};
pub use spec::Spec;
pub use summary::{Array, Means, Summary, means, standard_errors, summarise};
pub use tree::{Part, Question, Request, Step};
