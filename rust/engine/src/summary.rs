//! Turns the sums of the parts into probabilities, each with its jackknife replicates.

use crate::error::{Error, require};
use crate::integrate::Sums;
use crate::tree::{Cells, INSTANT, Request, Row, Step};

/// Numbers in row-major order.
#[derive(Debug, PartialEq)]
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Array {
    pub(crate) fn new(shape: &[usize]) -> Self {
        Array { shape: shape.to_vec(), values: Vec::with_capacity(shape.iter().product()) }
    }

    /// Appends a row of the last axis, padded with `filler`.
    fn push_row(&mut self, row: impl Iterator<Item = f64>, filler: f64) {
        let end = self.values.len() + self.shape[self.shape.len() - 1];
        self.values.extend(row);
        self.values.resize(end, filler);
    }

    /// Appends the sums of a plan's cells over each interval of the common time grid.
    fn push_by_interval(&mut self, by_cell: &[f64], cells: &Cells) {
        let first = self.values.len();
        self.push_row(std::iter::empty(), 0.0);
        for (interval, value) in cells.intervals.iter().zip(by_cell) {
            self.values[first + interval] += value;
        }
    }
}

/// Each array is by replicate and plan. Replicate 0 is the estimate, and the others are the estimate
/// with one scrambling of one part left out.
pub struct Summary {
    /// The mean weight of a sample, where it was summed; else one.
    pub weight: Array,
    /// By interval of the time grid.
    pub failing: Array,
    pub survival_to_end: Array,
    /// By step, and the repairs also by kind.
    pub repaired: Array,
    pub left: Array,
    pub after_repair: Array,
    pub after_no_find: Array,
    /// By window: failing in it, having survived to its start.
    pub windows: Array,
    /// These two are by plan and window alone, and padded with NaN.
    pub window_starts: Array,
    pub window_ends: Array,
}

fn ratio(top: f64, bottom: f64) -> f64 {
    if bottom > 0.0 { top / bottom } else { 0.0 }
}

impl Row<'_> {
    fn divide_failures(&mut self, divisor: f64) {
        let factor = ratio(1.0, divisor);
        for sums in [&mut *self.failing, self.after_repair, self.after_no_find] {
            sums.iter_mut().for_each(|sum| *sum *= factor);
        }
        *self.surviving *= factor;
    }

    fn divide_outcomes(&mut self) {
        let factor = ratio(1.0, *self.weight);
        for sums in [&mut *self.repaired, self.left, self.present_left] {
            sums.iter_mut().for_each(|sum| *sum *= factor);
        }
        *self.sealed *= factor;
    }

    /// Makes `surviving` the complement of failure. One minus a `likely` failure is all noise, so
    /// survival then keeps its own estimate, and both are scaled to add up.
    fn complete(&mut self, likely: bool) {
        let failed: f64 = self.failing.iter().sum();
        if likely {
            *self.surviving += *self.sealed;
            self.divide_failures(failed + *self.surviving);
        } else {
            *self.surviving = (1.0 - failed).max(0.0);
        }
    }

    /// Chains the hazard of each cell, given survival and no find up to its start.
    fn condition_on_no_finds(&mut self, plan: &[Step], cells: &Cells) {
        let (mut survival, mut unfound, mut cell) = (1.0, 1.0, 0);
        for k in 0..=plan.len() {
            let stop = plan.get(k).map_or(cells.ends.len(), |step| cells.until(step.time));
            for failing in &mut self.failing[cell..stop] {
                // Where no crack could have gone unfound so far, nothing is known to be safe.
                let hazard = if unfound > *failing { *failing / unfound } else { 1.0 };
                unfound -= *failing;
                *failing = survival * hazard;
                survival *= 1.0 - hazard;
            }
            cell = stop;
            if k < plan.len() {
                (self.left[k], unfound) = (survival, self.present_left[k]);
            }
        }
        *self.surviving = survival;
        self.repaired.fill(0.0);
        self.after_repair.fill(0.0);
        for (later, step) in self.after_no_find.iter_mut().zip(plan) {
            *later = self.failing[cells.until(step.time)..].iter().sum();
        }
    }
}

impl Summary {
    fn new(request: &Request, replicates: usize) -> Self {
        let (plans, steps) = (request.plans().len(), request.most_steps);
        let windows = request.cells.iter().map(|cells| cells.windows.len()).max().unwrap_or(0);
        let by = |length: usize| Array::new(&[replicates, plans, length]);
        let mut summary = Summary {
            weight: Array::new(&[replicates, plans]),
            failing: by(request.question.time_grid.len()),
            survival_to_end: Array::new(&[replicates, plans]),
            repaired: Array::new(&[replicates, plans, steps, request.kinds]),
            left: by(steps),
            after_repair: by(request.branch_steps()),
            after_no_find: by(request.branch_steps()),
            windows: by(windows),
            window_starts: Array::new(&[plans, windows]),
            window_ends: Array::new(&[plans, windows]),
        };
        for Cells { windows, .. } in &request.cells {
            summary.window_starts.push_row(windows.iter().map(|window| window.start), f64::NAN);
            summary.window_ends.push_row(windows.iter().map(|window| window.end), f64::NAN);
        }
        summary
    }

