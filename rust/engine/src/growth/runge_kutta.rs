//! Integrates the growth law by embedded Runge-Kutta steps, each lane with a step size of its own.
//!
//! Time blows up, so the independent variable is `ln a`. Steps then end exactly at the corners of Y and
//! at the critical depth. While a surface crack grows mostly in length, it is `ln a + ln c` instead.

use super::Physics;
use super::curve::{Curve, End};
use super::rate::Rate;
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, WIDTH, count_not_above, max, min, pick};
use crate::spec::Slot;

pub(super) const HALF_LN_PI: f64 = 0.572_364_942_924_700_1;

/// A step stops this far short of a corner, and the next starts as far beyond it.
const SIDESTEP: f64 = 1e-9;
/// Failure may be overshot by this much in `ln a` or `ln K`, and is then found by interpolation.
const OVERSHOOT: f64 = 2e-3;
/// A crack that needs more years than this has arrested.
const FOREVER: f64 = 1e15;
/// So has one whose half length passes `exp` of this (a kilometre) while its depth holds.
const LN_ENDLESS: f64 = 14.0;
/// Steps are taken in `ln a` alone while `ln c` grows at most the first of these times as fast. One
/// that meets the second is taken again.
const LENGTH_LEADS: (f64, f64) = (3.0, 8.0);
/// The size at which a crack arrests stays for good, so the shortest step shrinks by this factor there.
const NEARER_ARREST: f64 = 0.05;
/// With more corners than this the steps are short anyway, and a low order is the cheaper.
const FEW_KNOTS: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Accuracy {
    /// Life to about 1%, for pilots and trial runs.
    Coarse,
    /// Life to about 0.01%.
    Standard,
    /// For the single cracks that are shown to many digits.
    Fine,
}

struct Tableau {
    /// For each stage after the first, the weights of those before it.
    stages: &'static [&'static [f64]],
    result: &'static [f64],
    /// The result less the embedded one of lower order, whose error goes as the step to this power.
    error: &'static [f64],
    order: f64,
    /// The stage at the end of the step.
    at_end: usize,
}

/// Kutta's third-order rule. Its estimate sees at least half of the error that a jump causes, wherever
/// in the step that lies.
const KUTTA: Tableau = Tableau {
    stages: &[&[0.5], &[-1.0, 2.0]],
    result: &[1.0 / 6.0, 2.0 / 3.0, 1.0 / 6.0],
    error: &[1.0 / 6.0, -1.0 / 3.0, 1.0 / 6.0],
    order: 3.0,
    at_end: 2,
};

/// Cash and Karp's fifth-order rule, for a smooth rate.
const CASH_KARP: Tableau = Tableau {
    stages: &[
        &[0.2],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[0.3, -0.9, 1.2],
        &[-11.0 / 54.0, 2.5, -70.0 / 27.0, 35.0 / 27.0],
        &[1631.0 / 55296.0, 175.0 / 512.0, 575.0 / 13824.0, 44275.0 / 110592.0, 253.0 / 4096.0],
    ],
    result: &[37.0 / 378.0, 0.0, 250.0 / 621.0, 125.0 / 594.0, 0.0, 512.0 / 1771.0],
    error: &[
        37.0 / 378.0 - 2825.0 / 27648.0,
        0.0,
        250.0 / 621.0 - 18575.0 / 48384.0,
        125.0 / 594.0 - 13525.0 / 55296.0,
        -277.0 / 14336.0,
        512.0 / 1771.0 - 0.25,
    ],
    order: 5.0,
    at_end: 4,
};

struct Scheme {
    tableau: &'static Tableau,
    /// On a step's estimated error, relative to the time so far and in the logarithms of the sizes.
    tolerance: f64,
    first_step: f64,
    /// Always accepted, so that a crack that slides along a jump in the rate gets on.
    shortest_step: f64,
    longest_step: f64,
}

fn env(name: &str, default: f64) -> f64 {
    static V: std::sync::LazyLock<Vec<(String, String)>> =
        std::sync::LazyLock::new(|| std::env::vars().filter(|v| v.0.starts_with("RK")).collect());
    V.iter().find(|v| v.0 == name).map_or(default, |v| v.1.parse().unwrap())
}

