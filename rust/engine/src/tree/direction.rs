//! The line-sampling direction: one along which life is monotone, and known without growing again.

use super::Part;
use crate::growth::Accuracy;
use crate::matrix::Square;
use crate::model::{Crack, Model, Origin};
use crate::simd::{Isa, Lanes};
use crate::spec::{Input, Marginal, Slot};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    /// The growth rate is proportional to the input.
    Rate,
    /// The growth rate is proportional to its power m.
    Stress,
    InitialCrack,
}

pub(crate) struct Direction {
    pub input: usize,
    pub(super) effect: Effect,
    /// How far the input's normal score moves for one unit along the direction.
    pub(super) slope: f64,
    /// The input is independent of all others, so the line follows its own distribution.
    pub(super) independent: bool,
    /// Turns the model's coordinates so that the one numbered `input` is the direction.
    pub reflection: Square,
    /// The factor matrix in the turned coordinates.
    pub(super) factor: Square,
}

/// A direction with less than this share of the scatter of life removes no discontinuity.
const WEAKEST: f64 = 0.03;
/// The initial crack also decides whether a crack hides, so it makes a rougher direction than its share says.
const INITIAL_CRACK_HANDICAP: f64 = 0.4;

impl Direction {
    /// `None` unless the input can be the direction of this part.
    pub fn new(model: &Model, part: Part, input: usize) -> Option<Self> {
        let (inputs, physics) = (&model.inputs, &model.physics);
        let chosen = inputs.random.get(input)?;
        // Moving a kept input would change the other cracks of the sample as well.
        let alone = chosen.redrawn || (part == Part::PresentCrack && model.past.is_empty());
        let varies = !chosen.marginal.is_fixed();
        let cracks = !model.seals(model.current.kind);
        if part == Part::Outcomes || !(alone && varies && cracks) || physics.staged {
            return None;
        }
        let mut direction = vec![0.0; inputs.random.len()];
        direction[input] = 1.0;
        let ln_sd = |input: &Input| match input.marginal {
            Marginal::Lognormal(_, sd) => Some(sd).filter(|&sd| sd > 0.0),
            _ => None,
        };
        let mut initial_cracks = model.repair.kinds.iter().flat_map(|kind| &kind.initial_crack);
        let effect = match chosen.slot {
            slot if physics.coefficients().first() == Some(&slot) => {
                // Several are scaled together, which is a straight line if all are lognormal.
                for &other in &physics.coefficients()[1..] {
                    let other = inputs.find(other)?;
                    direction[other] = ln_sd(chosen)? / ln_sd(&inputs.random[other])?;
                }
                Effect::Rate
            }
            Slot::Cycles | Slot::RateFactor => Effect::Rate,
            Slot::Stress | Slot::StressFactor if physics.power_of_stress => Effect::Stress,
            Slot::Coefficient | Slot::ModelFactor
                if physics.power_of_stress && !physics.fractures =>
            {
                Effect::Stress
            }
            Slot::InitialCrack
                if physics.has_closed_form() && !initial_cracks.any(Marginal::is_fixed) =>
            {
                Effect::InitialCrack
            }
            _ => return None,
        };
        let mut unit = inputs.factor.inverse_of_lower().apply(&direction);
        let length = unit.iter().map(|x| x * x).sum::<f64>().sqrt();
        unit.iter_mut().for_each(|x| *x /= length);
        let reflection = Square::reflection(&unit, input);
        let factor = inputs.factor.times(&reflection);
        let slope = factor[(input, input)];
        let alone = |k: usize| {
            inputs.factor[(input, k)] == f64::from(k == input)
                && inputs.factor[(k, input)] == f64::from(k == input)
        };
        let independent = chosen.shift == 0.0 && (0..inputs.random.len()).all(alone);
        Some(Direction { input, effect, slope, independent, factor, reflection })
    }

    /// About how many plain points one line in this direction is worth.
    pub fn worth(&self) -> usize {
        if self.effect == Effect::InitialCrack { 4 } else { 30 }
    }

    /// The input that moves life most, if it moves it enough.
    pub fn choose<I: Isa>(isa: I, model: &Model, part: Part) -> Option<Self> {
        let count = model.inputs.random.len();
        let candidates: Vec<Direction> =
            (0..count).filter_map(|input| Direction::new(model, part, input)).collect();
        if candidates.is_empty() {
            return None;
        }
        // Lane k moves coordinate k by two; the later lanes stay at the medians.
        let point: Vec<Lanes> = (0..count).map(|k| lanes!(|i| 2.0 * f64::from(i == k))).collect();
        let mut crack = Crack::new(model);
        crack.history.accuracy = Accuracy::Coarse;
        model.inputs.fill(
            isa,
            &mut crack.draw,
            (&model.inputs.factor, &model.own_columns),
            &point,
            false,
        );
        crack.grow(isa, Origin::FIRST);
        let life = crack.history.capacity();
        let change = |k: usize| Some((life[k] / life[count]).ln().abs()).filter(|x| x.is_finite());
        let scatter = (0..count).filter_map(change).map(|x| x * x).sum::<f64>().sqrt();
        let strength = |direction: &Direction| {
            let scores = lanes!(|i| 2.0 * direction.slope * f64::from(i == 1));
            let ln_values =
                model.inputs.random[direction.input].marginal.at_score(isa, &scores, true);
            match direction.effect {
                Effect::Rate => ln_values[1] - ln_values[0],
                Effect::Stress => (ln_values[1] - ln_values[0]) * crack.draw[Slot::M][count],
                Effect::InitialCrack => {
                    change(direction.input).unwrap_or(1.0)
                        * direction.slope
                        * INITIAL_CRACK_HANDICAP
                }
            }
        };
        let rated = candidates.into_iter().map(|direction| (strength(&direction), direction));
        let strong = rated.filter(|(strength, _)| *strength > WEAKEST * scatter);
        strong.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, direction)| direction)
    }
}
