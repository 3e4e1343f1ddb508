"""When to go out, and what to do there?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from crackplan.analyses.campaigns.advice import SchemeAdviser
from crackplan.analyses.campaigns.figures import detail_plans, expected_costs, group_plans
from crackplan.analyses.campaigns.planner import Planner
from crackplan.analyses.campaigns.result import (
    Baseline,
    Baselines,
    CampaignPlan,
    DetailPlan,
    PlannedCampaign,
    Work,
)
from crackplan.analyses.campaigns.scheme import Scheme
from crackplan.analyses.campaigns.site import Site, site_of
from crackplan.analyses.structure.layout import Layout, Mapper
from crackplan.analyses.structure.results import (
    NO_LOAD_SHEDDING,
    UNNOTICED,
    GroupOutcome,
    StructureTarget,
    structure_target,
)
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.policy import Simulated
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.errors import StudyError

_BASELINE_WINS = "No plan was found that does better than the {} baseline, so that is the plan."
_MOST_TRIALS = 5  # the final simulation's size at the usual precision, in those of a comparison


def plan_campaigns(layout: Layout, settings: Settings, mapper: Mapper) -> CampaignPlan:
    """The campaigns of least expected cost that keep every detail's and group's target.

    `settings.precision` is the relative standard error wanted of that cost.
    """
    _require_a_reason(layout)
    site = site_of(layout, settings, mapper)
    planner = Planner(site, settings.within(0, 0.7, "Planning"))
    separate, periodic = planner.separate(), planner.periodic()
    scheme, size = planner.best([separate, periodic]), planner.trials.size
    (simulated, structures), *others = (
        _simulated(each, size, settings.within(start, end, "Simulating structures"))
        for each, start, end in ((scheme, 0.7, 0.9), (periodic, 0.9, 0.95), (separate, 0.95, 1))
    )
    quiet = replace(settings, progress=None)
    details = tuple(detail_plans(site, simulated, scheme.simulated(None, quiet), settings.seed))
    groups, costs = tuple(group_plans(site, simulated)), expected_costs(site, simulated)
    adviser, going = SchemeAdviser(scheme), simulated.campaigns.mean(axis=0)
    plan = CampaignPlan(
        study=layout.study,
        seed=settings.seed,
        samples=sum(lot.samples for lot in site.lots),
        repair_now=adviser.advise([]).repair,
        campaigns=tuple(
            PlannedCampaign(
                time=float(site.timetable.dates[date]),
                work=tuple(
                    Work(id=name, method=way) for name, way in (adviser.work(*w) for w in work)
                ),
                then_repair=tuple(layout.details[member].id for member in repairs),
                probability=min(float(going[date]), 1.0),
            )
            for date, work, repairs in scheme.uneventful()
        ),
        expected_campaigns=float(going.sum()),
        costs=costs,
        target=_target(site, details, groups),
        baselines=Baselines(
            periodic=_baseline(periodic, others[0][0], settings.seed),
            separate=_baseline(separate, others[1][0], settings.seed),
        ),
        groups=groups,
        structures=structures,
        precision_met=costs.standard_error <= settings.precision * costs.total,
        assumptions=(NO_LOAD_SHEDDING, UNNOTICED) if groups else (NO_LOAD_SHEDDING,),
        details=details,
        adviser=adviser,
    )
    notes = [
        _BASELINE_WINS.format(name)
        for name, each in (("periodic", periodic), ("separate", separate))
        if each is scheme
    ]
    return replace(plan, warnings=(*layout.warnings, *site.warnings, *notes, *_warnings(plan)))


def _require_a_reason(layout: Layout) -> None:
    studies, groups = (detail.study for detail in layout.details), layout.settings.groups.values()
    if any(study.costs.failure or study.target for study in studies):
        return
    if not any(group.failure or group.annual_probability for group in groups):
        raise StudyError(
            "no detail or group has a cost of failure or a target, so the best plan would be to do "
            "nothing; set costs.failure or [target]",
            layout.study.source,
        )


def _simulated(scheme: Scheme, size: int, settings: Settings) -> tuple[Simulated, int]:
    """On structures that played no part in planning, and how many. A trial sets their number."""
    trial = expected_costs(
        scheme.site, scheme.simulated(size // 2, replace(settings, progress=None).branch("size"))
    )
    shortfall = trial.standard_error / max(settings.precision * trial.total, 1e-300)
    most = _MOST_TRIALS * max(DEFAULT_PRECISION / settings.precision / 2, 1) ** 2
    # A group's limit must be shown to hold, however well the cost is known.
    limited = any(group.annual_probability for group in scheme.site.layout.settings.groups.values())
    size = math.ceil(size * (most if limited else np.clip(0.7 * shortfall**2, 1, most)))
    simulated = scheme.simulated(size, settings.branch("final"))
    return simulated, size * len(simulated.campaigns)


def _target(
    site: Site, details: Sequence[DetailPlan], groups: Sequence[GroupOutcome]
) -> StructureTarget | None:
    pairs = zip(details, site.layout.details, strict=True)
    targets = [(plan.target, detail.offset) for plan, detail in pairs if plan.target]
    return structure_target(targets + [(group.target, 0.0) for group in groups if group.target])


def _baseline(scheme: Scheme, simulated: Simulated, seed: int) -> Baseline:
    site = scheme.site
    details = list(detail_plans(site, simulated, simulated, seed))
    target = _target(site, details, list(group_plans(site, simulated)))
    return Baseline(
        **vars(expected_costs(site, simulated)),
        times=tuple(float(site.timetable.dates[date]) for date, *_ in scheme.uneventful()),
        verdict=target.verdict if target else None,
    )


def _warnings(plan: CampaignPlan) -> Iterator[str]:
    costs = plan.costs
    for name, baseline in vars(plan.baselines).items():
        error = ERROR_BAR * math.hypot(costs.standard_error, baseline.standard_error)
        if baseline.verdict != "not met" and costs.total > baseline.total + error:
            why = "A finer precision searches harder."
            if name == "periodic" and plan.target:
                why = "This plan keeps targets whatever is found, and that one only on average."
            yield f"The {name} baseline costs less than this plan. {why}"
    if not plan.precision_met:
        yield (
            f"The expected cost has a standard error of {costs.standard_error / costs.total:.1%}, "
            f"after {plan.structures:,} simulated structures. A finer precision simulates more."
        )
