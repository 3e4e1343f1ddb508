//! A semi-elliptical surface crack in a wide plate (Newman and Raju), at a weld toe (JCSS, after Maddox).

use crate::simd::{Isa, Lanes, Single, Singles, WIDTH, max, min, pick};

/// The depth at which the toe's magnification is taken for the surface point, in mm.
const SURFACE_DEPTH: f32 = 0.15;

/// Stands for a Y of zero or less. The other floors here keep powers from becoming slow subnormals.
const SHUT: f32 = 1e-30;

/// `Mk = max(1, v * (a/t)^w)`, with one `(ln v, w)` up to a relative depth and another beyond.
struct Magnification {
    ln_edge: f32,
    shallow: (f32, f32),
    deep: (f32, f32),
}

impl Magnification {
    const NONE: Self = Self { ln_edge: 0.0, shallow: (0.0, 0.0), deep: (0.0, 0.0) };

    fn new(edge: f32, shallow_v: f32, deep_v: f32, deep_w: f32) -> Self {
        Self { ln_edge: edge.ln(), shallow: (shallow_v.ln(), -0.31), deep: (deep_v.ln(), deep_w) }
    }

    /// `l` is the attachment's length over the thickness.
    fn tension(l: f32) -> Self {
        if l <= 2.0 {
            Self::new(0.05 * l.powf(0.55), 0.51 * l.powf(0.27), 0.83, -0.15 * l.powf(0.46))
        } else {
            Self::new(0.073, 0.615, 0.83, -0.20)
        }
    }

    fn bending(l: f32) -> Self {
        let l = l.min(1.0);
        Self::new(0.03 * l.powf(0.55), 0.45 * l.powf(0.21), 0.68, -0.19 * l.powf(0.21))
    }

    /// In ln(a/t): where the two formulas meet, and where either falls to one.
    fn corners(&self) -> impl Iterator<Item = f32> {
        let ends = |(ln_v, w): (f32, f32)| -ln_v / w;
        let shallow = Some(ends(self.shallow)).filter(|&ln_x| ln_x < self.ln_edge);
        let deep = Some(ends(self.deep)).filter(|&ln_x| ln_x > self.ln_edge);
        [shallow, Some(self.ln_edge), deep].into_iter().flatten()
    }

    #[inline(always)]
    fn ln_at(&self, ln_x: f32) -> f32 {
        let (shallow, deep) =
            (self.shallow.0 + self.shallow.1 * ln_x, self.deep.0 + self.deep.1 * ln_x);
        max(pick(ln_x <= self.ln_edge, shallow, deep), 0.0)
    }
}

pub(super) struct Surface {
    ln_thickness: f32,
    bending: f32,
    toe: [Magnification; 2],
    /// The weights of tension and bending at the surface point.
    at_surface: [f32; 2],
    /// Logarithms of the depths at which the toe's magnification has a corner.
    pub knots: Vec<f32>,
}

impl Surface {
    pub fn new(thickness: f32, bending: f32, attachment_length: Option<f32>) -> Self {
        let toe = match attachment_length.map(|length| length / thickness) {
            Some(l) if l > 0.0 => [Magnification::tension(l), Magnification::bending(l)],
            _ => [Magnification::NONE; 2],
        };
        let mk = |k: usize| toe[k].ln_at((SURFACE_DEPTH / thickness).ln()).exp();
        let at_surface = [(1.0 - bending) * mk(0), bending * mk(1)];
        let loaded = toe.iter().zip([bending < 1.0, bending > 0.0]).filter(|(_, loaded)| *loaded);
        let corners = loaded.flat_map(|(toe, _)| toe.corners()).filter(|&ln_x| ln_x < 0.0);
        let mut knots: Vec<f32> = corners.map(|ln_x| ln_x + thickness.ln()).collect();
        knots.sort_by(f32::total_cmp);
        Surface { ln_thickness: thickness.ln(), bending, toe, at_surface, knots }
    }

