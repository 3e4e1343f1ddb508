"""Normal mixtures like the posterior, for the pilot to start from."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from crackplan.engine.lowering import Lowered
from crackplan.engine.population import covariance_of, resample
from crackplan.engine.posterior import Posterior
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

_POINTS = 2048
_SPLITS = 3
_PAST_WIDENING = 1.3


def reference_for(lowered: Lowered, posterior: Posterior, settings: Settings) -> dict[str, Any]:
    """One mixture for the crack that stands now, and one for each repaired before it."""
    reference = {"components": [], "past": [], "ln_evidence": posterior.ln_evidence}
    if posterior.like_prior:
        return reference
    points = posterior.points[resample(posterior.weights, _POINTS, settings)]
    own, redrawn = len(lowered.random), sum(lowered.redrawn)
    current = points[:, :own]
    components = [
        (
            share,
            current[rows].mean(axis=0).tolist(),
            (wider * covariance_of(current[rows])).tolist(),
        )
        for share, rows, wider in _groups(current)
    ]
    kept = current * ~np.array(lowered.redrawn)
    starts = range(own, lowered.dimensions, redrawn or 1)
    past = [_given(kept, points[:, start : start + redrawn]) for start in starts]
    return reference | {"components": components, "past": past}


def _groups(points: Floats) -> list[tuple[float, Any, float]]:
    """Each component's share, rows and widening. Halving along the longest axis lets them follow
    a curved ridge, and the last covers all."""
    everything = np.arange(len(points))
    groups: list[Any] = [everything]
    # A covariance needs many points for each of its rows.
    while len(groups) < 2**_SPLITS and len(groups[0]) >= 32 * points.shape[1]:
        halves = []
        for rows in groups:
            axis = np.linalg.eigh(covariance_of(points[rows]))[1][:, -1]
            halves += np.array_split(rows[np.argsort(np.einsum("ki,i->k", points[rows], axis))], 2)
        groups = halves
    # Widening costs points in every dimension, so it shrinks as they grow in number.
    extra = min(1.0, math.sqrt(6 / points.shape[1]))
    return [(0.8 / len(groups), rows, 1 + 0.6 * extra) for rows in groups] + [
        (0.2, everything, 1 + extra)
    ]


def _given(kept: Floats, crack: Floats) -> list[tuple[Any, ...]]:
    """Regressions of a past crack on the kept inputs, and a share of the prior to bound weights."""
    own, redrawn = kept.shape[1], crack.shape[1]
    strands = [(0.05, [0.0] * redrawn, np.zeros((redrawn, own)).tolist(), np.eye(redrawn).tolist())]
    groups = _groups(_regression(kept, crack)[2])
    # Failure comes from far out in the kept inputs, where a straight line misses a curved ridge.
    wide = [(0.12, groups[-1][1], 5.0), (0.06, groups[-1][1], 20.0)]
    for share, rows, wider in groups + wide:
        intercept, slopes, residuals = _regression(kept[rows], crack[rows])
        covariance = _PAST_WIDENING * wider * covariance_of(residuals)
        strands.append((share, intercept.tolist(), slopes.tolist(), covariance.tolist()))
    return strands


def _regression(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """Intercept, slopes (a row for each column of `y`) and residuals."""
    joint, size = covariance_of(np.hstack((x, y))), x.shape[1]
    slopes = np.asarray(
        np.linalg.solve(joint[:size, :size], joint[:size, size:]).T, dtype=np.float64
    )
    shifted = y - np.einsum("ij,kj->ki", slopes, x)
    return shifted.mean(axis=0), slopes, shifted - shifted.mean(axis=0)
