"""By how many percent the failure probability and the cost change, per percent of a parameter."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crackplan.analyses.costs import is_price
from crackplan.analyses.result import Record
from crackplan.analyses.sensitivity.differences import LN_COST, LN_FAILURE, Differences, Slopes
from crackplan.engine.lowering import Lowered, lower
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.imprecise import Vague
from crackplan.model.resolution import life_key
from crackplan.validation.base import Table, readers

_FIRST_STEP = 0.08  # in the logarithm of the parameter
_LOG10 = math.log(10)
# Keys that hold a logarithm, and the natural logarithm of their base.
_LOGARITHMS = {"ln_mean": 1.0, "log10_mean": _LOG10, "log10_a1": _LOG10, "log10_a2": _LOG10}


@dataclass(frozen=True, kw_only=True)
class Elasticity(Record):
    """The percent change of each figure per percent of the parameter; None if the figure is zero.

    For a `logarithmic` key, such as `ln_mean`, the percent is of the number whose logarithm it is.
    A `one_sided` key is near a limit, so it was moved only away from that. `caution` says why
    the figure misleads if read alone, as when something is held that would really move with it.
    """

    key: str
    value: float
    failure_probability: float | None
    failure_probability_standard_error: float | None
    total_cost: float | None
    total_cost_standard_error: float | None
    logarithmic: bool
    one_sided: bool
    caution: str | None = None


def parameters(study: Study) -> dict[str, float]:
    """The physical, PoD and cost numbers that a precise study states and its plan depends on."""
    used = {step.method for step in study.steps()} | {seen.method for seen in study.findings}
    defaults = {key for key, source in study.provenance().items() if source == "default"}
    found = dict(_numbers("", study))
    for name in study.methods.keys() - used:
        for key, _ in _numbers(f"methods.{name}.", study.methods[name]):
            del found[key]
    return {
        key: value
        for key, value in found.items()
        if key not in defaults
        and not key.startswith("structure.")
        and (not key.startswith("sn.") or (key.startswith("sn.curve.") and life_key(study)))
    }


def _numbers(prefix: str, table: Table) -> Iterator[tuple[str, float]]:
    for name, reader in readers(type(table)).items():
        if isinstance(reader, Vague) and isinstance(value := getattr(table, name), float):
            yield prefix + name, value
    for place, child in table._children():
        yield from _numbers(f"{prefix}{place}.", child)


def elasticity(differences: Differences, study: Study, key: str, value: float) -> Elasticity | None:
    """The elasticities of one parameter. None if it is zero, or cannot be changed alone."""
    ln_base = _LOGARITHMS.get(key.rpartition(".")[2])
    if value == 0 and ln_base is None:
        return None

    def moved(offset: float) -> Lowered | None:
        number = value + offset / ln_base if ln_base else value * math.exp(offset)
        try:
            return lower(study.replace({key: number}))
        except StudyError:
            return None

    unmeasured = key.endswith(".sizing_sd") and not any(seen.size for seen in study.findings)
    slopes = differences.slopes(moved, _FIRST_STEP, repriced=is_price(key) or unmeasured)
    if slopes is None:
        return None
    failure, cost = (_estimate(differences, slopes, figure) for figure in (LN_FAILURE, LN_COST))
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
    differences: Differences, slopes: Slopes, figure: int
) -> tuple[float, float] | tuple[None, None]:
    """The slope and its standard error: sampling, the length of the step, and integration."""
    value = slopes.value[:, figure]
    if np.isnan(value).any():
        return None, None
    numerical = differences.numerical_error * (1 + abs(value[0])) if value.any() else 0.0
    error = math.hypot(differences.sampling_error(value), slopes.truncation[figure], numerical)
    return float(value[0]), error
