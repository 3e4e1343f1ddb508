//! Computes every link and term of a program for one chunk of points.

use super::line::Line;
use super::no_detection::NoDetection;
use super::program::{Cell, Link, NO_MISSES, Program, Term};
use super::{Part, Space};
use crate::growth::{Accuracy, Bank};
use crate::importance::Mixture;
use crate::model::{Crack, Model, Origin};
use crate::random::sobol::Chunk;
use crate::simd::{Isa, Lanes, Math, max, pick};
use crate::spec::Measure;

pub(crate) struct Walker<'a> {
    pub(super) model: &'a Model,
    pub(super) program: &'a Program<'a>,
    space: &'a Space,
    mixture: &'a Mixture,
    pilot: bool,
    crack: Crack<'a>,
    no_detection: NoDetection<'a>,
    line: Option<Line<'a>>,
    point: Vec<Lanes>,
    /// Likelihood ratio of the point, times the likelihood of the findings as far as it is known before
    /// the crack is placed on its line.
    pub weight: Lanes,
    ln_weight: Lanes,
    /// The whole weight, once the crack is placed on its line.
    cell_weight: Lanes,
    /// The capacity of the crack that the part is about.
    pub life: Lanes,
    /// By link: the probability that the crack survives to the step and is left there, and by link and
    /// kind, that it is repaired.
    pub(super) left: Vec<Lanes>,
    repaired: Vec<Lanes>,
    /// Weighted.
    pub(super) terms: Vec<Lanes>,
    /// Over the lanes, for the present crack.
    pub(super) term_sums: Vec<f64>,
    /// The terms as if nothing were ever found. Kept for the pilot only.
    pub(super) bare_terms: Vec<Lanes>,
}

impl<'a> Walker<'a> {
    pub fn new(
        model: &'a Model,
        program: &'a Program,
        space: &'a Space,
        mixture: &'a Mixture,
        pilot: bool,
    ) -> Self {
        Walker {
            model,
            program,
            space,
            mixture,
            pilot,
            crack: Crack::new(model),
            no_detection: NoDetection::new(model, program, pilot),
            line: space
                .direction
                .as_ref()
                .map(|direction| Line::new(model, program, direction, pilot)),
            point: vec![Lanes::ZERO; space.dimensions + model.inputs.redrawn()],
            weight: Lanes::ZERO,
            ln_weight: Lanes::ZERO,
            cell_weight: Lanes::ZERO,
            life: Lanes::ZERO,
            left: vec![Lanes::ZERO; program.links.len()],
            repaired: vec![Lanes::ZERO; program.links.len() * program.request.kinds],
            term_sums: vec![0.0; program.terms.len()],
            terms: vec![Lanes::ZERO; program.terms.len()],
            bare_terms: vec![Lanes::ZERO; if pilot { program.terms.len() } else { 0 }],
        }
    }

    pub fn grow_with(&mut self, accuracy: Accuracy, bank: Option<&'a Bank>) {
        (self.crack.history.accuracy, self.crack.history.bank) = (accuracy, bank);
    }

    /// By kind.
    #[inline(always)]
    pub(super) fn repaired(&self, link: usize) -> &[Lanes] {
        let kinds = self.program.request.kinds;
        &self.repaired[link * kinds..][..kinds]
    }

    pub fn point(&self) -> &[Lanes] {
        &self.point[..self.space.dimensions]
    }

    /// `ln_scale` is taken off the log likelihood, to keep the weights near one.
    /// The first coordinates are held at `given`.
    pub fn walk<I: Isa>(&mut self, isa: I, chunk: Chunk, given: &[f64], ln_scale: f64) {
        let (model, space) = (self.model, self.space);
        kernel!(isa, {
            let ln_ratio =
                self.mixture.draw(isa, chunk, given, &mut self.point[..space.dimensions]);
            self.ln_weight = lanes!(|i| ln_ratio[i] - ln_scale);
            self.weigh_past(isa, chunk);
            if self.program.part != Part::PresentCrack {
                // The pilot climbs by whole lives.
                self.crack.history.horizon =
                    if self.pilot { f64::INFINITY } else { self.program.oldest[0] };
                let basis = (&model.inputs.factor, &model.own_columns);
                model.inputs.fill(isa, &mut self.crack.draw, basis, &self.point, false);
                self.crack.grow(isa, model.current.origin());
                self.ln_weight.add(&self.crack.weigh(isa, &model.current));
                self.life = *self.crack.history.capacity();
                self.walk_chain(isa, chunk);
            }
            self.weight = lanes!(|i| isa.exp(self.ln_weight[i]));
        });
        if !self.terms.is_empty() {
            self.walk_failures(isa, chunk);
        }
    }

