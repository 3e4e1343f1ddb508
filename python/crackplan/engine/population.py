"""The steps of sequential Monte Carlo: weighting, resampling, and the Metropolis move step."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crackplan.engine.cracks import metropolis
from crackplan.engine.lowering import Lowered
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

_SWEEP, _MOST_SWEEPS = 8, 40
# Squared distances moved, over that between independent draws.
_FORGOTTEN, _LOOSENED, _STUCK = 0.6, 0.35, 0.2
_BEST_ACCEPTANCE = 0.28


class Move(NamedTuple):
    """Moved points, the jump's scale as tuned on the way, and whether they got far enough."""

    points: Floats
    ln_likelihood: Floats
    scale: float
    mixed: bool


def normalised(ln_weights: Floats) -> tuple[Floats, float]:
    """Weights that sum to one (or are all zero), and the log of their mean before."""
    top = float(ln_weights.max())
    if top == -math.inf:
        return np.zeros(len(ln_weights)), top
    weights = np.exp(ln_weights - top)
    total = float(weights.sum())
    return weights / total, top + math.log(total / len(weights))


def effective_size(weights: Floats) -> float:
    """How many equal weights would be as good as these, which sum to one."""
    squares = float(np.square(weights).sum())
    return 1 / squares if squares else 0.0


def resample(weights: Floats, count: int, settings: Settings) -> NDArray[np.intp]:
    """Indices in proportion to the weights, with the least noise, in random order."""
    generator = np.random.default_rng(settings.engine_seed("resampling"))
    edges = np.cumsum(weights)
    positions = (np.arange(count) + generator.uniform(1e-6, 1 - 1e-6)) / count
    return generator.permutation(np.searchsorted(edges, positions * edges[-1]))


def covariance_of(points: Floats) -> Floats:
    """Of the rows; positive definite even where they are all alike."""
    centred = np.ascontiguousarray((points - points.mean(axis=0)).T)
    # einsum keeps clear of BLAS, whose threads would change the bits and fight the engine's.
    covariance: Floats = np.einsum("ik,jk->ij", centred, centred) / len(points)
    covariance += (1e-13 * np.trace(covariance) + 1e-20) * np.eye(points.shape[1])
    return covariance


def jump_shape(points: Floats) -> Floats:
    """A matrix that turns standard normal vectors into jumps shaped like the points."""
    covariance = covariance_of(points)
    size = len(covariance)
    if len(np.unique(points[:, 0])) <= 2 * size:  # jumps must leave the plane of a few ancestors
        covariance += (0.1 * np.trace(covariance) / size + 1e-4) * np.eye(size)
    return np.asarray(np.linalg.cholesky(covariance), dtype=float)


def first_scale(lowered: Lowered) -> float:
    """The best multiple of `jump_shape` for a normal posterior."""
    return 2.4 / math.sqrt(lowered.dimensions)


def retuned(scale: float, acceptance: Floats) -> float:
    """Longer jumps if many were accepted, shorter if few."""
    rate = float(acceptance.mean())
    return min(scale * ((rate + 0.05) / (_BEST_ACCEPTANCE + 0.05)) ** 0.7, 3.0)


def moved(
    lowered: Lowered, points: Floats, temperature: float, scale: float, settings: Settings
) -> Move:
    """Move the points away from where they were resampled: furthest at full temperature."""
    origin, wanted = points, _FORGOTTEN if temperature == 1 else _LOOSENED
    steps = max(_SWEEP, lowered.dimensions)
    for sweep in range(_MOST_SWEEPS):
        jump, stream = scale * jump_shape(points), settings.branch(str(sweep))
        chains = metropolis(
            lowered, points, jump, stream, draws=1, thin=steps, temperature=temperature
        )
        points, scale = chains.points[:, 0], retuned(scale, chains.acceptance)
        apart = points.var(axis=0) + origin.var(axis=0) + 1e-300
        distance = float((np.square(points - origin).mean(axis=0) / apart).min())
        # The offspring of a few ancestors look far from home while they are still fanning out.
        settled = points.var(axis=0).sum() < 2 * origin.var(axis=0).sum()
        if distance >= wanted and (settled or sweep >= _MOST_SWEEPS // 2):
            break
    return Move(points, chains.ln_likelihood[:, 0], scale, distance >= _STUCK)
