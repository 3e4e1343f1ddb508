"""Elasticities that are right as arithmetic and wrong as advice.

Each holds every other stated number fixed, where in a real structure some move together.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from crackplan.analyses.sensitivity.elasticities import Elasticity
from crackplan.analyses.target import ERROR_BAR
from crackplan.model import Study
from crackplan.model.resolution import life_key

EXPONENT = (
    "C is held fixed, though a fit to the same tests would move it the other way. The figure "
    "mostly reflects the units of the stress intensity"
)
_LEVEL = r"(\.(mean|median|ln_mean|log10_mean|scale))?"  # a number, or its distribution's level
_LOAD = r"loading\.(stress_range|stress_factor|scf|cycles_per_year|weibull\.scale)"
# The pattern of the keys, and why their elasticities mislead. A key gets the first that fits.
_WITH_A_STATED_LIFE = {
    rf"{_LOAD}{_LEVEL}|loading\.weibull\.shape": (
        "the load is stated as an S-N life, so the stress is worked out again to keep that life, "
        "which cancels all or part of the change. To see what more load does, shorten that life"
    ),
    r"sn\.curve\..*": (
        "the load is stated as an S-N life, so a stronger S-N curve only implies a higher stress "
        "on the same crack. It does not show what a better detail would gain"
    ),
}
_WHEN_CALIBRATED = {
    r"detail\.(geometry|initial_crack|critical_crack).*|growth\.(C[12]?|factor)\b.*": (
        "the calibrated numbers are held fixed. If you change this input in the study, the crack "
        "model is fitted to the S-N curve again, which cancels most of the effect"
    ),
}
_ALWAYS = {
    r"detail\.thickness": (
        "the stress is held fixed, though it would be lower in a thicker plate. So a thicker "
        "plate can appear less safe. To compare plates, lower the stress too, or use `design`"
    ),
    rf"growth\.m[12]?{_LEVEL}": EXPONENT,
    r"loading\.weibull\.shape": (
        "the Weibull scale is held fixed, so a larger shape also lowers the extreme stress range. "
        "With that range fixed instead, a larger shape is less safe"
    ),
}
_WHERE_MORE_READS_AS_SAFER = {
    r".*\.(cov|sd)": (
        "more scatter appears safer. The mean is held fixed, so the median falls and more cracks "
        "are slow. That is no reason to state more scatter"
    ),
    rf"({_LOAD}|growth\.(C[12]?|factor)|detail\.initial_crack){_LEVEL}": (
        "a faster or larger crack appears safer, because it is likelier to be found and repaired, "
        "or ruled out by the findings. That holds only for these inspections"
    ),
}


def with_caution(study: Study, found: Elasticity) -> Elasticity:
    """The same elasticity, with the reason why it misleads if there is one."""
    slope, error = found.failure_probability, found.failure_probability_standard_error
    if slope is None or error is None:
        return found
    rules = [*(_WITH_A_STATED_LIFE.items() if life_key(study) else ()), *_ALWAYS.items()]
    if study.origin.calibrated:
        rules += _WHEN_CALIBRATED.items()
    if slope < -ERROR_BAR * error:
        rules += _WHERE_MORE_READS_AS_SAFER.items()
    reasons = (why for keys, why in rules if re.fullmatch(keys, found.key))
    return replace(found, caution=next(reasons, None))


def warnings_about(ranked: Sequence[Elasticity]) -> list[str]:
    """A warning for each caution, except the exponent's, which every study would get."""
    keys: dict[str, list[str]] = {}
    for found in ranked:
        if found.caution and found.caution != EXPONENT:
            keys.setdefault(found.caution, []).append(found.key)
    return [f"The elasticity of {', '.join(of)} misleads: {why}." for why, of in keys.items()]
