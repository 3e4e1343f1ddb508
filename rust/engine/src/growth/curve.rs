//! Integrates one crack in each lane, with its own adaptive steps (Bogacki and Shampine).
//!
//! The independent variable is `s = ln a + ln c`, or `ln a` for a crack without a length. Unlike time
//! it never blows up, and unlike `ln a` it goes on while only the length grows.

use super::Physics;
use super::rate::Law;
use crate::inputs::Draw;
use crate::simd::{Isa, Lanes, Math, WIDTH, count_not_above, max, min, pick};
use crate::spec::{Measure, Slot};

pub(super) const HALF_LN_PI: f64 = 0.572_364_942_924_700_1;

/// On the second-order error estimate of a step; the third-order result is far better.
const TOLERANCE: f64 = 1e-4;
/// The estimate can miss most of a jump in the rate.
const TOLERANCE_WITH_JUMPS: f64 = 1e-5;
/// For the single cracks that are shown to many digits.
const FINER: f64 = 1000.0;
/// Always accepted, so that a crack that slides along the threshold gets on.
const SHORTEST_STEP: f64 = 5e-4;
const LONGEST_STEP: f64 = 1.0;
/// Failure may be overshot by this much, and is then found by interpolation.
const OVERSHOOT: f64 = 2e-3;
/// A crack that needs more years than this has arrested.
const FOREVER: f64 = 1e15;

/// The derivatives with respect to `s`, and how near failure is.
#[derive(Clone, Copy)]
struct Slope {
    depth: Lanes,
    time: Lanes,
    /// Negative while the detail stands.
    margin: Lanes,
}

#[derive(Clone, Copy)]
struct Node {
    time: Lanes,
    ln_size: [Lanes; 2],
    slope: Slope,
}

/// The right-hand side for one draw under one severity.
pub(super) struct Field<'a> {
    physics: &'a Physics,
    law: Law<'a>,
    ln_intensity: Lanes,
    ln_critical: Lanes,
    /// Plus ln(Y·√a), this is the logarithm of K_max over the toughness.
    ln_fracture: Lanes,
}

