//! Random-walk Metropolis on the model's coordinates, one chain in each lane.

use crate::error::{Error, require};
use crate::model::{Crack, Model};
use crate::parallel::Runner;
use crate::probe::gather;
use crate::random::derive;
use crate::random::stream::Stream;
use crate::simd::{Isa, Lanes, Math, WIDTH, pick};
use crate::summary::Array;

pub struct Walk<'a> {
    /// A row of coordinates for each chain.
    pub start: &'a [f64],
    pub chains: usize,
    /// A jump is this square matrix times a standard normal vector.
    pub jump: &'a [f64],
    /// The power of the likelihood.
    pub temperature: f64,
    pub draws: usize,
    /// Steps from one kept draw to the next.
    pub thin: usize,
    pub seed: u64,
}

pub struct Chains {
    /// By chain, draw and coordinate.
    pub points: Array,
    /// By chain and draw.
    pub ln_likelihood: Array,
    /// The share of its jumps that each chain accepted.
    pub acceptance: Array,
}

#[derive(Clone)]
struct State {
    point: Vec<Lanes>,
    ln_likelihood: Lanes,
}

impl State {
    #[inline(always)]
    fn ln_density(&self, temperature: f64) -> Lanes {
        let mut sum = lanes!(|i| temperature * self.ln_likelihood[i]);
        for u in &self.point {
            sum = lanes!(|i| sum[i] - 0.5 * u[i] * u[i]);
        }
        sum
    }
}

fn run<I: Isa>(
    isa: I,
    crack: &mut Crack,
    walk: &Walk,
    point: Vec<Lanes>,
    seed: u64,
) -> (Vec<State>, Lanes) {
    let size = point.len();
    let mut stream = Stream::new(seed);
    let mut state = State { ln_likelihood: crack.relive_at(isa, &point), point };
    let (mut proposed, mut accepted, mut kept) = (state.clone(), Lanes::ZERO, Vec::new());
    kernel!(
        isa,
        for step in 1..=walk.draws * walk.thin {
            proposed.point.clone_from(&state.point);
            for column in 0..size {
                let noise = stream.normal(isa);
                for (row, u) in proposed.point.iter_mut().enumerate() {
                    u.add_product(&noise, &Lanes::splat(walk.jump[row * size + column]));
                }
            }
            proposed.ln_likelihood = crack.relive_at(isa, &proposed.point);
            let (old, new) =
                (state.ln_density(walk.temperature), proposed.ln_density(walk.temperature));
            let uniform = stream.uniform(isa);
            let moves = lanes!(|i| f64::from(new[i] > old[i] + isa.ln_finite(uniform[i])));
            let pairs = state.point.iter_mut().zip(&proposed.point);
            for (old, new) in pairs.chain([(&mut state.ln_likelihood, &proposed.ln_likelihood)]) {
                *old = lanes!(|i| pick(moves[i] > 0.0, new[i], old[i]));
            }
            accepted.add(&moves);
            if step % walk.thin == 0 {
                kept.push(state.clone());
            }
        }
    );
    (kept, accepted)
}

/// A call cannot be interrupted within a group of chains, so long runs are made of many short calls.
pub fn metropolis(runner: &Runner, model: &Model, walk: &Walk) -> Result<Chains, Error> {
    let size = model.dimensions();
    require(
        walk.start.len() == walk.chains * size && walk.jump.len() == size * size,
        "wrong shape",
    )?;
    require(walk.start.iter().chain(walk.jump).all(|x| x.is_finite()), "the walk must be finite")?;
    require(walk.draws > 0 && walk.thin > 0 && walk.temperature > 0.0, "the walk is empty")?;
    let rows = |task: usize| task * WIDTH..walk.chains.min((task + 1) * WIDTH);
    let level = runner.level;
    let mut chains = Chains {
        points: Array::new(&[walk.chains, walk.draws, size]),
        ln_likelihood: Array::new(&[walk.chains, walk.draws]),
        acceptance: Array::new(&[walk.chains]),
    };
    let work = |crack: &mut Crack, task: usize| {
        let point = gather(walk.start, size, rows(task));
        dispatch!(level, |isa| run(isa, crack, walk, point, derive(walk.seed, task as u64)))
    };
    runner.run(
        walk.chains.div_ceil(WIDTH),
        || Crack::new(model),
        work,
        |task, (kept, accepted)| {
            for i in 0..rows(task).len() {
                chains
                    .points
                    .values
                    .extend(kept.iter().flat_map(|state| state.point.iter().map(|u| u[i])));
                chains.ln_likelihood.values.extend(kept.iter().map(|state| state.ln_likelihood[i]));
                chains.acceptance.values.push(accepted[i] / (walk.draws * walk.thin) as f64);
            }
        },
    )?;
    Ok(chains)
}
