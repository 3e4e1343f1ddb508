"""Miner's sum on an S-N curve. Stresses and factors may be arrays, and broadcast together.

The nominal load takes each random load input at its mean, `stress_factor` included.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from crackplan.errors import StudyError
from crackplan.model.loading import GREATEST_STRESS, LEAST_STRESS, Histogram, Loading
from crackplan.model.sn_curve import SNCurve
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import mean_of

if TYPE_CHECKING:
    from crackplan.model.study import Study

DESIGN_MARGIN = 2.0  # SDs of log10 N from the design curve up to the mean one
_LN10 = math.log(10)


def thickness_factor(curve: SNCurve, thickness: ArrayLike | None) -> Floats:
    """The factor on stress for a plate thicker than the reference; 1 if thinner or unknown."""
    ratio = np.asarray(0.0 if thickness is None else thickness, float) / curve.reference_thickness
    return np.asarray(np.maximum(ratio, 1.0) ** curve.thickness_exponent)


def _branches(curve: SNCurve) -> list[tuple[float, float, float, float]]:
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
    from scipy.special import gammainc, gammaincc

    ln_scale = _ln(scale)
    damage = np.zeros_like(ln_scale)
    for m, ln_a, low, high in _branches(curve):
        order = 1 + m / shape
        start, end = (np.exp(np.minimum(shape * (edge - ln_scale), 700)) for edge in (low, high))
        share = np.where(  # take the difference in whichever tail keeps its digits
            start > order,
            gammaincc(order, start) - gammaincc(order, end),
            gammainc(order, end) - gammainc(order, start),
        )
        damage += share * np.exp(np.minimum(m * ln_scale - ln_a + math.lgamma(order), 600))
    return np.where(np.asarray(scale, float) > 0, damage, 0.0)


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
    """The mean damage of a cycle. `stress` is the range, the Weibull scale, or a histogram's
    factor, with every other factor already in it."""
    if loading.weibull is not None:
        return weibull_damage(curve, stress, loading.weibull.shape)
    if loading.histogram is not None:
        return histogram_damage(curve, loading.histogram, stress)
    return constant_damage(curve, stress)


def nominal_load(study: Study) -> tuple[float, float]:
    """The `stress` of `cycle_damage` before the thickness correction, and the cycles a year."""
    loading = study.resolved().loading
    stress = loading.weibull.scale if loading.weibull is not None else loading.stress_range
    assert loading.cycles_per_year is not None
    level = 1.0 if stress is None else mean_of(stress)
    return level * mean_of(loading.stress_factor), mean_of(loading.cycles_per_year)


def damage_rates(
    study: Study, stress: ArrayLike | None = None, cycles_per_year: ArrayLike | None = None
) -> list[tuple[float, float, Floats]]:
    """The start, end and damage a year of each period. The last one has no end.

    `stress` and `cycles_per_year` stand in for those of `nominal_load`.
    """
    study.require_precise("damage")
    if study.sn is None:
        raise StudyError("sn is missing; add an [sn] table with the design curve", study.source)
    curve, loading = study.sn.curve, study.resolved().loading
    nominal_stress, nominal_cycles = nominal_load(study)
    level = np.asarray(nominal_stress if stress is None else stress, float)
    level = level * thickness_factor(curve, study.detail.thickness)
    cycles = np.maximum(nominal_cycles if cycles_per_year is None else cycles_per_year, 0.0)
    periods = [(0.0, 1.0, 1.0)]
    periods += [(p.start, p.stress_factor, p.cycles_factor) for p in loading.periods]
    ends = [start for start, _, _ in periods[1:]] + [math.inf]
    return [
        (start, end, cycles * on_cycles * cycle_damage(curve, loading, level * on_stress))
        for (start, on_stress, on_cycles), end in zip(periods, ends, strict=True)
        if end > start
    ]


def damage(
    study: Study,
    years: ArrayLike | None = None,
    stress: ArrayLike | None = None,
    cycles_per_year: ArrayLike | None = None,
) -> Floats:
    """Miner's sum on the design curve after `years`, by default the service life."""
    time = np.asarray(study.service_life if years is None else years, float)
    rates = damage_rates(study, stress, cycles_per_year)
    return np.asarray(sum(rate * (np.clip(time, start, end) - start) for start, end, rate in rates))


def fatigue_life(study: Study) -> float:
    """The years until Miner's sum reaches 1 under the nominal load; infinite if it never does."""
    left = 1.0
    for start, end, rate in damage_rates(study):
        if rate > 0:
            if left / float(rate) <= end - start:
                return start + left / float(rate)
            left -= float(rate) * (end - start)
    return math.inf


def stress_for_cycles(curve: SNCurve, cycles: float, shape: float | None = None) -> float | None:
    """The range, or with `shape` the Weibull scale, at which `cycles` give a Miner sum of 1.

    None where there is none: past the curve's cut-off, or outside any sensible stress.
    """
    if shape is None and cycles > (curve.cutoff_cycles or math.inf) * (1 + 1e-12):
        return None
    low, high = math.log(LEAST_STRESS), math.log(GREATEST_STRESS)
    for _ in range(8):  # each round narrows the bracket 64-fold
        grid = np.linspace(low, high, 65)
        stress = np.exp(grid)
        each = weibull_damage(curve, stress, shape) if shape else constant_damage(curve, stress)
        first = int(np.argmax(each >= 1 / cycles))
        if first == 0:
            return None
        low, high = grid[first - 1], grid[first]
    return math.exp(high)
