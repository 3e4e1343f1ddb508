//! A compiled study, and the cracks of one sample of it.

use crate::error::Error;
use crate::findings::{MissBounds, Record, records};
use crate::growth::{Accuracy, History, Physics, Span};
use crate::inputs::{Columns, Draw, Inputs};
use crate::simd::{Isa, Lanes, pick};
use crate::spec::{Marginal, Measure, Method, Repair, RepairEffect, Slot, Spec};

pub struct Model {
    pub(crate) inputs: Inputs,
    pub(crate) physics: Physics,
    pub(crate) methods: Vec<Method>,
    pub(crate) repair: Repair,
    /// Cracks repaired before now, each with the coordinates of its inputs.
    pub(crate) past: Vec<(Record, Columns)>,
    pub(crate) current: Record,
    pub(crate) own_columns: Columns,
    pub(crate) has_findings: bool,
    pub(crate) unnoticed: bool,
}

impl Model {
    pub fn new(spec: &Spec) -> Result<Self, Error> {
        spec.methods.iter().try_for_each(Method::check)?;
        spec.repair.check()?;
        let inputs = Inputs::new(spec)?;
        let mut past = records(spec)?;
        let current = past.pop().expect("there is always a current crack");
        let columns = |k: usize| inputs.redrawn_columns(inputs.random.len() + k * inputs.redrawn());
        Ok(Model {
            physics: Physics::new(spec, &inputs)?,
            methods: spec.methods.clone(),
            repair: spec.repair.clone(),
            past: past.into_iter().enumerate().map(|(k, record)| (record, columns(k))).collect(),
            current,
            own_columns: inputs.own_columns(),
            unnoticed: spec.unnoticed,
            has_findings: !spec.findings.is_empty(),
            inputs,
        })
    }

    /// Independent normal coordinates of a sample: every random input of the current crack, then the
    /// redrawn ones of each crack repaired before it.
    pub fn dimensions(&self) -> usize {
        self.inputs.random.len() + self.past.len() * self.inputs.redrawn()
    }

    pub fn has_closed_form(&self) -> bool {
        self.physics.has_closed_form()
    }

    /// The relative error that rounding or integration may leave in a probability.
    pub fn numerical_error(&self, accuracy: Accuracy) -> f64 {
        self.physics.numerical_error(accuracy)
    }

    /// The load that has passed by a date, in years of the load on entering service.
    pub fn load_clock(&self, date: f64) -> f64 {
        self.physics.load_clock(date)
    }

    /// One where the detail can still be inspected at the end of a span, else zero.
    #[inline(always)]
    pub(crate) fn in_service(&self, history: &History, span: Span) -> Lanes {
        if self.unnoticed { Lanes::ONE } else { history.survives(span) }
    }

    /// Whether a detail can fail by being weak, however slowly its crack grows.
    pub(crate) fn has_random_resistance(&self) -> bool {
        self.physics.fractures || self.inputs.find(Slot::CriticalCrack).is_some()
    }

    /// The noise of the past cracks' likelihoods multiplies, so the more there are, the more draws each gets.
    pub(crate) fn tries_per_past_crack(&self) -> usize {
        let fewest = if self.has_closed_form() { 8 } else { 2 };
        if self.inputs.redrawn() == 0 { 1 } else { self.past.len().div_ceil(2).clamp(fewest, 8) }
    }

    /// The date of the last finding, or to which the detail is known to have survived.
    pub(crate) fn now(&self) -> f64 {
        self.current.span.at
    }

    /// The size from which a method has every crack repaired that it ever would, and its probability
    /// of a miss there. Cracks below the `threshold` depth are left.
    pub(crate) fn plateau(&self, method: usize, threshold: f64) -> Option<(f64, f64)> {
        let (size, miss) = self.methods[method].plateau()?;
        let plain = self.methods[method].measure == Measure::Depth || threshold == 0.0;
        plain.then_some((size.max(threshold), miss))
    }

    /// Whether no crack follows this repair.
    pub(crate) fn seals(&self, kind: Option<usize>) -> bool {
        match self.repair.effect {
            RepairEffect::Renew => false,
            RepairEffect::Permanent => kind.is_some(),
        }
    }

