"""Scores plans by a precise study's objective and target."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crackplan.analyses.costs import needs_years, plan_costs
from crackplan.analyses.search.scores import Scorer, Scores
from crackplan.analyses.search.space import PlanSpace
from crackplan.analyses.target import shares_of_limits
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.integrals import step_dates
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import Part, Probabilities
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.engine.stopping import FEWEST_POINTS
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

_BROAD_PRECISION = 0.04
_MOST_BROAD_POINTS = 8 * FEWEST_POINTS
_NEGLIGIBLE = 1e-3  # of a limit: changes far below it should not sway the search
_GUIDES = 6
_MOST_ALLOWANCE = 20
_SIDE_SECONDS = 0.5  # for figures that are shown but decide nothing
_MOST_MARGIN = 0.02
_SECONDS_A_TERM, _SECONDS_AN_AGE, _SECONDS_AN_INTEGRATION = 1.5e-9, 1.5e-8, 1e-5


def work(lowered: Lowered, plans: Sequence[Plan], samples: int, time_grid: int) -> float:
    """Rough seconds on one core, from a count of operations so that no clock sways an answer."""
    terms = sum((len(plan) + 1) * (len(plan) + 1 + time_grid / 4) for plan in plans)
    dates = step_dates(plans)
    repeats = 3 if all(date % 1 == 0 for date in dates) else 1  # whole years share their ages
    a_crack = _SECONDS_AN_AGE * (len(dates) + time_grid + 3) / repeats
    if not lowered.native.has_closed_form:
        a_crack += _SECONDS_AN_INTEGRATION
    return samples * (_SECONDS_A_TERM * terms + a_crack * (max(map(len, plans)) + 1))


def allowance(settings: Settings, seconds: float) -> float:
    """The work to spend at this precision, where `seconds` suits the default one."""
    return seconds * min(DEFAULT_PRECISION / settings.precision, _MOST_ALLOWANCE)


def is_priced(study: Study) -> bool:
    """Whether anything has a cost."""
    costs = [method.cost for method in study.methods.values()]
    return any((study.costs.repair, study.costs.failure, *costs))


def objective_of(study: Study, probabilities: Probabilities) -> Floats:
    """Replicated, by plan. Where nothing has a price, the cheapest plan has the fewest steps."""
    if study.optimize.objective == "reliability":
        return probabilities.failure
    if not is_priced(study):
        return np.asarray(probabilities.failure + [len(plan) for plan in probabilities.plans])
    return plan_costs(study, probabilities).total


def excess_of(study: Study, probabilities: Probabilities) -> Floats:
    """By plan and limit of the target, each year being one: ln(achieved / allowed)."""
    shares = shares_of_limits(study.target, probabilities)[0]
    return np.asarray(np.log(np.maximum(shares, _NEGLIGIBLE)))


def _limited_years(study: Study, probabilities: Probabilities) -> list[float]:
    """The ends of the years that lead the columns of `excess_of`."""
    if study.target is None or study.target.annual_probability is None:
        return []
    return [
        min(year, study.service_life)
        for year in probabilities.years[probabilities.year_starts].tolist()
    ]


def chances_to_show(lowered: Lowered, plans: Sequence[Plan], settings: Settings) -> Probabilities:
    """For a curve or a table: every plan to the precision asked, as far as a little work goes."""
    sampler = Evaluator([lowered], plans, replace(settings, progress=None))
    while True:
        probabilities = sampler.probabilities(plans, yearly=needs_years(lowered.study))
        precise = (
            probabilities.standard_error(probabilities.failure)
            <= settings.precision * probabilities.failure[0]
        )
        if precise.all() or 4 * work(
            lowered, plans, probabilities.samples, len(probabilities.time_grid)
        ) > allowance(settings, _SIDE_SECONDS):
            return replace(probabilities, samples=sampler.samples)
        sampler.points = {part: 4 * points for part, points in sampler.points.items()}


class PlanScorer:
    """A `Scorer` for the first of some neighbouring studies; `of` gives those of the rest."""

    def __init__(self, studies: Sequence[Lowered], space: PlanSpace, settings: Settings) -> None:
        self._studies, self._guides, self._settings = studies, space.guides(), settings
        self._samplers: dict[bool, tuple[Evaluator, dict[Part, int]]] = {}
        # With a continuous variable the best plan lies on a limit, where no verdict can be given.
        continuous = space.calendar.continuous or len(studies) > 1
        self._margin = min(settings.precision, _MOST_MARGIN) if continuous else 0.0

    @property
    def samples(self) -> int:
        """Drawn so far."""
        return sum(sampler.samples for sampler, _ in self._samplers.values())

    def __call__(self, plans: Sequence[Plan], effort: int) -> Scores:
        return self.of(self._studies[0])(plans, effort)

    def of(self, lowered: Lowered) -> Scorer:
        """The scorer of a neighbouring study."""

        def score(plans: Sequence[Plan], effort: int) -> Scores:
            probabilities = self.probabilities(plans, effort, lowered)
            return Scores(
                objective_of(lowered.study, probabilities),
                excess_of(lowered.study, probabilities) + self._margin,
                probabilities.standard_error,
                work(lowered, plans, probabilities.samples, len(probabilities.time_grid)),
                _limited_years(lowered.study, probabilities),
            )

        return score

    def probabilities(
        self, plans: Sequence[Plan], effort: int, lowered: Lowered | None = None
    ) -> Probabilities:
        """The first plans asked for above the least effort guide the sampling from then on."""
        lowered = lowered or self._studies[0]
        close = effort > 0
        if close not in self._samplers:
            guides = plans[:_GUIDES] if close else self._guides
            sampler = Evaluator(self._studies, guides, self._settings.branch(f"search {close}"))
            sampler.points = dict.fromkeys(sampler.points, FEWEST_POINTS)
            rough = min(
                _BROAD_PRECISION, _BROAD_PRECISION * self._settings.precision / DEFAULT_PRECISION
            )
            sampler.size_for(guides[:4], rough, most_points=_MOST_BROAD_POINTS)
            self._samplers[close] = sampler, dict(sampler.points)
        sampler, fewest = self._samplers[close]
        sampler.points = {part: fewest[part] * 4**effort for part in sampler.points}
        return sampler.probabilities(plans, lowered, yearly=needs_years(lowered.study))
