//! The pilot's tuning. None of it can bias an estimate: it only decides how many points are needed.
//!
//! A widening is the multiple of the defensive components' covariance that is added to a fit's own.

/// A component of the mixture: its weight, on a scale where the main fits have 0.8 together, and its
/// widening.
pub(super) struct Role {
    pub weight: f64,
    pub widening: f64,
}

// Rounds.

/// Enough for the levels to reach a probability of 1e-30.
pub(super) const MOST_ROUNDS: u64 = 40;
/// Up to this product of plans, cells and steps, a closed form's pilot takes milliseconds.
pub(super) const SMALL_PILOT: usize = 1000;
/// The chunks of a round: two for each dimension, within these limits.
pub(super) const CHUNKS: (usize, usize) = (4, 32);
/// The rounds granted once the total has settled: to a target that has only just been found or has
/// under [`THIN_SUPPORT`] of the points that a fit wants, and to one that has somewhat too few.
pub(super) const PATIENCE: (usize, usize) = (8, 2);
pub(super) const THIN_SUPPORT: f64 = 0.4;
/// The total has settled when it moves by less than this factor in a round.
pub(super) const STEADY: f64 = 2.0;
/// A target whose mass grows by this factor had not been found before.
pub(super) const NEWLY_FOUND: f64 = 10.0;

// Targets. A group's relevance is the largest share that it has of any one year's failures.

pub(super) const MOST_AGE_GROUPS: usize = 16;
pub(super) const MOST_STEP_GROUPS: usize = 8;
/// A group that is less relevant than this gets no component of its own.
pub(super) const IRRELEVANT: f64 = 0.003;
/// The pilot waits only for groups that are more relevant than this, and have this share of the total.
pub(super) const WORTH_WAITING: (f64, f64) = (0.1, 1e-20);
/// Taken for a group that was never seen, and for all groups where other plans will follow.
pub(super) const UNKNOWN_RELEVANCE: f64 = 0.3;
/// The share of its relevance that a group keeps through a round in which it was not seen.
pub(super) const MEMORY: f64 = 0.3;
/// An outcome of a step that is less likely than this gets a component.
pub(super) const RARE_OUTCOME: f64 = 0.03;

// Levels: the search towards ever shorter or longer lives, for a target that has seen nothing.

/// The share of a round's points that set the next level.
pub(super) const ELITE_SHARE: f64 = 0.1;
/// The search ends after this many rounds in which the level moved by less than this share.
pub(super) const STALLS: (usize, f64) = (3, 1e-3);
/// The widening, for each stall, while every crack arrests.
pub(super) const ALL_ARRESTED: f64 = 12.0;
/// The search ends at an elite this unlikely: for a step's outcome, for survival, and for failure as a
/// share of the total, within the limits that follow.
pub(super) const OUTCOME_FLOOR: f64 = 1e-12;
pub(super) const SURVIVAL_FLOOR: f64 = 1e-15;
pub(super) const FAILURE_FLOOR: (f64, f64, f64) = (1e-6, 1e-250, 1e-30);

// The mixture.

/// The weight of the defensive components, which bound the likelihood ratio: about the prior, about a
/// posterior (which they only resemble), and for the outcomes of steps (which are mostly common).
pub(super) const DEFENCE: (f64, f64, f64) = (0.05, 0.3, 2.0);
/// The main fits share the first weight by their mass, and the second by their relevance.
pub(super) const BY_MASS: f64 = 0.3;
pub(super) const BY_RELEVANCE: f64 = 0.5;
pub(super) const RARE_OUTCOMES: Role = Role { weight: 1.0, widening: 0.3 };
pub(super) const ALL_FAILURES: Role = Role { weight: 0.06, widening: 1.5 };
/// Where the weights were largest in the last round.
pub(super) const NEGLECTED: Role = Role { weight: 0.03, widening: 0.5 };
/// Only where survival is rarer than failure.
pub(super) const SURVIVAL: Role = Role { weight: 0.2, widening: 0.3 };
/// Where cracks would fail with no inspections, in case the fits have lost a cause of failure. The
/// final mixture pools this many groups of them.
pub(super) const UNINSPECTED: Role = Role { weight: 0.03, widening: 1.0 };
pub(super) const POOLED_GROUPS: usize = 4;
/// These three only explore: around each fit, at each level, and far out in the first round. The
/// last two are multiples of the defensive weight, or of one if that is more for the levels.
pub(super) const AROUND_FITS: Role = Role { weight: 0.2, widening: 3.0 };
pub(super) const ELITE: Role = Role { weight: 0.6, widening: 0.6 };
pub(super) const FIRST_ROUND: Role = Role { weight: 3.0, widening: 6.0 };

// The choice of estimator.

/// Line sampling is always worth this many inspections a point.
pub(super) const CHEAP_LINES: usize = 1500;
/// In this many dimensions the first wide round is too thin to rely on, so modes are searched for.
pub(super) const CROWDED: usize = 6;
