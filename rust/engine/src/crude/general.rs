//! Cracks of any model, in double precision. Findings are honoured by rejection.

use super::Population;
use crate::detection::miss_again;
use crate::growth::Span;
use crate::inputs::Draw;
use crate::model::{Crack, Model, Origin};
use crate::random::stream::Stream;
use crate::simd::{Isa, Lanes, Mask, Math};
use crate::spec::{Measure, Slot};

/// Draws the inputs from a pseudo-random stream.
struct Generator {
    stream: Stream,
    /// Inputs that are correlated or shifted, or have no quicker way, go through a normal score.
    scored: Vec<bool>,
    point: Vec<Lanes>,
}

impl Generator {
    fn new(model: &Model) -> Self {
        let (inputs, count) = (&model.inputs, model.inputs.random.len());
        let linked =
            |a: usize| (0..count).any(|b| a != b && inputs.factor[(a.max(b), a.min(b))] != 0.0);
        let scored = |k: usize| {
            linked(k)
                || inputs.random[k].shift != 0.0
                || (inputs.random[k].slot == Slot::InitialCrack && !model.repair.is_plain())
                || !inputs.random[k].marginal.prefers_uniform()
        };
        Generator {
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
                    if input.slot == Slot::InitialCrack {
                        draw[Slot::InitialScore] = score;
                    }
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
    generator: Generator,
    born: f64,
    failure_time: Lanes,
    uniform: Lanes,
    left: Lanes,
    least_miss: Vec<Lanes>,
}

impl<'a> General<'a> {
    pub fn new(model: &'a Model, end: f64) -> Self {
        let kept = model.inputs.random.iter().filter(|input| !input.redrawn);
        let mut kept: Vec<Slot> = kept.map(|input| input.slot).collect();
        kept.extend(kept.contains(&Slot::InitialCrack).then_some(Slot::InitialScore));
        General {
            model,
            end,
            kept,
            crack: Crack::new(model),
            generator: Generator::new(model),
            born: 0.0,
            failure_time: Lanes::ZERO,
            uniform: Lanes::ZERO,
            left: Lanes::ONE,
            least_miss: vec![Lanes::ONE; model.methods.len()],
        }
    }
}

impl Population for General<'_> {
    fn reseed(&mut self, seed: u64) {
        self.generator.stream = Stream::new(seed);
    }

    fn first_cracks<I: Isa>(&mut self, isa: I) -> Mask {
        let (model, generator) = (self.model, &mut self.generator);
        (self.born, self.crack.history.horizon) = (model.current.span.born, self.end);
        kernel!(isa, {
            let ln_likelihood =
                self.crack.relive(isa, |draw, _, again| generator.roll(isa, model, draw, again));
            self.failure_time = self.crack.history.failure_time(isa, self.born);
            if !model.has_findings {
                return Mask(u64::MAX);
            }
            let uniform = generator.stream.uniform(isa);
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

    fn later_cracks<I: Isa>(&mut self, isa: I, born: f64, kind: usize, rows: &[f64]) {
        for (lane, row) in rows.chunks(self.kept.len().max(1)).enumerate() {
            self.kept
                .iter()
                .zip(row)
                .for_each(|(&slot, &value)| self.crack.draw[slot][lane] = value);
        }
        self.generator.roll(isa, self.model, &mut self.crack.draw, true);
        (self.born, self.crack.history.horizon) = (born, self.end - born);
        self.crack.grow(isa, Origin::repair(born, kind));
        self.failure_time = self.crack.history.failure_time(isa, born);
    }

    fn draw_uniform<I: Isa>(&mut self, isa: I) {
        (self.uniform, self.left) = (self.generator.stream.uniform(isa), Lanes::ONE);
        self.least_miss.fill(Lanes::ONE);
    }

    fn found<I: Isa>(&mut self, isa: I, time: f64, method: usize) -> Mask {
        kernel!(isa, {
            let (span, threshold) =
                (Span { born: self.born, at: time }, self.model.repair.threshold);
            let miss = self.crack.left_by(isa, method, span, threshold, false);
            let left = &mut self.left;
            if self.model.methods[method].persistent {
                miss_again(left, &mut self.least_miss[method], &miss);
            } else {
                set!(left, |i| left[i] * miss[i]);
            }
            Mask::of(|i| (self.uniform[i] > left[i]) & (self.failure_time[i] > time))
        })
    }

    fn gets<I: Isa>(&self, isa: I, time: f64, kind: usize) -> Mask {
        let span = Span { born: self.born, at: time };
        let depth = self.crack.history.size(isa, span, Measure::Depth, false);
        let gets = self.model.repair.gets(kind, &depth);
        Mask::of(|i| gets[i] > 0.0)
    }

    #[inline(always)]
    fn surviving(&self, time: f64) -> Mask {
        Mask::of(|i| self.failure_time[i] > time)
    }

    fn failure_time(&self, lane: usize) -> f64 {
        self.failure_time[lane]
    }
}
