"""Zou et al. 2020's plate by quadrature and a renewal sum. It shares no code with crackplan."""

import math

import numpy as np
from scipy.special import ndtr

LIFE, FAILURE_COST = 30, 407_000
_POWER = 1 - 3 * (0.5 - 0.2348)  # depth to this power rises linearly with age
_INITIAL = 0.04 * np.geomspace(1e-9, 30, 100)
_WEIGHTS = _INITIAL / 0.04 * np.exp(-_INITIAL / 0.04) * math.log(_INITIAL[1] / _INITIAL[0])
_SCORES, _SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_NODES = 240  # of the growth rate, within each range of it
RELATIVE_ERROR = 2e-4  # twice what doubling the nodes changes in a failure probability


def thickness(factor):
    return 25 * (factor / 3) ** 0.2


def plan(factor, interval, *, size=0.89, log10_sd=0.11, persistent=True):
    """The failure probability, and the expected numbers of inspections and of repairs."""
    depth = thickness(factor)
    intensity = 0.7672 * 25**0.2348 * math.sqrt(math.pi) * 19.39 * 25 / depth
    nominal = _POWER * 5e6 * intensity**3 * 10 ** (-12.74 + log10_sd * _SCORES)
    start = _INITIAL[:, None] ** _POWER

    roots = np.linspace(0, 2 * np.cbrt(nominal.max()), 20_001)  # of the rate
    below = ndtr((roots[:, None] / np.cbrt(nominal) - 1) / 0.15) @ _SCORE_WEIGHTS

    def slower_than(rate):
        return np.interp(np.cbrt(rate), roots, below / _SCORE_WEIGHTS.sum())

    def missed(looks, survives, fails=math.inf):
        """The chance that a new crack is missed so many times, and fails between two ages."""
        shares = np.linspace(1 / fails, 1 / survives, _NODES * (1 if fails < math.inf else 2) + 1)
        edges = (depth**_POWER - start) * shares
        rates = (edges[:, 1:] + edges[:, :-1]) / 2
        mass = np.diff(slower_than(edges), axis=1)
        mass[:, 0] += slower_than(edges[:, 0]) * (fails == math.inf)  # a load of zero or less
        seen = [looks] if persistent else range(1, looks + 1)
        sizes = sum((start + rates * interval * k) ** (1 / _POWER) for k in seen if k)
        return float(_WEIGHTS @ (mass * np.exp(-sizes / size)).sum(axis=1))

    def failing(looks, until):
        if looks:
            return missed(looks, looks * interval, until)
        return float(_WEIGHTS @ (1 - slower_than((depth**_POWER - start[:, 0]) / until)))

    steps = math.ceil(LIFE / interval) - 1
    reached = np.array([missed(k, (k + 1) * interval) for k in range(steps)])
    found = reached - [missed(k + 1, (k + 1) * interval) for k in range(steps)]
    births = [1.0]
    for step in range(steps):
        births.append(found[: step + 1] @ births[::-1])
    whole = np.cumsum([0, *(failing(k, (k + 1) * interval) for k in range(steps))])
    failure = sum(
        born * (whole[steps - k] + failing(steps - k, LIFE - k * interval))
        for k, born in enumerate(births)
    )
    inspections = sum(born * reached[: steps - k].sum() for k, born in enumerate(births))
    return failure, inspections, sum(births[1:])
