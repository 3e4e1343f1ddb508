//! Paris' law with a power-law geometry: `da/dt = k * a^(1 - p)`, so `a^p` is linear in time.

use super::Physics;
use super::curve::HALF_LN_PI;
use super::rate::Stage;
use super::shape::Shape;
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, max, min, pick};
use crate::spec::Slot;

/// At p = 0 growth is exponential. Keeping p this far from zero gives that limit to 1e-7.
const SMALLEST_POWER: f64 = 3e-8;

pub(super) struct Closed {
    ln_k: Lanes,
    power: Lanes,
    inverse_power: Lanes,
    ln_critical: Lanes,
    ln_initial: Lanes,
    /// `p` times the relative growth rate at birth.
    pace: Lanes,
}

impl Closed {
    pub const BLANK: Closed = Closed {
        ln_k: Lanes::ZERO,
        power: Lanes::ZERO,
        inverse_power: Lanes::ZERO,
        ln_critical: Lanes::ZERO,
        ln_initial: Lanes::ZERO,
        pace: Lanes::ZERO,
    };

    #[inline(always)]
    pub fn load<I: Isa>(&mut self, isa: I, physics: &Physics, draw: &Draw) {
        let Shape::PowerLaw { exponent, ln_reference } = physics.shape else {
            unreachable!("only a power law has a closed form")
        };
        let Stage { ln_scale, m, .. } = Stage::paris(physics, draw, &draw[Slot::Cycles]);
        let offset = HALF_LN_PI - exponent * ln_reference;
        let (stress, factor) = (&draw[Slot::Stress], &draw[Slot::StressFactor]);
        let (coefficient, model) = (&draw[Slot::Coefficient], &draw[Slot::ModelFactor]);
        self.ln_k = lanes!(|i| {
            let ln_intensity = stress[i] + factor[i] + coefficient[i] + model[i] + offset;
            max(isa.fma(m[i], ln_intensity, ln_scale[i]), f64::NEG_INFINITY)
        });
        self.power = lanes!(|i| {
            let power = 1.0 - m[i] * (exponent + 0.5);
            pick(power.abs() < SMALLEST_POWER, SMALLEST_POWER, power)
        });
        self.inverse_power = lanes!(|i| 1.0 / self.power[i]);
        self.ln_critical = draw[Slot::CriticalCrack];
    }

    /// Starts from a depth, and returns the life.
    #[inline(always)]
    pub fn start<I: Isa>(&mut self, isa: I, ln_initial: &Lanes) -> Lanes {
        self.ln_initial = *ln_initial;
        self.pace = lanes!(|i| {
            let rate = isa.exp(min(600.0, self.ln_k[i] - self.power[i] * ln_initial[i]));
            self.power[i] * pick(ln_initial[i] > f64::NEG_INFINITY, rate, 0.0)
        });
        lanes!(|i| {
            let distance = self.ln_critical[i] - ln_initial[i];
            let life = (isa.exp(self.power[i] * distance) - 1.0) / self.pace[i];
            pick(distance > 0.0, pick(self.pace[i] == 0.0, f64::INFINITY, life), 0.0)
        })
    }

    #[inline(always)]
    pub fn ln_depth<I: Isa>(&self, isa: I, age: &Lanes) -> Lanes {
        lanes!(|i| {
            let base = isa.clamp(isa.fma(self.pace[i], age[i], 1.0), 1e-300, 1e300);
            let ln_depth = isa.fma(isa.ln_finite(base), self.inverse_power[i], self.ln_initial[i]);
            min(ln_depth, self.ln_critical[i])
        })
    }

    /// The smallest initial crack that fails by an age.
    #[inline(always)]
    pub fn ln_fatal_initial<I: Isa>(&self, isa: I, age: &Lanes) -> Lanes {
        let rate =
            lanes!(|i| isa.exp(min(600.0, self.ln_k[i] - self.power[i] * self.ln_critical[i])));
        lanes!(|i| {
            let base = 1.0 - self.power[i] * rate[i] * age[i];
            let ln_initial = isa.fma(isa.ln(base), self.inverse_power[i], self.ln_critical[i]);
            max(ln_initial, f64::NEG_INFINITY)
        })
    }
}
