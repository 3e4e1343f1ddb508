//! The little dense algebra that a dozen dimensions need.

use std::ops::{Index, IndexMut};

#[derive(Clone, Debug, serde::Deserialize, serde::Serialize)]
pub(crate) struct Square {
    pub size: usize,
    entries: Vec<f64>,
}

impl Square {
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Square { size, entries: (0..size * size).map(|k| entry(k / size, k % size)).collect() }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, |row, column| f64::from(row == column))
    }

    pub fn times(&self, other: &Square) -> Square {
        Self::from_fn(self.size, |row, column| {
            (0..self.size).map(|k| self[(row, k)] * other[(k, column)]).sum()
        })
    }

    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.size).map(|row| (0..self.size).map(|k| self[(row, k)] * vector[k]).sum()).collect()
    }

    /// The lower factor, or `None` unless positive definite.
    pub fn cholesky(&self) -> Option<Square> {
        let mut lower = Self::from_fn(self.size, |_, _| 0.0);
        for row in 0..self.size {
            for column in 0..=row {
                let known: f64 = (0..column).map(|k| lower[(row, k)] * lower[(column, k)]).sum();
                let rest = self[(row, column)] - known;
                lower[(row, column)] = if row > column {
                    rest / lower[(column, column)]
                } else {
                    (rest > 0.0 && rest.is_finite()).then(|| rest.sqrt())?
                };
            }
        }
        Some(lower)
    }

    /// The inverse of a lower triangular matrix.
    pub fn inverse_of_lower(&self) -> Square {
        let mut inverse = Self::identity(self.size);
        for row in 0..self.size {
            for column in 0..=row {
                let known: f64 = (column..row).map(|k| self[(row, k)] * inverse[(k, column)]).sum();
                inverse[(row, column)] = (inverse[(row, column)] - known) / self[(row, row)];
            }
        }
        inverse
    }

    /// The symmetric orthogonal matrix that swaps a unit vector with a coordinate axis.
    pub fn reflection(unit: &[f64], axis: usize) -> Square {
        let normal: Vec<f64> = (0..unit.len()).map(|k| unit[k] - f64::from(k == axis)).collect();
        let squared: f64 = normal.iter().map(|x| x * x).sum();
        let scale = if squared > 1e-24 { 2.0 / squared } else { 0.0 };
        Self::from_fn(unit.len(), |row, column| {
            f64::from(row == column) - scale * normal[row] * normal[column]
        })
    }
}

impl Index<(usize, usize)> for Square {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for Square {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }
}
