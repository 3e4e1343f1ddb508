"""Warnings about the study itself, for every analysis to carry."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from crackplan.analyses.life_curves import as_new
from crackplan.engine.cracks import Cracks, cracks_at, prior_points
from crackplan.engine.lowering import Lowered, lower
from crackplan.engine.settings import Settings
from crackplan.model import Study, SurfaceCrack

_PROBES = 256
_FOR_EVER = 1e30  # years, after which every crack that fails has its final size
_LARGEST_ASPECT = 2.0  # a/c, in the Newman-Raju formulas
_LONGEST = 5.0  # plate thicknesses; many flanges and brackets are too narrow for a longer crack
# Newman and Raju's width correction, √sec(π c √(a/t) / width), adds 5% at this angle.
_NOTABLE_ANGLE = math.acos(1.05**-2)


def study_warnings(lowered: Lowered, settings: Settings) -> tuple[str, ...]:
    """Suspect inputs, and formulas that are used outside their range."""
    study = lowered.study
    if not isinstance(study.detail.geometry, SurfaceCrack):
        return study.cautions()
    new = lower(as_new(study, steady_load=True))
    points = prior_points(new, _PROBES if new.random else 1, settings.branch("validity"))
    cracks = cracks_at(new, points, settings, [_FOR_EVER], misses=False)
    return (*study.cautions(), *_too_deep(cracks), *_too_long(cracks, study))


def _too_deep(cracks: Cracks) -> Iterator[str]:
    if share := float((cracks.peak_aspect > _LARGEST_ASPECT * (1 + 1e-9)).mean()):
        yield (
            f"In {share:.1%} of samples the crack's a/c exceeds {_LARGEST_ASPECT:g}. That is "
            "outside the range of the Newman-Raju formulas, which are used there all the same. "
            "Check detail.geometry.aspect_ratio."
        )


def _too_long(cracks: Cracks, study: Study) -> Iterator[str]:
    failing, thickness = np.isfinite(cracks.failure_time), study.detail.thickness
    assert thickness is not None
    if not failing.any():
        return
    length, depth = (
        np.sort(a[failing, 0])[failing.sum() // 2] for a in (cracks.length, cracks.depth)
    )
    if length > _LONGEST * thickness:
        width = math.pi * length / 2 * math.sqrt(depth / thickness) / _NOTABLE_ANGLE
        size = study.display.size
        yield (
            f"A typical crack is {size(length, 2)} long when it fails, and the surface crack "
            f"formulas are for a wide plate. In one narrower than about {size(width, 2)} it would "
            "fail sooner: if so, lower detail.critical_crack."
        )
