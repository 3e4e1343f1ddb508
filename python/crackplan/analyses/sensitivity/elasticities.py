"""By how many percent the failure probability and the cost change, per percent of a parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crackplan.analyses.result import Record
from crackplan.analyses.robust.scenarios import is_price
from crackplan.analyses.sensitivity.neighbours import LN_COST, LN_FAILURE, Neighbours, Slopes
from crackplan.engine.lowering import Lowered, lower
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.imprecise import Vague
from crackplan.model.resolution import life_key
from crackplan.validation.base import Table, readers

_FIRST_STEP = 0.04  # in the logarithm of the parameter
_LOG10 = math.log(10)
# Keys that hold a logarithm, and the natural logarithm of their base.
_LOGARITHMS = {"ln_mean": 1.0, "log10_mean": _LOG10, "log10_a1": _LOG10, "log10_a2": _LOG10}


@dataclass(frozen=True, kw_only=True)
class Elasticity(Record):
    """Percent per percent. An elasticity is None where the figure itself is zero.

    For a `logarithmic` key, such as `ln_mean`, the percent is of the number whose logarithm it is.
    A `one_sided` key is near a limit, so it was moved only away from that.
    """

    key: str
    value: float
    failure_probability: float | None
    failure_probability_standard_error: float | None
    total_cost: float | None
    total_cost_standard_error: float | None
    logarithmic: bool
    one_sided: bool


def parameters(study: Study) -> dict[str, float]:
    """The physical, PoD and cost numbers that a precise study states and its plan depends on."""
    used = {step.method for step in study.steps()} | {seen.method for seen in study.findings}
    defaults = dict(study.defaulted())
    found = dict(_numbers("", study))
    for name in study.methods.keys() - used:
        for key, _ in _numbers(f"methods.{name}.", study.methods[name]):
            del found[key]
    return {
        key: value
        for key, value in found.items()
        if key not in defaults
        and (not key.startswith("sn.") or (key.startswith("sn.curve.") and life_key(study)))
    }


def _numbers(prefix: str, table: Table) -> Iterator[tuple[str, float]]:
    for name, reader in readers(type(table)).items():
        if isinstance(reader, Vague) and isinstance(value := getattr(table, name), float):
            yield prefix + name, value
    for place, child in table._children():
        yield from _numbers(f"{prefix}{place}.", child)


def elasticity(neighbours: Neighbours, study: Study, key: str, value: float) -> Elasticity | None:
    """None where the parameter is zero, of which a percent is nothing, or cannot move alone."""
    ln_base = _LOGARITHMS.get(key.rpartition(".")[2])
    if value == 0 and ln_base is None:
        return None

    def moved(offset: float) -> Lowered | None:
        number = value + offset / ln_base if ln_base else value * math.exp(offset)
        try:
            return lower(study.replace({key: number}))
        except StudyError:
            return None

    slopes = neighbours.slopes(moved, _FIRST_STEP, repriced=is_price(key))
    if slopes is None:
        return None
    failure, cost = (_estimate(neighbours, slopes, figure) for figure in (LN_FAILURE, LN_COST))
    return Elasticity(
        key=key,
        value=value,
        failure_probability=failure[0],
        failure_probability_standard_error=failure[1],
        total_cost=cost[0],
        total_cost_standard_error=cost[1],
        logarithmic=ln_base is not None,
        one_sided=slopes.one_sided,
    )


def _estimate(
    neighbours: Neighbours, slopes: Slopes, figure: int
) -> tuple[float, float] | tuple[None, None]:
    fine, coarse = slopes.fine[:, figure], slopes.coarse[:, figure]
    if np.isnan(fine + coarse).any():
        return None, None
    error = neighbours.standard_error(fine, coarse, slopes.step) if fine.any() else 0.0
    return float(fine[0]), error
