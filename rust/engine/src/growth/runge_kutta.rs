//! Integrates the growth law by embedded Runge-Kutta steps, each lane with a step size of its own.
//!
//! Time blows up, so the independent variable is `ln a`. Steps then end exactly at the corners of Y and
//! at the critical depth. While a surface crack grows mostly in length, it is `ln a + ln c` instead.

use super::curve::{Curve, End};
use super::field::{Field, Pair};
use super::scheme::{Accuracy, Scheme};
use crate::lookup::count_not_above;
use crate::simd::{Isa, Lanes, Single, Singles, WIDTH, clamp, max, min, pick};

/// A step stops this far short of a corner, and the next starts as far beyond it.
const SIDESTEP: f32 = 3e-6;
/// Failure may be overshot by this much in `ln a` or `ln K`, and is then found by interpolation.
const OVERSHOOT: f32 = 2e-3;
/// A crack that needs more years than this has arrested.
const FOREVER: f32 = 1e15;
/// So has one whose half length passes `exp` of this (a kilometre) while its depth holds.
const LN_ENDLESS: f32 = 14.0;
/// Steps are taken in `ln a` alone while `ln c` grows at most the first of these times as fast. One
/// that meets the second is taken again.
const LENGTH_LEADS: (f32, f32) = (3.0, 8.0);
/// Arrest is for good, so the shortest step shrinks by this factor where a crack may come to it.
const NEARER_ARREST: f32 = 0.03;
/// An error in the shape soon fades, so it counts for this much beside one in time.
const SHAPE_WEIGHT: f32 = 0.3;
const ZERO: Singles = Lanes::splat(0.0);

/// What a crack has come to.
pub(super) struct Grown {
    /// Infinite if the crack arrests, or lasts longer than it was grown.
    pub life: Singles,
    pub ln_peak_aspect: Singles,
}

/// Where the cracks stand between steps.
struct State {
    time: Singles,
    ln_size: Pair,
    rates: Pair,
    /// Negative while the detail survives.
    margin: Singles,
    /// One where the length counts in the independent variable, else zero.
    both: Singles,
    /// The next step, or zero once the lane has finished.
    planned: Singles,
}

/// One attempted step.
struct Attempt {
    h: Singles,
    /// One where it ends at a corner of Y or at the critical depth, else zero.
    at_knot: Singles,
    /// Of each stage over the whole step: the time that passes, and the rise of `ln c`.
    stages: [Pair; 6],
    lapse: Singles,
    rise: Pair,
    /// The estimated error over the tolerance.
    error: Singles,
    /// Positive where the length ran ahead in some stage.
    length_leads: Singles,
    /// The rates as it arrives, and the rates and margin just beyond. They differ at a corner.
    arriving: Pair,
    rates: Pair,
    margin: Singles,
}

/// Grows the `wanted` lanes from `start` for at least `duration`, into a curve for the depth and perhaps
/// one for the half length.
pub(super) fn grow<I: Isa>(
    isa: I,
    field: &Field,
    (start, wanted): (&Pair, &Singles),
    (duration, accuracy): (f64, Accuracy),
    curves: &mut [Curve],
) -> Grown {
    let scheme = Scheme::new(field.physics, accuracy);
    let knots = if accuracy == Accuracy::Coarse { &[] } else { field.physics.shape.knots() };
    let duration = (duration as f32).next_up().min(FOREVER);
    curves.iter_mut().for_each(Curve::clear);
    kernel!(isa, {
        let mut state = State {
            time: ZERO,
            ln_size: *start,
            rates: [ZERO; 2],
            margin: ZERO,
            both: ZERO,
            planned: ZERO,
        };
        field.rates(isa, start, &mut state.rates, &mut state.margin);
        let mut grown = Grown {
            life: lanes!(|i| pick(state.margin[i] >= 0.0, 0.0, f32::INFINITY)),
            ln_peak_aspect: lanes!(|i| start[0][i] - start[1][i]),
        };
        for i in 0..WIDTH {
            let (inward, outward) = (state.rates[0][i], state.rates[1][i]);
            let grows =
                (grown.life[i] > 0.0) & (wanted[i] > 0.0) & (inward + outward > 1.0 / FOREVER);
            state.planned[i] = pick(grows, scheme.first_step, 0.0);
            state.both[i] = pick(outward > LENGTH_LEADS.0 * inward, 1.0, 0.0);
        }
        let mut attempt = Attempt {
            h: ZERO,
            at_knot: ZERO,
            stages: [[ZERO; 2]; 6],
            lapse: ZERO,
            rise: [ZERO; 2],
            error: ZERO,
            length_leads: ZERO,
            arriving: [ZERO; 2],
            rates: [ZERO; 2],
            margin: ZERO,
        };
        loop {
            attempt.limit(&state, &field.ln_critical, knots);
            attempt.take(isa, field, &scheme, &state);
            let taken = state.judge(isa, &scheme, &attempt, duration, &mut grown.life);
            state.advance(isa, &attempt, &taken, curves);
            let [ln_a, ln_c] = &state.ln_size;
            set!(grown.ln_peak_aspect, |i| max(ln_a[i] - ln_c[i], grown.ln_peak_aspect[i]));
            let endless = |i: usize| ln_c[i] > max(LN_ENDLESS, start[1][i] + LN_ENDLESS);
            set!(state.planned, |i| pick(endless(i), 0.0, state.planned[i]));
            if !state.planned.any_positive() {
                return grown;
            }
        }
    })
}

