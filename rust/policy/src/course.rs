//! How likely a detail is to be failed at each time, where failure goes unnoticed.
//!
//! A group's risk depends on its members' courses. A plan keeps only the course of the belief that it
//! was made for; at another belief that course is scaled by the ratio of their tracked sums.

use crate::belief::Belief;
use crate::rule::{Choice, Rule};

/// For the time up to each edge, the probability of being failed at its start; then the same for its
/// end. Empty where failure is noticed.
#[derive(Clone, Default)]
pub struct Course(pub Vec<f32>);

impl Course {
    pub(crate) fn add(&mut self, chance: f64, other: &Course) {
        self.0.resize(self.0.len().max(other.0.len()), 0.0);
        self.0.iter_mut().zip(&other.0).for_each(|(sum, x)| *sum += chance as f32 * x);
    }
}

impl Rule {
    pub(crate) fn has_courses(&self) -> bool {
        !self.bank.detail.noticed && self.terms.tracked.is_some()
    }

    pub(crate) fn scale(&self, belief: &Belief, tracked: &[f32]) -> f64 {
        if self.has_courses() { belief.mean(0, tracked) } else { 0.0 }
    }

    /// From the belief's date on, if `choice` is taken.
    pub(crate) fn course(&self, belief: &Belief, choice: &Choice) -> Course {
        if !self.has_courses() {
            return Course::default();
        }
        self.course_by(belief, &self.bank.forecast(belief), choice)
    }

    /// The same, from the belief's forecast.
    pub(crate) fn course_by(&self, belief: &Belief, failed: &[f64], choice: &Choice) -> Course {
        if !self.has_courses() {
            return Course::default();
        }
        let bank = &self.bank;
        let mut course = Course(vec![0.0; 2 * bank.edges()]);
        if let (Some(date), Some(index)) = (choice.date, choice.plan) {
            let plan = &self.plans[belief.generation][date][index];
            let ratio =
                if plan.scale > 0.0 { self.scale(belief, &plan.tracked) / plan.scale } else { 1.0 };
            course.add(ratio, &plan.course);
            course.0.iter_mut().for_each(|chance| *chance = chance.min(1.0));
        }
        let (starts, ends) = course.0.split_at_mut(bank.edges());
        for edge in bank.edge(Some(belief.date)) + 1..=bank.edge(choice.date) {
            (starts[edge], ends[edge]) = (failed[edge - 1] as f32, failed[edge] as f32);
        }
        course
    }

    /// The course of the present crack, tilted, under the work that the rule chooses for it untilted.
    pub fn first_course(&self, start: &Belief, tilt: Option<&[f64]>) -> Course {
        let tilted = tilt.map(|factors| self.bank.tilted(start, factors));
        self.course(tilted.as_ref().unwrap_or(start), &self.choose(start))
    }
}
