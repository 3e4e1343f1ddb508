"""Slips in the S-N curve, and a crack model that contradicts it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from crackplan.analyses.doubts.suspicion import Suspicion, Suspicions
from crackplan.analyses.life_curves import CrackCurve, SnCurve
from crackplan.model import Study, Target
from crackplan.model.resolution import life_key, stated_life
from crackplan.model.standard_normal import Floats, cdf, cdfs
from crackplan.model.uncertain import median_of

_STRONGEST = 250.0  # MPa at two million cycles; the best class of any standard has 160
_SCATTERS = (0.05, 0.4)  # of log10 N; tests on welds give 0.15 to 0.3, and 0.2 is 0.46 in ln N
_GREATEST_MINER_SUM = 2.5  # at its median; tests give about 1
_FAR_SAFER = 10.0  # in the odds of failure
_NOTABLE_GROWTH = 2.0  # the damage in service at constant traffic, over that with growth
_AGREEMENT = 0.3  # in β
_SAMPLES = 128  # good to about a quarter of a probability, which is little beside `_FAR_SAFER`
_YEARS_TRIED = 4  # an uninspected detail's annual probability has one smooth peak at the most


def constants(study: Study) -> Suspicions:
    """A curve that is too strong, in its constants, its scatter or its sum at failure."""
    if study.sn is None:
        return
    curve, scatter = study.sn.curve, study.sn.log10_sd
    if (strength := 10 ** ((curve.log10_a1 - math.log10(2e6)) / curve.m1)) > _STRONGEST:
        yield Suspicion(
            "strong-sn-curve",
            "sn.curve",
            f"allows {strength:,.0f} MPa for two million cycles, but no class of steel allows over "
            "160. log10_a1 is a base-10 logarithm, for stress in MPa, and belongs to the slope m1.",
        )
    if (total := median_of(study.sn.miner_sum)) > _GREATEST_MINER_SUM:
        text = (
            f"is {total:.3g}, but welds fail at about 1. It is not a design factor or a percentage."
        )
        yield Suspicion("strong-sn-curve", "sn.miner_sum", text)
    if scatter and not _SCATTERS[0] <= scatter <= _SCATTERS[1]:
        yield Suspicion(
            "wide-scatter" if scatter > _SCATTERS[1] else "narrow-scatter",
            "sn.log10_sd",
            f"is {scatter:g}, but tests on welds give 0.15 to 0.3. It is the SD of log10 N, not of "
            "ln N, and the mean curve lies two of them above the design curve.",
        )


class _Risk(NamedTuple):
    """The probability of failing from today on, uninspected: in all, and in the worst year."""

    lifetime: float
    annual: float

    def misses(self, target: Target) -> bool:
        index = target.reliability_index
        return self.annual > (target.annual_probability or 1.0) or (
            index is not None and self.lifetime > cdf(-index)
        )


def safer_crack_model(study: Study) -> Suspicions:
    """The S-N curve would miss the target, and the uninspected crack model is far safer."""
    if study.sn is None or study.target is None:
        return
    times, span = _years_to_try(study)
    by_curve = _risk(SnCurve(study, _SAMPLES).indices(times), span)
    if not by_curve.misses(study.target):
        return
    cracks = CrackCurve(study, _SAMPLES)
    by_cracks = _risk(cracks.indices(cracks.clock(times)), span)
    if _odds(by_curve.lifetime) > _FAR_SAFER * _odds(by_cracks.lifetime):
        safer = "under 1e-12" if by_cracks.lifetime < 1e-12 else f"about {by_cracks.lifetime:.0e}"
        yield Suspicion(
            "safer-than-sn",
            "sn.curve",
            f"misses the target, with a failure probability of about {by_curve.lifetime:.2g}, but "
            f"the crack model gives {safer} for the same uninspected detail. The crack model "
            "reflects the S-N class only if it is calibrated over the whole life: set "
            "calibrate.apply = true, with no calibrate.window.",
        )


def cancelled_growth(study: Study) -> Suspicions:
    """A life from an analysis at constant traffic, in which the growing cycles lower the stress.

    It is raised only where that matters: on the other reading, the S-N curve misses the target.
    """
    loading, life, end = study.loading, stated_life(study), study.service_life
    if study.target is None or life is None or life <= end:
        return
    if end / life < _NOTABLE_GROWTH * loading.load_years(0.0, end) / loading.load_years(0.0, life):
        return
    steady = study.replace({"loading.cycles_growth": None}).resolved()
    meant = steady.replace({"loading.cycles_growth": loading.cycles_growth})
    times, span = _years_to_try(study)
    if _risk(SnCurve(meant, _SAMPLES).indices(times), span).misses(study.target):
        key = "loading.stress_range" if loading.weibull is None else "loading.weibull.scale"
        stress = study.display.stress(median_of(steady.inputs()[key]))
        yield Suspicion(
            "life-cancels-cycles-growth",
            f"loading.{life_key(study)}",
            f"is taken to allow for {loading.cycles_growth:.1%} more cycles each year for all of "
            f"its {life:,.0f} years, so the growth lowers the stress and makes the detail look "
            f"safer. If that life was worked out for constant traffic, give {key} = "
            f'"{stress}" in its place.',
        )


def agrees_with_crack_model(study: Study) -> bool:
    """Whether there is an S-N curve, and both models end the service life with about one β."""
    if study.sn is None:
        return False
    end, cracks = np.array([study.service_life]), CrackCurve(study, 4 * _SAMPLES)
    gap = cracks.indices(cracks.clock(end)) - SnCurve(study, _SAMPLES).indices(end)
    return bool(abs(gap[0]) < _AGREEMENT)


def _years_to_try(study: Study) -> tuple[Floats, float]:
    """The starts and then the ends of a few years from today to the end, and their length."""
    start, end = study.today or 0.0, study.service_life
    span = min(1.0, end - start)
    step = (end - span - start) / (_YEARS_TRIED - 1)
    starts = [start + k * step for k in range(_YEARS_TRIED)]
    return np.maximum([*starts, *(time + span for time in starts)], 1e-9), span


def _risk(indices: Floats, span: float) -> _Risk:
    """From β at the start of each year tried, and then at the end of each."""
    failed = cdfs(-indices).tolist()
    before, after = failed[:_YEARS_TRIED], failed[_YEARS_TRIED:]
    annual = max((b - a) / (1 - a) for a, b in zip(before, after, strict=True)) / span
    return _Risk((after[-1] - before[0]) / (1 - before[0]), annual)


def _odds(probability: float) -> float:
    return probability / max(1 - probability, 1e-12)
