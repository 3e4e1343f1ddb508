"""The study at another thickness, and the thickness that gives a fatigue design factor."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackplan.errors import StudyError
from crackplan.model import PowerLawGeometry, Study, SurfaceCrack, TableGeometry, sn
from crackplan.model.resolution import life_key
from crackplan.model.scaling import scaled
from crackplan.model.uncertain import median_of

_WIDEST_RATIO = 1e3  # of the thicknesses that are searched to the study's own, either way
_STEP_IN_DAMAGE = 0.1  # more than any knee leaves, so it marks a cut-off
_STRESSES = ("loading.stress_range", "loading.weibull.scale", "loading.max_stress")


@dataclass(frozen=True)
class Plate:
    """A study at `thickness` mm. `outlasts` says that its S-N life jumps past the factor."""

    fatigue_factor: float
    thickness: float
    study: Study
    scaling: tuple[str, ...]
    outlasts: bool


def plate_for(study: Study, factor: float) -> Plate:
    """The thinnest plate whose S-N life is `factor` service lives."""
    thickness, damage = _thickness_for(study, factor)
    changes, scaling = _changes(study, thickness)
    try:
        rebuilt = study.replace(changes)
    except StudyError as error:
        size = study.display.size(thickness)
        place = f"design.fatigue_factors has {factor:g}, a plate of {size}, in which"
        raise StudyError([f"{place} {text}" for text in error.problems], study.source) from None
    return Plate(factor, thickness, rebuilt, scaling, damage < 1 - _STEP_IN_DAMAGE)


def _thickness_for(study: Study, factor: float) -> tuple[float, float]:
    """The thickness in mm that has this fatigue factor, and Miner's sum on it over that life."""
    given = study.detail.thickness
    assert study.sn is not None
    assert given is not None
    curve = study.sn.curve
    stress = sn.nominal_load(study)[0] / sn.thickness_factor(curve, given)
    low, high = math.log(given / _WIDEST_RATIO), math.log(given * _WIDEST_RATIO)
    for _ in range(7):  # each round narrows the bracket 64-fold
        grid = np.linspace(low, high, 65)
        thickness = np.exp(grid)
        felt = stress * given / thickness * sn.thickness_factor(curve, thickness)
        damage = sn.damage(study, factor * study.service_life, felt)
        first = int(np.argmax(damage <= 1))
        if first == 0:
            raise StudyError(
                f"design.fatigue_factors has {factor:g}, which no thickness from "
                f"{given / _WIDEST_RATIO:g} to {given * _WIDEST_RATIO:g} mm gives on this S-N "
                "curve; check the load and sn.curve.thickness_exponent",
                study.source,
            )
        low, high = grid[first - 1], grid[first]
    return float(thickness[first]), float(damage[first])


def _changes(study: Study, thickness: float) -> tuple[dict[str, Any], tuple[str, ...]]:
    given, geometry, inputs = study.detail.thickness, study.detail.geometry, study.inputs()
    assert given is not None
    ratio = thickness / given
    changes: dict[str, Any] = {"detail.thickness": thickness}
    if life_key(study):  # a stated life includes any SCF, but the stress that replaces it would not
        changes["loading.scf"] = None
    for key in _STRESSES:
        if key in inputs:
            changes |= scaled(key, study._stated(key) or inputs[key], 1 / ratio)
    if (histogram := study.loading.histogram) is not None:
        changes |= scaled("loading.histogram.stress_range", histogram.stress_range, 1 / ratio)
    critical_changes, critical, about_critical = _critical_crack(study, given, thickness)
    scaling = ["Every stress is inversely proportional to the thickness.", about_critical]
    if isinstance(geometry, PowerLawGeometry):
        reference = study.display.size(geometry.reference or given)
        scaling.append(
            "The geometry factor's reference depth follows the thickness."
            if geometry.reference is None
            else f"The geometry factor keeps its reference depth of {reference}."
        )
    elif isinstance(geometry, TableGeometry):
        changes |= _stretched(geometry, ratio, median_of(study.detail.initial_crack), critical)
        scaling.append("The geometry table's depths follow the thickness: Y depends on a/t.")
    elif isinstance(geometry, SurfaceCrack):
        scaling.append("The surface crack grows in the new thickness; any attachment is unchanged.")
    return changes | critical_changes, tuple(scaling)


def _critical_crack(
    study: Study, given: float, thickness: float
) -> tuple[dict[str, Any], float, str]:
    """The changes to the critical crack, its median after them, and the rule in words."""
    key, stated = "detail.critical_crack", study.detail.critical_crack
    follows = "The critical crack follows the thickness."
    if stated is None:
        return {}, thickness, follows
    median = median_of(stated)
    if math.isclose(median, given):
        return scaled(key, stated, thickness / median), thickness, follows
    kept = f"The critical crack stays at {study.display.size(median, 4)}"
    if median > given:
        return {}, median, f"{kept}."
    changes = scaled(key, stated, thickness / median) if median > thickness else {}
    return changes, min(median, thickness), f"{kept}, or the thickness where that is less."


def _stretched(
    table: TableGeometry, ratio: float, initial: float, critical: float
) -> dict[str, Any]:
    """Scale the table's depths, and hold its end values of Y out to the unscaled crack sizes."""
    rows = [(depth * ratio, y) for depth, y in zip(table.depth, table.y, strict=True)]
    if initial < rows[0][0]:
        rows.insert(0, (initial, table.y[0]))
    if critical > rows[-1][0] * (1 + 1e-12):
        rows.append((critical, table.y[-1]))
    depths, factors = zip(*rows, strict=True)
    return {"detail.geometry.depth": depths, "detail.geometry.y": factors}
