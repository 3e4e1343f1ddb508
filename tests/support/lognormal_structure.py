"""A structure whose figures are one-dimensional integrals, however many inputs are shared.

Four lognormal inputs only scale the growth rate, so the logarithm of a life is normal, and so is
its common part. A step PoD makes a clean report say that the life is longer than some bound.
"""

import csv
import math

import numpy as np
from scipy.special import log_ndtr, ndtr
from scipy.stats import binom

import crackplan

LIFE, INITIAL, CRITICAL, SEEN_FROM = 20.0, 0.1, 20.0, 1.0
# The scatter of each input's logarithm, and the power of the input in the growth rate.
INPUTS = {
    "loading.stress_factor": (0.15, 3),
    "growth.C": (0.4, 1),
    "loading.cycles_per_year": (0.2, 1),
    "detail.geometry.value": (0.1, 3),
}
_MEDIANS = dict(zip(INPUTS, (1.0, 2e-13, 1e6, 1.0), strict=True))
_COMMON = np.linspace(-12, 12, 48_001)


def lognormal_study(shared, stress=30, groups=None, **changes):
    study = crackplan.load(
        {
            "service_life": LIFE,
            "detail": {
                "critical_crack": CRITICAL,
                "initial_crack": INITIAL,
                "geometry": {"kind": "constant", "value": 1},
            },
            "growth": {"C": 2e-13, "m": 3},
            "loading": {"stress_range": stress, "cycles_per_year": 1e6},
            "methods": {"NDT": {"pod": {"kind": "step", "size": SEEN_FROM}, "sizing_sd": 0.2}},
            "structure": {"shared": shared, "groups": groups or {}},
        }
    )
    scattered = {
        key: {"distribution": "lognormal", "median": _MEDIANS[key], "ln_sd": sd}
        for key, (sd, _) in INPUTS.items()
    }
    return study.replace(scattered | changes)


def write_table(path, rows):
    """A CSV file of these mappings, whose keys may differ."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, names)
        writer.writeheader()
        writer.writerows(rows)
    return path


class Exact:
    """Probabilities on a fine grid of the common part of ln life."""

    def __init__(self, shared):
        variances = {key: (sd * power) ** 2 for key, (sd, power) in INPUTS.items()}
        common = sum(shared.get(key, 0.0) * variance for key, variance in variances.items())
        self.shift = math.sqrt(common) * _COMMON
        self.own = math.sqrt(max(sum(variances.values()) - common, 1e-12))
        self.ln_weights = -0.5 * _COMMON**2

    def _score(self, stress, time, depth):
        rate = 2e-13 * 1e6 * (stress * math.sqrt(math.pi)) ** 3
        median = 2 * (INITIAL**-0.5 - depth**-0.5) / rate
        return (math.log(time / median) + self.shift) / self.own

    def failed(self, stress, time=LIFE):
        return ndtr(self._score(stress, time, CRITICAL))

    def report(self, stress, time, clean=1, cracked=0):
        """Weigh in so many reports on details of a group, where a find may be a failed crack."""
        score = self._score(stress, time, SEEN_FROM)
        self.ln_weights = self.ln_weights + clean * log_ndtr(-score) + cracked * log_ndtr(score)

    def mean(self, values):
        weights = np.exp(self.ln_weights - self.ln_weights.max())
        return float((weights * values).sum() / weights.sum())

    def group(self, stress, members, tolerates):
        return self.mean(binom.sf(tolerates, members, self.failed(stress)))