impl Attempt {
    /// Cuts the planned step short at the critical depth, or at the next corner of Y.
    #[inline(always)]
    fn limit(&mut self, state: &State, ln_critical: &Singles, knots: &[f32]) {
        let State { ln_size: [ln_a, _], rates: [inward, outward], both, planned, .. } = state;
        let mut goal = *ln_critical;
        if !knots.is_empty() {
            let next = count_not_above(knots, ln_a);
            let corner = lanes!(|i| knots.get(next[i] as usize).copied().unwrap_or(f32::INFINITY));
            set!(goal, |i| pick(both[i] > 0.0, goal[i], min(corner[i], goal[i])));
        }
        for i in 0..WIDTH {
            // With the length in it the step is an estimate, which must pass the critical depth.
            let stretch = 1.0 + min(outward[i] / inward[i], 1e3);
            let gap = goal[i] - ln_a[i];
            let room = pick(both[i] > 0.0, gap * stretch + 0.25 * OVERSHOOT, gap - SIDESTEP);
            self.at_knot[i] = pick((both[i] == 0.0) & (room <= planned[i]), 1.0, 0.0);
            self.h[i] = clamp(room, 0.0, planned[i]);
        }
    }

    #[inline(always)]
    fn combined<I: Isa>(&self, isa: I, weights: &[f32], part: usize) -> Singles {
        let mut sum = ZERO;
        for k in 0..weights.len() {
            let (weight, stage) = (weights[k], &self.stages[k][part]);
            set!(sum, |i| isa.fma32(weight, stage[i], sum[i]));
        }
        sum
    }

    #[inline(always)]
    fn take<I: Isa>(&mut self, isa: I, field: &Field, scheme: &Scheme, state: &State) {
        let (State { ln_size: [ln_a, ln_c], both, .. }, tableau) = (state, scheme.tableau);
        let (h, mut point) = (self.h, [ZERO; 2]);
        (self.rates, self.length_leads) = (state.rates, ZERO);
        for k in 0..tableau.result.len() {
            if k > 0 {
                let weights = tableau.stages[k - 1];
                let (share, length) = (weights.iter().sum::<f32>(), self.combined(isa, weights, 1));
                set!(point[0], |i| ln_a[i] + min(share, 1.0) * h[i] - both[i] * length[i]);
                set!(point[1], |i| ln_c[i] + length[i]);
                field.rates(isa, &point, &mut self.rates, &mut self.margin);
            }
            if k == tableau.at_end {
                self.arriving = self.rates;
            }
            let ([inward, outward], [lapse, length]) = (&self.rates, &mut self.stages[k]);
            for i in 0..WIDTH {
                lapse[i] = h[i] / max(isa.fma32(both[i], outward[i], inward[i]), 1e-20);
                length[i] = min(lapse[i] * outward[i], LENGTH_LEADS.1 * h[i]);
                self.length_leads[i] += pick(outward[i] > LENGTH_LEADS.1 * inward[i], 1.0, 0.0);
            }
        }
        self.lapse = self.combined(isa, tableau.result, 0);
        let length = self.combined(isa, tableau.result, 1);
        let sidestep = |i: usize| self.at_knot[i] * (2.0 * SIDESTEP);
        self.rise = [lanes!(|i| max(h[i] - both[i] * length[i], 0.0) + sidestep(i)), length];
        let in_time = self.combined(isa, tableau.error, 0);
        let in_shape = self.combined(isa, tableau.error, 1);
        set!(self.error, |i| {
            let scale = state.time[i] + self.stages[0][0][i] / max(h[i], SIDESTEP);
            let error = max(in_time[i].abs() / scale, SHAPE_WEIGHT * in_shape[i].abs());
            clamp(error / scheme.tolerance, 1e-4, 1e4)
        });
        set!(point[0], |i| ln_a[i] + self.rise[0][i]);
        set!(point[1], |i| ln_c[i] + self.rise[1][i]);
        field.rates(isa, &point, &mut self.rates, &mut self.margin);
    }
}

