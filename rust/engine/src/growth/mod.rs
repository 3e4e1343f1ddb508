//! Crack growth. The event tree sees only a [`History`]: when a crack fails, and its size until then.

mod bank;
mod calendar;
mod closed;
mod curve;
mod field;
mod history;
mod measured;
mod rate;
mod runge_kutta;
mod scheme;
mod shape;
mod spectrum;
mod surface;

pub use bank::Bank;
pub(crate) use calendar::Span;
pub(crate) use history::History;
pub use scheme::Accuracy;

use crate::error::Error;
use crate::inputs::Inputs;
use crate::spec::{Measure, Period, Slot, Spec, Spectrum};
use calendar::Calendar;
use rate::Law;
use shape::Shape;

/// Of a probability under a closed form, from the fits of exp, ln and the normal distribution.
const ROUNDING_ERROR: f64 = 1e-6;

/// The deterministic part of crack growth.
pub(crate) struct Physics {
    shape: Shape,
    law: Law,
    calendar: Calendar,
    /// The growth rate is a single power of the stress.
    pub power_of_stress: bool,
    pub fractures: bool,
    /// Changes of stress alter the curve and not just its time scale, so it depends on the date of
    /// birth.
    pub staged: bool,
    /// The rate has jumps or kinks, where a stress range crosses the threshold or a knee.
    rough: bool,
    /// The least that any run of this model gets, unless it asks for [`Accuracy::Coarse`].
    accuracy: Accuracy,
    measures_length: bool,
    fixed_exponent: Option<f64>,
    fixed_ln_critical: Option<f64>,
}

impl Physics {
    pub fn new(spec: &Spec, inputs: &Inputs) -> Result<Self, Error> {
        let (law, calendar) = (Law::new(spec, inputs)?, Calendar::new(spec)?);
        let power_of_stress = law.single_power().is_some();
        let stress_changes = calendar.segments.iter().any(|s| s.period.stress_factor != 1.0);
        Ok(Physics {
            shape: Shape::new(&spec.geometry)?,
            law,
            calendar,
            power_of_stress,
            fractures: inputs.fixed(Slot::Toughness) != Some(f64::INFINITY),
            staged: !power_of_stress && stress_changes,
            rough: !power_of_stress && !matches!(spec.spectrum, Spectrum::Weibull { .. }),
            accuracy: if spec.fine { Accuracy::Fine } else { Accuracy::Standard },
            measures_length: spec.methods.iter().any(|method| method.measure == Measure::Length),
            fixed_exponent: inputs.fixed(Slot::M),
            fixed_ln_critical: inputs.fixed(Slot::CriticalCrack),
        })
    }

    pub fn has_closed_form(&self) -> bool {
        self.power_of_stress && !self.fractures && matches!(self.shape, Shape::PowerLaw { .. })
    }

    /// With a fixed exponent m and a steady load, a closed form is `da/dt = k * a^(1 - p)` where ln k is
    /// a constant plus ln C, ln cycles, and m times the logarithms of the stress and of Y's factors.
    /// Gives that constant, m and p.
    pub fn power_law(&self) -> Option<(f64, f64, f64)> {
        let steady = self.calendar.is_uniform() && self.calendar.traffic_is_steady();
        let m = self.fixed_exponent.filter(|_| self.has_closed_form() && steady)?;
        let (constant, power) = closed::Closed::new(self).constants(self, m);
        Some((constant, m, power))
    }

    pub fn has_length(&self) -> bool {
        matches!(self.shape, Shape::Surface(_))
    }

    /// The inputs that multiply the growth rate when they are all scaled alike.
    pub fn coefficients(&self) -> &'static [Slot] {
        self.law.coefficients()
    }

    /// The dates on which the load or the drift changes abruptly.
    pub fn changes_of_load(&self) -> impl Iterator<Item = f64> {
        self.calendar.starts[1..].iter().copied()
    }

    /// The exposure up to a date, with stress to the power m, or to a typical one if m is not fixed.
    pub fn load_clock(&self, date: f64) -> f64 {
        let m = self.fixed_exponent.filter(|_| self.power_of_stress).unwrap_or(3.0);
        let span = self.calendar.clock_span(Span { born: 0.0, at: date });
        let severity = |period: Period| period.cycles_factor * period.stress_factor.powf(m);
        self.calendar.segments.iter().map(|s| severity(s.period) * s.overlap(span)).sum()
    }

    /// Cracks born from this date on all grow alike.
    pub fn steady_from(&self) -> f64 {
        let last = self.changes_of_load().last().unwrap_or(0.0);
        if self.calendar.traffic_is_steady() { last } else { f64::INFINITY }
    }

    /// The relative error that rounding or integration may leave in a probability.
    pub fn numerical_error(&self, accuracy: Accuracy) -> f64 {
        if self.has_closed_form() {
            ROUNDING_ERROR
        } else {
            scheme::Scheme::new(self, self.at(accuracy)).error
        }
    }

    fn at(&self, accuracy: Accuracy) -> Accuracy {
        if accuracy == Accuracy::Standard { self.accuracy } else { accuracy }
    }

    /// Rough nanoseconds to grow one crack, for sizing tasks and runs.
    pub fn cost(&self) -> usize {
        let stages = if self.staged { self.calendar.segments.len() } else { 1 };
        let curve = if self.has_length() { 1200 } else { 300 } * if self.rough { 3 } else { 1 };
        if self.has_closed_form() { 5 } else { stages * (curve + 30 * self.shape.knots().len()) }
    }

    /// Rough nanoseconds to look up its size, beyond what a closed form takes.
    pub fn size_cost(&self) -> usize {
        if self.has_closed_form() { 0 } else { 4 }
    }
}
