//! Which kind of repair a crack gets.

use crate::error::{Error, require};
use crate::simd::{Lanes, pick};
use crate::spec::Repair;

impl Repair {
    pub(crate) fn check(&self) -> Result<(), Error> {
        require(!self.kinds.is_empty(), "there must be a kind of repair")?;
        self.kinds.iter().flat_map(|kind| &kind.initial_crack).try_for_each(|crack| crack.check())
    }

    /// The depths above the first and up to the second, for which this kind is the cheapest that
    /// mends them. `None` if a cheaper one mends all that it can. The deepest kind takes any crack.
    pub(crate) fn depths_mended_by(&self, kind: usize) -> Option<(f64, f64)> {
        let deepest = |count| self.kinds[..count].iter().map(|k| k.up_to).fold(-1.0, f64::max);
        let (low, high) = (deepest(kind), self.kinds[kind].up_to);
        let takes_the_rest = high == deepest(self.kinds.len());
        (high > low).then_some((low, if takes_the_rest { f64::INFINITY } else { high }))
    }

    /// One where a crack of this depth gets this kind, else zero.
    #[inline(always)]
    pub(crate) fn gets(&self, kind: usize, depth: &Lanes) -> Lanes {
        let Some((low, high)) = self.depths_mended_by(kind) else { return Lanes::ZERO };
        lanes!(|i| pick((depth[i] > low) & (depth[i] <= high), 1.0, 0.0))
    }

    /// Whether every repair is followed by a crack like the first.
    pub(crate) fn is_plain(&self) -> bool {
        self.kinds.iter().all(|kind| kind.initial_crack.is_none() && kind.stress_factor == 1.0)
    }
}
