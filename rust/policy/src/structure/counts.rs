//! How many of a group's details are failed at once: the Poisson-binomial distribution.

/// At each of several times, the probabilities of the counts up to `tolerates`, and of any more.
#[derive(Clone)]
pub(super) struct Counts {
    /// By count, then by time.
    chances: Vec<f64>,
    times: usize,
}

impl Counts {
    /// Of no details.
    pub fn new(tolerates: usize, times: usize) -> Self {
        let mut chances = vec![0.0; (tolerates + 2) * times];
        chances[..times].fill(1.0);
        Counts { chances, times }
    }

    /// Adds a detail, by its probability of being failed at each time.
    pub fn add<T: Copy + Into<f64>>(&mut self, failed: &[T]) {
        let times = self.times;
        for count in (1..self.chances.len() / times.max(1)).rev() {
            let (fewer, own) = self.chances[(count - 1) * times..].split_at_mut(times);
            for ((fewer, own), &failed) in fewer.iter_mut().zip(own).zip(failed) {
                let moved = *fewer * failed.into();
                (*fewer, *own) = (*fewer - moved, *own + moved);
            }
        }
    }

    /// The probability that more than `tolerates` are failed.
    pub fn exceeding(&self) -> &[f64] {
        &self.chances[self.chances.len() - self.times..]
    }

    /// The probability that exactly `tolerates` of these and the `others` together are failed: the
    /// Birnbaum importance of a detail that is in neither.
    pub fn critical_with(&self, others: &Counts) -> Vec<f64> {
        let mut critical = vec![0.0; self.times];
        let within = self.chances.len() - self.times;
        let pairs = self.chances[..within]
            .chunks(self.times)
            .zip(others.chances[..within].rchunks(self.times));
        for (own, others) in pairs {
            critical.iter_mut().zip(own.iter().zip(others)).for_each(|(sum, (a, b))| *sum += a * b);
        }
        critical
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(failed: &[f64], tolerates: usize) -> Counts {
        let mut counts = Counts::new(tolerates, 1);
        failed.iter().for_each(|&failed| counts.add(&[failed]));
        counts
    }

    #[test]
    fn an_importance_is_the_slope_of_the_group_s_failure() {
        for tolerates in 0..4 {
            let given = |own| counts(&[0.1, 0.5, own, 0.9, 0.3], tolerates).exceeding()[0];
            let (before, after) = (counts(&[0.1, 0.5], tolerates), counts(&[0.9, 0.3], tolerates));
            assert!((given(1.0) - given(0.0) - before.critical_with(&after)[0]).abs() < 1e-14);
        }
    }

    #[test]
    fn equal_details_follow_the_binomial_distribution() {
        let two_or_three = 3.0 * 0.2 * 0.2 * 0.8 + 0.2 * 0.2 * 0.2;
        assert!((counts(&[0.2; 3], 1).exceeding()[0] - two_or_three).abs() < 1e-15);
    }
}
