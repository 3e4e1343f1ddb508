//! The size of a crack against time, between the steps that integrated it.
//!
//! Each piece is the curve of Paris' law with a power-law Y that joins its ends and has their ratio of
//! rates, with a cubic correction that matches the rates themselves. That follows the blow-up before
//! failure over steps far too long for a polynomial.

use crate::simd::{Isa, Lanes, Math, WIDTH, max, pick};

/// Rates that differ by more than this over a step belong to a front that starts or stops in it.
const LARGEST_RATIO: f64 = 1e3;
/// Keeps the logarithm of the ratio away from zero, where the formula is 0/0.
const SMALLEST_BEND: f64 = 1e-5;

/// At the share `u` of its duration, with `v = u + skew * u * (1 - u) * (1 - 2u)`, the logarithm of
/// the size is `ln_size + scale * ln(1 - bend * v)`.
#[derive(Clone, Copy)]
struct Piece {
    start: Lanes,
    per_year: Lanes,
    ln_size: Lanes,
    scale: Lanes,
    bend: Lanes,
    skew: Lanes,
}

/// One end of a step.
pub(super) struct End<'a> {
    pub time: &'a Lanes,
    pub ln_size: &'a Lanes,
    /// The yearly growth of `ln_size`.
    pub rate: &'a Lanes,
}

/// The depth or the half length of one crack in each lane. A lane that rejected a step, or had
/// finished, has a piece of no duration there.
#[derive(Clone, Default)]
pub(super) struct Curve {
    pieces: Vec<Piece>,
}

impl Curve {
    pub fn clear(&mut self) {
        self.pieces.clear();
    }

    pub fn push<I: Isa>(&mut self, isa: I, from: End, to: End) {
        kernel!(isa, {
            let bend = lanes!(|i| {
                let ratio = max(from.rate[i], 1e-200) / max(to.rate[i], 1e-200);
                let bend = 1.0 - isa.clamp(ratio, 1.0 / LARGEST_RATIO, LARGEST_RATIO);
                pick(bend.abs() < SMALLEST_BEND, SMALLEST_BEND, bend)
            });
            let ln_ratio = lanes!(|i| isa.ln_finite(1.0 - bend[i]));
            let scale = lanes!(|i| (to.ln_size[i] - from.ln_size[i]) / ln_ratio[i]);
            let duration = lanes!(|i| to.time[i] - from.time[i]);
            self.pieces.push(Piece {
                start: *from.time,
                per_year: lanes!(|i| 1.0 / max(duration[i], 1e-200)),
                ln_size: *from.ln_size,
                // Within these limits the curve keeps rising.
                skew: lanes!(|i| {
                    let slope = from.rate[i] * duration[i] / (-scale[i] * bend[i]);
                    isa.clamp(slope - 1.0, -1.0, 2.0)
                }),
                scale,
                bend,
            });
        })
    }

    /// In each lane, the last piece whose `key` is at most `x`, or else the first.
    #[inline(always)]
    fn piece_at(&self, x: &Lanes, key: impl Fn(&Piece) -> &Lanes) -> Piece {
        let mut found = self.pieces[0];
        // Blocks of eight lanes keep all six fields in registers while the pieces go by.
        for block in (0..WIDTH).step_by(8) {
            let read = |piece: &Piece| {
                let Piece { start, per_year, ln_size, scale, bend, skew } = piece;
                [start, per_year, ln_size, scale, bend, skew].map(|field| field.block(block))
            };
            let (mut fields, x) = (read(&found), x.block(block));
            for piece in &self.pieces[1..] {
                let (key, next) = (key(piece).block(block), read(piece));
                for (field, next) in fields.iter_mut().zip(&next) {
                    for i in 0..8 {
                        field[i] = pick(key[i] <= x[i], next[i], field[i]);
                    }
                }
            }
            let Piece { start, per_year, ln_size, scale, bend, skew } = &mut found;
            for (out, field) in
                [start, per_year, ln_size, scale, bend, skew].into_iter().zip(fields)
            {
                out.0[block..block + 8].copy_from_slice(&field);
            }
        }
        found
    }

    /// The logarithm of the size. Past the last piece it stays as it was.
    pub fn ln_size<I: Isa>(&self, isa: I, time: &Lanes) -> Lanes {
        kernel!(isa, {
            let piece = self.piece_at(time, |piece| &piece.start);
            let mut x = lanes!(|i| {
                let u = isa.clamp((time[i] - piece.start[i]) * piece.per_year[i], 0.0, 1.0);
                1.0 - piece.bend[i] * isa.fma(piece.skew[i], u * (1.0 - u) * (1.0 - 2.0 * u), u)
            });
            set!(x, |i| isa.fma(piece.scale[i], isa.ln_finite(x[i]), piece.ln_size[i]));
            x
        })
    }

    /// The inverse of [`Curve::ln_size`], to within the error of either; infinite if never reached.
    pub fn time_reaching<I: Isa>(&self, isa: I, ln_size: f64) -> Lanes {
        kernel!(isa, {
            let piece = self.piece_at(&Lanes::splat(ln_size), |piece| &piece.ln_size);
            let rise = lanes!(|i| max(ln_size - piece.ln_size[i], 0.0));
            let v = lanes!(|i| (1.0 - isa.exp(rise[i] / piece.scale[i])) / piece.bend[i]);
            lanes!(|i| {
                let u = v[i] - piece.skew[i] * v[i] * (1.0 - v[i]) * (1.0 - 2.0 * v[i]);
                let inside = (v[i] <= 1.0 + 1e-9) & (piece.scale[i] != 0.0);
                let time = piece.start[i] + isa.clamp(u, 0.0, 1.0) / piece.per_year[i];
                pick(rise[i] > 0.0, pick(inside, time, f64::INFINITY), piece.start[i])
            })
        })
    }
}
