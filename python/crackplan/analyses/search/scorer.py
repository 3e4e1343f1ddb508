"""Scores plans by a precise study's objective and target."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crackplan.analyses.costs import is_priced, needs_years, plan_costs
from crackplan.analyses.search.scores import Scorer, Scores
from crackplan.analyses.search.space import PlanSpace
from crackplan.analyses.target import shares_of_limits
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import INSTANT, Part, Probabilities
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.engine.stopping import FEWEST_POINTS
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

_BROAD_PRECISION = 0.04  # is enough to rank plans, as common random numbers cancel most of it
_MOST_BROAD_POINTS = 8 * FEWEST_POINTS
_NEGLIGIBLE = 1e-3  # of a limit: changes far below it should not sway the search
_GUIDES = 6  # finalists on which a second pilot is run
_QUICK_PILOT = 0.05  # seconds; a pilot this quick is worth running again for the finalists
_MOST_ALLOWANCE = 20  # times the default work, however fine the precision
_SIDE_SECONDS = 0.25  # for figures that are shown but decide nothing
_MOST_MARGIN = 0.02  # share by which a continuous optimum keeps inside its limit, at most


def allowance(settings: Settings, seconds: float) -> float:
    """The work to spend at this precision, where `seconds` suits the default one."""
    return seconds * min(DEFAULT_PRECISION / settings.precision, _MOST_ALLOWANCE)


def objective_of(study: Study, probabilities: Probabilities) -> Floats:
    """What is minimised, by replicate and plan. With no prices, the shortest plan wins."""
    if study.optimize.objective == "reliability":
        return probabilities.failure
    if not is_priced(study):
        return np.asarray(probabilities.failure + [len(plan) for plan in probabilities.plans])
    return plan_costs(study, probabilities).total


def excess_of(study: Study, probabilities: Probabilities) -> Floats:
    """ln(achieved / allowed) by plan and limit, so that a plan meets its target where all are ≤ 0.

    An annual limit has a column for each year of service: the worst twelve months that end in it.
    """
    shares, years = shares_of_limits(study.target, probabilities)[0], _limited_years(study)
    if years:
        ends = np.nan_to_num(probabilities.window_ends, nan=years[-1])
        worst = np.zeros((len(ends), len(years)))
        columns = np.searchsorted(years, ends - INSTANT)
        np.maximum.at(worst, (np.arange(len(ends))[:, None], columns), shares[:, : ends.shape[1]])
        shares = np.concatenate((worst, shares[:, ends.shape[1] :]), axis=1)
    return np.asarray(np.log(np.maximum(shares, _NEGLIGIBLE)))


def _limited_years(study: Study) -> list[float]:
    """The ends of the years that lead the columns of `excess_of`."""
    if study.target is None or study.target.annual_probability is None:
        return []
    return [*range(math.floor(study.now) + 1, math.ceil(study.service_life)), study.service_life]


def side_probabilities(
    evaluator: Evaluator, study: Study, plans: Sequence[Plan], settings: Settings
) -> Probabilities:
    """For a curve or a table: every plan to the precision asked, as far as a little work goes."""
    while True:
        before = evaluator.seconds
        found = evaluator.probabilities(plans, yearly=needs_years(study))
        precise = found.standard_error(found.failure) <= settings.precision * found.failure[0]
        if precise.all() or 4 * (evaluator.seconds - before) >= allowance(settings, _SIDE_SECONDS):
            return found
        evaluator.points = {part: 4 * points for part, points in evaluator.points.items()}


class PlanScorer:
    """A `Scorer` for the first of some neighbouring studies; `of` gives those of the rest.

    One pilot spans the whole space. A second, on the finalists, is run only if it is quick or if
    the first serves them poorly.
    """

    def __init__(self, studies: Sequence[Lowered], space: PlanSpace, settings: Settings) -> None:
        self._studies, self._guides = studies, space.guides()
        self._settings = replace(settings, progress=None)
        self._evaluators: dict[bool, tuple[Evaluator, dict[Part, int]]] = {}
        self._has_quick_pilot = True
        # With a continuous variable the best plan lies on a limit, where no verdict can be given.
        continuous = space.calendar.continuous or len(studies) > 1
        self._margin = min(settings.precision, _MOST_MARGIN) if continuous else 0.0

    @property
    def samples(self) -> int:
        """The number of samples drawn so far."""
        return sum(one.samples for one in {one for one, _ in self._evaluators.values()})

    def __call__(self, plans: Sequence[Plan], effort: int) -> Scores:
        return self.of(self._studies[0])(plans, effort)

    def of(self, lowered: Lowered) -> Scorer:
        """The scorer of a neighbouring study."""

        def score(plans: Sequence[Plan], effort: int) -> Scores:
            before = self._evaluator(plans, effort).seconds
            probabilities = self.probabilities(plans, effort, lowered)
            return Scores(
                objective_of(lowered.study, probabilities),
                excess_of(lowered.study, probabilities) + self._margin,
                probabilities.standard_error,
                self._evaluator(plans, effort).seconds - before,
                _limited_years(lowered.study),
            )

        return score

    def probabilities(
        self, plans: Sequence[Plan], effort: int, lowered: Lowered | None = None
    ) -> Probabilities:
        """The probabilities of these plans. Each level of `effort` takes four times the samples."""
        lowered, evaluator = lowered or self._studies[0], self._evaluator(plans, effort)
        return evaluator.probabilities(plans, lowered, yearly=needs_years(lowered.study))

    def to_show(self, plans: Sequence[Plan]) -> Probabilities:
        """The probabilities of plans from anywhere in the space, for a curve or a table."""
        evaluator = self._evaluator(plans, 0)
        return side_probabilities(evaluator, self._studies[0].study, plans, self._settings)

    def _evaluator(self, plans: Sequence[Plan], effort: int) -> Evaluator:
        """The first plans asked for above the least effort count as the finalists."""
        close = effort > 0
        if close not in self._evaluators:
            guides = plans[:_GUIDES] if close else self._guides
            shared = close and not self._has_quick_pilot and self._serves(guides)
            self._evaluators[close] = (
                self._evaluators[False] if shared else self._new(guides, close)
            )
        evaluator, fewest = self._evaluators[close]
        evaluator.points = {part: fewest[part] * 4**effort for part in evaluator.points}
        return evaluator

    def _serves(self, plans: Sequence[Plan]) -> bool:
        found = self.probabilities(plans, 0)
        return bool(
            (found.standard_error(found.failure) <= _BROAD_PRECISION * found.failure[0]).all()
        )

    def _new(self, guides: Sequence[Plan], close: bool) -> tuple[Evaluator, dict[Part, int]]:
        evaluator = Evaluator(self._studies, guides, self._settings.branch(f"search {close}"))
        evaluator.points = dict.fromkeys(evaluator.points, FEWEST_POINTS)
        rough = _BROAD_PRECISION * min(self._settings.precision / DEFAULT_PRECISION, 1)
        evaluator.size_for(guides[:4], rough, most_points=_MOST_BROAD_POINTS)
        self._has_quick_pilot = evaluator.seconds < _QUICK_PILOT
        return evaluator, dict(evaluator.points)