impl Scheme {
    fn new(physics: &Physics, accuracy: Accuracy) -> Self {
        let smooth = !physics.rough && physics.shape.knots().len() <= FEW_KNOTS;
        let (tableau, tolerance, first_step, shortest_step, longest_step) = match accuracy {
            Accuracy::Coarse => (&KUTTA, env("RKCT", 3e-2), 0.4, env("RKCS", 0.3), 0.8),
            Accuracy::Standard if smooth => {
                (&CASH_KARP, env("RKT", 1e-4), env("RKF", 0.4), 0.01, env("RKL", 1.0))
            }
            Accuracy::Standard => (&KUTTA, env("RKRT", 1e-3), 0.1, env("RKRS", 0.01), 0.5),
            Accuracy::Fine => (&KUTTA, 1e-7, 0.01, 1e-4, 0.5),
        };
        Scheme { tableau, tolerance, first_step, shortest_step, longest_step }
    }
}

/// The logarithms of the depth and of the half length, or their yearly growth.
type Pair = [Lanes; 2];

/// The right-hand side for one draw under one severity.
pub(super) struct Field<'a> {
    physics: &'a Physics,
    rate: Rate<'a>,
    ln_intensity: Lanes,
    ln_critical: Lanes,
    /// Plus ln(Y·√a), this is the logarithm of K_max over the toughness.
    ln_fracture: Lanes,
}

