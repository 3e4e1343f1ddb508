"""What an optimum reports beside its winner: rivals, the front, the curve and warnings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.search.confirm import plan_of
from crackplan.analyses.search.local import Outcome, alike
from crackplan.analyses.search.result import Action, Alternative, Candidate, CurvePoint
from crackplan.analyses.search.scorer import excess_of
from crackplan.analyses.search.space import PlanSpace
from crackplan.analyses.target import ERROR_BAR, reliability_index
from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import Probabilities
from crackplan.model import Study

_MOST_ALTERNATIVES = 4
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
    """The plans of `probabilities`. The winner keeps its own, sharper figures."""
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
    """From the chances of `single_steps`."""
    return tuple(
        CurvePoint(time=plan[0][0], method=plan[0][1], **row)
        for plan, row in zip(probabilities.plans, figures(study, probabilities), strict=True)
    )


def rivals(space: PlanSpace, outcome: Outcome, winner: Plan) -> list[Plan]:
    """The winner, then the best finalists that are clearly other plans and no less admissible."""
    calendar = space.calendar
    stride = 1
    if winner and (calendar.continuous or len(calendar.dates) > 10 * _DISTINCT):
        stride = math.ceil((calendar.place(winner[-1][0]) + 1) / _DISTINCT)
    chosen, start = [winner], outcome.plans.index(winner)
    for plan, excess in zip(outcome.plans[start:], outcome.scores.excess[start:], strict=True):
        if (excess <= 0).all() and not any(alike(space, plan, other, stride) for other in chosen):
            chosen.append(plan)
    return chosen[: 1 + _MOST_ALTERNATIVES]


def alternatives(
    study: Study, outcome: Outcome, probabilities: Probabilities, winner: Evaluation
) -> tuple[Alternative, ...]:
    """From the chances of `rivals`. A gap that the winner's own error bar hides is a tie too."""
    objective = outcome.scores.objective[:, [outcome.plans.index(p) for p in probabilities.plans]]
    gaps = objective - objective[:, :1]
    errors = outcome.scores.standard_error(gaps).tolist()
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
    space: PlanSpace, outcome: Outcome, winner: Evaluation, others: Sequence[Alternative]
) -> Iterator[str]:
    """Where the answer is not simply the best plan, safely within the target."""
    verdict = winner.target and winner.target.verdict
    if verdict == "not met":
        none = "No admissible plan meets" if outcome.exhaustive else "No plan was found that meets"
        yield (
            f"{none} the target. This one comes closest: {_reached(winner)}. Allow more "
            "inspections, other dates or a better method, or strengthen the detail."
        )
    elif verdict == "inconclusive":
        yield (
            "No plan was found that clearly meets the target: this one lies within the numerical "
            f"error of the limit, with {_reached(winner)}."
        )
    elif plan_of(winner) != outcome.best and not space.calendar.continuous:
        yield (
            f"The plan with {in_words(outcome.best)} scores better, but was passed over because "
            "it could not be shown to meet the target."
        )
    if winner.failure_probability.value > 0.5:
        yield "Even with the best plan found, the detail is more likely to fail than not."
    if tied := [other for other in others if other.tied]:
        plan = tuple((step.time, step.method) for step in tied[0].plan)
        more = f", and with {len(tied) - 1} more of the alternatives" if len(tied) > 1 else ""
        yield (
            f"The best plan ties with the one with {in_words(plan)}{more}: they differ by less "
            "than the numerical noise."
        )
    steps = len(winner.plan)
    capped = len(space.counts) > 1 and steps == space.counts[-1] < len(space.calendar.latest)
    if capped and winner.study.optimize.objective == "cost" and verdict != "not met":
        yield f"The best plan has the most steps allowed, {steps}: more may cost less still."


def _reached(winner: Evaluation) -> str:
    checks = winner.target.checks if winner.target else ()
    return " and ".join(
        f"{check.quantity} {check.achieved or 0:.4g} against {check.limit:g}"
        if check.achieved is not None
        else f"no finite {check.quantity}"
        for check in checks
        if check.verdict != "met"
    )


def in_words(plan: Plan) -> str:
    """`MPI at year 9, repair at year 14`."""
    return (
        ", ".join(f"{method or 'repair'} at year {time:g}" for time, method in plan) or "no steps"
    )
