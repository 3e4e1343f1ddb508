//! The growth laws, averaged over the cycles of the spectrum.

use super::measured::MeasuredRate;
use super::spectrum::{Moments, Row, Split};
use crate::error::Error;
use crate::inputs::{Draw, Inputs};
use crate::simd::{Isa, Lanes, ROUNDING32, Single, Singles, clamp, max, min, pick};
use crate::spec::{GrowthLaw, Slot, Spec};

/// A growth law and its spectrum, as far as they are the same for every crack.
pub(super) enum Law {
    Paris(PowerLaws),
    TwoStage(PowerLaws),
    Table(MeasuredRate),
}

/// What the stages of a law share.
pub(super) struct PowerLaws {
    /// Absent for a constant stress range.
    moments: Option<Moments>,
    /// The logarithms of the units of the coefficients, in mm and in MPa·√mm.
    ln_units: (f64, f64),
    /// Whether a threshold or a knee divides the spectrum.
    divided: bool,
}

impl Law {
    pub fn new(spec: &Spec, inputs: &Inputs) -> Result<Self, Error> {
        let ln_threshold = inputs.fixed(Slot::Threshold);
        let power_laws = |exponents: &[Slot], divided: bool| {
            let grid = exponents.iter().flat_map(|&slot| inputs.grid(slot, !divided)).collect();
            let moments = Moments::new(&spec.spectrum, grid, divided)?;
            Ok(PowerLaws { moments, ln_units: (spec.c_units.0.ln(), spec.c_units.1.ln()), divided })
        };
        Ok(match &spec.law {
            GrowthLaw::Paris => {
                Law::Paris(power_laws(&[Slot::M], ln_threshold != Some(f64::NEG_INFINITY))?)
            }
            GrowthLaw::TwoStage => Law::TwoStage(power_laws(&[Slot::M, Slot::M2], true)?),
            GrowthLaw::Table { delta_k, rate } => {
                let fixed = ln_threshold.ok_or(Error::Invalid("a table's threshold is fixed"))?;
                Law::Table(MeasuredRate::new((delta_k, rate), fixed, &spec.spectrum)?)
            }
        })
    }

    /// The law, if its rate is one power of the stress at every ΔK.
    pub fn single_power(&self) -> Option<&PowerLaws> {
        match self {
            Law::Paris(law) => Some(law).filter(|law| !law.divided),
            Law::TwoStage(_) | Law::Table(_) => None,
        }
    }

    /// The inputs that multiply the rate when they are all scaled alike.
    pub fn coefficients(&self) -> &'static [Slot] {
        match self {
            Law::Paris(_) => &[Slot::C],
            Law::TwoStage(_) => &[Slot::C, Slot::C2],
            Law::Table(_) => &[],
        }
    }

    /// The law of the cracks of a draw. `ln_cycles` has every factor on the yearly growth, and
    /// `ln_intensity` every factor on ΔK that does not depend on the size.
    pub fn of<'a, I: Isa>(
        &'a self,
        isa: I,
        draw: &Draw,
        ln_cycles: &Lanes,
        ln_intensity: &Lanes,
    ) -> Rate<'a> {
        kernel!(isa, {
            let ln_threshold = lanes!(|i| narrow(draw[Slot::Threshold][i] - ln_intensity[i]));
            match self {
                Law::Paris(law) => {
                    let ln_c = law.in_millimetres(&draw[Slot::C], &draw[Slot::M]);
                    let stage = law.stage(&ln_c, &draw[Slot::M], ln_cycles, ln_intensity);
                    Rate::Paris { moments: law.split(), stage, ln_threshold }
                }
                Law::TwoStage(law) => law.two_stages(draw, ln_cycles, ln_intensity, ln_threshold),
                Law::Table(table) => Rate::Table {
                    table,
                    ln_cycles: lanes!(|i| narrow(ln_cycles[i])),
                    ln_intensity: lanes!(|i| narrow(ln_intensity[i])),
                },
            }
        })
    }
}

/// A logarithm in single precision, finite so that sums of it are never NaN.
#[inline(always)]
pub(super) fn narrow(ln_value: f64) -> f32 {
    clamp(ln_value, -1e4, 1e4) as f32
}

/// `exp(ln_scale) * (Y√a)^m` mm a year if every cycle followed this power law. The large terms of
/// `ln_scale` have cancelled in double precision.
pub(super) struct Stage {
    ln_scale: Singles,
    m: Singles,
    row: Option<Row>,
}

impl PowerLaws {
    #[inline(always)]
    pub fn in_millimetres(&self, ln_c: &Lanes, m: &Lanes) -> Lanes {
        lanes!(|i| ln_c[i] + self.ln_units.0 - m[i] * self.ln_units.1)
    }

    /// The logarithm of C times the spectrum's moment, and that moment's row.
    #[inline(always)]
    pub fn averaged(&self, ln_c: &Lanes, m: &Lanes) -> (Lanes, Option<Row>) {
        let mut ln_scale = lanes!(|i| pick(m[i] > 0.0, ln_c[i], f64::NEG_INFINITY));
        let Some(moments) = &self.moments else { return (ln_scale, None) };
        let (row, ln_moment) = moments.locate(m);
        ln_scale.add(&ln_moment);
        (ln_scale, Some(row))
    }

    #[inline(always)]
    fn stage(&self, ln_c: &Lanes, m: &Lanes, ln_cycles: &Lanes, ln_intensity: &Lanes) -> Stage {
        let (ln_scale, row) = self.averaged(ln_c, m);
        let ln_scale = lanes!(|i| narrow(ln_scale[i] + ln_cycles[i] + m[i] * ln_intensity[i]));
        Stage { ln_scale, m: m.narrow(), row }
    }

