"""Checks a table with imprecise numbers at the ends of their ranges."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping

from crackplan.validation.faults import Fault, Invalid, show

MAX_IMPRECISE = 32
_ALL_CORNERS_UP_TO = 4


def corner_faults(
    ends: Mapping[str, tuple[float, float]], validate: Callable[[dict[str, float]], object]
) -> list[Fault]:
    """What `validate` raises at the corners of the box that these ranges span, by dotted key."""
    if len(ends) > MAX_IMPRECISE:
        return [Fault("", f"has {len(ends)} imprecise numbers; keep to {MAX_IMPRECISE} or fewer")]
    corners = _corners(len(ends))
    seen: dict[str, list[tuple[Fault, dict[str, float]]]] = {}
    for corner in corners:
        point = {key: pair[side] for (key, pair), side in zip(ends.items(), corner, strict=True)}
        try:
            validate(point)
        except Invalid as error:
            for fault in error.faults:
                seen.setdefault(fault.key, []).append((fault, point))
    faults = []
    for cases in seen.values():
        fault, point = cases[0]
        blamed = [key for key in ends if all(other[key] == point[key] for _, other in cases)]
        if len(cases) >= len(corners):
            faults += [found for found, other in cases if other is point]
        else:
            where = ", ".join(f"{key} = {show(point[key])}" for key in blamed or ends)
            faults.append(Fault(fault.key, f"{fault.text} (at the imprecise {where}: narrow it)"))
    return faults


def _corners(count: int) -> list[tuple[int, ...]]:
    if count <= _ALL_CORNERS_UP_TO:
        return list(itertools.product((0, 1), repeat=count))
    # At most one number stands apart: this still shows any three in all eight combinations.
    return [
        tuple(side ^ (index == apart) for index in range(count))
        for side in (0, 1)
        for apart in range(-1, count)
    ]
