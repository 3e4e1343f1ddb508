//! What a block of samples came to.

use crate::tree::Request;

pub(super) struct Counts {
    pub samples: f64,
    /// Failures by cell of the time grid.
    pub by_cell: Vec<f64>,
    /// By step and kind.
    pub repairs: Vec<f64>,
    /// Failures after a repair at each step.
    pub after_repair: Vec<f64>,
    /// Failures by the number of steps passed.
    pub by_passed: Vec<f64>,
    /// Present cracks that end, by repair or failure, by the number of steps at which they were left.
    pub present_ends: Vec<f64>,
}

impl Counts {
    pub fn new(request: &Request) -> Self {
        let (zeros, steps) = (|len: usize| vec![0.0; len], request.most_steps);
        Counts {
            samples: 0.0,
            by_cell: zeros(request.most_cells),
            repairs: zeros(steps * request.kinds),
            after_repair: zeros(steps),
            by_passed: zeros(steps + 1),
            present_ends: zeros(steps + 1),
        }
    }

    /// As the row that all parts of the default estimator would add up to.
    pub fn row(self, request: &Request) -> Vec<f64> {
        let mut numbers = vec![0.0; request.row_length()];
        let row = request.row(&mut numbers);
        let failures: f64 = self.by_cell.iter().sum();
        (*row.weight, *row.surviving) = (self.samples, self.samples - failures);
        row.failing.copy_from_slice(&self.by_cell);
        row.repaired.copy_from_slice(&self.repairs);
        row.after_repair.copy_from_slice(&self.after_repair);
        let (mut surviving, mut present, mut later) = (self.samples, self.samples, failures);
        let by_step = row.repaired.chunks_mut(request.kinds);
        for (k, (step, repairs)) in request.plans()[0].iter().zip(by_step).enumerate() {
            surviving -= self.by_passed[k];
            later -= self.by_passed[k];
            present -= self.present_ends[k];
            let left = surviving - repairs.iter().sum::<f64>();
            match step.method {
                Some(_) => row.left[k] = left,
                // Those that were repaired for good are no longer followed, but are repaired again.
                None => repairs[0] += left,
            }
            row.present_left[k] = present;
            row.after_no_find[k] = later - self.after_repair[k];
        }
        numbers
    }
}