/// What a crack has come to.
pub(super) struct Grown {
    /// Infinite if the crack arrests, or lasts longer than it was grown.
    pub life: Lanes,
    pub ln_peak_aspect: Lanes,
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
            Field {
                physics,
                rate: physics.law.of(isa, draw, &ln_cycles),
                ln_intensity: lanes!(|i| {
                    ln_y[i] + draw[Slot::Stress][i] + draw[Slot::StressFactor][i] + ln_stress
                }),
                ln_critical: draw[Slot::CriticalCrack],
                ln_fracture: lanes!(
                    |i| ln_y[i] + draw[Slot::MaxStress][i] - draw[Slot::Toughness][i]
                ),
            }
        })
    }

    /// The yearly growth of both logarithms, and a margin that is negative while the detail survives.
    fn rates<I: Isa>(&self, isa: I, [ln_a, ln_c]: &Pair) -> (Pair, Lanes) {
        kernel!(isa, {
            let (deep, side) = self.physics.shape.ln_factors(isa, ln_a, ln_c);
            let ln_k = lanes!(|i| self.ln_intensity[i] + deep[i] + 0.5 * ln_a[i]);
            let (mut rates, mut ln_y) = ([self.rate.relative(isa, &ln_k, ln_a), Lanes::ZERO], deep);
            if let Some(side) = &side {
                let ln_k = lanes!(|i| self.ln_intensity[i] + side[i] + 0.5 * ln_a[i]);
                rates[1] = self.rate.relative(isa, &ln_k, ln_c);
                set!(ln_y, |i| max(deep[i], side[i]));
            }
            let margin = lanes!(|i| {
                let fracture = self.ln_fracture[i] + ln_y[i] + 0.5 * ln_a[i];
                max(fracture, ln_a[i] - self.ln_critical[i])
            });
            (rates, margin)
        })
    }

    /// Grows the `wanted` lanes from `start` for at least `duration`, into a curve for the depth and
    /// perhaps one for the half length.
    pub fn grow<I: Isa>(
        &self,
        isa: I,
        (start, wanted): (&Pair, &Lanes),
        (duration, accuracy): (f64, Accuracy),
        curves: &mut [Curve],
    ) -> Grown {
        let scheme = Scheme::new(self.physics, accuracy);
        let knots = if accuracy == Accuracy::Coarse { &[] } else { self.physics.shape.knots() };
        let duration = duration.min(FOREVER);
        curves.iter_mut().for_each(Curve::clear);
        kernel!(isa, {
            let (mut time, mut ln_size) = (Lanes::ZERO, *start);
            let (mut rates, mut margin) = self.rates(isa, start);
            let mut life = lanes!(|i| pick(margin[i] >= 0.0, 0.0, f64::INFINITY));
            let mut ln_peak_aspect = lanes!(|i| start[0][i] - start[1][i]);
            let mut planned = lanes!(|i| {
                let grows = (rates[0][i] + rates[1][i]) * FOREVER > 1.0;
                pick((life[i] > 0.0) & (wanted[i] > 0.0) & grows, scheme.first_step, 0.0)
            });
            // One where the length counts in the independent variable.
            let mut both = lanes!(|i| f64::from(rates[1][i] > LENGTH_LEADS.0 * rates[0][i]));
            loop {
                let (h, at_knot) = self.limited(&planned, (&ln_size, &rates, &both), knots);
                let step = self.step(isa, scheme.tableau, (&ln_size, &rates, &both), &h);
                let ahead = advanced(&ln_size, &step.rise, &Lanes::ONE);
                let (next_rates, next_margin) = self.rates(isa, &ahead);

                let error = lanes!(|i| {
                    let error = max(step.time_error[i] / (time[i] + step.lapse[i]), step.error[i]);
                    isa.clamp(error / scheme.tolerance, 1e-4, 1e4)
                });
                let mut growth = lanes!(|i| isa.ln_finite(error[i]) / -scheme.tableau.order);
                set!(growth, |i| isa.clamp(0.9 * isa.exp_within(growth[i]), 0.25, 3.0));
                // How much of the step each lane takes: all, none, or the part up to failure.
                let mut taken = Lanes::ZERO;
                for i in 0..WIDTH {
                    let (fails, overshoots) = (next_margin[i] >= 0.0, next_margin[i] > OVERSHOOT);
                    let crossing = pick(fails, margin[i] / (margin[i] - next_margin[i]), 1.0);
                    let stalls = (both[i] == 0.0) & (step.length_leads[i] > 0.0);
                    let arrests = next_rates[0][i] + next_rates[1][i] == 0.0;
                    let shortest = scheme.shortest_step * pick(arrests, NEARER_ARREST, 1.0);
                    let good = ((error[i] <= 1.0) & !overshoots) | (h[i] <= shortest);
                    let accepted = good & !stalls & (planned[i] > 0.0);
                    taken[i] = pick(accepted, isa.clamp(crossing, 0.0, 1.0), 0.0);
                    let reached = time[i] + pick(accepted, taken[i] * step.lapse[i], 0.0);
                    life[i] = pick(accepted & fails & (reached < FOREVER), reached, life[i]);

                    let retry = pick(overshoots, min(crossing, 0.9), f64::INFINITY);
                    let proposed = h[i] * min(growth[i], retry);
                    // A step cut short by a knot says nothing against the one that was planned.
                    let keeps = (accepted & (growth[i] >= 1.0)) | stalls;
                    let proposed = pick(keeps, max(proposed, planned[i]), proposed);
                    let endless = ahead[1][i] > max(LN_ENDLESS, start[1][i] + LN_ENDLESS);
                    let ends = fails | (reached > duration) | endless;
                    let next = isa.clamp(proposed, shortest, scheme.longest_step);
                    planned[i] = pick((planned[i] == 0.0) | (accepted & ends), 0.0, next);
                    let leads = f64::from(next_rates[1][i] > LENGTH_LEADS.0 * next_rates[0][i]);
                    both[i] = pick(accepted, leads, pick(stalls, 1.0, both[i]));
                }
                let moves = |i: usize| taken[i] > 0.0;
                let later = lanes!(|i| time[i] + pick(moves(i), taken[i] * step.lapse[i], 0.0));
                let larger = advanced(&ln_size, &step.rise, &taken);
                for (axis, curve) in curves.iter_mut().enumerate() {
                    let (near, far) = (&step.end_rates[axis], &next_rates[axis]);
                    let arriving = lanes!(|i| pick(at_knot[i] > 0.0, near[i], far[i]));
                    let from = End { time: &time, ln_size: &ln_size[axis], rate: &rates[axis] };
                    curve.push(
                        isa,
                        from,
                        End { time: &later, ln_size: &larger[axis], rate: &arriving },
                    );
                }
                (time, ln_size) = (later, larger);
                set!(ln_peak_aspect, |i| max(ln_size[0][i] - ln_size[1][i], ln_peak_aspect[i]));
                if !planned.any_positive() {
                    return Grown { life, ln_peak_aspect };
                }
                set!(rates[0], |i| pick(moves(i), next_rates[0][i], rates[0][i]));
                set!(rates[1], |i| pick(moves(i), next_rates[1][i], rates[1][i]));
                set!(margin, |i| pick(moves(i), next_margin[i], margin[i]));
            }
        })
    }

    /// The planned step, cut short at the critical depth or at the next corner of Y, and one where a
    /// corner cut it.
    #[inline(always)]
    fn limited(
        &self,
        planned: &Lanes,
        ([ln_a, _], rates, both): (&Pair, &Pair, &Lanes),
        knots: &[f64],
    ) -> (Lanes, Lanes) {
        let stretch = lanes!(|i| 1.0 + both[i] * min(rates[1][i] / rates[0][i], 1e3));
        let mut h =
            lanes!(|i| min(max((self.ln_critical[i] - ln_a[i]) * stretch[i], 0.0), planned[i]));
        // Unless it is exact, the estimate must pass the critical depth, or it would only creep up.
        set!(h, |i| pick(h[i] < planned[i], h[i] + both[i] * 0.25 * OVERSHOOT, h[i]));
        let mut at_knot = Lanes::ZERO;
        if !knots.is_empty() {
            let next = count_not_above(knots.len(), ln_a, |k, _| knots[k]);
            for i in 0..WIDTH {
                let room =
                    knots.get(next[i]).map_or(f64::INFINITY, |knot| knot - SIDESTEP - ln_a[i]);
                at_knot[i] = f64::from((both[i] == 0.0) & (room <= h[i]));
                h[i] = pick(at_knot[i] > 0.0, max(room, 0.0), h[i]);
            }
        }
        (h, at_knot)
    }

    fn step<I: Isa>(
        &self,
        isa: I,
        tableau: &Tableau,
        (ln_size, rates, both): (&Pair, &Pair, &Lanes),
        h: &Lanes,
    ) -> Step {
        kernel!(isa, {
            // Of each stage, over the whole step: the time that passes and the rise of ln c. That of
            // ln a follows, as the independent variable's is `h`.
            let mut stages = [[Lanes::ZERO; 2]; 6];
            let (mut latest, mut end_rates, mut length_leads) = (*rates, *rates, Lanes::ZERO);
            let combined = |stages: &[Pair], weights: &[f64], part: usize| {
                let mut sum = Lanes::ZERO;
                for (stage, &weight) in stages.iter().zip(weights) {
                    set!(sum, |i| isa.fma(weight, stage[part][i], sum[i]));
                }
                sum
            };
            for k in 0..tableau.result.len() {
                if k > 0 {
                    let weights = tableau.stages[k - 1];
                    let (share, length) =
                        (weights.iter().sum::<f64>(), combined(&stages, weights, 1));
                    let point = [
                        lanes!(|i| ln_size[0][i] + share * h[i] - both[i] * length[i]),
                        lanes!(|i| ln_size[1][i] + length[i]),
                    ];
                    latest = self.rates(isa, &point).0;
                }
                if k == tableau.at_end {
                    end_rates = latest;
                }
                let [inward, outward] = &latest;
                for i in 0..WIDTH {
                    let lapse = h[i] / max(isa.fma(both[i], outward[i], inward[i]), 1e-100);
                    stages[k][0][i] = lapse;
                    stages[k][1][i] = min(lapse * outward[i], LENGTH_LEADS.1 * h[i]);
                    length_leads[i] += f64::from(outward[i] > LENGTH_LEADS.1 * inward[i]);
                }
            }
            let (length, time_error) =
                (combined(&stages, tableau.result, 1), combined(&stages, tableau.error, 0));
            let error = combined(&stages, tableau.error, 1);
            Step {
                lapse: combined(&stages, tableau.result, 0),
                rise: [lanes!(|i| max(h[i] - both[i] * length[i], 0.0) + 2.0 * SIDESTEP), length],
                time_error: lanes!(|i| time_error[i].abs()),
                error: lanes!(|i| error[i].abs()),
                end_rates,
                length_leads,
            }
        })
    }
}

/// One attempted step.
struct Step {
    lapse: Lanes,
    rise: Pair,
    /// Estimated errors of the lapse and of the rises.
    time_error: Lanes,
    error: Lanes,
    /// The rates as it arrives, which differ from those beyond at a corner.
    end_rates: Pair,
    /// Positive where the length ran ahead in some stage.
    length_leads: Lanes,
}

/// The sizes after the share `taken` of a rise.
#[inline(always)]
fn advanced(ln_size: &Pair, rise: &Pair, taken: &Lanes) -> Pair {
    [0, 1].map(
        #[inline(always)]
        |axis| lanes!(|i| ln_size[axis][i] + pick(taken[i] > 0.0, taken[i] * rise[axis][i], 0.0)),
    )
}
