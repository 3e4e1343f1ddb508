//! Cracks of the papers' kind in single precision: Paris' law in closed form, with a fixed exponent and
//! independent inputs. All but the initial crack then matter only through one sum of logarithms.

use super::Population;
use crate::model::Model;
use crate::random::stream::Stream;
use crate::simd::{Isa, Lanes, Mask, Single, Singles, WIDTH, max};
use crate::spec::{Marginal, Method, Pod, Slot};

const RATE_SLOTS: [Slot; 7] = [
    Slot::C,
    Slot::Cycles,
    Slot::RateFactor,
    Slot::Stress,
    Slot::StressFactor,
    Slot::Coefficient,
    Slot::ModelFactor,
];
/// The logarithm of a draw that is not positive. It stops all growth in any sum.
const LN_NOTHING: f32 = -1e4;
/// Less scatter than this in a logarithm would be lost to rounding.
const LEAST_SCATTER: f64 = 1e-2;

/// The scatter of an input's logarithm, with a weight.
#[derive(Clone, Copy)]
enum LnTerm {
    Normal {
        weight: f32,
    },
    /// The logarithm of a normal variable with mean one.
    LnNormal {
        weight: f32,
        cov: f32,
    },
    LnExponential {
        weight: f32,
    },
}

impl LnTerm {
    /// The constant part of the logarithm, and the rest.
    fn of(marginal: &Marginal, weight: f64) -> Option<(f64, LnTerm)> {
        let (constant, spread, scatter) = match *marginal {
            Marginal::Lognormal(mean, sd) => {
                (mean, sd, LnTerm::Normal { weight: (weight * sd) as f32 })
            }
            Marginal::Normal(mean, sd) if mean > 0.0 => (
                mean.ln(),
                sd / mean,
                LnTerm::LnNormal { weight: weight as f32, cov: (sd / mean) as f32 },
            ),
            Marginal::Weibull(scale, shape) => {
                (scale.ln(), 1.0 / shape, LnTerm::LnExponential { weight: (weight / shape) as f32 })
            }
            _ => return None,
        };
        (LEAST_SCATTER..=2.0).contains(&spread).then_some((weight * constant, scatter))
    }
}

/// Sizes are relative to the critical one, so `a^p` moves at a steady rate to one.
pub(super) struct PowerLaw<'a> {
    methods: &'a [Method],
    power: f32,
    critical: f64,
    ln_rate_factor: f32,
    kept: Vec<LnTerm>,
    redrawn: Vec<LnTerm>,
    ln_initial: f32,
    initial: LnTerm,
}

impl<'a> PowerLaw<'a> {
    /// `None` unless the model is of this kind, and within what single precision resolves.
    pub fn new(model: &'a Model) -> Option<Self> {
        let inputs = &model.inputs;
        let (constant, m, power) = model.physics.power_law()?;
        let ln_critical = inputs.fixed(Slot::CriticalCrack)?;
        let simple = |method: &Method| {
            !method.persistent
                && matches!(
                    method.pod,
                    Pod::Step { .. } | Pod::Exponential { .. } | Pod::LogLogistic { .. }
                )
        };
        let independent = (0..inputs.random.len())
            .all(|k| inputs.factor[(k, k)] == 1.0 && inputs.random[k].shift == 0.0);
        let plain = !model.has_findings
            && model.repair.threshold == 0.0
            && model.repair.kinds.len() == 1
            && model.repair.is_plain()
            && model.methods.iter().all(simple);
        if !(plain && independent && (-1.25..=-0.05).contains(&power)) {
            return None;
        }
        let mut ln_rate_factor = constant + (-power).ln() - power * ln_critical;
        let (mut kept, mut redrawn) = (Vec::new(), Vec::new());
        for slot in RATE_SLOTS {
            let weight =
                if matches!(slot, Slot::C | Slot::Cycles | Slot::RateFactor) { 1.0 } else { m };
            let Some(input) = inputs.find(slot).map(|k| &inputs.random[k]) else {
                ln_rate_factor += weight * inputs.fixed(slot)?;
                continue;
            };
            let (constant, scatter) = LnTerm::of(&input.marginal, weight)?;
            ln_rate_factor += constant;
            if input.redrawn { &mut redrawn } else { &mut kept }.push(scatter);
        }
        let initial = inputs
            .find(Slot::InitialCrack)
            .map(|k| &inputs.random[k])
            .filter(|input| input.redrawn)?;
        let (ln_initial, scatter) = LnTerm::of(&initial.marginal, 1.0)?;
        let ln_initial = ln_initial - ln_critical;
        (ln_rate_factor.abs() < 15.0 && ln_initial.abs() < 12.0).then_some(PowerLaw {
            methods: &model.methods,
            power: power as f32,
            critical: ln_critical.exp(),
            ln_rate_factor: ln_rate_factor as f32,
            kept,
            redrawn,
            ln_initial: ln_initial as f32,
            initial: scatter,
        })
    }
}

