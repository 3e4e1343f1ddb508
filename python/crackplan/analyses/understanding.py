"""The few figures that show what a study was taken to say."""

from __future__ import annotations

import math

import numpy as np

from crackplan.analyses.life_curves import ONE_THREAD, as_new
from crackplan.analyses.result import Understanding
from crackplan.analyses.sn_limit_state import LOAD_KEYS
from crackplan.engine.cracks import cracks_at
from crackplan.engine.lowering import lower
from crackplan.model import Study, sn
from crackplan.model.imprecise import central
from crackplan.model.uncertain import median_of
from crackplan.validation.base import cached

SLOPE = 3  # of the S-N line on which ranges are equivalent


def at_centre(study: Study) -> Study:
    """The study with each imprecise number at the middle of its most plausible range."""
    return _centred(study) if study.imprecise() else study


@cached
def _centred(study: Study) -> Study:
    return study.replace({key: central(number) for key, number in study.imprecise().items()})


def understanding(study: Study) -> Understanding:
    """The load and the median life of a precise study."""
    stress, cycles = equivalent_load(study)
    return Understanding(
        cycles_per_year=cycles, equivalent_stress_range=stress, median_life=_median_life(study)
    )


@cached
def equivalent_load(study: Study) -> tuple[float, float]:
    """The equivalent stress range (MPa) and the cycles a year, on entering service."""
    loading = study.resolved().loading
    stress, cycles = sn.nominal_load(study)
    if loading.weibull is not None:
        stress *= math.gamma(1 + SLOPE / loading.weibull.shape) ** (1 / SLOPE)
    elif (histogram := loading.histogram) is not None:
        cubes = np.array(histogram.stress_range) ** SLOPE
        stress *= float(cubes @ histogram.cycles / math.fsum(histogram.cycles)) ** (1 / SLOPE)
    if loading.periods and (first := loading.periods[0]).start == 0:
        return stress * first.stress_factor, cycles * first.cycles_factor
    return stress, cycles


def sn_median_life(study: Study) -> float:
    """The years that a precise study lasts on its mean S-N curve, with each input at its median."""
    assert study.sn is not None
    medians = {key: median_of(value) for key, value in study.inputs().items() if key in LOAD_KEYS}
    # Failure at a Miner sum of so much on the design curve is failure at 1 under fewer cycles.
    total = median_of(study.sn.miner_sum) * 10 ** (sn.DESIGN_MARGIN * study.sn.log10_sd)
    cycles = medians.pop("loading.cycles_per_year") / total
    return sn.fatigue_life(study, math.prod(medians.values()), cycles)


def _median_life(study: Study) -> float | None:
    # Findings change only the weight of a crack, unless one of them replaced it.
    repaired = any(finding.repaired for finding in study.findings)
    lowered = lower(as_new(study) if repaired else study)
    medians = np.zeros((1, lowered.dimensions))
    life = cracks_at(lowered, medians, ONE_THREAD, misses=False).failure_time[0]
    return float(life) if math.isfinite(life) else None
