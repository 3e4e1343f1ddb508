//! The chance that one crack is left at every sighting of a run.

use super::program::{Program, UNSEEN};
use crate::model::{Crack, Model};
use crate::simd::{Isa, Lanes, min, pick};

#[derive(Clone, Copy)]
struct Rung {
    run: usize,
    left: Lanes,
    /// The least chance of a miss so far by this rung's method, if its misses are persistent.
    least: Lanes,
}

pub(super) struct Watch<'a> {
    model: &'a Model,
    program: &'a Program<'a>,
    soft: bool,
    /// The run last traced, by depth.
    rungs: Vec<Rung>,
    traced: usize,
    pending: Vec<usize>,
    /// By sighting: the crack for which it was computed, and its place in `misses`.
    known: Vec<(u64, usize)>,
    misses: Vec<Lanes>,
    crack_number: u64,
}

impl<'a> Watch<'a> {
    pub fn new(model: &'a Model, program: &'a Program, soft: bool) -> Self {
        let root = Rung { run: UNSEEN, left: Lanes::ONE, least: Lanes::ONE };
        Watch {
            model,
            program,
            soft,
            rungs: vec![root; program.request.most_steps() + 1],
            traced: 0,
            pending: Vec::new(),
            known: vec![(0, 0); program.sightings.len()],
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

    /// The chance of being left before the run's last sighting, and after it.
    pub fn trace<I: Isa>(&mut self, isa: I, crack: &Crack, run: usize) -> (&Lanes, &Lanes) {
        let Program { runs, sightings, spans, .. } = self.program;
        let mut at = run;
        while runs[at].depth > self.traced || self.rungs[runs[at].depth].run != at {
            self.pending.push(at);
            at = runs[at].parent;
        }
        kernel!(
            isa,
            while let Some(next) = self.pending.pop() {
                let (node, sighting) = (runs[next], sightings[runs[next].sighting]);
                let (before, rest) = self.rungs.split_at_mut(node.depth);
                let (parent, rung) = (&before[node.depth - 1], &mut rest[0]);
                (rung.run, self.traced) = (next, node.depth);
                let Some(method) = sighting.method else {
                    rung.left = Lanes::ZERO;
                    continue;
                };
                let known = &mut self.known[node.sighting];
                if known.0 != self.crack_number {
                    *known = (self.crack_number, self.misses.len());
                    self.misses.push(self.model.leaves(
                        isa,
                        crack,
                        spans[sighting.span],
                        method,
                        self.soft,
                    ));
                }
                let miss = &self.misses[known.1];
                if self.model.methods[method].persistent {
                    let earlier = &before[node.same_method].least;
                    rung.least = lanes!(|i| min(miss[i], earlier[i]));
                    rung.left = lanes!(|i| pick(
                        earlier[i] > 0.0,
                        parent.left[i] * (rung.least[i] / earlier[i]),
                        0.0
                    ));
                } else {
                    rung.left = lanes!(|i| parent.left[i] * miss[i]);
                }
            }
        );
        let depth = runs[run].depth;
        (&self.rungs[depth.max(1) - 1].left, &self.rungs[depth].left)
    }
}
