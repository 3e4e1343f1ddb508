"""Slopes of one plan's figures, by finite differences on common random numbers.

The sample is split into two independent halves, which share one pilot. For a central difference
one half is moved forward and the other back, each against its own unmoved figures. The mean of the
two quotients is accurate to second order, and costs a single pass over the sample. Their gap
measures the curvature, and so whether the step is short enough.
"""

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

_HALVES = ("", " second half")  # the labels of their random streams
_REPLICATES = 8  # in each half
_TINY = 1e-300
_STEP_IN_BETA = 0.1  # well above the noise, yet short enough to bend little
_LEAST_STEP = 1e-7
_MOST_HALVINGS = 6
_LONGEST_SHORTENING = 10
_SMALL_SLOPE = 0.1  # below this a slope is wanted to an absolute precision
# The truncation error allowed for, as a share of the gap between the halves. For a figure that
# changes by a factor e over a length L, it is step / 6L, and the step is kept under 0.3 L.
_TRUNCATION = 0.05
# For each half, its multiple of the step and the weight of its quotient.
_CENTRAL = {1: 0.5, -1: 0.5}
_STENCILS = (_CENTRAL, {1: 2.0, 2: -1.0}, {-1: 2.0, -2: -1.0})


class Slopes(NamedTuple):
    """Jackknife replicates of each figure's slope, which is NaN where the figure is zero.

    `truncation` is the error allowed for the length of the step, by figure.
    """

    value: Floats
    truncation: Floats
    one_sided: bool


class Differences:
    """Holds the sample, and the figures of the unmoved study on each half of it."""

    def __init__(self, lowered: Lowered, settings: Settings) -> None:
        self.lowered, self._plans = lowered, [lowered.remaining_plan()]
        self._precision, self._yearly = settings.precision, needs_years(lowered.study)
        quiet = replace(settings.branch("differences"), progress=None)
        self._evaluator = Evaluator([lowered], self._plans, quiet, replicates=_REPLICATES)
        self._unmoved = {half: self._summed(lowered, half) for half in _HALVES}
        first, second = (_figures(lowered, half) for half in self._unmoved.values())
        if not self.sampling_error(_added(first, second) / 2)[LN_FAILURE] <= settings.precision:
            self._evaluator.size_for(self._plans, math.sqrt(2) * settings.precision)
            self._unmoved = {half: self._summed(lowered, half) for half in _HALVES}
        # The relative error of integrating the growth law. Its smooth part is common to both ends
        # of a step, so the step does not magnify it, and the rest shows as sampling error.
        self.numerical_error = numerical_error(lowered, settings.precision)

    @property
    def samples(self) -> int:
        """The number of samples summed so far."""
        return self._evaluator.samples

    def slopes(
        self, moved: Callable[[float], Lowered | None], step: float, *, repriced: bool = False
    ) -> Slopes | None:
        """Slopes over `step`, shortened until the figures bend little. None if no step is valid.

        `moved` gives the study at an offset, or None where that is invalid. `repriced` says that
        its probabilities are those of the unmoved study.
        """
        moved = cache(moved)

        @cache
        def quotient(offset: float, half: str) -> Floats:
            lowered, unmoved = moved(offset), self._unmoved[half]
            assert lowered is not None
            after = unmoved if repriced else self._summed(lowered, half)
            return (_figures(lowered, after) - _figures(self.lowered, unmoved)) / offset

        found, halvings = None, 0
        while step >= _LEAST_STEP and halvings <= _MOST_HALVINGS:
            stencil = next((s for s in _STENCILS if all(moved(k * step) for k in s)), None)
            if stencil is None:
                step /= _LONGEST_SHORTENING
                continue
            (near, near_weight), (far, far_weight) = stencil.items()
            first = quotient(near * step, _HALVES[0])
            if (excess := abs(first[0, BETA]) * step / _STEP_IN_BETA) > 2:
                step /= min(excess, _LONGEST_SHORTENING)
                continue
            second = quotient(far * step, _HALVES[1])
            gap = _TRUNCATION * np.nan_to_num(_added(first, -second))
            value = _added(near_weight * first, far_weight * second)
            found = Slopes(value, np.abs(gap[0]), stencil is not _CENTRAL)
            noise = self.sampling_error(gap) + self.numerical_error
            allowed = self._precision * np.fmax(np.abs(value[0]), _SMALL_SLOPE) + 3 * noise
            if (found.truncation <= allowed).all():
                break
            step, halvings = step / 2, halvings + 1
        return found

    def sampling_error(self, replicated: Floats) -> Floats:
        """The jackknife standard error of slopes, or of any smooth function of them."""
        pooled = replace(self._unmoved[_HALVES[0]], replicates=len(_HALVES) * _REPLICATES)
        return pooled.standard_error(replicated)

    def _summed(self, lowered: Lowered, half: str) -> Probabilities:
        return self._evaluator.probabilities(self._plans, lowered, yearly=self._yearly, label=half)


def _added(first: Floats, second: Floats) -> Floats:
    """The jackknife replicates of a sum of independent estimates: each varies in its own rows."""
    return np.concatenate((first + second[0], first[0] + second[1:]))


def _figures(lowered: Lowered, probabilities: Probabilities) -> Floats:
    """By replicate: the log of the failure probability, β, and the log of the total cost."""
    failure, survival = probabilities.failure[:, 0], probabilities.survival_to_end[:, 0]
    rarer = np.minimum(np.minimum(failure, survival), 0.5).tolist()
    tail = [NormalDist().inv_cdf(share) if share > _TINY else math.nan for share in rarer]
    cost = plan_costs(lowered.study, probabilities).total[:, 0]
    ln_failure, ln_cost = np.log(np.where([failure > _TINY, cost > _TINY], [failure, cost], np.nan))
    return np.column_stack((ln_failure, np.sign(failure - survival) * tail, ln_cost))
