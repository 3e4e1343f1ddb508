"""How safe and how costly is this plan?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.evaluation import Evaluation, ExpectedCosts, Probability, StepOutcome
from crackplan.analyses.target import (
    check_target,
    extended_life,
    holding_on,
    reliability_index,
    strictest_limit,
)
from crackplan.analyses.timeline import timeline_of, worst_year_of
from crackplan.analyses.validity import study_warnings
from crackplan.engine.counting import count
from crackplan.engine.estimate import Estimate, estimate
from crackplan.engine.lowering import Lowered, Plan, lower
from crackplan.engine.probabilities import INSTANT, Probabilities, ratio
from crackplan.engine.settings import (
    DEFAULT_PRECISION,
    DEFAULT_SEED,
    Progress,
    Settings,
    whole_number,
)
from crackplan.errors import StudyError
from crackplan.model import Study

MOST_SAMPLES = 10**11
_MOST_REPEATS = 64  # of the first run's samples
_UNRESOLVED = 1 / 3  # a relative error past which a branch's figure is withheld
_ROUGH = 0.1  # the precision of a life extension, which is given to the year

Planned = TypeVar("Planned", bound=Evaluation)


def evaluate(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    estimator: str = "auto",
    samples: int | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """The failure probability, costs and timeline of the study's plan, given its findings.

    `study` is a `Study`, a path, "example:NAME" or a mapping. `precision` is the relative standard
    error wanted of the failure probability. `samples` fixes the number of samples instead. The same
    `seed` gives the same answer on any number of `threads`, which default to all cores.
    `estimator="crude"` counts failures, as a check on the default. `progress` is called with the
    fraction done, and with words for what is being done.

    In the result, times are years in service, and costs are expected and discounted. Bad input
    raises `StudyError`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    if estimator not in ("auto", "crude"):
        raise StudyError(f"estimator is {estimator!r}; choose from 'auto', 'crude'")
    if samples is not None:
        samples = whole_number("samples", samples, 1, MOST_SAMPLES)
    study.require_precise("evaluate")
    lowered = lower(study)
    plan = lowered.remaining_plan()
    if estimator == "crude":
        found = count(lowered, plan, settings, samples)
    elif samples is None:
        found = _estimated(lowered, plan, settings)
    else:
        found = estimate(lowered, plan, settings, samples=samples)
    evaluation = describe_estimate(study, lowered, found, settings, steps_left_out(study, plan))
    return with_life_extension(evaluation, settings)


def steps_left_out(study: Study, remaining: Plan) -> list[str]:
    """A warning, if the findings have overtaken steps. The study warns of any before today."""
    if not (passed := len(study.steps()) - len(remaining)):
        return []
    return [
        f"{passed} of the plan's steps {'is' if passed == 1 else 'are'} past, and left out: only "
        f"the findings say what happened up to the last finding ({study.display.time(study.now)})."
    ]


def evaluate_plan(
    study: Study, plan: Plan, settings: Settings, *, no_finds: bool = False
) -> Evaluation:
    """For other analyses: evaluate a plan of their choosing in a precise study."""
    lowered = lower(study)
    found = _estimated(lowered, plan, settings, no_finds=no_finds)
    return describe_estimate(study, lowered, found, settings)


def with_life_extension(result: Planned, settings: Settings, *, no_finds: bool = False) -> Planned:
    """Say how far past its end a structure in service keeps its target, with no more inspections.

    This costs one rough estimate, so it is made only where the study has `today`.
    """
    study, outcome = result.study, result.target
    if study.today is None or outcome is None or outcome.verdict != "met":
        return result
    assert study.target is not None
    # Resolved first, or a life that is stated as a factor would grow with the service life.
    longer = lower(study.resolved().replace({"service_life": extended_life(study)}))
    plan = tuple((step.time, step.method) for step in result.plan)
    rough = replace(settings.branch("extension"), precision=_ROUGH, progress=None)
    found = estimate(longer, plan, rough, no_finds=no_finds)
    later = check_target(
        study.target, found.probabilities, _failure(found), study.now, found.numerical_error
    )
    return replace(result, target=holding_on(outcome, later))


def _failure(found: Estimate) -> Probability:
    return Probability(
        value=float(found.probabilities.failure[0, 0]),
        standard_error=found.standard_error,
        upper_bound=found.upper_bound,
    )


def _estimated(
    lowered: Lowered, plan: Plan, settings: Settings, *, no_finds: bool = False
) -> Estimate:
    """Where no failure is seen, more points may bring the upper bound under the target."""
    found = estimate(lowered, plan, settings, no_finds=no_finds)
    if found.probabilities.failure[0, 0] > 0 or found.upper_bound is None:
        return found
    shortfall = found.upper_bound / strictest_limit(lowered.study.target)
    if shortfall <= 1:
        return found
    samples = found.probabilities.samples * math.ceil(min(2 * shortfall, _MOST_REPEATS))
    return estimate(lowered, plan, settings, samples=samples, no_finds=no_finds)


