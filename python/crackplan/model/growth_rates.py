"""The growth rate of a study's law at median inputs, to set beside that of steel."""

from __future__ import annotations

import math
from bisect import bisect

from crackplan.model.growth import STAGES, Growth
from crackplan.model.uncertain import median_of

# For each of `C_units`: its length in mm, and its stress intensity in MPa·√mm.
_UNITS = {"mm": (1.0, 1.0), "m": (1e3, math.sqrt(1e3)), "in": (25.4, 6.894757 * math.sqrt(25.4))}


def median_rate(growth: Growth, delta_k: float) -> tuple[float, str]:
    """In mm a cycle at this ΔK (MPa·√mm), whatever the threshold, and the key that sets it."""
    factor = median_of(growth.factor)
    if growth.delta_k is not None and growth.rate is not None:
        row = min(max(bisect(growth.delta_k, delta_k), 1), len(growth.delta_k) - 1)
        (low, high), (slow, fast) = growth.delta_k[row - 1 : row + 1], growth.rate[row - 1 : row + 1]
        slope = math.log(fast / slow) / math.log(high / low)
        return factor * slow * math.exp(min(slope * math.log(delta_k / low), 600)), "growth.rate"
    length, intensity = _UNITS[growth.C_units]
    rate, name = min(
        (median_of(getattr(growth, c)) * (delta_k / intensity) ** median_of(getattr(growth, m)), c)
        for c, m in STAGES[growth.law]
    )
    return factor * length * rate, f"growth.{name}"
