//! A crack history: when it fails, and its size at any date until then.
//!
//! Calendar time becomes exposure, in years at the base severity, and the crack fails once its
//! exposure reaches its capacity. Cycle counts, drift, and stress under Paris' law only rescale
//! exposure, so one curve serves every date of birth.

use std::f64::consts::LN_2;

use super::calendar::Segment;
use super::closed::Closed;
use super::curve::Curve;
use super::runge_kutta::Field;
use super::{Accuracy, Physics, Span};
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, max, min, pick};
use crate::spec::{Measure, Slot};

pub(crate) struct History<'a> {
    physics: &'a Physics,
    closed: Option<Box<Closed>>,
    /// Depth and half length: for each segment if the physics is staged, else once in all.
    curves: Vec<[Curve; 2]>,
    /// How many of the two are kept.
    axes: usize,
    /// Exposure per year of the clock in each segment; empty where that is always one.
    severity: Vec<Lanes>,
    capacity: Lanes,
    ln_peak_aspect: Lanes,
    /// A factor on all exposure, by which one history stands for a whole line of draws.
    speed: Option<Lanes>,
    /// Minus infinity where there is no crack.
    pub ln_initial: Lanes,
    /// The greatest age that will be asked about. Cracks that outlast it may seem never to fail.
    pub horizon: f64,
    pub accuracy: Accuracy,
}

impl<'a> History<'a> {
    pub fn new(physics: &'a Physics) -> Self {
        let count = physics.calendar.segments.len();
        let rescaled = !physics.staged && !physics.calendar.is_uniform();
        History {
            physics,
            closed: physics.has_closed_form().then(|| Box::new(Closed::new(physics))),
            curves: vec![Default::default(); if physics.staged { count } else { 1 }],
            axes: 1 + usize::from(physics.measures_length || physics.staged),
            severity: vec![Lanes::ZERO; if rescaled { count } else { 0 }],
            capacity: Lanes::ZERO,
            ln_peak_aspect: Lanes::ZERO,
            speed: None,
            ln_initial: Lanes::ZERO,
            horizon: f64::INFINITY,
            accuracy: physics.accuracy,
        }
    }

    /// Lengths are otherwise kept only if a method measures them.
    pub fn keep_lengths(&mut self) {
        self.axes = 2;
    }

    /// Grows the crack of a draw from `self.ln_initial`, with a further factor on its stress. Unless the
    /// physics is staged, `born` does not matter.
    pub fn grow<I: Isa>(&mut self, isa: I, draw: &Draw, born: f64, ln_stress: f64) {
        let physics = self.physics;
        self.speed = None;
        kernel!(isa, {
            for (severity, segment) in self.severity.iter_mut().zip(&physics.calendar.segments) {
                let ln_stress = segment.period.stress_factor.ln();
                let ln_factor = ln_rate_factor(segment, draw);
                set!(severity, |i| isa
                    .exp(min(300.0, ln_factor[i] + draw[Slot::M][i] * ln_stress)));
            }
            match &mut self.closed {
                Some(closed) => {
                    closed.load(isa, physics, draw, ln_stress);
                    closed.start(isa, &self.ln_initial, &mut self.capacity);
                }
                None => self.integrate(isa, draw, physics.calendar.clock(born), ln_stress),
            }
        })
    }

