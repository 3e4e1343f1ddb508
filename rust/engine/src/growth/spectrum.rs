//! Moments of the stress spectrum, whole and split at a range, for averaging a power law over cycles.

use crate::detection::{ROUNDING, check_table};
use crate::error::Error;
use crate::simd::{Isa, Lanes, Math, WIDTH, count_not_above};
use crate::spec::Spectrum;

/// A Weibull spectrum is tabulated in `shape * ln(range)`, and extended linearly outside.
const FIRST: f64 = -10.0;
const PER_UNIT: f64 = 128.0;
const WEIBULL_COLUMNS: usize = 2113;
/// The product of three odds must be finite.
const LOG_ODDS_LIMIT: f64 = 200.0;

enum Axis {
    Weibull {
        shape: f64,
    },
    /// Column `k` splits the bins after the `k` smallest.
    Bins {
        ln_ranges: Vec<f64>,
    },
}

pub(super) struct Moments {
    exponents: Vec<f64>,
    ln_moments: Vec<f64>,
    axis: Axis,
    /// For each exponent, the log odds that the moment comes from above a range. Cdf keep both
    /// shares precise.
    /// Each entry comes with the rise to the next.
    log_odds: Vec<Vec<[f64; 2]>>,
}

/// Where each lane's exponent lies between the rows.
pub(super) struct Row {
    index: [usize; WIDTH],
    fraction: Lanes,
    exact: bool,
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
    let mut over = vec![0.0; terms.len() + 1];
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
                Axis::Weibull { shape }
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
                Axis::Bins { ln_ranges: ranges.iter().map(|range| range.ln() + ROUNDING).collect() }
            }
        };
        let with_rises = |row: &Vec<f64>| row.windows(2).map(|w| [w[0], w[1] - w[0]]).collect();
        let log_odds = log_odds.iter().map(with_rises).collect();
        Ok(Some(Moments { exponents, ln_moments, axis, log_odds }))
    }

    /// The row of each exponent, and the logarithm of its whole moment.
    #[inline(always)]
    pub fn locate(&self, m: &Lanes) -> (Row, Lanes) {
        let grid = &self.exponents;
        let index = count_not_above(grid.len() - 1, m, |k, _| grid[k]).map(|k| k.max(1) - 1);
        let fraction = lanes!(|i| (m[i] - grid[index[i]]) / (grid[index[i] + 1] - grid[index[i]]));
        let ln_moment = lanes!(|i| {
            let (low, high) = (self.ln_moments[index[i]], self.ln_moments[index[i] + 1]);
            low + fraction[i] * (high - low)
        });
        let exact = (0..WIDTH).all(|i| fraction[i] == 0.0 && index[i] == index[0]);
        (Row { index, fraction, exact }, ln_moment)
    }

    /// The odds that a moment comes from cycles whose ΔK is above a limit, where a range of one
    /// gives the ΔK `exp(ln_k)`.
    pub fn odds<I: Isa>(&self, isa: I, row: &Row, ln_limit: &Lanes, ln_k: &Lanes) -> Lanes {
        kernel!(isa, {
            let mut column = [0; WIDTH];
            let mut x = match &self.axis {
                Axis::Weibull { shape } => lanes!(|i| {
                    let position = (isa.clamp(shape * (ln_limit[i] - ln_k[i]), -700.0, 700.0)
                        - FIRST)
                        * PER_UNIT;
                    let whole =
                        isa.round(isa.clamp(position - 0.5, 0.0, (WEIBULL_COLUMNS - 2) as f64));
                    column[i] = isa.index(whole);
                    position - whole
                }),
                Axis::Bins { ln_ranges } => {
                    let bins = ln_ranges.len();
                    let ln_range = lanes!(|i| ln_limit[i] - ln_k[i]);
                    let below = count_not_above(bins, &ln_range, |k, _| ln_ranges[k]);
                    set!(column, |i| below[i].min(bins - 1));
                    lanes!(|i| f64::from(below[i] == bins))
                }
            };
            let along = |odds: &[[f64; 2]], column: usize, part: f64| {
                let [value, rise] = odds[column];
                isa.fma(part, rise, value)
            };
            if row.exact {
                let odds = &self.log_odds[row.index[0]][..];
                set!(x, |i| along(odds, column[i], x[i]));
            } else {
                set!(x, |i| {
                    let low = along(&self.log_odds[row.index[i]], column[i], x[i]);
                    let high = along(&self.log_odds[row.index[i] + 1], column[i], x[i]);
                    low + row.fraction[i] * (high - low)
                });
            }
            lanes!(|i| isa.exp_within(isa.clamp(x[i], -LOG_ODDS_LIMIT, LOG_ODDS_LIMIT)))
        })
    }
}
