"""Root finding for one smooth equation, without SciPy's import time."""

from __future__ import annotations

import math
from collections.abc import Callable

_MOST_STEPS = 200  # bisection alone needs about 60


def root_between(
    function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-14
) -> float | None:
    """Where `function` crosses zero, to an absolute `tolerance`; None if its ends have one sign.

    This is Chandrupatla's method: inverse quadratic interpolation where that is safe, and
    bisection elsewhere.
    """
    a, b = low, high  # a is the newest point, and b lies across the root from it
    fa, fb = function(a), function(b)
    if fa == 0 or fb == 0:
        return a if fa == 0 else b
    if (fa < 0) == (fb < 0):
        return None
    share = fa / (fa - fb) if math.isfinite(fa - fb) else 0.5
    for _ in range(_MOST_STEPS):
        least = (tolerance + 4 * math.ulp(a)) / abs(b - a)
        if least > 0.5 or fa == 0:
            break
        x = a + min(max(share, least), 1 - least) * (b - a)
        fx = function(x)
        if (fx < 0) == (fa < 0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = x, fx
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        share = 0.5
        if phi * phi < xi and (1 - phi) * (1 - phi) < 1 - xi:
            share = fa / (fb - fa) * fc / (fb - fc)
            share += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    return a if abs(fa) <= abs(fb) else b
