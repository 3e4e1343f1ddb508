"""Miner's sum of a study over time. Stresses and times may be arrays, and broadcast together.

The nominal load takes each random load input at its mean, `stress_factor` included.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from crackplan.errors import StudyError
from crackplan.model.miner import DESIGN_MARGIN as DESIGN_MARGIN
from crackplan.model.miner import constant_damage as constant_damage
from crackplan.model.miner import cycle_damage as cycle_damage
from crackplan.model.miner import histogram_damage as histogram_damage
from crackplan.model.miner import stress_for_cycles as stress_for_cycles
from crackplan.model.miner import thickness_factor as thickness_factor
from crackplan.model.miner import weibull_damage as weibull_damage
from crackplan.model.standard_normal import Floats
from crackplan.model.study import Study
from crackplan.model.uncertain import mean_of


def nominal_load(study: Study) -> tuple[float, float]:
    """The `stress` of `cycle_damage` before the thickness correction, and the cycles a year.

    The cycles are those on entering service, before any growth.
    """
    loading = study.resolved().loading
    stress = loading.weibull.scale if loading.weibull is not None else loading.stress_range
    assert loading.cycles_per_year is not None
    level = 1.0 if stress is None else mean_of(stress)
    return level * mean_of(loading.stress_factor), mean_of(loading.cycles_per_year)


def damage_rates(
    study: Study, stress: ArrayLike | None = None, cycles_per_year: ArrayLike | None = None
) -> list[tuple[float, float, Floats]]:
    """The start and end of each period, and its damage for each of `loading.load_years`.

    The last period has no end. `stress` and `cycles_per_year` stand in for `nominal_load`'s.
    """
    study.require_precise("damage")
    if study.sn is None:
        raise StudyError("sn is missing; add an [sn] table with the design curve", study.source)
    curve, loading = study.sn.curve, study.resolved().loading
    nominal_stress, nominal_cycles = nominal_load(study)
    level = np.asarray(nominal_stress if stress is None else stress, float)
    level = level * thickness_factor(curve, study.detail.thickness)
    cycles = np.maximum(nominal_cycles if cycles_per_year is None else cycles_per_year, 0.0)
    spans = loading.spans()
    factors = list(dict.fromkeys(span.stress_factor for span in spans))
    damages = cycle_damage(curve, loading, np.multiply.outer(factors, level))
    by_factor = dict(zip(factors, damages, strict=True))
    return [
        (span.start, span.end, cycles * span.cycles_factor * by_factor[span.stress_factor])
        for span in spans
    ]


def damage(
    study: Study,
    years: ArrayLike | None = None,
    stress: ArrayLike | None = None,
    cycles_per_year: ArrayLike | None = None,
) -> Floats:
    """Miner's sum on the design curve after `years`, by default the service life."""
    time = np.asarray(study.service_life if years is None else years, float)
    return np.asarray(
        sum(
            rate * study.loading.load_years(start, np.clip(time, start, end))
            for start, end, rate in damage_rates(study, stress, cycles_per_year)
        )
    )


def fatigue_life(
    study: Study, stress: float | None = None, cycles_per_year: float | None = None
) -> float:
    """The years until Miner's sum reaches 1; infinite if it never does.

    `stress` and `cycles_per_year` stand in for those of `nominal_load`.
    """
    left, loading = 1.0, study.loading
    for start, end, rate in damage_rates(study, stress, cycles_per_year):
        if rate > 0:
            life = loading.time_after(start, left / float(rate))
            if life <= end:
                return life
            left -= float(rate * loading.load_years(start, end))
    return math.inf
