"""Soliman and Frangopol's side shell in plain NumPy. It shares no engine code."""

from functools import cache, lru_cache
from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.special import ndtr

from support.study_data import example
from support.updating import Crack, draw_inputs

STUDY = example("side-shell")
SCRAMBLINGS, POINTS = 16, 2**15


@cache
def cracks():
    """Arrays by scrambling and point."""

    def sobol_normals(shape):
        batches = (stats.qmc.Sobol(shape[0], seed=k).random(POINTS) for k in range(SCRAMBLINGS))
        return stats.norm.ppf(np.vstack(list(batches)) + 2.0**-31).T

    drawn = draw_inputs(STUDY, SCRAMBLINGS * POINTS, SimpleNamespace(standard_normal=sobol_normals))
    return Crack({key: values.reshape(SCRAMBLINGS, POINTS) for key, values in drawn.items()})


def estimate(by_scrambling):
    return by_scrambling.mean(), stats.sem(by_scrambling)


@lru_cache(4)
def pod(method, time):
    curve = STUDY.methods[method].pod
    return ndtr((np.log(cracks().depth(time)) - curve.ln_mean) / curve.ln_sd)


def cost(method, times, *, equation_6=False, readings=()):
    """With its standard error. Equation 6 averages each probability before it multiplies them."""

    def taken(values):
        return values.mean(axis=1, keepdims=True) if equation_6 else values

    found, reached = 0.0, 1.0
    for time in times:
        reached, detected = reached * taken(cracks().failure_time > time), taken(pod(method, time))
        found, reached = found + reached * detected, reached * (1 - detected)
    # Equation 7 counts every crack that is not found; the study, those that fail within 150 years.
    failure = (1 - found) * (equation_6 or cracks().failure_time <= STUDY.service_life)
    weights = likelihood(readings) if readings else None
    inspections = sum(STUDY.methods[method].cost / 1.02**time for time in times)
    return estimate(inspections + 1000 * np.average(failure, axis=1, weights=weights))


@lru_cache(1)
def likelihood(readings):
    """Of (method, time, size) readings."""
    weights = np.ones((SCRAMBLINGS, POINTS))
    for method, time, size in readings:
        density = stats.norm.pdf(size, cracks().depth(time), STUDY.methods[method].sizing_sd)
        weights = weights * (cracks().failure_time > time) * pod(method, time) * density
    return weights


def remaining_life(*readings):
    """The mean and the SD after these readings, each with its standard error."""
    weights = likelihood(readings)
    life = cracks().failure_time - (readings[-1][1] if readings else 0)
    mean = np.average(life, axis=1, weights=weights)
    variance = np.average(np.square(life - mean.mean()), axis=1, weights=weights)
    sd = np.sqrt(variance.mean())
    return estimate(mean), (sd, stats.sem(variance) / (2 * sd))
