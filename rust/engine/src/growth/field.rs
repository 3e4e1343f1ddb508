//! The right-hand side of the growth equations: how fast a crack of a given size grows.
//!
//! This is nearly all the work of an integrated crack, so it is in single precision.

use super::Physics;
use super::rate::{Rate, narrow};
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Singles, max};
use crate::spec::Slot;

pub(super) const HALF_LN_PI: f64 = 0.572_364_942_924_700_1;

/// The logarithms of the depth and of the half length, or their yearly growth.
pub(super) type Pair = [Singles; 2];

/// For one draw under one severity.
pub(super) struct Field<'a> {
    pub physics: &'a Physics,
    rate: Rate<'a>,
    pub ln_critical: Singles,
    /// Plus ln(Y·√a), this is the logarithm of K_max over the toughness.
    ln_fracture: Singles,
}

impl<'a> Field<'a> {
    pub fn new<I: Isa>(
        isa: I,
        physics: &'a Physics,
        draw: &Draw,
        ln_stress: f64,
        ln_rate_factor: &Lanes,
    ) -> Self {
        kernel!(isa, {
            let ln_y =
                lanes!(|i| draw[Slot::Coefficient][i] + draw[Slot::ModelFactor][i] + HALF_LN_PI);
            let ln_cycles =
                lanes!(|i| draw[Slot::Cycles][i] + draw[Slot::RateFactor][i] + ln_rate_factor[i]);
            let ln_intensity = lanes!(|i| ln_y[i]
                + draw[Slot::Stress][i]
                + draw[Slot::StressFactor][i]
                + ln_stress);
            Field {
                physics,
                rate: physics.law.of(isa, draw, &ln_cycles, &ln_intensity),
                ln_critical: lanes!(|i| narrow(draw[Slot::CriticalCrack][i])),
                ln_fracture: lanes!(|i| {
                    narrow(ln_y[i] + draw[Slot::MaxStress][i] - draw[Slot::Toughness][i])
                }),
            }
        })
    }

    /// Gives the yearly growth of both logarithms, and a margin that is negative while the detail
    /// survives. The second rate is left alone where the crack has no length.
    pub fn rates<I: Isa>(
        &self,
        isa: I,
        [ln_a, ln_c]: &Pair,
        rates: &mut Pair,
        margin: &mut Singles,
    ) {
        kernel!(isa, {
            let (mut deep, side) = self.physics.shape.ln_factors(isa, ln_a, ln_c);
            set!(deep, |i| deep[i] + 0.5 * ln_a[i]);
            self.rate.relative(isa, &deep, ln_a, &mut rates[0]);
            if let Some(mut side) = side {
                set!(side, |i| side[i] + 0.5 * ln_a[i]);
                self.rate.relative(isa, &side, ln_c, &mut rates[1]);
                set!(deep, |i| max(deep[i], side[i]));
            }
            set!(margin, |i| max(self.ln_fracture[i] + deep[i], ln_a[i] - self.ln_critical[i]));
        })
    }
}
