//! The growth law, averaged over the cycles of the spectrum.

use super::Physics;
use super::spectrum::{Moments, Row};
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, max, min, pick};
use crate::spec::Slot;

/// ln 1000, for constants given in metres.
const LN_MM_PER_M: f64 = 3.0 * std::f64::consts::LN_10;

/// `exp(ln_scale) * K^m` mm a year if every cycle followed this power law.
pub(super) struct Stage {
    pub ln_scale: Lanes,
    pub m: Lanes,
    row: Option<Row>,
}

impl Stage {
    #[inline(always)]
    pub fn new(physics: &Physics, ln_c: Lanes, m: Lanes, ln_cycles: &Lanes) -> Self {
        let mut ln_scale = lanes!(|i| pick(m[i] > 0.0, ln_c[i] + ln_cycles[i], f64::NEG_INFINITY));
        let mut row = None;
        if let Some(moments) = &physics.moments {
            let (found, ln_moment) = moments.locate(&m);
            ln_scale.add(&ln_moment);
            row = Some(found);
        }
        Stage { ln_scale, m, row }
    }

    #[inline(always)]
    fn ln_rate<I: Isa>(&self, isa: I, ln_k: &Lanes, i: usize) -> f64 {
        isa.fma(self.m[i], ln_k[i], self.ln_scale[i])
    }
}

#[inline(always)]
pub(super) fn in_millimetres(physics: &Physics, ln_c: &Lanes, m: &Lanes) -> Lanes {
    if physics.metres { lanes!(|i| ln_c[i] + (1.0 - 0.5 * m[i]) * LN_MM_PER_M) } else { *ln_c }
}

pub(super) struct Law<'a> {
    /// Absent where the whole moment or a constant range is all there is to it.
    moments: Option<&'a Moments>,
    /// Holds above the knee, or everywhere under Paris' law.
    shallow: Stage,
    /// The stage below the knee, and the logarithm of the knee.
    steep: Option<(Stage, Lanes)>,
    ln_threshold: Lanes,
}

impl<'a> Law<'a> {
    pub fn new<I: Isa>(isa: I, physics: &'a Physics, draw: &Draw, ln_cycles: &Lanes) -> Self {
        let moments = physics.moments.as_ref().filter(|_| !physics.power_of_stress);
        let ln_threshold = draw[Slot::Threshold];
        kernel!(isa, {
            let first = in_millimetres(physics, &draw[Slot::C], &draw[Slot::M]);
            if !physics.two_stage {
                let shallow = Stage::new(physics, first, draw[Slot::M], ln_cycles);
                return Law { moments, shallow, steep: None, ln_threshold };
            }
            let c = [first, in_millimetres(physics, &draw[Slot::C2], &draw[Slot::M2])];
            let m = [draw[Slot::M], draw[Slot::M2]];
            let ordered = |pair: &[Lanes; 2], steep: bool| {
                lanes!(|i| pick((m[0][i] >= m[1][i]) == steep, pair[0][i], pair[1][i]))
            };
            // The smaller of two rates is zero if either is.
            let grows =
                |i: usize| (min(c[0][i], c[1][i]) > -f64::INFINITY) & (min(m[0][i], m[1][i]) > 0.0);
            let ln_cycles = lanes!(|i| pick(grows(i), ln_cycles[i], f64::NEG_INFINITY));
            let (steep_c, shallow_c) = (ordered(&c, true), ordered(&c, false));
            let knee = lanes!(|i| {
                let knee = (shallow_c[i] - steep_c[i]) / max((m[0][i] - m[1][i]).abs(), 1e-9);
                max(isa.clamp(knee, -1e3, 1e3), ln_threshold[i])
            });
            Law {
                moments,
                shallow: Stage::new(physics, shallow_c, ordered(&m, false), &ln_cycles),
                steep: Some((Stage::new(physics, steep_c, ordered(&m, true), &ln_cycles), knee)),
                ln_threshold,
            }
        })
    }

    /// The yearly growth of the logarithm of a size, given that of the stress intensity range.
    pub fn relative_rate<I: Isa>(&self, isa: I, ln_k: &Lanes, ln_size: &Lanes) -> Lanes {
        kernel!(isa, {
            // The cap keeps products with a vanishing share finite.
            let relative = |ln_rate: f64, i: usize| isa.exp(min(300.0, ln_rate - ln_size[i]));
            let Some(moments) = self.moments else {
                let mut ln_rate = lanes!(|i| self.shallow.ln_rate(isa, ln_k, i));
                if let Some((steep, _)) = &self.steep {
                    ln_rate = lanes!(|i| min(steep.ln_rate(isa, ln_k, i), ln_rate[i]));
                }
                return lanes!(|i| pick(
                    ln_k[i] >= self.ln_threshold[i],
                    relative(ln_rate[i], i),
                    0.0
                ));
            };
            let odds = |stage: &Stage, ln_limit: &Lanes| {
                let row = stage.row.as_ref().expect("every stage of a spectrum has a row");
                moments.odds(isa, row, ln_limit, ln_k)
            };
            let shallow = lanes!(|i| relative(self.shallow.ln_rate(isa, ln_k, i), i));
            let Some((steep, ln_knee)) = &self.steep else {
                let active = odds(&self.shallow, &self.ln_threshold);
                return lanes!(|i| shallow[i] * (active[i] / (1.0 + active[i])));
            };
            let (start, end) = (odds(steep, &self.ln_threshold), odds(steep, ln_knee));
            let beyond = odds(&self.shallow, ln_knee);
            let steep = lanes!(|i| relative(steep.ln_rate(isa, ln_k, i), i));
            lanes!(|i| {
                // As odds, the difference of two shares does not cancel in either tail.
                let between = max(start[i] - end[i], 0.0) / ((1.0 + start[i]) * (1.0 + end[i]));
                steep[i] * between + shallow[i] * (beyond[i] / (1.0 + beyond[i]))
            })
        })
    }
}
