"""What is the best rule for what to do after each finding?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crackplan.analyses.evaluation import ExpectedCosts, StepOutcome
from crackplan.analyses.policy.card import breaches_of, card_of, uneventful
from crackplan.analyses.policy.fresh_runs import ScoredRule, scored_rule
from crackplan.analyses.policy.result import Policy
from crackplan.analyses.rules.scoring import (
    RARE_BREACH,
    Breached,
    breach_warnings,
    failure_of,
    judged,
    probabilities_of,
    standard_error,
)
from crackplan.analyses.rules.timetable import allowed_dates
from crackplan.analyses.search import Optimum, optimum_in, posed, space_of
from crackplan.analyses.search.result import Action
from crackplan.analyses.target import ERROR_BAR, outcome_of, reliability_index
from crackplan.analyses.timeline import timeline_of, worst_year_of
from crackplan.analyses.validity import study_warnings
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.lowering import lower
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Study

_CLEARLY_CHEAPER, _FAR_APART = 0.95, 4  # share of the fixed plan's cost; years between its steps


def policy(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Policy:
    """The rule of least expected cost that keeps `[target]` whatever is found.

    It chooses among the dates and methods of `[optimize]`, or whole years. `precision` is the
    relative standard error wanted of the expected cost; a finer one also searches harder.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study.require_precise("policy")
    if not study.costs.failure and study.target is None:
        raise StudyError(
            "costs.failure is 0 and there is no [target], so the best rule would be to do nothing; "
            "set one of them",
            study.source,
        )
    evidence = weigh_findings(lower(study), settings)
    dates, notes = allowed_dates(study)
    scored = scored_rule(study, dates, settings, (0, 0.6))
    comparing = settings.within(0.6, 0.9, "Finding the best fixed plan")
    fixed = _fixed_plan_on_whole_years(study, scored, comparing) or _fixed_plan(
        study, comparing, notes
    )
    if fixed is not None and (_loses(scored, fixed) or _misses(scored, fixed)):
        # The fixed plan may have dates that the rule lacks, or the search may have fallen short.
        more, _ = allowed_dates(study, [step.time for step in fixed.plan])
        harder = replace(settings, precision=settings.precision / 2).branch("again")
        again = scored_rule(study, more, harder, (0.9, 1))
        if again.rank < scored.rank:
            scored = again
            if len(more) > len(dates):
                notes.append(
                    "The dates of the best fixed plan were added to the rule's, which did worse "
                    "without them. To choose the dates yourself, set optimize.dates."
                )
    found = _described(study, scored, fixed, settings)
    if progress:
        progress(1.0, "Scoring the rule")
    warnings = (*study_warnings(lower(study), settings), *evidence.warnings, *notes)
    return replace(found, warnings=(*warnings, *found.warnings, *_warnings(found, scored, fixed)))


def _fixed_plan_on_whole_years(
    study: Study, scored: ScoredRule, settings: Settings
) -> Optimum | None:
    """Where it can stand for the plan in continuous time, which takes ten times as long to find.

    With no target the cost is flat about its least, if the steps lie years apart.
    """
    if study.target or study.optimize.dates or study.optimize.time_step:
        return None
    fixed = _fixed_plan(
        study.replace({"optimize.time_step": 1}), replace(settings, progress=None), []
    )
    if fixed is None or not fixed.plan or scored.total[0] > _CLEARLY_CHEAPER * fixed.costs.total:
        return None
    gaps = np.diff([study.now, *(step.time for step in fixed.plan), study.service_life])
    return fixed if gaps.min() >= _FAR_APART else None


def _fixed_plan(study: Study, settings: Settings, notes: list[str]) -> Optimum | None:
    """The plan of `optimize` by cost, with the study's own methods."""
    if not study.methods and study.optimize.outright_repairs == "never":
        study = study.replace({"optimize.outright_repairs": "only"})
    if study.optimize.objective != "cost" or study.optimize.detectable_size:
        study = study.replace({"optimize.objective": "cost", "optimize.detectable_size": None})
    try:
        study, _ = posed(study)
        return optimum_in(study, space_of(study), settings, brief=True)
    except StudyError as error:
        notes.append(f"There is no fixed plan to compare with: {error.problems[0]}.")
        return None


def _loses(scored: ScoredRule, fixed: Optimum, errors: float = 1.0) -> bool:
    """Whether the rule costs more than a fixed plan that keeps the target, beyond the error."""
    total, error = scored.total
    admissible = fixed.target is None or fixed.target.verdict != "not met"
    bar = errors * math.hypot(error, fixed.costs.standard_error)
    return admissible and total - fixed.costs.total > bar


def _misses(scored: ScoredRule, fixed: Optimum) -> bool:
    """Whether the rule cannot keep a target that a fixed plan keeps on other dates."""
    dates = scored.rule.subject.dates
    kept = fixed.target is not None and fixed.target.verdict == "met"
    return kept and scored.rank[0] > RARE_BREACH and any(s.time not in dates for s in fixed.plan)


