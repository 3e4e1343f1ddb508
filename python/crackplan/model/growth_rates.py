"""The growth rate of a study's law at median inputs, to set beside that of steel."""

from __future__ import annotations

import math
from bisect import bisect
from typing import assert_never

from crackplan.model.growth import STAGES, Growth
from crackplan.model.uncertain import median_of
from crackplan.validation import units

# For each of `C_units`: its length in mm, and its stress intensity in MPa·√mm.
_UNITS = {
    length: (units.factor(length, "mm"), units.factor(intensity, "MPa·√mm"))
    for length, intensity in (("mm", "MPa√mm"), ("m", "MPa√m"), ("in", "ksi√in"))
}


def median_rate(growth: Growth, delta_k: float) -> tuple[float, str]:
    """In mm a cycle at this ΔK (MPa·√mm), whatever the threshold, and the key that sets it."""
    match growth.law:
        case "paris" | "two_stage":
            rate, name = _power_laws(growth, delta_k)
        case "table":
            rate, name = _from_table(growth, delta_k), "rate"
        case _:
            assert_never(growth.law)
    return median_of(growth.factor) * rate, f"growth.{name}"


def _power_laws(growth: Growth, delta_k: float) -> tuple[float, str]:
    length, intensity = _UNITS[growth.C_units]
    rate, name = min(
        (median_of(getattr(growth, c)) * (delta_k / intensity) ** median_of(getattr(growth, m)), c)
        for c, m in STAGES[growth.law]
    )
    return length * rate, name


def _from_table(growth: Growth, delta_k: float) -> float:
    """Straight on log-log axes, and extended past both ends."""
    assert growth.delta_k is not None
    assert growth.rate is not None
    row = min(max(bisect(growth.delta_k, delta_k), 1), len(growth.delta_k) - 1)
    (low, high), (slow, fast) = growth.delta_k[row - 1 : row + 1], growth.rate[row - 1 : row + 1]
    slope = math.log(fast / slow) / math.log(high / low)
    return slow * math.exp(min(slope * math.log(delta_k / low), 600))