    fn integrate<I: Isa>(&mut self, isa: I, draw: &Draw, born: f64, ln_stress: f64) {
        let (physics, axes) = (self.physics, self.axes);
        let ages_are_exposures = self.severity.is_empty() && physics.calendar.traffic_is_steady();
        let horizon = if ages_are_exposures { self.horizon } else { f64::INFINITY };
        kernel!(isa, {
            let (ln_a, ln_aspect) = (&self.ln_initial, &draw[Slot::AspectRatio]);
            let mut wanted = lanes!(|i| f64::from(min(ln_a[i], ln_aspect[i]) > f64::NEG_INFINITY));
            let ln_a = lanes!(|i| max(ln_a[i], -700.0));
            let mut start = [ln_a, lanes!(|i| ln_a[i] - pick(wanted[i] > 0.0, ln_aspect[i], 0.0))];
            if !physics.staged {
                let field = Field::new(isa, physics, draw, ln_stress, &Lanes::ZERO);
                let curves = &mut self.curves[0][..axes];
                let grown = field.grow(isa, (&start, &wanted), (horizon, self.accuracy), curves);
                (self.capacity, self.ln_peak_aspect) = (grown.life, grown.ln_peak_aspect);
                return;
            }
            self.capacity = Lanes::splat(f64::INFINITY);
            self.ln_peak_aspect = Lanes::splat(f64::NEG_INFINITY);
            for (curves, segment) in self.curves.iter_mut().zip(&physics.calendar.segments) {
                if segment.end <= born {
                    continue;
                }
                let from = segment.period.start.max(born);
                let duration = segment.end - from;
                let ln_stress = ln_stress + segment.period.stress_factor.ln();
                let field =
                    Field::new(isa, physics, draw, ln_stress, &ln_rate_factor(segment, draw));
                let until = (duration.min(born + horizon - from), self.accuracy);
                let grown = field.grow(isa, (&start, &wanted), until, curves);
                let fails = |i: usize| grown.life[i] <= duration;
                set!(self.capacity, |i| min(
                    pick(fails(i), from - born + grown.life[i], f64::INFINITY),
                    self.capacity[i]
                ));
                set!(self.ln_peak_aspect, |i| max(grown.ln_peak_aspect[i], self.ln_peak_aspect[i]));
                set!(wanted, |i| pick(fails(i), 0.0, wanted[i]));
                start = curves.each_ref().map(|curve| curve.ln_size(isa, &Lanes::splat(duration)));
            }
        })
    }

    pub fn capacity(&self) -> &Lanes {
        &self.capacity
    }

    pub fn set_speed(&mut self, speed: Lanes) {
        self.speed = Some(speed);
    }

    /// Replaces the initial crack of a closed form.
    pub fn restart<I: Isa>(&mut self, isa: I, ln_initial: &Lanes) {
        let closed = self.closed.as_mut().expect("only a closed form is restarted");
        closed.start(isa, ln_initial, &mut self.capacity);
    }

    /// The smallest initial crack of a closed form that reaches a depth, or else fails, within a span.
    pub fn ln_initial_reaching<I: Isa>(&self, isa: I, span: Span, ln_depth: Option<f64>) -> Lanes {
        let closed = self.closed.as_ref().expect("only a closed form is inverted");
        kernel!(isa, closed.ln_initial_reaching(isa, &self.base_exposure(span), ln_depth))
    }

    /// The exposure at which the crack reaches a size: exact for a closed form, and else close.
    pub fn exposure_reaching<I: Isa>(&self, isa: I, ln_size: f64, measure: Measure) -> Lanes {
        match (&self.closed, measure) {
            (Some(closed), _) => kernel!(isa, closed.age_reaching(isa, ln_size)),
            (None, Measure::Depth) => self.curves[0][0].time_reaching(isa, ln_size),
            (None, Measure::Length) => self.curves[0][1].time_reaching(isa, ln_size - LN_2),
        }
    }

    #[inline(always)]
    fn base_exposure(&self, span: Span) -> Lanes {
        let span = self.physics.calendar.clock_span(span);
        if self.severity.is_empty() {
            return Lanes::splat(span.at - span.born);
        }
        let mut sum = Lanes::ZERO;
        for (severity, segment) in self.severity.iter().zip(&self.physics.calendar.segments) {
            sum.add_product(severity, &Lanes::splat(segment.overlap(span)));
        }
        sum
    }

