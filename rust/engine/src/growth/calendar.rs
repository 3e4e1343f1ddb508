//! The load over the years: periods of different severity, growing traffic, and drift.

use crate::error::{Error, require};
use crate::simd::{Isa, Lanes, Math};
use crate::spec::{Period, Spec};

/// From a crack's birth to a later date.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub born: f64,
    pub at: f64,
}

/// A stretch of the clock with one severity.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub period: Period,
    pub end: f64,
    /// The growth rate is multiplied by the drift.
    pub drifts: bool,
}

impl Segment {
    /// With a span of the clock.
    pub fn overlap(&self, span: Span) -> f64 {
        (span.at.min(self.end) - span.born.max(self.period.start)).max(0.0)
    }
}

/// The clock counts cycles, in years of the traffic on entering service: the integral of
/// `(1 + cycles_growth)^t`. Without growth it is the date.
pub(super) struct Calendar {
    ln_growth: f64,
    pub segments: Vec<Segment>,
    /// The dates on which the segments start.
    pub starts: Vec<f64>,
}

impl Calendar {
    pub fn new(spec: &Spec) -> Result<Self, Error> {
        let periods = &spec.periods;
        require(periods.is_sorted_by_key(|period| period.start), "periods must be in order")?;
        require(spec.cycles_growth > -1.0, "the cycles cannot fall by more than all")?;
        let mut starts: Vec<f64> =
            periods.iter().map(|period| period.start).chain([0.0]).chain(spec.drift_from).collect();
        starts.sort_by(f64::total_cmp);
        starts.dedup();
        let mut calendar =
            Calendar { ln_growth: spec.cycles_growth.ln_1p(), segments: Vec::new(), starts };
        let calm = Period { start: 0.0, stress_factor: 1.0, cycles_factor: 1.0 };
        let segment = |(k, &start): (usize, &f64)| Segment {
            period: Period {
                start: calendar.clock(start),
                ..*periods.iter().rfind(|period| period.start <= start).unwrap_or(&calm)
            },
            end: calendar.starts.get(k + 1).map_or(f64::INFINITY, |&end| calendar.clock(end)),
            drifts: spec.drift_from.is_some_and(|from| start >= from),
        };
        calendar.segments = calendar.starts.iter().enumerate().map(segment).collect();
        Ok(calendar)
    }

    #[inline(always)]
    pub fn clock(&self, date: f64) -> f64 {
        if self.ln_growth == 0.0 { date } else { (self.ln_growth * date).exp_m1() / self.ln_growth }
    }

    #[inline(always)]
    pub fn clock_span(&self, span: Span) -> Span {
        Span { born: self.clock(span.born), at: self.clock(span.at) }
    }

    /// The inverse of [`Calendar::clock`]; infinite where dwindling traffic never gets there.
    #[inline(always)]
    pub fn date<I: Isa>(&self, isa: I, clock: Lanes) -> Lanes {
        if self.ln_growth == 0.0 {
            return clock;
        }
        lanes!(|i| isa.ln(1.0 + self.ln_growth * clock[i]) / self.ln_growth)
    }

    pub fn traffic_is_steady(&self) -> bool {
        self.ln_growth == 0.0
    }

    /// Whether a year of the clock is always the same exposure.
    pub fn is_uniform(&self) -> bool {
        let Segment { period, drifts, .. } = self.segments[0];
        self.segments.len() == 1
            && !drifts
            && period.stress_factor == 1.0
            && period.cycles_factor == 1.0
    }
}
