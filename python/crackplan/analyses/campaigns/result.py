"""The answer of `campaigns`. Times are in the structure's years of service."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol

from crackplan.analyses.evaluation import Probability, TargetOutcome, Verdict, WorstYear, Year
from crackplan.analyses.result import NOT_IN_JSON, Record, Result
from crackplan.analyses.rules.seen import listed
from crackplan.analyses.structure.results import GroupOutcome, StructureCosts, StructureTarget


@dataclass(frozen=True, kw_only=True)
class Work(Record):
    """The inspection of one detail, or with no method its outright repair."""

    id: str
    method: str | None


@dataclass(frozen=True, kw_only=True)
class PlannedCampaign(Record):
    """A campaign if nothing is found before it.

    `then_repair` has the ids that are repaired in it even if its inspections find nothing.
    `probability` is that of going out on that date, whatever is found.
    """

    time: float
    work: tuple[Work, ...]
    then_repair: tuple[str, ...]
    probability: float


@dataclass(frozen=True, kw_only=True)
class Baseline(StructureCosts):
    """A simpler way to plan: its costs, its dates if nothing is found, and its worst verdict."""

    times: tuple[float, ...]
    verdict: Verdict | None


@dataclass(frozen=True, kw_only=True)
class Baselines(Record):
    """`periodic` goes out at the best fixed interval, inspects the same details each time, and
    repairs every find. In `separate` each detail follows the rule that is best for it alone, and a
    campaign is paid for on every date with any work."""

    periodic: Baseline
    separate: Baseline


@dataclass(frozen=True, kw_only=True)
class DetailPlan(Result):
    """One detail under the plan, in its own years of service; `study` is its own.

    The figures are means over all that may be found. In a group, `failure_probability` is an
    expected number. `worst_year_if_nothing_found` is None in a group. `breach_probability` is that
    of coming to a point where no action keeps its target. The costs are expected and discounted.
    """

    command: ClassVar[str] = "campaigns"

    id: str
    family: str | None
    group: str | None
    overrides: Mapping[str, Any]
    extra: Mapping[str, str | float]
    failure_probability: Probability
    worst_year: WorstYear
    worst_year_if_nothing_found: WorstYear | None
    timeline: tuple[Year, ...]
    target: TargetOutcome | None
    breach_probability: float
    inspection_cost: float
    repair_cost: float
    failure_cost: float

    def to_dict(self) -> dict[str, Any]:
        """Led by the id."""
        return {"id": self.id} | super().to_dict()


@dataclass(frozen=True, kw_only=True)
class CampaignAdvice(Record):
    """`repair` has the ids to repair now: record those repairs, and ask again. `time` is the next
    campaign, or None, and `work` has its method for each id, or None for an outright repair.

    `beyond_target` has the ids whose target no action is shown to keep.
    """

    repair: tuple[str, ...]
    time: float | None
    work: Mapping[str, str | None]
    beyond_target: tuple[str, ...] = ()
    note: str | None = None


class Adviser(Protocol):
    """Says what to do after findings."""

    def advise(self, findings: Iterable[Mapping[str, Any]]) -> CampaignAdvice: ...


@dataclass(frozen=True, kw_only=True)
class CampaignPlan(Result):
    """`study` is the template, and `details` are in the register's order.

    `repair_now` has the ids whose cracks were found today and should be repaired at once. All
    figures come from `structures` simulated structures, which played no part in making the plan.
    `target` is None where no detail or group has one.
    """

    command: ClassVar[str] = "campaigns"

    repair_now: tuple[str, ...]
    campaigns: tuple[PlannedCampaign, ...]
    expected_campaigns: float
    costs: StructureCosts
    target: StructureTarget | None
    baselines: Baselines
    groups: tuple[GroupOutcome, ...]
    structures: int
    precision_met: bool
    assumptions: tuple[str, ...]
    details: tuple[DetailPlan, ...]
    adviser: Adviser = field(metadata=NOT_IN_JSON, compare=False)

    def advise(self, findings: Iterable[Mapping[str, Any]] = ()) -> CampaignAdvice:
        """What to do after these findings, which follow those of the log, on the allowed dates.

        Each has an `id`, and otherwise the form of an entry of a study's `findings`.
        """
        seen = [finding for _, finding in listed(findings)]
        advice = self.adviser.advise(seen)
        if seen:
            return advice
        # Before any finding the verdicts from fresh cracks are surer than the rules' estimates.
        met = {each.id for each in self.details if each.target and each.target.verdict == "met"}
        beyond = tuple(name for name in advice.beyond_target if name not in met)
        return replace(advice, beyond_target=beyond)
