"""What `structure` finds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from crackplan.analyses.evaluation import (
    Evaluation,
    Probability,
    TargetOutcome,
    Verdict,
    WorstYear,
    Year,
)
from crackplan.analyses.result import ABSENT_IF_NONE, NOT_IN_JSON, Record, Result
from crackplan.analyses.target import WORST_FIRST

NO_LOAD_SHEDDING = (
    "The model assumes that a failure does not raise the load on neighbouring details. Where it "
    "would, they and their group are less safe than shown."
)
UNNOTICED = (
    "In a group, a failed detail stays unnoticed until an inspection finds it, and is then "
    "repaired. A group's failure probability is the expected number of times that it fails, which "
    "is at least the probability that it ever does."
)


@dataclass(frozen=True, kw_only=True)
class Alone(Record):
    """A detail given its own findings only. `verdict` is None where it has no target."""

    failure_probability: Probability
    worst_annual_probability: float
    verdict: Verdict | None


@dataclass(frozen=True, kw_only=True)
class DetailEvaluation(Evaluation):
    """A detail's plan, given the findings on the whole structure.

    `overrides` are the study keys that its row sets, and `extra` the row's other columns.
    `alone` is None where no other detail's findings bear on it. In a group, failure may recur, so
    `failure_probability` is an expected number, and `already_failed` is the probability that the
    detail is failed, unnoticed, where its figures start.
    """

    id: str
    family: str | None
    group: str | None
    overrides: Mapping[str, Any]
    extra: Mapping[str, str | float]
    alone: Alone | None
    already_failed: Probability | None = field(default=None, metadata=ABSENT_IF_NONE)

    def to_dict(self) -> dict[str, Any]:
        """An evaluation's JSON, led by the id."""
        return {"id": self.id} | super().to_dict()


@dataclass(frozen=True, kw_only=True)
class GroupOutcome(Record):
    """A group of redundant details, from `start` to `end` in the structure's years of service.

    `failure_probability` is the expected number of times that it passes into failure, and `cost`
    their expected, discounted cost. Annual probabilities are given that it is intact at the start
    of the twelve months.
    """

    name: str
    details: tuple[str, ...]
    tolerates: int
    start: float
    end: float
    failure_probability: Probability
    worst_year: WorstYear
    timeline: tuple[Year, ...]
    cost: float
    target: TargetOutcome | None


@dataclass(frozen=True, kw_only=True)
class GroupEvaluation(GroupOutcome):
    """Under fixed plans. `already_failed` is the probability that it is failed at `start`."""

    already_failed: Probability
    precision_met: bool


@dataclass(frozen=True, kw_only=True)
class Range(Record):
    """The median of an uncertain number, and its 5th and 95th percentiles."""

    low: float
    median: float
    high: float


@dataclass(frozen=True, kw_only=True)
class SharedInput(Record):
    """What all findings say of an input that a family shares.

    `mean` and `sd` are those of its common normal score, which were 0 and 1 before any finding.
    `before` and `after` are the family's typical value, as a multiple of the input's stated median.
    """

    family: str | None
    key: str
    correlation: float
    mean: float
    mean_standard_error: float
    sd: float
    before: Range
    after: Range


@dataclass(frozen=True, kw_only=True)
class Campaign(Record):
    """A date on which the details' plans have any work, and the ids of those details."""

    time: float
    details: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class StructureCosts(Record):
    """Expected, discounted costs of all details and groups. The error is that of `total`."""

    campaign: float
    inspection: float
    repair: float
    failure: float
    total: float
    standard_error: float


@dataclass(frozen=True, kw_only=True)
class StructureTarget(Record):
    """The worst verdict on any detail or group, and when the first of their targets stops holding.

    The fields mean what they do for one detail.
    """

    verdict: Verdict
    holds_until: float | None
    overdue: bool
    withheld: bool


def structure_target(
    outcomes: Iterable[tuple[TargetOutcome | None, float]],
) -> StructureTarget | None:
    """From each detail's or group's outcome, and the offset of its years from the structure's."""
    targets = [(target, offset) for target, offset in outcomes if target]
    if not targets:
        return None
    ends = [t.holds_until + offset for t, offset in targets if t.holds_until is not None]
    verdict = min((target.verdict for target, _ in targets), key=WORST_FIRST.index)
    return StructureTarget(
        verdict=verdict,
        holds_until=min(ends, default=None),
        overdue=any(target.overdue for target, _ in targets),
        withheld=verdict != "met" and all(t.verdict == "met" or t.withheld for t, _ in targets),
    )


@dataclass(frozen=True, kw_only=True)
class StructureEvaluation(Result):
    """`study` is the template, and `details` are in the register's order.

    `target` is None where no detail or group has one. `rests_on_sharing` has the ids that would
    miss their target given their own findings only, and do not given all. `about_findings` repeats
    the warnings that hold whatever is planned: by id, and under None for whole families.
    """

    command: ClassVar[str] = "structure"

    target: StructureTarget | None
    groups: tuple[GroupEvaluation, ...]
    costs: StructureCosts
    campaigns: tuple[Campaign, ...]
    shared: tuple[SharedInput, ...]
    rests_on_sharing: tuple[str, ...]
    assumptions: tuple[str, ...]
    details: tuple[DetailEvaluation, ...]
    about_findings: Mapping[str | None, tuple[str, ...]] = field(metadata=NOT_IN_JSON)
