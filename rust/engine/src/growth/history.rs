//! A crack history: when it fails, and its size at any date until then.
//!
//! Calendar time becomes exposure, in years at the base severity, and the crack fails once its
//! exposure reaches its capacity. Cycle counts, drift, and stress under Paris' law only rescale
//! exposure, so one curve serves every date of birth.

use std::f64::consts::LN_2;
use std::sync::Arc;

use super::bank::{Bank, Key};
use super::calendar::Segment;
use super::closed::Closed;
use super::curve::Curve;
use super::field::Field;
use super::{Accuracy, Physics, Span, runge_kutta};
use crate::detection::ROUNDING;
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, ROUNDING32, Singles, max, min, pick};
use crate::spec::{Measure, Slot};

/// A crack as it was integrated.
#[derive(Clone)]
pub(super) struct Curves {
    /// Depth and half length: for each segment if the physics is staged, else once in all.
    sizes: Vec<[Curve; 2]>,
    capacity: Lanes,
    ln_peak_aspect: Singles,
}

impl Curves {
    pub fn bytes(&self) -> usize {
        self.sizes.iter().flatten().map(Curve::bytes).sum()
    }

    fn new(physics: &Physics) -> Self {
        let count = if physics.staged { physics.calendar.segments.len() } else { 1 };
        let sizes = vec![Default::default(); count];
        Curves { sizes, capacity: Lanes::ZERO, ln_peak_aspect: Lanes::splat(0.0) }
    }
}

