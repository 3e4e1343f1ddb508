//! Rainflow counting by ASTM E1049, section 5.4.4, with the residue as half cycles.

use crate::{log_bin, log_bins};

/// 64 bins an octave, each under 1.6% wide.
const BITS: u32 = 6;
/// More bins than this are merged, since each costs time in every later analysis.
const MOST_BINS: usize = 128;
/// Merging joins this many neighbours. That changes the damage at a slope of 5 by under 0.5%.
const NEIGHBOURS: usize = 4;
/// It also joins all the smallest ranges that together do this share of the damage.
const NEGLIGIBLE: f64 = 1e-4;

/// Cycles of nearly one range. `range` is their cube mean, which keeps the damage at a slope of 3.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bin {
    pub range: f64,
    pub cycles: f64,
}

/// Counts the cycles of a history that arrives one sample at a time.
pub struct Rainflow {
    /// Reversals whose ranges are not yet closed. The first is the standard's starting point.
    open: Vec<f64>,
    /// The latest sample, which becomes a reversal if the next one turns back.
    latest: Option<f64>,
    /// For each bin: its cycles, and the sum of their cubed ranges.
    sums: Vec<[f64; 2]>,
}

impl Default for Rainflow {
    fn default() -> Self {
        Self { open: Vec::new(), latest: None, sums: vec![[0.0; 2]; log_bins(BITS)] }
    }
}

impl Rainflow {
    /// Adds a finite sample.
    pub fn push(&mut self, sample: f64) {
        if let Some(latest) = self.latest {
            if sample == latest {
                return;
            }
            if self.open.last().is_none_or(|&before| (latest > before) != (sample > latest)) {
                self.reverse_at(latest);
            }
        }
        self.latest = Some(sample);
    }

    /// The bins that hold any cycles, by rising range.
    pub fn finish(mut self) -> Vec<Bin> {
        if let Some(latest) = self.latest {
            self.reverse_at(latest);
        }
        for pair in std::mem::take(&mut self.open).windows(2) {
            self.count((pair[1] - pair[0]).abs(), 0.5);
        }
        let is_filled = |sums: &[f64; 2]| sums[0] > 0.0;
        if self.sums.iter().copied().filter(is_filled).count() > MOST_BINS {
            self.sums = merged(&self.sums);
        }
        let filled = self.sums.into_iter().filter(is_filled);
        filled.map(|[cycles, cubes]| Bin { range: (cubes / cycles).cbrt(), cycles }).collect()
    }

    fn reverse_at(&mut self, reversal: f64) {
        while let [.., first, second] = self.open[..] {
            let range = (second - first).abs();
            if (reversal - second).abs() < range {
                break;
            }
            if self.open.len() == 2 {
                self.count(range, 0.5);
                self.open.remove(0);
            } else {
                self.count(range, 1.0);
                self.open.truncate(self.open.len() - 2);
            }
        }
        self.open.push(reversal);
    }

    fn count(&mut self, range: f64, cycles: f64) {
        let sums = &mut self.sums[log_bin(range, BITS)];
        sums[0] += cycles;
        sums[1] += cycles * range.powi(3);
    }
}

fn merged(fine: &[[f64; 2]]) -> Vec<[f64; 2]> {
    let added = |bins: &[[f64; 2]]| bins.iter().fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    let mut spare = NEGLIGIBLE * added(fine)[1];
    let is_negligible = |sums: &&[f64; 2]| {
        spare -= sums[1];
        spare > 0.0
    };
    let (small, large) = fine.split_at(fine.iter().take_while(is_negligible).count());
    std::iter::once(small).chain(large.chunks(NEIGHBOURS)).map(added).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counted(history: &[f64]) -> Vec<(f64, f64)> {
        let mut rainflow = Rainflow::default();
        history.iter().for_each(|&sample| rainflow.push(sample));
        rainflow.finish().iter().map(|bin| ((bin.range * 1e9).round() / 1e9, bin.cycles)).collect()
    }

    #[test]
    fn the_example_of_astm_e1049_figure_6() {
        let history = [-2.0, 1.0, -3.0, 5.0, -1.0, 3.0, -4.0, 4.0, -2.0];
        assert_eq!(counted(&history), [(3.0, 0.5), (4.0, 1.5), (6.0, 0.5), (8.0, 1.0), (9.0, 0.5)]);
    }

    #[test]
    fn samples_between_reversals_change_nothing() {
        assert_eq!(counted(&[0.0, 0.0, 1.0, 4.0, 4.0, 3.0, 3.0, 1.0]), counted(&[0.0, 4.0, 1.0]));
        assert_eq!(counted(&[2.0, 2.0]), []);
        assert_eq!(counted(&[]), []);
    }
}
