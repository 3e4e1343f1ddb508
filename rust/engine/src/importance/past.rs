//! Draws the redrawn inputs of a crack that was repaired before now, where its findings put them.
//!
//! Given the kept inputs such a crack is independent of all others, and matters only through its
//! likelihood. So it stays out of the pilot, whose work would grow with the cube of the repairs.

use super::mixture::Gaussian;
use crate::error::{Error, require};
use crate::inputs::Columns;
use crate::matrix::Square;
use crate::random::sobol::Chunk;
use crate::simd::{Isa, Lanes, Math, pick};

/// Component, intercept, slopes on each of the model's own coordinates, and covariance.
pub type Regression = (f64, Vec<f64>, Vec<Vec<f64>>, Vec<Vec<f64>>);

#[derive(Clone, serde::Deserialize, serde::Serialize)]
struct Conditional {
    share: f64,
    slopes: Vec<Vec<f64>>,
    gaussian: Gaussian,
}

/// A normal mixture whose means are linear in the kept coordinates. Empty for the prior.
#[derive(Clone, Default, serde::Deserialize, serde::Serialize)]
pub(crate) struct PastCrack(Vec<Conditional>);

impl PastCrack {
    pub fn new(regressions: &[Regression], redrawn: usize, inputs: usize) -> Result<Self, Error> {
        let total: f64 = regressions.iter().map(|regression| regression.0).sum();
        let conditional = |(share, intercept, slopes, rows): &Regression| {
            let fits = |rows: &[Vec<f64>], width| {
                rows.len() == redrawn && rows.iter().all(|row| row.len() == width)
            };
            let shaped = intercept.len() == redrawn && fits(slopes, inputs) && fits(rows, redrawn);
            require(*share > 0.0 && shaped, "the reference has the wrong shape")?;
            let gaussian =
                Gaussian::new(intercept.clone(), Square::from_fn(redrawn, |r, c| rows[r][c]));
            let gaussian = gaussian.ok_or(Error::Invalid("the reference is degenerate"))?;
            Ok(Conditional { share: share / total, slopes: slopes.clone(), gaussian })
        };
        regressions.iter().map(conditional).collect::<Result<_, _>>().map(PastCrack)
    }

    /// Fills `fresh` from Sobol' dimensions `first..=first + fresh.len()`, and returns the log of the
    /// standard density over the mixture's. `columns` finds the kept coordinates in `kept`.
    pub fn draw<I: Isa>(
        &self,
        isa: I,
        (chunk, first): (Chunk, usize),
        (kept, columns): (&[Lanes], &Columns),
        fresh: &mut [Lanes],
    ) -> Lanes {
        for (k, coordinate) in fresh.iter_mut().enumerate() {
            *coordinate = chunk.normal(isa, first + 1 + k);
        }
        if self.0.is_empty() {
            return Lanes::ZERO;
        }
        let (noise, choice) = (fresh.to_vec(), chunk.uniform(isa, first));
        kernel!(isa, {
            let mut shifts = vec![Lanes::ZERO; self.0.len() * noise.len()];
            let mut passed = 0.0;
            for (conditional, shifts) in self.0.iter().zip(shifts.chunks_mut(noise.len().max(1))) {
                for (r, shift) in shifts.iter_mut().enumerate() {
                    for (&slope, column) in conditional.slopes[r].iter().zip(columns) {
                        if let Some(coordinate) = column.and_then(|k| kept.get(k)) {
                            set!(shift, |i| isa.fma(slope, coordinate[i], shift[i]));
                        }
                    }
                    let drawn = conditional.gaussian.coordinate(&noise, r);
                    set!(fresh[r], |i| pick(choice[i] >= passed, shift[i] + drawn[i], fresh[r][i]));
                }
                passed += conditional.share;
            }
            let (mut density, mut squared, mut centred) = (Lanes::ZERO, Lanes::ZERO, noise);
            for (conditional, shifts) in self.0.iter().zip(shifts.chunks(fresh.len().max(1))) {
                for ((centred, drawn), shift) in centred.iter_mut().zip(&*fresh).zip(shifts) {
                    set!(centred, |i| drawn[i] - shift[i]);
                }
                conditional.gaussian.add_density(isa, conditional.share, &centred, &mut density);
            }
            for coordinate in &*fresh {
                squared.add_product(coordinate, coordinate);
            }
            lanes!(|i| -0.5 * squared[i] - isa.ln(density[i]))
        })
    }
}
