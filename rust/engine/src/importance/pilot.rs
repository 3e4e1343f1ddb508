//! The pilot: rounds of sampling and refitting until every target has a component on it.

use serde::Deserialize;

use super::Proposal;
use super::chart::Chart;
use super::mixture::{Gaussian, Share};
use super::past::{PastCrack, Regression};
use super::scouts::{self, Scouts};
use super::survey::Terrain;
use crate::error::{Error, require};
use crate::matrix::Square;
use crate::model::Model;
use crate::parallel::Runner;
use crate::random::derive;
use crate::simd::Isa;
use crate::tree::{Part, Pivot, Program, Request, Space};

const MOST_ROUNDS: u64 = 40;
/// In this many dimensions the first wide round is too thin to rely on.
const CROWDED: usize = 6;

/// A normal mixture like the posterior, over the inputs of the crack that stands now.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Reference {
    /// Share, mean and covariance. Empty for the prior.
    pub components: Vec<(f64, Vec<f64>, Vec<Vec<f64>>)>,
    /// The same for each crack repaired before now, given the kept inputs.
    #[serde(default)]
    pub past: Vec<Vec<Regression>>,
    pub ln_evidence: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Pilot {
    pub seed: u64,
    /// Multiplies the points of a round.
    pub effort: usize,
    /// Whether a pivot may be used.
    pub pivot: bool,
    /// Other plans than these will be summed, so every age at failure may matter.
    pub broad: bool,
    pub reference: Reference,
}

/// Finds how to sample one part for these plans and their like.
pub fn adapt(
    runner: &Runner,
    model: &Model,
    part: Part,
    request: &Request,
    pilot: &Pilot,
) -> Result<Proposal, Error> {
    request.check(model)?;
    dispatch!(runner.level, |isa| adapt_with(isa, runner, model, part, request, pilot))
}

fn adapt_with<I: Isa>(
    isa: I,
    runner: &Runner,
    model: &Model,
    part: Part,
    request: &Request,
    pilot: &Pilot,
) -> Result<Proposal, Error> {
    let mut program = Program::new(model, part, request);
    // Irregular plans of many steps share no cells, and a pivot then costs the cube of the steps.
    let (with_pivot, without) = program.sightings();
    let pays = |pivot: &Pivot| part == Part::First || with_pivot < 1500 + pivot.worth() * without;
    let pivot = pilot.pivot.then(|| Pivot::choose(isa, model, part)).flatten().filter(pays);
    let past_crack = |k: usize| {
        let regressions = pilot.reference.past.get(k).map_or(&[][..], Vec::as_slice);
        PastCrack::new(regressions, model.inputs.redrawn(), model.inputs.random.len())
    };
    let past = (0..model.past.len()).map(past_crack).collect::<Result<_, _>>()?;
    let space = Space::new(model, part, pivot, past);
    program.arrange(space.pivot.is_some());
    let ln_scale = pilot.reference.ln_evidence;
    let terrain = Terrain::new(model, &program, &space, ln_scale);
    let anchors = anchors(model, &space, &pilot.reference)?;
    let mut chart = Chart::new(part, anchors, terrain.groups, request.most_steps() > 0);
    chart.least_relevance = if pilot.broad { 0.3 } else { 0.0 };
    let chunks = pilot.effort.max(1) * (2 * space.dimensions).clamp(4, 32);
    let spread = chart.centre.covariance.clone();
    let explores = space.dimensions > 0 && (part != Part::Upkeep || request.most_steps() > 0);
    for round in 0..if explores { MOST_ROUNDS } else { 0 } {
        let points = (derive(pilot.seed, round), chunks);
        let survey = terrain.survey(isa, runner, &chart.mixture(true), points, &spread)?;
        if chart.learn(isa, &survey) {
            break;
        }
    }
    // A pivot joins the causes of failure up, unless they do not depend on the growth rate.
    let disjoint =
        space.pivot.is_none() || model.has_random_resistance() || space.dimensions >= CROWDED;
    if explores && part != Part::Upkeep && disjoint {
        let (main, known) = (chart.mixture(false), chart.known_groups());
        let mut scouts = Scouts::new(&chart.centre);
        for round in MOST_ROUNDS..MOST_ROUNDS + scouts::ROUNDS {
            let Some(mixture) = scouts.mixture() else { break };
            let survey = terrain.survey(
                isa,
                runner,
                &mixture,
                (derive(pilot.seed, round), chunks),
                &spread,
            )?;
            scouts.learn(isa, &survey, &main, &known);
        }
        chart.scouted = scouts.reports();
    }
    let pivot = space.pivot.as_ref().map(|pivot| pivot.input);
    let cost = program.cost(model, pivot.is_some());
    Ok(Proposal { part, pivot, mixture: chart.mixture(false), past: space.past, ln_scale, cost })
}

fn anchors(model: &Model, space: &Space, reference: &Reference) -> Result<Vec<Share>, Error> {
    let anchor = |weight, gaussian| Share { weight, gaussian, anchored: true };
    if reference.components.is_empty() {
        return Ok(vec![anchor(1.0, Gaussian::standard(space.dimensions))]);
    }
    let size = model.inputs.random.len();
    let adopt = |(weight, mean, rows): &(f64, Vec<f64>, Vec<Vec<f64>>)| {
        let square = rows.len() == size && rows.iter().all(|row| row.len() == size);
        require(
            *weight > 0.0 && mean.len() == size && square,
            "the reference has the wrong shape",
        )?;
        let (mean, covariance) = space.adopt(mean, &Square::from_fn(size, |r, c| rows[r][c]));
        let gaussian =
            Gaussian::new(mean, covariance).ok_or(Error::Invalid("the reference is degenerate"))?;
        Ok(anchor(*weight, gaussian))
    };
    reference.components.iter().map(adopt).collect()
}
