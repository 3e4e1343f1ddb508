//! Turns independent normal coordinates into the inputs of a crack.

use std::ops::{Index, IndexMut};

use crate::error::{Error, require};
use crate::matrix::Square;
use crate::simd::{Baseline, Isa, Lanes, Math};
use crate::spec::{Input, Slot, Spec};

const SLOTS: usize = Slot::Drift as usize + 1;

impl Slot {
    /// All but the exponents and the scores are held as logarithms, with minus infinity for "not positive".
    pub(crate) fn is_logarithm(self) -> bool {
        !matches!(self, Slot::M | Slot::M2 | Slot::InitialScore | Slot::Common)
    }
}

/// Every input of one crack.
#[derive(Clone)]
pub(crate) struct Draw(Vec<Lanes>);

impl Draw {
    pub fn slots(&self) -> &[Lanes] {
        &self.0
    }
}

impl Index<Slot> for Draw {
    type Output = Lanes;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &Lanes {
        &self.0[slot as usize]
    }
}

impl IndexMut<Slot> for Draw {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut Lanes {
        &mut self.0[slot as usize]
    }
}

/// For each column of the factor matrix, the coordinate that feeds it; `None` feeds zero.
pub(crate) type Columns = Vec<Option<usize>>;

pub(crate) struct Inputs {
    pub random: Vec<Input>,
    /// Normal scores are this matrix times independent coordinates.
    pub factor: Square,
    fixed: [f64; SLOTS],
}

impl Inputs {
    pub fn new(spec: &Spec) -> Result<Self, Error> {
        let mut fixed = [0.0; SLOTS];
        fixed[Slot::Threshold as usize] = f64::NEG_INFINITY;
        fixed[Slot::Toughness as usize] = f64::INFINITY;
        for &(slot, value) in &spec.fixed {
            fixed[slot as usize] = if slot.is_logarithm() { value.max(0.0).ln() } else { value };
        }
        spec.random.iter().try_for_each(|input| input.marginal.check())?;
        let mut correlation = Square::identity(spec.random.len());
        for &(a, b, coefficient) in &spec.correlations {
            require(a != b && a.max(b) < spec.random.len(), "a correlation names no input")?;
            let together = spec.random[a].redrawn == spec.random[b].redrawn;
            require(together, "correlated inputs are redrawn together or not at all")?;
            correlation[(a, b)] = coefficient;
            correlation[(b, a)] = coefficient;
        }
        let factor = match &spec.factor {
            Some(rows) => {
                let size = spec.random.len();
                let square = rows.len() == size && rows.iter().all(|row| row.len() == size);
                require(square && (0..size).all(|k| rows[k][k] > 0.0), "the factor is singular")?;
                Square::from_fn(size, |r, c| if c <= r { rows[r][c] } else { 0.0 })
            }
            None => correlation.cholesky().ok_or(Error::Invalid("impossible correlations"))?,
        };
        Ok(Inputs { random: spec.random.clone(), factor, fixed })
    }

    pub fn find(&self, slot: Slot) -> Option<usize> {
        self.random.iter().position(|input| input.slot == slot)
    }

    /// The value of a slot as a draw holds it, unless it is random.
    pub fn fixed(&self, slot: Slot) -> Option<f64> {
        self.find(slot).is_none().then_some(self.fixed[slot as usize])
    }

    /// Even steps over the values that an exponent can take, or its one fixed value.
    pub fn grid(&self, slot: Slot, fine: bool) -> Vec<f64> {
        let Some(input) = self.find(slot) else {
            return vec![self.fixed[slot as usize]];
        };
        let at =
            |z: f64| self.random[input].marginal.at_score(Baseline, &Lanes::splat(z), false)[0];
        let (low, high) = (at(-8.0).max(0.0), at(8.0).clamp(0.0, 60.0));
        let steps = if fine { 2048 } else { 96 };
        (0..=steps).map(|k| low + (high - low) * f64::from(k) / f64::from(steps)).collect()
    }

    pub fn redrawn(&self) -> usize {
        self.random.iter().filter(|input| input.redrawn).count()
    }

    /// A draw with the fixed slots filled.
    pub fn blank(&self) -> Draw {
        Draw(self.fixed.iter().map(|&value| Lanes::splat(value)).collect())
    }

    /// The columns of the crack that stands now: one coordinate for each input.
    pub fn own_columns(&self) -> Columns {
        (0..self.random.len()).map(Some).collect()
    }

    /// The columns of another crack, whose redrawn inputs have coordinates from `first` on.
    pub fn redrawn_columns(&self, first: usize) -> Columns {
        let mut fresh = first..;
        let column =
            |(k, input): (usize, &Input)| if input.redrawn { fresh.next() } else { Some(k) };
        self.random.iter().enumerate().map(column).collect()
    }

    pub fn score<I: Isa>(
        &self,
        isa: I,
        input: usize,
        factor: &Square,
        columns: &Columns,
        point: &[Lanes],
    ) -> Lanes {
        kernel!(isa, {
            let mut z = Lanes::splat(self.random[input].shift);
            for (column, coordinate) in columns.iter().enumerate() {
                let weight = factor[(input, column)];
                if let Some(coordinate) = coordinate.filter(|_| weight != 0.0) {
                    let u = &point[coordinate];
                    z = lanes!(|i| isa.fma(weight, u[i], z[i]));
                }
            }
            z
        })
    }

    /// Fills the random slots, or the redrawn ones alone if the others are already there.
    pub fn fill<I: Isa>(
        &self,
        isa: I,
        draw: &mut Draw,
        (factor, columns): (&Square, &Columns),
        point: &[Lanes],
        redrawn_only: bool,
    ) {
        kernel!(
            isa,
            for (k, input) in self.random.iter().enumerate() {
                if input.redrawn || !redrawn_only {
                    let z = self.score(isa, k, factor, columns, point);
                    draw[input.slot] = input.marginal.at_score(isa, &z, input.slot.is_logarithm());
                    if input.slot == Slot::InitialCrack {
                        draw[Slot::InitialScore] = z;
                    }
                }
            }
        )
    }
}
