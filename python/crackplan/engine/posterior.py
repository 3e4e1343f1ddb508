"""The inputs given the findings: by weighting, or by tempering where the weights collapse."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from crackplan.engine.cracks import cracks_at, metropolis, prior_points
from crackplan.engine.lowering import Lowered
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

WEIGHTING_SUFFICES = 0.2  # effective share of the points
_KEPT_PER_STAGE = 0.5
_MOST_STAGES = 200
_SWEEP, _MOST_SWEEPS = 8, 40
_FORGOTTEN = 0.6  # squared distance moved, over that between independent draws
_ENOUGH_POSSIBLE = 100
_WIDENINGS = (1.5, 2.5, 4.0, 7.0)


@dataclass(frozen=True)
class Posterior:
    """Points of the model's coordinates, with weights that sum to one.

    `ln_evidence` is the log of the mean likelihood under the prior: minus infinity, with no
    points, if no input explains the findings. `stages` is 0 where weighting alone sufficed.
    `mixed` is False if the last stage's moves did not spread the resampled points out again.
    """

    points: Floats
    weights: Floats
    ln_evidence: float
    stages: int = 0
    mixed: bool = True

    @property
    def effective_size(self) -> float:
        """Of the weights alone. After tempering, compare independent runs for the real one."""
        return float(1 / (self.weights @ self.weights)) if len(self.weights) else 0.0


def sample_posterior(lowered: Lowered, count: int, settings: Settings) -> Posterior:
    """One population of `count` points. Call with several `settings.branch` for an error."""
    points = prior_points(lowered, count, settings)
    ln_likelihood = cracks_at(lowered, points, settings).ln_likelihood
    weights, ln_mean = _normalised(ln_likelihood)
    if _effective(weights) >= WEIGHTING_SUFFICES * count:
        return Posterior(points, weights, ln_mean)
    ln_ratio = np.zeros(count)
    if np.isfinite(ln_likelihood).sum() < _ENOUGH_POSSIBLE and lowered.dimensions:
        points, ln_ratio, ln_likelihood = _widened(lowered, count, settings)
    if not np.isfinite(ln_likelihood).any():
        return Posterior(points[:0], weights[:0], -math.inf)
    return _tempered(lowered, (points, ln_ratio, ln_likelihood), count, settings)


def _normalised(ln_weights: Floats) -> tuple[Floats, float]:
    """Weights that sum to one (or are all zero), and the log of their mean before."""
    top = float(ln_weights.max())
    if top == -math.inf:
        return np.zeros(len(ln_weights)), top
    weights = np.exp(ln_weights - top)
    total = float(weights.sum())
    return weights / total, top + math.log(total / len(weights))


def _effective(weights: Floats) -> float:
    squares = float(np.square(weights).sum())
    return 1 / squares if squares else 0.0


def _widened(lowered: Lowered, count: int, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """Where nearly all inputs are ruled out, the widened prior that finds most of the rest."""
    tries = []
    for scale in _WIDENINGS:
        points = scale * prior_points(lowered, max(count, 16384), settings.branch(f"{scale}"))
        squares = np.square(points).sum(axis=1)
        ln_ratio = lowered.dimensions * math.log(scale) - 0.5 * squares * (1 - scale**-2)
        ln_likelihood = cracks_at(lowered, points, settings).ln_likelihood
        possible = np.where(np.isfinite(ln_likelihood), ln_ratio, -math.inf)
        tries.append((_effective(_normalised(possible)[0]), (points, ln_ratio, ln_likelihood)))
    return max(tries, key=lambda found: found[0])[1]


def _tempered(
    lowered: Lowered, start: tuple[Floats, Floats, Floats], count: int, settings: Settings
) -> Posterior:
    points, ln_ratio, ln_likelihood = start
    generator = np.random.default_rng(settings.engine_seed("resampling"))
    temperature, ln_evidence, scale, stage = 0.0, 0.0, 2.4 / math.sqrt(lowered.dimensions), 0
    while temperature < 1:
        stage += 1
        left = 1 - temperature
        rise = left if stage == _MOST_STAGES else _next_rise(ln_ratio, ln_likelihood, left)
        temperature = 1.0 if rise == left else temperature + rise
        weights, ln_mean = _normalised(ln_ratio + rise * ln_likelihood)
        ln_evidence += ln_mean
        positions = (np.arange(count) + generator.random()) / count
        edges = np.cumsum(weights)
        points = points[np.searchsorted(edges, positions * edges[-1], side="right")]
        points, ln_likelihood, scale, mixed = _spread(
            lowered, points, (temperature, scale), settings.branch(f"stage {stage}")
        )
        ln_ratio = np.zeros(count)
    return Posterior(
        points, np.full(count, 1 / count), ln_evidence, stage, mixed and stage < _MOST_STAGES
    )


def _next_rise(ln_ratio: Floats, ln_likelihood: Floats, left: float) -> float:
    """The largest rise in temperature that keeps half of the effective points."""

    def effective(rise: float) -> float:
        return _effective(_normalised(ln_ratio + rise * ln_likelihood)[0])

    low, high = 1e-30, left
    wanted = _KEPT_PER_STAGE * effective(low)
    if effective(left) >= wanted:
        return left
    for _ in range(10):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if effective(middle) >= wanted else (low, middle)
    return low


def covariance_of(points: Floats) -> Floats:
    """Of the rows; positive definite even where they are all alike."""
    centred = points - points.mean(axis=0)
    # einsum keeps clear of BLAS, whose threads would change the bits and fight the engine's.
    covariance: Floats = np.einsum("ki,kj->ij", centred, centred) / len(points)
    return covariance + (1e-12 * np.trace(covariance) + 1e-20) * np.eye(points.shape[1])


def _spread(
    lowered: Lowered, points: Floats, tuning: tuple[float, float], settings: Settings
) -> tuple[Floats, Floats, float, bool]:
    """Move the points until they have forgotten where they were resampled."""
    temperature, scale = tuning
    origin, distance = points, 0.0
    for sweep in range(_MOST_SWEEPS):
        covariance = covariance_of(points)
        if np.trace(covariance) < 1e-15:  # one ancestor gives no shape to jump by
            covariance = 0.01 * np.eye(len(covariance))
        shape = np.linalg.cholesky(covariance)
        stream = settings.branch(str(sweep))
        chains = metropolis(
            lowered, points, scale * shape, stream, draws=1, thin=_SWEEP, temperature=temperature
        )
        points = chains.points[:, 0]
        scale = min(scale * math.exp(2 * (float(chains.acceptance.mean()) - 0.28)), 3.0)
        moved = np.einsum("ki,kj->ij", points - origin, points - origin) / len(points)
        distance = float((np.diag(moved) / np.diag(covariance_of(points))).min()) / 2
        if distance >= _FORGOTTEN:
            break
    return points, chains.ln_likelihood[:, 0], scale, distance >= _FORGOTTEN / 3
