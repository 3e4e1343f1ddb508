//! How much worse than a bank's own figure the risk at a belief may be.
//!
//! A limit must hold after any findings, but it lies far out in the tail of a belief, where few of the
//! bank's cracks are left. So a rule keeps its limits for an upper estimate of that tail.
//! benches/policy_branches.py checks the constants against quadrature.

use crate::bank::Bank;
use crate::belief::Belief;
use crate::numerics::{above, dot, score_above};

/// A bank with no more cracks than this has nothing random in it, and is exact.
const EXACT_UP_TO: usize = 256;
/// The fewest effective cracks that a belief, or its tail, is judged by.
const FEWEST_CRACKS: f64 = 8.0;
/// The tail is the shortest lives that have this many times the limit's probability.
const TAIL: f64 = 2.0;
/// Standard errors allowed for: of the tail's weights, and of what the findings have changed in them.
/// The first counts for less because the bank is stratified by failure time.
const ERRORS: [f64; 2] = [0.5, 2.0];
/// A finding less likely than this leads to where the bank is sparse. The risk is raised by this power
/// of the shortfall.
const ORDINARY: f64 = 0.005;
const SURPRISE: f64 = 0.3;
/// Too coarse a tail is continued as a lognormal one. Its slope is taken up to this many times its
/// probability.
const SLOPE_OVER: f64 = 5.0;
/// The weights that a repair keeps are blurred by this many standard errors of their mean cluster.
const BLUR: f64 = 1.7;
/// Few cracks understate the variance of their cluster, so this much is added to it.
const ADDED_VARIANCE: f64 = 1.0;
/// A scatter of less than this many clusters is lost in the width of one.
const RESOLVED: f64 = 0.5;

/// A reading of the crack, which is known only by its class.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub date: usize,
    pub method: usize,
    /// The class's width over the variance of a reading in it.
    pub leeway: f64,
}

/// The risk may be `factor` times that of the bank's forecast, or of `floor`.
pub(crate) struct Caution {
    pub factor: f64,
    /// By edge, the probability of having failed. Empty where the bank's own tail is fine enough.
    pub floor: Vec<f64>,
}

/// Of findings with this probability, in the units that [`Belief::surprise`] sums.
pub(crate) fn surprise(chance: f64) -> f64 {
    (ORDINARY / chance).ln().max(0.0)
}

fn effective_cracks(belief: &Belief) -> f64 {
    1.0 / dot(&belief.weight, &belief.weight)
}

/// How many of these weights it takes to reach a sum, on at least so many effective cracks.
fn reaching(weights: &[f32], wanted: f64, cracks: f64) -> (usize, f64) {
    let (mut sum, mut squares) = (0.0, 0.0);
    for (place, &weight) in weights.iter().enumerate() {
        (sum, squares) = (sum + f64::from(weight), squares + f64::from(weight).powi(2));
        if sum >= wanted && sum * sum >= cracks * squares {
            return (place + 1, sum);
        }
    }
    (weights.len(), sum)
}

impl Bank {
    fn needs_caution(&self, generation: usize) -> bool {
        self.detail.cautious && self.cracks(generation).weight.len() > EXACT_UP_TO
    }

    /// Whether too few cracks explain the findings to show that any wait keeps a limit.
    fn is_thin(&self, belief: &Belief) -> bool {
        self.needs_caution(belief.generation) && effective_cracks(belief) < FEWEST_CRACKS
    }

    /// Whether they are too few, or there are none.
    pub(crate) fn is_lost(&self, belief: &Belief) -> bool {
        belief.lost || self.is_thin(belief)
    }

    pub(crate) fn caution(&self, belief: &Belief, limit: f64) -> Caution {
        let (first, standing) =
            belief.within(self.first_standing(belief.generation, belief.date)..usize::MAX);
        let (count, mass) = reaching(standing, TAIL * limit, FEWEST_CRACKS);
        if !self.needs_caution(belief.generation) || mass == 0.0 {
            return Caution { factor: 1.0, floor: Vec::new() };
        }
        let (ages, now) = (&self.detail.timetable.ages, self.edge(Some(belief.date)));
        let waits = ages.iter().map(|age| (age - ages[now]).max(0.0));
        let tail = &standing[..count];
        let factor = (self.sampling_error(belief, first, tail, mass)
            + self.class_error(belief, first, tail, mass)
            + SURPRISE * (belief.surprise + surprise(belief.chance)))
        .exp();
        if self.is_thin(belief) {
            return Caution {
                factor,
                floor: waits.map(|wait| (TAIL * limit * wait).min(0.5)).collect(),
            };
        }
        if mass - f64::from(tail[count - 1]) < TAIL * limit {
            return Caution { factor, floor: Vec::new() };
        }
        let [(near, near_score, near_mass), (far, far_score, _)] = [1.0, SLOPE_OVER].map(|times| {
            let (count, mass) = reaching(standing, times * mass.min(0.6 / SLOPE_OVER), 0.0);
            let life = self.failure_time(belief.generation, first + count - 1) - ages[now];
            (life, score_above(mass), mass)
        });
        let slope = (near_score - far_score) / (far / near).ln();
        let failed = |wait: f64| match wait < near {
            true => above(near_score + slope * (near / wait).ln()),
            false => near_mass,
        };
        let continued = slope.is_finite() && slope > 0.0;
        Caution { factor, floor: if continued { waits.map(failed).collect() } else { Vec::new() } }
    }

