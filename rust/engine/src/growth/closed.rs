//! Paris' law with a power-law geometry: `da/dt = k * a^(1 - p)`, so `a^p` is linear in time.

use super::Physics;
use super::field::HALF_LN_PI;
use super::shape::Shape;
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, clamp, max, min, pick};
use crate::spec::Slot;

/// At p = 0 growth is exponential. Keeping p this far from zero gives that limit to 1e-7.
const SMALLEST_POWER: f64 = 3e-8;

pub(super) struct Closed {
    exponent: f64,
    /// ln(Y·√(πa)) at a depth of one, for a coefficient of one.
    ln_unit_intensity: f64,
    /// The critical depth, if it is fixed and p = -1/2: with m = 3 and constant Y, the commonest
    /// model, sizes need no logarithms.
    inverse_square: Option<f64>,
    /// These three depend on m alone.
    ln_gain: Lanes,
    power: Lanes,
    inverse_power: Lanes,
    loaded: bool,
    ln_k: Lanes,
    ln_critical: Lanes,
    ln_initial: Lanes,
    /// `p` times the relative growth rate at birth.
    rate: Lanes,
    /// `(critical / initial)^p`.
    reach: Lanes,
}

/// What the units and the spectrum add to ln C.
#[inline(always)]
fn ln_gain(physics: &Physics, m: &Lanes) -> Lanes {
    let law = physics.law.single_power().expect("only a single power has a closed form");
    law.averaged(&law.in_millimetres(&Lanes::ZERO, m), m).0
}

impl Closed {
    pub fn new(physics: &Physics) -> Self {
        let Shape::PowerLaw { exponent, ln_reference } = physics.shape else {
            unreachable!("only a power law has a closed form")
        };
        let cubic = physics.fixed_exponent.is_some_and(|m| m * (exponent + 0.5) == 1.5);
        Closed {
            exponent,
            ln_unit_intensity: HALF_LN_PI - exponent * ln_reference,
            inverse_square: physics.fixed_ln_critical.filter(|_| cubic).map(f64::exp),
            ln_gain: Lanes::ZERO,
            power: Lanes::ZERO,
            inverse_power: Lanes::ZERO,
            loaded: false,
            ln_k: Lanes::ZERO,
            ln_critical: Lanes::ZERO,
            ln_initial: Lanes::ZERO,
            rate: Lanes::ZERO,
            reach: Lanes::ZERO,
        }
    }

    /// The part of ln k that no input sets, and p.
    pub fn constants(&self, physics: &Physics, m: f64) -> (f64, f64) {
        (ln_gain(physics, &Lanes::splat(m))[0] + m * self.ln_unit_intensity, self.power_at(m))
    }

    #[inline(always)]
    fn power_at(&self, m: f64) -> f64 {
        let power = 1.0 - m * (self.exponent + 0.5);
        pick(power.abs() < SMALLEST_POWER, SMALLEST_POWER, power)
    }

    #[inline(always)]
    pub fn load<I: Isa>(&mut self, isa: I, physics: &Physics, draw: &Draw, ln_stress: f64) {
        let m = &draw[Slot::M];
        if !self.loaded || physics.fixed_exponent.is_none() {
            self.ln_gain = ln_gain(physics, m);
            set!(self.power, |i| self.power_at(m[i]));
            set!(self.inverse_power, |i| 1.0 / self.power[i]);
        }
        if !self.loaded || physics.fixed_ln_critical.is_none() {
            self.ln_critical = draw[Slot::CriticalCrack];
        }
        self.loaded = true;
        let (stress, factor) = (&draw[Slot::Stress], &draw[Slot::StressFactor]);
        let (coefficient, model) = (&draw[Slot::Coefficient], &draw[Slot::ModelFactor]);
        let (c, cycles, rate) = (&draw[Slot::C], &draw[Slot::Cycles], &draw[Slot::RateFactor]);
        let ln_unit = self.ln_unit_intensity + ln_stress;
        self.ln_k = lanes!(|i| {
            let ln_intensity = (stress[i] + factor[i]) + (coefficient[i] + model[i]) + ln_unit;
            let ln_scale = (c[i] + cycles[i]) + (rate[i] + self.ln_gain[i]);
            max(isa.fma(m[i], ln_intensity, ln_scale), f64::NEG_INFINITY)
        });
    }

    /// Starts from a depth, and gives the life.
    pub fn start<I: Isa>(&mut self, isa: I, ln_initial: &Lanes, life: &mut Lanes) {
        kernel!(isa, {
            self.ln_initial = *ln_initial;
            set!(self.rate, |i| isa
                .exp(min(600.0, self.ln_k[i] - self.power[i] * self.ln_initial[i])));
            set!(self.reach, |i| isa
                .exp(self.power[i] * (self.ln_critical[i] - self.ln_initial[i])));
            set!(self.rate, |i| pick(
                self.ln_initial[i] > f64::NEG_INFINITY,
                self.power[i] * self.rate[i],
                0.0
            ));
            *life = lanes!(|i| {
                let life =
                    pick(self.rate[i] == 0.0, f64::INFINITY, (self.reach[i] - 1.0) / self.rate[i]);
                pick(self.ln_critical[i] > self.ln_initial[i], life, 0.0)
            });
        })
    }

    /// Turns ages into depths, or their logarithms.
    #[inline(always)]
    pub fn depth_at<I: Isa>(&self, isa: I, x: &mut Lanes, logarithm: bool) {
        if let Some(critical) = self.inverse_square.filter(|_| !logarithm) {
            set!(x, |i| {
                let base = max(isa.fma(self.rate[i], x[i], 1.0), self.reach[i]);
                critical * (self.reach[i] / base).powi(2)
            });
            return;
        }
        // Past failure the base is no longer positive, and the size is then that of failure.
        set!(x, |i| isa.ln_finite(clamp(isa.fma(self.rate[i], x[i], 1.0), 1e-300, 1e300)));
        let ln_depth = |x: f64, i: usize| {
            min(isa.fma(x, self.inverse_power[i], self.ln_initial[i]), self.ln_critical[i])
        };
        if logarithm {
            set!(x, |i| ln_depth(x[i], i));
        } else {
            set!(x, |i| isa.exp_within(max(ln_depth(x[i], i), -700.0)));
        }
    }

    /// The age at which the crack reaches a depth.
    #[inline(always)]
    pub fn age_reaching<I: Isa>(&self, isa: I, ln_depth: f64) -> Lanes {
        let reach = lanes!(|i| isa.exp(self.power[i] * (ln_depth - self.ln_initial[i])));
        lanes!(|i| {
            let age = pick(self.rate[i] == 0.0, f64::INFINITY, (reach[i] - 1.0) / self.rate[i]);
            pick(ln_depth > self.ln_initial[i], age, 0.0)
        })
    }

    /// The smallest initial crack that reaches a depth, or else the critical one, by an age.
    #[inline(always)]
    pub fn ln_initial_reaching<I: Isa>(&self, isa: I, age: &Lanes, ln_depth: Option<f64>) -> Lanes {
        let goal = ln_depth.map_or(self.ln_critical, Lanes::splat);
        let mut x = lanes!(|i| isa.exp(min(600.0, self.ln_k[i] - self.power[i] * goal[i])));
        set!(x, |i| isa.ln(1.0 - self.power[i] * x[i] * age[i]));
        lanes!(|i| max(isa.fma(x[i], self.inverse_power[i], goal[i]), f64::NEG_INFINITY))
    }
}