    /// The distribution of the initial crack after a repair, if that is not the detail's own.
    pub(crate) fn initial_crack_after(&self, kind: Option<usize>) -> Option<&Marginal> {
        self.repair.kinds[kind?].initial_crack.as_ref()
    }
}

/// How a crack came to be.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Origin {
    pub born: f64,
    /// Of the repair that it follows. Absent for the detail's first crack.
    pub kind: Option<usize>,
}

impl Origin {
    pub const FIRST: Origin = Origin { born: 0.0, kind: None };

    pub fn repair(born: f64, kind: usize) -> Self {
        Origin { born, kind: Some(kind) }
    }
}

/// Working space for one crack in each lane.
pub(crate) struct Crack<'a> {
    model: &'a Model,
    pub draw: Draw,
    pub history: History<'a>,
    miss_bounds: Vec<Option<MissBounds>>,
}

impl<'a> Crack<'a> {
    pub fn new(model: &'a Model) -> Self {
        let history = History::new(&model.physics);
        Crack { model, draw: model.inputs.blank(), history, miss_bounds: Vec::new() }
    }

    /// Grows the draw as a crack that no finding has seen.
    pub fn grow<I: Isa>(&mut self, isa: I, origin: Origin) {
        let (model, kind) = (self.model, origin.kind);
        self.miss_bounds.clear();
        self.history.ln_initial = match model.initial_crack_after(kind) {
            _ if model.seals(kind) => Lanes::splat(f64::NEG_INFINITY),
            Some(marginal) => marginal.at_score(isa, &self.draw[Slot::InitialScore], true),
            None => self.draw[Slot::InitialCrack],
        };
        let ln_stress = kind.map_or(0.0, |kind| model.repair.kinds[kind].stress_factor.ln());
        self.history.grow(isa, &self.draw, origin.born, ln_stress);
    }

    /// The probability that an inspection leaves the crack: by a miss, or as it is below the
    /// `threshold` depth.
    #[inline(always)]
    pub fn left_by<I: Isa>(
        &self,
        isa: I,
        method: usize,
        span: Span,
        threshold: f64,
        soft: bool,
    ) -> Lanes {
        let mut miss = self.model.methods[method].miss(isa, &self.history, span, soft);
        if threshold > 0.0 {
            let ln_depth = self.history.size(isa, span, Measure::Depth, true);
            let edge = threshold.ln() - self.history.rounding();
            set!(miss, |i| pick(ln_depth[i] < edge, 1.0, miss[i]));
        }
        match self.miss_bounds.get(method) {
            Some(Some(bounds)) => bounds.miss(&miss),
            _ => miss,
        }
    }

    /// The log likelihood of a record's findings, for a crack grown as that record's.
    pub fn weigh<I: Isa>(&mut self, isa: I, record: &Record) -> Lanes {
        record.ln_likelihood(isa, self.model, &self.history, &mut self.miss_bounds)
    }

    /// Lives through the past cracks and the current one, drawing each by `draw` (whose flag says that
    /// the kept inputs are already there). Returns the log likelihood of all findings.
    #[inline(always)]
    pub fn relive<I: Isa>(
        &mut self,
        isa: I,
        mut draw: impl FnMut(&mut Draw, &Columns, bool),
    ) -> Lanes {
        let model = self.model;
        let past = model.past.iter().map(|(record, columns)| (record, columns));
        let mut sum = Lanes::ZERO;
        for (k, (record, columns)) in past.chain([(&model.current, &model.own_columns)]).enumerate()
        {
            draw(&mut self.draw, columns, k > 0);
            self.grow(isa, record.origin());
            if model.has_findings {
                sum.add(&self.weigh(isa, record));
            }
        }
        sum
    }

    /// [`Crack::relive`] at a point of the model's coordinates.
    pub fn relive_at<I: Isa>(&mut self, isa: I, point: &[Lanes]) -> Lanes {
        let inputs = &self.model.inputs;
        kernel!(
            isa,
            self.relive(isa, |draw, columns, redrawn_only| {
                inputs.fill(isa, draw, (&inputs.factor, columns), point, redrawn_only)
            })
        )
    }
}
