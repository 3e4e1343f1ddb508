//! Where to sample: a mixture of normal distributions, fitted by a pilot to every way of failing.

mod cross_entropy;
mod fit;
mod mixture;
mod mode_search;
mod past;
mod pilot;
mod sample;
mod tuning;

pub(crate) use mixture::Mixture;
pub(crate) use past::PastCrack;
pub use pilot::{Pilot, Reference, adapt};

use crate::error::{Error, require};
use crate::model::Model;
use crate::tree::{Direction, Part, Space};

/// How to sample one part. It serves any model of the same [`Proposal::layout`] without bias, and
/// efficiently if that is near the one it was fitted to.
#[derive(Clone, serde::Deserialize, serde::Serialize)]
pub struct Proposal {
    pub part: Part,
    direction: Option<usize>,
    pub(crate) mixture: Mixture,
    past: Vec<PastCrack>,
    /// Roughly the log probability of the findings.
    pub(crate) ln_scale: f64,
    /// Rough nanoseconds a point, for the plans that it was fitted to.
    pub cost: usize,
    /// The points that the pilot drew to fit it.
    pub pilot_points: usize,
}

impl Proposal {
    /// Equal for models that can share proposals.
    pub fn layout(model: &Model) -> Vec<usize> {
        let describe = |(k, input): (usize, &crate::spec::Input)| {
            let has_direction = Direction::new(model, Part::PresentCrack, k).is_some();
            4 * input.slot as usize + 2 * usize::from(input.redrawn) + usize::from(has_direction)
        };
        model.inputs.random.iter().enumerate().map(describe).chain([model.dimensions()]).collect()
    }

    /// The input along which lines are sampled.
    pub fn direction(&self) -> Option<usize> {
        self.direction
    }

    /// The share of points drawn from the inputs' own distribution, or the posterior's likeness.
    pub fn unshifted_share(&self) -> f64 {
        self.mixture.defensive_share()
    }

    /// One proposal that covers what each of several does. Those with another line-sampling direction than the first are
    /// left out.
    pub fn blend(proposals: &[&Proposal]) -> Result<Proposal, Error> {
        let first = *proposals.first().ok_or(Error::Invalid("nothing to blend"))?;
        let key = |p: &Proposal| (p.part, p.direction, p.mixture.dimensions());
        let alike = proposals.iter().filter(|proposal| key(proposal) == key(first));
        let components = alike.flat_map(|proposal| proposal.mixture.components()).collect();
        Ok(Proposal { mixture: Mixture::new(components), ..first.clone() })
    }

    pub(crate) fn space(&self, model: &Model) -> Result<Space, Error> {
        let direction = self.direction.and_then(|input| Direction::new(model, self.part, input));
        let space = Space::new(model, self.part, direction, self.past.clone());
        let suits = self.past.len() == model.past.len()
            && space.direction.is_some() == self.direction.is_some()
            && space.dimensions == self.mixture.dimensions();
        require(suits, "the proposal belongs to another kind of model")?;
        Ok(space)
    }
}
