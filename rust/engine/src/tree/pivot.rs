//! The pivot: one direction of the inputs along which life is monotone and known without regrowing.

use super::Part;
use crate::matrix::Square;
use crate::model::{Crack, Model};
use crate::simd::{Isa, Lanes};
use crate::spec::{Marginal, Slot};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    /// The growth rate is proportional to the input.
    Pace,
    /// The growth rate is proportional to its power m.
    Stress,
    InitialCrack,
}

pub(crate) struct Pivot {
    pub input: usize,
    pub(super) effect: Effect,
    /// Turns the model's coordinates so that the one numbered `input` is the pivot.
    pub reflection: Square,
    /// The factor matrix in the turned coordinates.
    pub(super) factor: Square,
}

/// A pivot with less than this share of the scatter of life removes no discontinuity.
const WEAKEST: f64 = 0.03;
/// The initial crack also decides whether a crack hides, so it makes a rougher pivot than its share says.
const INITIAL_CRACK_HANDICAP: f64 = 0.4;

impl Pivot {
    /// `None` unless the input can be the pivot of this part.
    pub fn new(model: &Model, part: Part, input: usize) -> Option<Self> {
        let (inputs, physics) = (&model.inputs, &model.physics);
        let chosen = inputs.random.get(input)?;
        // Moving a kept input would change the other cracks of the sample as well.
        let alone = chosen.redrawn || (part == Part::First && model.past.is_empty());
        if part == Part::Upkeep || !alone || physics.staged || model.current.sealed {
            return None;
        }
        let mut direction = vec![0.0; inputs.random.len()];
        direction[input] = 1.0;
        let effect = match chosen.slot {
            Slot::C if physics.has_two_stages() => {
                // Both constants are scaled together, which is a straight line if both are lognormal.
                let second = inputs.find(Slot::C2)?;
                match (&chosen.marginal, &inputs.random[second].marginal) {
                    (&Marginal::Lognormal(_, sd), &Marginal::Lognormal(_, second_sd))
                        if second_sd > 0.0 =>
                    {
                        direction[second] = sd / second_sd;
                    }
                    _ => return None,
                }
                Effect::Pace
            }
            Slot::C | Slot::Cycles => Effect::Pace,
            Slot::Stress | Slot::StressFactor if physics.power_of_stress => Effect::Stress,
            Slot::Coefficient | Slot::ModelFactor
                if physics.power_of_stress && !physics.fractures =>
            {
                Effect::Stress
            }
            Slot::InitialCrack if physics.has_closed_form() => Effect::InitialCrack,
            _ => return None,
        };
        let mut unit = inputs.factor.inverse_of_lower().apply(&direction);
        let length = unit.iter().map(|x| x * x).sum::<f64>().sqrt();
        unit.iter_mut().for_each(|x| *x /= length);
        let reflection = Square::reflection(&unit, input);
        Some(Pivot { input, effect, factor: inputs.factor.times(&reflection), reflection })
    }

    /// How far the input's normal score moves for one unit of the pivot.
    pub(super) fn slope(&self) -> f64 {
        self.factor[(self.input, self.input)]
    }

    /// About how many times the work a point is worth with this pivot.
    pub fn worth(&self) -> usize {
        if self.effect == Effect::InitialCrack { 4 } else { 30 }
    }

    /// The input that moves life most, if it moves it enough.
    pub fn choose<I: Isa>(isa: I, model: &Model, part: Part) -> Option<Self> {
        let count = model.inputs.random.len();
        let candidates: Vec<Pivot> =
            (0..count).filter_map(|input| Pivot::new(model, part, input)).collect();
        if candidates.is_empty() {
            return None;
        }
        // Lane k moves coordinate k by two; the later lanes stay at the medians.
        let point: Vec<Lanes> = (0..count).map(|k| lanes!(|i| 2.0 * f64::from(i == k))).collect();
        let mut crack = Crack::new(model);
        model.inputs.fill(
            isa,
            &mut crack.draw,
            (&model.inputs.factor, &model.own_columns),
            &point,
            false,
        );
        crack.grow(isa, 0.0);
        let life = crack.history.capacity();
        let change = |k: usize| Some((life[k] / life[count]).ln().abs()).filter(|x| x.is_finite());
        let scatter = (0..count).filter_map(change).map(|x| x * x).sum::<f64>().sqrt();
        let strength = |pivot: &Pivot| {
            let scores = lanes!(|i| 2.0 * pivot.slope() * f64::from(i == 1));
            let ln_values = model.inputs.random[pivot.input].marginal.at_score(isa, &scores, true);
            match pivot.effect {
                Effect::Pace => ln_values[1] - ln_values[0],
                Effect::Stress => (ln_values[1] - ln_values[0]) * crack.draw[Slot::M][count],
                Effect::InitialCrack => {
                    change(pivot.input).unwrap_or(1.0) * pivot.slope() * INITIAL_CRACK_HANDICAP
                }
            }
        };
        let rated = candidates.into_iter().map(|pivot| (strength(&pivot), pivot));
        let strong = rated.filter(|(strength, _)| *strength > WEAKEST * scatter);
        strong.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pivot)| pivot)
    }
}