impl<'a> Field<'a> {
    pub fn new<I: Isa>(
        isa: I,
        physics: &'a Physics,
        draw: &Draw,
        ln_stress: f64,
        ln_pace: &Lanes,
    ) -> Self {
        kernel!(isa, {
            let ln_y =
                lanes!(|i| draw[Slot::Coefficient][i] + draw[Slot::ModelFactor][i] + HALF_LN_PI);
            let ln_cycles = lanes!(|i| draw[Slot::Cycles][i] + ln_pace[i]);
            Field {
                physics,
                law: Law::new(isa, physics, draw, &ln_cycles),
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

    fn slope<I: Isa>(&self, isa: I, [ln_a, ln_c]: &[Lanes; 2]) -> Slope {
        kernel!(isa, {
            let (deep, side) = self.physics.shape.ln_factors(isa, ln_a, ln_c);
            let ln_k = lanes!(|i| self.ln_intensity[i] + deep[i] + 0.5 * ln_a[i]);
            let inward = self.law.relative_rate(isa, &ln_k, ln_a);
            let (mut total, mut ln_y) = (inward, deep);
            if let Some(side) = &side {
                let ln_k = lanes!(|i| self.ln_intensity[i] + side[i] + 0.5 * ln_a[i]);
                total.add(&self.law.relative_rate(isa, &ln_k, ln_c));
                ln_y = lanes!(|i| max(deep[i], side[i]));
            }
            let time = lanes!(|i| 1.0 / max(total[i], 1e-100));
            let margin = lanes!(|i| {
                let fracture = self.ln_fracture[i] + ln_y[i] + 0.5 * ln_a[i];
                max(fracture, ln_a[i] - self.ln_critical[i])
            });
            let depth = if side.is_some() { lanes!(|i| inward[i] * time[i]) } else { Lanes::ONE };
            Slope { depth, time, margin }
        })
    }
}

/// The sizes after a step `h` of which the depth takes `share`.
#[inline(always)]
fn advance([ln_a, ln_c]: &[Lanes; 2], h: &Lanes, part: f64, share: &Lanes) -> [Lanes; 2] {
    [
        lanes!(|i| ln_a[i] + part * h[i] * share[i]),
        lanes!(|i| ln_c[i] + part * h[i] * (1.0 - share[i])),
    ]
}

#[inline(always)]
fn third_order(k: [&Lanes; 3], i: usize) -> f64 {
    k[0][i] + (k[1][i] - k[0][i]) * (1.0 / 3.0) + (k[2][i] - k[0][i]) * (4.0 / 9.0)
}

#[inline(always)]
fn error_estimate(k: [&Lanes; 4], i: usize) -> f64 {
    (k[1][i] * (1.0 / 12.0) + k[2][i] * (1.0 / 9.0) - k[0][i] * (5.0 / 72.0) - k[3][i] * 0.125)
        .abs()
}

/// Cubic interpolation of a rising curve, with its slopes capped so that it keeps rising.
#[inline(always)]
fn hermite(x: f64, [x0, x1]: [f64; 2], [y0, y1]: [f64; 2], slopes: [f64; 2]) -> f64 {
    let (run, rise) = (x1 - x0, y1 - y0);
    let part = (x - x0) / run;
    let excess = |slope: f64| min(run * slope, 3.0 * rise) - rise;
    let bow = (1.0 - part) * excess(slopes[0]) - part * excess(slopes[1]);
    pick(run > 0.0, y0 + part * (rise + (1.0 - part) * bow), y0)
}

/// A lane that rejects a step, or has finished, repeats its node.
#[derive(Default)]
pub(super) struct Curve {
    nodes: Vec<Node>,
}

impl Curve {
    /// Grows the `wanted` lanes for at least `duration`, and returns the life: infinite if the crack
    /// arrests or lasts longer.
    pub fn grow<I: Isa>(
        &mut self,
        isa: I,
        field: &Field,
        start: &[Lanes; 2],
        wanted: &Lanes,
        duration: f64,
    ) -> Lanes {
        let tolerance = if field.physics.jumps { TOLERANCE_WITH_JUMPS } else { TOLERANCE };
        let tolerance = if field.physics.fine { tolerance / FINER } else { tolerance };
        let knots = field.physics.shape.knots();
        let duration = duration.min(FOREVER);
        kernel!(isa, {
            let mut node =
                Node { time: Lanes::ZERO, ln_size: *start, slope: field.slope(isa, start) };
            let mut life = lanes!(|i| pick(node.slope.margin[i] >= 0.0, 0.0, f64::INFINITY));
            let mut step = lanes!(|i| {
                pick((life[i] > 0.0) & (wanted[i] > 0.0) & (node.slope.time[i] < FOREVER), 0.1, 0.0)
            });
            self.nodes.clear();
            self.nodes.push(node);
            while step.any_positive() {
                let k1 = &node.slope;
                let mut h = lanes!(|i| {
                    let remaining = field.ln_critical[i] - node.ln_size[0][i] + 0.25 * OVERSHOOT;
                    min(max(remaining / max(k1.depth[i], 1e-3), 0.0), step[i])
                });
                if !knots.is_empty() {
                    let past = lanes!(|i| node.ln_size[0][i] + 1e-9);
                    let next = count_not_above(knots.len(), &past, |k, _| knots[k]);
                    h = lanes!(|i| knots
                        .get(next[i])
                        .map_or(h[i], |k| min(k - node.ln_size[0][i], h[i])));
                }
                let k2 = field.slope(isa, &advance(&node.ln_size, &h, 0.5, &k1.depth));
                let k3 = field.slope(isa, &advance(&node.ln_size, &h, 0.75, &k2.depth));
                let share = lanes!(|i| third_order([&k1.depth, &k2.depth, &k3.depth], i));
                let lapse = lanes!(|i| h[i] * third_order([&k1.time, &k2.time, &k3.time], i));
                let k4 = field.slope(isa, &advance(&node.ln_size, &h, 1.0, &share));

                // How much of the step each lane takes: all, none, or the part up to failure.
                let mut taken = Lanes::ZERO;
                for i in 0..WIDTH {
                    let in_time = error_estimate([&k1.time, &k2.time, &k3.time, &k4.time], i);
                    let in_depth = error_estimate([&k1.depth, &k2.depth, &k3.depth, &k4.depth], i);
                    let error =
                        h[i] * max(in_time / (node.time[i] + lapse[i]), in_depth) / tolerance;
                    let error = isa.clamp(error, 1e-3, 1e3);
                    let fails = k4.margin[i] >= 0.0;
                    let crossing = pick(fails, k1.margin[i] / (k1.margin[i] - k4.margin[i]), 1.0);
                    let overshoots = k4.margin[i] > OVERSHOOT;
                    let good = ((error <= 1.0) & !overshoots) | (h[i] <= SHORTEST_STEP);
                    let accepted = good & (step[i] > 0.0);
                    taken[i] = pick(accepted, isa.clamp(crossing, 0.0, 1.0), 0.0);
                    let time = node.time[i] + taken[i] * lapse[i];
                    life[i] = pick(accepted & fails & (time < FOREVER), time, life[i]);

                    let growth = min(0.9 * isa.exp(isa.ln_finite(error) * (-1.0 / 3.0)), 4.0);
                    let retry = pick(overshoots, min(crossing, 0.9), f64::INFINITY);
                    let proposed = h[i] * min(growth, retry);
                    // A step cut short by a knot says nothing against the one that was planned.
                    let proposed =
                        pick(accepted & (growth >= 1.0), max(proposed, step[i]), proposed);
                    let done = (step[i] == 0.0) | (accepted & (fails | (time > duration)));
                    step[i] = pick(done, 0.0, isa.clamp(proposed, SHORTEST_STEP, LONGEST_STEP));
                }
                let moved =
                    |new: &Lanes, old: &Lanes, i: usize| pick(taken[i] > 0.0, new[i], old[i]);
                node = Node {
                    time: lanes!(|i| node.time[i] + taken[i] * lapse[i]),
                    ln_size: advance(&node.ln_size, &lanes!(|i| taken[i] * h[i]), 1.0, &share),
                    slope: Slope {
                        depth: lanes!(|i| moved(&k4.depth, &k1.depth, i)),
                        time: lanes!(|i| moved(&k4.time, &k1.time, i)),
                        margin: lanes!(|i| moved(&k4.margin, &k1.margin, i)),
                    },
                };
                // A crack a kilometre long whose depth still stands is as good as arrested.
                step = lanes!(|i| pick(
                    node.ln_size[1][i] > max(14.0, start[1][i] + 14.0),
                    0.0,
                    step[i]
                ));
                self.nodes.push(node);
            }
            life
        })
    }

    /// The nodes on each side of where `key` passes `x`: time, the logarithm of the size, and its rate.
    #[inline(always)]
    fn bracket(
        &self,
        x: &Lanes,
        measure: Measure,
        key: impl Fn(&Node, usize) -> &Lanes,
    ) -> [[Lanes; 3]; 2] {
        let (nodes, axis) = (&self.nodes[..], usize::from(measure == Measure::Length));
        let counts = count_not_above(nodes.len(), x, |k, i| key(&nodes[k], axis)[i]);
        let mut ends = [[Lanes::ZERO; 3]; 2];
        for i in 0..WIDTH {
            for (end, k) in ends.iter_mut().zip([counts[i].max(1) - 1, counts[i]]) {
                let Node { time, ln_size, slope } = &nodes[k.min(nodes.len() - 1)];
                end[0][i] = time[i];
                end[1][i] = ln_size[axis][i];
                end[2][i] = pick(axis == 0, slope.depth[i], 1.0 - slope.depth[i]) / slope.time[i];
            }
        }
        ends
    }

    /// The logarithm of the depth or of the half length.
    pub fn ln_size<I: Isa>(&self, isa: I, time: &Lanes, measure: Measure) -> Lanes {
        kernel!(isa, {
            let [[t0, y0, rate0], [t1, y1, rate1]] =
                &self.bracket(time, measure, |node, _| &node.time);
            lanes!(|i| hermite(time[i], [t0[i], t1[i]], [y0[i], y1[i]], [rate0[i], rate1[i]]))
        })
    }

    /// The inverse of [`Curve::ln_size`], to within the error of either; infinite if never reached.
    pub fn time_reaching<I: Isa>(&self, isa: I, ln_size: f64, measure: Measure) -> Lanes {
        kernel!(isa, {
            let [[t0, y0, rate0], [t1, y1, rate1]] =
                &self.bracket(&Lanes::splat(ln_size), measure, |node, axis| &node.ln_size[axis]);
            lanes!(|i| {
                let time = hermite(
                    ln_size,
                    [y0[i], y1[i]],
                    [t0[i], t1[i]],
                    [1.0 / rate0[i], 1.0 / rate1[i]],
                );
                pick(y1[i] < ln_size, f64::INFINITY, time)
            })
        })
    }

    /// The largest ln(a/c) on the way.
    pub fn ln_peak_aspect(&self) -> Lanes {
        let ln_aspect = |node: &Node, i: usize| node.ln_size[0][i] - node.ln_size[1][i];
        lanes!(|i| self
            .nodes
            .iter()
            .fold(f64::NEG_INFINITY, |peak, node| peak.max(ln_aspect(node, i))))
    }
}
