"""The damage of one cycle on an S-N curve. Stresses and factors may be arrays, and broadcast."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from crackplan.model import gamma
from crackplan.model.loading import GREATEST_STRESS, LEAST_STRESS, Histogram, Loading
from crackplan.model.roots import root_between
from crackplan.model.sn_curve import SNCurve
from crackplan.model.standard_normal import Floats

DESIGN_MARGIN = 2.0  # SDs of log10 N from the design curve up to the mean one
_LN10 = math.log(10)
_Branch = tuple[float, float, float, float]


def thickness_factor(curve: SNCurve, thickness: ArrayLike | None) -> Floats:
    """The factor on stress for a plate thicker than the reference; 1 if thinner or unknown."""
    ratio = np.asarray(0.0 if thickness is None else thickness, float) / curve.reference_thickness
    return np.asarray(np.maximum(ratio, 1.0) ** curve.thickness_exponent)


def _branches(curve: SNCurve) -> list[_Branch]:
    """Each slope's m and ln a, and the ln of the least and greatest stress at which it holds."""
    lines = [(curve.m1, curve.log10_a1 * _LN10, -math.inf, math.inf)]
    if second := curve.second_slope():
        m2, ln_a2, knee = second[0], second[1] * _LN10, second[2] * _LN10
        lines = [(*lines[0][:2], knee, math.inf), (m2, ln_a2, -math.inf, knee)]
    if curve.cutoff_cycles is not None:
        ln_cutoff = math.log(curve.cutoff_cycles)
        lines = [(m, a, max(low, (a - ln_cutoff) / m), high) for m, a, low, high in lines]
    return [line for line in lines if line[2] < line[3]]


def _ln(stress: ArrayLike) -> Floats:
    return np.asarray(np.log(np.maximum(np.asarray(stress, float), 1e-300)))


def constant_damage(curve: SNCurve, stress_range: ArrayLike) -> Floats:
    """The damage of one cycle, 1/N. A range of zero or less does none."""
    ln_stress = _ln(stress_range)
    damage = np.zeros_like(ln_stress)
    for m, ln_a, low, high in _branches(curve):
        on_it = (low <= ln_stress) & (ln_stress < high)
        damage += np.where(on_it, np.exp(np.minimum(m * ln_stress - ln_a, 600)), 0.0)
    return np.where(np.asarray(stress_range, float) > 0, damage, 0.0)


def weibull_damage(curve: SNCurve, scale: ArrayLike, shape: float) -> Floats:
    """The mean damage of a cycle whose range is Weibull, by incomplete gamma functions."""
    ln_scale = _ln(scale)
    damage = np.zeros_like(ln_scale)
    for m, ln_a, low, high in _branches(curve):
        order = 1 + m / shape
        start, end = (np.exp(np.minimum(shape * (edge - ln_scale), 700)) for edge in (low, high))
        share = gamma.share_between(order, start, end)
        damage += share * np.exp(np.minimum(m * ln_scale - ln_a + math.lgamma(order), 600))
    return np.where(np.asarray(scale, float) > 0, damage, 0.0)


def _ln_weibull(branches: list[_Branch], ln_scale: float, shape: float) -> float:
    """The ln of `weibull_damage` for one scale, without NumPy: each row of a register asks."""
    damage = 0.0
    for m, ln_a, low, high in branches:
        order = 1 + m / shape
        start, end = (math.exp(min(shape * (edge - ln_scale), 700)) for edge in (low, high))
        whole = math.exp(min(m * ln_scale - ln_a + math.lgamma(order), 600))
        damage += gamma.one_share(order, start, end) * whole
    return math.log(max(damage, 1e-300))


def histogram_damage(curve: SNCurve, histogram: Histogram, factor: ArrayLike = 1.0) -> Floats:
    """The mean damage of a cycle of the histogram, with its ranges times `factor`."""
    ln_factor = _ln(factor)
    order = np.argsort(histogram.stress_range)
    stresses, cycles = np.array(histogram.stress_range)[order], np.array(histogram.cycles)[order]
    damage = np.zeros_like(ln_factor)
    for m, ln_a, low, high in _branches(curve):
        # Sums from each bin upwards, so that a factor costs one search however many bins there are.
        above = np.append(np.cumsum((cycles * stresses**m)[::-1])[::-1], 0.0)
        first, last = (np.searchsorted(_ln(stresses), edge - ln_factor) for edge in (low, high))
        moment = (above[first] - above[last]) / cycles.sum()
        ln_damage = np.minimum(m * ln_factor + _ln(moment) - ln_a, 600)
        damage += np.where(moment > 0, np.exp(ln_damage), 0.0)
    return np.where(np.asarray(factor, float) > 0, damage, 0.0)


def cycle_damage(curve: SNCurve, loading: Loading, stress: ArrayLike) -> Floats:
    """The mean damage of a cycle.

    `stress` is the range, the Weibull scale or a histogram's factor, with every factor in it.
    """
    if loading.weibull is not None:
        return weibull_damage(curve, stress, loading.weibull.shape)
    if loading.histogram is not None:
        return histogram_damage(curve, loading.histogram, stress)
    return constant_damage(curve, stress)


@lru_cache(maxsize=256)  # every change to a study asks again
def stress_for_cycles(curve: SNCurve, cycles: float, shape: float | None = None) -> float | None:
    """The range, or with `shape` the Weibull scale, in MPa, at which `cycles` give a sum of 1.

    None where there is none: past the curve's cut-off, or outside any sensible stress.
    """
    least, greatest, ln_cycles = math.log(LEAST_STRESS), math.log(GREATEST_STRESS), math.log(cycles)
    if shape is not None:
        branches = _branches(curve)
        root = root_between(lambda x: _ln_weibull(branches, x, shape) + ln_cycles, least, greatest)
        return None if root is None else math.exp(root)
    if cycles > (curve.cutoff_cycles or math.inf) * (1 + 1e-12):
        return None
    crossings = (
        ln_stress
        for m, ln_a, low, high in _branches(curve)
        # At a knee or cut-off the stress must stay on the damaging side after rounding.
        if (ln_stress := max((ln_a - ln_cycles) / m, low + 1e-14)) < high
    )
    root = min(crossings, default=math.inf)
    return math.exp(root) if least <= root <= greatest else None
