//! Line sampling: along one direction, the exact probability of failing in a cell, and a crack that does.
//!
//! Under a sharp PoD only the slowest cracks of a cell may be small enough to hide, often a mere sliver.
//! So the cell is split where they reach the PoD's plateau, and its faster side is drawn only as often
//! as it is missed.

use super::direction::{Direction, Effect};
use super::program::{Cell, Inspection, Program};
use crate::model::{Crack, Model, Origin};
use crate::simd::{Isa, Lanes, Math, Normal, clamp, max, min, pick};
use crate::spec::{Marginal, Measure, Slot};

/// Both are kept so that either can be tiny.
#[derive(Clone, Copy)]
struct Cdf {
    failed: Lanes,
    surviving: Lanes,
}

const BEFORE_BIRTH: Cdf = Cdf { failed: Lanes::ZERO, surviving: Lanes::ONE };
const EVENTUALLY: Cdf = Cdf { failed: Lanes::ONE, surviving: Lanes::ZERO };

/// Where the split is not exact, or the PoD is softened for the pilot, it is put this much further out
/// in the logarithm of the size, and the faster side is drawn at least this often.
const SPLIT_MARGIN: f64 = 0.005;
const LEAST_TILT: f64 = 0.003;

pub(super) struct Line<'a> {
    model: &'a Model,
    exact: bool,
    direction: &'a Direction,
    slot: Slot,
    /// Of the input in that slot, for the crack at hand.
    marginal: &'a Marginal,
    program: &'a Program<'a>,
    /// The input's normal score and logarithm where the direction is zero.
    centre: Lanes,
    ln_reference: Lanes,
    /// The growth rate goes as the input to this power.
    power: Lanes,
    inverse_power: Lanes,
    ln_capacity: Lanes,
    /// Where in each cell the crack is drawn.
    position: Lanes,
    /// By span, then by inspection: its place in `cdf`, if computed for this sample.
    known: Vec<Option<usize>>,
    cdf: Vec<Cdf>,
}

impl<'a> Line<'a> {
    pub fn new(
        model: &'a Model,
        program: &'a Program,
        direction: &'a Direction,
        pilot: bool,
    ) -> Self {
        Line {
            model,
            exact: model.has_closed_form() && !pilot,
            direction,
            slot: model.inputs.random[direction.input].slot,
            marginal: &model.inputs.random[direction.input].marginal,
            program,
            centre: Lanes::ZERO,
            ln_reference: Lanes::ZERO,
            power: Lanes::ONE,
            inverse_power: Lanes::ONE,
            ln_capacity: Lanes::ZERO,
            position: Lanes::ZERO,
            known: vec![None; program.spans.len() + program.inspections.len()],
            cdf: vec![BEFORE_BIRTH, EVENTUALLY],
        }
    }

    /// Grows the crack, whose draw has the direction at zero, as the reference for the whole line.
    pub fn lay<I: Isa>(
        &mut self,
        isa: I,
        crack: &mut Crack,
        origin: Origin,
        centre: &Lanes,
        position: &Lanes,
    ) {
        (self.centre, self.position) = (*centre, *position);
        let own = &self.model.inputs.random[self.direction.input].marginal;
        let after_repair = self.model.initial_crack_after(origin.kind);
        self.marginal = after_repair.filter(|_| self.slot == Slot::InitialCrack).unwrap_or(own);
        self.known.fill(None);
        self.cdf.truncate(2);
        kernel!(isa, {
            let drawn = &crack.draw[self.slot];
            self.ln_reference = lanes!(|i| pick(drawn[i] > f64::NEG_INFINITY, drawn[i], 0.0));
            crack.draw[self.slot] = self.ln_reference;
            crack.grow(isa, origin);
            self.ln_capacity = lanes!(|i| isa.ln(crack.history.capacity()[i]));
            if self.direction.effect == Effect::Stress {
                self.power = lanes!(|i| max(crack.draw[Slot::M][i], 1e-9));
                self.inverse_power = lanes!(|i| 1.0 / self.power[i]);
            }
        })
    }

    /// The probability of failing within a span, or of reaching a size in it.
    fn cdf<I: Isa>(&self, isa: I, crack: &Crack, span: usize, size: Option<(f64, Measure)>) -> Cdf {
        let (history, dates) = (&crack.history, self.program.spans[span]);
        kernel!(isa, {
            let mut edge = if self.direction.effect == Effect::InitialCrack {
                let ln_initial =
                    history.ln_initial_reaching(isa, dates, size.map(|(ln_size, _)| ln_size));
                if self.direction.independent
                    && let Some((surviving, failed)) = self.marginal.tails(isa, &ln_initial)
                {
                    return Cdf { failed, surviving };
                }
                self.marginal.score(isa, &ln_initial)
            } else {
                let ln_needed = match size {
                    Some((ln_size, measure)) => {
                        let needed = history.exposure_reaching(isa, ln_size, measure);
                        &lanes!(|i| isa.ln(needed[i]))
                    }
                    None => &self.ln_capacity,
                };
                let mut x = history.ln_base_exposure(isa, dates);
                set!(x, |i| isa.fma(
                    ln_needed[i] - x[i],
                    self.inverse_power[i],
                    self.ln_reference[i]
                ));
                let score = self.marginal.score(isa, &x);
                // A crack that is born there needs no growth, whatever the direction.
                lanes!(|i| pick(ln_needed[i] > f64::NEG_INFINITY, score[i], f64::NEG_INFINITY))
            };
            let per_score = 1.0 / self.direction.slope;
            set!(edge, |i| (edge[i] - self.centre[i]) * per_score);
            let tail = isa.tail(&edge);
            Cdf {
                failed: lanes!(|i| pick(edge[i] > 0.0, tail[i], 1.0 - tail[i])),
                surviving: lanes!(|i| pick(edge[i] > 0.0, 1.0 - tail[i], tail[i])),
            }
        })
    }

