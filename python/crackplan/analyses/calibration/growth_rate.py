"""Fits the level and the scatter of the growth rate to a curve of β over time.

A lognormal factor on the rate only rescales each crack's life. So the cracks are grown once, and
the factor's median and variance are found by Gauss-Newton steps on that one sample.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackplan.analyses.life_curves import LEAST_SD, CrackCurve, as_new
from crackplan.analyses.understanding import at_centre
from crackplan.model import Study
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import is_random, median_of

_SAMPLES = 1024  # good to about 0.02 in β
_GREATEST_SD = 3.0  # of the ln factor
_MOST_STEPS = 12
_NUDGE = 0.02  # in the ln median and in the variance, for derivatives
_SETTLED = 0.003  # change in β that is not worth another step
_CLOSE_ENOUGH = 0.08  # largest misfit in β at which the law keeps its own scatter
_DIGITS = 4  # of a fitted value, so that it can be read out and typed in again
_LAW_KEYS = tuple(f"growth.{key}" for key in ("C", "m", "C1", "m1", "C2", "m2", "threshold"))


@dataclass(frozen=True)
class RateFit:
    """`changes` make the fitted study, in which `key` is lognormal. `gaps` are misfits in β."""

    changes: dict[str, Any]
    key: str
    factor: float
    ln_sd: float
    at_bound: bool
    gaps: Floats


def fit_growth_rate(study: Study, times: Floats, goal: Floats, max_factor: float) -> RateFit:
    """Make β at these times follow `goal`. An imprecise study is fitted at its centre.

    Under Paris' law, C itself is fitted. Otherwise, or where C is imprecise or tied to m, the fit
    goes into `growth.factor`. That can only add scatter: where the law's own is already too wide,
    its constants are fixed at their medians, and the factor carries all of it.
    """
    vague = {
        key for key in _LAW_KEYS if any(f"{k}.".startswith(f"{key}.") for k in study.imprecise())
    }
    tied = {key for pair in study.correlations for key in pair.between}
    own = study.growth.law == "paris" and "growth.C" not in vague | tied
    key = "growth.C" if own else "growth.factor"
    centre = at_centre(study)
    fit = _fitted(centre, key, [], times, goal, max_factor)
    inputs = centre.inputs()
    rest = [k for k in (*_LAW_KEYS, "growth.factor") if k != key and k not in vague]
    rest = [k for k in rest if is_random(inputs.get(k))]
    if rest and fit.ln_sd <= LEAST_SD and np.abs(fit.gaps).max() > _CLOSE_ENOUGH:
        narrower = _fitted(centre, key, rest, times, goal, max_factor)
        return min(fit, narrower, key=lambda one: float(np.abs(one.gaps).max()))
    return fit


def _fitted(
    study: Study, key: str, fixed: list[str], times: Floats, goal: Floats, max_factor: float
) -> RateFit:
    inputs = study.inputs()
    level = median_of(inputs.get(key, 1.0))
    held: dict[str, Any] = {k: _rounded(median_of(inputs[k])) for k in fixed}
    if fixed and study.correlations:
        held["correlations"] = [p for p in study.correlations if not set(p.between) & set(fixed)]
    cracks = CrackCurve(study.resolved().replace(held | {key: level} | _IDLE), _SAMPLES)
    clock, reach = cracks.clock(times), math.log(max_factor)

    def fit_to(aim: Floats) -> RateFit:
        ln_factor, ln_sd, gaps = _least_squares(cracks, clock, aim, reach)
        median, ln_sd = _rounded(level * math.exp(ln_factor)), round(ln_sd, _DIGITS - 1)
        rate = {"distribution": "lognormal", "median": median, "ln_sd": ln_sd}
        at_bound = abs(ln_factor) >= reach
        return RateFit(held | {key: rate}, key, math.exp(ln_factor), ln_sd, at_bound, gaps)

    fit = fit_to(goal)
    if _clock_is_exact(study):
        return fit
    # Measure the clock's error on cracks grown under the real load, and aim off by as much.
    real = CrackCurve(as_new(study.replace(fit.changes)), 4 * _SAMPLES, steady_load=False)
    error = real.indices(real.clock(times)) - (goal + fit.gaps)
    return fit_to(goal - error)


# What plays no part in the fit, and may name an input that the fit holds fixed.
_IDLE = dict.fromkeys(("findings", "today", "calibrate", "structure"))


def _clock_is_exact(study: Study) -> bool:
    growth = study.growth
    plain = growth.law == "paris" and not is_random(growth.m) and growth.threshold == 0
    return plain or all(period.stress_factor == 1 for period in study.loading.periods)


def _least_squares(
    cracks: CrackCurve, clock: Floats, goal: Floats, reach: float
) -> tuple[float, float, Floats]:
    """The factor's ln median, within ±`reach`, and its ln SD; then the misfits that remain."""

    def gaps_at(x: Floats) -> Floats:
        return cracks.indices(clock, x[0], math.sqrt(x[1])) - goal

    low, high = np.array([-reach, LEAST_SD**2]), np.array([reach, _GREATEST_SD**2])
    x = np.clip(_lognormal_guess(cracks, clock, goal), low, high)
    gaps = gaps_at(x)
    for _ in range(_MOST_STEPS):
        slopes = np.stack([gaps_at(x + nudge) - gaps for nudge in _NUDGE * np.eye(2)], 1) / _NUDGE
        step = np.linalg.lstsq(slopes, -gaps, rcond=1e-3)[0]
        if (stopped := (x + step < low) | (x + step > high)).any():
            step = np.clip(x + step, low, high) - x
            rest = -gaps - slopes[:, stopped] @ step[stopped]
            step[~stopped] = np.linalg.lstsq(slopes[:, ~stopped], rest, rcond=None)[0]
        if np.abs(slopes @ step).max() < _SETTLED:
            break
        for share in (1.0, 0.3, 0.1):
            trial = np.clip(x + share * step, low, high)
            if (new := gaps_at(trial)) @ new < gaps @ gaps:
                x, gaps = trial, new
                break
        else:
            break
    return float(x[0]), math.sqrt(x[1]), gaps


def _lognormal_guess(cracks: CrackCurve, clock: Floats, goal: Floats) -> tuple[float, float]:
    """The ln median and the variance that would be exact if both lives were lognormal."""
    index = min(max(float(goal[-1]), -1.0), 5.0)
    own_sd = min(cracks.ln_life_at(index) - cracks.ln_life_at(index + 1), _GREATEST_SD)
    fall = float(goal[0] - goal[-1])
    sd = max(float(clock[-1] - clock[0]) / fall, own_sd) if fall > 0 else own_sd
    median = cracks.ln_life_at(index) + index * own_sd
    return median - float(clock[-1] + goal[-1] * sd), sd**2 - own_sd**2


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
