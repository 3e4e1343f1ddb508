//! The coordinates over which one part is importance sampled.

use super::{Direction, Part};
use crate::importance::PastCrack;
use crate::inputs::Columns;
use crate::matrix::Square;
use crate::model::Model;

/// The inputs of the crack that stands now, then for [`Part::AfterRepair`] the redrawn inputs of the failing crack; less the
/// direction's.
pub(crate) struct Space {
    pub dimensions: usize,
    pub direction: Option<Direction>,
    pub(super) failing: Columns,
    pub past: Vec<PastCrack>,
    /// Any other crack, past or in the chain, takes its redrawn coordinates from just past the end.
    pub(super) other: Columns,
    part: Part,
}

impl Space {
    pub fn new(
        model: &Model,
        part: Part,
        direction: Option<Direction>,
        past: Vec<PastCrack>,
    ) -> Self {
        let (inputs, base) = (&model.inputs, model.inputs.random.len());
        let (failing, extra) = match part {
            Part::AfterRepair => (inputs.redrawn_columns(base), inputs.redrawn()),
            _ => (inputs.own_columns(), 0),
        };
        let dropped =
            direction.as_ref().and_then(|direction| failing[direction.input]).unwrap_or(usize::MAX);
        let close_up = |columns: &Columns| -> Columns {
            let shifted = |k: usize| (k != dropped).then(|| k - usize::from(k > dropped));
            columns.iter().map(|column| column.and_then(shifted)).collect()
        };
        let dimensions = base + extra - usize::from(direction.is_some());
        Space {
            dimensions,
            failing: close_up(&failing),
            past,
            other: close_up(&inputs.redrawn_columns(base + extra)),
            direction,
            part,
        }
    }

    /// A normal distribution over the inputs of the crack that stands now, as one over this space.
    pub fn adopt(&self, mean: &[f64], covariance: &Square) -> (Vec<f64>, Square) {
        let pad = |matrix: &Square, size: usize| {
            Square::from_fn(size, |r, c| {
                if r.max(c) < matrix.size { matrix[(r, c)] } else { f64::from(r == c) }
            })
        };
        let Some(direction) = self.direction.as_ref().filter(|_| self.part == Part::PresentCrack)
        else {
            let mean = (0..self.dimensions).map(|k| mean.get(k).copied().unwrap_or(0.0)).collect();
            return (mean, pad(covariance, self.dimensions));
        };
        let turn = pad(&direction.reflection, mean.len());
        let (mut mean, turned) = (turn.apply(mean), turn.times(covariance).times(&turn));
        mean.remove(direction.input);
        let skip = |k: usize| k + usize::from(k >= direction.input);
        (mean, Square::from_fn(self.dimensions, |r, c| turned[(skip(r), skip(c))]))
    }
}
