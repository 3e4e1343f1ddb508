"""What a table shows of a result: its single figures, and the steps of its plan."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from crackplan.io.exports import Value

Figures = dict[str, Value]

_PROVENANCE = frozenset({"format", "version", "command", "warnings", "seed", "samples", "study"})
_LONGEST_LIST = 25
_TOO_LONG = frozenset({"timeline", "curve", "extremes", "value_of_information_definition"})


class PlannedStep(NamedTuple):
    """`cost` is the price of the step, and `repair_cost` the expected price of what it finds."""

    time: float
    method: str | None
    probability_of_repair: float
    cost: float
    repair_cost: float


def figures_of(result: Mapping[str, Any]) -> Figures:
    """The result's JSON as one flat row: `costs.total` becomes `costs_total`."""
    # Beside an evaluation, lists are curves and candidates; elsewhere they are the answer.
    with_lists = not ("timeline" in result or "strategies" in result)
    return {sys.intern(name[1:]): value for name, value in _flat("", result, with_lists)}


def _flat(name: str, value: Any, with_lists: bool) -> Iterator[tuple[str, Value]]:
    if isinstance(value, dict):
        for key, item in value.items():
            if key not in _PROVENANCE and key not in _TOO_LONG:
                yield from _flat(name if key == "value" else f"{name}_{key}", item, with_lists)
    elif not isinstance(value, list):
        if value is not None or name.endswith(("reliability_index", "life")):
            yield name, value
    elif name.endswith("_plan"):
        yield name, _in_words(value)
    elif with_lists and len(value) <= _LONGEST_LIST:
        yield from _flat(name, _by_name(value), with_lists)


def _by_name(items: list[Any]) -> dict[str, Any]:
    """A list's items under names that mean the same in every row, as places in a ranking do not."""
    if len(items) == 2 and not any(isinstance(item, dict | list | str) for item in items):
        return {"low": items[0], "high": items[1]}
    for label in ("key", "alpha"):
        if all(isinstance(item, dict) and label in item for item in items):
            return {
                f"{item[label]}".removesuffix(".0"): {k: v for k, v in item.items() if k != label}
                for item in items
            }
    return {str(index): item for index, item in enumerate(items)}


def _in_words(plan: list[dict[str, Any]]) -> str:
    """`MPI at 5, 9; repair at 14`."""
    return "; ".join(
        f"{method or 'repair'} at " + ", ".join(f"{step['time']:g}" for step in steps)
        for method, steps in itertools.groupby(plan, lambda step: step["method"])
    )


def steps_of(result: Mapping[str, Any]) -> tuple[PlannedStep, ...]:
    """The plan at the study's prices, without discounting, as a budget wants it."""
    study = result["study"]
    repair = _price(study["costs"]["repair"])
    return tuple(
        PlannedStep(
            step["time"],
            step["method"],
            step["probability_of_repair"],
            _price(study["methods"][step["method"]]["cost"]) if step["method"] else repair,
            step["probability_of_repair"] * repair if step["method"] else 0.0,
        )
        for step in result.get("plan", ())
    )


def _price(cost: float | Mapping[str, list[float]]) -> float:
    """An imprecise price is budgeted at its highest."""
    return max(max(ends) for ends in cost.values()) if isinstance(cost, Mapping) else cost
