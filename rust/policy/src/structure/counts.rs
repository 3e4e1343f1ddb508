//! How many of a group's details are failed at once: the Poisson-binomial distribution.

/// Adds one detail to the probabilities of the counts 0, 1, and so on. Returns what passes the last.
fn add(counts: &mut [f64], failed: f64) -> f64 {
    let mut carried = 0.0;
    for count in counts {
        (*count, carried) = (*count * (1.0 - failed) + carried, *count * failed);
    }
    carried
}

fn none_failed(tolerates: usize) -> Vec<f64> {
    std::iter::once(1.0).chain(std::iter::repeat_n(0.0, tolerates)).collect()
}

/// The probability that more than `tolerates` are failed.
pub(super) fn exceeds(failed: impl Iterator<Item = f64>, tolerates: usize) -> f64 {
    let mut counts = none_failed(tolerates);
    failed.map(|failed| add(&mut counts, failed)).sum()
}

/// For each detail, the probability that exactly `tolerates` of the others are failed: its Birnbaum
/// importance.
pub(super) fn importances(failed: &[f64], tolerates: usize) -> Vec<f64> {
    let (mut counts, mut before) = (none_failed(tolerates), Vec::new());
    for &failed in failed {
        before.extend_from_slice(&counts);
        add(&mut counts, failed);
    }
    let (mut after, mut importances) = (none_failed(tolerates), vec![0.0; failed.len()]);
    for (k, before) in before.chunks(tolerates + 1).enumerate().rev() {
        importances[k] = before.iter().zip(after.iter().rev()).map(|(a, b)| a * b).sum();
        add(&mut after, failed[k]);
    }
    importances
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_importance_is_the_slope_of_the_group_s_failure() {
        let failed = [0.1, 0.5, 0.02, 0.9, 0.3];
        for tolerates in 0..4 {
            for (k, importance) in importances(&failed, tolerates).into_iter().enumerate() {
                let given =
                    |own| exceeds((0..5).map(|j| if j == k { own } else { failed[j] }), tolerates);
                assert!((given(1.0) - given(0.0) - importance).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn equal_details_follow_the_binomial_distribution() {
        let two_or_three = 3.0 * 0.2 * 0.2 * 0.8 + 0.2 * 0.2 * 0.2;
        assert!((exceeds([0.2; 3].into_iter(), 1) - two_or_three).abs() < 1e-15);
    }
}
