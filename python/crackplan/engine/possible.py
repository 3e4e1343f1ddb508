"""Finds the inputs that the findings do not rule out, where the prior seldom hits on them.

Survival and step PoDs rule inputs out altogether, which leaves tempering no slope to climb. A long
history may leave one input in a trillion though no finding in it is odd, so the findings are
imposed a few at a time.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from crackplan.engine.cracks import cracks_at, metropolis, prior_points
from crackplan.engine.lowering import Lowered
from crackplan.engine.population import (
    effective_size,
    first_scale,
    jump_shape,
    moved,
    normalised,
    resample,
)
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

ENOUGH_POSSIBLE = 0.1  # share of the points
_COLD = 1e-300  # a temperature at which only what is impossible counts
_SEARCHED = 2**16
_WIDENINGS = (1.5, 2.5, 4.0, 7.0, 12.0)


def possible_points(lowered: Lowered, count: int, settings: Settings) -> tuple[Floats, float]:
    """Points of the prior that are not ruled out, and the log of its share that they stand for.

    There are none, and the log is minus infinity, if the search finds no such input.
    """
    after = cache(lowered.after_observations)
    done, ln_share, scale = 0, 0.0, first_scale(lowered)
    points = prior_points(after(1), count, settings)
    while done < lowered.observations:
        stream, known = settings.branch(f"after {done}"), after(max(done, 1))
        ends = range(done + 1, lowered.observations + 1)
        stride = _longest_stride(points, known, after, ends, stream)
        if not stride:  # even one finding rules out most points, so get more
            points = _more(points, known, scale, stream) if done else _fresh(known, stream)
        done += max(stride, 1)
        points = _carried(points, known, after(done), stream)
        points, weights, ln_share = _sifted(after(done), points, ln_share, count, stream)
        if ln_share == -math.inf:
            return np.empty((0, lowered.dimensions)), ln_share
        points = points[resample(weights, count, stream)]
        points, _, scale, _ = moved(after(done), points, _COLD, scale, stream)
    return points, ln_share


def _allowed(lowered: Lowered, points: Floats, settings: Settings) -> NDArray[np.bool_]:
    return np.isfinite(cracks_at(lowered, points, settings).ln_likelihood)


def _longest_stride(
    points: Floats, known: Lowered, after: Callable[[int], Lowered], ends: range, settings: Settings
) -> int:
    """How many more findings still leave enough of the points."""

    def leaves_too_few(end: int) -> bool:
        carried = _carried(points, known, after(end), settings)
        return bool(_allowed(after(end), carried, settings).mean() < ENOUGH_POSSIBLE)

    return bisect_left(ends, True, key=leaves_too_few)


def _fresh(lowered: Lowered, settings: Settings) -> Floats:
    return prior_points(lowered, _SEARCHED, settings)


def _more(points: Floats, lowered: Lowered, scale: float, settings: Settings) -> Floats:
    jump, draws = scale * jump_shape(points), math.ceil(_SEARCHED / len(points))
    chains = metropolis(lowered, points, jump, settings, draws=draws, thin=2, temperature=_COLD)
    return chains.points.reshape(-1, lowered.dimensions)


def _carried(points: Floats, before: Lowered, after: Lowered, settings: Settings) -> Floats:
    """In the coordinates of a longer history, where each further repair brings a new crack."""
    if after.dimensions == before.dimensions:
        return points
    redrawn = np.flatnonzero(after.redrawn)
    generator = np.random.default_rng(settings.engine_seed("new cracks"))
    new = generator.standard_normal((len(points), after.dimensions - before.dimensions))
    carried = np.hstack((points, points[:, redrawn], new[:, len(redrawn) :]))
    carried[:, redrawn] = new[:, : len(redrawn)]
    return carried


def _sifted(
    lowered: Lowered, points: Floats, ln_share: float, wanted: int, settings: Settings
) -> tuple[Floats, Floats, float]:
    """The points or else a wider cloud, weights for those allowed, and their share of the prior."""
    best, most = (points, np.zeros(len(points)), -math.inf), -math.inf
    for cloud, ln_ratio in _clouds(lowered, points, ln_share, settings):
        weights, ln_mean = normalised(
            np.where(_allowed(lowered, cloud, settings), ln_ratio, -math.inf)
        )
        # A cloud that misses the likeliest inputs gives itself away by a small share.
        effective = effective_size(weights)
        if effective and (merit := ln_mean + math.log(effective)) > most:
            best, most = (cloud, weights, ln_mean), merit
        if effective_size(best[1]) >= ENOUGH_POSSIBLE * wanted / 2:
            break
    return best


def _clouds(
    lowered: Lowered, points: Floats, ln_share: float, settings: Settings
) -> Iterator[tuple[Floats, Floats]]:
    """Ever wider about the points, each with the log of the prior's density over its own."""
    yield points, np.full(len(points), ln_share)
    centre, shape = points.mean(axis=0), jump_shape(points)
    for widening in _WIDENINGS:
        normal = _fresh(lowered, settings.branch(str(widening)))
        cloud = centre + np.einsum("ij,kj->ki", widening * shape, normal)
        ln_volume = np.log(widening * np.diag(shape)).sum()
        yield cloud, ln_volume + 0.5 * (np.square(normal) - np.square(cloud)).sum(axis=1)
