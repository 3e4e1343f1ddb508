"""The fuzzy cost and risk against the time of a step: Figure 5 of Patelli and others."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.result import Record
from crackplan.analyses.robust.box import Box, Point
from crackplan.analyses.robust.extremes import ExtremeSearch, Goal, both_ends
from crackplan.analyses.robust.levels import Range
from crackplan.analyses.robust.scenarios import Scenarios
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import Settings
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

_DATES = 25  # enough for a smooth chart
_FOLLOWED = 5  # of the dates; the others take their extremes from what was seen


@dataclass(frozen=True, kw_only=True)
class CurveRange(Record):
    """The ranges at one level with the plan's first step at this time, on the search's points."""

    alpha: float
    time: float
    failure_probability: Range
    total_cost: Range


def fuzzy_curve(
    study: Study, space: PlanSpace, winner: Plan, alphas: Iterable[float], settings: Settings
) -> tuple[tuple[CurveRange, ...], int]:
    """The ranges against the time of the first step, and the number of samples used.

    Later steps stay where they are. A winner with no steps is given one.
    """
    plans = _moved(space, winner)
    if len(plans) < 2:
        return (), 0
    boxes = {alpha: Box.cut(study, alpha) for alpha in sorted(alphas)}
    distinct = list(dict.fromkeys(boxes.values()))
    followed = np.unique(np.linspace(0, len(plans) - 1, _FOLLOWED).round().astype(int)).tolist()
    scenarios = Scenarios(study, distinct[0], [plans[k] for k in followed], settings)

    def figures(point: Point) -> tuple[Floats, Floats]:
        probabilities = scenarios.probabilities(point, plans)
        costs = plan_costs(scenarios.lowered(point).study, probabilities).total
        both = np.concatenate((probabilities.failure, costs), axis=1)
        return both[0], probabilities.standard_error(both)

    def ends(box: Box, column: int) -> Range:
        low, high = (search.figure(search.best(box, Goal(column, s)), column) for s in (1, -1))
        return low, high

    search = ExtremeSearch(figures, settings.precision / 2)
    goals = both_ends([*followed, *(len(plans) + k for k in followed)], main=False)
    search.explore(distinct, goals, settings.progress)
    curve = (
        CurveRange(
            alpha=alpha,
            time=plan[0][0],
            failure_probability=ends(box, k),
            total_cost=ends(box, len(plans) + k),
        )
        for alpha, box in boxes.items()
        for k, plan in enumerate(plans)
    )
    return tuple(curve), scenarios.samples


def _moved(space: PlanSpace, winner: Plan) -> list[Plan]:
    calendar, later = space.calendar, winner[1:]
    dates = [date for date in calendar.dates if not later or calendar.spaced((date, later[0][0]))]
    if not dates or not space.methods:
        return []
    spread = {dates[round(place)] for place in np.linspace(0, len(dates) - 1, _DATES)}
    method = winner[0][1] if winner else space.methods[0]
    return [((time, method), *later) for time in sorted(spread | {t for t, _ in winner[:1]})]
