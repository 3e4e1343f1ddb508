//! A compiled study, and the cracks of one sample of it.

use crate::detection::ROUNDING;
use crate::error::Error;
use crate::findings::{Confined, Record, records};
use crate::growth::{History, Physics, Span};
use crate::inputs::{Columns, Draw, Inputs};
use crate::simd::{Isa, Lanes, pick};
use crate::spec::{Measure, Method, Slot, Spec};

pub struct Model {
    pub(crate) inputs: Inputs,
    pub(crate) physics: Physics,
    pub(crate) methods: Vec<Method>,
    pub(crate) permanent_repair: bool,
    /// Cracks repaired before now, each with the coordinates of its inputs.
    pub(crate) past: Vec<(Record, Columns)>,
    pub(crate) current: Record,
    pub(crate) own_columns: Columns,
    pub(crate) has_findings: bool,
    pub(crate) repair_threshold: f64,
}

impl Model {
    pub fn new(spec: &Spec) -> Result<Self, Error> {
        spec.methods.iter().try_for_each(Method::check)?;
        let inputs = Inputs::new(spec)?;
        let mut past = records(spec)?;
        let current = past.pop().expect("there is always a current crack");
        let columns = |k: usize| inputs.redrawn_columns(inputs.random.len() + k * inputs.redrawn());
        Ok(Model {
            physics: Physics::new(spec, &inputs, current.span.at)?,
            methods: spec.methods.clone(),
            permanent_repair: spec.permanent_repair,
            past: past.into_iter().enumerate().map(|(k, record)| (record, columns(k))).collect(),
            current,
            own_columns: inputs.own_columns(),
            has_findings: !spec.findings.is_empty(),
            repair_threshold: spec.repair_threshold,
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

    /// Whether a detail can fail by being weak, however slowly its crack grows.
    pub(crate) fn has_random_resistance(&self) -> bool {
        self.physics.fractures || self.inputs.find(Slot::CriticalCrack).is_some()
    }

    /// The noise of the past cracks' likelihoods multiplies, so the more there are, the more draws each gets.
    pub(crate) fn tries_per_past_crack(&self) -> usize {
        let fewest = if self.has_closed_form() { 8 } else { 2 };
        if self.inputs.redrawn() == 0 { 1 } else { self.past.len().div_ceil(2).clamp(fewest, 8) }
    }

    /// The date of the last finding.
    pub(crate) fn now(&self) -> f64 {
        self.current.span.at
    }

    /// The size from which a method repairs every crack that it ever would, and its chance of a miss
    /// there.
    pub(crate) fn plateau(&self, method: usize) -> Option<(f64, f64)> {
        let (size, miss) = self.methods[method].plateau()?;
        let plain = self.methods[method].measure == Measure::Depth || self.repair_threshold == 0.0;
        plain.then_some((size.max(self.repair_threshold), miss))
    }

    /// The chance that an inspection leaves a crack unrepaired.
    #[inline(always)]
    pub(crate) fn leaves<I: Isa>(
        &self,
        isa: I,
        crack: &Crack,
        span: Span,
        method: usize,
        soft: bool,
    ) -> Lanes {
        let (way, history) = (&self.methods[method], &crack.history);
        let mut miss = history.size(isa, span, way.measure, way.reads_logarithm());
        way.miss(isa, &mut miss, soft);
        if self.repair_threshold > 0.0 {
            let ln_depth = history.size(isa, span, Measure::Depth, true);
            let edge = self.repair_threshold.ln() - ROUNDING;
            set!(miss, |i| pick(ln_depth[i] < edge, 1.0, miss[i]));
        }
        match crack.confined.get(method) {
            Some(Some(confined)) => confined.miss(isa, &miss),
            _ => miss,
        }
    }
}

/// Working space for one crack in each lane.
pub(crate) struct Crack<'a> {
    model: &'a Model,
    pub draw: Draw,
    pub history: History<'a>,
    confined: Vec<Option<Confined>>,
}

impl<'a> Crack<'a> {
    pub fn new(model: &'a Model) -> Self {
        let history = History::new(&model.physics);
        Crack { model, draw: model.inputs.blank(), history, confined: Vec::new() }
    }

    /// Grows the draw as a crack that no finding has seen.
    pub fn grow<I: Isa>(&mut self, isa: I, born: f64) {
        self.confined.clear();
        self.history.grow(isa, &self.draw, born);
    }

    pub fn grow_as<I: Isa>(&mut self, isa: I, record: &Record) {
        if !record.sealed {
            return self.grow(isa, record.span.born);
        }
        let none = Lanes::splat(f64::NEG_INFINITY);
        let drawn = std::mem::replace(&mut self.draw[Slot::InitialCrack], none);
        self.grow(isa, record.span.born);
        self.draw[Slot::InitialCrack] = drawn;
    }

    pub fn weigh<I: Isa>(&mut self, isa: I, record: &Record) -> Lanes {
        record.ln_likelihood(isa, &self.model.methods, &self.history, &mut self.confined)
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
            self.grow_as(isa, record);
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
