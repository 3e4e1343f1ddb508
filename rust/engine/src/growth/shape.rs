//! The geometry factor Y, apart from its uncertain multipliers.

use super::surface::Surface;
use crate::detection::{check_table, interpolate};
use crate::error::Error;
use crate::simd::{Isa, Lanes, Math};
use crate::spec::Geometry;

pub(super) enum Shape {
    PowerLaw { exponent: f64, ln_reference: f64 },
    Table { depth: Vec<f64>, y: Vec<f64>, ln_depth: Vec<f64> },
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
                let ln_depth = depth.iter().map(|depth| depth.ln()).collect();
                Shape::Table { depth: depth.clone(), y: y.clone(), ln_depth }
            }
            Geometry::SurfaceCrack { thickness, bending_ratio, attachment_length } => {
                Shape::Surface(Surface::new(thickness, bending_ratio, attachment_length))
            }
        })
    }

    /// Logarithms of the depths at which Y has a corner that no step may jump.
    pub fn knots(&self) -> &[f64] {
        match self {
            Shape::Table { ln_depth, .. } => ln_depth,
            Shape::Surface(surface) => &surface.knots,
            Shape::PowerLaw { .. } => &[],
        }
    }

    /// ln Y at the deepest point, and at the surface if the crack has a length.
    #[inline(always)]
    pub fn ln_factors<I: Isa>(&self, isa: I, ln_a: &Lanes, ln_c: &Lanes) -> (Lanes, Option<Lanes>) {
        match self {
            Shape::PowerLaw { exponent, ln_reference } => {
                (lanes!(|i| exponent * (ln_a[i] - ln_reference)), None)
            }
            Shape::Table { depth, y, .. } => {
                let y = interpolate(depth, y, &lanes!(|i| isa.exp(ln_a[i])));
                (lanes!(|i| isa.ln(y[i])), None)
            }
            Shape::Surface(surface) => {
                let [deep, side] = surface.ln_factors(isa, ln_a, ln_c);
                (deep, Some(side))
            }
        }
    }
}
