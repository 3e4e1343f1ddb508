"""The probabilities of a batch of plans, in a form that carries its own standard errors.

Every array here is *replicated*: along axis 0 it holds the estimate, then the estimate again with
each independent scrambling left out in turn. Any smooth function of such arrays, a difference
between two plans included, is replicated too, and `standard_error` gives its jackknife error.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from crackplan.engine.lowering import Plan
from crackplan.model.standard_normal import Floats

Part = Literal["first", "reborn", "upkeep"]
INSTANT = 1e-9  # years; closer dates are one date


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Zero where the bottom is."""
    return top / np.where(bottom > 0, bottom, np.inf)


@dataclass(frozen=True)
class Probabilities:
    """Arrays are by replicate and plan, then by mark or by step; shorter plans are padded with 0.

    `failing` is the probability of failing in the interval that ends at each mark, and
    `survival_to_end` that of surviving. At each step the detail stands and is `repaired`, or
    stands and is `left`. Where asked for, `after_repair` and `after_no_find` are the joint
    probabilities of that branch and of failing later. All are conditional on the findings.
    """

    plans: Sequence[Plan]
    time_grid: Floats
    replicates: int
    samples: int
    failing: Floats
    survival_to_end: Floats
    repaired: Floats
    left: Floats
    after_repair: Floats
    after_no_find: Floats

    def standard_error(self, replicated: Floats) -> Floats:
        """Of an array of this object, or of any function of them."""
        scale = np.abs(replicated).max(axis=0)  # the square of 1e-200 would be zero
        scaled = ratio(replicated[1:] - replicated[0], scale)
        variance = np.square(scaled).sum(axis=0) * (1 - 1 / self.replicates)
        return np.asarray(np.sqrt(variance) * scale)

    @cached_property
    def cumulative(self) -> Floats:
        """Failed by each mark."""
        return np.minimum(np.cumsum(self.failing, axis=2), 1.0)

    @property
    def failure(self) -> Floats:
        """Failed by the end of the service life."""
        return self.cumulative[:, :, -1]

    @cached_property
    def survival(self) -> Floats:
        """Standing at the start of each interval; precise even where nearly all have failed."""
        ahead = np.cumsum(self.failing[:, :, ::-1], axis=2)[:, :, ::-1]
        return np.minimum(ahead + self.survival_to_end[:, :, None], 1.0)

    @cached_property
    def years(self) -> Floats:
        """The calendar year of each mark: 1 for the first."""
        return np.maximum(np.ceil(self.time_grid - INSTANT), 1.0)

    @cached_property
    def year_starts(self) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        """The index of the first mark of each year that has any."""
        years = self.years
        return np.flatnonzero(np.concatenate(([True], years[1:] != years[:-1])))

    @cached_property
    def annual(self) -> Floats:
        """Failing in each year of `year_starts`, having stood at its start. Needs yearly marks."""
        in_year = np.add.reduceat(self.failing, self.year_starts, axis=2)
        return np.minimum(ratio(in_year, self.survival[:, :, self.year_starts]), 1.0)


def _replicated(means: Mapping[Part, Floats]) -> dict[Part, Floats]:
    """The parts are independent, so each has its own rows, in which the others stay whole."""
    count = len(next(iter(means.values())))
    replicated = {}
    for k, (part, values) in enumerate(means.items()):
        total = values.sum(axis=0)
        rows = np.empty((1 + count * len(means), *total.shape))
        rows[:] = total / count
        rows[1 + k * count : 1 + (k + 1) * count] = (total - values) / (count - 1)
        replicated[part] = rows
    return replicated


