//! The time that a record covers, and its gaps, from the steps between its samples.

use crate::{log_bin, log_bins};

/// Four bins an octave are enough to tell a gap from an ordinary step.
const BITS: u32 = 2;
/// A gap is a step this many times the upper quartile of the steps. Where samples come at random
/// moments, as logged peaks do, that takes under 1% of the time for gaps.
const GAP: f64 = 5.0;

/// Times are in the unit of the time column, and in seconds for timestamps.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timing {
    /// From the first sample to the last, less the gaps.
    pub covered: f64,
    /// The usual step, among those in which time moves on.
    pub step: f64,
    pub gaps: u64,
    pub gap_time: f64,
    pub longest_gap: f64,
    pub longest_gap_row: u64,
    /// Steps with and against the direction of the record, which may list the newest sample first.
    pub steps_on: u64,
    pub steps_back: u64,
    pub first_step_back_row: u64,
}

/// The steps in one direction: their number and sum for each bin of length.
struct Direction {
    bins: Vec<(u64, f64)>,
    count: u64,
    first_row: u64,
    longest: (f64, u64),
}

impl Direction {
    fn push(&mut self, row: u64, step: f64) {
        let bin = &mut self.bins[log_bin(step, BITS)];
        *bin = (bin.0 + 1, bin.1 + step);
        if self.count == 0 {
            self.first_row = row;
        }
        self.count += 1;
        if step > self.longest.0 {
            self.longest = (step, row);
        }
    }

    /// The mean step in the bin that holds the upper quartile.
    fn usual_step(&self) -> f64 {
        let mut to_pass = (self.count.saturating_sub(1)) * 3 / 4;
        for &(count, sum) in &self.bins {
            if count > to_pass {
                return sum / count as f64;
            }
            to_pass -= count;
        }
        0.0
    }
}

pub struct Steps([Direction; 2]);

impl Default for Steps {
    fn default() -> Self {
        let bins = || vec![(0, 0.0); log_bins(BITS)];
        Self([(); 2].map(|()| Direction {
            bins: bins(),
            count: 0,
            first_row: 0,
            longest: (0.0, 0),
        }))
    }
}

impl Steps {
    /// Adds the step that ends at `row`. Coarse timestamps repeat, so a step of 0 is no step.
    pub fn push(&mut self, row: u64, step: f64) {
        if step != 0.0 {
            self.0[usize::from(step < 0.0)].push(row, step.abs());
        }
    }

    pub fn finish(self) -> Timing {
        let [mut on, mut back] = self.0;
        if back.count > on.count {
            std::mem::swap(&mut on, &mut back);
        }
        let step = on.usual_step();
        let (ordinary, gaps) = on.bins.split_at((log_bin(GAP * step, BITS) + 1).min(on.bins.len()));
        Timing {
            covered: ordinary.iter().map(|bin| bin.1).sum(),
            step,
            gaps: gaps.iter().map(|bin| bin.0).sum(),
            gap_time: gaps.iter().map(|bin| bin.1).sum(),
            longest_gap: on.longest.0,
            longest_gap_row: on.longest.1,
            steps_on: on.count,
            steps_back: back.count,
            first_step_back_row: back.first_row,
        }
    }
}
