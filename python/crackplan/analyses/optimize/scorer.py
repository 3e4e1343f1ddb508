"""Scores plans by a precise study's objective and target."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from crackplan.analyses.costs import needs_years, plan_costs
from crackplan.analyses.optimize.scores import Scorer, Scores
from crackplan.analyses.optimize.space import PlanSpace
from crackplan.engine.chances import Chances
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.sampler import Sampler
from crackplan.engine.settings import Settings
from crackplan.engine.stopping import FEWEST_POINTS
from crackplan.model import Study
from crackplan.model.standard_normal import Floats, cdf

_BROAD_PRECISION = 0.04
_MOST_BROAD_POINTS = 8 * FEWEST_POINTS
_NEGLIGIBLE = 1e-3  # of a limit: changes far below it should not sway the search
_SECONDS_A_TERM, _SECONDS_AN_INTEGRATION = 2e-9, 6e-6


def work(lowered: Lowered, plans: Sequence[Plan], samples: int, marks: int) -> float:
    """Rough seconds on one core, from a count of operations so that no clock sways an answer."""
    terms = sum((len(plan) + 1) * (len(plan) + 1 + marks / 4) for plan in plans)
    cracks = 0 if lowered.native.has_closed_form else max(map(len, plans)) + 1
    return samples * (_SECONDS_A_TERM * (terms + 20) + _SECONDS_AN_INTEGRATION * cracks)


def is_priced(study: Study) -> bool:
    """Whether anything has a cost."""
    costs = [method.cost for method in study.methods.values()]
    return any((study.costs.repair, study.costs.failure, *costs))


def objective_of(study: Study, chances: Chances) -> Floats:
    """Replicated, by plan. Where nothing has a price, the cheapest plan has the fewest steps."""
    if study.optimize.objective == "reliability":
        return chances.failure
    if not is_priced(study):
        return chances.failure + np.array([len(plan) for plan in chances.plans])
    return plan_costs(study, chances).total


def excess_of(study: Study, chances: Chances) -> Floats:
    """By plan and limit of the target, each year being one: ln(achieved / allowed)."""
    shares = [np.empty((len(chances.plans), 0))]
    if study.target and study.target.annual_probability is not None:
        shares.append(chances.annual[0] / study.target.annual_probability)
    if study.target and study.target.reliability_index is not None:
        shares.append(chances.failure[0, :, None] / cdf(-study.target.reliability_index))
    return np.log(np.maximum(np.concatenate(shares, axis=1), _NEGLIGIBLE))


class PlanScorer:
    """A `Scorer` for the first of some neighbouring studies; `of` gives those of the rest."""

    def __init__(self, studies: Sequence[Lowered], space: PlanSpace, settings: Settings) -> None:
        self._studies, self._guides, self._settings = studies, space.guides(), settings
        self._samplers: dict[bool, tuple[Sampler, dict[str, int]]] = {}
        # In continuous time the best plan lies on a limit, where no verdict could be given.
        self._margin = settings.precision if space.calendar.continuous else 0.0

    @property
    def samples(self) -> int:
        """Drawn so far."""
        return sum(sampler.samples for sampler, _ in self._samplers.values())

    def __call__(self, plans: Sequence[Plan], effort: int) -> Scores:
        return self.of(self._studies[0])(plans, effort)

    def of(self, lowered: Lowered) -> Scorer:
        """The scorer of a neighbouring study."""

        def score(plans: Sequence[Plan], effort: int) -> Scores:
            chances = self.chances(plans, effort, lowered)
            return Scores(
                objective_of(lowered.study, chances),
                excess_of(lowered.study, chances) + self._margin,
                chances.standard_error,
                work(lowered, plans, chances.samples, len(chances.marks)),
            )

        return score

    def chances(
        self, plans: Sequence[Plan], effort: int, lowered: Lowered | None = None
    ) -> Chances:
        """The first plans asked for above the least effort guide the sampling from then on."""
        lowered = lowered or self._studies[0]
        close = effort > 0
        if close not in self._samplers:
            guides = plans if close else self._guides
            sampler = Sampler(self._studies, guides, self._settings.branch(f"search {close}"))
            sampler.points = dict.fromkeys(sampler.points, FEWEST_POINTS)
            sampler.size_for(guides[:4], _BROAD_PRECISION, most_points=_MOST_BROAD_POINTS)
            self._samplers[close] = sampler, {str(p): n for p, n in sampler.points.items()}
        sampler, fewest = self._samplers[close]
        sampler.points = {part: fewest[part] * 4**effort for part in sampler.points}
        return sampler.chances(plans, lowered, yearly=needs_years(lowered.study))
