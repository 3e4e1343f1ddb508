//! The pilot: rounds of sampling and refitting until every target has a component on it.

use serde::Deserialize;

use super::Proposal;
use super::cross_entropy::CrossEntropy;
use super::mixture::{Component, Gaussian};
use super::mode_search::{self, ModeSearch};
use super::past::{PastCrack, Regression};
use super::sample::Integrand;
use super::tuning::{CHEAP_LINES, CHUNKS, CROWDED, MOST_ROUNDS, SMALL_PILOT, UNKNOWN_RELEVANCE};
use crate::error::{Error, require};
use crate::matrix::Square;
use crate::model::Model;
use crate::parallel::Runner;
use crate::random::derive;
use crate::simd::{Isa, WIDTH};
use crate::tree::{Direction, Part, Program, Request, Space};

/// A normal mixture like the posterior, over the inputs of the crack that stands now.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct Reference {
    /// Component, mean and covariance. Empty for the prior.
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
    /// Whether line sampling may be used.
    pub line_sampling: bool,
    /// Other plans than these will be summed, so every age at failure may matter.
    pub broad: bool,
    pub reference: Reference,
}

/// Finds how to sample each of these parts, for these plans and their like.
pub fn adapt(
    runner: &Runner,
    model: &Model,
    request: &Request,
    pilots: &[(Part, Pilot)],
) -> Result<Vec<Proposal>, Error> {
    request.check(model)?;
    let one = |runner: &Runner, k: usize| {
        let (part, pilot) = &pilots[k];
        dispatch!(runner.level, |isa| adapt_with(isa, runner, model, *part, request, pilot))
    };
    // The rounds of a small pilot are too short to share, so the parts are shared instead.
    let size = request.plans().len() * request.most_cells * request.most_steps;
    if model.has_closed_form() && model.past.is_empty() && size <= SMALL_PILOT && pilots.len() > 1 {
        return runner.side_by_side(pilots.len(), one)?.into_iter().collect();
    }
    let runner = runner.with_long_tasks(!model.has_closed_form());
    (0..pilots.len()).map(|k| one(&runner, k)).collect()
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
    // Irregular plans of many steps share no cells, and line sampling then costs the cube of the steps.
    let (with_lines, without) = (program.inspections(true), program.inspections(false));
    let pays = |direction: &Direction| {
        part == Part::PresentCrack || with_lines < CHEAP_LINES + direction.worth() * without
    };
    let direction =
        pilot.line_sampling.then(|| Direction::choose(isa, model, part)).flatten().filter(pays);
    let past_crack = |k: usize| {
        let regressions = pilot.reference.past.get(k).map_or(&[][..], Vec::as_slice);
        PastCrack::new(regressions, model.inputs.redrawn(), model.inputs.random.len())
    };
    let past = (0..model.past.len()).map(past_crack).collect::<Result<_, _>>()?;
    let space = Space::new(model, part, direction, past);
    program.arrange(space.direction.is_some());
    let ln_scale = pilot.reference.ln_evidence;
    let integrand = Integrand::new(model, &program, &space, ln_scale);
    let defensive = defensive(model, &space, &pilot.reference)?;
    let mut state = CrossEntropy::new(part, defensive, integrand.groups, request.most_steps > 0);
    state.least_relevance = if pilot.broad { UNKNOWN_RELEVANCE } else { 0.0 };
    let chunks = pilot.effort.max(1) * (2 * space.dimensions).clamp(CHUNKS.0, CHUNKS.1);
    let spread = state.centre.covariance.clone();
    let explores = space.dimensions > 0 && (part != Part::Outcomes || request.most_steps > 0);
    let mut rounds = 0;
    for round in 0..if explores { MOST_ROUNDS } else { 0 } {
        rounds += 1;
        let points = (derive(pilot.seed, round), chunks);
        let sample = integrand.sample(isa, runner, &state.mixture(true), points, &spread)?;
        if state.learn(isa, &sample) {
            break;
        }
    }
    // Line sampling joins the causes of failure up, unless they do not depend on the growth rate.
    let disjoint =
        space.direction.is_none() || model.has_random_resistance() || space.dimensions >= CROWDED;
    if explores && part != Part::Outcomes && disjoint {
        let (main, known) = (state.mixture(false), state.known_groups());
        let mut search = ModeSearch::new(&state.centre);
        for round in MOST_ROUNDS..MOST_ROUNDS + mode_search::ROUNDS {
            let Some(mixture) = search.mixture() else { break };
            rounds += 1;
            let sample = integrand.sample(
                isa,
                runner,
                &mixture,
                (derive(pilot.seed, round), chunks),
                &spread,
            )?;
            search.learn(isa, &sample, &main, &known);
        }
        state.modes = search.modes();
    }
    let direction = space.direction.as_ref().map(|direction| direction.input);
    let cost = program.cost(model, direction.is_some(), false);
    Ok(Proposal {
        part,
        direction,
        mixture: state.mixture(false),
        past: space.past,
        ln_scale,
        cost,
        pilot_points: rounds * chunks * WIDTH,
    })
}

fn defensive(model: &Model, space: &Space, reference: &Reference) -> Result<Vec<Component>, Error> {
    let component = |weight, gaussian| Component { weight, gaussian, defensive: true };
    if reference.components.is_empty() {
        return Ok(vec![component(1.0, Gaussian::standard(space.dimensions))]);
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
        Ok(component(*weight, gaussian))
    };
    reference.components.iter().map(adopt).collect()
}
