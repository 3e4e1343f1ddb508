//! A crack history: when it fails, and its size at any date until then.
//!
//! Calendar time becomes exposure, in years at the base severity, and the crack fails once its
//! exposure reaches its capacity. Cycle counts, drift, and stress under Paris' law only rescale
//! exposure, so one curve serves every date of birth.

use std::f64::consts::LN_2;

use super::Physics;
use super::closed::Closed;
use super::curve::{Curve, Field};
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, max, min, pick};
use crate::spec::{Measure, Slot};

/// From a crack's birth to a later date.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub born: f64,
    pub at: f64,
}

pub(crate) struct History<'a> {
    physics: &'a Physics,
    closed: Option<Box<Closed>>,
    /// One for each segment if the physics is staged, else one in all.
    curves: Vec<Curve>,
    /// Exposure per year in each segment; empty where that is always one.
    severity: Vec<Lanes>,
    capacity: Lanes,
    /// A factor on all exposure, by which one history stands for a whole line of draws.
    speed: Option<Lanes>,
    /// The greatest age that will be asked about. Cracks that outlast it seem never to fail.
    pub horizon: f64,
}

impl<'a> History<'a> {
    pub fn new(physics: &'a Physics) -> Self {
        let count = physics.segments.len();
        let curves = if physics.staged { count } else { 1 };
        let rescaled = !physics.staged && !physics.is_uniform();
        History {
            physics,
            closed: physics.has_closed_form().then(|| Box::new(Closed::new(physics))),
            curves: (0..curves).map(|_| Curve::default()).collect(),
            severity: vec![Lanes::ZERO; if rescaled { count } else { 0 }],
            capacity: Lanes::ZERO,
            speed: None,
            horizon: f64::INFINITY,
        }
    }

    /// Grows the crack of a draw. Unless the physics is staged, `born` does not matter.
    pub fn grow<I: Isa>(&mut self, isa: I, draw: &Draw, born: f64) {
        let physics = self.physics;
        self.speed = None;
        kernel!(isa, {
            for (severity, segment) in self.severity.iter_mut().zip(&physics.segments) {
                let ln_stress = segment.period.stress_factor.ln();
                let ln_pace = ln_pace(segment, draw);
                *severity =
                    lanes!(|i| isa.exp(min(300.0, ln_pace[i] + draw[Slot::M][i] * ln_stress)));
            }
            match &mut self.closed {
                Some(closed) => {
                    closed.load(isa, physics, draw);
                    closed.start(isa, &draw[Slot::InitialCrack], &mut self.capacity);
                }
                None => self.integrate(isa, draw, born),
            }
        })
    }

