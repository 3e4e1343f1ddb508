//! Puts links and terms together into each plan's probabilities.

use super::{Part, Row, Walker};
use crate::simd::{Isa, Lanes};
use crate::spec::RepairEffect;

/// Scratch space, indexed by birth or by step.
#[derive(Default)]
pub(crate) struct Tally {
    /// The probability of each birth. From entry 1 on, that is a repair by step and kind.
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
    /// The renewal equation: a repair is the end of the present crack or of one born since.
    #[inline(always)]
    fn chain(&mut self, walker: &Walker, plan: usize) {
        let (program, kinds) = (walker.program, walker.program.request.kinds);
        let steps = program.request.plans()[plan].len();
        let repairs = if program.part == Part::PresentCrack { 0 } else { steps * kinds };
        reset(&mut self.births, 1 + repairs);
        self.births[0] = Lanes::ONE;
        for (b, birth) in program.plans[plan].iter().enumerate() {
            let (born, ahead) = self.births.split_at_mut(1 + birth.first_step * kinds);
            for (repairs, &link) in ahead.chunks_exact_mut(kinds).zip(&birth.links) {
                for (repair, repaired) in repairs.iter_mut().zip(walker.repaired(link)) {
                    repair.add_product(&born[b], repaired);
                }
            }
        }
    }

    /// Adds this chunk to a plan's row.
    pub fn add<I: Isa>(&mut self, isa: I, walker: &Walker, plan: usize, row: &mut [f64]) {
        let (request, births) = (walker.program.request, &walker.program.plans[plan]);
        kernel!(isa, {
            let row = request.row(row);
            self.chain(walker, plan);
            match walker.program.part {
                Part::Outcomes => return self.add_outcomes(walker, plan, row),
                Part::PresentCrack => {
                    for failure in &births[0].failures {
                        row.failing[failure.cell] += walker.term_sums[failure.term];
                    }
                }
                Part::AfterRepair => {
                    reset(&mut self.sums, request.cells[plan].ends.len());
                    for (birth, born) in births.iter().zip(&self.births) {
                        for failure in &birth.failures {
                            self.sums[failure.cell].add_product(born, &walker.terms[failure.term]);
                        }
                    }
                    for (total, sum) in row.failing.iter_mut().zip(&self.sums) {
                        *total += sum.sum();
                    }
                }
            }
            for (birth, born) in births.iter().zip(&self.births) {
                if let Some(term) = birth.survival {
                    *row.surviving += born.dot(&walker.terms[term]);
                }
                for (k, &term) in birth.failed_left.iter().enumerate() {
                    row.failed_left[birth.first_step + k] += born.dot(&walker.terms[term]);
                }
            }
            if request.question.branches {
                self.add_branches(walker, plan, row);
            }
        })
    }

    #[inline(always)]
    fn add_outcomes(&mut self, walker: &Walker, plan: usize, row: Row) {
        let (request, births) = (walker.program.request, &walker.program.plans[plan]);
        let (steps, kinds, weight) = (&request.plans()[plan], request.kinds, &walker.weight);
        reset(&mut self.sums, steps.len());
        for (birth, born) in births.iter().zip(&self.births) {
            for (left, &link) in self.sums[birth.first_step..].iter_mut().zip(&birth.links) {
                left.add_product(born, &walker.left[link]);
            }
        }
        let mut sealed = 0.0;
        for (k, step) in steps.iter().enumerate() {
            // A detail repaired for good is still inspected, and still repaired outright.
            match step.method {
                Some(_) => row.left[k] += sealed,
                None => row.repaired[k * kinds] += sealed,
            }
            row.left[k] += weight.dot(&self.sums[k]);
            if let Some(&link) = births[0].links.get(k) {
                row.present_left[k] += weight.dot(&walker.left[link]);
            }
            for place in k * kinds..(k + 1) * kinds {
                let repaired = weight.dot(&self.births[1 + place]);
                row.repaired[place] += repaired;
                match walker.model.repair.effect {
                    RepairEffect::Renew => {}
                    RepairEffect::Permanent => sealed += repaired,
                }
            }
        }
        *row.weight += weight.sum();
        *row.sealed += sealed;
    }

    /// Works back from the last step, carrying the probability that each birth ends in failure.
    #[inline(always)]
    fn add_branches(&mut self, walker: &Walker, plan: usize, row: Row) {
        let request = walker.program.request;
        let (steps, kinds) = (request.plans()[plan].len(), request.kinds);
        reset(&mut self.later, self.births.len());
        reset(&mut self.sums, steps);
        for (b, birth) in walker.program.plans[plan].iter().enumerate().rev() {
            let (first, mut ahead) = (birth.first_step, Lanes::ZERO);
            let mut failures = birth.failures.iter().rev().peekable();
            for passed in (first..=steps).rev() {
                while let Some(failure) = failures.next_if(|failure| failure.passed == passed) {
                    ahead.add(&walker.terms[failure.term]);
                }
                if let Some(&link) = birth.links.get(passed - first) {
                    let later = &self.later[1 + passed * kinds..];
                    for (repaired, later) in walker.repaired(link).iter().zip(later) {
                        ahead.add_product(repaired, later);
                    }
                }
                if passed > first {
                    self.sums[passed - 1].add_product(&self.births[b], &ahead);
                }
            }
            self.later[b] = ahead;
            if first > 0 {
                row.after_repair[first - 1] += self.births[b].dot(&ahead);
            }
        }
        for (total, sum) in row.after_no_find.iter_mut().zip(&self.sums) {
            *total += sum.sum();
        }
    }

    /// For the pilot: a plan's weighted failures in each group of ages, and their sums by cell and
    /// group. The last group is for surviving to the end.
    pub fn failures_by_age<I: Isa>(
        &mut self,
        isa: I,
        walker: &Walker,
        plan: usize,
        groups: &[usize],
        (out, by_cell): (&mut [Lanes], &mut [f64]),
    ) {
        kernel!(isa, {
            self.chain(walker, plan);
            for (birth, born) in walker.program.plans[plan].iter().zip(&self.births) {
                for failure in &birth.failures {
                    let (group, term) = (groups[failure.term], &walker.terms[failure.term]);
                    let value = lanes!(|i| born[i] * term[i]);
                    out[group].add(&value);
                    by_cell[failure.cell * out.len() + group] += value.sum();
                }
                if let Some(term) = birth.survival {
                    out[groups[term]].add_product(born, &walker.terms[term]);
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

    /// For the pilot: weighted repairs in each group of steps, and last, the present crack being left
    /// at all of them.
    pub fn repairs_by_step<I: Isa>(
        &mut self,
        isa: I,
        walker: &Walker,
        plan: usize,
        out: &mut [Lanes],
    ) {
        let (request, groups) = (walker.program.request, out.len() - 1);
        kernel!(isa, {
            self.chain(walker, plan);
            for (place, repair) in self.births[1..].iter().enumerate() {
                let group = place / request.kinds * groups / request.most_steps;
                out[group].add_product(&walker.weight, repair);
            }
            if let Some(&link) = walker.program.plans[plan][0].links.last() {
                out[groups].add_product(&walker.weight, &walker.left[link]);
            }
        })
    }
}