def _described(
    study: Study, scored: ScoredRule, fixed: Optimum | None, settings: Settings
) -> Policy:
    rule, tallies, (total, error) = scored.rule, scored.tallies, scored.total
    subject, steps = rule.subject, uneventful(rule)
    failing = np.array([tally.failing for tally in tallies])
    probabilities = probabilities_of(subject, failing, scored.samples)
    failure = failure_of(subject, probabilities)
    worked = np.mean([tally.worked for tally in tallies], axis=0)
    repaired = np.array([tally.repaired for tally in tallies])
    average = judged(subject, probabilities, Breached())
    met = average is not None and average.verdict == "met"
    breached, breaches = breaches_of(rule, tallies, met_on_average=met)
    target = judged(subject, probabilities, breached)
    if target and target.verdict == "met" and scored.overshoot() > 1:
        target = outcome_of([replace(check, verdict="inconclusive") for check in target.checks])
    inspection, repair, risk = scored.costs.mean(axis=0).tolist()
    return Policy(
        study=study,
        seed=settings.seed,
        samples=scored.samples,
        failure_probability=failure,
        reliability_index=reliability_index(failure.value),
        plan=tuple(
            StepOutcome(
                time=float(subject.timetable.dates[date]),
                method=None if method is None else list(study.methods)[method],
                probability_performed=min(float(worked[date]), 1.0) if date else 1.0,
                probability_of_repair=min(float(repaired[:, date].mean()), 1.0),
                probability_of_repair_standard_error=float(standard_error(repaired[:, date])),
                failure_after_repair=None,
                failure_after_no_find=None,
            )
            for date, method, *_ in steps
        ),
        costs=ExpectedCosts(
            inspection=inspection, repair=repair, failure=risk, total=total, standard_error=error
        ),
        timeline=timeline_of(probabilities, 0.0),
        worst_year=worst_year_of(probabilities, 0.0),
        target=target,
        estimator="fresh banks",
        precision_met=error <= settings.precision * total,
        repair_now=rule.after([]).repair,
        card=card_of(rule, steps),
        expected_inspections=float(np.mean([tally.inspections for tally in tallies])),
        expected_repairs=float(repaired.sum(axis=1).mean()),
        fixed_plan=fixed.costs.total if fixed else None,
        fixed_plan_standard_error=fixed.costs.standard_error if fixed else None,
        fixed_plan_steps=tuple(Action(time=s.time, method=s.method) for s in fixed.plan)
        if fixed
        else (),
        fixed_plan_verdict=fixed.target.verdict if fixed and fixed.target else None,
        saving=fixed.costs.total - total if fixed else None,
        breach_probability=breached.possible,
        breaches=breaches,
        worst_branch=max((float(risk.annual) for risk in scored.risks()), default=None),
        rule=rule,
        warnings=breach_warnings(breached),
    )


def _warnings(found: Policy, scored: ScoredRule, fixed: Optimum | None) -> Iterator[str]:
    study, settings = found.study, found.study.optimize
    stated, (least, most) = settings.model_fields_set, settings.inspection_range()
    unused = [
        key for key in ("periodic", "detectable_size", "repair_threshold") if getattr(settings, key)
    ]
    if "inspections" in stated and not least <= len(found.plan) <= most:
        unused.append("inspections")
    if settings.objective != "cost":
        unused.append("objective")
    if unused:
        keys = ", ".join(f"optimize.{key}" for key in unused)
        yield f"`policy` looks for the cheapest rule, with any inspections, so it ignores {keys}."
    if study.repair.threshold:
        yield (
            "repair.threshold applies to the fixed plan only. The rule decides from the reading "
            "which cracks to leave, and needs the method's sizing_sd for that."
        )
    if study.costs.inspections_charged == "always":
        yield (
            "costs.inspections_charged is 'always', but a rule has no dates after a failure. Its "
            "inspections are charged only where they are performed."
        )
    sizes = any(method.sizing_sd for method in study.methods.values())
    if sizes and not study.growth.drift and any(not row.repair and row.up_to for row in found.card):
        yield (
            "The rule leaves measured cracks, and growth.drift is 0. On real cracks such forecasts "
            "are too sure of themselves: set it (laboratory panels need 0.06 to 0.13)."
        )
    if fixed is not None and _loses(scored, fixed, ERROR_BAR):
        reason = "A finer precision searches harder."
        if study.target:
            reason = "The rule keeps the target whatever is found, and that plan only on average."
        yield f"The rule costs more than the best fixed plan. {reason}"
    if not found.precision_met:
        yield (
            f"The expected cost has a standard error of {found.costs.standard_error:.2g}, which "
            "is more than was asked for."
        )
