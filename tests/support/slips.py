"""Sound studies of real welds, and the slips of unit, base or meaning that an engineer can make.

A slip takes a sound study and gives the changes that misstate it, or None where it cannot apply.
"""

import math

import numpy as np

import crackplan
from crackplan.analyses.preparation import review
from crackplan.model.growth_rates import median_rate
from crackplan.model.scaling import scaled

KSI, INCH = 6.894757, 25.4


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def sound_study(seed, *, lives=(1.5, 4.0)):
    """A plausible detail. `lives` bounds its median life, in service lives, as near as may be."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def between(low, high):
        return float(np.exp(rng.uniform(math.log(low), math.log(high))))

    thickness, years = pick(8, 12, 20, 25, 40, 60), pick(20, 25, 30, 50, 75)
    two_stage = {"C1": lognormal(4.8e-18, 1.7), "m1": 5.1, "C2": lognormal(5.86e-13, 0.6)}
    growth = pick(
        {"C": {"distribution": "lognormal", "log10_mean": -12.74, "log10_sd": 0.11}, "m": 3},
        {"C": lognormal(between(1.5e-13, 2.3e-12), 0.5), "m": 3, "threshold": pick(0, 63)},
        {"C": lognormal(between(5e-12, 1.6e-11), 0.5), "m": 3, "C_units": "m"},
        {"C": lognormal(between(2.05e-10, 3.6e-10), 0.5), "m": 3, "C_units": "in"},
        {"law": "two_stage", **two_stage, "m2": 2.88, "threshold": 63},
        {
            "law": "table",
            "delta_k": [63, 200, 1000, 3000],
            "rate": [1e-8, 2.5e-6, 2.6e-4, 6e-3],
            "factor": lognormal(1, 0.5),
        },
    )
    geometry = pick(
        {"kind": "constant", "value": pick(0.7, 1.12, 1.5)},
        {"kind": "power_law", "coefficient": 0.77, "exponent": -0.23, "reference": 25},
        {"kind": "surface_crack", "aspect_ratio": pick(0.2, 0.62), "attachment_length": 45},
    )
    crack = pick(
        {"distribution": "exponential", "mean": between(0.04, 0.15)},
        lognormal(between(0.1, 0.25), 0.66),
    )
    pod = pick(
        {"kind": "exponential", "mean": between(0.89, 4.35)},
        {"kind": "log_logistic", "a50": between(0.4, 1.16), "slope": 0.9},
        {"kind": "lognormal", "ln_mean": float(rng.uniform(-0.97, 0.83)), "ln_sd": 0.5},
    )
    cycles, cov = between(3e5, 1e7), between(0.1, 0.3)
    key, load = pick(
        ("stress_range", {"stress_range": lognormal(20, cov)}),
        ("weibull.scale", {"weibull": {"shape": between(0.8, 1.3), "scale": 10}}),
        ("histogram.stress_range", {"histogram": {"stress_range": [10, 30, 60]}}),
    )
    load |= {} if "stress_range" in load else {"stress_factor": lognormal(1, cov)}
    if "histogram" in load:
        load["histogram"]["cycles"] = [share * cycles for share in (0.85, 0.14, 0.01)]
    else:
        load["cycles_per_year"] = cycles
    study = crackplan.load(
        {
            "service_life": years,
            "detail": {"thickness": thickness, "initial_crack": crack, "geometry": geometry},
            "growth": growth,
            "loading": load,
            "methods": {"NDT": {"pod": pod, "sizing_sd": 0.3}},
            "plan": pick([], {"every": years / pick(3, 5), "method": "NDT"}),
            "target": {"annual_probability": 1e-4},
        }
    )
    wanted = years * between(*lives)
    for _ in range(4):
        found = review(study).understood
        # No weld is built for a load that would use up its design life three times over.
        heaviest = (3 * 10**11.855 / (cycles * max(years, 25))) ** (1 / 3)
        factor = ((found.median_life or 30 * wanted) / wanted) ** 0.25
        factor = min(factor, heaviest / found.equivalent_stress_range)
        study = study.replace(times(study, f"loading.{key}", factor))
    return study


def at(study, key):
    value = study
    for part in key.split("."):
        value = value.get(part) if hasattr(value, "get") else getattr(value, part, None)
    return value


def times(study, key, factor):
    """The changes that multiply a key, or None if the study does not state it."""
    value = at(study, key)
    return scaled(key, value, factor) if value else None


def each(factor, *keys):
    """The slip that multiplies whichever of these keys a study has."""

    def slip(study):
        changes = {k: v for key in keys for k, v in (times(study, key, factor) or {}).items()}
        return changes or None

    return slip


def restated(key, restate):
    """The slip that gives an input's mean and coefficient of variation in some wrong way."""

    def slip(study):
        if not hasattr(value := at(study, key), "distribution"):
            return None
        mean = value.expected_value()
        stated = restate(mean, value.standard_deviation() / mean)
        return {key: {"distribution": "lognormal", **stated}}

    return slip


def given(changes, only=lambda study: True):
    return lambda study: changes if only(study) else None


def in_units(units):
    return lambda study: study.growth.C_units == units and study.growth.law != "table"


