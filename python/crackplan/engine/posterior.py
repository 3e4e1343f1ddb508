"""The inputs given the findings: by weighting, or else by sequential Monte Carlo."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from crackplan.engine.cracks import Cracks, cracks_at, prior_points
from crackplan.engine.lowering import Lowered
from crackplan.engine.population import effective_size, first_scale, moved, normalised, resample
from crackplan.engine.possible import ENOUGH_POSSIBLE, possible_points
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

_WEIGHTING_SUFFICES = 0.2  # effective share of the points asked for
_MOST_ENLARGEMENT = 16  # about where tempering becomes the cheaper
_KEPT_PER_STAGE = 0.5
_MOST_STAGES = 200


@dataclass(frozen=True)
class Posterior:
    """Points of the model's coordinates, with weights that sum to one, and their cracks now.

    `ln_evidence` is the log of the mean likelihood under the prior: minus infinity, with no
    weight on any point, if no input explains the findings. `like_prior` says that the prior's own
    points serve well. `stages` is 0 where weighting sufficed. `mixed` is False if the last stage's
    moves did not spread the resampled points out again.
    """

    points: Floats
    weights: Floats
    cracks: Cracks
    ln_evidence: float
    like_prior: bool = False
    stages: int = 0
    mixed: bool = True


def sample_posterior(lowered: Lowered, count: int, settings: Settings) -> Posterior:
    """One population, worth at least a fifth of `count` independent points if it is `mixed`.

    Call with several `settings.branch` for an error.
    """
    wanted, size = _WEIGHTING_SUFFICES * count, count
    while True:
        points = prior_points(lowered, size, settings)
        cracks = cracks_at(lowered, points, settings, [lowered.now], misses=False)
        weights, ln_mean = normalised(cracks.ln_likelihood)
        effective = effective_size(weights)
        if effective >= wanted:
            return Posterior(points, weights, cracks, ln_mean, like_prior=size == count)
        if wanted * size > effective * _MOST_ENLARGEMENT * count:
            break
        size <<= math.ceil(math.log2(wanted / effective))
    ln_likelihood, ln_share = cracks.ln_likelihood, 0.0
    if np.isfinite(ln_likelihood).sum() < ENOUGH_POSSIBLE * count:
        nothing = Posterior(points, np.zeros(size), cracks, -math.inf)
        if not lowered.dimensions:
            return nothing
        points, ln_share = possible_points(lowered, count, settings)
        if ln_share == -math.inf:
            return nothing
        ln_likelihood = cracks_at(lowered, points, settings).ln_likelihood
    return _sequential_monte_carlo(lowered, (points, ln_likelihood, ln_share), count, settings)


def _sequential_monte_carlo(
    lowered: Lowered, start: tuple[Floats, Floats, float], count: int, settings: Settings
) -> Posterior:
    points, ln_likelihood, ln_evidence = start
    temperature, scale, stage = 0.0, first_scale(lowered), 0
    while temperature < 1:
        stage += 1
        stream, left = settings.branch(f"stage {stage}"), 1 - temperature
        rise = left if stage == _MOST_STAGES else _next_rise(ln_likelihood, left)
        temperature = 1.0 if rise == left else temperature + rise
        weights, ln_mean = normalised(rise * ln_likelihood)
        ln_evidence += ln_mean
        points = points[resample(weights, count, stream)]
        points, ln_likelihood, scale, mixed = moved(lowered, points, temperature, scale, stream)
    mixed = mixed and stage < _MOST_STAGES
    weights, cracks = (
        np.full(count, 1 / count),
        cracks_at(lowered, points, settings, [lowered.now], misses=False),
    )
    return Posterior(points, weights, cracks, ln_evidence, stages=stage, mixed=mixed)


def _next_rise(ln_likelihood: Floats, left: float) -> float:
    """The largest rise in temperature that keeps half of the possible points effective."""
    wanted = _KEPT_PER_STAGE * np.isfinite(ln_likelihood).sum()

    def keeps_enough(rise: float) -> bool:
        return bool(effective_size(normalised(rise * ln_likelihood)[0]) >= wanted)

    if keeps_enough(left):
        return left
    low, high = 1e-30, left
    for _ in range(10):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if keeps_enough(middle) else (low, middle)
    return low
