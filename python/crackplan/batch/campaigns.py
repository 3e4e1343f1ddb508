"""`campaigns`: when to go out to a structure, and what to do there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import ClassVar

from crackplan.analyses.campaigns.command import plan_campaigns
from crackplan.analyses.campaigns.result import CampaignPlan, PlannedCampaign, Work
from crackplan.analyses.preparation import withheld
from crackplan.analyses.structure.cross_check import cross_check
from crackplan.analyses.structure.layout import Layout, Mapper
from crackplan.analyses.structure.results import SharedInput
from crackplan.batch.register import Register
from crackplan.batch.results import FilePath, Tabular, deliver, with_carried
from crackplan.batch.structure import Sheet, analysed, detail_row, flat, sheets_of
from crackplan.batch.workers import Workers
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.model import Study


def every_job(campaign: PlannedCampaign) -> list[Work]:
    """Its work, and then the repairs that follow even if nothing is found."""
    return [*campaign.work, *(Work(id=name, method=None) for name in campaign.then_repair)]


@dataclass(frozen=True, kw_only=True)
class CheckedPlan(CampaignPlan):
    """A plan, and what its verdict depends on.

    `shared` and `rests_on_sharing` are as for `structure`. `missed_if_misses_persist` has the
    groups and details that would miss their target if a crack once missed were missed again.
    """

    shared: tuple[SharedInput, ...] = ()
    rests_on_sharing: tuple[str, ...] = ()
    missed_if_misses_persist: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Campaigns(CheckedPlan, Tabular):
    """The result of `campaigns`. `columns` has the study key that each header was taken for."""

    _rows_key: ClassVar[str] = "work"

    columns: Mapping[str, str]

    def to_rows(self) -> Sheet:
        """The work list: any repairs that are due now, then each campaign if nothing is found."""
        details = {detail.id: detail for detail in self.details}
        visits = [(0, self.study.now, [Work(id=name, method=None) for name in self.repair_now])]
        visits += [(k, each.time, every_job(each)) for k, each in enumerate(self.campaigns, 1)]
        rows = []
        for number, time, items in visits:
            for item in items:
                detail, work = details[item.id], "inspect" if item.method else "repair"
                cost = detail.study.methods[item.method].cost if item.method else None
                cells = {"campaign": number, "time": time, "id": item.id, "work": work}
                cells |= {"method": item.method or "", "inspection_cost": cost or 0.0}
                rows.append(with_carried(flat(cells, self.study), detail.extra))
        return rows

    def _other_sheets(self) -> dict[str, Sheet]:
        study = self.study
        calendar = [
            {
                "campaign": number,
                "time": each.time,
                "inspections": sum(item.method is not None for item in each.work),
                "repairs": sum(item.method is None for item in every_job(each)),
                "probability": each.probability,
            }
            for number, each in enumerate(self.campaigns, 1)
        ]
        own_costs = vars(self.costs) | {"verdict": self.target and self.target.verdict}
        plans = {"campaigns": own_costs, **vars(self.baselines)}
        own = {
            "calendar": [flat(row, study) for row in calendar],
            "details": [detail_row(detail) for detail in self.details],
            "costs": [{"plan": name} | flat(costs, study) for name, costs in plans.items()],
        }
        return sheets_of(self, own, super()._other_sheets())


def campaigns(
    register: FilePath,
    study: Study,
    findings: FilePath | None = None,
    *,
    output: FilePath | None = None,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Campaigns:
    """Choose the campaigns and their work that keep every target at the least expected cost.

    The dates and methods to choose from are those of the study's `[optimize]`. The result's
    `advise` says what to do after any findings. `precision` is the relative standard error wanted
    of the expected cost. The other arguments are those of `structure`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    table = Register(register, study, findings)
    with Workers(executor, threads) as workers:
        fields = analysed(
            _planned_and_checked, "campaigns", table, study, settings, workers, output
        )
    if fields["doubts"]:
        fields["baselines"] = withheld(fields["baselines"])
    return deliver(Campaigns(**fields), output)


def _planned_and_checked(layout: Layout, settings: Settings, mapper: Mapper) -> CheckedPlan:
    plan = CheckedPlan(**vars(plan_campaigns(layout, settings, mapper)))
    calendar: defaultdict[str, Plan] = defaultdict(tuple)
    for campaign in plan.campaigns:
        for item in every_job(campaign):
            calendar[item.id] += ((campaign.time, item.method),)
    if (check := cross_check(layout, calendar, settings, mapper)) is None:
        return plan
    about, warnings = check.fixed.about_findings, list(plan.warnings)
    if missed := check.if_misses_persist:
        more = f" and {len(missed) - 1:,} more" if len(missed) > 1 else ""
        warnings.append(
            "The targets are kept only if every inspection has a new chance to find a crack. With "
            f"persistent misses, where a crack that was missed is missed again, {missed[0]}{more} "
            'would miss the target. To plan for them, set misses = "persistent" on the method.'
        )
    details = (
        replace(each, warnings=tuple(dict.fromkeys((*each.warnings, *about.get(each.id, ())))))
        for each in plan.details
    )
    return replace(
        plan,
        details=tuple(details),
        warnings=(*warnings, *about[None]),
        shared=check.fixed.shared,
        rests_on_sharing=check.fixed.rests_on_sharing,
        missed_if_misses_persist=missed,
    )
