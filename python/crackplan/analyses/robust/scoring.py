"""Scores plans by their worst case, or their midpoint, over a box of imprecise inputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from crackplan.analyses.robust.box import Box, Point
from crackplan.analyses.robust.extremes import ExtremeSearch, Goal
from crackplan.analyses.robust.scenarios import Scenarios
from crackplan.analyses.robust.surface import Surface, SurfaceCheck
from crackplan.analyses.robust.survey import (
    COST,
    FAILURE,
    QUANTITIES,
    WORST_YEAR,
    from_terms,
    surface_terms,
)
from crackplan.analyses.search.scores import Scorer, Scores
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Plan
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.standard_normal import Floats, cdf

ScorerAt = Callable[[Point], Scorer]


class RobustScorer:
    """A `Scorer` that lets a few `points` stand for the box. `widen` adds those that it lacks."""

    def __init__(self, box: Box, scorer_at: ScorerAt, *, midpoint: bool, precision: float) -> None:
        self._box, self._scorer_at = box, scorer_at
        self._midpoint, self._precision = midpoint, precision
        self.points: list[Point] = []

    def __call__(self, plans: Sequence[Plan], effort: int) -> Scores:
        cases = [self._scorer_at(point)(plans, effort) for point in self.points]
        objectives = np.array([case.objective for case in cases])
        # Each replicate follows the point that the estimate picks, so that errors stay paired.
        estimates = objectives[:, :1]
        ends = [estimates.argmax(axis=0), *([estimates.argmin(axis=0)] * self._midpoint)]
        return replace(
            cases[0],
            objective=np.take_along_axis(objectives, np.array(ends), axis=0).mean(axis=0),
            excess=np.max([case.excess for case in cases], axis=0),
            seconds=sum(case.seconds for case in cases),
        )

    def widen(self, plans: Sequence[Plan], *, closely: bool = True) -> bool:
        """Search the box for these plans' extremes, and say whether any was new."""

        def figures(point: Point) -> tuple[Floats, Floats]:
            scores = self._scorer_at(point)(plans, int(closely))
            errors = scores.standard_error(scores.objective)
            breach = np.exp(scores.excess.max(axis=1, initial=-np.inf))
            return np.append(scores.objective[0], breach), np.append(errors, np.zeros(len(plans)))

        goals = [Goal(column, -1, closely) for column in range(2 * len(plans))]
        goals += [Goal(column, 1, closely) for column in range(len(plans) * self._midpoint)]
        search, known = ExtremeSearch(figures, self._precision), self.points
        search.explore([self._box], goals, known=known)
        self.points = search.witnesses([self._box], goals, known)
        return len(self.points) > len(known)


def surface_scorer(
    study: Study, box: Box, space: PlanSpace, scenarios: Scenarios
) -> tuple[ScorerAt, SurfaceCheck]:
    """Scores from a response surface over the inputs and the time of one inspection."""
    if space.counts != range(1, 2) or len(space.methods) != 1:
        raise StudyError(
            "bounds.method is 'response_surface', which optimises the time of one step by one "
            "method; set optimize.inspections = 1 and name one of optimize.methods, or set "
            'bounds.method = "direct"',
            study.source,
        )
    dates, (method,) = space.calendar.dates, space.methods
    timed = Box((*box.keys, "time"), (*box.low, dates[0]), (*box.high, dates[-1]))
    surface = Surface(
        study, timed, lambda at: surface_terms(scenarios, ((at[-1], method),), at[:-1])
    )
    objective = COST if study.optimize.objective == "cost" else FAILURE
    limits = {}
    if study.target and study.target.annual_probability is not None:
        limits[WORST_YEAR] = study.target.annual_probability
    if study.target and study.target.reliability_index is not None:
        limits[FAILURE] = cdf(-study.target.reliability_index)

    def score(point: Point, plans: Sequence[Plan], effort: int) -> Scores:
        figures = np.array([from_terms(surface((*point, plan[0][0]))) for plan in plans])
        shares = figures[:, list(limits)] / list(limits.values())
        return Scores(figures[None, :, objective], np.log(np.maximum(shares, 1e-300)))

    return lambda point: partial(score, point), surface.check(QUANTITIES, from_terms)
