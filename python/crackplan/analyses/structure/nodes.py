"""Quadrature over a family's common factors, which are independent standard normal variables.

The nodes are randomly shifted lattices, mapped by a logistic distribution along each principal
axis of a normal one. The logistic's tails are the heavier, so the weights are bounded and the
mapped integrand is smooth and periodic, which is where lattice rules converge fastest (Sloan and
Joe, Lattice Methods for Multiple Integration, 1994).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from crackplan.engine.population import effective_size, normalised
from crackplan.model.standard_normal import Floats

_LOGISTIC_SCALE = 0.6  # the logistic distribution that is most like a standard normal one
_EDGE = 1e-9  # keeps a node within 12 standard deviations
_LATTICES_TRIED = 48
_MOST_HALVINGS = 14  # of the power that tempers weights; enough to level any finite logarithms
_COVERING_STEPS = 30


@dataclass(frozen=True)
class Normal:
    """A normal distribution of the factors: `mean + axes @ v`, with v standard normal."""

    mean: Floats
    axes: Floats

    @classmethod
    def standard(cls, dimensions: int) -> Normal:
        """The prior."""
        return cls(np.zeros(dimensions), np.eye(dimensions))

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> Normal:
        """With the principal axes of the covariance, the longest first."""
        variances, directions = np.linalg.eigh(covariance)
        return cls(mean, (directions * np.sqrt(np.maximum(variances, 1e-12)))[:, ::-1])

    @property
    def covariance(self) -> Floats:
        """Of the factors."""
        return self.axes @ self.axes.T

    def widened(self, times: float) -> Normal:
        """With every standard deviation multiplied."""
        return Normal(self.mean, times * self.axes)

    def standardised(self, points: Floats) -> Floats:
        """The v of each point, whose factors lie along the last axis."""
        inverse = np.linalg.inv(self.axes)
        return np.asarray(np.einsum("ij,...j->...i", inverse, points - self.mean))


@dataclass(frozen=True)
class Nodes:
    """`points` by replicate, node and factor; `ln_weights` is the prior's density over theirs."""

    points: Floats
    ln_weights: Floats


def lattice(spread: Normal, replicates: int, count: int, seed: int) -> Nodes:
    """`count` nodes, a power of two, for each of several independent random shifts."""
    dimensions = len(spread.mean)
    shifts = np.random.default_rng(seed).random((replicates, 1, dimensions))
    uniform = np.clip((_korobov(count, dimensions) + shifts) % 1, _EDGE, 1 - _EDGE)
    logistic = _LOGISTIC_SCALE * np.log(uniform / (1 - uniform))
    points = spread.mean + np.einsum("ij,rkj->rki", spread.axes, logistic)
    ln_prior = -0.5 * np.square(points).sum(axis=2)
    return Nodes(points, ln_prior - ln_density(spread, points))


def ln_density(spread: Normal, points: Floats) -> Floats:
    """The log density at these points of the nodes that `lattice` lays, less a constant that
    depends on the number of factors alone."""
    x = np.abs(spread.standardised(points)) / _LOGISTIC_SCALE
    ln_volume = np.linalg.slogdet(spread.axes)[1]
    return np.asarray(-(x + 2 * np.log1p(np.exp(-x))).sum(axis=-1) - ln_volume)


@cache
def _korobov(count: int, dimensions: int) -> Floats:
    """The points k·(1, a, a², …)/count modulo 1, for the tried a with the least P2 criterion."""
    steps = np.arange(count)[:, None]

    def points(a: int) -> Floats:
        return np.asarray(steps * [pow(a, k, count) for k in range(dimensions)] % count / count)

    def criterion(a: int) -> float:
        x = points(a)
        return float(np.prod(1 + math.pi**2 * (x * x - x + 1 / 6), axis=1).sum())

    odd = np.linspace(1, max(count // 2 - 1, 1), _LATTICES_TRIED).astype(int) | 1
    return points(min(sorted(set(odd.tolist())), key=criterion))


def fitted(points: Floats, ln_weights: Floats, least: float) -> tuple[Normal, float]:
    """The normal distribution with the moments of weighted points, and their effective number.

    Where that is below `least` the weights are tempered first, so that the fit moves towards the
    target without collapsing on a few points.
    """
    weights = normalised(ln_weights)[0]
    effective = effective_size(weights)
    for halvings in range(1, _MOST_HALVINGS):
        if effective_size(weights) >= least:
            break
        weights = normalised(ln_weights / 2**halvings)[0]
    mean = np.einsum("k,ki->i", weights, points)
    centred = points - mean
    return Normal.of(mean, np.einsum("k,ki,kj->ij", weights, centred, centred)), effective


def covering(posterior: Normal, targets: Sequence[Floats]) -> Normal:
    """One normal distribution that covers the posterior, and a copy of it at each target.

    The centres are weighted as for the smallest enclosing ellipsoid (Titterington's multiplicative
    algorithm), so one outlying target counts as much as a crowd.
    """
    centres = np.array([posterior.mean, *targets])
    shares = np.full(len(centres), 1 / len(centres))
    for _ in range(_COVERING_STEPS):
        mean = np.einsum("k,ki->i", shares, centres)
        between = np.einsum("k,ki,kj->ij", shares, centres - mean, centres - mean)
        spread = Normal.of(mean, posterior.covariance + between)
        shares *= 1 + np.square(spread.standardised(centres)).sum(axis=1)
        shares /= shares.sum()
    return spread