    /// Sobol' dimension 0 picks the component, and the space's follow; then the position in a cell, the past
    /// cracks, and the chain's.
    fn spare_dimension(&self, k: usize) -> usize {
        1 + self.space.dimensions + k
    }

    /// Multiplies in each past crack's likelihood, averaged over its redrawn inputs.
    fn weigh_past<I: Isa>(&mut self, isa: I, chunk: Chunk) {
        let (model, space, tries) = (self.model, self.space, self.model.tries_per_past_crack());
        let mut dimension = self.spare_dimension(1);
        self.crack.history.horizon = model.now();
        kernel!(
            isa,
            for ((record, _), proposal) in model.past.iter().zip(&space.past) {
                let (mut top, mut sum) = (Lanes::splat(f64::MIN), Lanes::ZERO);
                for _ in 0..tries {
                    let (kept, fresh) = self.point.split_at_mut(space.dimensions);
                    let mut ln_term =
                        proposal.draw(isa, (chunk, dimension), (kept, &space.other), fresh);
                    dimension += fresh.len() + 1;
                    let basis = (&model.inputs.factor, &space.other);
                    model.inputs.fill(isa, &mut self.crack.draw, basis, &self.point, false);
                    self.crack.grow(isa, record.origin());
                    ln_term.add(&self.crack.weigh(isa, record));
                    // Summed relative to the largest term, which may itself be far below any float.
                    let smaller = lanes!(|i| isa.exp(-(ln_term[i] - top[i]).abs()));
                    set!(sum, |i| pick(
                        ln_term[i] > top[i],
                        sum[i] * smaller[i] + 1.0,
                        sum[i] + smaller[i]
                    ));
                    set!(top, |i| max(ln_term[i], top[i]));
                }
                set!(self.ln_weight, |i| self.ln_weight[i]
                    + top[i]
                    + isa.ln(sum[i] / tries as f64));
            }
        )
    }

    fn walk_chain<I: Isa>(&mut self, isa: I, chunk: Chunk) {
        let (model, program, space) = (self.model, self.program, self.space);
        let (fresh, kinds) = (self.point.len() - space.dimensions, program.request.kinds);
        let past = model.past.len() * model.tries_per_past_crack() * (fresh + 1);
        let mut grown = (0, model.current.kind, 0.0);
        self.no_detection.forget();
        kernel!(
            isa,
            for &link in &program.link_order {
                let Link { crack, kind, misses } = program.links[link];
                let span = program.last_span(misses);
                if crack != grown.0 {
                    for k in 0..fresh {
                        let dimension = self.spare_dimension(1 + past + (crack - 1) * fresh + k);
                        self.point[space.dimensions + k] = chunk.normal(isa, dimension);
                    }
                    let basis = (&model.inputs.factor, &space.other);
                    model.inputs.fill(isa, &mut self.crack.draw, basis, &self.point, true);
                }
                let born = if crack > 0 && model.physics.staged { span.born } else { 0.0 };
                if grown != (crack, kind, born) {
                    grown = (crack, kind, born);
                    self.crack.history.horizon = program.oldest[crack];
                    self.crack.grow(isa, Origin { born, kind });
                    self.no_detection.forget();
                }
                let survives = model.in_service(&self.crack.history, span);
                let (before, after) = self.no_detection.trace(isa, &self.crack, misses);
                set!(self.left[link], |i| survives[i] * after[i]);
                let repaired = &mut self.repaired[link * kinds..][..kinds];
                set!(repaired[0], |i| survives[i] * (before[i] - after[i]));
                if kinds > 1 {
                    let depth = self.crack.history.size(isa, span, Measure::Depth, false);
                    let all = repaired[0];
                    for (kind, repaired) in repaired.iter_mut().enumerate() {
                        let gets = model.repair.gets(kind, &depth);
                        set!(repaired, |i| all[i] * gets[i]);
                    }
                }
            }
        )
    }

