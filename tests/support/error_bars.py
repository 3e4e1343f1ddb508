"""Do answers scatter as their errors say?"""

import numpy as np

import crackplan

WELD = crackplan.load("example:offshore-weld")
TEN_BINS = {
    "stress_range": [7.5 + 15 * k for k in range(10)],
    "cycles": [3542749, 790494, 176383, 39356, 8782, 1959, 437, 98, 22, 5],
}
MONITORED = crackplan.load("example:monitored-crack")
READINGS = [
    {"time": 6, "method": "MPI", "result": "none"},
    {"time": 12, "method": "MPI", "result": "measured", "size": 0.8},
]
STUDIES = {
    "surface crack": WELD.replace({"plan.every": 12.5}),
    "surface crack, ten bins": WELD.replace({"plan.every": 12.5, "loading.histogram": TEN_BINS}),
    "readings and drift": MONITORED.replace(
        {"findings": READINGS, "growth.drift": 0.1, "plan": [{"time": 18, "method": "MPI"}]}
    ),
    "surface crack with a reading": WELD.replace(
        {"findings": [{"time": 10, "method": "EC", "result": "measured", "size": 1}], "plan": None}
    ),
    "a recorded repair": MONITORED.replace(
        {"findings": [READINGS[0], READINGS[1] | {"repaired": True}], "today": 15}
    ),
}


def z_scores(study, seeds, precision=0.03):
    """Each seed's distance from the truth in its own standard errors, and how far the truth's own
    error may shift them all. The truth is a far longer run, integrated to more digits."""
    truth = crackplan.evaluate(study, seed=10**6, precision=0.002).failure_probability
    runs = [
        crackplan.evaluate(study, seed=seed, precision=precision, threads=1).failure_probability
        for seed in range(seeds)
    ]
    values, errors = np.array([(run.value, run.standard_error) for run in runs]).T
    return (values - truth.value) / errors, truth.standard_error / np.median(errors)
