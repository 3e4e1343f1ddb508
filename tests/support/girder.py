"""The bridge girder with one inspection, by quadrature. It shares no code with the engine."""

import itertools

import numpy as np
from scipy.special import ndtr

MEAN, SD, STRESS, POD = (
    "detail.initial_crack.mean",
    "detail.initial_crack.sd",
    "loading.stress_range",
    "methods.NDI.pod.mean",
)
PRECISE = {MEAN: 1.0, SD: 0.4, STRESS: 30.0, POD: 10.0, "costs.repair": 300.0}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def interval(low, high):
    return {"interval": [low, high]}


def fuzzy(*points):
    return {"fuzzy": list(points)}


def exact(inputs, time=7.4, until=20.0):
    """Failure by `until` (after `time`), repair and cost. Inputs may be arrays."""
    mean, sd, stress, pod, repair_cost = (
        np.asarray(inputs.get(key, value), dtype=float)[..., None] for key, value in PRECISE.items()
    )
    time, power = np.asarray(time)[..., None], 1 - 2.4 / 2
    rate = -power * 2e-10 * 1e5 * (0.5 * stress * np.sqrt(np.pi)) ** 2.4  # of a**power, a year
    ln_sd = np.sqrt(np.log1p((sd / mean) ** 2))
    ln_mean = np.log(mean) - ln_sd**2 / 2

    def score_that_lasts(years):
        return (np.log(15**power + rate * years) / power - ln_mean) / ln_sd

    def integral(low, high, function):
        z = low + (high - low) * (_NODES + 1) / 2
        size = (np.exp(ln_mean + ln_sd * z) ** power - rate * time) ** (1 / power)
        weights = _WEIGHTS * (high - low) / 2 * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        return (function(0.98 * -np.expm1(-size / pod)) * weights).sum(axis=-1, keepdims=True)

    repair = integral(-8.0, score_that_lasts(time), lambda found: found)
    failure = (
        ndtr(-score_that_lasts(time))
        + integral(score_that_lasts(until), score_that_lasts(time), lambda found: 1 - found)
        + repair * ndtr(-score_that_lasts(until - time))
    )
    return failure[..., 0], repair[..., 0], (50 + repair_cost * repair + 2e5 * failure)[..., 0]


def dense_grid(study, alpha, points):
    """Every combination of that many values of each imprecise input, as arrays by key."""
    axes = {
        key: np.linspace(*number.cut(alpha), points) for key, number in study.imprecise().items()
    }
    return dict(zip(axes, np.array(list(itertools.product(*axes.values()))).T, strict=True))
