//! The probability of no detection: that one crack is left at every inspection of a sequence.

use super::program::{NO_MISSES, Program};
use crate::detection::miss_again;
use crate::model::{Crack, Model};
use crate::simd::{Isa, Lanes};

#[derive(Clone, Copy)]
struct Prefix {
    misses: usize,
    left: Lanes,
    /// The least probability of a miss so far by the last inspection's method, if its misses persist.
    least: Lanes,
}

pub(super) struct NoDetection<'a> {
    model: &'a Model,
    program: &'a Program<'a>,
    soft: bool,
    /// The sequence last traced, by its count of inspections.
    prefixes: Vec<Prefix>,
    traced: usize,
    pending: Vec<usize>,
    /// By inspection: the crack for which it was computed, and its place in `misses`.
    known: Vec<(u64, usize)>,
    misses: Vec<Lanes>,
    crack_number: u64,
}

impl<'a> NoDetection<'a> {
    pub fn new(model: &'a Model, program: &'a Program, soft: bool) -> Self {
        let root = Prefix { misses: NO_MISSES, left: Lanes::ONE, least: Lanes::ONE };
        NoDetection {
            model,
            program,
            soft,
            prefixes: vec![root; program.request.most_steps + 1],
            traced: 0,
            pending: Vec::new(),
            known: vec![(0, 0); program.inspections.len()],
            misses: Vec::new(),
            crack_number: 1,
        }
    }

    /// Must follow every change of the crack.
    pub fn forget(&mut self) {
        self.traced = 0;
        self.crack_number += 1;
        self.misses.clear();
    }

    /// The probability of being left before the sequence's last inspection, and after it.
    pub fn trace<I: Isa>(&mut self, isa: I, crack: &Crack, misses: usize) -> (&Lanes, &Lanes) {
        let Program { sequences, inspections, spans, threshold, .. } = self.program;
        let mut at = misses;
        while sequences[at].count > self.traced || self.prefixes[sequences[at].count].misses != at {
            self.pending.push(at);
            at = sequences[at].parent;
        }
        kernel!(
            isa,
            while let Some(next) = self.pending.pop() {
                let (node, inspection) = (sequences[next], inspections[sequences[next].inspection]);
                let (before, rest) = self.prefixes.split_at_mut(node.count);
                let (parent, prefix) = (&before[node.count - 1], &mut rest[0]);
                (prefix.misses, self.traced) = (next, node.count);
                let Some(method) = inspection.method else {
                    prefix.left = Lanes::ZERO;
                    continue;
                };
                let known = &mut self.known[node.inspection];
                if known.0 != self.crack_number {
                    *known = (self.crack_number, self.misses.len());
                    let span = spans[inspection.span];
                    self.misses.push(crack.left_by(isa, method, span, *threshold, self.soft));
                }
                let miss = &self.misses[known.1];
                if self.model.methods[method].persistent {
                    (prefix.left, prefix.least) = (parent.left, before[node.same_method].least);
                    miss_again(&mut prefix.left, &mut prefix.least, miss);
                } else {
                    set!(prefix.left, |i| parent.left[i] * miss[i]);
                }
            }
        );
        let count = sequences[misses].count;
        (&self.prefixes[count.max(1) - 1].left, &self.prefixes[count].left)
    }
}
