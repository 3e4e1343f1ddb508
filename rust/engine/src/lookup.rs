//! Looking values up in ascending tables.

use std::ops::{Add, Div, Mul, Sub};

use crate::error::{Error, require};
use crate::simd::Lanes;

/// Up to this many rows, comparing with each is quicker than bisection, which does not vectorise.
const FEW_ROWS: usize = 48;

pub(crate) fn check_table(xs: &[f64], ys: &[f64]) -> Result<(), Error> {
    require(!xs.is_empty() && xs.len() == ys.len() && xs.is_sorted(), "a table must ascend")
}

/// For each lane, how many of the ascending rows are at most `x`.
#[inline(always)]
pub(crate) fn count_not_above<T: Copy + PartialOrd>(rows: &[T], x: &Lanes<T>) -> Lanes<u32> {
    let mut count = Lanes::splat(0u32);
    if rows.len() <= FEW_ROWS {
        for &row in rows {
            set!(count, |i| count[i] + u32::from(row <= x[i]));
        }
        return count;
    }
    let mut size = rows.len() as u32;
    while size > 0 {
        let half = size.div_ceil(2);
        set!(count, |i| count[i] + half * u32::from(rows[(count[i] + half - 1) as usize] <= x[i]));
        size -= half;
    }
    count
}

/// Linear between the rows, with the end values held outside them.
#[inline(always)]
pub(crate) fn interpolate<T>(xs: &[T], ys: &[T], x: &Lanes<T>) -> Lanes<T>
where
    T: Copy + PartialOrd + Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
{
    let counts = count_not_above(xs, x);
    lanes!(|i| match counts[i] as usize {
        0 => ys[0],
        k if k == xs.len() => ys[k - 1],
        k => ys[k - 1] + (ys[k] - ys[k - 1]) * (x[i] - xs[k - 1]) / (xs[k] - xs[k - 1]),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::WIDTH;

    #[test]
    fn search_agrees_with_the_standard_library() {
        for len in 0..2 * FEW_ROWS as i32 {
            let sorted: Vec<f64> = (0..len).map(|k| f64::from(k / 2)).collect();
            let x = lanes!(|i| i as f64 * 0.75 - 2.0);
            let counts = count_not_above(&sorted, &x);
            for i in 0..WIDTH {
                assert_eq!(counts[i] as usize, sorted.partition_point(|&value| value <= x[i]));
            }
        }
    }
}
