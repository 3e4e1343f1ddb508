"""Turns text with a unit, such as "1.25 in", into a number, wherever a key's value holds it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from crackplan.validation.dates import looks_like_date
from crackplan.validation.faults import show
from crackplan.validation.units import quantity

# The parameters of a distribution that have the unit of its variable.
IN_THE_VARIABLES_UNIT = ("mean", "sd", "median", "scale", "location", "low", "high", "quantiles")
_WITH_THE_UNIT = frozenset((*IN_THE_VARIABLES_UNIT, "interval", "fuzzy"))
_DEEPEST = 3  # the end of an interval that is a distribution's parameter


@dataclass(frozen=True)
class Refused:
    """Stands in for a value that could not be converted, until its own key reports `reason`."""

    reason: str = ""


def in_unit(value: Any, unit: str, depth: int = 0) -> Any:
    """A number, list, distribution or imprecise number, with its text converted to `unit`."""
    if isinstance(value, str):
        try:
            number = None if looks_like_date(value) else quantity(value, unit)
        except ValueError as error:
            return Refused(f"is {show(value)}, but {error}")
        return value if number is None else number
    if depth == _DEEPEST:
        return value
    if isinstance(value, list | tuple):
        return [item if type(item) is float else in_unit(item, unit, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {
            key: in_unit(item, unit, depth + 1) if key in _WITH_THE_UNIT else item
            for key, item in value.items()
        }
    return value