    /// `survival` is scratch space.
    fn push(&mut self, row: &Row, cells: &Cells, survival: &mut Vec<f64>) {
        self.failing.push_by_interval(row.failing, cells);
        self.weight.values.push(*row.weight);
        self.survival_to_end.values.push(*row.surviving);
        self.repaired.values.extend(&*row.repaired);
        self.left.values.extend(&*row.left);
        self.after_repair.values.extend(&*row.after_repair);
        self.after_no_find.values.extend(&*row.after_no_find);

        // Summed from the end, survival stays precise where nearly all have failed.
        survival.clear();
        survival.resize(row.failing.len() + 1, *row.surviving);
        for cell in (0..row.failing.len()).rev() {
            survival[cell] = survival[cell + 1] + row.failing[cell];
        }
        let annual = cells.windows.iter().map(|window| {
            let failing = row.failing[window.cells.clone()].iter().sum();
            let within = ratio(failing, survival[window.cells.start].min(1.0)).min(1.0);
            match window.end - window.start {
                years if years >= 1.0 - INSTANT || within == 0.0 => within,
                years => -((-within).ln_1p() / years).exp_m1(),
            }
        });
        self.windows.push_row(annual, 0.0);
    }
}

/// Adds up independent parts. `conditional` divides failures by the weight of the samples, as findings
/// and counts require.
pub fn summarise(request: &Request, parts: &[&Sums], conditional: bool) -> Result<Summary, Error> {
    let (length, count) = (request.row_length(), parts.first().map_or(0, |sums| sums.replicates));
    let size = request.plans().len() * length;
    let alike = |sums: &&Sums| sums.replicates == count && sums.values.len() == count * size;
    require(count > 1 && parts.iter().all(alike), "the sums belong to another request")?;
    let means: Vec<Vec<f64>> = parts.iter().map(|sums| sums.mean()).collect();
    let whole: Vec<f64> = (0..size).map(|k| means.iter().map(|mean| mean[k]).sum()).collect();
    let weighed = whole[0] > 0.0;

    let mut summary = Summary::new(request, 1 + parts.len() * count);
    let (mut numbers, mut likely, mut scratch) = (whole.clone(), Vec::new(), Vec::new());
    let left_out = (0..parts.len()).flat_map(|part| (0..count).map(move |k| Some((part, k))));
    for left_out in std::iter::once(None).chain(left_out) {
        if let Some((part, replicate)) = left_out {
            let (share, scale) = (1.0 / (count - 1) as f64, 1.0 / parts[part].points as f64);
            let own = &parts[part].values[replicate * size..];
            for (k, number) in numbers.iter_mut().enumerate() {
                *number = (whole[k] + share * (means[part][k] - scale * own[k])).max(0.0);
            }
        }
        for (plan, numbers) in numbers.chunks_mut(length).enumerate() {
            let (mut row, cells) = (request.row(numbers), &request.cells[plan]);
            if !weighed && !conditional {
                *row.weight = 1.0;
            }
            row.divide_outcomes();
            if conditional {
                row.divide_failures(*row.weight);
            }
            if left_out.is_none() {
                likely.push(row.failing.iter().sum::<f64>() > 0.5);
            }
            if request.question.no_finds {
                row.condition_on_no_finds(&request.plans()[plan], cells);
            } else {
                row.complete(likely[plan]);
            }
            summary.push(&row, cells, &mut scratch);
        }
    }
    Ok(summary)
}

/// The jackknife standard error of each column of replicated rows, from `count` replicates a part.
pub fn standard_errors(rows: &[f64], columns: usize, count: usize) -> Vec<f64> {
    // Each column is scaled first, as the square of 1e-200 would be zero.
    let (mut scales, mut squares) = (vec![0.0f64; columns], vec![0.0; columns]);
    for row in rows.chunks(columns.max(1)) {
        scales.iter_mut().zip(row).for_each(|(scale, value)| *scale = scale.max(value.abs()));
    }
    for row in rows.chunks(columns.max(1)).skip(1) {
        for k in 0..columns {
            squares[k] += ((row[k] - rows[k]) / scales[k].max(f64::MIN_POSITIVE)).powi(2);
        }
    }
    // The second factor is the variance of Student's t: few replicates know their scatter poorly.
    let n = count as f64;
    let factor = (1.0 - 1.0 / n) * (n - 1.0) / (n - 3.0).max(1.0);
    squares.iter().zip(scales).map(|(squares, scale)| (squares * factor).sqrt() * scale).collect()
}

/// One part's means by replicate and plan, not divided by their weight.
pub struct Means {
    pub weight: Array,
    pub surviving: Array,
    /// By interval of the time grid.
    pub failing: Array,
    /// By step, and the repairs also by kind.
    pub repaired: Array,
    pub left: Array,
    pub failed_left: Array,
}

pub fn means(request: &Request, sums: &Sums) -> Result<Means, Error> {
    let (replicates, plans, length) =
        (sums.replicates, request.plans().len(), request.row_length());
    require(
        sums.values.len() == replicates * plans * length,
        "the sums belong to another request",
    )?;
    let by = |length: usize| Array::new(&[replicates, plans, length]);
    let mut means = Means {
        weight: Array::new(&[replicates, plans]),
        surviving: Array::new(&[replicates, plans]),
        failing: by(request.question.time_grid.len()),
        repaired: Array::new(&[replicates, plans, request.most_steps, request.kinds]),
        left: by(request.most_steps),
        failed_left: by(request.most_steps),
    };
    let mut numbers: Vec<f64> = sums.values.iter().map(|sum| sum / sums.points as f64).collect();
    for (numbers, cells) in numbers.chunks_mut(length).zip(request.cells.iter().cycle()) {
        let row = request.row(numbers);
        means.weight.values.push(*row.weight);
        means.surviving.values.push(*row.surviving + *row.sealed);
        means.failing.push_by_interval(row.failing, cells);
        means.repaired.values.extend(&*row.repaired);
        means.left.values.extend(&*row.left);
        means.failed_left.push_row(row.failed_left.iter().copied(), 0.0);
    }
    Ok(means)
}