struct Generator {
    stream: Stream,
    spare_uniform: Option<Singles>,
    spare_normal: Option<Singles>,
}

/// Strictly positive, and precise near zero, where the tails come from.
#[inline(always)]
fn unit(bits: u32) -> f32 {
    ((bits >> 1) as i32 as f32 + 0.5) * (1.0 / (1u32 << 31) as f32)
}

impl Generator {
    fn new(seed: u64) -> Self {
        Generator { stream: Stream::new(seed), spare_uniform: None, spare_normal: None }
    }

    fn uniform<I: Isa>(&mut self, isa: I) -> Singles {
        self.spare_uniform.take().unwrap_or_else(|| {
            kernel!(isa, {
                let bits = self.stream.bits();
                let (mut first, second) =
                    (Lanes::splat(0.0), self.spare_uniform.insert(Lanes::splat(0.0)));
                set!(first, |i| unit((bits[i] >> 32) as u32));
                set!(second, |i| unit(bits[i] as u32));
                first
            })
        })
    }

    /// Box and Muller's transform on half the circle, with a random sign for the other half.
    fn normal<I: Isa>(&mut self, isa: I) -> Singles {
        self.spare_normal.take().unwrap_or_else(|| {
            kernel!(isa, {
                let bits = self.stream.bits();
                let (mut first, mut angular) = (Lanes::splat(0.0), [0; WIDTH]);
                set!(first, |i| unit((bits[i] >> 32) as u32));
                set!(angular, |i| bits[i] as u32);
                set!(first, |i| isa.ln32(first[i]));
                set!(first, |i| (-2.0 * first[i]).abs().sqrt());
                let second = self.spare_normal.insert(Lanes::splat(0.0));
                set!(first, |i| {
                    let (sin, cos) = isa.sin_cos_pi32(unit(angular[i] << 1) - 0.5);
                    second[i] = f32::from_bits(first[i].to_bits() ^ (angular[i] & 1 << 31)) * cos;
                    first[i] * sin
                });
                first
            })
        })
    }

    fn add<I: Isa>(&mut self, isa: I, scatter: LnTerm, sum: &mut Singles) {
        kernel!(
            isa,
            match scatter {
                LnTerm::Normal { weight } => {
                    let z = self.normal(isa);
                    set!(sum, |i| isa.fma32(weight, z[i], sum[i]));
                }
                LnTerm::LnNormal { weight, cov } => {
                    let z = self.normal(isa);
                    set!(sum, |i| {
                        let x = isa.fma32(cov, z[i], 1.0);
                        isa.fma32(weight, if x > 0.0 { isa.ln32(x) } else { LN_NOTHING }, sum[i])
                    });
                }
                LnTerm::LnExponential { weight } => {
                    let mut x = self.uniform(isa);
                    // Near one a uniform moves in steps of 6e-8; half a step stands for the last.
                    set!(x, |i| max(-isa.ln32(x[i]), 1.5e-8));
                    set!(sum, |i| isa.fma32(weight, isa.ln32(x[i]), sum[i]));
                }
            }
        )
    }
}

pub(super) struct SinglePrecision<'a> {
    law: &'a PowerLaw<'a>,
    generator: Generator,
    born: f64,
    kept: Singles,
    /// `a^p` at birth, and how fast it falls.
    start: Singles,
    rate: Singles,
    uniform: Singles,
    left: Singles,
}

impl<'a> SinglePrecision<'a> {
    pub fn new(law: &'a PowerLaw) -> Self {
        let zeros = Lanes::splat(0.0);
        SinglePrecision {
            law,
            generator: Generator::new(0),
            born: 0.0,
            kept: zeros,
            start: zeros,
            rate: zeros,
            uniform: zeros,
            left: zeros,
        }
    }

