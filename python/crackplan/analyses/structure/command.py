"""How safe is the whole structure, given every finding?"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from crackplan.analyses.costs import discount
from crackplan.analyses.evaluate import evaluate, evaluate_plan
from crackplan.analyses.evaluation import Evaluation, fields_of
from crackplan.analyses.structure import tuning
from crackplan.analyses.structure.family import Family
from crackplan.analyses.structure.groups import Group
from crackplan.analyses.structure.layout import Detail, Layout, Mapper, blamed_on
from crackplan.analyses.structure.learning import shared_inputs
from crackplan.analyses.structure.member import Outcome
from crackplan.analyses.structure.recurrence import jackknife_error
from crackplan.analyses.structure.results import (
    NO_LOAD_SHEDDING,
    UNNOTICED,
    Alone,
    Campaign,
    DetailEvaluation,
    GroupEvaluation,
    StructureCosts,
    StructureEvaluation,
    structure_target,
)
from crackplan.analyses.structure.sampling import Run, sample
from crackplan.engine.estimate import missed_precision
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from crackplan.validation.faults import show

_DATE_DIGITS = 6  # of a year: steps within half a minute are on one date


def evaluate_structure(layout: Layout, settings: Settings, mapper: Mapper) -> StructureEvaluation:
    """Each detail's plan and each group, given all findings.

    The result's own warnings leave out those of the details. It has not been reviewed for doubts.
    """
    details, sharing = layout.details, layout.families()
    grouped = [index for members in layout.groups.values() for index in members]
    sets = [*sharing.values(), *((index,) for index in grouped if not details[index].shared)]
    groups = {name: Group.of(layout, name) for name in layout.settings.groups}
    runs, evaluated = sample(layout, [Family.of(layout, s, settings) for s in sets], groups, mapper)
    outcomes = {index: outcome for run in runs for index, outcome in run.outcomes.items()}
    apart = _apart(layout, settings, mapper)

    results = [_result(each, outcomes.get(k), apart.get(k)) for k, each in enumerate(details)]
    judged = [group for group, _ in evaluated.values()]
    targets = [(result.target, each.offset) for result, each in zip(results, details, strict=True)]
    campaigns = list(_campaigns(layout, results))
    replicated = [o.cost for o in outcomes.values()] + [cost for _, cost in evaluated.values()]
    # Rows that are evaluated apart use one seed, so their errors may all lean the same way.
    errors = (apart[k].costs.standard_error for k in range(len(details)) if k not in outcomes)
    together = jackknife_error(np.sum(replicated, axis=0)) if replicated else 0.0
    cost_error = math.hypot(together, sum(errors))
    about: dict[str | None, tuple[str, ...]] = {
        details[k].id: outcome.about_findings for k, outcome in outcomes.items()
    }
    about[None] = tuple(warning for run in runs for warning in _family_warnings(run))
    return StructureEvaluation(
        study=layout.study,
        seed=settings.seed,
        samples=sum(result.samples for result in results),
        warnings=(
            *layout.warnings,
            *about[None],
            *_group_warnings(layout, judged, results, settings),
        ),
        target=structure_target([*targets, *((group.target, 0.0) for group in judged)]),
        groups=tuple(judged),
        costs=_costs(layout, results, judged, campaigns, cost_error),
        campaigns=tuple(campaign for campaign, _ in campaigns),
        shared=tuple(each for run in runs for each in shared_inputs(run.family, run.weights)),
        assumptions=(NO_LOAD_SHEDDING, UNNOTICED) if groups else (NO_LOAD_SHEDDING,),
        rests_on_sharing=tuple(result.id for result in results if _is_spared(result)),
        details=tuple(results),
        about_findings=about,
    )


def _apart(layout: Layout, settings: Settings, mapper: Mapper) -> dict[int, Evaluation]:
    """Details given their own findings alone: those that stand alone, and for comparison those
    that other details' findings bear on."""
    details = layout.details
    wanted = [k for k, detail in enumerate(details) if not detail.shared and detail.group is None]
    for members in layout.families().values():
        informed = sum(details[k].has_evidence for k in members)
        wanted += [k for k in members if informed > details[k].has_evidence]
    rough = replace(settings, precision=max(settings.precision, tuning.COMPARING_PRECISION))
    unshared = replace(layout, details=tuple(replace(each, shared={}) for each in details))
    lone = [Family.of(unshared, [k], rough) for k in wanted if details[k].group is not None]
    runs, _ = sample(unshared, lone, {}, mapper)
    found = {k: outcome.evaluation for run in runs for k, outcome in run.outcomes.items()}

    rows = {k: (id(details[k].study), bool(details[k].shared)) for k in wanted if k not in found}
    distinct = {key: details[k] for k, key in rows.items()}
    task = partial(_evaluate_alone, replace(settings, progress=None), rough.precision)
    answers = dict(zip(distinct, mapper(task, list(distinct.values())), strict=True))
    return found | {k: answers[key] for k, key in rows.items()}


