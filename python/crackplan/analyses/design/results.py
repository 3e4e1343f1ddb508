"""What `design` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

from crackplan.analyses.evaluation import Evaluation, ExpectedCosts, Probability, Verdict
from crackplan.analyses.result import NOT_IN_JSON, Record
from crackplan.model import Study
from crackplan.model.design import Approach


@dataclass(frozen=True, kw_only=True)
class Candidate(Record):
    """One design: a plate of `thickness` mm, inspected with `method` every `interval` years.

    `interval` and `method` are None without inspections, and `verdict` without a target.
    `failure_probability` is None where too few failures were seen to estimate it.
    """

    fatigue_factor: float
    thickness: float
    interval: float | None
    method: str | None
    failure_probability: Probability | None
    reliability_index: float | None
    costs: ExpectedCosts
    verdict: Verdict | None


@dataclass(frozen=True, kw_only=True)
class Tie(Record):
    """A design whose cost `difference` from the winner is within two paired standard errors."""

    fatigue_factor: float
    interval: float | None
    method: str | None
    difference: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class Approaches(Record):
    """What each approach chooses. `reliability` is None without a target."""

    risk: Candidate
    reliability: Candidate | None
    separate: Candidate


@dataclass(frozen=True, kw_only=True)
class ImpliedFailureCost(Record):
    """The cost of failure that would make the study's own thickness the most economical.

    It goes by the S-N curve, with no inspection. At `value`, a slightly thicker or thinner plate
    saves nothing. For failure costs from `low` to `high`, no candidate plate is cheaper overall.
    Both are None if some candidate always is, and `high` is None if no candidate is thicker.
    """

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class DesignChoice(Evaluation):
    """The evaluation of the chosen design, whose own study is `designed`.

    `by_method` has the best design that inspects with each method, if several were compared.
    `reference_fatigue_factor` is that of the study as given: None if its S-N life is endless.
    `scaling` says what was taken to change with the thickness.
    """

    command: ClassVar[str] = "design"

    fatigue_factor: float
    thickness: float
    interval: float | None
    method: str | None
    approach: Approach
    approaches: Approaches
    by_method: tuple[Candidate, ...]
    ties: tuple[Tie, ...]
    candidates: tuple[Candidate, ...]
    reference_fatigue_factor: float | None
    implied_failure_cost: ImpliedFailureCost | None
    scaling: tuple[str, ...]
    designed: Study = field(metadata=NOT_IN_JSON)
