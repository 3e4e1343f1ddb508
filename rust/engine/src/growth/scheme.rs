//! The Runge-Kutta rules, and how closely each kind of model is integrated.

use serde::Deserialize;

use super::Physics;

/// With more corners of Y than this the steps are short anyway, and a low order is the cheaper.
const FEW_KNOTS: usize = 12;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, PartialOrd)]
#[serde(rename_all = "snake_case")]
pub enum Accuracy {
    /// Life to about 1%, for pilots and trial runs.
    Coarse,
    Standard,
    /// Life to about 1e-5, which is what single precision allows.
    Fine,
}

pub(super) struct Tableau {
    /// For each stage after the first, the weights of those before it.
    pub stages: &'static [&'static [f32]],
    pub result: &'static [f32],
    /// The result less the embedded one of lower order, whose error goes as the step to this power.
    pub error: &'static [f32],
    pub order: f32,
    /// The stage at the end of the step.
    pub at_end: usize,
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

pub(super) struct Scheme {
    pub tableau: &'static Tableau,
    /// On a step's estimated error in time, relative to the crack's age and to the time in which it
    /// grows by a factor of e.
    pub tolerance: f32,
    /// Steps are in the logarithm of the size.
    pub first_step: f32,
    /// Always accepted, so that a crack that slides along a jump in the rate gets on.
    pub shortest_step: f32,
    pub longest_step: f32,
    /// The relative error that it may leave in a probability of failure. That is the bias of life and
    /// size, as tests/engine/test_integration.py measures it, times a steep tail's elasticity.
    pub error: f64,
}

impl Scheme {
    pub fn new(physics: &Physics, accuracy: Accuracy) -> Self {
        let smooth = !physics.rough && physics.shape.knots().len() <= FEW_KNOTS;
        let (tableau, tolerance, first_step, shortest_step, longest_step, error) = match accuracy {
            Accuracy::Coarse => (&KUTTA, 3e-2, 0.5, 0.4, 0.8, 0.1),
            Accuracy::Standard if smooth => (&CASH_KARP, 1e-4, 0.5, 0.01, 1.0, 1e-3),
            Accuracy::Standard => (&KUTTA, 1e-3, 0.15, 0.02, 0.5, 3e-3),
            Accuracy::Fine if smooth => (&CASH_KARP, 1e-6, 0.1, 2e-3, 0.25, 1e-4),
            Accuracy::Fine => (&KUTTA, 1e-5, 0.02, 5e-4, 0.2, 3e-4),
        };
        Scheme { tableau, tolerance, first_step, shortest_step, longest_step, error }
    }
}
