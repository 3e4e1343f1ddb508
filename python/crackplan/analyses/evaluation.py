"""An evaluation: how safe and how costly one plan is."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, Literal

from crackplan.analyses.result import ABSENT_IF_NONE, Record, Result

Verdict = Literal["met", "not met", "inconclusive"]


@dataclass(frozen=True, kw_only=True)
class Probability(Record):
    """An estimate. `upper_bound` (95%) is set when too few failures were seen to trust `value`."""

    value: float
    standard_error: float
    upper_bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class StepOutcome(Record):
    """One inspection of the plan and its outcomes. `method` is None for an outright repair.

    `failure_after_repair` and `failure_after_no_find` are the probabilities of failing later,
    given that outcome; None where it does not occur, or is too rare to estimate.
    `expected_repair_cost` is over all kinds of repair, and is not discounted.
    """

    time: float
    method: str | None
    probability_performed: float
    probability_of_repair: float
    probability_of_repair_standard_error: float
    failure_after_repair: float | None
    failure_after_no_find: float | None
    failure_after_repair_standard_error: float | None = None
    failure_after_no_find_standard_error: float | None = None
    expected_repair_cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class ExpectedCosts(Record):
    """Expected, discounted costs. `standard_error` is that of `total`, which includes `design`."""

    inspection: float
    repair: float
    failure: float
    design: float = 0.0
    total: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class Year(Record):
    """Failed by the end of the year, and failing in it having survived to its start."""

    year: int
    cumulative: float
    cumulative_standard_error: float
    annual: float
    annual_standard_error: float


@dataclass(frozen=True, kw_only=True)
class WorstYear(Record):
    """The twelve months ahead in which failure is likeliest, given survival to their start.

    Where less than a year of service remains, `annual` is the rate scaled to a year.
    """

    window_start: float
    window_end: float
    annual: float
    annual_standard_error: float


@dataclass(frozen=True, kw_only=True)
class TargetCheck(Record):
    """One limit of `[target]` against what the plan achieves.

    An annual limit is judged on the worst twelve months, which run from `window_start` to
    `window_end` and end in `year`. `holds_until` is as for the whole target.
    """

    quantity: Literal["annual_probability", "reliability_index"]
    limit: float
    achieved: float | None
    year: int | None
    verdict: Verdict
    window_start: float | None = field(default=None, metadata=ABSENT_IF_NONE)
    window_end: float | None = field(default=None, metadata=ABSENT_IF_NONE)
    holds_until: float | None = None
    overdue: bool = False


@dataclass(frozen=True, kw_only=True)
class TargetOutcome(Record):
    """The verdict is inconclusive when two standard errors straddle a limit, or a doubt stands.

    `withheld` says that it would be "met" but for the doubts. `holds_until` is the time, in years
    in service, up to which every limit is shown to hold, to within a year. For a study with `today`
    it may lie past the end of service. `overdue` says that a limit is broken already: within the
    twelve months from today, or from the last finding.
    """

    verdict: Verdict
    checks: tuple[TargetCheck, ...]
    holds_until: float | None = None
    overdue: bool = False
    withheld: bool = False


@dataclass(frozen=True, kw_only=True)
class Evaluation(Result):
    """How safe and costly a plan is. `reliability_index` is None where it would be infinite."""

    failure_probability: Probability
    reliability_index: float | None
    plan: tuple[StepOutcome, ...]
    costs: ExpectedCosts
    timeline: tuple[Year, ...]
    target: TargetOutcome | None
    estimator: str
    precision_met: bool
    worst_year: WorstYear | None = None


def fields_of(evaluation: Evaluation) -> dict[str, Any]:
    """An evaluation's fields by name, to build a subclass from."""
    return {each.name: getattr(evaluation, each.name) for each in fields(Evaluation)}