def describe_estimate(
    study: Study,
    lowered: Lowered,
    found: Estimate,
    settings: Settings,
    notes: Sequence[str] = (),
    *,
    noticed: bool = True,
) -> Evaluation:
    """Add the costs, the timeline and the verdict to an estimate. `notes` join its warnings.

    Unless a failure is `noticed`, the detail is inspected whether or not it has failed.
    """
    probabilities = _consistent(found.probabilities) if noticed else found.probabilities
    failure = _failure(found)
    beta = reliability_index(failure.value, float(probabilities.survival_to_end[0, 0]))
    costs = plan_costs(lowered.study, probabilities)
    total = costs.total[:, 0]
    cost_error = math.hypot(
        probabilities.standard_error(total), found.numerical_error * costs.failure[0, 0]
    )
    if found.upper_bound is not None:
        cost_error = max(cost_error, study.costs.failure * found.standard_error)
    outcome = None
    if (target := study.target) is not None:
        outcome = check_target(target, probabilities, failure, study.now, found.numerical_error)
    return Evaluation(
        study=study,
        seed=settings.seed,
        samples=probabilities.samples,
        warnings=(*study_warnings(lowered, settings), *notes, *found.warnings),
        failure_probability=failure,
        reliability_index=beta,
        plan=_steps(probabilities, lowered.study),
        costs=ExpectedCosts(
            inspection=float(costs.inspection[0, 0]),
            repair=float(costs.repair[0, 0]),
            failure=float(costs.failure[0, 0]),
            total=float(total[0]),
            standard_error=cost_error,
        ),
        timeline=timeline_of(probabilities, found.numerical_error),
        worst_year=worst_year_of(probabilities, found.numerical_error),
        target=outcome,
        estimator=found.estimator,
        precision_met=found.precision_met,
    )


def _consistent(probabilities: Probabilities) -> Probabilities:
    """Make each step's branches add up to the timeline's survival, which is the more precise."""
    (plan,) = probabilities.plans
    if not plan:
        return probabilities
    after = np.searchsorted(probabilities.time_grid, [time + INSTANT for time, _ in plan])
    survival = np.concatenate(
        (probabilities.survival, probabilities.survival_to_end[:, :, None]), axis=2
    )[:, :, after]
    outright = np.array([method is None for _, method in plan])
    share = np.where(
        outright, 1.0, ratio(probabilities.repaired, probabilities.repaired + probabilities.left)
    )
    return replace(probabilities, repaired=survival * share, left=survival * (1 - share))


def _steps(probabilities: Probabilities, study: Study) -> tuple[StepOutcome, ...]:
    (plan,) = probabilities.plans
    if not plan:
        return ()
    repaired, left = probabilities.repaired[:, 0], probabilities.left[:, 0]
    prices = [kind.cost for kind in study.repair_kinds()]
    repair_costs = (repaired[0] * (probabilities.kind_shares[0, 0] * prices).sum(axis=1)).tolist()
    joint = np.stack((probabilities.after_repair[:, 0], probabilities.after_no_find[:, 0]), axis=1)
    outcomes = np.stack((repaired, left), axis=1)
    # By replicate, figure and step: a repair, then failure after a repair and after no find.
    figures = np.concatenate((repaired[:, None], np.minimum(ratio(joint, outcomes), 1.0)), axis=1)
    values, errors = figures[0].T.tolist(), probabilities.standard_error(figures).T.tolist()
    shares = outcomes[0].T.tolist()

    def later(step: int, outcome: int) -> tuple[float | None, float | None]:
        value, error = values[step][1 + outcome], errors[step][1 + outcome]
        resolved = shares[step][outcome] > 0 and error <= _UNRESOLVED * value
        return (value, error) if resolved else (None, None)

    return tuple(
        StepOutcome(
            time=time,
            method=method,
            probability_performed=min(sum(shares[k]), 1.0),
            probability_of_repair=values[k][0],
            probability_of_repair_standard_error=errors[k][0],
            failure_after_repair=after_repair[0],
            failure_after_repair_standard_error=after_repair[1],
            failure_after_no_find=after_no_find[0],
            failure_after_no_find_standard_error=after_no_find[1],
            expected_repair_cost=repair_costs[k],
        )
        for k, (time, method) in enumerate(plan)
        for after_repair, after_no_find in [(later(k, 0), later(k, 1))]
    )
