"""β over time for a new, uninspected detail, by its S-N curve and by its crack model.

These curves take about a millisecond and are good to about 0.03 in β, which suits doubts and
calibration. Reported figures come from `damage` and `evaluate` instead.

Both models fail once a damage exceeds a lognormal resistance: the endurance on the S-N curve, and
the inverse of a factor on the growth rate. That resistance is integrated exactly (conditional
Monte Carlo). The other inputs are importance-sampled on fixed Sobol' points, so a curve depends
on its study alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from crackplan.analyses.sn_limit_state import SnLimitState
from crackplan.engine.cracks import cracks_at
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from crackplan.model import Study, sn, standard_normal
from crackplan.model.growth import STAGES
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import median_of

LEAST_SD = 0.05  # of a ln resistance; with less, a few hundred samples give a ragged curve
LARGEST_INDEX = 37.0  # of a probability that floating point can hold
ONE_THREAD = Settings.checked(threads=1)  # the samples are too few to be worth sharing out

_PILOT_POINTS, _PILOT_SD = 64, 2.5
# Along the way to failure the samples cover β from -3 to 8. Across it they are a little wider than
# the inputs, because that way turns as β grows.
_ALONG_MEAN, _ALONG_SD, _ACROSS_SD = 2.0, 2.2, 1.2
_USUAL_EXPONENT = 3.0  # of a growth law that has no single one


class SnCurve:
    """The S-N reliability of a precise study with an `[sn]` table."""

    def __init__(self, study: Study, count: int) -> None:
        assert study.sn is not None
        self._state = SnLimitState(study, with_endurance=False)
        self._sd = study.sn.log10_sd * math.log(10)
        self._points, self._weights = _tail_sample(self._state.likely_direction(), count)

    def indices(self, times: Floats) -> Floats:
        """β of having failed by each time."""
        excess = self._state.excess(times[:, None], self._points) - sn.DESIGN_MARGIN * self._sd
        return _indices(excess, self._weights, self._sd)


class CrackCurve:
    """The reliability of a precise study's crack model, under any lognormal factor on its rate.

    The cracks are grown once, under the load on entering service. Load periods and growing traffic
    then only change the clock, which is exact for Paris' law without a threshold. Without
    `steady_load` they are grown under the real load instead, and the clock is time itself.
    """

    def __init__(self, study: Study, count: int, *, steady_load: bool = True) -> None:
        loading = study.loading
        lowered = lower(as_new(study, steady_load=steady_load))
        self._study = study if steady_load and (loading.periods or loading.cycles_growth) else None

        def ln_lives(points: Floats) -> Floats:
            lives = cracks_at(lowered, points, ONE_THREAD, misses=False).failure_time
            return np.log(np.clip(lives, 1e-100, 1e100))

        direction = _way_to_failure(ln_lives, lowered.dimensions)
        points, weights = _tail_sample(direction, count)
        lives = ln_lives(points)
        order = np.argsort(-lives)  # a table is searched far sooner in order
        self._ln_lives, self._weights = lives[order], weights[order]

    def clock(self, times: Floats) -> Floats:
        """ln of the years under the steady load that grow a crack as far as these times do."""
        if self._study is None:
            return np.log(times)
        growth, loading = self._study.growth, self._study.loading
        exponents = [median_of(getattr(growth, m)) for _, m in STAGES[growth.law]]
        exponent = float(np.mean(exponents or [_USUAL_EXPONENT]))
        years = sum(
            on_cycles * on_stress**exponent * loading.load_years(start, times.clip(start, end))
            for start, end, on_stress, on_cycles in loading.spans()
        )
        return np.asarray(np.log(np.maximum(years, 1e-200)))

    def indices(self, clock: Floats, ln_median: float = 0.0, ln_sd: float = 0.0) -> Floats:
        """β of having failed by each reading of the `clock`, with this factor on the rate."""
        return _indices(clock[:, None] + ln_median - self._ln_lives, self._weights, ln_sd)

    def ln_life_at(self, index: float) -> float:
        """The reading of the clock at which β falls to `index`, with no factor on the rate."""
        failed = np.cumsum(self._weights[::-1])
        return float(np.interp(standard_normal.cdf(-index), failed, self._ln_lives[::-1]))


def as_new(study: Study, *, steady_load: bool = False) -> Study:
    """The same detail on the day that it entered service, and perhaps with an unchanging load."""
    keys = ["findings"] if study.findings else []
    keys += ["today"] if study.today is not None else []
    if steady_load and (study.loading.periods or study.loading.cycles_growth):
        # Resolved first, so that a stated life keeps the stress that it had.
        study, keys = study.resolved(), [*keys, "loading.periods", "loading.cycles_growth"]
    return study.replace(dict.fromkeys(keys)) if keys else study


def _way_to_failure(ln_lives: Callable[[Floats], Floats], dimensions: int) -> Floats:
    """The unit vector along which life falls, by regressing the ranks of a pilot's worse half."""
    if dimensions == 0:
        return np.zeros(0)
    points = _PILOT_SD * _normal_points(_PILOT_POINTS, dimensions)
    lives = ln_lives(points)
    ranks = np.minimum(np.searchsorted(np.sort(lives), lives), _PILOT_POINTS // 2)
    slopes: Floats = _pilot_regression(dimensions) @ (ranks.mean() - ranks)
    length = math.sqrt(slopes @ slopes)
    return slopes / length if length else np.eye(dimensions)[0]


def _tail_sample(direction: Floats, count: int) -> tuple[Floats, Floats]:
    """Points that reach far along `direction`, and weights that sum to 1."""
    dimensions = len(direction)
    if dimensions == 0:
        return np.zeros((1, 0)), np.ones(1)
    points, weights = _along_first_axis(count, dimensions)
    mirror = direction - np.eye(dimensions)[0]  # Householder's reflection of that axis
    if (square := mirror @ mirror) > 1e-12:
        points = points - np.outer(points @ mirror, 2 * mirror / square)
    return points, weights


@lru_cache(maxsize=32)
def _normal_points(count: int, dimensions: int) -> Floats:
    seed = ONE_THREAD.engine_seed("life curves")
    return ONE_THREAD.runner().normal_points(count, dimensions, seed)


@lru_cache(maxsize=32)
def _pilot_regression(dimensions: int) -> Floats:
    return np.asarray(np.linalg.pinv(_normal_points(_PILOT_POINTS, dimensions)), float)


@lru_cache(maxsize=32)
def _along_first_axis(count: int, dimensions: int) -> tuple[Floats, Floats]:
    normal = _normal_points(count, dimensions)
    points = _ACROSS_SD * normal
    points[:, 0] = _ALONG_MEAN + _ALONG_SD * normal[:, 0]
    weights = np.exp(0.5 * (np.square(normal) - np.square(points)).sum(axis=1))
    return points, weights / weights.sum()


@cache
def _normal_table() -> tuple[Floats, Floats]:
    """Scores and ln Φ of them: far quicker to load than SciPy, and good to 0.1%."""
    scores = np.linspace(-LARGEST_INDEX, 6.0, 431)
    return scores, np.log(standard_normal.cdfs(scores))


def _indices(excess: Floats, weights: Floats, sd: float) -> Floats:
    """β by time, from ln damage less the mean ln resistance, by time and sample."""
    scores, ln_cdf = _normal_table()
    failed = np.exp(np.interp(excess / max(sd, LEAST_SD), scores, ln_cdf)) @ weights
    return np.asarray(-np.interp(np.log(failed), ln_cdf, scores))
