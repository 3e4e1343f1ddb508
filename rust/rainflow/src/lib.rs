//! Streaming rainflow counting of stress and strain records.
//!
//! A [`Reader`] takes the text of a record piece by piece, so its memory does not grow with the
//! record. It knows nothing of headers or units: the caller says which fields to read.

mod cells;
mod clipping;
mod counting;
mod reader;
mod spikes;
mod steps;

pub use clipping::{Flat, Plateaus};
pub use counting::{Bin, Rainflow};
pub use reader::{Layout, Reader, Summary};
pub use spikes::Spike;
pub use steps::Timing;

/// The index of a positive number among bins of nearly equal relative width, `2^bits` an octave.
fn log_bin(value: f64, bits: u32) -> usize {
    (value.to_bits() >> (f64::MANTISSA_DIGITS - 1 - bits)) as usize
}

/// How many bins [`log_bin`] can return.
const fn log_bins(bits: u32) -> usize {
    2048 << bits
}