    /// ln Y at the deepest point and at the surface; far below any threshold where the crack is held shut.
    pub fn ln_factors<I: Isa>(&self, isa: I, ln_a: &Singles, ln_c: &Singles) -> [Singles; 2] {
        kernel!(isa, {
            let ln_x = lanes!(|i| min(ln_a[i] - self.ln_thickness, 0.0));
            let x = lanes!(|i| isa.exp32(ln_x[i]));
            let tension = lanes!(|i| (1.0 - self.bending) * isa.exp32(self.toe[0].ln_at(ln_x[i])));
            // q is a/c where the crack is long, and c/a where it is deep.
            let ln_q = lanes!(|i| max(-(ln_a[i] - ln_c[i]).abs(), -20.0));
            let long = |i: usize| ln_a[i] <= ln_c[i];
            let fourth_root = lanes!(|i| isa.exp32(0.25 * ln_q[i]));
            let root = lanes!(|i| fourth_root[i] * fourth_root[i]);
            let q = lanes!(|i| root[i] * root[i]);
            let mut plate = lanes!(|i| 1.0 + 1.464 * isa.exp32(1.65 * ln_q[i]));
            set!(plate, |i| 1.0 / ((0.2 + q[i]) * (0.65 + q[i]) * plate[i].sqrt()));
            set!(plate, |i| {
                // The two denominators of M2 and M3 are multiplied through, to share one division.
                let (q, xx, near, far) = (q[i], x[i] * x[i], 0.2 + q[i], 0.65 + q[i]);
                let m3 = 0.5 + 14.0 * max(1.0 - q, 0.05).powi(24);
                let if_long = (1.13 - 0.09 * q + xx * (xx * m3 - 0.54)) * (near * far)
                    + xx * (0.89 * far - xx * near);
                let if_deep = (root[i] * (1.0 + 0.04 * q)
                    + xx * max(q, 1e-4).powi(4) * (0.2 - 0.11 * xx))
                    * (near * far);
                plate[i] * pick(long(i), if_long, if_deep)
            });
            let (mut deep, mut side) = (tension, Lanes::splat(self.at_surface[0]));
            if self.bending > 0.0 {
                let bending = lanes!(|i| self.bending * isa.exp32(self.toe[1].ln_at(ln_x[i])));
                for i in 0..WIDTH {
                    let (x, q, q075, q150) = (x[i], q[i], root[i] * fourth_root[i], q[i] * root[i]);
                    let deep_linear = pick(long(i), -1.22 - 0.12 * q, 0.77 * q - 2.11);
                    let deep_square =
                        0.55 + pick(long(i), 0.47 * q150 - 1.05 * q075, 0.14 * q150 - 0.72 * q075);
                    let side_linear = pick(long(i), -0.34 - 0.11 * q, -0.04 - 0.41 * q);
                    let side_square = pick(long(i), 0.0, 0.55 - 1.93 * q075 + 1.38 * q150);
                    deep[i] += bending[i] * (1.0 + x * (deep_linear + x * deep_square));
                    side[i] += self.at_surface[1] * (1.0 + x * (side_linear + x * side_square));
                }
            }
            set!(deep, |i| deep[i] * plate[i] * pick(long(i), 1.0, root[i]));
            set!(side, |i| {
                let rise = 0.35 * x[i] * x[i];
                side[i] * plate[i] * pick(long(i), (1.1 + rise) * root[i], 1.1 + rise * q[i])
            });
            [lanes!(|i| isa.ln32(max(deep[i], SHUT))), lanes!(|i| isa.ln32(max(side[i], SHUT)))]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Level;

    const CHECK_ROWS: &str = "../../../shared/data/newman_raju_computed_checks.csv";

    /// Y at the deepest point and at the surface, in a plate of unit thickness.
    fn factors(level: Level, aspect: f32, depth: f32, bending: f32) -> [f32; 2] {
        let (plate, depth) = (Surface::new(1.0, bending, None), depth.max(1e-6));
        let (ln_a, ln_c) = (Lanes::splat(depth.ln()), Lanes::splat((depth / aspect).ln()));
        dispatch!(level, |isa| plate.ln_factors(isa, &ln_a, &ln_c)).map(|ln_y| ln_y[0].exp())
    }

    /// The factors are read here because a difference of two sizes in single precision cannot give
    /// them to five digits.
    #[test]
    fn the_factors_match_the_check_rows() {
        let Ok(table) = std::fs::read_to_string(CHECK_ROWS) else {
            return eprintln!("skipped: the check rows are not distributed");
        };
        let numbers = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let rows: Vec<Vec<f32>> = table.lines().skip(1).map(numbers).collect();
        assert_eq!(rows.len(), 16);
        for level in Level::available() {
            for row in &rows {
                let [deep, side] = factors(level, row[0], row[1], 0.0);
                // Pure bending can hold the deepest point shut, so it is read from an even mix.
                let [mixed_deep, mixed_side] = factors(level, row[0], row[1], 0.5);
                let found = [deep, 2.0 * mixed_deep - deep, side, 2.0 * mixed_side - side];
                let close = found.iter().zip(&row[2..]).all(|(a, b)| (a - b).abs() < 5e-5);
                assert!(close, "{found:?} for {row:?}");
            }
        }
    }
}
