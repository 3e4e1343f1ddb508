"""The probabilities of every plan of one inspection, as sums over a sample of crack histories."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.summary import Weights
from crackplan.engine.cracks import cracks_at, load_clock, new_cracks_at
from crackplan.engine.integrals import time_grid_for
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import INSTANT, Probabilities, ratio, windows_on_grid
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Histories:
    """What each of `plans` would do to each crack. The first plan does nothing.

    Arrays are by point and plan: the probability of a repair, the index of its kind, and the
    interval of `time_grid` in which the detail fails if it is left, or if it is repaired. An
    interval past the last is survival to the end.
    """

    now: float
    plans: Sequence[Plan]
    time_grid: Floats
    kinds: int
    survives: NDArray[np.bool_]
    repaired: Floats
    kind: Indices
    fails_if_left: Indices
    fails_if_repaired: Indices

    def probabilities(self, rows: Indices, weights: Weights) -> Probabilities:
        """Sum these rows, with the jackknife replicates of their independent batches."""
        plans, intervals, count = len(self.plans), len(self.time_grid) + 1, weights.batches
        share = weights.share[:, None]
        repaired, places = share * self.repaired[rows], weights.batch[:, None] * plans
        places = places + np.arange(plans)

        def summed(values: Floats, cells: Indices | int, size: int) -> Floats:
            sums = np.bincount(
                (places * size + cells).ravel(), values.ravel(), count * plans * size
            )
            by_batch = sums.reshape(count, plans, size)
            whole = by_batch.sum(axis=0, keepdims=True)
            return np.concatenate((whole, whole - by_batch))

        failing = summed(share - repaired, self.fails_if_left[rows], intervals)
        failing += summed(repaired, self.fails_if_repaired[rows], intervals)
        total = failing.sum(axis=2, keepdims=True)
        failing = ratio(failing, total)
        by_kind = ratio(summed(repaired, self.kind[rows], self.kinds), total)[:, :, None]
        left = ratio(summed(share * self.survives[rows] - repaired, 0, 1), total)
        any_kind, unasked = by_kind.sum(axis=3), np.zeros_like(left)
        windows, starts, ends = windows_on_grid(self.now, self.time_grid.tolist(), failing)
        return Probabilities(
            self.plans,
            self.time_grid,
            count,
            len(rows),
            failing=failing[:, :, :-1],
            survival_to_end=failing[:, :, -1],
            repaired=any_kind,
            kind_shares=ratio(by_kind, any_kind[..., None]),
            left=left,
            after_repair=unasked,
            after_no_find=unasked,
            windows=windows,
            window_starts=np.tile(starts, (plans, 1)),
            window_ends=np.tile(ends, (plans, 1)),
        )


def histories(
    lowered: Lowered,
    points: Floats,
    dates: Sequence[float],
    methods: Sequence[str],
    settings: Settings,
) -> Histories:
    """Grow the present crack at each point, and one new crack for each kind of repair.

    A new crack is grown from now, and moved to each date by the load that has passed since.
    """
    study, now = lowered.study, lowered.now
    edges = [date + lag for date in (now, *dates) for lag in (-1, 0, 1)] + [study.service_life - 1]
    grid = np.array(time_grid_for(lowered, [edge for edge in edges if edge > now + INSTANT]))
    plans: list[Plan] = [(), *(((date, method),) for date in dates for method in methods)]
    # The first plan is laid out as an inspection now that repairs nothing.
    days = [now, *dates]
    day = np.append(0, np.repeat(np.arange(1, len(days)), len(methods)))
    method = [0, *[list(study.methods).index(name) for name in methods] * len(dates)]

    cracks, kinds = cracks_at(lowered, points, settings, days), study.repair_kinds()
    survives = (cracks.failure_time[:, None] > np.array(days))[:, day]
    repairable = (cracks.depth >= study.repair.threshold)[:, day] & survives & (day > 0)
    kind = np.argmax(cracks.depth[..., None] <= [each.up_to for each in kinds], axis=2)

    clock, loads = load_clock(lowered, [now, *grid]), np.full((len(points), len(kinds)), np.inf)
    if study.repair.effect == "renew":
        own = points[:, : len(lowered.random)]
        fresh = np.random.default_rng(settings.engine_seed("new cracks")).standard_normal(own.shape)
        redrawn = np.where(lowered.redrawn, fresh, own)
        for k in range(len(kinds)):
            fails = new_cracks_at(lowered, redrawn, settings, born=now, kind=k).failure_time
            loads[:, k] = np.interp(fails, [now, *grid], clock - clock[0], right=np.inf)
    ends = load_clock(lowered, days) + np.take_along_axis(loads, kind, axis=1)
    return Histories(
        now,
        plans,
        grid,
        len(kinds),
        survives,
        repairable * (1 - cracks.miss[:, day, method]),
        kind[:, day],
        np.searchsorted(grid, cracks.failure_time)[:, None],
        np.searchsorted(clock[1:], ends)[:, day],
    )
