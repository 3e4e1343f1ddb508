"""The probabilities of a batch of plans, in a form that carries its own standard errors.

Every array here is *replicated*: along axis 0 it holds the estimate, then the estimate again with
each independent scrambling left out in turn. Any smooth function of such arrays, a difference
between two plans included, is replicated too, and `standard_error` gives its jackknife error.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from crackplan.engine import _native
from crackplan.engine.lowering import Lowered, Plan
from crackplan.model.standard_normal import Floats

Part = Literal["present", "after_repair", "outcomes"]
INSTANT = 1e-9  # years; closer dates are one date


def ratio(top: Floats, bottom: Floats) -> Floats:
    """`top / bottom`, and zero where the bottom is not positive."""
    return top / np.where(bottom > 0, bottom, np.inf)


@dataclass(frozen=True)
class Probabilities:
    """What may happen under each plan, given the findings and survival until now.

    Arrays are by replicate and plan, then by interval of the time grid, by step or by window.
    Shorter plans are padded with 0.

    `failing` is the probability of failing in the interval that ends at each date of `time_grid`.
    At each step the detail survives and is `repaired`, or survives and is `left`. `kind_shares`
    divides each step's repairs among the kinds of repair. Where asked for, `after_repair` and
    `after_no_find` are the joint probabilities of that outcome and of failing later.

    `windows` is the probability of failing within twelve months, having survived to their start.
    Their dates, `window_starts` and `window_ends`, are by plan and window, and padded with NaN.
    """

    plans: Sequence[Plan]
    time_grid: Floats
    replicates: int
    samples: int
    failing: Floats
    survival_to_end: Floats
    repaired: Floats
    kind_shares: Floats
    left: Floats
    after_repair: Floats
    after_no_find: Floats
    windows: Floats
    window_starts: Floats
    window_ends: Floats

    def standard_error(self, replicated: Floats) -> Floats:
        """The jackknife standard error of an array of this object, or of any function of them."""
        return _native.standard_errors(np.asarray(replicated, dtype=float), self.replicates)

    @property
    def repaired_by_kind(self) -> Floats:
        """`repaired` with a last axis in the order of `Study.repair_kinds`."""
        by_kind: Floats = self.repaired[..., None] * self.kind_shares
        return by_kind

    @cached_property
    def cumulative(self) -> Floats:
        """The probability of having failed by each date of the time grid."""
        cumulative: Floats = np.minimum(self.failing.cumsum(axis=2), 1.0)
        return cumulative

    @property
    def failure(self) -> Floats:
        """The probability of having failed by the end of the service life."""
        return self.cumulative[:, :, -1]

    @cached_property
    def survival(self) -> Floats:
        """Survival to the start of each interval; precise even where nearly all have failed."""
        ahead: Floats = self.failing[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
        return np.minimum(ahead + self.survival_to_end[:, :, None], 1.0)

    @cached_property
    def years(self) -> Floats:
        """The year of service in which each interval lies: 1 for the first."""
        return np.maximum(np.ceil(self.time_grid - INSTANT), 1.0)

    @cached_property
    def year_starts(self) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        """The index of the first interval of each year that has any."""
        years = self.years
        return np.flatnonzero(np.concatenate(([True], years[1:] != years[:-1])))

    @cached_property
    def annual(self) -> Floats:
        """Failing in each year of `year_starts`, having survived to its start.

        The time grid must hold each year's end. Limits are judged on `windows`, not on this.
        """
        if len(self.year_starts) == len(self.time_grid):
            return np.minimum(ratio(self.failing, self.survival), 1.0)
        in_year = np.add.reduceat(self.failing, self.year_starts, axis=2)
        return np.minimum(ratio(in_year, self.survival[:, :, self.year_starts]), 1.0)


class Question(NamedTuple):
    """Plans to sum on the same points, and the dates by which failures are wanted.

    `branches` asks for the probability of failing after each outcome of each step. With
    `no_finds`, every inspection is taken to find nothing. Unless `windows` is None, the answer has
    every stretch of twelve months that can be the worst, and those that end at these dates.
    """

    plans: Sequence[Plan]
    time_grid: Sequence[float]
    branches: bool = False
    no_finds: bool = False
    windows: Sequence[float] | None = None

    def request(self, lowered: Lowered) -> _native.Request:
        """The question as the engine takes it."""
        return _native.Request(
            lowered.native,
            lowered.numbered(self.plans),
            self.time_grid,
            branches=self.branches,
            no_finds=self.no_finds,
            windows=self.windows,
        )

    def answered(
        self, arrays: Mapping[str, Floats], replicates: int, samples: int
    ) -> Probabilities:
        """From the arrays of `Request.summarise`."""
        by_kind = arrays["repaired"]
        if by_kind.shape[3] == 1:
            repaired, shares = by_kind[..., 0], _ALL
        else:
            repaired = by_kind.sum(axis=3)
            shares = ratio(by_kind, repaired[..., None])
        return Probabilities(
            self.plans,
            np.array(self.time_grid, dtype=float),
            replicates,
            samples,
            arrays["failing"],
            arrays["survival_to_end"],
            repaired,
            shares,
            arrays["left"],
            arrays["after_repair"],
            arrays["after_no_find"],
            arrays["windows"],
            arrays["window_starts"],
            arrays["window_ends"],
        )


_ALL = np.ones((1, 1, 1, 1))


def windows_on_grid(
    start: float, time_grid: Sequence[float], outcomes: Floats
) -> tuple[Floats, Floats, Floats]:
    """The windows whose edges are on the time grid, with their starts and their ends.

    `outcomes` is by replicate and plan: failing in each interval, then surviving to the end.
    """
    edges = np.array([start, *time_grid], dtype=float)
    opening = np.maximum(edges - 1, start)
    first = np.searchsorted(edges, opening - INSTANT)
    whole = edges >= min(start + 1, edges[-1]) - INSTANT
    last = np.flatnonzero(whole & (np.abs(edges[first] - opening) <= INSTANT) & (edges > start))
    survival = outcomes[:, :, ::-1].cumsum(axis=2)[:, :, ::-1][..., first[last]]
    bounds = np.column_stack((first[last], last)).ravel()
    windows = np.minimum(ratio(np.add.reduceat(outcomes, bounds, axis=2)[..., ::2], survival), 1)
    if 0 < (years := edges[-1] - start) < 1:
        windows = -np.expm1(np.log1p(-np.minimum(windows, 1 - 1e-16)) / years)
    return windows, opening[last], edges[last]


def uninspected(
    start: float, time_grid: Sequence[float], failing: Floats, surviving: Floats, samples: int
) -> Probabilities:
    """The probabilities of doing nothing, from a model other than the engine's.

    `failing` is by independent replicate and interval, and `surviving` (to the end) by replicate.
    They need only be in proportion. The windows are those whose edges are on the time grid.
    """
    both, count = np.column_stack((failing, surviving)), len(failing)
    both = np.vstack((both.mean(axis=0), (both.sum(axis=0) - both) / (count - 1)))[:, None]
    both = ratio(both, both.sum(axis=2, keepdims=True))
    windows, starts, ends = windows_on_grid(start, time_grid, both)
    steps = np.zeros((count + 1, 1, 0))
    return Probabilities(
        [()],
        np.array(time_grid, dtype=float),
        count,
        samples,
        failing=both[:, :, :-1],
        survival_to_end=both[:, :, -1],
        repaired=steps,
        kind_shares=_ALL,
        left=steps,
        after_repair=steps,
        after_no_find=steps,
        windows=windows,
        window_starts=starts[None],
        window_ends=ends[None],
    )
