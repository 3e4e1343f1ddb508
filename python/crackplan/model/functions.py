"""Turns a Python function into a table, since the engine runs no Python for each sample."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from crackplan.errors import StudyError
from crackplan.validation.faults import Invalid, show
from crackplan.validation.quantities import in_unit
from crackplan.validation.rules import MAX_ROWS, Number, Whole

POINTS = 400  # a square root is then within 0.01% over four decades
_END = Number(1e-9, 1e7)


def tabulated(
    function: Callable[[float], float], smallest: float, largest: float, points: int, unit: str
) -> tuple[list[float], list[Any]]:
    """Arguments from `smallest` to `largest` in `unit`, even on a log axis, and the values."""
    try:
        first, last = (_END.accept(in_unit(end, unit)) for end in (smallest, largest))
        arguments: list[float] = np.geomspace(first, last, Whole(2, MAX_ROWS).read(points)).tolist()
    except Invalid as error:
        raise error.as_study_error("one of smallest, largest and points") from None
    if not callable(function) or first >= last:
        raise StudyError(
            f"cannot tabulate {show(function)} from {show(first)} to {show(last)} {unit}; "
            "give a function, then the smallest argument, then the largest"
        )
    return arguments, [function(argument) for argument in arguments]
