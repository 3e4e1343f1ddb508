//! Finds held readings. A gauge at the end of its range holds one until the load falls back, and a
//! dead gauge holds one for good.

/// Two equal samples may just straddle a peak.
const SHORTEST_PLATEAU: u64 = 3;
/// A limit nearer the mean than this share of the record's width is where the gauge rests.
const NEAREST_TO_MEAN: f64 = 0.25;

/// The highest or lowest reading, and how many separate times the record stays on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plateaus {
    pub value: f64,
    pub count: u64,
}

/// The longest run of equal readings, and the row in which it ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Flat {
    pub samples: u64,
    pub last_row: u64,
}

pub struct Clipping {
    pub flat: Flat,
    high: Plateaus,
    low: Plateaus,
    latest: f64,
    repeats: u64,
    sum: f64,
}

impl Default for Clipping {
    fn default() -> Self {
        let [high, low] =
            [f64::NEG_INFINITY, f64::INFINITY].map(|value| Plateaus { value, count: 0 });
        Self { flat: Flat::default(), high, low, latest: f64::NAN, repeats: 0, sum: 0.0 }
    }
}

impl Clipping {
    pub fn push(&mut self, row: u64, value: f64) {
        self.repeats = if value == self.latest { self.repeats + 1 } else { 1 };
        if self.repeats > self.flat.samples {
            self.flat = Flat { samples: self.repeats, last_row: row };
        }
        self.latest = value;
        self.sum += value;
        for (side, sign) in [(&mut self.high, 1.0), (&mut self.low, -1.0)] {
            if sign * value > sign * side.value {
                *side = Plateaus { value, count: 0 };
            }
            side.count += u64::from(value == side.value && self.repeats == SHORTEST_PLATEAU);
        }
    }

    /// The side with the most plateaus, apart from any at the resting level.
    pub fn finish(self, samples: u64) -> Option<Plateaus> {
        let (mean, width) = (self.sum / samples as f64, self.high.value - self.low.value);
        let is_far = |side: &Plateaus| (side.value - mean).abs() > NEAREST_TO_MEAN * width;
        [self.high, self.low].into_iter().filter(is_far).max_by_key(|side| side.count)
    }
}
