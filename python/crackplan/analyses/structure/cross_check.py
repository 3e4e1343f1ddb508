"""What a calendar of work depends on, found by evaluating it roughly as fixed plans."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.persistent_misses import with_persistent_misses
from crackplan.analyses.structure import tuning
from crackplan.analyses.structure.command import evaluate_structure
from crackplan.analyses.structure.layout import Detail, Layout, Mapper
from crackplan.analyses.structure.results import GroupEvaluation, StructureEvaluation
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study

_WORSE = 1.25  # times the probability: well beyond the error of two rough estimates


@dataclass(frozen=True)
class CrossCheck:
    """`fixed` is the structure under the calendar, repairing every find. `if_misses_persist` has
    the details and groups that would then miss their target because of persistent misses."""

    fixed: StructureEvaluation
    if_misses_persist: tuple[str, ...]


def cross_check(
    layout: Layout, plans: Mapping[str, Plan], settings: Settings, mapper: Mapper
) -> CrossCheck | None:
    """`plans` are by id, in the structure's years. None where there is nothing to depend on."""
    planned = [
        replace(detail, study=_with_plan(detail, plans.get(detail.id, ())))
        for detail in layout.details
    ]
    persistent = [replace(each, study=_with_persistent_misses(each.study)) for each in planned]
    limits = (group.annual_probability for group in layout.settings.groups.values())
    has_target = any(limits) or any(detail.study.target for detail in planned)
    may_persist = has_target and persistent != planned
    if not (may_persist or any(detail.shared and detail.has_evidence for detail in planned)):
        return None
    rough = replace(settings.branch("cross-check"), precision=tuning.CROSS_CHECK_PRECISION)
    fixed = evaluate_structure(replace(layout, details=tuple(planned)), rough, mapper)
    if not may_persist:
        return CrossCheck(fixed, ())
    try:
        other = evaluate_structure(replace(layout, details=tuple(persistent)), rough, mapper)
    except StudyError:  # a method found a crack and later missed it, so its misses do not persist
        return CrossCheck(fixed, ())
    return CrossCheck(fixed, tuple(_spoilt(fixed, other)))


def _with_plan(detail: Detail, plan: Plan) -> Study:
    study = detail.study
    steps = [{"time": max(time - detail.offset, study.now), "method": way} for time, way in plan]
    return study.replace({"plan": steps})


def _with_persistent_misses(study: Study) -> Study:
    return with_persistent_misses(study, (step.method for step in study.steps()), no_finds=False)


def _spoilt(fixed: StructureEvaluation, other: StructureEvaluation) -> Iterator[str]:
    names = [*(group.name for group in fixed.groups), *(detail.id for detail in fixed.details)]
    before: list[Evaluation | GroupEvaluation] = [*fixed.groups, *fixed.details]
    after: list[Evaluation | GroupEvaluation] = [*other.groups, *other.details]
    for name, was, now in zip(names, before, after, strict=True):
        if was.target and now.target and now.target.verdict == "not met":
            is_worse = now.failure_probability.value > _WORSE * was.failure_probability.value
            if was.target.verdict == "met" or is_worse:
                yield name
