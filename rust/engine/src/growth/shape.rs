//! The geometry factor Y, apart from its uncertain multipliers.

use super::surface::Surface;
use crate::error::Error;
use crate::lookup::{check_table, interpolate};
use crate::simd::{Isa, Single, Singles, max};
use crate::spec::Geometry;

pub(super) enum Shape {
    PowerLaw { exponent: f64, ln_reference: f64 },
    Table { depth: Vec<f32>, y: Vec<f32>, ln_depth: Vec<f32> },
    Surface(Surface),
}

impl Shape {
    pub fn new(geometry: &Geometry) -> Result<Self, Error> {
        Ok(match *geometry {
            Geometry::PowerLaw { exponent, reference } => {
                Shape::PowerLaw { exponent, ln_reference: reference.ln() }
            }
            Geometry::Table { ref depth, ref y } => {
                check_table(depth, y)?;
                let ln_depth = depth.iter().map(|depth| depth.ln() as f32).collect();
                let narrow = |values: &[f64]| values.iter().map(|&value| value as f32).collect();
                Shape::Table { depth: narrow(depth), y: narrow(y), ln_depth }
            }
            Geometry::SurfaceCrack { thickness, bending_ratio, attachment_length } => {
                Shape::Surface(Surface::new(
                    thickness as f32,
                    bending_ratio as f32,
                    attachment_length.map(|l| l as f32),
                ))
            }
        })
    }

    /// Logarithms of the depths at which Y has a corner that no step may jump.
    pub fn knots(&self) -> &[f32] {
        match self {
            Shape::Table { ln_depth, .. } => ln_depth,
            Shape::Surface(surface) => &surface.knots,
            Shape::PowerLaw { .. } => &[],
        }
    }

    /// ln Y at the deepest point, and at the surface if the crack has a length.
    #[inline(always)]
    pub fn ln_factors<I: Isa>(
        &self,
        isa: I,
        ln_a: &Singles,
        ln_c: &Singles,
    ) -> (Singles, Option<Singles>) {
        match self {
            Shape::PowerLaw { exponent, ln_reference } => {
                (lanes!(|i| *exponent as f32 * (ln_a[i] - *ln_reference as f32)), None)
            }
            Shape::Table { depth, y, .. } => {
                let y = interpolate(depth, y, &lanes!(|i| isa.exp32(ln_a[i])));
                (lanes!(|i| isa.ln32(max(y[i], f32::MIN_POSITIVE))), None)
            }
            Shape::Surface(surface) => {
                let [deep, side] = surface.ln_factors(isa, ln_a, ln_c);
                (deep, Some(side))
            }
        }
    }
}
