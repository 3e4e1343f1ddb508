"""What a table shows of a result: its single figures, and the steps of its plan."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from crackplan.io.exports import Value

Figures = dict[str, Value]

# Provenance and prose, and lists that are too long for a row.
_LEFT_OUT = frozenset(
    {"format", "version", "command", "warnings", "doubts", "accepted_doubts", "seed", "samples"}
    | {"study", "timeline", "curve", "extremes", "value_of_information_definition"}
)
_LONGEST_LIST = 25


class PlannedStep(NamedTuple):
    """`cost` is the price of the step, and `repair_cost` the expected price of what it finds."""

    time: float
    method: str | None
    probability_of_repair: float
    cost: float
    repair_cost: float


def figures_of(result: Mapping[str, Any]) -> Figures:
    """The result's JSON as one flat row: `costs.total` becomes `costs_total`.

    Each limit of the target also gives `target_QUANTITY`, the figure that was judged, and
    `target_QUANTITY_limit`.
    """
    figures: Figures = {}
    # Beside an evaluation, lists are curves and candidates; elsewhere they are the answer.
    _flatten("", result, not ("timeline" in result or "strategies" in result), figures)
    for check in (result.get("target") or {}).get("checks", ()):
        figures[sys.intern(f"target_{check['quantity']}")] = check["achieved"]
        figures[sys.intern(f"target_{check['quantity']}_limit")] = check["limit"]
    return figures


def _flatten(name: str, value: Any, with_lists: bool, figures: Figures) -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            if key not in _LEFT_OUT:
                _flatten(name if key == "value" else f"{name}_{key}", item, with_lists, figures)
    elif not isinstance(value, list):
        if value is not None or name.endswith(("reliability_index", "life")):
            figures[sys.intern(name[1:])] = value
    elif name.endswith("_plan"):
        figures[sys.intern(name[1:])] = _in_words(value)
    elif with_lists and len(value) <= _LONGEST_LIST:
        _flatten(name, _by_name(value), with_lists, figures)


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
    """`MPI at 5, 9; repair at 14`, or with a calendar `MPI on 2027-06-01`."""
    return "; ".join(
        f"{method or 'repair'} {'on' if plan[0].get('date') else 'at'} "
        + ", ".join(step.get("date") or f"{step['time']:g}" for step in steps)
        for method, steps in itertools.groupby(plan, lambda step: step["method"])
    )


def steps_of(result: Mapping[str, Any]) -> tuple[PlannedStep, ...]:
    """The plan at the study's prices, without discounting, as a budget wants it."""
    return tuple(_steps(result["plan"], result["study"])) if result.get("plan") else ()


def _steps(plan: list[dict[str, Any]], study: Mapping[str, Any]) -> Iterator[PlannedStep]:
    kinds = study["repair"].get("kinds") or {"": {"cost": study["costs"]["repair"]}}
    dearest = max(_price(kind["cost"]) for kind in kinds.values())
    for step in plan:
        method = step["method"]
        chance = step.get("probability_of_repair", float(method is None))
        repair = step.get("expected_repair_cost") or chance * dearest
        if method is None:
            yield PlannedStep(
                step["time"], None, chance, repair / chance if chance else dearest, 0.0
            )
        else:
            price = _price(study["methods"][method]["cost"])
            yield PlannedStep(step["time"], method, chance, price, repair)


def _price(cost: float | Mapping[str, list[float]]) -> float:
    """An imprecise price is budgeted at its highest."""
    return max(max(ends) for ends in cost.values()) if isinstance(cost, Mapping) else cost
