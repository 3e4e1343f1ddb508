"""Means and percentiles of weighted draws, with errors from the independent batches among them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.result import Record
from crackplan.engine.population import effective_size
from crackplan.model.standard_normal import Floats

NEGLIGIBLE = 1e-4  # a share of cracks that never fail, below which the others still give a mean
LEVELS = {"median": 0.5, "p05": 0.05, "p95": 0.95}
_MOST_UNSEEN = 0.1  # of a mean or an SD, that may lie beyond the longest life drawn
_HEAVIEST = 0.9  # a moment exists while its order times the tail's exponent is below one


@dataclass(frozen=True, kw_only=True)
class Summary(Record):
    """A distribution. A figure is None where it is infinite or cannot be estimated."""

    mean: float | None
    sd: float | None
    median: float | None
    p05: float | None
    p95: float | None
    mean_standard_error: float | None = 0.0
    sd_standard_error: float | None = 0.0
    median_standard_error: float | None = 0.0
    p05_standard_error: float | None = 0.0
    p95_standard_error: float | None = 0.0


@dataclass(frozen=True, kw_only=True)
class Life(Summary):
    """Years until failure, if nothing more is done. The service life does not cut it short."""

    probability_never_fails: float


@dataclass(frozen=True)
class Weights:
    """The weight of each draw, summing to one, and the independent batch that it belongs to."""

    share: Floats
    batch: NDArray[np.intp]
    batches: int

    @cached_property
    def effective(self) -> float:
        """The number of draws that the weights leave, if the draws are independent."""
        return effective_size(self.share)

    def times(self, factor: Floats | NDArray[np.bool_]) -> Weights:
        """The weights given an event that has this probability at each draw."""
        share = self.share * factor
        return replace(self, share=share / share.sum())

    def mean(self, values: Floats | NDArray[np.bool_]) -> tuple[float, float]:
        """The weighted mean of the values, and its standard error between batches."""
        mean = float((self.share * values).sum())
        parts = np.bincount(self.batch, self.share * (values - mean), self.batches)
        return mean, math.hypot(*parts) * math.sqrt(self.batches / (self.batches - 1))


class _Ranked:
    """Values in order, with the weight at or below each."""

    def __init__(self, values: Floats, weights: Weights) -> None:
        order = np.argsort(values)
        self.values, self.share = values[order], weights.share[order]
        self.below = np.cumsum(self.share)

    def place(self, level: float) -> int:
        level = min(max(level, 1e-12), 1 - 1e-9)
        return min(int(np.searchsorted(self.below, level)), len(self.values) - 1)

    def at(self, level: float) -> float:
        return float(self.values[self.place(level)])


def percentiles(values: Floats, weights: Weights, levels: tuple[float, ...]) -> list[float]:
    """The weighted percentiles at these levels, each between 0 and 1."""
    ranked = _Ranked(values, weights)
    return [ranked.at(level) for level in levels]


def summarise(values: Floats, weights: Weights) -> Summary:
    """The moments and percentiles of weighted values that are finite and have no heavy tail."""
    ranked = _Ranked(values, weights)
    return Summary(**_moments(values, weights), **_percentiles(values, ranked, weights))


def summarise_life(years: Floats, weights: Weights) -> Life:
    """Summarise lives. A mean or SD is withheld if lives longer than any drawn would dominate."""
    ranked, fails = _Ranked(years, weights), np.isfinite(years)
    never = min(float(weights.share[~fails].sum()), 1.0) if fails.any() else 1.0
    moments: dict[str, float | None] = dict.fromkeys(
        ("mean", "sd", "mean_standard_error", "sd_standard_error")
    )
    if never <= NEGLIGIBLE:
        finite, given = np.where(fails, years, 0.0), weights.times(fails) if never else weights
        seen = _moments(finite, given)
        first, second = _unseen_moments(_Ranked(finite, given) if never else ranked, given)
        for name, unseen in (("mean", first), ("sd", second / (2 * seen["sd"] or 1.0))):
            if unseen > _MOST_UNSEEN * seen[name]:
                break
            moments[name] = seen[name]
            moments[f"{name}_standard_error"] = math.hypot(seen[f"{name}_standard_error"], unseen)
    return Life(**moments, **_percentiles(years, ranked, weights), probability_never_fails=never)


def _moments(values: Floats, weights: Weights) -> dict[str, float]:
    # Scaled, since squares of lives may overflow; shifted, so that a constant has no scatter.
    scale = float(np.abs(values).max()) or 1.0
    origin = float(values[weights.share.argmax()])
    scaled = (values - origin) / scale
    mean, mean_error = weights.mean(scaled)
    variance, variance_error = weights.mean(np.square(scaled - mean))
    sd = math.sqrt(variance)
    return {
        "mean": origin + mean * scale,
        "mean_standard_error": mean_error * scale,
        "sd": sd * scale,
        "sd_standard_error": variance_error / (2 * sd) * scale if sd else 0.0,
    }


def _percentiles(values: Floats, ranked: _Ranked, weights: Weights) -> dict[str, float | None]:
    """The error of a percentile is that of the share below it, over the density there."""
    found: dict[str, float | None] = {}
    for name, level in LEVELS.items():
        value = ranked.at(level)
        share_error = max(weights.mean(values <= value)[1], 0.5 / weights.effective)
        step = max(2 * share_error, 1e-3)
        slope = (ranked.at(level + step) - ranked.at(level - step)) / (2 * step)
        error = slope * share_error
        known = math.isfinite(value) and math.isfinite(error)
        found[name] = value if known else None
        found[f"{name}_standard_error"] = error if known else None
    return found


def _unseen_moments(ranked: _Ranked, weights: Weights) -> tuple[float, float]:
    """What the tail beyond the draws adds to the mean and to the mean square, if it goes on as the
    power law that fits the longest lives (Hill's estimator)."""
    rarest = 1 / weights.effective
    start = ranked.place(1 - min(max(1.5 * math.sqrt(rarest), 50 * rarest), 0.2))
    least, share = float(ranked.values[start]), ranked.share[start + 1 :]
    if least <= 0 or least == ranked.values[-1] or not share.any():
        return 0.0, 0.0
    exponent = float((share * np.log(ranked.values[start + 1 :] / least)).sum() / share.sum())
    if exponent >= _HEAVIEST:
        return math.inf, math.inf
    edge = least * (float(share.sum()) / rarest) ** exponent
    mean_excess = edge * exponent / (1 - exponent)
    if 2 * exponent >= _HEAVIEST:
        return rarest * mean_excess, math.inf
    centred = edge - ranked.at(0.5)
    square_excess = 2 * mean_excess * (centred + edge * exponent / (1 - 2 * exponent))
    return rarest * mean_excess, rarest * square_excess