    fn split(&self) -> Option<&Moments> {
        self.moments.as_ref().filter(|_| self.divided)
    }

    #[inline(always)]
    fn two_stages(
        &self,
        draw: &Draw,
        ln_cycles: &Lanes,
        ln_intensity: &Lanes,
        ln_threshold: Singles,
    ) -> Rate<'_> {
        let m = [draw[Slot::M], draw[Slot::M2]];
        let c = [
            self.in_millimetres(&draw[Slot::C], &m[0]),
            self.in_millimetres(&draw[Slot::C2], &m[1]),
        ];
        let ordered = |pair: &[Lanes; 2], steep: bool| {
            lanes!(|i| pick((m[0][i] >= m[1][i]) == steep, pair[0][i], pair[1][i]))
        };
        // The smaller of two rates is zero if either is.
        let grows =
            |i: usize| (min(c[0][i], c[1][i]) > -f64::INFINITY) & (min(m[0][i], m[1][i]) > 0.0);
        let ln_cycles = lanes!(|i| pick(grows(i), ln_cycles[i], f64::NEG_INFINITY));
        let (steep_c, shallow_c) = (ordered(&c, true), ordered(&c, false));
        let ln_knee = lanes!(|i| {
            let knee = (shallow_c[i] - steep_c[i]) / max((m[0][i] - m[1][i]).abs(), 1e-9);
            max(narrow(knee - ln_intensity[i]), ln_threshold[i])
        });
        Rate::TwoStage {
            moments: self.split(),
            steep: self.stage(&steep_c, &ordered(&m, true), &ln_cycles, ln_intensity),
            shallow: self.stage(&shallow_c, &ordered(&m, false), &ln_cycles, ln_intensity),
            ln_knee,
            ln_threshold,
        }
    }
}

impl Stage {
    /// The odds that this stage's growth would come from the cycles above a split.
    #[inline(always)]
    fn odds<I: Isa>(&self, isa: I, moments: &Moments, split: &Split) -> Singles {
        moments.odds(isa, self.row.as_ref().expect("every stage of a spectrum has a row"), split)
    }
}

/// The law for one crack in each lane. Its limits are on Y√a. `moments` is absent where every cycle
/// follows the same stage.
#[expect(clippy::large_enum_variant, reason = "one lives on the stack while a crack grows")]
pub(super) enum Rate<'a> {
    Paris {
        moments: Option<&'a Moments>,
        stage: Stage,
        ln_threshold: Singles,
    },
    TwoStage {
        moments: Option<&'a Moments>,
        steep: Stage,
        shallow: Stage,
        ln_knee: Singles,
        ln_threshold: Singles,
    },
    Table {
        table: &'a MeasuredRate,
        ln_cycles: Singles,
        ln_intensity: Singles,
    },
}

impl Rate<'_> {
    /// The yearly growth of the logarithm of a size, given the logarithm of Y√a at its front.
    pub fn relative<I: Isa>(&self, isa: I, ln_k: &Singles, ln_size: &Singles, out: &mut Singles) {
        kernel!(isa, {
            let exp = |x: f32| pick(x > -40.0, isa.exp32(x), 0.0);
            let ln_rate = |stage: &Stage, i: usize| {
                isa.fma32(stage.m[i], ln_k[i], stage.ln_scale[i] - ln_size[i])
            };
            let reaches = |ln_limit: &Singles, i: usize| ln_k[i] + ROUNDING32 >= ln_limit[i];
            match self {
                Rate::Paris { moments: None, stage, ln_threshold } => {
                    set!(out, |i| pick(reaches(ln_threshold, i), exp(ln_rate(stage, i)), 0.0));
                }
                Rate::Paris { moments: Some(all), stage, ln_threshold } => {
                    let active = stage.odds(isa, all, &all.split(isa, ln_threshold, ln_k));
                    set!(out, |i| exp(ln_rate(stage, i)) * (active[i] / (1.0 + active[i])));
                }
                Rate::TwoStage { moments: None, steep, shallow, ln_threshold, .. } => {
                    set!(out, |i| {
                        let rate = exp(min(ln_rate(steep, i), ln_rate(shallow, i)));
                        pick(reaches(ln_threshold, i), rate, 0.0)
                    });
                }
                Rate::TwoStage { moments: Some(all), steep, shallow, ln_knee, ln_threshold } => {
                    let start = steep.odds(isa, all, &all.split(isa, ln_threshold, ln_k));
                    let knee = all.split(isa, ln_knee, ln_k);
                    let (end, beyond) =
                        (steep.odds(isa, all, &knee), shallow.odds(isa, all, &knee));
                    // As odds, the difference of two shares does not cancel in either tail.
                    let between = |i: usize| {
                        max(start[i] - end[i], 0.0) / ((1.0 + start[i]) * (1.0 + end[i]))
                    };
                    set!(out, |i| exp(ln_rate(steep, i)) * between(i));
                    set!(out, |i| out[i]
                        + exp(ln_rate(shallow, i)) * (beyond[i] / (1.0 + beyond[i])));
                }
                Rate::Table { table, ln_cycles, ln_intensity } => {
                    let ln_rate = table.ln_rates(isa, &lanes!(|i| ln_k[i] + ln_intensity[i]));
                    set!(out, |i| exp(ln_rate[i] + ln_cycles[i] - ln_size[i]));
                }
            }
        })
    }
}
