//! Moments of the stress spectrum, whole and split at a range, for averaging a power law over cycles.

use crate::error::Error;
use crate::lookup::{check_table, count_not_above};
use crate::simd::{Isa, Lanes, ROUNDING32, Single, Singles, WIDTH, clamp, pick};
use crate::spec::Spectrum;

/// A Weibull spectrum is tabulated in `shape * ln(range)` from here, and extended linearly outside.
const FIRST: f64 = -10.0;
const PER_UNIT: f64 = 128.0;
const WEIBULL_COLUMNS: usize = 2049;
/// Beyond the reach of [`Single::exp32`], so that such a share is exactly nothing or all.
const LOG_ODDS_LIMIT: f64 = 60.0;

enum Axis {
    Weibull {
        shape: f32,
    },
    /// Column `k` splits the bins after the `k` smallest.
    Bins {
        ln_ranges: Vec<f32>,
    },
}

pub(super) struct Moments {
    exponents: Vec<f64>,
    ln_moments: Vec<f64>,
    axis: Axis,
    /// For each exponent, the log odds that the moment comes from above a range, each with the rise to
    /// the next. Odds keep both shares precise.
    log_odds: Vec<Vec<[f32; 2]>>,
}

/// Where each lane's exponent lies between the rows.
pub(super) struct Row {
    index: Lanes<u32>,
    fraction: Singles,
    exact: bool,
}

/// Where a limit on ΔK divides each lane's spectrum.
pub(super) struct Split {
    column: Lanes<u32>,
    fraction: Singles,
}

fn log_odds(over: f64, under: f64) -> f64 {
    (over.ln() - under.ln()).clamp(-LOG_ODDS_LIMIT, LOG_ODDS_LIMIT)
}

fn weibull_row(order: f64) -> Vec<f64> {
    let entry = |k: usize| {
        let z = (FIRST + k as f64 / PER_UNIT).exp();
        if z < order {
            let under = puruspe::gammp(order, z);
            log_odds(1.0 - under, under)
        } else {
            let over = puruspe::gammq(order, z);
            log_odds(over, 1.0 - over)
        }
    };
    (0..WEIBULL_COLUMNS).map(entry).collect()
}

fn histogram_row(terms: &[f64]) -> Vec<f64> {
    let mut over = vec![0.0; terms.len() + 2];
    for k in (0..terms.len()).rev() {
        over[k] = over[k + 1] + terms[k];
    }
    let mut under = 0.0;
    let entry = |k: usize| {
        let odds = log_odds(over[k], under);
        under += terms.get(k).unwrap_or(&0.0);
        odds
    };
    (0..over.len()).map(entry).collect()
}

impl Moments {
    /// `None` for a constant stress range.
    pub fn new(
        spectrum: &Spectrum,
        mut exponents: Vec<f64>,
        split: bool,
    ) -> Result<Option<Self>, Error> {
        exponents.sort_by(f64::total_cmp);
        exponents.dedup();
        // A spare row lets the last exponent be looked up like any other.
        exponents.push(exponents[exponents.len() - 1] + 0.01);
        let (mut ln_moments, mut log_odds) = (Vec::new(), Vec::new());
        let axis = match spectrum {
            Spectrum::Constant => return Ok(None),
            &Spectrum::Weibull { shape } => {
                for order in exponents.iter().map(|m| 1.0 + m.max(0.0) / shape) {
                    ln_moments.push(puruspe::ln_gamma(order));
                    log_odds.extend(split.then(|| weibull_row(order)));
                }
                Axis::Weibull { shape: shape as f32 }
            }
            Spectrum::Histogram { ranges, shares } => {
                check_table(ranges, shares)?;
                let largest = ranges[ranges.len() - 1];
                for &m in &exponents {
                    let term = |(range, share): (&f64, &f64)| share * (range / largest).powf(m);
                    let terms: Vec<f64> = ranges.iter().zip(shares).map(term).collect();
                    ln_moments.push(terms.iter().sum::<f64>().ln() + m * largest.ln());
                    log_odds.extend(split.then(|| histogram_row(&terms)));
                }
                // A range exactly at the threshold does grow the crack.
                Axis::Bins {
                    ln_ranges: ranges.iter().map(|s| s.ln() as f32 + ROUNDING32).collect(),
                }
            }
        };
        let with_rises =
            |row: &Vec<f64>| row.windows(2).map(|w| [w[0] as f32, (w[1] - w[0]) as f32]).collect();
        let log_odds = log_odds.iter().map(with_rises).collect();
        Ok(Some(Moments { exponents, ln_moments, axis, log_odds }))
    }

    /// The row of each exponent, and the logarithm of its whole moment.
    #[inline(always)]
    pub fn locate(&self, m: &Lanes) -> (Row, Lanes) {
        let grid = &self.exponents;
        let index = count_not_above(&grid[1..grid.len() - 1], m);
        let below = |i: usize| index[i] as usize;
        let fraction = lanes!(|i| (m[i] - grid[below(i)]) / (grid[below(i) + 1] - grid[below(i)]));
        let ln_moment = lanes!(|i| {
            let (low, high) = (self.ln_moments[below(i)], self.ln_moments[below(i) + 1]);
            low + fraction[i] * (high - low)
        });
        let exact = (0..WIDTH).all(|i| fraction[i] == 0.0 && index[i] == index[0]);
        (Row { index, fraction: fraction.narrow(), exact }, ln_moment)
    }

    /// Where the cycles reach a limit on ΔK, if a range of one gives the ΔK `exp(ln_k)`.
    #[inline(always)]
    pub fn split<I: Isa>(&self, isa: I, ln_limit: &Singles, ln_k: &Singles) -> Split {
        match &self.axis {
            Axis::Weibull { shape } => {
                let (slope, offset) = (shape * PER_UNIT as f32, (-FIRST * PER_UNIT) as f32);
                let position = lanes!(|i| isa.fma32(slope, ln_limit[i] - ln_k[i], offset));
                let last = (WEIBULL_COLUMNS - 2) as f32;
                let column = lanes!(|i| isa.index32(clamp(position[i] - 0.5, 0.0, last)));
                Split { fraction: lanes!(|i| position[i] - column[i] as i32 as f32), column }
            }
            Axis::Bins { ln_ranges } => Split {
                column: count_not_above(ln_ranges, &lanes!(|i| ln_limit[i] - ln_k[i])),
                fraction: Lanes::splat(0.0),
            },
        }
    }

    /// The odds that a moment comes from the cycles above a split.
    #[inline(always)]
    pub fn odds<I: Isa>(&self, isa: I, row: &Row, split: &Split) -> Singles {
        let along = |entries: &Lanes<[f32; 2]>, i: usize| {
            isa.fma32(split.fraction[i], entries[i][1], entries[i][0])
        };
        let x = if row.exact {
            let odds = &self.log_odds[row.index[0] as usize][..];
            let entries = lanes!(|i| odds[split.column[i] as usize]);
            lanes!(|i| along(&entries, i))
        } else {
            let entry = |row: u32, i: usize| self.log_odds[row as usize][split.column[i] as usize];
            let (low, high) =
                (lanes!(|i| entry(row.index[i], i)), lanes!(|i| entry(row.index[i] + 1, i)));
            lanes!(|i| along(&low, i) + row.fraction[i] * (along(&high, i) - along(&low, i)))
        };
        lanes!(|i| pick(x[i] > -40.0, isa.exp32(x[i]), 0.0))
    }
}