    fn integrate<I: Isa>(&mut self, isa: I, draw: &Draw, born: f64) {
        let physics = self.physics;
        kernel!(isa, {
            let (ln_a, ln_aspect) = (&draw[Slot::InitialCrack], &draw[Slot::AspectRatio]);
            let mut wanted = lanes!(|i| f64::from(min(ln_a[i], ln_aspect[i]) > f64::NEG_INFINITY));
            let ln_a = lanes!(|i| max(ln_a[i], -700.0));
            let mut start = [ln_a, lanes!(|i| ln_a[i] - pick(wanted[i] > 0.0, ln_aspect[i], 0.0))];
            if !physics.staged {
                let field = Field::new(isa, physics, draw, 0.0, &Lanes::ZERO);
                let horizon = if self.severity.is_empty() { self.horizon } else { f64::INFINITY };
                self.capacity = self.curves[0].grow(isa, &field, &start, &wanted, horizon);
                return;
            }
            self.capacity = Lanes::splat(f64::INFINITY);
            for (curve, segment) in self.curves.iter_mut().zip(&physics.segments) {
                if segment.end <= born {
                    continue;
                }
                let from = segment.period.start.max(born);
                let duration = segment.end - from;
                let ln_stress = segment.period.stress_factor.ln();
                let field = Field::new(isa, physics, draw, ln_stress, &ln_pace(segment, draw));
                let life = curve.grow(
                    isa,
                    &field,
                    &start,
                    &wanted,
                    duration.min(born + self.horizon - from),
                );
                self.capacity = lanes!(|i| {
                    min(
                        pick(life[i] <= duration, from - born + life[i], f64::INFINITY),
                        self.capacity[i],
                    )
                });
                wanted = lanes!(|i| pick(life[i] <= duration, 0.0, wanted[i]));
                let end = Lanes::splat(duration);
                start = [Measure::Depth, Measure::Length]
                    .map(|measure| curve.ln_size(isa, &end, measure));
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
            (None, Measure::Depth) => self.curves[0].time_reaching(isa, ln_size, measure),
            (None, Measure::Length) => self.curves[0].time_reaching(isa, ln_size - LN_2, measure),
        }
    }

    #[inline(always)]
    fn base_exposure(&self, span: Span) -> Lanes {
        if self.severity.is_empty() {
            return Lanes::splat(span.at - span.born);
        }
        let mut sum = Lanes::ZERO;
        for (severity, segment) in self.severity.iter().zip(&self.physics.segments) {
            sum.add_product(severity, &Lanes::splat(segment.overlap(span)));
        }
        sum
    }

    /// The logarithm of the exposure over a span, at a speed of one.
    #[inline(always)]
    pub fn ln_base_exposure<I: Isa>(&self, isa: I, span: Span) -> Lanes {
        if self.severity.is_empty() {
            return Lanes::splat((span.at - span.born).ln());
        }
        let exposure = self.base_exposure(span);
        lanes!(|i| isa.ln(exposure[i]))
    }

    #[inline(always)]
    fn exposure(&self, span: Span) -> Lanes {
        match &self.speed {
            Some(speed) if self.severity.is_empty() => lanes!(|i| (span.at - span.born) * speed[i]),
            Some(speed) => {
                let base = self.base_exposure(span);
                lanes!(|i| base[i] * speed[i])
            }
            None => self.base_exposure(span),
        }
    }

    /// One where the detail has not failed within the span, else zero.
    #[inline(always)]
    pub fn standing(&self, span: Span) -> Lanes {
        let exposure = self.exposure(span);
        lanes!(|i| f64::from(exposure[i] < self.capacity[i]))
    }

    /// The date of failure at a speed of one; infinite if it never comes.
    #[inline(always)]
    pub fn failure_time(&self, born: f64) -> Lanes {
        if self.severity.is_empty() {
            return lanes!(|i| born + self.capacity[i]);
        }
        let mut left = self.capacity;
        let mut time = lanes!(|i| pick(left[i] > 0.0, f64::INFINITY, born));
        for (severity, segment) in self.severity.iter().zip(&self.physics.segments) {
            let from = segment.period.start.max(born);
            let duration = segment.end - from;
            if duration > 0.0 {
                let needed = lanes!(|i| left[i] / severity[i]);
                time = lanes!(|i| pick(
                    (left[i] > 0.0) & (needed[i] <= duration),
                    from + needed[i],
                    time[i]
                ));
                left =
                    lanes!(|i| pick(needed[i] <= duration, 0.0, left[i] - severity[i] * duration));
            }
        }
        time
    }

    /// The depth or the full length, or its logarithm. A crack keeps the size at which it failed.
    pub fn size<I: Isa>(&self, isa: I, span: Span, measure: Measure, logarithm: bool) -> Lanes {
        kernel!(isa, {
            let mut size = self.exposure(span);
            if let Some(closed) = &self.closed {
                closed.depth_at(isa, &mut size, logarithm);
                return size;
            }
            size = if self.physics.staged {
                let segments = &self.physics.segments;
                let k = segments.iter().rposition(|s| s.period.start <= span.at).unwrap_or(0);
                let elapsed = span.at - segments[k].period.start.max(span.born);
                self.curves[k].ln_size(isa, &Lanes::splat(elapsed), measure)
            } else {
                self.curves[0].ln_size(isa, &size, measure)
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

    /// The largest a/c that a surface crack takes.
    pub fn peak_aspect(&self) -> Lanes {
        let peaks: Vec<Lanes> = self.curves.iter().map(Curve::ln_peak_aspect).collect();
        lanes!(|i| peaks.iter().fold(0.0, |peak: f64, curve| peak.max(curve[i].exp())))
    }
}

#[inline(always)]
fn ln_pace(segment: &super::Segment, draw: &Draw) -> Lanes {
    let ln_cycles = segment.period.cycles_factor.ln();
    lanes!(|i| ln_cycles + pick(segment.drifts, draw[Slot::Drift][i], 0.0))
}
