"""The standard normal distribution, without SciPy's import time for a few values."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
_FEW = 512


def cdf(z: float) -> float:
    """Φ(z), precise in the lower tail."""
    return 0.5 * math.erfc(-z / math.sqrt(2))


def cdfs(z: ArrayLike) -> Floats:
    """Φ of each value."""
    values = np.asarray(z, dtype=float)
    if values.size <= _FEW:
        return np.array([cdf(value) for value in values.ravel().tolist()]).reshape(values.shape)
    from scipy.special import ndtr

    return np.asarray(ndtr(values))


def minus_log_cdfs(z: Floats) -> Floats:
    """-ln Φ(z), precise in both tails."""
    tail = np.maximum(cdfs(-np.abs(z)), np.finfo(float).tiny)
    return np.where(z < 0, -np.log(tail), -np.log1p(-tail))


def quadrature(points: int) -> tuple[Floats, Floats]:
    """Evenly spaced z from -8 to 8, and weights that average a function of them."""
    z = np.linspace(-8.0, 8.0, points)
    density = np.exp(-0.5 * z * z)
    return z, density / density.sum()
