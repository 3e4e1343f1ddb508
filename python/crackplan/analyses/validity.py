"""Warnings about the study itself, for every analysis to carry."""

from __future__ import annotations

from crackplan.engine.cracks import cracks_at, prior_points
from crackplan.engine.lowering import Lowered
from crackplan.engine.settings import Settings
from crackplan.model import SurfaceCrack

_PROBES = 1024
_LARGEST_ASPECT = 2.0


def study_warnings(lowered: Lowered, settings: Settings) -> tuple[str, ...]:
    """Suspect inputs, and formulas used outside their range with the share of samples affected."""
    detail = lowered.study.detail
    warnings = list(lowered.study.cautions())
    if isinstance(detail.geometry, SurfaceCrack):
        points = prior_points(
            lowered, _PROBES if lowered.random else 1, settings.branch("validity")
        )
        aspect = cracks_at(lowered, points, settings).peak_aspect
        if share := float((aspect > _LARGEST_ASPECT * (1 + 1e-9)).mean()):
            warnings.append(
                f"In {share:.1%} of samples the crack's a/c exceeds {_LARGEST_ASPECT:g}, outside "
                "the range of the Newman-Raju formulas, which are used there all the same. Check "
                "detail.geometry.aspect_ratio."
            )
    return tuple(warnings)
