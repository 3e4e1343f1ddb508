"""What an optimum reports beside its winner: rivals, the front, the curve and warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.search.confirm import plan_of
from crackplan.analyses.search.local import Finalists, alike
from crackplan.analyses.search.result import Action, Alternative, Candidate, CurvePoint
from crackplan.analyses.search.scorer import excess_of
from crackplan.analyses.search.space import PlanSpace
from crackplan.analyses.target import ERROR_BAR, reliability_index
from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import Probabilities
from crackplan.model import Study

_MOST_ALTERNATIVES = 4  # runners-up that are shown
_DISTINCT = 40  # in continuous time, plans closer than this share of their span are one plan


def figures(study: Study, probabilities: Probabilities) -> Iterator[dict[str, Any]]:
    """For each plan, the fields that candidates and the points of curves share."""
    costs = plan_costs(study, probabilities).total[0].tolist()
    excess, errors = (
        excess_of(study, probabilities),
        probabilities.standard_error(probabilities.failure).tolist(),
    )
    for p, failure in enumerate(probabilities.failure[0].tolist()):
        yield {
            "failure_probability": failure,
            "relative_error": errors[p] / failure if failure else None,
            "reliability_index": reliability_index(
                failure, float(probabilities.survival_to_end[0, p])
            ),
            "total_cost": costs[p],
            "meets_target": bool((excess[p] <= 0).all()) if study.target else None,
        }


def actions(plan: Plan) -> tuple[Action, ...]:
    """The plan as records."""
    return tuple(Action(time=time, method=method) for time, method in plan)


def front(study: Study, probabilities: Probabilities, winner: Evaluation) -> tuple[Candidate, ...]:
    """The figures of these plans, among which the winner keeps its own, more precise ones."""
    failure = winner.failure_probability
    own: dict[str, Any] = {
        "failure_probability": failure.value,
        "relative_error": failure.standard_error / failure.value if failure.value else None,
        "reliability_index": winner.reliability_index,
        "total_cost": winner.costs.total,
        "meets_target": winner.target and winner.target.verdict == "met",
    }
    return tuple(
        Candidate(plan=actions(plan), **(own if plan == plan_of(winner) else row))
        for plan, row in zip(probabilities.plans, figures(study, probabilities), strict=True)
    )


def single_steps(space: PlanSpace, winner: Plan) -> list[Plan]:
    """The plans of the curve against time."""
    dates = sorted({*space.calendar.coarse, *(time for time, _ in winner if len(winner) == 1)})
    return [((date, method),) for method in space.methods for date in dates]


def curve(study: Study, probabilities: Probabilities) -> tuple[CurvePoint, ...]:
    """The curve against time, from the probabilities of `single_steps`."""
    return tuple(
        CurvePoint(time=plan[0][0], method=plan[0][1], **row)
        for plan, row in zip(probabilities.plans, figures(study, probabilities), strict=True)
    )


def rivals(space: PlanSpace, finalists: Finalists, winner: Plan) -> list[Plan]:
    """The winner, then the best finalists that are clearly other plans and no less admissible."""
    calendar = space.calendar
    stride = 1
    if winner and (calendar.continuous or len(calendar.dates) > 10 * _DISTINCT):
        stride = math.ceil((calendar.place(winner[-1][0]) + 1) / _DISTINCT)
    chosen, start = [winner], finalists.plans.index(winner)
    for plan, excess in zip(finalists.plans[start:], finalists.scores.excess[start:], strict=True):
        if (excess <= 0).all() and not any(alike(space, plan, other, stride) for other in chosen):
            chosen.append(plan)
    return chosen[: 1 + _MOST_ALTERNATIVES]


def alternatives(
    study: Study, finalists: Finalists, probabilities: Probabilities, winner: Evaluation
) -> tuple[Alternative, ...]:
    """The runners-up among `rivals`. A gap within the winner's own error bar is a tie too."""
    objective = finalists.scores.objective[
        :, [finalists.plans.index(p) for p in probabilities.plans]
    ]
    gaps = objective - objective[:, :1]
    errors = finalists.scores.standard_error(gaps).tolist()
    by_cost = study.optimize.objective == "cost"
    own = winner.costs.standard_error if by_cost else winner.failure_probability.standard_error
    rows = zip(
        probabilities.plans, figures(study, probabilities), gaps[0].tolist(), errors, strict=True
    )
    return tuple(
        Alternative(
            plan=actions(plan),
            difference=gap,
            difference_standard_error=error,
            tied=gap <= ERROR_BAR * max(error, own),
            **row,
        )
        for plan, row, gap, error in rows
    )[1:]


