//! Per-sample work for crackplan: drawing inputs, growing cracks and summing the event tree.
//!
//! A [`Spec`] is compiled to a [`Model`]. [`adapt`] finds where to sample one [`Part`] of the event
//! tree and [`integrate`] sums it; [`count`] is the plain Monte Carlo twin of both.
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
mod marginal;
mod matrix;
mod metropolis;
mod model;
mod parallel;
mod probe;
mod random;
pub mod spec;
mod tree;
#[cfg(test)]
mod twin;

pub use crude::count;
pub use error::Error;
pub use importance::{Pilot, Proposal, Reference, adapt};
pub use integrate::{Sampling, Table, integrate};
pub use metropolis::{Chains, Walk, metropolis};
pub use model::Model;
pub use parallel::Runner;
pub use probe::{Probe, probe};
pub use random::sobol::normal_points;
pub use simd::{Level, WIDTH};
pub use spec::Spec;
pub use tree::{Part, Request, Step};