def is_marine(study):
    """So fast a law is still a plausible one, for air, when it is 25 times too slow."""
    return median_rate(study.growth, 1000)[0] > 5e-4


def is_kind(kind):
    return lambda study: study.detail.geometry.kind == kind


def ln_sd(cov):
    return math.sqrt(math.log1p(cov**2))


RATES = ("growth.C", "growth.C1", "growth.C2", "growth.rate")
STRESSES = ("loading.stress_range", "loading.weibull.scale", "loading.histogram.stress_range")
CYCLES = ("loading.cycles_per_year", "loading.histogram.cycles")
POD = ("methods.NDT.pod.mean", "methods.NDT.pod.a50", "methods.NDT.pod.ln_mean")
LENGTHS = ("detail.geometry.reference", "detail.geometry.attachment_length")
SIZES = ("detail.thickness", "detail.initial_crack", *LENGTHS)

SLIPS = {
    "rate in metres a cycle": each(1e-3, *RATES),
    "rate in inches a cycle": lambda study: (
        None if is_marine(study) else each(1 / INCH, *RATES)(study)
    ),
    "first stage in metres a cycle": each(1e-3, "growth.C1"),
    "C in mm declared as metres": given({"growth.C_units": "m"}, in_units("mm")),
    "C in mm declared as inches": given({"growth.C_units": "in"}, in_units("mm")),
    "C in metres declared as inches": given({"growth.C_units": "in"}, in_units("m")),
    "ln C given as log10 C": restated(
        "growth.C", lambda mean, cov: {"log10_mean": math.log(mean), "log10_sd": ln_sd(cov)}
    ),
    "SD of ln C given as sd": restated("growth.C", lambda mean, cov: {"mean": mean, "sd": cov}),
    "SD of C given as cov": restated(
        "growth.C", lambda mean, cov: {"mean": mean, "cov": mean * cov}
    ),
    "cov of C in per cent": restated("growth.C", lambda mean, cov: lognormal(mean, 100 * cov)),
    "10% faster growth as a factor of 0.1": given({"growth.factor": 0.1}),
    "threshold converted twice": each(31.6, "growth.threshold"),
    "ΔK of a table converted twice": each(31.6, "growth.delta_k"),
    "all sizes in metres": each(1e-3, *SIZES),
    "all sizes in inches": each(1 / INCH, *SIZES),
    "initial crack in metres": each(1e-3, "detail.initial_crack"),
    "initial crack in inches": each(1 / INCH, "detail.initial_crack"),
    "ln of the initial crack given as log10": restated(
        "detail.initial_crack",
        lambda mean, cov: {
            "log10_mean": math.log(mean) - ln_sd(cov) ** 2 / 2,
            "log10_sd": ln_sd(cov),
        },
    ),
    "cov of the initial crack in per cent": restated(
        "detail.initial_crack", lambda mean, cov: lognormal(mean, 100 * cov)
    ),
    "reference or attachment in metres": each(1e-3, *LENGTHS),
    "reference or attachment in inches": each(1 / INCH, *LENGTHS),
    "exponent of Y without its sign": given(
        {"detail.geometry.exponent": 0.23}, is_kind("power_law")
    ),
    "c/a given as a/c": lambda study: (
        {"detail.geometry.aspect_ratio": 1 / aspect}
        if (aspect := at(study, "detail.geometry.aspect_ratio"))
        else None
    ),
    "model factor's scatter as its value": given({"detail.geometry.model_factor": 0.1}),
    "stresses in ksi": each(1 / KSI, *STRESSES),
    "stresses in GPa": each(1e-3, *STRESSES),
    "cov of the stress given as sd": restated(
        "loading.stress_range", lambda mean, cov: {"mean": mean, "sd": cov}
    ),
    "cov of the stress in per cent": restated(
        "loading.stress_range", lambda mean, cov: lognormal(mean, 100 * cov)
    ),
    "cov of the stress factor in per cent": restated(
        "loading.stress_factor", lambda mean, cov: lognormal(mean, 100 * cov)
    ),
    "cov of the stress factor divided by 100": restated(
        "loading.stress_factor", lambda mean, cov: lognormal(mean, cov / 100)
    ),
    "stress factor's scatter as its value": given({"loading.stress_factor": 0.2}),
    "20% more stress as a factor of 0.2": given(
        {"loading.periods": [{"start": 5, "stress_factor": 0.2}]}
    ),
    "Weibull shape ten times too large": each(10, "loading.weibull.shape"),
    "cycles in millions": each(1e-6, *CYCLES),
    "cycles in thousands": each(1e-3, *CYCLES),
    "a day's cycles": each(1 / 365, *CYCLES),
    "an hour's cycles": each(1 / 8766, *CYCLES),
    "PoD in metres": each(1e-3, *POD),
    "PoD in inches": each(1 / INCH, *POD),
    "limit in per cent": given({"target.annual_probability": 0.1}),
    "limit given as the index": given({"target": {"reliability_index": 1e-4}}),
    "index with the sign of Φ's argument": given({"target": {"reliability_index": -3.7}}),
}
