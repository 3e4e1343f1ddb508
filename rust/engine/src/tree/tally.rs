//! Puts links and terms together into each plan's probabilities.

use super::program::Birth;
use super::{Part, Walker};
use crate::simd::{Isa, Lanes};

/// Scratch space, indexed by birth or by step.
#[derive(Default)]
pub(crate) struct Tally {
    /// The chance of each birth; entry `j + 1` is that of a repair at step `j`.
    births: Vec<Lanes>,
    sums: Vec<Lanes>,
    later: Vec<Lanes>,
}

#[inline(always)]
fn reset(lanes: &mut Vec<Lanes>, len: usize) {
    lanes.clear();
    lanes.resize(len, Lanes::ZERO);
}

impl Tally {
    #[inline(always)]
    fn chain(&mut self, walker: &Walker, plan: usize) {
        let steps = walker.program.request.plans[plan].len();
        reset(&mut self.births, if walker.program.part == Part::First { 1 } else { steps + 1 });
        self.births[0] = Lanes::ONE;
        for (j, birth) in walker.program.plans[plan].iter().enumerate() {
            let (born, ahead) = self.births.split_at_mut(j + 1);
            for (repair, &link) in ahead.iter_mut().zip(&birth.links) {
                repair.add_product(&born[j], &walker.outcomes[link].repaired);
            }
        }
    }

    /// Adds this chunk to a plan's row, as laid out in [`super::Request`].
    pub fn add<I: Isa>(&mut self, isa: I, walker: &Walker, plan: usize, row: &mut [f64]) {
        let request = walker.program.request;
        kernel!(isa, {
            self.chain(walker, plan);
            if walker.program.part == Part::Upkeep {
                return self.add_upkeep(walker, plan, row);
            }
            let (intervals, branches) = row.split_at_mut(request.marks.len() + 1);
            if walker.program.part == Part::First {
                for failure in &walker.program.plans[plan][0].failures {
                    intervals[failure.mark] += walker.terms[failure.term].sum();
                }
            } else {
                reset(&mut self.sums, intervals.len());
                for (birth, chance) in walker.program.plans[plan].iter().zip(&self.births) {
                    for failure in &birth.failures {
                        self.sums[failure.mark].add_product(chance, &walker.terms[failure.term]);
                    }
                }
                for (total, sum) in intervals.iter_mut().zip(&self.sums) {
                    *total += sum.sum();
                }
            }
            if request.branches {
                self.add_branches(walker, plan, branches);
            }
        })
    }

    #[inline(always)]
    fn add_upkeep(&mut self, walker: &Walker, plan: usize, row: &mut [f64]) {
        let (steps, weight) = (&walker.program.request.plans[plan], &walker.weight);
        let (births, most) = (&walker.program.plans[plan], (row.len() - 2) / 3);
        reset(&mut self.sums, steps.len());
        for (j, birth) in births.iter().enumerate() {
            for (left, &link) in self.sums[j..].iter_mut().zip(&birth.links) {
                left.add_product(&self.births[j], &walker.outcomes[link].left);
            }
        }
        let mut for_good = 0.0;
        for (k, step) in steps.iter().enumerate() {
            let repaired = weight.dot(&self.births[k + 1]);
            // A detail repaired for good is still inspected, and still repaired outright.
            row[2 + k] += repaired + if step.method.is_none() { for_good } else { 0.0 };
            row[2 + most + k] +=
                weight.dot(&self.sums[k]) + if step.method.is_some() { for_good } else { 0.0 };
            if let Some(&link) = births[0].links.get(k) {
                row[2 + 2 * most + k] += weight.dot(&walker.outcomes[link].left);
            }
            if walker.model.permanent_repair {
                for_good += repaired;
            }
        }
        row[0] += weight.sum();
        row[1] += for_good;
    }

    /// Works back from the last step, carrying the chance that each birth ends in failure.
    #[inline(always)]
    fn add_branches(&mut self, walker: &Walker, plan: usize, row: &mut [f64]) {
        let request = walker.program.request;
        let steps = request.plans[plan].len();
        let (after_repair, after_none) = row.split_at_mut(row.len() / 2);
        reset(&mut self.later, steps + 1);
        reset(&mut self.sums, steps);
        for (j, Birth { links, failures }) in walker.program.plans[plan].iter().enumerate().rev() {
            let mut ahead = Lanes::ZERO;
            let mut failures =
                failures.iter().rev().filter(|f| f.mark < request.marks.len()).peekable();
            for passed in (j..=steps).rev() {
                while let Some(failure) = failures.next_if(|failure| failure.passed == passed) {
                    ahead.add(&walker.terms[failure.term]);
                }
                if let Some(&link) = links.get(passed - j) {
                    ahead.add_product(&walker.outcomes[link].repaired, &self.later[passed + 1]);
                }
                if passed > j {
                    self.sums[passed - 1].add_product(&self.births[j], &ahead);
                }
            }
            self.later[j] = ahead;
            if j > 0 {
                after_repair[j - 1] += self.births[j].dot(&ahead);
            }
        }
        for (total, sum) in after_none.iter_mut().zip(&self.sums) {
            *total += sum.sum();
        }
    }

    /// For the pilot: a plan's weighted failures in each group of ages, and their sums by mark and group.
    pub fn failures_by_age<I: Isa>(
        &mut self,
        isa: I,
        walker: &Walker,
        plan: usize,
        groups: &[usize],
        (out, by_mark): (&mut [Lanes], &mut [f64]),
    ) {
        kernel!(isa, {
            self.chain(walker, plan);
            for (birth, chance) in walker.program.plans[plan].iter().zip(&self.births) {
                for failure in &birth.failures {
                    let (group, term) = (groups[failure.term], &walker.terms[failure.term]);
                    let value = lanes!(|i| chance[i] * term[i]);
                    out[group].add(&value);
                    by_mark[failure.mark * out.len() + group] += value.sum();
                }
            }
        })
    }

    /// For the pilot: the same if nothing were ever found.
    pub fn bare_failures_by_age<I: Isa>(
        isa: I,
        walker: &Walker,
        groups: &[usize],
        out: &mut [Lanes],
    ) {
        kernel!(
            isa,
            for (term, &group) in walker.bare_terms.iter().zip(groups) {
                out[group].add(term);
            }
        )
    }

    /// For the pilot: weighted repairs in each group of steps, and last, the first crack outlasting them.
    pub fn repairs_by_step<I: Isa>(
        &mut self,
        isa: I,
        walker: &Walker,
        plan: usize,
        out: &mut [Lanes],
    ) {
        kernel!(isa, {
            self.chain(walker, plan);
            let (groups, most) = (out.len() - 1, walker.program.request.most_steps());
            for (k, repair) in self.births[1..].iter().enumerate() {
                out[k * groups / most].add_product(&walker.weight, repair);
            }
            if let Some(&link) = walker.program.plans[plan][0].links.last() {
                out[groups].add_product(&walker.weight, &walker.outcomes[link].left);
            }
        })
    }
}
