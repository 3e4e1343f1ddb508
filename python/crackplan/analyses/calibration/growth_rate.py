"""Fits the level and the scatter of the growth rate to a curve of β over time.

A lognormal factor on the rate only rescales each crack's life. So the cracks are grown once, and
the factor's median and variance are found by Gauss-Newton steps on that one sample.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackplan.analyses.life_curves import LEAST_SD, CrackCurve, as_new
from crackplan.analyses.understanding import at_centre
from crackplan.model import Study
from crackplan.model.scaling import scaled
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import is_random, median_of

_SAMPLES, _SAMPLING_ERROR = 1024, 0.02  # the error is in β
_GREATEST_SD = 3.0  # of the ln factor
_MOST_STEPS = 12
_NUDGE = 0.02  # in the ln median and in the variance, for derivatives
_SETTLED = 0.003  # change in β that is not worth another step
_CLOSE_ENOUGH = 0.08  # largest misfit in β at which the crack model is not narrowed any further
_DIGITS = 4  # of a fitted value, so that it can be read out and typed in again
_LAW_KEYS = [f"growth.{k}" for k in ("C", "m", "C1", "m1", "C2", "m2", "threshold", "factor")]
_Y, _RAISED_Y = "detail.geometry.model_factor", (1.4, 2.0, 2.8, 4.0)
# What plays no part in the fit, and may name an input that the fit holds fixed.
_IDLE = dict.fromkeys(("findings", "today", "calibrate", "structure"))


@dataclass(frozen=True)
class RateFit:
    """`changes` make the fitted study, in which `key` is lognormal. `gaps` are misfits in β."""

    changes: dict[str, Any]
    key: str
    at_bound: bool
    gaps: Floats

    @property
    def misfit(self) -> float:
        """The largest of the gaps, in either direction."""
        return float(np.abs(self.gaps).max())


def fit_growth_rate(
    study: Study, times: Floats, goal: Floats, max_factor: float, *, last_resort: bool = False
) -> RateFit:
    """Make β at these times follow `goal`. An imprecise study is fitted at its centre.

    Under Paris' law, C itself is fitted. Otherwise, or where C is imprecise or tied to m, the fit
    goes into `growth.factor`. While the fit is poor, the crack model's own scatter is
    narrowed by each of `_narrowings` in turn.
    """
    tied = any("growth.C" in pair.between for pair in study.correlations)
    own = study.growth.law == "paris" and not tied and not _is_imprecise(study, "growth.C")
    key = "growth.C" if own else "growth.factor"
    fits = []
    for held in _narrowings(study, key, last_resort):
        fits.append(fit := _fitted(at_centre(study), key, held, times, goal, max_factor))
        if fit.misfit <= _CLOSE_ENOUGH:
            break
    least = min(fit.misfit for fit in fits)
    return next(fit for fit in fits if fit.misfit <= least + _SAMPLING_ERROR)


def _narrowings(study: Study, key: str, last_resort: bool) -> Iterator[dict[str, Any]]:
    """Changes that leave the crack model less and less scatter of its own, from none at all.

    First the law's constants are fixed at their medians. Near a threshold, or in a steep first
    stage, life may still depend on the load far more than on the S-N curve. A poor class stands
    for a higher local stress, so the last resort raises Y, which takes the crack out of that range.
    """
    yield {}
    inputs = at_centre(study).inputs()
    fixed = [k for k in _LAW_KEYS if k != key and is_random(inputs.get(k))]
    fixed = [k for k in fixed if not _is_imprecise(study, k)]
    held: dict[str, Any] = {k: _rounded(median_of(inputs[k])) for k in fixed}
    if any(tied := [bool(set(pair.between) & set(fixed)) for pair in study.correlations]):
        held["correlations"] = [
            p for p, gone in zip(study.correlations, tied, strict=True) if not gone
        ]
    if held:
        yield held
    if last_resort and not _is_straight(at_centre(study)) and not _is_imprecise(study, _Y):
        for factor in _RAISED_Y:
            yield held | scaled(_Y, study.detail.geometry.model_factor, factor)


def _is_imprecise(study: Study, key: str) -> bool:
    return any(f"{other}.".startswith(f"{key}.") for other in study.imprecise())


def _is_straight(study: Study) -> bool:
    """Whether the growth law is one known straight line on log-log axes."""
    growth = study.growth
    return growth.law == "paris" and not is_random(growth.m) and growth.threshold == 0


def _fitted(
    study: Study, key: str, held: dict[str, Any], times: Floats, goal: Floats, max_factor: float
) -> RateFit:
    level = median_of(study.inputs().get(key, 1.0))
    cracks = CrackCurve(study.resolved().replace(held | {key: level} | _IDLE), _SAMPLES)
    clock, reach = cracks.clock(times), math.log(max_factor)

    def fit_to(aim: Floats) -> RateFit:
        ln_factor, ln_sd, gaps = _least_squares(cracks, clock, aim, reach)
        median, ln_sd = _rounded(level * math.exp(ln_factor)), round(ln_sd, _DIGITS - 1)
        rate = {"distribution": "lognormal", "median": median, "ln_sd": ln_sd}
        at_bound = abs(ln_factor) >= reach
        return RateFit(held | {key: rate}, key, at_bound, gaps)

    fit = fit_to(goal)
    if _is_straight(study) or all(period.stress_factor == 1 for period in study.loading.periods):
        return fit
    # Measure the clock's error on cracks grown under the real load, and aim off by as much.
    real = CrackCurve(as_new(study.replace(fit.changes)), 4 * _SAMPLES, steady_load=False)
    error = real.indices(real.clock(times)) - (goal + fit.gaps)
    return fit_to(goal - error)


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