    fn walk_failures<I: Isa>(&mut self, isa: I, chunk: Chunk) {
        let (model, program, space) = (self.model, self.program, self.space);
        let (inputs, present) = (&model.inputs, program.part == Part::PresentCrack);
        let factor = space.direction.as_ref().map_or(&inputs.factor, |direction| &direction.factor);
        inputs.fill(isa, &mut self.crack.draw, (factor, &space.failing), &self.point, !present);
        self.crack.history.horizon = f64::INFINITY;
        let on_line = space.direction.as_ref().map(|direction| {
            let centre = inputs.score(isa, direction.input, factor, &space.failing, &self.point);
            (centre, chunk.uniform(isa, self.spare_dimension(0)))
        });
        let inspected = present && model.current.was_inspected();
        let (mut entered, mut grown, mut probability) = (None, None, Lanes::ZERO);
        self.cell_weight = self.weight;
        kernel!(
            isa,
            for &term in &program.term_order {
                let Term { kind, cell, host, misses } = program.terms[term];
                let born = if model.physics.staged { program.latest(cell).born } else { 0.0 };
                if grown != Some((kind, born)) {
                    (grown, entered) = (Some((kind, born)), None);
                    let origin = match present {
                        true => model.current.origin(),
                        false => Origin { born, kind },
                    };
                    match self.line.as_mut().zip(on_line.as_ref()) {
                        Some((line, (centre, position))) => {
                            line.lay(isa, &mut self.crack, origin, centre, position)
                        }
                        None => self.grow_failing(isa, origin),
                    }
                    self.life = *self.crack.history.capacity();
                }
                // The crack's size matters only to inspections, past or planned.
                let sized = misses != NO_MISSES || inspected;
                let place = sized.then_some(program.sequences[misses].plateau);
                let host = if sized && self.line.is_some() { host } else { cell };
                if entered != Some((host, place)) {
                    entered = Some((host, place));
                    probability = self.enter(isa, host, place, inspected);
                }
                if self.pilot {
                    self.bare_terms[term] = match &mut self.line {
                        Some(line) => {
                            let bare = line.probability(isa, &self.crack, cell);
                            lanes!(|i| self.cell_weight[i] * bare[i])
                        }
                        None => probability,
                    };
                }
                if misses != NO_MISSES && probability.any_positive() {
                    let (_, left) = self.no_detection.trace(isa, &self.crack, misses);
                    set!(self.terms[term], |i| probability[i] * left[i]);
                } else {
                    self.terms[term] = probability;
                }
                if host != cell {
                    // The host's own edges are left out, lest rounding put the crack outside them.
                    let after = cell.after.filter(|_| cell.after != host.after);
                    let within = cell.within.filter(|_| cell.within != host.within);
                    let inside = self.fails_in(Cell { after, within });
                    set!(self.terms[term], |i| self.terms[term][i] * inside[i]);
                }
                if present {
                    self.term_sums[term] = self.terms[term].sum();
                }
            }
        )
    }

    /// Without line sampling one crack serves every cell.
    fn grow_failing<I: Isa>(&mut self, isa: I, origin: Origin) {
        self.crack.grow(isa, origin);
        if self.program.part == Part::PresentCrack {
            self.weight = self.weigh_current(isa);
        }
        self.no_detection.forget();
    }

    fn weigh_current<I: Isa>(&mut self, isa: I) -> Lanes {
        let ln_likelihood = self.crack.weigh(isa, &self.model.current);
        kernel!(isa, lanes!(|i| isa.exp(self.ln_weight[i] + ln_likelihood[i])))
    }

    /// One where the crack fails in the cell, else zero.
    #[inline(always)]
    fn fails_in(&self, cell: Cell) -> Lanes {
        let (history, spans) = (&self.crack.history, &self.program.spans);
        let start = match cell.after {
            Some(span) => history.survives(spans[span]),
            None => Lanes::ONE,
        };
        let end = match cell.within {
            Some(span) => history.survives(spans[span]),
            None => Lanes::ZERO,
        };
        lanes!(|i| start[i] * (1.0 - end[i]))
    }

    /// The weighted probability of failing in a cell. With `place`, the crack becomes one that does,
    /// drawn with regard to that inspection's plateau, and is weighed if it has been `inspected`.
    #[inline(always)]
    fn enter<I: Isa>(
        &mut self,
        isa: I,
        cell: Cell,
        place: Option<Option<usize>>,
        inspected: bool,
    ) -> Lanes {
        let Some(line) = &mut self.line else {
            let inside = self.fails_in(cell);
            return lanes!(|i| self.weight[i] * inside[i]);
        };
        let probability = match place {
            Some(plateau) => line.place(isa, &mut self.crack, cell, plateau),
            None => line.probability(isa, &self.crack, cell),
        };
        self.no_detection.forget();
        if inspected {
            self.cell_weight = self.weigh_current(isa);
        }
        lanes!(|i| self.cell_weight[i] * probability[i])
    }
}
