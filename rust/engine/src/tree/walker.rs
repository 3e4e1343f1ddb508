//! Computes every link and term of a program for one chunk of points.

use super::line::Line;
use super::program::{Cell, Link, Program, Term, UNSEEN};
use super::watch::Watch;
use super::{Part, Space};
use crate::importance::Mixture;
use crate::model::{Crack, Model};
use crate::random::sobol::Chunk;
use crate::simd::{Isa, Lanes, Math, max, pick};

/// The chances that a crack stands at a step and is repaired there, or is not.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub repaired: Lanes,
    pub left: Lanes,
}

pub(crate) struct Walker<'a> {
    pub(super) model: &'a Model,
    pub(super) program: &'a Program<'a>,
    space: &'a Space,
    mixture: &'a Mixture,
    pilot: bool,
    crack: Crack<'a>,
    watch: Watch<'a>,
    line: Option<Line<'a>>,
    point: Vec<Lanes>,
    /// Likelihood ratio of the point, times the likelihood of the findings as far as it is known before
    /// the pivot is drawn.
    pub weight: Lanes,
    ln_weight: Lanes,
    /// The whole weight, once the pivot is drawn.
    cell_weight: Lanes,
    /// The capacity of the crack that the part is about.
    pub life: Lanes,
    pub(super) outcomes: Vec<Outcome>,
    /// Weighted.
    pub(super) terms: Vec<Lanes>,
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
        let blank = Outcome { repaired: Lanes::ZERO, left: Lanes::ZERO };
        Walker {
            model,
            program,
            space,
            mixture,
            pilot,
            crack: Crack::new(model),
            watch: Watch::new(model, program, pilot),
            line: space.pivot.as_ref().map(|pivot| Line::new(model, program, pivot, pilot)),
            point: vec![Lanes::ZERO; space.dimensions + model.inputs.redrawn()],
            weight: Lanes::ZERO,
            ln_weight: Lanes::ZERO,
            cell_weight: Lanes::ZERO,
            life: Lanes::ZERO,
            outcomes: vec![blank; program.links.len()],
            terms: vec![Lanes::ZERO; program.terms.len()],
            bare_terms: vec![Lanes::ZERO; if pilot { program.terms.len() } else { 0 }],
        }
    }

    pub fn point(&self) -> &[Lanes] {
        &self.point[..self.space.dimensions]
    }

    /// `ln_scale` is taken off the log likelihood, to keep the weights near one.
    pub fn walk<I: Isa>(&mut self, isa: I, chunk: Chunk, ln_scale: f64) {
        let (model, space) = (self.model, self.space);
        kernel!(isa, {
            let ln_ratio = self.mixture.draw(isa, chunk, &mut self.point[..space.dimensions]);
            self.ln_weight = lanes!(|i| ln_ratio[i] - ln_scale);
            self.weigh_past(isa, chunk);
            if self.program.part != Part::First {
                // The pilot climbs by whole lives.
                self.crack.history.horizon =
                    if self.pilot { f64::INFINITY } else { self.program.oldest[0] };
                let basis = (&model.inputs.factor, &model.own_columns);
                model.inputs.fill(isa, &mut self.crack.draw, basis, &self.point, false);
                self.crack.grow_as(isa, &model.current);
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
                    self.crack.grow_as(isa, record);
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
        let fresh = self.point.len() - space.dimensions;
        let past = model.past.len() * model.tries_per_past_crack() * (fresh + 1);
        let (mut number, mut born) = (0, 0.0);
        self.watch.forget();
        kernel!(
            isa,
            for &link in &program.link_order {
                let Link { crack, run } = program.links[link];
                let span = program.last_span(run);
                if crack != number {
                    for k in 0..fresh {
                        let dimension = self.spare_dimension(1 + past + (crack - 1) * fresh + k);
                        self.point[space.dimensions + k] = chunk.normal(isa, dimension);
                    }
                    let basis = (&model.inputs.factor, &space.other);
                    model.inputs.fill(isa, &mut self.crack.draw, basis, &self.point, true);
                }
                if crack != number || (crack > 0 && model.physics.staged && span.born != born) {
                    (number, born) = (crack, span.born);
                    self.crack.history.horizon = program.oldest[crack];
                    self.crack.grow(isa, born);
                    self.watch.forget();
                }
                let standing = self.crack.history.standing(span);
                let (before, after) = self.watch.trace(isa, &self.crack, run);
                let outcome = &mut self.outcomes[link];
                outcome.repaired = lanes!(|i| standing[i] * (before[i] - after[i]));
                outcome.left = lanes!(|i| standing[i] * after[i]);
            }
        )
    }

    fn walk_failures<I: Isa>(&mut self, isa: I, chunk: Chunk) {
        let (model, program, space) = (self.model, self.program, self.space);
        let inputs = &model.inputs;
        let first = program.part == Part::First;
        let factor = space.pivot.as_ref().map_or(&inputs.factor, |pivot| &pivot.factor);
        inputs.fill(isa, &mut self.crack.draw, (factor, &space.failing), &self.point, !first);
        self.crack.history.horizon = f64::INFINITY;
        let position = self.spare_dimension(0);
        if let Some((line, pivot)) = self.line.as_mut().zip(space.pivot.as_ref()) {
            let centre = inputs.score(isa, pivot.input, factor, &space.failing, &self.point);
            line.lay(isa, &mut self.crack, centre, chunk.uniform(isa, position));
            self.life = *self.crack.history.capacity();
            self.cell_weight = self.weight;
        }
        let (mut entered, mut born) = (None, None);
        let mut chance = Lanes::ZERO;
        kernel!(
            isa,
            for &term in &program.term_order {
                let Term { cell, run } = program.terms[term];
                let date = program.latest(cell).born;
                if self.line.is_none()
                    && born.is_none_or(|born| model.physics.staged && born != date)
                {
                    born = Some(date);
                    self.grow_failing(isa, date);
                }
                // The crack's size matters only to inspections, past or planned.
                let sized = run != UNSEEN || (first && model.has_findings);
                let place = sized.then_some(program.runs[run].plateau);
                if entered != Some((cell, place)) {
                    entered = Some((cell, place));
                    chance = self.enter(isa, cell, place);
                }
                if self.pilot {
                    self.bare_terms[term] = match &mut self.line {
                        Some(line) => {
                            let bare = line.chance(isa, &self.crack, cell);
                            lanes!(|i| self.cell_weight[i] * bare[i])
                        }
                        None => chance,
                    };
                }
                self.terms[term] = if run != UNSEEN && chance.any_positive() {
                    let (_, left) = self.watch.trace(isa, &self.crack, run);
                    lanes!(|i| chance[i] * left[i])
                } else {
                    chance
                };
            }
        )
    }

    /// Without a pivot one crack serves every cell.
    fn grow_failing<I: Isa>(&mut self, isa: I, born: f64) {
        if self.program.part == Part::First {
            self.crack.grow_as(isa, &self.model.current);
            self.weight = self.weigh_current(isa);
        } else {
            self.crack.grow(isa, born);
        }
        self.life = *self.crack.history.capacity();
        self.watch.forget();
    }

    fn weigh_current<I: Isa>(&mut self, isa: I) -> Lanes {
        let ln_likelihood = self.crack.weigh(isa, &self.model.current);
        kernel!(isa, lanes!(|i| isa.exp(self.ln_weight[i] + ln_likelihood[i])))
    }

    /// The weighted chance of failing in a cell. With `place`, the crack becomes one that does, drawn
    /// with regard to that sighting's plateau.
    #[inline(always)]
    fn enter<I: Isa>(&mut self, isa: I, cell: Cell, place: Option<Option<usize>>) -> Lanes {
        let Some(line) = &mut self.line else {
            let (history, spans) = (&self.crack.history, &self.program.spans);
            let start = match cell.after {
                Some(span) => history.standing(spans[span]),
                None => Lanes::ONE,
            };
            let end = match cell.within {
                Some(span) => history.standing(spans[span]),
                None => Lanes::ZERO,
            };
            return lanes!(|i| self.weight[i] * start[i] * (1.0 - end[i]));
        };
        let chance = match place {
            Some(plateau) => line.place(isa, &mut self.crack, cell, plateau),
            None => line.chance(isa, &self.crack, cell),
        };
        self.watch.forget();
        if self.program.part == Part::First && self.model.has_findings {
            self.cell_weight = self.weigh_current(isa);
        }
        lanes!(|i| self.cell_weight[i] * chance[i])
    }
}
