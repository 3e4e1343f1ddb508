"""Slips in a scatter: an SD for a coefficient of variation, a percentage, the wrong logarithm."""

from __future__ import annotations

from crackplan.analyses.doubts.suspicion import Suspicion, Suspicions, initial_cracks
from crackplan.model import Distribution, Study
from crackplan.model.uncertain import is_random
from crackplan.validation.base import cached

_STRESSES = ("loading.stress_range", "loading.weibull.scale", "loading.max_stress")
# The greatest plausible coefficient of variation. The widest in the JCSS code is 1.7, for C1. With
# the mean held, a wider one drives the median towards zero, so that the detail looks safer.
_WIDEST_COV = 3.0
_WIDEST_COVS = {
    **dict.fromkeys((*_STRESSES, "loading.stress_factor"), 0.9),
    **dict.fromkeys(("detail.geometry.value", "detail.geometry.coefficient"), 0.9),
    "detail.geometry.model_factor": 0.9,
    **dict.fromkeys(("growth.m", "growth.m1", "growth.m2"), 0.4),
    **dict.fromkeys(("growth.threshold", "growth.toughness", "detail.critical_crack"), 1.2),
    "loading.cycles_per_year": 1.5,
    "sn.miner_sum": 1.5,
    "detail.initial_crack": 2.0,
}
_WIDEST_CORRELATED_COV = 1e3  # of a C whose scatter m largely cancels: 3.7 in ln C
_NARROWEST_COV = 0.005
# A stress of 20 MPa with `sd = 0.2` has less than this, and no measured stress is known so well.
_NARROWEST_STRESS_COV = 0.03
_STEEPEST_SPECTRUM = 3.0  # Weibull shape; waves and traffic give 0.6 to 2
_MEANINGS = (
    "`sd` is in the variable's own unit, `cov` is a fraction of its mean (0.2 for 20%), and the SD "
    "of its logarithm is `ln_sd` or `log10_sd`."
)


def of_inputs(study: Study) -> Suspicions:
    """A random input whose scatter is absurd, however it was stated."""
    inputs = study.inputs() | initial_cracks(study)
    inputs |= {"sn.miner_sum": study.sn.miner_sum} if study.sn else {}
    correlated = {key for pair in study.correlations for key in pair.between}
    for key, value in inputs.items():
        if not isinstance(value, Distribution) or not (cov := _cov(value)):
            continue
        cancelled = key in correlated and key.startswith("growth.C")
        widest = _WIDEST_CORRELATED_COV if cancelled else _WIDEST_COVS.get(key, _WIDEST_COV)
        as_fraction = key in _STRESSES and (getattr(value, "sd", None) or 1) < 1
        narrowest = _NARROWEST_STRESS_COV if as_fraction else _NARROWEST_COV
        if not narrowest <= cov <= widest:
            width = "wide" if cov > widest else "narrow"
            text = f"has a coefficient of variation of {cov:.2g}, which is absurdly {width}."
            yield Suspicion(f"{width}-scatter", key, f"{text} {_MEANINGS}")


def of_the_study(study: Study) -> Suspicions:
    """A spectrum with hardly any spread, and a target that no random input can test."""
    weibull = study.loading.weibull
    if weibull is not None and weibull.shape > _STEEPEST_SPECTRUM:
        yield Suspicion(
            "narrow-scatter",
            "loading.weibull.shape",
            f"is {weibull.shape:.3g}, so nearly all ranges are alike. Waves and traffic give 0.6 "
            "to 2. Check that the shape and the scale are not swapped.",
        )
    if study.target is not None and not any(map(is_random, study.inputs().values())):
        yield Suspicion(
            "no-scatter",
            "target",
            "limits a probability, but no input of the crack model is random, so that probability "
            "is always 0 or 1. Give detail.initial_crack, growth.C and the load their scatter.",
        )


@cached
def _cov(variable: Distribution) -> float:
    return variable.standard_deviation() / max(abs(variable.expected_value()), 1e-300)
