"""Seeded random studies that between them use every switch of the model."""

import numpy as np

import crackplan

GROUPS = ["initial_crack", "growth", "geometry", "loading"]


def scattered(rng, mean, cov, families=("lognormal", "normal", "weibull", "gumbel", "uniform")):
    return {"distribution": str(rng.choice(families)), "mean": mean, "cov": cov}


def random_method(rng):
    size = float(rng.uniform(0.5, 4))
    pod = [
        {"kind": "step", "size": size},
        {"kind": "exponential", "mean": size},
        {"kind": "lognormal", "ln_mean": float(np.log(size)), "ln_sd": 0.5},
        {"kind": "log_logistic", "a50": size, "slope": float(rng.uniform(0.9, 3))},
        {"kind": "table", "size": [size / 2, size, 3 * size], "probability": [0.1, 0.6, 1.0]},
    ][rng.integers(5)]
    if rng.random() < 0.3:
        pod["ceiling"] = float(rng.choice([0.8, 0.95, 0.999]))
    return {"pod": pod, "misses": str(rng.choice(["independent", "persistent"])), "cost": 1}


def random_study(seed, *, median_life=(1.0, 3.0), closed_form=False):
    """`median_life` bounds the life at median inputs, in service lives."""
    rng = np.random.default_rng(seed)

    def maybe(chance, value, otherwise):
        return value if rng.random() < chance else otherwise

    years = float(rng.choice([12, 20, 25.5]))
    initial = maybe(0.4, {"distribution": "exponential", "mean": 0.1}, scattered(rng, 0.2, 0.4))
    geometries = [
        {"kind": "constant", "value": maybe(0.3, scattered(rng, 1.1, 0.08), 1.1)},
        {"kind": "power_law", "coefficient": 0.8, "exponent": float(rng.uniform(-0.3, 0.1))},
        {"kind": "table", "depth": [0, 0.5, 3, 10, 40], "y": [2.0, 1.4, 1.0, 1.1, 1.6]},
        {
            "kind": "surface_crack",
            "aspect_ratio": maybe(0.5, scattered(rng, 0.6, 0.3, ["lognormal"]), 0.5),
            "attachment_length": 40,
            "bending_ratio": 0.3,
        },
    ]
    growth = {
        "C": maybe(0.8, scattered(rng, 3e-13, 0.35), 3e-13),
        "m": float(rng.choice([2, 3, 3.5])),
    }
    loading = {"stress_range": 30.0, "cycles_per_year": 2e6}
    study = {
        "service_life": years,
        "detail": {
            "thickness": 25,
            "initial_crack": maybe(0.85, initial, 0.2),
            "critical_crack": maybe(0.15, scattered(rng, 18, 0.08, ["uniform"]), 20),
            "geometry": geometries[rng.integers(2 if closed_form else 4)],
        },
        "growth": growth,
        "loading": loading,
        "methods": {"A": random_method(rng), "B": random_method(rng)},
        "repair": {
            "redraw": [group for group in GROUPS if rng.random() < 0.6],
            "threshold": maybe(0.2, 1.5, 0),
            "effect": maybe(0.15, "permanent", "renew"),
        },
        "costs": {"repair": 10, "failure": 1000, "discount_rate": 0.03},
    }
    if rng.random() < 0.25:
        growth["C"] = scattered(rng, 3e-13, 0.5, ["lognormal"])
        growth["m"] = {"distribution": "normal", "mean": 3, "sd": 0.08}
        study["correlations"] = [{"between": ["growth.C", "growth.m"], "coefficient": -0.8}]
    elif not closed_form and rng.random() < 0.4:
        family = maybe(0.7, ["lognormal"], ["weibull"])
        first, second = (
            scattered(rng, 5e-18, 1.0, ["lognormal"]),
            scattered(rng, 6e-13, 0.5, family),
        )
        study["growth"] = growth = {
            "law": "two_stage",
            "C1": first,
            "m1": 5.1,
            "C2": second,
            "m2": 2.9,
        }
    if not closed_form and rng.random() < 0.4:
        growth["threshold"] = maybe(0.5, scattered(rng, 15, 0.2), 15)
    loading["stress_factor"] = maybe(0.75, scattered(rng, 1, 0.12), 1)
    if (spectrum := rng.random()) < 0.4:
        del loading["stress_range"]
        histogram = {"stress_range": [10, 25, 60], "cycles": [100, 20, 2]}
        loading |= (
            {"weibull": {"shape": 0.9, "scale": 14}}
            if spectrum < 0.25
            else {"histogram": histogram}
        )
    if rng.random() < 0.2:
        loading["periods"] = [{"start": 7.5, "stress_factor": 1.15, "cycles_factor": 0.9}]
    times = np.sort(rng.uniform(1, years - 0.5, rng.integers(5))).round(int(rng.integers(2)))
    steps = [
        {"time": time, "method": maybe(0.9, str(rng.choice(["A", "B"])), None)} for time in times
    ]
    study["plan"] = maybe(0.3, {"every": float(rng.choice([2, 3.5])), "method": "A"}, steps)
    life = crackplan.grow(study).life or years
    cycles = 2e6 * life / (years * np.exp(rng.uniform(*np.log(median_life))))
    loading["cycles_per_year"] = float(min(cycles, 1e13))
    return crackplan.load(study)
