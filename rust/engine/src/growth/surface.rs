//! A semi-elliptical surface crack in a wide plate (Newman and Raju), at a weld toe (JCSS, after Maddox).

use crate::simd::{Isa, Lanes, Math, WIDTH, max, min, pick};

/// The depth at which the toe's magnification is taken for the surface point, in mm.
const SURFACE_DEPTH: f64 = 0.15;

/// `Mk = max(1, v * (a/t)^w)`, with one `(ln v, w)` up to a relative depth and another beyond.
struct Magnification {
    ln_edge: f64,
    shallow: (f64, f64),
    deep: (f64, f64),
}

impl Magnification {
    const NONE: Self = Self { ln_edge: 0.0, shallow: (0.0, 0.0), deep: (0.0, 0.0) };

    fn new(edge: f64, shallow_v: f64, deep_v: f64, deep_w: f64) -> Self {
        Self { ln_edge: edge.ln(), shallow: (shallow_v.ln(), -0.31), deep: (deep_v.ln(), deep_w) }
    }

    /// `l` is the attachment's length over the thickness.
    fn tension(l: f64) -> Self {
        if l <= 2.0 {
            Self::new(0.05 * l.powf(0.55), 0.51 * l.powf(0.27), 0.83, -0.15 * l.powf(0.46))
        } else {
            Self::new(0.073, 0.615, 0.83, -0.20)
        }
    }

    fn bending(l: f64) -> Self {
        let l = l.min(1.0);
        Self::new(0.03 * l.powf(0.55), 0.45 * l.powf(0.21), 0.68, -0.19 * l.powf(0.21))
    }

    #[inline(always)]
    fn ln_at(&self, ln_x: f64) -> f64 {
        let (shallow, deep) =
            (self.shallow.0 + self.shallow.1 * ln_x, self.deep.0 + self.deep.1 * ln_x);
        max(pick(ln_x <= self.ln_edge, shallow, deep), 0.0)
    }
}

pub(super) struct Surface {
    ln_thickness: f64,
    bending: f64,
    toe: [Magnification; 2],
    /// The weights of tension and bending at the surface point.
    at_surface: [f64; 2],
}

impl Surface {
    pub fn new(thickness: f64, bending: f64, attachment_length: Option<f64>) -> Self {
        let toe = match attachment_length.map(|length| length / thickness) {
            Some(l) if l > 0.0 => [Magnification::tension(l), Magnification::bending(l)],
            _ => [Magnification::NONE; 2],
        };
        let mk = |k: usize| toe[k].ln_at((SURFACE_DEPTH / thickness).ln()).exp();
        let at_surface = [(1.0 - bending) * mk(0), bending * mk(1)];
        Surface { ln_thickness: thickness.ln(), bending, toe, at_surface }
    }

    /// ln Y at the deepest point and at the surface; minus infinity where the crack is held shut.
    pub fn ln_factors<I: Isa>(&self, isa: I, ln_a: &Lanes, ln_c: &Lanes) -> [Lanes; 2] {
        kernel!(isa, {
            let ln_x = lanes!(|i| min(ln_a[i] - self.ln_thickness, 0.0));
            let xs = lanes!(|i| isa.exp(ln_x[i]));
            // q is a/c or c/a, whichever is at most one.
            let qs = lanes!(|i| isa.exp(-(ln_a[i] - ln_c[i]).abs()));
            let shapes = lanes!(|i| 1.0 + 1.464 * isa.exp(-1.65 * (ln_a[i] - ln_c[i]).abs()));
            let tension = lanes!(|i| (1.0 - self.bending) * isa.exp(self.toe[0].ln_at(ln_x[i])));
            let bending = lanes!(|i| self.bending * isa.exp(self.toe[1].ln_at(ln_x[i])));
            let (mut deep, mut side) = (Lanes::ZERO, Lanes::ZERO);
            for i in 0..WIDTH {
                let (x, q, long) = (xs[i], qs[i], ln_a[i] <= ln_c[i]);
                let (xx, root) = (x * x, q.sqrt());
                let (q150, q4) = (q * root, q.powi(4));
                let q075 = q150.sqrt();
                let both = 1.0 / ((0.2 + q) * (0.65 + q));
                let m1 = pick(long, 1.13 - 0.09 * q, root * (1.0 + 0.04 * q));
                let m2 = pick(long, -0.54 + 0.89 * (0.65 + q) * both, 0.2 * q4);
                let m3 = pick(long, 0.5 - (0.2 + q) * both + 14.0 * (1.0 - q).powi(24), -0.11 * q4);
                let plate = (m1 + xx * (m2 + xx * m3)) / shapes[i].sqrt();
                let h_deep = 1.0
                    + x * pick(long, -1.22 - 0.12 * q, 0.77 * q - 2.11)
                    + xx * (0.55
                        + pick(long, 0.47 * q150 - 1.05 * q075, 0.14 * q150 - 0.72 * q075));
                let h_side = 1.0 - x * pick(long, 0.34 + 0.11 * q, 0.04 + 0.41 * q)
                    + xx * pick(long, 0.0, 0.55 - 1.93 * q075 + 1.38 * q150);
                let p_side = pick(long, (1.1 + 0.35 * xx) * root, 1.1 + 0.35 * q * xx);
                deep[i] = plate * pick(long, 1.0, root) * (tension[i] + bending[i] * h_deep);
                side[i] = plate * p_side * (self.at_surface[0] + self.at_surface[1] * h_side);
            }
            [lanes!(|i| isa.ln(deep[i])), lanes!(|i| isa.ln(side[i]))]
        })
    }
}
