//! Conditional sampling along the pivot: the exact chance of failing in a cell, and a crack that does.

use super::pivot::{Effect, Pivot};
use super::program::{Cell, Program};
use crate::model::{Crack, Model};
use crate::simd::{Isa, Lanes, Math, Normal, max, min, pick};
use crate::spec::{Input, Slot};

/// Both are kept so that either can be tiny.
#[derive(Clone, Copy)]
struct Odds {
    failed: Lanes,
    standing: Lanes,
}

const BEFORE_BIRTH: Odds = Odds { failed: Lanes::ZERO, standing: Lanes::ONE };
const EVENTUALLY: Odds = Odds { failed: Lanes::ONE, standing: Lanes::ZERO };

pub(super) struct Line<'a> {
    pivot: &'a Pivot,
    input: &'a Input,
    program: &'a Program<'a>,
    /// The input's normal score and logarithm where the pivot is zero.
    centre: Lanes,
    ln_reference: Lanes,
    /// The growth rate goes as the input to this power.
    power: Lanes,
    inverse_power: Lanes,
    ln_capacity: Lanes,
    /// Where in each cell the crack is drawn.
    position: Lanes,
    /// By span: its place in `odds`, if computed for this sample.
    known: Vec<Option<usize>>,
    odds: Vec<Odds>,
}

impl<'a> Line<'a> {
    pub fn new(model: &'a Model, program: &'a Program, pivot: &'a Pivot) -> Self {
        Line {
            pivot,
            input: &model.inputs.random[pivot.input],
            program,
            centre: Lanes::ZERO,
            ln_reference: Lanes::ZERO,
            power: Lanes::ONE,
            inverse_power: Lanes::ONE,
            ln_capacity: Lanes::ZERO,
            position: Lanes::ZERO,
            known: vec![None; program.spans.len()],
            odds: vec![BEFORE_BIRTH, EVENTUALLY],
        }
    }

    /// Grows the crack, whose draw has the pivot at zero, as the reference for the whole line.
    pub fn lay<I: Isa>(&mut self, isa: I, crack: &mut Crack, centre: Lanes, position: Lanes) {
        (self.centre, self.position) = (centre, position);
        self.known.fill(None);
        self.odds.truncate(2);
        kernel!(isa, {
            let drawn = &crack.draw[self.input.slot];
            self.ln_reference = lanes!(|i| pick(drawn[i] > f64::NEG_INFINITY, drawn[i], 0.0));
            crack.draw[self.input.slot] = self.ln_reference;
            crack.grow(isa, 0.0);
            self.ln_capacity = lanes!(|i| isa.ln(crack.history.capacity()[i]));
            if self.pivot.effect == Effect::Stress {
                self.power = lanes!(|i| max(crack.draw[Slot::M][i], 1e-9));
                self.inverse_power = lanes!(|i| 1.0 / self.power[i]);
            }
        })
    }

    fn odds_at<I: Isa>(&mut self, isa: I, crack: &Crack, span: usize) -> usize {
        if let Some(place) = self.known[span] {
            return place;
        }
        let dates = self.program.spans[span];
        kernel!(isa, {
            let fatal = if self.pivot.effect == Effect::InitialCrack {
                self.input.marginal.score(isa, &crack.history.ln_fatal_initial(isa, dates))
            } else {
                let ln_exposure = crack.history.ln_base_exposure(isa, dates);
                let ln_value = lanes!(|i| {
                    isa.fma(
                        self.ln_capacity[i] - ln_exposure[i],
                        self.inverse_power[i],
                        self.ln_reference[i],
                    )
                });
                let score = self.input.marginal.score(isa, &ln_value);
                // A crack born past critical has failed whatever the pivot.
                lanes!(|i| pick(
                    self.ln_capacity[i] > f64::NEG_INFINITY,
                    score[i],
                    f64::NEG_INFINITY
                ))
            };
            let per_score = 1.0 / self.pivot.slope();
            let edge = lanes!(|i| (fatal[i] - self.centre[i]) * per_score);
            let tail = isa.tail(&edge);
            self.odds.push(Odds {
                failed: lanes!(|i| pick(edge[i] > 0.0, tail[i], 1.0 - tail[i])),
                standing: lanes!(|i| pick(edge[i] > 0.0, 1.0 - tail[i], tail[i])),
            });
        });
        self.known[span] = Some(self.odds.len() - 1);
        self.odds.len() - 1
    }

    /// The chance of failing in the cell. With `place`, the crack becomes one that does.
    pub fn enter<I: Isa>(&mut self, isa: I, crack: &mut Crack, cell: Cell, place: bool) -> Lanes {
        let start = cell.after.map_or(0, |span| self.odds_at(isa, crack, span));
        let end = cell.within.map_or(1, |span| self.odds_at(isa, crack, span));
        let (start, end) = (&self.odds[start], &self.odds[end]);
        kernel!(isa, {
            let chance = lanes!(|i| {
                let (early, late) =
                    (end.failed[i] - start.failed[i], start.standing[i] - end.standing[i]);
                max(pick(end.failed[i] < 0.5, early, late), 0.0)
            });
            if !place {
                return chance;
            }
            let slope = self.pivot.slope();
            let faster = lanes!(|i| isa.fma(self.position[i], chance[i], start.failed[i]));
            let slower = lanes!(|i| isa.fma(1.0 - self.position[i], chance[i], end.standing[i]));
            let mut score = isa.score(&slower, &faster);
            set!(score, |i| isa.fma(isa.clamp(score[i], -37.0, 37.0), slope, self.centre[i]));
            let ln_value = self.input.marginal.at_score(isa, &score, true);
            if self.pivot.effect == Effect::InitialCrack {
                crack.history.restart(isa, &ln_value);
            } else {
                let speed =
                    lanes!(|i| isa
                        .exp(min(300.0, self.power[i] * (ln_value[i] - self.ln_reference[i]))));
                crack.history.set_speed(speed);
            }
            chance
        })
    }
}