    fn remember(&mut self, key: usize, cdf: impl FnOnce(&Self) -> Cdf) -> usize {
        self.known[key].unwrap_or_else(|| {
            self.cdf.push(cdf(self));
            *self.known[key].insert(self.cdf.len() - 1)
        })
    }

    /// The place in `cdf` of reaching the plateau by a inspection, and how often to draw beyond it.
    fn split<I: Isa>(&mut self, isa: I, crack: &Crack, inspection: usize) -> Option<(usize, f64)> {
        let Inspection { span, method } = self.program.inspections[inspection];
        let (size, miss) = self.model.plateau(method?, self.program.threshold)?;
        let (margin, tilt) =
            if self.exact { (0.0, miss) } else { (SPLIT_MARGIN, miss.max(LEAST_TILT)) };
        let size = (size.ln() + margin, self.model.methods[method?].measure);
        let key = self.program.spans.len() + inspection;
        Some((self.remember(key, |line| line.cdf(isa, crack, span, Some(size))), tilt))
    }

    /// The probability of failing in the cell.
    pub fn probability<I: Isa>(&mut self, isa: I, crack: &Crack, cell: Cell) -> Lanes {
        let (start, end) = self.ends(isa, crack, cell);
        kernel!(isa, between(&self.cdf[start], &self.cdf[end]))
    }

    fn ends<I: Isa>(&mut self, isa: I, crack: &Crack, cell: Cell) -> (usize, usize) {
        let mut at = |span: usize| self.remember(span, |line| line.cdf(isa, crack, span, None));
        (cell.after.map_or(0, &mut at), cell.within.map_or(1, at))
    }

    /// Makes the crack one that fails in the cell, and returns the probability that it stands for.
    pub fn place<I: Isa>(
        &mut self,
        isa: I,
        crack: &mut Crack,
        cell: Cell,
        plateau: Option<usize>,
    ) -> Lanes {
        let (start, end) = self.ends(isa, crack, cell);
        let split = plateau.and_then(|inspection| self.split(isa, crack, inspection));
        let (start, end) = (&self.cdf[start], &self.cdf[end]);
        kernel!(isa, {
            let mut weight = between(start, end);
            // The probability between the crack drawn and the slow end of the cell.
            let mut inside = lanes!(|i| self.position[i] * weight[i]);
            let whole = weight;
            if let Some((edge, tilt)) = split {
                let mut slow = between(&self.cdf[edge], end);
                set!(slow, |i| min(slow[i], whole[i]));
                let stretch = pick(tilt > 0.0, 1.0 / tilt, 0.0);
                set!(weight, |i| isa.fma(tilt, whole[i] - slow[i], slow[i]));
                set!(inside, |i| self.position[i] * weight[i]);
                set!(weight, |i| weight[i] * pick(inside[i] > slow[i], stretch, 1.0));
                set!(inside, |i| isa.fma(
                    max(inside[i] - slow[i], 0.0),
                    stretch,
                    min(inside[i], slow[i])
                ));
            }
            let slower = lanes!(|i| end.surviving[i] + inside[i]);
            let faster = lanes!(|i| start.failed[i] + max(whole[i] - inside[i], 0.0));
            if self.direction.independent
                && self.direction.effect == Effect::InitialCrack
                && let Some(ln_initial) = self.marginal.ln_quantile(isa, &slower, &faster)
            {
                crack.history.restart(isa, &ln_initial);
                return weight;
            }
            let mut score = isa.score(&slower, &faster);
            let slope = self.direction.slope;
            set!(score, |i| isa.fma(clamp(score[i], -37.0, 37.0), slope, self.centre[i]));
            let mut x = self.marginal.at_score(isa, &score, true);
            if self.direction.effect == Effect::InitialCrack {
                crack.history.restart(isa, &x);
            } else {
                set!(x, |i| isa.exp(min(300.0, self.power[i] * (x[i] - self.ln_reference[i]))));
                crack.history.set_speed(x);
            }
            weight
        })
    }
}

/// The probability between two edges, from whichever side keeps its digits.
#[inline(always)]
fn between(start: &Cdf, end: &Cdf) -> Lanes {
    lanes!(|i| {
        let (early, late) =
            (end.failed[i] - start.failed[i], start.surviving[i] - end.surviving[i]);
        max(pick(end.failed[i] < 0.5, early, late), 0.0)
    })
}