    fn grow<I: Isa>(&mut self, isa: I, born: f64) {
        let law = self.law;
        self.born = born;
        kernel!(isa, {
            let (mut rate, mut start) = (self.kept, Lanes::splat(law.ln_initial));
            for &scatter in &law.redrawn {
                self.generator.add(isa, scatter, &mut rate);
            }
            self.generator.add(isa, law.initial, &mut start);
            set!(self.rate, |i| isa.exp32(rate[i]));
            set!(self.start, |i| isa.exp32(law.power * start[i]));
        })
    }

    /// `a^p` at an age. The detail stands while that is above one.
    #[inline(always)]
    fn level(&self, age: f32, i: usize) -> f32 {
        self.start[i] - self.rate[i] * age
    }
}

impl Population for SinglePrecision<'_> {
    fn reseed(&mut self, seed: u64) {
        self.generator = Generator::new(seed);
    }

    #[inline(always)]
    fn first_cracks<I: Isa>(&mut self, isa: I) -> Mask {
        self.kept = Lanes::splat(self.law.ln_rate_factor);
        for &scatter in &self.law.kept {
            self.generator.add(isa, scatter, &mut self.kept);
        }
        self.grow(isa, 0.0);
        Mask(u64::MAX)
    }

    fn kept_width(&self) -> usize {
        1
    }

    #[inline(always)]
    fn keep(&self, lane: usize, rows: &mut Vec<f64>) {
        rows.push(f64::from(self.kept[lane]));
    }

    #[inline(always)]
    fn later_cracks<I: Isa>(&mut self, isa: I, born: f64, _: usize, rows: &[f64]) {
        self.kept.0.iter_mut().zip(rows).for_each(|(kept, &row)| *kept = row as f32);
        self.grow(isa, born);
    }

    #[inline(always)]
    fn draw_uniform<I: Isa>(&mut self, isa: I) {
        (self.uniform, self.left) = (self.generator.uniform(isa), Lanes::splat(1.0));
    }

    fn found<I: Isa>(&mut self, isa: I, time: f64, method: usize) -> Mask {
        let PowerLaw { power, critical, methods, .. } = *self.law;
        let (age, ceiling, inverse) =
            ((time - self.born) as f32, methods[method].ceiling as f32, 1.0 / power);
        kernel!(isa, {
            let (mut level, mut miss) = (Lanes::splat(0.0), Lanes::splat(0.0));
            set!(level, |i| max(self.level(age, i), 1.0));
            match methods[method].pod {
                Pod::Step { size } => {
                    let edge = (size / critical).powf(f64::from(power)) as f32;
                    set!(miss, |i| f32::from(level[i] > edge));
                }
                Pod::Exponential { mean } => {
                    let rate = (-critical / mean) as f32;
                    if power == -0.5 {
                        set!(miss, |i| rate / (level[i] * level[i]));
                    } else {
                        set!(miss, |i| inverse * isa.ln32(level[i]));
                        set!(miss, |i| rate * isa.exp32(miss[i]));
                    }
                    set!(miss, |i| isa.exp32(miss[i]));
                }
                Pod::LogLogistic { a50, slope } => {
                    let (offset, slope) =
                        ((slope * (critical / a50).ln()) as f32, slope as f32 * inverse);
                    set!(miss, |i| isa.fma32(slope, isa.ln32(level[i]), offset));
                    set!(miss, |i| 1.0 / (1.0 + isa.exp32(miss[i])));
                }
                _ => unreachable!("the law admits no other curve"),
            }
            // The floor, below any uniform variate, keeps the product from becoming a slow subnormal.
            set!(self.left, |i| max(
                self.left[i] * isa.fma32(ceiling, miss[i], 1.0 - ceiling),
                1e-15
            ));
            Mask::of(|i| (self.uniform[i] > self.left[i]) & (level[i] > 1.0))
        })
    }

    fn gets<I: Isa>(&self, _: I, _: f64, _: usize) -> Mask {
        unreachable!("these models have one kind of repair")
    }

    #[inline(always)]
    fn surviving(&self, time: f64) -> Mask {
        let age = (time - self.born) as f32;
        Mask::of(|i| self.level(age, i) > 1.0)
    }

    fn failure_time(&self, lane: usize) -> f64 {
        self.born + f64::from(((self.start[lane] - 1.0) / self.rate[lane]).max(0.0))
    }
}
