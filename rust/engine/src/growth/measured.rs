//! A growth law given as measured rows, averaged over the spectrum once and then looked up.

use crate::detection::ROUNDING;
use crate::error::{Error, require};
use crate::lookup::{check_table, count_not_above};
use crate::simd::{Isa, ROUNDING32, Single, Singles, pick};
use crate::spec::Spectrum;

/// The spacing in ln ΔK at which a spectrum's average is tabulated. It errs by about 1e-4.
const SPACING: f64 = 1.0 / 128.0;
/// The bins of a histogram whose jumps are placed exactly: those that do the most damage.
const EXACT_JUMPS: usize = 64;
/// A Weibull spectrum is cut off where `(range / scale)^shape` leaves these limits.
const WEIBULL_REACH: (f64, f64) = (1e-3, 300.0);

/// The logarithm of the growth in mm a cycle against that of ΔK, for a stress of one. It is straight
/// between the rows and beyond the last, and there is no growth below the first.
pub(super) struct MeasuredRate<T = f32> {
    ln_k: Vec<T>,
    /// The value at each row, and the slope after it.
    lines: Vec<[T; 2]>,
}

impl MeasuredRate {
    /// A fixed threshold cuts the table off.
    pub fn new(
        (delta_k, rate): (&[f64], &[f64]),
        ln_threshold: f64,
        spectrum: &Spectrum,
    ) -> Result<Self, Error> {
        check_table(delta_k, rate)?;
        let positive = delta_k.iter().chain(rate).all(|&value| value > 0.0);
        require(positive && rate.len() > 1, "a growth table needs two positive rows")?;
        let mut law =
            MeasuredRate::through(delta_k.iter().zip(rate).map(|(k, rate)| (k.ln(), rate.ln())));
        if ln_threshold > law.ln_k[0] {
            let above = law.ln_k.iter().copied().filter(|&ln_k| ln_k > ln_threshold);
            let end = law.ln_k[law.ln_k.len() - 1].max(ln_threshold) + 1.0;
            let rows = [ln_threshold].into_iter().chain(above).chain([end]);
            law = MeasuredRate::through(rows.map(|ln_k| (ln_k, law.ln_rate(ln_k))));
        }
        let MeasuredRate { ln_k, lines } = match spectrum {
            Spectrum::Constant => law,
            Spectrum::Weibull { shape } => law.over_weibull(*shape),
            Spectrum::Histogram { ranges, shares } => law.over_bins(ranges, shares),
        };
        Ok(MeasuredRate {
            ln_k: ln_k.iter().map(|&ln_k| ln_k as f32).collect(),
            lines: lines.iter().map(|line| line.map(|number| number as f32)).collect(),
        })
    }

    #[inline(always)]
    pub fn ln_rates<I: Isa>(&self, isa: I, ln_k: &Singles) -> Singles {
        let counts = count_not_above(&self.ln_k, &lanes!(|i| ln_k[i] + ROUNDING32));
        lanes!(|i| {
            let row = counts[i].max(1) as usize - 1;
            let ([value, slope], past) = (self.lines[row], (ln_k[i] - self.ln_k[row]).max(0.0));
            pick(counts[i] > 0, isa.fma32(slope, past, value), f32::NEG_INFINITY)
        })
    }
}

impl MeasuredRate<f64> {
    fn through(rows: impl Iterator<Item = (f64, f64)>) -> Self {
        let (ln_k, ln_rate): (Vec<f64>, Vec<f64>) = rows.unzip();
        let line = |k: usize| {
            let end = (k + 1).min(ln_k.len() - 1);
            [ln_rate[k], (ln_rate[end] - ln_rate[end - 1]) / (ln_k[end] - ln_k[end - 1])]
        };
        MeasuredRate { lines: (0..ln_k.len()).map(line).collect(), ln_k }
    }

    fn ln_rate(&self, ln_k: f64) -> f64 {
        match self.ln_k.partition_point(|&row| row <= ln_k + ROUNDING) {
            0 => f64::NEG_INFINITY,
            k => self.lines[k - 1][0] + self.lines[k - 1][1] * (ln_k - self.ln_k[k - 1]),
        }
    }

    /// Even steps from where the largest range starts to grow a crack, until the smallest has passed
    /// the last row.
    fn grid(&self, ln_smallest: f64, ln_largest: f64) -> impl Iterator<Item = f64> + Clone {
        let first = self.ln_k[0] - ln_largest;
        let steps = (self.ln_k[self.ln_k.len() - 1] - ln_smallest - first) / SPACING;
        (0..steps as usize + 3).map(move |k| first + k as f64 * SPACING)
    }

    fn over_bins(&self, ranges: &[f64], shares: &[f64]) -> Self {
        let bins: Vec<(f64, f64)> = ranges.iter().map(|s| s.ln()).zip(shares.to_vec()).collect();
        let mut damaging = bins.clone();
        let ln_damage = |(ln_range, share): &(f64, f64)| 3.0 * ln_range + share.ln();
        damaging.sort_by(|a, b| ln_damage(b).total_cmp(&ln_damage(a)));
        let onsets = damaging.iter().take(EXACT_JUMPS).map(|(ln_range, _)| self.ln_k[0] - ln_range);
        let jumps = onsets.flat_map(|onset| [onset - 2e-5, onset]);
        let mut rows: Vec<f64> =
            self.grid(bins[0].0, bins[bins.len() - 1].0).chain(jumps).collect();
        rows.sort_by(f64::total_cmp);
        rows.dedup_by(|later, earlier| *later - *earlier < 1e-5);
        let average = |ln_k: f64| {
            let growth =
                |&(ln_range, share): &(f64, f64)| share * self.ln_rate(ln_k + ln_range).exp();
            (ln_k, bins.iter().map(growth).sum::<f64>().ln())
        };
        Self::through(rows.into_iter().map(average).filter(|(_, ln_rate)| ln_rate.is_finite()))
    }

    /// A convolution by the midpoint rule, whose cells end exactly at the first row.
    fn over_weibull(&self, shape: f64) -> Self {
        let (ln_smallest, ln_largest) =
            (WEIBULL_REACH.0.ln() / shape, WEIBULL_REACH.1.ln() / shape);
        let cells = ((ln_largest - ln_smallest) / SPACING).ceil() as usize;
        let share = |cell: usize| {
            let z = (shape * (ln_largest - (cell as f64 + 0.5) * SPACING)).exp();
            SPACING * shape * z * (-z).exp()
        };
        let shares: Vec<f64> = (0..cells).map(share).collect();
        let grid = self.grid(ln_smallest, ln_largest).skip(1);
        let rate = |cell: usize| self.ln_rate(self.ln_k[0] + (cell as f64 + 0.5) * SPACING).exp();
        let rates: Vec<f64> = (0..grid.clone().count()).map(rate).collect();
        let average = |(row, ln_k): (usize, f64)| {
            let terms = rates[..=row].iter().rev().zip(&shares);
            (ln_k, terms.map(|(rate, share)| rate * share).sum::<f64>().ln())
        };
        Self::through(grid.enumerate().map(average).filter(|(_, ln_rate)| ln_rate.is_finite()))
    }
}
