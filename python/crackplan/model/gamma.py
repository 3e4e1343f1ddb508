"""The incomplete gamma function, without SciPy's import time for a few values."""

from __future__ import annotations

import itertools
import math

import numpy as np

from crackplan.model.standard_normal import Floats

_FEW = 256  # a value takes about 5 µs here, and SciPy takes 0.2 s to import
_ROUNDING = 1e-15


def share_between(order: float, start: Floats, end: Floats) -> Floats:
    """The probability that a gamma variable of this shape lies from `start` to `end`.

    The difference is taken in whichever tail keeps its digits.
    """
    if start.size <= _FEW:
        pairs = zip(start.ravel().tolist(), end.ravel().tolist(), strict=True)
        return np.array([one_share(order, *pair) for pair in pairs]).reshape(start.shape)
    from scipy.special import gammainc, gammaincc

    return np.where(
        start > order,
        gammaincc(order, start) - gammaincc(order, end),
        gammainc(order, end) - gammainc(order, start),
    )


def one_share(order: float, start: float, end: float) -> float:
    """As `share_between`, for single values."""
    (below, above), (up_to, beyond) = _tails(order, start), _tails(order, end)
    return above - beyond if start > order else up_to - below


def _tails(a: float, x: float) -> tuple[float, float]:
    """P(a, x) and Q(a, x): by the power series below a + 1, else by the continued fraction."""
    if not x > 0:
        return 0.0, 1.0
    front = math.exp(a * math.log(x) - x - math.lgamma(a))
    if front == 0:
        return (0.0, 1.0) if x < a else (1.0, 0.0)
    if x < a + 1:
        total = term = 1 / a
        while term > _ROUNDING * total:
            a += 1
            term *= x / a
            total += term
        return front * total, 1 - front * total
    # Legendre's fraction, evaluated forwards by Lentz's ratios.
    base = x + 1 - a
    fraction, upper, lower = 1 / base, math.inf, 1 / base
    for k in itertools.count(1):
        base += 2
        lower = 1 / (base + k * (a - k) * lower)
        upper = base + k * (a - k) / upper
        fraction *= upper * lower
        if abs(upper * lower - 1) <= _ROUNDING:
            break
    return 1 - front * fraction, front * fraction
