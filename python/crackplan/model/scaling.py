"""Multiplies a value of a study by a factor, however that value is stated."""

from __future__ import annotations

import math
from typing import Any

from crackplan.model.distributions import Distribution
from crackplan.validation.quantities import IN_THE_VARIABLES_UNIT

LOGARITHMS = {"ln_mean": math.log, "log10_mean": math.log10}


def scaled(key: str, value: Any, factor: float) -> dict[str, Any]:
    """The changes that multiply a number, a column or a whole random variable at a dotted key.

    A random variable keeps its coefficient of variation. A mean logarithm moves by the factor's.
    """
    if isinstance(value, Distribution):
        changes: dict[str, Any] = {}
        for name, parameter in value.to_dict().items():
            if name in IN_THE_VARIABLES_UNIT or name in LOGARITHMS:
                changes |= scaled(f"{key}.{name}", parameter, factor)
        return changes
    if isinstance(value, tuple | list):
        return {key: tuple(item * factor for item in value)}
    logarithm = LOGARITHMS.get(key.rpartition(".")[2])
    return {key: value + logarithm(factor) if logarithm else value * factor}
