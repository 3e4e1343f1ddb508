"""The bounds at one level, read off precise evaluations of the points that the search chose."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from crackplan.analyses.evaluation import Evaluation, TargetCheck, TargetOutcome
from crackplan.analyses.result import ABSENT_IF_NONE, Record
from crackplan.analyses.target import WORST_FIRST, outcome_of

Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Extreme(Record):
    """One end of a range. `evaluate` with these inputs set gives the same value.

    `upper_bound` (95%) is set on a probability when too few failures were seen to trust `value`.
    """

    value: float
    standard_error: float
    upper_bound: float | None = field(default=None, metadata=ABSENT_IF_NONE)
    inputs: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Extremes(Record):
    """The least and the greatest of each figure. β is least where failure is likeliest."""

    failure_probability: tuple[Extreme, Extreme]
    worst_annual_probability: tuple[Extreme, Extreme]
    expected_repairs: tuple[Extreme, Extreme]
    total_cost: tuple[Extreme, Extreme]


@dataclass(frozen=True, kw_only=True)
class StepRange(Record):
    """How likely one step is to end in a repair."""

    time: float
    method: str | None
    probability_of_repair: Range


@dataclass(frozen=True, kw_only=True)
class YearRange(Record):
    """The band around one year of the timeline."""

    year: int
    cumulative: Range
    annual: Range


@dataclass(frozen=True, kw_only=True)
class Level(Record):
    """Each range is (low, high), over all inputs whose membership is at least `alpha`.

    With one step, `expected_repairs` is the probability of repair. An end of `reliability_index`
    is None where it would be infinite. `target` is judged in the worst case.
    """

    alpha: float
    failure_probability: Range
    reliability_index: tuple[float | None, float | None]
    worst_annual_probability: Range
    expected_repairs: Range
    total_cost: Range
    target: TargetOutcome | None
    extremes: Extremes
    plan: tuple[StepRange, ...]
    timeline: tuple[YearRange, ...]


class Case(NamedTuple):
    """Values for the imprecise inputs, and the plan's evaluation with them."""

    inputs: dict[str, float]
    evaluation: Evaluation


def riskiness(case: Case) -> tuple[float, float]:
    """A key to sort cases by. β tells apart probabilities that round to 1."""
    return case.evaluation.failure_probability.value, -(case.evaluation.reliability_index or 0.0)


def level_of(alpha: float, cases: Sequence[Case]) -> Level:
    """The ranges over these cases. More cases can only widen them, so levels are nested."""
    safest, riskiest = min(cases, key=riskiness), max(cases, key=riskiness)
    extremes = Extremes(
        failure_probability=(_failure(safest), _failure(riskiest)),
        worst_annual_probability=_ends(cases, _worst_year),
        expected_repairs=_ends(cases, _repairs),
        total_cost=_ends(cases, _cost),
    )
    evaluations = [case.evaluation for case in cases]
    return Level(
        alpha=alpha,
        **{name: (low.value, high.value) for name, (low, high) in vars(extremes).items()},
        reliability_index=(
            riskiest.evaluation.reliability_index,
            safest.evaluation.reliability_index,
        ),
        target=_worst_outcome([found.target for found in evaluations if found.target]),
        extremes=extremes,
        plan=tuple(
            StepRange(
                time=steps[0].time,
                method=steps[0].method,
                probability_of_repair=_range(step.probability_of_repair for step in steps),
            )
            for steps in zip(*(found.plan for found in evaluations), strict=True)
        ),
        timeline=tuple(
            YearRange(
                year=years[0].year,
                cumulative=_range(year.cumulative for year in years),
                annual=_range(year.annual for year in years),
            )
            for years in zip(*(found.timeline for found in evaluations), strict=True)
        ),
    )


def _range(values: Iterable[float]) -> Range:
    ordered = sorted(values)
    return ordered[0], ordered[-1]


def _ends(cases: Sequence[Case], figure: Callable[[Case], Extreme]) -> tuple[Extreme, Extreme]:
    ordered = sorted(map(figure, cases), key=lambda extreme: extreme.value)
    return ordered[0], ordered[-1]


def _failure(case: Case) -> Extreme:
    return Extreme(**vars(case.evaluation.failure_probability), inputs=case.inputs)


def _worst_year(case: Case) -> Extreme:
    worst = case.evaluation.worst_year
    assert worst is not None
    return Extreme(
        value=worst.annual,
        standard_error=worst.annual_standard_error,
        upper_bound=case.evaluation.failure_probability.upper_bound,
        inputs=case.inputs,
    )


def _repairs(case: Case) -> Extreme:
    steps = case.evaluation.plan
    return Extreme(
        value=math.fsum(step.probability_of_repair for step in steps),
        # The steps share their points, so their errors are taken to add up.
        standard_error=math.fsum(step.probability_of_repair_standard_error for step in steps),
        inputs=case.inputs,
    )


def _cost(case: Case) -> Extreme:
    costs = case.evaluation.costs
    return Extreme(value=costs.total, standard_error=costs.standard_error, inputs=case.inputs)


def _worst_outcome(outcomes: Sequence[TargetOutcome]) -> TargetOutcome | None:
    if not outcomes:
        return None
    limits = zip(*(outcome.checks for outcome in outcomes), strict=True)
    return outcome_of([_worst_check(checks) for checks in limits])


def _worst_check(checks: Sequence[TargetCheck]) -> TargetCheck:
    """The case that exceeds a limit the most need not be the first to exceed it."""
    return replace(
        min(checks, key=_margin),
        holds_until=min(check.holds_until or 0.0 for check in checks),
        overdue=any(check.overdue for check in checks),
    )


def _margin(check: TargetCheck) -> tuple[int, float]:
    """A key to sort verdicts by, with the worst first."""
    rank = WORST_FIRST.index(check.verdict)
    if check.achieved is None:
        return rank, -math.inf if check.verdict == "not met" else math.inf
    return rank, check.achieved if check.quantity == "reliability_index" else -check.achieved
