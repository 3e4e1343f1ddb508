"""Failure that goes unnoticed, and so can be repaired and happen again.

This is how a group fails, and each detail in it. The figures are expected numbers of passages into
failure, which bound from above the probability of any.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import INSTANT, Probabilities, ratio
from crackplan.model.standard_normal import Floats

Window = tuple[float, float]


@dataclass(frozen=True)
class Recurrences(Probabilities):
    """`intact` is the probability of not being failed at the start of each interval."""

    intact: Floats

    @cached_property
    def cumulative(self) -> Floats:
        """The expected number of failures by each date of the time grid."""
        return self.failing.cumsum(axis=2)

    @cached_property
    def survival(self) -> Floats:
        """What annual probabilities are conditional on."""
        return self.intact


def merged(dates: Iterable[float], start: float, end: float) -> tuple[float, ...]:
    """A time grid: `start`, the distinct dates that lie between, and `end`."""
    grid = [start]
    for date in sorted(dates):
        if grid[-1] + INSTANT < date < end - INSTANT:
            grid.append(date)
    return (*grid, end)


def positions(grid: Sequence[float], dates: Iterable[float]) -> list[int]:
    """Where each of these dates is on a time grid that holds them."""
    return [int(k) for k in np.searchsorted(grid, [date - 2 * INSTANT for date in dates])]


def jackknifed(sums: Floats) -> Floats:
    """From sums by replicate along axis 0: their total, then the total less each in turn."""
    total = sums.sum(axis=0, keepdims=True)
    return np.concatenate((total, total - sums))


def jackknife_error(replicated: Floats) -> float:
    """The standard error of a function of `jackknifed` sums, widened as Student's t is."""
    count = len(replicated) - 1
    return float((count - 1) * np.sqrt(replicated[1:].var() / (count - 3)))


def recurrences(
    grid: Sequence[float],
    windows: Sequence[Window],
    failing: Floats,
    intact: Floats,
    samples: int,
    steps: tuple[Plan, Floats] | None = None,
) -> Recurrences:
    """From replicated arrays by interval of the `grid`, which holds the edges of the `windows`.

    `steps` is a detail's plan, with its replicated probabilities of repair by step and kind.
    """
    failing, intact = np.maximum(failing, 0.0), np.clip(intact, 0.0, 1.0)
    starts, ends = np.array(windows).T
    edges = list(zip(positions(grid, starts), positions(grid, ends), strict=True))
    within = np.stack([failing[:, first:last].sum(axis=1) for first, last in edges], axis=1)
    at_start = intact[:, [min(first, len(grid) - 2) for first, _ in edges]]
    annual = np.minimum(ratio(within, at_start), 1.0)
    # What has probably failed already has little left to fail, but must not pass for safe.
    annual = np.where(at_start[0] < 0.5, np.maximum(annual, 1 - at_start), annual)
    if 0 < (years := grid[-1] - grid[0]) < 1:
        annual = -np.expm1(np.log1p(-np.minimum(annual, 1 - 1e-16)) / years)
    plan, by_kind = steps or ((), np.zeros((len(failing), 0, 1)))
    repaired = np.minimum(by_kind.sum(axis=2), 1.0)[:, None]
    unknown = np.full_like(repaired, np.nan)
    return Recurrences(
        plans=[plan],
        time_grid=np.array(grid[1:]),
        replicates=len(failing) - 1,
        samples=samples,
        failing=failing[:, None],
        survival_to_end=np.maximum(1 - failing.sum(axis=1, keepdims=True), 0.0),
        repaired=repaired,
        kind_shares=ratio(by_kind, by_kind.sum(axis=2, keepdims=True))[:, None],
        left=1 - repaired,
        after_repair=unknown,
        after_no_find=unknown,
        windows=annual[:, None],
        window_starts=starts[None],
        window_ends=ends[None],
        intact=intact[:, None],
    )