impl State {
    /// Plans the next step, notes failures in `life`, and gives how much of the attempt each lane
    /// takes: all, none, or the part up to failure.
    #[inline(always)]
    fn judge<I: Isa>(
        &mut self,
        isa: I,
        scheme: &Scheme,
        attempt: &Attempt,
        duration: f32,
        life: &mut Singles,
    ) -> Singles {
        let Attempt { h, error, margin, rates: [inward, outward], .. } = attempt;
        let mut growth = lanes!(|i| isa.ln32(error[i]) * (-1.0 / scheme.tableau.order));
        set!(growth, |i| clamp(0.9 * isa.exp32(growth[i]), 0.25, 3.0));
        let mut taken = ZERO;
        for i in 0..WIDTH {
            let (fails, overshoots) = (margin[i] >= 0.0, margin[i] > OVERSHOOT);
            let crossing = pick(fails, self.margin[i] / (self.margin[i] - margin[i]), 1.0);
            let stalls = (self.both[i] == 0.0) & (attempt.length_leads[i] > 0.0);
            // Where one front stops as the other starts, there may be a gap in which neither grows.
            let depth_stops = (attempt.length_leads[i] > 0.0) | (inward[i] == 0.0);
            let arrests = depth_stops & (min(self.rates[1][i], outward[i]) == 0.0);
            let shortest = scheme.shortest_step * pick(arrests, NEARER_ARREST, 1.0);
            let good = ((error[i] <= 1.0) & !overshoots & !arrests) | (h[i] <= shortest);
            let accepted = good & !stalls & (self.planned[i] > 0.0);
            taken[i] = pick(accepted, clamp(crossing, 0.0, 1.0), 0.0);
            let reached = self.time[i] + taken[i] * attempt.lapse[i];
            life[i] = pick(accepted & fails & (reached < FOREVER), reached, life[i]);

            let most = pick(overshoots, min(crossing, 0.9), pick(arrests, 0.4, 3.0));
            let proposed = h[i] * min(growth[i], most);
            // A step cut short by a corner says nothing against the one that was planned.
            let keeps = (accepted & (growth[i] >= 1.0)) | stalls;
            let proposed = pick(keeps, max(proposed, self.planned[i]), proposed);
            let ends = (self.planned[i] == 0.0) | (accepted & (fails | (reached > duration)));
            self.planned[i] = pick(ends, 0.0, clamp(proposed, shortest, scheme.longest_step));
            let leads = pick(outward[i] > LENGTH_LEADS.0 * inward[i], 1.0, 0.0);
            self.both[i] = pick(accepted, leads, pick(stalls, 1.0, self.both[i]));
        }
        taken
    }

    /// Moves each lane on by its share of the attempt, and adds that piece to the curves.
    #[inline(always)]
    fn advance<I: Isa>(
        &mut self,
        isa: I,
        attempt: &Attempt,
        taken: &Singles,
        curves: &mut [Curve],
    ) {
        let moved =
            |old: f32, change: f32, i: usize| pick(taken[i] > 0.0, old + taken[i] * change, old);
        let later = lanes!(|i| moved(self.time[i], attempt.lapse[i], i));
        for axis in 0..2 {
            let (near, beyond) = (&attempt.arriving[axis], &attempt.rates[axis]);
            let larger = lanes!(|i| moved(self.ln_size[axis][i], attempt.rise[axis][i], i));
            if let Some(curve) = curves.get_mut(axis) {
                let rate = lanes!(|i| pick(attempt.at_knot[i] > 0.0, near[i], beyond[i]));
                let from =
                    End { time: &self.time, ln_size: &self.ln_size[axis], rate: &self.rates[axis] };
                curve.push(isa, from, End { time: &later, ln_size: &larger, rate: &rate });
            }
            self.ln_size[axis] = larger;
            set!(self.rates[axis], |i| pick(taken[i] > 0.0, beyond[i], self.rates[axis][i]));
        }
        self.time = later;
        set!(self.margin, |i| pick(taken[i] > 0.0, attempt.margin[i], self.margin[i]));
    }
}
