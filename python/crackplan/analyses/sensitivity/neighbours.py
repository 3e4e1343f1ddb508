"""Slopes of one plan's figures, from neighbouring studies that are summed on the same points."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from crackplan.analyses.costs import needs_years, plan_costs
from crackplan.engine.estimate import numerical_error
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import Lowered
from crackplan.engine.probabilities import Probabilities
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

LN_FAILURE, BETA, LN_COST = range(3)

_REPLICATES = 16
_TINY = 1e-300
_STEP_IN_BETA = 0.05  # well above the noise, yet short enough to bend little
_LEAST_STEP = 1e-7
_MOST_HALVINGS = 6
_LONGEST_SHORTENING = 10
_SMALL_SLOPE = 0.1  # below this a slope is wanted to an absolute precision
# Multiples of the step, and the weights that turn the rises there into a slope.
_CENTRAL = {1: 0.5, -1: -0.5}
_STENCILS = (_CENTRAL, {1: 2.0, 2: -0.5}, {-1: -2.0, -2: 0.5})


class Slopes(NamedTuple):
    """By replicate and figure, over `step` and over twice that. NaN where a figure is zero."""

    fine: Floats
    coarse: Floats
    step: float
    one_sided: bool


class Neighbours:
    """Holds the points, and the figures of the study itself."""

    def __init__(self, lowered: Lowered, settings: Settings) -> None:
        self.lowered, self._plans = lowered, [lowered.remaining_plan()]
        self._precision, self._yearly = settings.precision, needs_years(lowered.study)
        quiet = replace(settings.branch("neighbours"), progress=None)
        self._sampler = Evaluator([lowered], self._plans, quiet, replicates=_REPLICATES)
        self._sampler.size_for(self._plans, settings.precision, yearly=self._yearly)
        self._chances = self._sampler.probabilities(self._plans, yearly=self._yearly)
        self._centre = _figures(lowered, self._chances)

    @property
    def samples(self) -> int:
        """Drawn so far."""
        return self._sampler.samples

    def slopes(
        self, moved: Callable[[float], Lowered | None], step: float, *, repriced: bool = False
    ) -> Slopes | None:
        """Shortens `step` until halving it changes little. None if no step is valid.

        `moved` gives the study at an offset, or None where that is invalid. `repriced` says that
        it differs in its prices alone.
        """
        moved = cache(moved)

        @cache
        def rise(offset: float) -> Floats:
            lowered = moved(offset)
            assert lowered is not None
            if repriced:
                return _figures(lowered, self._chances) - self._centre
            probabilities = self._sampler.probabilities(self._plans, lowered, yearly=self._yearly)
            return _figures(lowered, probabilities) - self._centre

        found, halvings = None, 0
        while step >= _LEAST_STEP and halvings <= _MOST_HALVINGS:
            valid = (s for s in _STENCILS if all(moved(k * n * step) for k in s for n in (1, 2)))
            if (stencil := next(valid, None)) is None:
                step /= _LONGEST_SHORTENING
                continue
            leap = abs(rise(next(iter(stencil)) * step)[0, BETA]) / _STEP_IN_BETA
            if leap > 2:
                step /= min(leap, _LONGEST_SHORTENING)
                continue
            fine, coarse = (
                np.sum([weight * rise(k * h) for k, weight in stencil.items()], axis=0) / h
                for h in (step, 2 * step)
            )
            found = Slopes(fine, coarse, step, stencil is not _CENTRAL)
            if self._is_settled(found):
                break
            step, halvings = step / 2, halvings + 1
        return found

    def standard_error(self, fine: Floats, coarse: Floats, step: float = math.inf) -> float:
        """Of a figure made from slopes: sampling, the length of the step, and rounding."""
        sampling = float(self._chances.standard_error(fine))
        # The error of these stencils goes as the square of the step: a third of the gap.
        truncation = float(fine[0] - coarse[0]) / 3
        return math.hypot(sampling, truncation, numerical_error(self.lowered) / step)

    def _is_settled(self, slopes: Slopes) -> bool:
        gap = np.nan_to_num(slopes.fine - slopes.coarse)
        noise = self._chances.standard_error(gap) + numerical_error(self.lowered) / slopes.step
        allowed = self._precision * np.fmax(np.abs(slopes.fine[0]), _SMALL_SLOPE)
        return bool((np.abs(gap[0]) <= allowed + 2 * noise).all())


def _figures(lowered: Lowered, probabilities: Probabilities) -> Floats:
    failure, survival = probabilities.failure[:, 0], probabilities.survival_to_end[:, 0]
    rarer = np.minimum(np.minimum(failure, survival), 0.5).tolist()
    tail = [NormalDist().inv_cdf(share) if share > _TINY else math.nan for share in rarer]
    cost = plan_costs(lowered.study, probabilities).total[:, 0]
    ln_failure, ln_cost = np.log(np.where([failure > _TINY, cost > _TINY], [failure, cost], np.nan))
    return np.column_stack((ln_failure, np.sign(failure - survival) * tail, ln_cost))
