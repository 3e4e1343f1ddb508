//! The crack that stands now, at given points of the model's coordinates.

use crate::error::{Error, require};
use crate::growth::Span;
use crate::model::{Crack, Model};
use crate::parallel::Runner;
use crate::simd::{Isa, Lanes, WIDTH, pick};
use crate::spec::{Measure, Slot};

/// One row for each point.
#[derive(Default)]
pub struct Probe {
    /// Of the findings and of surviving them; at most zero.
    pub ln_likelihood: Vec<f64>,
    /// Infinite if the crack arrests.
    pub failure_time: Vec<f64>,
    /// The normal score of each random input.
    pub scores: Vec<f64>,
    /// At each date. A crack keeps the size at which it failed.
    pub depth: Vec<f64>,
    /// Empty unless it is a surface crack.
    pub length: Vec<f64>,
    /// The largest a/c on the way to failure. Empty unless it is a surface crack.
    pub peak_aspect: Vec<f64>,
}

/// Lays rows of `points` out as lanes, repeating the last row to fill them.
pub(crate) fn gather(
    points: &[f64],
    dimensions: usize,
    rows: std::ops::Range<usize>,
) -> Vec<Lanes> {
    let coordinate =
        |k: usize| lanes!(|i| points[(rows.start + i).min(rows.end - 1) * dimensions + k]);
    (0..dimensions).map(coordinate).collect()
}

/// Appends the first `count` lanes as rows.
pub(crate) fn scatter(columns: &[Lanes], count: usize, out: &mut Vec<f64>) {
    out.extend((0..count).flat_map(|i| columns.iter().map(move |column| column[i])));
}

fn look<I: Isa>(
    isa: I,
    model: &Model,
    crack: &mut Crack,
    point: &[Lanes],
    dates: &[f64],
) -> [Vec<Lanes>; 6] {
    let inputs = &model.inputs;
    let (born, surface) = (model.current.span.born, model.physics.has_length());
    let ln_likelihood = crack.relive_at(isa, point);
    let (history, initial) = (&crack.history, &crack.draw[Slot::InitialCrack]);
    let size = |&at: &f64, measure| {
        let size = history.size(isa, Span { born, at }, measure, false);
        let exists = |i: usize| initial[i] > f64::NEG_INFINITY && !model.current.sealed;
        lanes!(|i| pick(exists(i), size[i], 0.0))
    };
    let score = |k| inputs.score(isa, k, &inputs.factor, &model.own_columns, point);
    [
        vec![ln_likelihood],
        vec![history.failure_time(born)],
        (0..inputs.random.len()).map(score).collect(),
        dates.iter().map(|at| size(at, Measure::Depth)).collect(),
        dates.iter().filter(|_| surface).map(|at| size(at, Measure::Length)).collect(),
        surface.then(|| history.peak_aspect()).into_iter().collect(),
    ]
}

/// `points` holds `count` rows of [`Model::dimensions`] coordinates.
pub fn probe(
    runner: &Runner,
    model: &Model,
    points: &[f64],
    count: usize,
    dates: &[f64],
) -> Result<Probe, Error> {
    let dimensions = model.dimensions();
    require(points.len() == count * dimensions, "the points have the wrong shape")?;
    require(points.iter().all(|x| x.is_finite()), "the points must be finite")?;
    let born = model.current.span.born;
    require(
        dates.iter().all(|&at| at >= born && at.is_finite()),
        "a date is before the last repair",
    )?;
    let rows = |task: usize| task * WIDTH..count.min((task + 1) * WIDTH);
    let (level, mut found) = (runner.level, Probe::default());
    let work = |crack: &mut Crack, task: usize| {
        let point = gather(points, dimensions, rows(task));
        dispatch!(level, |isa| look(isa, model, crack, &point, dates))
    };
    runner.run(
        count.div_ceil(WIDTH),
        || Crack::new(model),
        work,
        |task, columns| {
            let Probe { ln_likelihood, failure_time, scores, depth, length, peak_aspect } =
                &mut found;
            for (columns, out) in columns.iter().zip([
                ln_likelihood,
                failure_time,
                scores,
                depth,
                length,
                peak_aspect,
            ]) {
                scatter(columns, rows(task).len(), out);
            }
        },
    )?;
    let mut numbers = found.ln_likelihood.iter().chain(&found.failure_time).chain(&found.depth);
    if numbers.any(|x| x.is_nan()) { Err(Error::Overflow) } else { Ok(found) }
}
