//! Cracks of any model, in double precision. Findings are honoured by rejection.

use super::Population;
use crate::growth::Span;
use crate::inputs::Draw;
use crate::model::{Crack, Model};
use crate::random::stream::Stream;
use crate::simd::{Isa, Lanes, Mask, Math, min, pick};
use crate::spec::Slot;

/// Draws the inputs from a pseudo-random stream.
struct Dice {
    stream: Stream,
    /// Inputs that are correlated or shifted, or have no quicker way, go through a normal score.
    scored: Vec<bool>,
    point: Vec<Lanes>,
}

impl Dice {
    fn new(model: &Model) -> Self {
        let (inputs, count) = (&model.inputs, model.inputs.random.len());
        let linked =
            |a: usize| (0..count).any(|b| a != b && inputs.factor[(a.max(b), a.min(b))] != 0.0);
        let scored = |k: usize| {
            linked(k)
                || inputs.random[k].shift != 0.0
                || !inputs.random[k].marginal.prefers_uniform()
        };
        Dice {
            stream: Stream::new(0),
            scored: (0..count).map(scored).collect(),
            point: vec![Lanes::ZERO; count],
        }
    }

    fn roll<I: Isa>(&mut self, isa: I, model: &Model, draw: &mut Draw, redrawn_only: bool) {
        let inputs = &model.inputs;
        kernel!(
            isa,
            for (k, input) in inputs.random.iter().enumerate() {
                if redrawn_only && !input.redrawn {
                    continue;
                }
                let logarithm = input.slot.is_logarithm();
                draw[input.slot] = if self.scored[k] {
                    // The factor is lower triangular, so the coordinates drawn so far are all it needs.
                    self.point[k] = self.stream.normal(isa);
                    let score =
                        inputs.score(isa, k, &inputs.factor, &model.own_columns, &self.point);
                    input.marginal.at_score(isa, &score, logarithm)
                } else {
                    input.marginal.at_uniform(isa, &self.stream.uniform(isa), logarithm)
                };
            }
        )
    }
}

pub(super) struct General<'a> {
    model: &'a Model,
    end: f64,
    kept: Vec<Slot>,
    crack: Crack<'a>,
    dice: Dice,
    born: f64,
    failure_time: Lanes,
    luck: Lanes,
    left: Lanes,
    least_miss: Vec<Lanes>,
}

impl<'a> General<'a> {
    pub fn new(model: &'a Model, end: f64) -> Self {
        let kept = model.inputs.random.iter().filter(|input| !input.redrawn);
        General {
            model,
            end,
            kept: kept.map(|input| input.slot).collect(),
            crack: Crack::new(model),
            dice: Dice::new(model),
            born: 0.0,
            failure_time: Lanes::ZERO,
            luck: Lanes::ZERO,
            left: Lanes::ONE,
            least_miss: vec![Lanes::ONE; model.methods.len()],
        }
    }
}

impl Population for General<'_> {
    fn reseed(&mut self, seed: u64) {
        self.dice.stream = Stream::new(seed);
    }

    fn first_cracks<I: Isa>(&mut self, isa: I) -> Mask {
        let (model, dice) = (self.model, &mut self.dice);
        (self.born, self.crack.history.horizon) = (model.current.span.born, self.end);
        kernel!(isa, {
            let ln_likelihood =
                self.crack.relive(isa, |draw, _, again| dice.roll(isa, model, draw, again));
            self.failure_time = self.crack.history.failure_time(self.born);
            if !model.has_findings {
                return Mask(u64::MAX);
            }
            let uniform = dice.stream.uniform(isa);
            let margin = lanes!(|i| ln_likelihood[i] - isa.ln_finite(uniform[i]));
            Mask::of(|i| margin[i] > 0.0)
        })
    }

    fn kept_width(&self) -> usize {
        self.kept.len()
    }

    #[inline(always)]
    fn keep(&self, lane: usize, rows: &mut Vec<f64>) {
        rows.extend(self.kept.iter().map(|&slot| self.crack.draw[slot][lane]));
    }

    fn later_cracks<I: Isa>(&mut self, isa: I, born: f64, rows: &[f64]) {
        for (lane, row) in rows.chunks(self.kept.len().max(1)).enumerate() {
            self.kept
                .iter()
                .zip(row)
                .for_each(|(&slot, &value)| self.crack.draw[slot][lane] = value);
        }
        self.dice.roll(isa, self.model, &mut self.crack.draw, true);
        (self.born, self.crack.history.horizon) = (born, self.end - born);
        self.crack.grow(isa, born);
        self.failure_time = kernel!(isa, self.crack.history.failure_time(born));
    }

    fn draw_luck<I: Isa>(&mut self, isa: I) {
        (self.luck, self.left) = (self.dice.stream.uniform(isa), Lanes::ONE);
        self.least_miss.fill(Lanes::ONE);
    }

    fn found<I: Isa>(&mut self, isa: I, time: f64, method: usize) -> Mask {
        kernel!(isa, {
            let miss = self.model.leaves(
                isa,
                &self.crack,
                Span { born: self.born, at: time },
                method,
                false,
            );
            let left = &mut self.left;
            if self.model.methods[method].persistent {
                let least = &mut self.least_miss[method];
                set!(left, |i| pick(miss[i] < least[i], left[i] * miss[i] / least[i], left[i]));
                set!(least, |i| min(miss[i], least[i]));
            } else {
                set!(left, |i| left[i] * miss[i]);
            }
            Mask::of(|i| (self.luck[i] > left[i]) & (self.failure_time[i] > time))
        })
    }

    #[inline(always)]
    fn standing(&self, time: f64) -> Mask {
        Mask::of(|i| self.failure_time[i] > time)
    }

    fn failure_time(&self, lane: usize) -> f64 {
        self.failure_time[lane]
    }
}