def _evaluate_alone(settings: Settings, rough: float, detail: Detail, threads: int) -> Evaluation:
    study = detail.study
    with blamed_on(detail.id):
        if not detail.shared:
            return evaluate(
                study, precision=settings.precision, seed=settings.seed, threads=threads
            )
        settings = replace(settings, precision=rough, threads=threads)
        return evaluate_plan(study, lower(study).remaining_plan(), settings)


def _result(detail: Detail, outcome: Outcome | None, apart: Evaluation | None) -> DetailEvaluation:
    evaluation, alone = outcome.evaluation if outcome else apart, None
    assert evaluation is not None
    if outcome and apart and apart.worst_year:
        alone = Alone(
            failure_probability=apart.failure_probability,
            worst_annual_probability=apart.worst_year.annual,
            verdict=apart.target.verdict if apart.target else None,
        )
    return DetailEvaluation(
        **fields_of(replace(evaluation, study=detail.study)),
        id=detail.id,
        family=detail.family,
        group=detail.group,
        overrides=detail.overrides,
        extra=detail.extra,
        alone=alone,
        already_failed=outcome.already_failed if outcome else None,
    )


def _is_spared(detail: DetailEvaluation) -> bool:
    alone = detail.alone and detail.alone.verdict
    return alone == "not met" and detail.target is not None and detail.target.verdict == "met"


def _campaigns(
    layout: Layout, results: Sequence[DetailEvaluation]
) -> Iterator[tuple[Campaign, float]]:
    """Each date with work, and the probability that it is paid for.

    A campaign is called off only if all of its details have failed for good. That is taken as if
    they failed independently, which errs towards paying.
    """
    work: defaultdict[float, dict[str, float]] = defaultdict(dict)
    for detail, result in zip(layout.details, results, strict=True):
        always = detail.study.costs.inspections_charged == "always"
        for step in result.plan:
            on_date = work[round(step.time + detail.offset, _DATE_DIGITS)]
            on_date.setdefault(detail.id, 1.0 if always else step.probability_performed)
    for time, performed in sorted(work.items()):
        called_off = math.prod(1 - probability for probability in performed.values())
        yield Campaign(time=time, details=tuple(performed)), 1 - called_off


def _costs(
    layout: Layout,
    results: Sequence[DetailEvaluation],
    groups: Sequence[GroupEvaluation],
    campaigns: Sequence[tuple[Campaign, float]],
    error: float,
) -> StructureCosts:
    worth = (paid * float(discount(layout.study, campaign.time)) for campaign, paid in campaigns)
    failures = [result.costs.failure for result in results] + [group.cost for group in groups]
    parts = {
        "campaign": layout.settings.campaign_cost * math.fsum(worth),
        "inspection": math.fsum(result.costs.inspection for result in results),
        "repair": math.fsum(result.costs.repair for result in results),
        "failure": math.fsum(failures),
    }
    return StructureCosts(**parts, total=math.fsum(parts.values()), standard_error=error)


def _group_warnings(
    layout: Layout,
    groups: Sequence[GroupEvaluation],
    results: Sequence[DetailEvaluation],
    settings: Settings,
) -> Iterator[str]:
    samples = {result.id: result.samples for result in results}
    for group in groups:
        name, failure = show(group.name), group.failure_probability
        if failure.upper_bound is not None:
            yield (
                f"Too few failures of the group {name} were seen to trust its estimate: take the "
                f"upper bound of {failure.upper_bound:.2g}."
            )
        elif failure.value and not group.precision_met:
            reached = failure.standard_error / failure.value
            used = (samples[member] for member in group.details)
            yield f"Group {name}: {missed_precision(reached, settings.precision, sum(used))}"
        limit = layout.settings.groups[group.name].annual_probability or 1.0
        if group.already_failed.value > min(failure.value, limit):
            yield (
                f"The group {name} may be failed already, with probability "
                f"{group.already_failed.value:.2g} {layout.study.display.at(group.start)}. Its "
                "failure probability counts only later failures, so inspect its details."
            )


def _family_warnings(run: Run) -> Iterator[str]:
    family = run.family
    of = "" if family.name is None else f" on the family {show(family.name)}"
    if family.dimensions and run.weights.effective < tuning.FEWEST_EFFECTIVE:
        yield (
            f"The findings{of} confine the shared inputs so narrowly that few samples explain them "
            "all, and the error bars may be too small. Check each sizing_sd, and any correlation "
            "of 1."
        )
    for learnt in shared_inputs(family, run.weights):
        if abs(learnt.mean) > tuning.SURPRISING_SCORE:
            yield (
                f"The findings{of} put {learnt.key} {abs(learnt.mean):.1f} standard deviations "
                f"{'above' if learnt.mean > 0 else 'below'} what the study expects. That suggests "
                "a fault in the model: check the loads, the PoD curves and the log."
            )
