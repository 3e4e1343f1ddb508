"""The answer of `playbook`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from crackplan.analyses.evaluation import Verdict
from crackplan.analyses.result import ABSENT_IF_NONE, Record, Result
from crackplan.analyses.summary import Life

Seen = Literal["failed", "none", "detected", "measured"]
Advice = Literal["reassess", "inspect_again", "repair_and_reassess"]
Alert = Literal["breaks_target", "little_life"]

LITTLE_LIFE = 5.0  # years: the usual interval between surveys


@dataclass(frozen=True, kw_only=True)
class NextInspection(Record):
    """The best single inspection to follow, or an earlier one if the target calls for that.

    `verdict` is that of its outcome.
    """

    time: float
    method: str | None
    verdict: Verdict | None


@dataclass(frozen=True, kw_only=True)
class RuleAction(Record):
    """What the rule of `policy` does: repair now, or else take its next step at `time`.

    A `method` of None is an outright repair, and a `time` of None is nothing more.
    """

    repair: bool
    time: float | None
    method: str | None


@dataclass(frozen=True, kw_only=True)
class Outcome(Record):
    """One thing that may be seen; "failed" is failure before the inspection.

    A measured outcome's `probability` is that of a reading within `size_range`, which is open at
    the top in the last row. Its other figures are for a reading of exactly `size`, with the crack
    left as it is. `remaining_life` is None where the model all but rules the outcome out.

    `alert` says that the crack cannot be left under the target, or has a 5% chance of failing in
    service within five years. `action` only compares the reading with the model's prediction.
    `next_inspection` is None where none is worth its cost or none is allowed. `verdict` says
    whether the target is kept with it, or with none; `holds_until` is for nothing more being done.
    """

    result: Seen
    size: float | None = None
    size_range: tuple[float, float | None] | None = None
    probability: float
    probability_standard_error: float
    remaining_life: Life | None = None
    alert: Alert | None = None
    action: Advice | None = None
    next_inspection: NextInspection | None = None
    verdict: Verdict | None = None
    holds_until: float | None = None
    policy: RuleAction | None = None
    second: Inspection | None = field(default=None, metadata=ABSENT_IF_NONE)


@dataclass(frozen=True, kw_only=True)
class Inspection(Record):
    """`predicted_size` is the mean if the detail survives; it and `thresholds` are in mm."""

    time: float
    method: str
    predicted_size: float
    predicted_size_standard_error: float
    thresholds: tuple[float, float]
    outcomes: tuple[Outcome, ...]


@dataclass(frozen=True, kw_only=True)
class Playbook(Result, Inspection):
    """The next inspection, with a row for each outcome. Their probabilities sum to one.

    `too_late` says that the target is not kept until the inspection itself.
    """

    command: ClassVar[str] = "playbook"

    too_late: bool = False
