//! Finds spikes: a sample or two, far outside all that the rest of the record reaches.
//!
//! A running median of five samples ignores such a sample, and so gives the record's own envelope.

/// The most extreme samples kept on each side. A record with more spikes reports this many.
const KEPT: usize = 100;
/// In a shorter record, the running median misses ordinary peaks.
const FEWEST_SAMPLES: u64 = 30;

/// A sample further outside the envelope than the envelope is wide.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spike {
    pub row: u64,
    pub value: f64,
}

/// One side of the record. The low side is the high side of the negated samples.
struct Side {
    envelope: f64,
    /// The highest samples, highest first.
    extremes: Vec<Spike>,
}

impl Side {
    fn push(&mut self, row: u64, window: [f64; 5], is_full: bool) {
        let value = window[4];
        if is_full && window.iter().filter(|&&sample| sample > self.envelope).count() > 2 {
            let mut sorted = window;
            sorted.sort_by(f64::total_cmp);
            self.envelope = sorted[2];
        }
        if value > self.envelope && self.extremes.get(KEPT - 1).is_none_or(|s| value > s.value) {
            let place = self.extremes.partition_point(|spike| spike.value >= value);
            self.extremes.insert(place, Spike { row, value });
            self.extremes.truncate(KEPT);
        }
    }
}

pub struct Spikes {
    window: [f64; 5],
    samples: u64,
    high: Side,
    low: Side,
}

impl Default for Spikes {
    fn default() -> Self {
        let side = || Side { envelope: f64::NEG_INFINITY, extremes: Vec::new() };
        Self { window: [0.0; 5], samples: 0, high: side(), low: side() }
    }
}

impl Spikes {
    pub fn push(&mut self, row: u64, value: f64) {
        let [_, a, b, c, d] = self.window;
        self.window = [a, b, c, d, value];
        self.samples += 1;
        self.high.push(row, self.window, self.samples >= 5);
        self.low.push(row, self.window.map(|sample| -sample), self.samples >= 5);
    }

    /// The spikes, furthest out first.
    pub fn finish(self) -> Vec<Spike> {
        let width = self.high.envelope + self.low.envelope;
        if self.samples < FEWEST_SAMPLES || width <= 0.0 {
            return Vec::new();
        }
        let mut found = Vec::new();
        for (side, sign) in [(self.high, 1.0), (self.low, -1.0)] {
            for Spike { row, value } in side.extremes {
                if value - side.envelope > width {
                    found.push((value - side.envelope, Spike { row, value: sign * value }));
                }
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        found.into_iter().map(|(_, spike)| spike).collect()
    }
}