pub(crate) struct History<'a> {
    physics: &'a Physics,
    closed: Option<Box<Closed>>,
    curves: Arc<Curves>,
    /// Where integrated cracks are looked for first, and kept.
    pub bank: Option<&'a Bank>,
    /// How many of the two are kept.
    axes: usize,
    /// Exposure per year of the clock in each segment; empty where that is always one.
    severity: Vec<Lanes>,
    capacity: Lanes,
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
            curves: Arc::new(Curves::new(physics)),
            bank: None,
            axes: 1 + usize::from(physics.measures_length || physics.staged),
            severity: vec![Lanes::ZERO; if rescaled { count } else { 0 }],
            capacity: Lanes::ZERO,
            speed: None,
            ln_initial: Lanes::ZERO,
            horizon: f64::INFINITY,
            accuracy: Accuracy::Standard,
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
                None => {
                    self.recall_or_integrate(isa, draw, physics.calendar.clock(born), ln_stress)
                }
            }
        })
    }

    fn recall_or_integrate<I: Isa>(&mut self, isa: I, draw: &Draw, born: f64, ln_stress: f64) {
        let Some(bank) = self.bank else {
            let steady = self.severity.is_empty() && self.physics.calendar.traffic_is_steady();
            let horizon = if steady { self.horizon } else { f64::INFINITY };
            return self.integrate(isa, draw, (born, horizon), ln_stress);
        };
        let born = if self.physics.staged { born } else { 0.0 };
        let inputs = draw.slots().iter().chain([&self.ln_initial]);
        let key =
            Key::new(inputs, [born, ln_stress, f64::from(self.accuracy as u8), self.axes as f64]);
        if let Some(curves) = bank.find(&key) {
            (self.capacity, self.curves) = (curves.capacity, curves);
        } else {
            self.integrate(isa, draw, (born, f64::INFINITY), ln_stress);
            bank.keep(key, &self.curves);
        }
    }

    fn integrate<I: Isa>(
        &mut self,
        isa: I,
        draw: &Draw,
        (born, horizon): (f64, f64),
        ln_stress: f64,
    ) {
        let (physics, axes, accuracy) = (self.physics, self.axes, self.physics.at(self.accuracy));
        if Arc::get_mut(&mut self.curves).is_none() {
            self.curves = Arc::new(Curves::new(physics));
        }
        let Curves { sizes, capacity, ln_peak_aspect } = Arc::make_mut(&mut self.curves);
        let (ln_a, ln_aspect) = (&self.ln_initial, &draw[Slot::AspectRatio]);
        kernel!(isa, {
            let exists = |i: usize| min(ln_a[i], ln_aspect[i]) > f64::NEG_INFINITY;
            let mut wanted: Singles = lanes!(|i| pick(exists(i), 1.0, 0.0));
            let depth = lanes!(|i| max(ln_a[i], -700.0) as f32);
            let mut start =
                [depth, lanes!(|i| depth[i] - pick(exists(i), ln_aspect[i] as f32, 0.0))];
            if !physics.staged {
                let field = Field::new(isa, physics, draw, ln_stress, &Lanes::ZERO);
                let curves = &mut sizes[0][..axes];
                let grown =
                    runge_kutta::grow(isa, &field, (&start, &wanted), (horizon, accuracy), curves);
                (*capacity, *ln_peak_aspect) = (grown.life.widen(), grown.ln_peak_aspect);
                return;
            }
            (*capacity, *ln_peak_aspect) = (Lanes::splat(f64::INFINITY), Lanes::splat(f32::MIN));
            for (curves, segment) in sizes.iter_mut().zip(&physics.calendar.segments) {
                if segment.end <= born {
                    continue;
                }
                let from = segment.period.start.max(born);
                let duration = segment.end - from;
                let ln_stress = ln_stress + segment.period.stress_factor.ln();
                let field =
                    Field::new(isa, physics, draw, ln_stress, &ln_rate_factor(segment, draw));
                let until = (duration.min(born + horizon - from), accuracy);
                let grown = runge_kutta::grow(isa, &field, (&start, &wanted), until, curves);
                let life = grown.life.widen();
                let fails = |i: usize| life[i] <= duration;
                set!(capacity, |i| min(
                    pick(fails(i), from - born + life[i], f64::INFINITY),
                    capacity[i]
                ));
                set!(ln_peak_aspect, |i| max(grown.ln_peak_aspect[i], ln_peak_aspect[i]));
                set!(wanted, |i| pick(fails(i), 0.0, wanted[i]));
                let end = Lanes::splat(duration as f32);
                start = curves.each_ref().map(|curve| curve.ln_size(isa, &end));
            }
        });
        self.capacity = self.curves.capacity;
    }

    /// A size within this share of a limit reaches it. A failed crack may be exactly at one.
    pub fn rounding(&self) -> f64 {
        if self.closed.is_some() { ROUNDING } else { f64::from(ROUNDING32) }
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
            (None, Measure::Depth) => {
                self.curves.sizes[0][0].time_reaching(isa, ln_size as f32).widen()
            }
            (None, Measure::Length) => {
                self.curves.sizes[0][1].time_reaching(isa, (ln_size - LN_2) as f32).widen()
            }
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
            let ln_size = if self.physics.staged {
                let calendar = &self.physics.calendar;
                let (segments, span) = (&calendar.segments, calendar.clock_span(span));
                let k = segments.iter().rposition(|s| s.period.start <= span.at).unwrap_or(0);
                let elapsed = span.at - segments[k].period.start.max(span.born);
                self.curves.sizes[k][axis].ln_size(isa, &Lanes::splat(elapsed as f32))
            } else {
                self.curves.sizes[0][axis].ln_size(isa, &size.narrow())
            };
            let offset = axis as f64 * LN_2;
            set!(size, |i| f64::from(ln_size[i]) + offset);
            if !logarithm {
                set!(size, |i| isa.exp(size[i]));
            }
            size
        })
    }

    /// The largest a/c that a surface crack takes at the end of a step.
    pub fn peak_aspect(&self) -> Lanes {
        lanes!(|i| f64::from(self.curves.ln_peak_aspect[i]).exp())
    }
}

/// What a segment multiplies the growth rate by, apart from its stress.
#[inline(always)]
fn ln_rate_factor(segment: &Segment, draw: &Draw) -> Lanes {
    let ln_cycles = segment.period.cycles_factor.ln();
    lanes!(|i| ln_cycles + pick(segment.drifts, draw[Slot::Drift][i], 0.0))
}
