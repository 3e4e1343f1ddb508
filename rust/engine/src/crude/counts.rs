//! What a block of samples came to.

use crate::tree::Step;

pub(super) struct Counts {
    pub samples: f64,
    pub by_mark: Vec<f64>,
    pub repairs: Vec<f64>,
    pub after_repair: Vec<f64>,
    /// Failures by the number of steps passed.
    pub by_passed: Vec<f64>,
    /// First cracks that end, by repair or failure, by the number of steps at which they were left.
    pub first_ends: Vec<f64>,
}

impl Counts {
    pub fn new(marks: usize, steps: usize) -> Self {
        let zeros = |len: usize| vec![0.0; len];
        Counts {
            samples: 0.0,
            by_mark: zeros(marks),
            repairs: zeros(steps),
            after_repair: zeros(steps),
            by_passed: zeros(steps + 1),
            first_ends: zeros(steps + 1),
        }
    }

    /// The rows of [`crate::Part::First`], holding all failures, and of [`crate::Part::Upkeep`].
    pub fn rows(mut self, steps: &[Step]) -> [Vec<f64>; 2] {
        let failures: f64 = self.by_mark.iter().sum();
        let (mut standing, mut first, mut later) = (self.samples, self.samples, failures);
        let (mut left, mut first_left, mut after_none) = (Vec::new(), Vec::new(), Vec::new());
        for (k, step) in steps.iter().enumerate() {
            standing -= self.by_passed[k];
            later -= self.by_passed[k];
            first -= self.first_ends[k];
            if step.method.is_none() {
                self.repairs[k] = standing;
            }
            left.push(standing - self.repairs[k]);
            first_left.push(first);
            after_none.push(later - self.after_repair[k]);
        }
        [
            [self.by_mark, vec![self.samples - failures], self.after_repair, after_none].concat(),
            [vec![self.samples, 0.0], self.repairs, left, first_left].concat(),
        ]
    }
}
