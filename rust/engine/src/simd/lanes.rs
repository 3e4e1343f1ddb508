//! One number for each of 64 samples.

use std::mem::MaybeUninit;
use std::ops::{Index, IndexMut};

/// Samples worked on together. The same on every processor, so that all draw the same points.
pub const WIDTH: usize = 64;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Lanes = Lanes([0.0; WIDTH]);
    pub const ONE: Lanes = Lanes([1.0; WIDTH]);

    #[inline(always)]
    pub const fn splat(value: f64) -> Lanes {
        Lanes([value; WIDTH])
    }

    /// The closure cannot leave the loop early, as an expression inside a macro's loop could.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Lanes {
        let mut built = [MaybeUninit::uninit(); WIDTH];
        for i in 0..WIDTH {
            built[i].write(value(i));
        }
        // SAFETY: the loop wrote every lane. Zeroing them first would cost as much as most loops.
        Lanes(unsafe { std::mem::transmute::<[MaybeUninit<f64>; WIDTH], [f64; WIDTH]>(built) })
    }

    /// Eight lanes from `first` on: one register of the widest instruction set.
    #[inline(always)]
    pub fn block(&self, first: usize) -> [f64; 8] {
        self.0.as_chunks::<8>().0[first / 8]
    }

    /// Adds in a fixed order that vectorises.
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        let mut partial = [0.0; 8];
        for row in self.0.as_chunks::<8>().0 {
            for i in 0..8 {
                partial[i] += row[i];
            }
        }
        let [a, b, c, d, e, f, g, h] = partial;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Lanes) {
        set!(self, |i| self[i] + other[i]);
    }

    #[inline(always)]
    pub fn add_product(&mut self, left: &Lanes, right: &Lanes) {
        set!(self, |i| self[i] + left[i] * right[i]);
    }

    #[inline(always)]
    pub fn dot(&self, other: &Lanes) -> f64 {
        lanes!(|i| self[i] * other[i]).sum()
    }

    #[inline(always)]
    pub fn any_positive(&self) -> bool {
        self.0.iter().fold(false, |any, &value| any | (value > 0.0))
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// A set of lanes; iterates over their indices.
#[derive(Clone, Copy)]
pub(crate) struct Mask(pub u64);

impl Mask {
    #[inline(always)]
    pub fn first(count: usize) -> Mask {
        Mask(if count >= WIDTH { u64::MAX } else { (1 << count) - 1 })
    }

    #[inline(always)]
    pub fn of(holds: impl Fn(usize) -> bool) -> Mask {
        let (mut low, mut high) = (0, 0);
        for i in 0..WIDTH / 2 {
            low |= u32::from(holds(i)) << i;
            high |= u32::from(holds(i + WIDTH / 2)) << i;
        }
        Mask(u64::from(high) << (WIDTH / 2) | u64::from(low))
    }
}

impl Iterator for Mask {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lane = (self.0 != 0).then(|| self.0.trailing_zeros() as usize % WIDTH);
        self.0 &= self.0.wrapping_sub(1);
        lane
    }
}

#[inline(always)]
pub(crate) fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    if condition { yes } else { no }
}

/// One instruction, unlike `f64::min`. Gives `b` if either is NaN.
#[inline(always)]
pub(crate) fn min(a: f64, b: f64) -> f64 {
    pick(a < b, a, b)
}

/// One instruction, unlike `f64::max`. Gives `b` if either is NaN.
#[inline(always)]
pub(crate) fn max(a: f64, b: f64) -> f64 {
    pick(a > b, a, b)
}

/// For each lane, how many of the ascending `entry(0..len, lane)` are at most `x`.
#[inline(always)]
pub(crate) fn count_not_above(
    len: usize,
    x: &Lanes,
    entry: impl Fn(usize, usize) -> f64,
) -> [usize; WIDTH] {
    let mut base = [0; WIDTH];
    let mut size = len;
    while size > 0 {
        let half = size.div_ceil(2);
        for i in 0..WIDTH {
            base[i] += half * usize::from(entry(base[i] + half - 1, i) <= x[i]);
        }
        size -= half;
    }
    base
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn search_agrees_with_the_standard_library() {
        for len in 0..40 {
            let sorted: Vec<f64> = (0..len).map(|k| f64::from(k / 2)).collect();
            let x = lanes!(|i| i as f64 * 0.5 - 2.0);
            let counts = count_not_above(sorted.len(), &x, |k, _| sorted[k]);
            for i in 0..WIDTH {
                assert_eq!(counts[i], sorted.partition_point(|&value| value <= x[i]));
            }
        }
    }
}
