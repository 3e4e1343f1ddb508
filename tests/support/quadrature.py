"""Exact answers for Paris' law with m = 3 and Y = 1, by quadrature. Shares no code with the engine.

a^(-1/2) falls at the rate r = C·N·(S√π)³/2, which is lognormal here. Inspections are periodic.
"""

import numpy as np
from scipy import special, stats

import crackplan

CRITICAL, CYCLES, STRESS = 25.0, 5e6, 20.0


def cubic_study(initial, median_life, ln_sd, *, years=20, **tables):
    """The life of the median initial crack is lognormal, with `ln_sd` from C and the load."""
    median = crackplan.model.Detail(
        thickness=CRITICAL, initial_crack=initial, geometry={"kind": "constant", "value": 1}
    ).initial_crack
    median = median if isinstance(median, float) else median.median_value()
    rate = (median**-0.5 - CRITICAL**-0.5) / median_life
    c = 2 * rate / (CYCLES * (STRESS * np.sqrt(np.pi)) ** 3)
    return crackplan.load(
        {
            "service_life": years,
            "detail": {
                "thickness": CRITICAL,
                "initial_crack": initial,
                "geometry": {"kind": "constant", "value": 1},
            },
            "growth": {
                "C": {"distribution": "lognormal", "ln_mean": np.log(c), "ln_sd": 0.6 * ln_sd},
                "m": 3,
            },
            "loading": {
                "stress_range": STRESS,
                "stress_factor": {
                    "distribution": "lognormal",
                    "ln_mean": 0,
                    "ln_sd": 0.8 * ln_sd / 3,
                },
                "cycles_per_year": CYCLES,
            },
            **tables,
        }
    )


def _initial_levels(initial, jumps):
    """Gauss points of a^(-1/2) and their weights: a row for each rate, split at its `jumps`."""
    if initial.distribution == "exponential":
        prior = stats.expon(scale=initial.mean)
    else:
        ln_sd = np.sqrt(np.log1p(initial.cov**2))
        prior = stats.lognorm(ln_sd, scale=initial.mean * np.exp(-(ln_sd**2) / 2))
    below, above = prior.cdf(jumps**-2), prior.sf(jumps**-2)
    scores = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above)).clip(-12, 12)
    edges = np.sort(np.hstack([scores, np.tile(np.linspace(-12, 12, 33), (len(jumps), 1))]))
    nodes, weights = np.polynomial.legendre.leggauss(5)
    half = np.diff(edges)[:, :, None] / 2
    z = edges[:, :-1, None] + half * (1 + nodes)
    depth = np.where(z < 0, prior.ppf(special.ndtr(z)), prior.isf(special.ndtr(-z)))
    return [x.reshape(len(jumps), -1) for x in (depth**-0.5, half * weights * stats.norm.pdf(z))]


def exact_failure(study, rates=2001):
    """The failure probability of a `cubic_study` that redraws the initial crack alone, or all."""
    growth, factor = study.growth.C, study.loading.stress_factor
    ln_median = growth.ln_mean + np.log(CYCLES * (STRESS * np.sqrt(np.pi)) ** 3 / 2)
    z = np.linspace(-8, 14, rates)
    rate = np.exp(ln_median + np.hypot(growth.ln_sd, 3 * factor.ln_sd) * z)[:, None]
    rate_weights = stats.norm.pdf(z) * (z[1] - z[0])
    ages = [step.time for step in study.steps()]
    method = study.methods[study.plan.method]
    last = study.service_life - ages[-1]
    sizes = np.append(getattr(method.pod, "size", []), CRITICAL)
    dates = np.concatenate([ages, np.add([0, *ages], last)])
    jumps = np.hstack([size**-0.5 + rate * dates for size in sizes])
    level, weights = _initial_levels(study.detail.initial_crack, jumps)
    life = (level - CRITICAL**-0.5) / rate
    kept = "loading" not in study.repair.redraw

    def mean(values):
        given_rate = (values * weights).sum(axis=1)
        return given_rate if kept else given_rate @ rate_weights

    # For a crack born with k inspections ahead: being found at each, and failing unfound.
    found, fails, unfound, failed = [], [], np.ones_like(life), 0.0
    for k, age in enumerate([0.0, *ages]):
        if k:
            miss = 1 - method.pod.probability(np.maximum(level - rate * age, 1e-3) ** -2.0)
            left = np.minimum(unfound, miss) if method.misses == "persistent" else unfound * miss
            failed = failed + mean(unfound * ((life <= age) & ((life > age - ages[0]) | (k == 1))))
            found.append(mean((unfound - left) * (life > age)))
            unfound = left
        end = age + last
        fails.append(failed + mean(unfound * ((life <= end) & ((life > age) | (k == 0)))))
    renews = study.repair.effect == "renew"
    ahead = []
    for k in range(len(fails)):
        ahead.append(fails[k] + renews * sum(found[j] * ahead[k - 1 - j] for j in range(k)))
    return float(ahead[-1] @ rate_weights if kept else ahead[-1])
