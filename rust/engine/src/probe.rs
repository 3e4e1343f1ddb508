//! Single crack histories at given points of the model's coordinates.

use crate::error::{Error, require};
use crate::growth::{Accuracy, Span};
use crate::model::{Crack, Model, Origin};
use crate::parallel::Runner;
use crate::simd::{Isa, Lanes, WIDTH, pick};
use crate::spec::Measure;
use crate::summary::Array;

/// Which cracks to grow, and when to look at them.
pub struct Probe<'a> {
    /// `count` rows of [`Model::dimensions`] coordinates, or of the first of them for a new crack.
    pub points: &'a [f64],
    pub count: usize,
    pub dates: &'a [f64],
    /// The date and kind of the repair that the crack follows. Absent for the present crack.
    pub repair: Option<(f64, usize)>,
    /// Whether the probabilities of a miss are wanted.
    pub misses: bool,
    pub accuracy: Accuracy,
}

/// Each array is by point.
pub struct Histories {
    /// Of the findings and of surviving them; at most zero.
    pub ln_likelihood: Array,
    /// Infinite if the crack arrests.
    pub failure_time: Array,
    /// The normal score of each random input.
    pub scores: Array,
    /// At each date. A crack keeps the size at which it failed.
    pub depth: Array,
    /// The full length at each date, and the largest a/c. No columns unless it is a surface crack.
    pub length: Array,
    pub peak_aspect: Array,
    /// By date and method: the probability of a miss, given the findings where misses persist.
    pub miss: Array,
}

impl Histories {
    /// In the order of [`look`].
    fn arrays(&mut self) -> [&mut Array; 7] {
        [
            &mut self.ln_likelihood,
            &mut self.failure_time,
            &mut self.scores,
            &mut self.depth,
            &mut self.length,
            &mut self.peak_aspect,
            &mut self.miss,
        ]
    }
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

/// The first `count` lanes as rows.
fn rows_of(columns: impl IntoIterator<Item = Lanes>, count: usize) -> Vec<f64> {
    let columns: Vec<Lanes> = columns.into_iter().collect();
    let mut rows = Vec::with_capacity(count * columns.len());
    (0..count).for_each(|i| rows.extend(columns.iter().map(|column| column[i])));
    rows
}

fn look<I: Isa>(
    isa: I,
    (model, probe): (&Model, &Probe),
    crack: &mut Crack,
    point: &[Lanes],
    count: usize,
) -> [Vec<f64>; 7] {
    let (inputs, surface) = (&model.inputs, model.physics.has_length());
    let (born, ln_likelihood) = match probe.repair {
        Some((born, kind)) => {
            inputs.fill(isa, &mut crack.draw, (&inputs.factor, &model.own_columns), point, false);
            crack.grow(isa, Origin::repair(born, kind));
            (born, Lanes::ZERO)
        }
        None => (model.current.span.born, crack.relive_at(isa, point)),
    };
    let crack = &*crack;
    let (history, dates) = (&crack.history, probe.dates.iter());
    let size = |&at: &f64, measure| {
        let size = history.size(isa, Span { born, at }, measure, false);
        lanes!(|i| pick(history.ln_initial[i] > f64::NEG_INFINITY, size[i], 0.0))
    };
    let methods = if probe.misses { model.methods.len() } else { 0 };
    let misses =
        |&at: &f64| (0..methods).map(move |k| crack.left_by(isa, k, Span { born, at }, 0.0, false));
    let score = |k| inputs.score(isa, k, &inputs.factor, &model.own_columns, point);
    [
        rows_of([ln_likelihood], count),
        rows_of([history.failure_time(isa, born)], count),
        rows_of((0..inputs.random.len()).map(score), count),
        rows_of(dates.clone().map(|at| size(at, Measure::Depth)), count),
        rows_of(dates.clone().filter(|_| surface).map(|at| size(at, Measure::Length)), count),
        rows_of(surface.then(|| history.peak_aspect()), count),
        rows_of(dates.flat_map(misses), count),
    ]
}

pub fn probe(runner: &Runner, model: &Model, probe: &Probe) -> Result<Histories, Error> {
    let Probe { points, count, dates, .. } = *probe;
    let (born, dimensions) = match probe.repair {
        Some((born, kind)) => {
            require(kind < model.repair.kinds.len() && born >= 0.0, "unknown repair")?;
            (born, model.inputs.random.len())
        }
        None => (model.current.span.born, model.dimensions()),
    };
    require(points.len() == count * dimensions, "the points have the wrong shape")?;
    require(points.iter().all(|x| x.is_finite()), "the points must be finite")?;
    let later = dates.iter().all(|&at| at >= born && at.is_finite());
    require(later, "a date is before the last repair")?;
    let surface = usize::from(model.physics.has_length());
    let methods = if probe.misses { model.methods.len() } else { 0 };
    let mut found = Histories {
        ln_likelihood: Array::new(&[count]),
        failure_time: Array::new(&[count]),
        scores: Array::new(&[count, model.inputs.random.len()]),
        depth: Array::new(&[count, dates.len()]),
        length: Array::new(&[count, surface * dates.len()]),
        peak_aspect: Array::new(&[surface * count]),
        miss: Array::new(&[count, dates.len(), methods]),
    };
    let level = runner.level;
    let workspace = || {
        let mut crack = Crack::new(model);
        crack.history.keep_lengths();
        crack.history.accuracy = probe.accuracy;
        crack
    };
    let work = |crack: &mut Crack, task: usize| {
        let rows = task * WIDTH..count.min((task + 1) * WIDTH);
        let point = gather(points, dimensions, rows.clone());
        dispatch!(level, |isa| look(isa, (model, probe), crack, &point, rows.len()))
    };
    runner.run(count.div_ceil(WIDTH), workspace, work, |_, rows| {
        found.arrays().into_iter().zip(rows).for_each(|(array, rows)| array.values.extend(rows));
    })?;
    let checked = [&found.ln_likelihood, &found.failure_time, &found.depth];
    let overflows = checked.iter().any(|array| array.values.iter().any(|x| x.is_nan()));
    if overflows { Err(Error::Overflow) } else { Ok(found) }
}