    /// The logarithm of the factor by which the tail's weight may be too low by chance.
    fn sampling_error(&self, belief: &Belief, first: usize, tail: &[f32], mass: f64) -> f64 {
        let before = &self.cracks(belief.generation).weight[first..][..tail.len()];
        let scale = mass / before.iter().map(|&weight| f64::from(weight)).sum::<f64>();
        let mut squares = [0.0; 2];
        for (&now, &before) in tail.iter().zip(before) {
            squares[0] += f64::from(now).powi(2);
            squares[1] += (f64::from(now) - scale * f64::from(before)).powi(2);
        }
        (ERRORS[0] * squares[0].sqrt() + ERRORS[1] * squares[1].sqrt()) / mass
    }

    /// The same because a reading counts as the top of its class. Where the cracks that fail first were
    /// smaller than the rest when they were read, and have grown faster since, the bottom is worse.
    fn class_error(&self, belief: &Belief, first: usize, tail: &[f32], mass: f64) -> f64 {
        let lowered = |reading: &Reading| {
            let sizes = self.sizes(belief.generation, reading.date, reading.method);
            let smaller = belief.mean(0, sizes) - dot(tail, &sizes[first..]) / mass;
            smaller.max(0.0) * reading.leeway
        };
        belief.readings.iter().map(lowered).sum()
    }

    /// The weights by cluster that a repair keeps, with their severe side raised. The new crack's risk
    /// lies on that side, which readings leave ragged, and which their classes may understate.
    pub(crate) fn kept_by_repair(&self, old: &Belief, shares: &[f64]) -> Vec<f64> {
        if !self.needs_caution(old.generation) || old.readings.is_empty() {
            return shares.to_vec();
        }
        let mean_of = |of: &dyn Fn(f64) -> f64| -> f64 {
            shares.iter().enumerate().map(|(k, share)| of(k as f64) * share).sum()
        };
        let mean = mean_of(&|cluster| cluster);
        let variance = mean_of(&|cluster| (cluster - mean).powi(2));
        let (count, shift) = (shares.len(), self.class_shift(old, mean));
        let unseen = self.detail.unseen;
        let variance = variance.max(unseen * unseen) + ADDED_VARIANCE;
        let error = (variance / effective_cracks(old)).sqrt();
        let between = |centre: f64, sd: f64, k: usize| {
            above((k as f64 - 0.5 - centre) / sd) - above((k as f64 + 0.5 - centre) / sd)
        };
        // The share that moves by each number of clusters, from `count` down to `count` up.
        let moving: Vec<f64> =
            (0..2 * count).map(|k| between(count as f64 + shift, BLUR * error, k)).collect();
        let raised = |(k, &share): (usize, &f64)| {
            let arriving = shares.iter().enumerate().map(|(from, s)| s * moving[count + k - from]);
            // No reading can rule out the scatter that it does not see.
            let centre = mean + shift + BLUR * error;
            let least = if unseen > RESOLVED { between(centre, unseen, k) } else { 0.0 };
            if k as f64 > mean { share.max(arriving.sum()).max(least) } else { share }
        };
        shares.iter().enumerate().map(raised).collect()
    }

    /// By how many clusters the `mean` would rise, with each reading at the worse end of its class.
    fn class_shift(&self, belief: &Belief, mean: f64) -> f64 {
        let clusters = &self.cracks(belief.generation).cluster[belief.range()];
        let excess = |(weight, &cluster): (&f32, &u8)| weight * (f32::from(cluster) - mean as f32);
        let severity: Vec<f32> = belief.weight.iter().zip(clusters).map(excess).collect();
        let lowered = |reading: &Reading| {
            let sizes = self.sizes(belief.generation, reading.date, reading.method);
            (-dot(&severity, &sizes[belief.first..])).max(0.0) * reading.leeway
        };
        belief.readings.iter().map(lowered).sum()
    }
}