@dataclass(frozen=True)
class Question:
    """Plans to sum on the same points, and the dates by which failures are wanted.

    With `no_finds`, every inspection is taken to find nothing; each step's date must be a mark.
    """

    plans: Sequence[Plan]
    time_grid: Sequence[float]
    branches: bool = False
    no_finds: bool = False

    def answer(self, means: Mapping[Part, Floats], samples: int, *, updated: bool) -> Probabilities:
        """From each part's means by replicate. `updated` says that there are findings."""
        rows = _replicated(means)
        failures = rows["first"] + rows["reborn"] if "reborn" in rows else rows["first"]
        time_grid, steps = len(self.time_grid), max(map(len, self.plans))
        upkeep = np.zeros((*failures.shape[:2], 2))
        if "upkeep" in rows:
            weight = rows["upkeep"][:, :, :1]
            upkeep = ratio(rows["upkeep"], weight)
            failures = ratio(failures, weight) if updated else failures
        return self._assembled(failures, upkeep, (time_grid, steps), len(means["first"]), samples)

    def counted(self, failures: Floats, upkeep: Floats, samples: int) -> Probabilities:
        """From counts by replicate, in which all outcomes share their samples."""
        rows = _replicated({"first": np.concatenate((failures, upkeep), axis=2)})["first"]
        split = failures.shape[2]
        rows = ratio(rows, rows[:, :, split : split + 1])
        sizes = len(self.time_grid), len(self.plans[0])
        return self._assembled(
            rows[:, :, :split], rows[:, :, split:], sizes, len(failures), samples
        )

    def _assembled(
        self,
        failures: Floats,
        upkeep: Floats,
        sizes: tuple[int, int],
        replicates: int,
        samples: int,
    ) -> Probabilities:
        time_grid, steps = sizes
        failed = failures[:, :, :time_grid].sum(axis=2)
        survival_to_end = 1 - failed
        likely = failed[0] > 0.5
        if likely.any() and not self.no_finds:
            # One minus a likely failure is all noise, so survival is estimated for itself.
            survived = failures[:, :, time_grid] + upkeep[:, :, 1]
            total = np.where(likely, failed + survived, 1.0)
            survival_to_end = np.where(likely, ratio(survived, total), survival_to_end)
            failures = ratio(failures, total[:, :, None])
        probabilities = Probabilities(
            self.plans,
            np.array(self.time_grid, dtype=float),
            replicates,
            samples,
            failing=failures[:, :, :time_grid],
            survival_to_end=np.maximum(survival_to_end, 0.0),
            repaired=upkeep[:, :, 2 : 2 + steps],
            left=upkeep[:, :, 2 + steps : 2 + 2 * steps],
            after_repair=failures[:, :, time_grid + 1 : time_grid + 1 + steps],
            after_no_find=failures[:, :, time_grid + 1 + steps :],
        )
        return (
            _given_no_finds(probabilities, upkeep[:, :, 2 + 2 * steps :])
            if self.no_finds
            else probabilities
        )


def _given_no_finds(first: Probabilities, unfound: Floats) -> Probabilities:
    """Chain the hazard of each interval, given standing and no finds up to its start."""
    hazard = np.empty_like(first.failing)
    ends = [
        np.searchsorted(first.time_grid, [time + INSTANT for time, _ in plan])
        for plan in first.plans
    ]
    for p, stops in enumerate(ends):
        for k, (start, stop) in enumerate(
            zip([0, *stops], [*stops, len(first.time_grid)], strict=True)
        ):
            failing = first.failing[:, p, start:stop]
            at_start = (unfound[:, p, k - 1, None] if k else 1.0) - (
                np.cumsum(failing, axis=1) - failing
            )
            # Where no crack could have gone unfound so far, nothing is known to be safe.
            hazard[:, p, start:stop] = np.where(at_start > failing, ratio(failing, at_start), 1.0)
    survival = np.ones((*hazard.shape[:2], len(first.time_grid) + 1))
    survival[:, :, 1:] = np.cumprod(1 - hazard, axis=2)
    failing = survival[:, :, :-1] * hazard
    left, later = np.zeros_like(first.left), np.zeros_like(first.left)
    for p, stops in enumerate(ends):
        left[:, p, : len(stops)] = survival[:, p, stops]
        for k, stop in enumerate(stops):
            later[:, p, k] = failing[:, p, stop:].sum(axis=1)
    none = np.zeros_like(left)
    return replace(
        first,
        failing=failing,
        survival_to_end=survival[:, :, -1],
        repaired=none,
        left=left,
        after_repair=none,
        after_no_find=later,
    )
