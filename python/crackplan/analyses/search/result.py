"""The answer of `optimize`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.result import ABSENT_IF_NONE, Record


@dataclass(frozen=True, kw_only=True)
class Action(Record):
    """An inspection at `time`, in years of service; or, where `method` is None, a repair."""

    time: float
    method: str | None


@dataclass(frozen=True, kw_only=True)
class Figures(Record):
    """The figures of a plan other than the winner, which are less precise than the winner's.

    `relative_error` is the standard error of the failure probability, as a share of it.
    `meets_target` goes by the estimate alone, and is None without a target or under a doubt.
    """

    failure_probability: float
    relative_error: float | None = None
    reliability_index: float | None
    total_cost: float
    meets_target: bool | None


@dataclass(frozen=True, kw_only=True)
class Candidate(Figures):
    """A plan that the search weighed."""

    plan: tuple[Action, ...]


@dataclass(frozen=True, kw_only=True)
class Alternative(Candidate):
    """`difference` is its objective less the winner's; `tied` says that noise could explain it."""

    difference: float
    difference_standard_error: float
    tied: bool


@dataclass(frozen=True, kw_only=True)
class CurvePoint(Figures):
    """A plan of one step, at this time with this method."""

    time: float
    method: str | None


@dataclass(frozen=True, kw_only=True)
class SizePoint(Candidate):
    """The best plan found with the size at this value, in mm."""

    size: float


@dataclass(frozen=True, kw_only=True)
class ChosenSize(Record):
    """A size in mm that was chosen with the plan, and how the result varies with it."""

    value: float
    curve: tuple[SizePoint, ...]


@dataclass(frozen=True, kw_only=True)
class Optimum(Evaluation):
    """The best plan, evaluated on samples that played no part in choosing it.

    `objective_value` is the total cost, or the reliability index. `excessive_maintenance` lists
    the times at which a repair leaves more risk than no find. `front` has the best plan for each
    number of steps. `study` holds the chosen sizes, if any were to be chosen.
    """

    command: ClassVar[str] = "optimize"

    objective: Literal["cost", "reliability"]
    objective_value: float | None
    interval: float | None = field(default=None, metadata=ABSENT_IF_NONE)
    detectable_size: ChosenSize | None = field(default=None, metadata=ABSENT_IF_NONE)
    repair_threshold: ChosenSize | None = field(default=None, metadata=ABSENT_IF_NONE)
    excessive_maintenance: tuple[float, ...] = ()
    alternatives: tuple[Alternative, ...] = ()
    front: tuple[Candidate, ...] = ()
    curve: tuple[CurvePoint, ...] = ()
    plans_tried: int
    exhaustive: bool
