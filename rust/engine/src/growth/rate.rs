//! The growth laws, averaged over the cycles of the spectrum.

use super::measured::MeasuredRate;
use super::spectrum::{Moments, Row};
use crate::error::Error;
use crate::inputs::{Draw, Inputs};
use crate::simd::{Isa, Lanes, Math, max, min, pick};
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

    /// The law of the cracks of a draw. `ln_cycles` has every factor on the yearly growth.
    pub fn of<'a, I: Isa>(&'a self, isa: I, draw: &Draw, ln_cycles: &Lanes) -> Rate<'a> {
        let ln_threshold = draw[Slot::Threshold];
        kernel!(
            isa,
            match self {
                Law::Paris(law) => {
                    let ln_c = law.in_millimetres(&draw[Slot::C], &draw[Slot::M]);
                    let stage = law.stage(ln_c, draw[Slot::M], ln_cycles);
                    Rate::Paris { moments: law.split(), stage, ln_threshold }
                }
                Law::TwoStage(law) => law.two_stages(isa, draw, ln_cycles),
                Law::Table(table) => Rate::Table { table, ln_cycles: *ln_cycles },
            }
        )
    }
}

/// `exp(ln_scale) * K^m` mm a year if every cycle followed this power law.
pub(super) struct Stage {
    pub ln_scale: Lanes,
    m: Lanes,
    row: Option<Row>,
}

impl PowerLaws {
    #[inline(always)]
    pub fn in_millimetres(&self, ln_c: &Lanes, m: &Lanes) -> Lanes {
        lanes!(|i| ln_c[i] + self.ln_units.0 - m[i] * self.ln_units.1)
    }

    #[inline(always)]
    pub fn stage(&self, ln_c: Lanes, m: Lanes, ln_cycles: &Lanes) -> Stage {
        let mut ln_scale = lanes!(|i| pick(m[i] > 0.0, ln_c[i] + ln_cycles[i], f64::NEG_INFINITY));
        let mut row = None;
        if let Some(moments) = &self.moments {
            let (found, ln_moment) = moments.locate(&m);
            ln_scale.add(&ln_moment);
            row = Some(found);
        }
        Stage { ln_scale, m, row }
    }

    fn split(&self) -> Option<&Moments> {
        self.moments.as_ref().filter(|_| self.divided)
    }

    #[inline(always)]
    fn two_stages<I: Isa>(&self, isa: I, draw: &Draw, ln_cycles: &Lanes) -> Rate<'_> {
        let (m, ln_threshold) = ([draw[Slot::M], draw[Slot::M2]], draw[Slot::Threshold]);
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
            max(isa.clamp(knee, -1e3, 1e3), ln_threshold[i])
        });
        Rate::TwoStage {
            moments: self.split(),
            steep: self.stage(steep_c, ordered(&m, true), &ln_cycles),
            shallow: self.stage(shallow_c, ordered(&m, false), &ln_cycles),
            ln_knee,
            ln_threshold,
        }
    }
}

impl Stage {
    /// The logarithm of the yearly growth over the size.
    #[inline(always)]
    fn ln_relative<I: Isa>(&self, isa: I, ln_k: &Lanes, ln_size: &Lanes, i: usize) -> f64 {
        isa.fma(self.m[i], ln_k[i], self.ln_scale[i] - ln_size[i])
    }

    /// The odds that this stage's growth would come from cycles whose ΔK is above a limit.
    #[inline(always)]
    fn odds<I: Isa>(&self, isa: I, moments: &Moments, ln_limit: &Lanes, ln_k: &Lanes) -> Lanes {
        let row = self.row.as_ref().expect("every stage of a spectrum has a row");
        moments.odds(isa, row, ln_limit, ln_k)
    }
}

/// The law for one crack in each lane. `moments` is absent where every cycle follows the same stage.
#[expect(clippy::large_enum_variant, reason = "one lives on the stack while a crack grows")]
pub(super) enum Rate<'a> {
    Paris {
        moments: Option<&'a Moments>,
        stage: Stage,
        ln_threshold: Lanes,
    },
    TwoStage {
        moments: Option<&'a Moments>,
        steep: Stage,
        shallow: Stage,
        ln_knee: Lanes,
        ln_threshold: Lanes,
    },
    Table {
        table: &'a MeasuredRate,
        ln_cycles: Lanes,
    },
}

impl Rate<'_> {
    /// The yearly growth of the logarithm of a size, given that of the stress intensity range.
    pub fn relative<I: Isa>(&self, isa: I, ln_k: &Lanes, ln_size: &Lanes) -> Lanes {
        kernel!(isa, {
            // The cap keeps products with a vanishing share finite.
            let exp = |x: f64| pick(x > -300.0, isa.exp_within(min(x, 300.0)), 0.0);
            let ln_rate = |stage: &Stage, i: usize| stage.ln_relative(isa, ln_k, ln_size, i);
            match self {
                Rate::Paris { moments: None, stage, ln_threshold } => {
                    lanes!(|i| pick(ln_k[i] >= ln_threshold[i], exp(ln_rate(stage, i)), 0.0))
                }
                Rate::Paris { moments: Some(moments), stage, ln_threshold } => {
                    let active = stage.odds(isa, moments, ln_threshold, ln_k);
                    lanes!(|i| exp(ln_rate(stage, i)) * (active[i] / (1.0 + active[i])))
                }
                Rate::TwoStage { moments: None, steep, shallow, ln_threshold, .. } => {
                    lanes!(|i| {
                        let rate = exp(min(ln_rate(steep, i), ln_rate(shallow, i)));
                        pick(ln_k[i] >= ln_threshold[i], rate, 0.0)
                    })
                }
                Rate::TwoStage { moments: Some(all), steep, shallow, ln_knee, ln_threshold } => {
                    let start = steep.odds(isa, all, ln_threshold, ln_k);
                    let end = steep.odds(isa, all, ln_knee, ln_k);
                    let beyond = shallow.odds(isa, all, ln_knee, ln_k);
                    let below = lanes!(|i| exp(ln_rate(steep, i)));
                    let above = lanes!(|i| exp(ln_rate(shallow, i)));
                    lanes!(|i| {
                        // As odds, the difference of two shares does not cancel in either tail.
                        let (lower, upper) = ((1.0 + start[i]) * (1.0 + end[i]), 1.0 + beyond[i]);
                        let common = 1.0 / (lower * upper);
                        below[i] * (max(start[i] - end[i], 0.0) * upper * common)
                            + above[i] * (beyond[i] * lower * common)
                    })
                }
                Rate::Table { table, ln_cycles } => {
                    let ln_rate = table.ln_rates(isa, ln_k);
                    lanes!(|i| exp(ln_rate[i] + ln_cycles[i] - ln_size[i]))
                }
            }
        })
    }
}
