//! Crack growth. The event tree sees only a [`History`]: when a crack fails, and its size until then.

mod closed;
mod curve;
mod history;
mod rate;
mod shape;
mod spectrum;
mod surface;

pub(crate) use history::{History, Span};

use crate::error::{Error, require};
use crate::inputs::Inputs;
use crate::simd::{Baseline, Lanes};
use crate::spec::{Period, Slot, Spec, Spectrum};
use shape::Shape;
use spectrum::Moments;

/// A stretch of the calendar with one severity.
#[derive(Clone, Copy)]
struct Segment {
    period: Period,
    end: f64,
    /// It follows the last finding, and the growth rate may drift.
    drifts: bool,
}

impl Segment {
    fn overlap(&self, span: Span) -> f64 {
        (span.at.min(self.end) - span.born.max(self.period.start)).max(0.0)
    }
}

/// The deterministic part of crack growth.
pub(crate) struct Physics {
    shape: Shape,
    moments: Option<Moments>,
    segments: Vec<Segment>,
    two_stage: bool,
    metres: bool,
    /// The growth rate is a single power of the stress.
    pub power_of_stress: bool,
    pub fractures: bool,
    /// Changes of stress alter the curve and not just its pace, so it depends on the date of birth.
    pub staged: bool,
    /// The rate jumps as ranges cross the threshold.
    jumps: bool,
    fine: bool,
    fixed_exponent: Option<f64>,
    fixed_ln_critical: Option<f64>,
}

impl Physics {
    pub fn new(spec: &Spec, inputs: &Inputs, now: f64) -> Result<Self, Error> {
        let threshold = inputs.fixed(Slot::Threshold) != Some(f64::NEG_INFINITY);
        let power_of_stress = !spec.two_stage && !threshold;
        let segments = segments(&spec.periods, inputs.find(Slot::Drift).map(|_| now))?;
        let mut exponents = exponent_grid(inputs, Slot::M, power_of_stress);
        if spec.two_stage {
            exponents.extend(exponent_grid(inputs, Slot::M2, false));
        }
        Ok(Physics {
            shape: Shape::new(&spec.geometry)?,
            moments: Moments::new(&spec.spectrum, exponents, !power_of_stress)?,
            two_stage: spec.two_stage,
            metres: spec.metres,
            power_of_stress,
            fractures: inputs.fixed(Slot::Toughness) != Some(f64::INFINITY),
            staged: !power_of_stress && segments.iter().any(|s| s.period.stress_factor != 1.0),
            jumps: threshold && !matches!(spec.spectrum, Spectrum::Weibull { .. }),
            fine: spec.fine,
            fixed_exponent: inputs.fixed(Slot::M),
            fixed_ln_critical: inputs.fixed(Slot::CriticalCrack),
            segments,
        })
    }

    pub fn has_closed_form(&self) -> bool {
        self.power_of_stress && !self.fractures && matches!(self.shape, Shape::PowerLaw { .. })
    }

    /// With a fixed exponent m and a steady load, a closed form is `da/dt = k * a^(1 - p)` where ln k is
    /// a constant plus ln C, ln cycles, and m times the logarithms of the stress and of Y's factors.
    /// Gives that constant, m and p.
    pub fn power_law(&self) -> Option<(f64, f64, f64)> {
        let m = self.fixed_exponent.filter(|_| self.has_closed_form() && self.is_uniform())?;
        let (constant, power) = closed::Closed::new(self).constants(self, m);
        Some((constant, m, power))
    }

    pub fn has_length(&self) -> bool {
        matches!(self.shape, Shape::Surface(_))
    }

    pub fn has_two_stages(&self) -> bool {
        self.two_stage
    }

    /// Cracks born from this date on all grow alike.
    pub fn steady_from(&self) -> f64 {
        self.segments[self.segments.len() - 1].period.start
    }

    fn is_uniform(&self) -> bool {
        let Segment { period, drifts, .. } = self.segments[0];
        self.segments.len() == 1
            && !drifts
            && period.stress_factor == 1.0
            && period.cycles_factor == 1.0
    }

    /// Rough nanoseconds a sample to grow one crack, for sizing tasks.
    pub fn cost(&self) -> usize {
        let stages = if self.staged { self.segments.len() } else { 1 };
        let sides = if self.has_length() { 4000 } else { 1000 };
        if self.has_closed_form() { 5 } else { stages * (sides + 40 * self.shape.knots().len()) }
    }
}

fn segments(periods: &[Period], drift_from: Option<f64>) -> Result<Vec<Segment>, Error> {
    require(periods.is_sorted_by_key(|period| period.start), "periods must be in order")?;
    let mut starts: Vec<f64> =
        periods.iter().map(|p| p.start).chain([0.0]).chain(drift_from).collect();
    starts.sort_by(f64::total_cmp);
    starts.dedup();
    let calm = Period { start: 0.0, stress_factor: 1.0, cycles_factor: 1.0 };
    let segment = |(k, &start): (usize, &f64)| Segment {
        period: Period { start, ..*periods.iter().rfind(|p| p.start <= start).unwrap_or(&calm) },
        end: starts.get(k + 1).copied().unwrap_or(f64::INFINITY),
        drifts: drift_from.is_some_and(|from| start >= from),
    };
    Ok(starts.iter().enumerate().map(segment).collect())
}

/// The exponents at which the spectrum's moments are tabulated.
fn exponent_grid(inputs: &Inputs, slot: Slot, fine: bool) -> Vec<f64> {
    let Some(input) = inputs.find(slot) else {
        return inputs.fixed(slot).into_iter().collect();
    };
    let at = |z: f64| inputs.random[input].marginal.at_score(Baseline, &Lanes::splat(z), false)[0];
    let (low, high) = (at(-8.0).max(0.0), at(8.0).clamp(0.0, 60.0));
    let steps = if fine { 2048 } else { 96 };
    (0..=steps).map(|k| low + (high - low) * f64::from(k) / f64::from(steps)).collect()
}