    /// The logarithm of the exposure over a span, at a speed of one.
    #[inline(always)]
    pub fn ln_base_exposure<I: Isa>(&self, isa: I, span: Span) -> Lanes {
        if self.severity.is_empty() {
            let span = self.physics.calendar.clock_span(span);
            return Lanes::splat((span.at - span.born).ln());
        }
        let exposure = self.base_exposure(span);
        lanes!(|i| isa.ln(exposure[i]))
    }

    #[inline(always)]
    fn exposure(&self, span: Span) -> Lanes {
        match &self.speed {
            Some(speed) if self.severity.is_empty() => {
                let span = self.physics.calendar.clock_span(span);
                lanes!(|i| (span.at - span.born) * speed[i])
            }
            Some(speed) => {
                let base = self.base_exposure(span);
                lanes!(|i| base[i] * speed[i])
            }
            None => self.base_exposure(span),
        }
    }

    /// One where the detail has not failed within the span, else zero.
    #[inline(always)]
    pub fn survives(&self, span: Span) -> Lanes {
        let exposure = self.exposure(span);
        lanes!(|i| f64::from(exposure[i] < self.capacity[i]))
    }

    /// The date of failure at a speed of one; infinite if it never comes.
    pub fn failure_time<I: Isa>(&self, isa: I, born: f64) -> Lanes {
        let calendar = &self.physics.calendar;
        let born = calendar.clock(born);
        kernel!(isa, {
            if self.severity.is_empty() {
                return calendar.date(isa, lanes!(|i| born + self.capacity[i]));
            }
            let mut left = self.capacity;
            let mut time = lanes!(|i| pick(left[i] > 0.0, f64::INFINITY, born));
            for (severity, segment) in self.severity.iter().zip(&calendar.segments) {
                let from = segment.period.start.max(born);
                let duration = segment.end - from;
                if duration > 0.0 {
                    let needed = lanes!(|i| left[i] / severity[i]);
                    let ends = |i: usize| needed[i] <= duration;
                    set!(time, |i| pick((left[i] > 0.0) & ends(i), from + needed[i], time[i]));
                    set!(left, |i| pick(ends(i), 0.0, left[i] - severity[i] * duration));
                }
            }
            calendar.date(isa, time)
        })
    }

    /// The depth or the full length, or its logarithm. A crack keeps the size at which it failed.
    pub fn size<I: Isa>(&self, isa: I, span: Span, measure: Measure, logarithm: bool) -> Lanes {
        kernel!(isa, {
            let mut size = self.exposure(span);
            if let Some(closed) = &self.closed {
                closed.depth_at(isa, &mut size, logarithm);
                return size;
            }
            let axis = usize::from(measure == Measure::Length);
            size = if self.physics.staged {
                let calendar = &self.physics.calendar;
                let (segments, span) = (&calendar.segments, calendar.clock_span(span));
                let k = segments.iter().rposition(|s| s.period.start <= span.at).unwrap_or(0);
                let elapsed = span.at - segments[k].period.start.max(span.born);
                self.curves[k][axis].ln_size(isa, &Lanes::splat(elapsed))
            } else {
                self.curves[0][axis].ln_size(isa, &size)
            };
            if measure == Measure::Length {
                set!(size, |i| size[i] + LN_2);
            }
            if !logarithm {
                set!(size, |i| isa.exp(size[i]));
            }
            size
        })
    }

    /// The largest a/c that a surface crack takes at the end of a step.
    pub fn peak_aspect(&self) -> Lanes {
        lanes!(|i| self.ln_peak_aspect[i].exp())
    }
}

/// What a segment multiplies the growth rate by, apart from its stress.
#[inline(always)]
fn ln_rate_factor(segment: &Segment, draw: &Draw) -> Lanes {
    let ln_cycles = segment.period.cycles_factor.ln();
    lanes!(|i| ln_cycles + pick(segment.drifts, draw[Slot::Drift][i], 0.0))
}
