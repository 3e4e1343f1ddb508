//! The size of a crack against time, between the steps that integrated it.
//!
//! Each piece is the curve of Paris' law with a power-law Y that joins its ends and has their ratio of
//! rates, with a cubic correction that matches the rates themselves. That follows the blow-up before
//! failure over steps far too long for a polynomial.

use crate::simd::{Isa, Lanes, Single, Singles, WIDTH, clamp, max, pick};

/// Rates that differ by more than this over a step belong to a front that starts or stops in it.
const LARGEST_RATIO: f32 = 1e3;
/// Keeps the logarithm of the ratio away from zero, where the formula is 0/0.
const SMALLEST_BEND: f32 = 4e-3;
const TINY: f32 = 1e-30;

/// At the share `u` of its duration, with `v = u + skew * u * (1 - u) * (1 - 2u)`, the logarithm of
/// the size is `ln_size + scale * ln(1 - bend * v)`. The six numbers of a lane are held as three pairs,
/// which halves the loads of a look-up: start and 1/duration, `ln_size` and `scale`, `bend` and `skew`.
type Piece = [[[f32; 2]; WIDTH]; 3];

/// One end of a step.
pub(super) struct End<'a> {
    pub time: &'a Singles,
    pub ln_size: &'a Singles,
    /// The yearly growth of `ln_size`.
    pub rate: &'a Singles,
}

/// The depth or the half length of one crack in each lane. A lane that rejected a step, or had
/// finished, has a piece of no duration there.
#[derive(Clone, Default)]
pub(super) struct Curve {
    pieces: Vec<Piece>,
    /// Of each piece again, for searching.
    starts: Vec<Singles>,
    ln_sizes: Vec<Singles>,
}

impl Curve {
    pub fn clear(&mut self) {
        self.pieces.clear();
        self.starts.clear();
        self.ln_sizes.clear();
    }

    pub fn bytes(&self) -> usize {
        self.pieces.len() * (size_of::<Piece>() + 2 * size_of::<Singles>())
    }

    pub fn push<I: Isa>(&mut self, isa: I, from: End, to: End) {
        kernel!(isa, {
            let ratio = lanes!(|i| {
                let ratio = max(from.rate[i], TINY) / max(to.rate[i], TINY);
                let ratio = clamp(ratio, 1.0 / LARGEST_RATIO, LARGEST_RATIO);
                pick((1.0 - ratio).abs() < SMALLEST_BEND, 1.0 - SMALLEST_BEND, ratio)
            });
            let scale = lanes!(|i| (to.ln_size[i] - from.ln_size[i]) / isa.ln32(ratio[i]));
            let duration = lanes!(|i| to.time[i] - from.time[i]);
            let per_year = lanes!(|i| 1.0 / max(duration[i], TINY));
            // Within these limits the curve keeps rising.
            let skew = lanes!(|i| {
                let slope = from.rate[i] * duration[i] / (scale[i] * (ratio[i] - 1.0));
                clamp(slope - 1.0, -1.0, 2.0)
            });
            let mut piece = [[[0.0; 2]; WIDTH]; 3];
            set!(piece[0], |i| [from.time[i], per_year[i]]);
            set!(piece[1], |i| [from.ln_size[i], scale[i]]);
            set!(piece[2], |i| [1.0 - ratio[i], skew[i]]);
            self.pieces.push(piece);
            self.starts.push(*from.time);
            self.ln_sizes.push(*from.ln_size);
        })
    }

    /// In each lane, the last piece whose key is at most `x`, or else the first.
    #[inline(always)]
    fn piece_at(&self, keys: &[Singles], x: &Singles) -> Piece {
        let mut index = Lanes::splat(0u32);
        for key in &keys[1..] {
            set!(index, |i| index[i] + u32::from(key[i] <= x[i]));
        }
        let mut found = [[[0.0; 2]; WIDTH]; 3];
        for i in 0..WIDTH {
            let piece = &self.pieces[index[i] as usize];
            (found[0][i], found[1][i], found[2][i]) = (piece[0][i], piece[1][i], piece[2][i]);
        }
        found
    }

    /// The logarithm of the size. Past the last piece it stays as it was.
    pub fn ln_size<I: Isa>(&self, isa: I, time: &Singles) -> Singles {
        kernel!(isa, {
            let [times, sizes, shapes] = &self.piece_at(&self.starts, time);
            let x = lanes!(|i| {
                let ([start, per_year], [bend, skew]) = (times[i], shapes[i]);
                let u = clamp((time[i] - start) * per_year, 0.0, 1.0);
                1.0 - bend * isa.fma32(skew, u * (1.0 - u) * (1.0 - 2.0 * u), u)
            });
            lanes!(|i| isa.fma32(sizes[i][1], isa.ln32(x[i]), sizes[i][0]))
        })
    }

    /// The inverse of [`Curve::ln_size`], to within the error of either; infinite if never reached.
    pub fn time_reaching<I: Isa>(&self, isa: I, ln_size: f32) -> Singles {
        kernel!(isa, {
            let [times, sizes, shapes] = &self.piece_at(&self.ln_sizes, &Lanes::splat(ln_size));
            lanes!(|i| {
                let ([start, per_year], [from, scale], [bend, skew]) =
                    (times[i], sizes[i], shapes[i]);
                let v = (1.0 - isa.exp32((ln_size - from) / scale)) / bend;
                let u = clamp(v - skew * v * (1.0 - v) * (1.0 - 2.0 * v), 0.0, 1.0);
                let time = pick((v <= 1.001) & (scale != 0.0), start + u / per_year, f32::INFINITY);
                pick(ln_size > from, time, start)
            })
        })
    }
}