def excessive_maintenance(evaluation: Evaluation) -> tuple[float, ...]:
    """The times at which a repaired detail is clearly likelier to fail than one with no find."""
    return tuple(
        step.time
        for step in evaluation.plan
        if step.failure_after_repair is not None
        and step.failure_after_no_find is not None
        and step.failure_after_repair - step.failure_after_no_find
        > ERROR_BAR
        * math.hypot(
            step.failure_after_repair_standard_error or 0.0,
            step.failure_after_no_find_standard_error or 0.0,
        )
    )


def warnings(
    space: PlanSpace, finalists: Finalists, winner: Evaluation, others: Sequence[Alternative]
) -> Iterator[str]:
    """Where the answer is not simply the best plan, safely within the target."""
    verdict, study = winner.target and winner.target.verdict, winner.study
    missed = shortfall_in_words(winner)
    if winner.target and verdict == "not met":
        none = "No allowed plan meets" if finalists.exhaustive else "No plan was found that meets"
        yield (
            f"{none} the target. This one comes closest, with {missed}. Allow more inspections, "
            "other dates, a better method or an outright repair, or strengthen the detail."
        )
        if winner.target.overdue:
            yield "Work is overdue, and should not wait for this plan: inspect or repair now."
    elif verdict == "inconclusive":
        yield (
            "No plan was found that clearly meets the target: this one lies within the numerical "
            f"error of the limit, with {missed}."
        )
    elif plan_of(winner) != finalists.best and not space.calendar.continuous:
        yield (
            f"The plan with {_in_words(study, finalists.best)} scores better, but was passed over "
            "because it lies too near the limit to be sure that it meets the target."
        )
    if winner.failure_probability.value > 0.5:
        yield "Even with the best plan found, the detail is more likely to fail than not."
    if tied := [other for other in others if other.tied]:
        plan = tuple((step.time, step.method) for step in tied[0].plan)
        more = f", and with {len(tied) - 1} more of the runners-up" if len(tied) > 1 else ""
        yield (
            f"The best plan ties with the plan of {_in_words(study, plan)}{more}: they differ by "
            "less than the numerical error."
        )
    steps = len(winner.plan)
    capped = len(space.counts) > 1 and steps == space.counts[-1] < len(space.calendar.latest)
    if capped and study.optimize.objective == "cost" and verdict != "not met":
        yield (
            f"The best plan has the most inspections allowed ({steps}). A plan with more may cost "
            "less: raise optimize.inspections."
        )


def shortfall_in_words(found: Evaluation) -> str:
    """The figures that do not clearly meet the target, against their limits; empty if none."""
    names = {
        "annual_probability": "an annual probability",
        "reliability_index": "a reliability index",
    }
    checks = found.target.checks if found.target else ()
    return " and ".join(
        f"{names[check.quantity]} "
        + ("that is not finite" if check.achieved is None else f"of {_figure(check.achieved)}")
        + f" against the limit of {_figure(check.limit)}"
        for check in checks
        if check.verdict != "met"
    )


def _figure(value: float) -> str:
    if abs(value) >= 0.01:
        return f"{value:.4g}"
    return np.format_float_scientific(value, 2, trim="-", exp_digits=1).replace(".e", "e")


def _in_words(study: Study, plan: Plan) -> str:
    """`MPI (year 5, 9), repair (year 14)`."""
    runs = []
    for method, steps in groupby(plan, lambda step: step[1]):
        times = ", ".join(study.display.time(time) for time, _ in steps)
        runs.append(f"{method or 'repair'} ({times.replace(', year ', ', ')})")
    return ", ".join(runs) or "no inspection"
