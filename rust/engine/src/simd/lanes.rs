//! One number for each of 64 samples.

use std::mem::MaybeUninit;
use std::ops::{Index, IndexMut};

/// Samples worked on together. The same on every processor, so that all draw the same points.
pub const WIDTH: usize = 64;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(crate) struct Lanes<T = f64>(pub [T; WIDTH]);

impl<T: Copy> Lanes<T> {
    #[inline(always)]
    pub const fn splat(value: T) -> Self {
        Lanes([value; WIDTH])
    }

    /// The closure cannot leave the loop early, as an expression inside a macro's loop could.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> T) -> Self {
        let mut built = [MaybeUninit::<T>::uninit(); WIDTH];
        for i in 0..WIDTH {
            built[i].write(value(i));
        }
        // SAFETY: the loop wrote every lane, and `MaybeUninit<T>` is laid out as `T` is. Filling the
        // lanes first would cost as much as most loops.
        Lanes(unsafe { built.as_ptr().cast::<[T; WIDTH]>().read() })
    }
}

impl<T: Copy + Default + PartialOrd> Lanes<T> {
    #[inline(always)]
    pub fn any_positive(&self) -> bool {
        let mut any = false;
        for i in 0..WIDTH {
            any |= self[i] > T::default();
        }
        any
    }
}

impl Lanes<f32> {
    #[inline(always)]
    pub fn widen(&self) -> Lanes {
        lanes!(|i| f64::from(self[i]))
    }
}

impl Lanes {
    pub const ZERO: Lanes = Lanes([0.0; WIDTH]);
    pub const ONE: Lanes = Lanes([1.0; WIDTH]);

    #[inline(always)]
    pub fn narrow(&self) -> Lanes<f32> {
        lanes!(|i| self[i] as f32)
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
}

impl<T> Index<usize> for Lanes<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, lane: usize) -> &T {
        &self.0[lane]
    }
}

impl<T> IndexMut<usize> for Lanes<T> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut T {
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
pub(crate) fn pick<T>(condition: bool, yes: T, no: T) -> T {
    if condition { yes } else { no }
}

/// One instruction, unlike `f64::min`. Gives `b` if either is NaN.
#[inline(always)]
pub(crate) fn min<T: Copy + PartialOrd>(a: T, b: T) -> T {
    pick(a < b, a, b)
}

/// One instruction, unlike `f64::max`. Gives `b` if either is NaN.
#[inline(always)]
pub(crate) fn max<T: Copy + PartialOrd>(a: T, b: T) -> T {
    pick(a > b, a, b)
}

/// Gives `low` for NaN.
#[inline(always)]
pub(crate) fn clamp<T: Copy + PartialOrd>(x: T, low: T, high: T) -> T {
    min(max(x, low), high)
}
