"""The neighbourhood moves of the local search. Each gives admissible plans near a given one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from crackplan.analyses.search.scores import Ranking, shortfall
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Plan

# Random combinations of moves that a linear model ranks, and the best of them that are then scored.
_COMBINATIONS_TRIED, _COMBINATIONS_KEPT = 400, 6


def _parts(space: PlanSpace, plan: Plan) -> tuple[list[int], list[str | None]]:
    return [space.calendar.place(time) for time, _ in plan], [method for _, method in plan]


def single_moves(space: PlanSpace, plan: Plan, stride: int) -> list[Plan]:
    """One step moved by `stride` dates or given another method; if periodic, another interval."""
    if space.periodic:
        return _other_intervals(space, plan, stride)
    places, methods = _parts(space, plan)
    fitted = space.calendar.fitted
    found = []
    for k, (time, own) in enumerate(plan):
        for shift in (-stride, stride):
            found.append(fitted([*places[:k], places[k] + shift, *places[k + 1 :]], methods))
        others = (method for method in space.methods if method != own)
        found += [(*plan[:k], (time, method), *plan[k + 1 :]) for method in others]
    return found


def _other_intervals(space: PlanSpace, plan: Plan, stride: int) -> list[Plan]:
    if not plan:
        return []
    shift = (space.calendar.step or 0.0) * -(-stride // len(plan))
    intervals = [space.interval_of(plan) + k * shift for k in (-1, 0, 1)]
    dates, first = space.calendar.dates, space.calendar.place(plan[0][0])
    places = {min(max(first + k * stride, 0), len(dates) - 1) for k in (-1, 0, 1)}
    starts = [dates[place] for place in sorted(places)] if space.free_start else [None]
    found = (space.every(*choice) for choice in product(intervals, space.methods, starts))
    return [plan for plan in found if plan]


def block_moves(space: PlanSpace, plan: Plan, stride: int, *, thorough: bool) -> list[Plan]:
    """Runs of steps moved together, which keeps the gaps that one step alone would upset."""
    if space.periodic:
        return []
    places, methods = _parts(space, plan)
    count, fitted = len(plan), space.calendar.fitted
    cuts = range(count) if thorough else range(0, count, max(count // 3, 1))
    runs = {(0, cut) for cut in cuts} | {(cut, count) for cut in cuts}
    if thorough:
        runs |= {(k, k + length) for length in (2, 3) for k in range(count - length)}
    found = [
        fitted([place + shift * (start <= k < stop) for k, place in enumerate(places)], methods)
        for start, stop in sorted(runs)
        for shift in (-stride, stride)
        if stop - start > 1
    ]
    for k, (first, second) in enumerate(pairwise(methods)):
        if thorough and first != second:
            found.append(fitted(places, [*methods[:k], second, first, *methods[k + 2 :]]))
    return found


def combined_moves(
    space: PlanSpace, plan: Plan, neighbours: Sequence[Plan], ranking: Ranking
) -> list[Plan]:
    """Several single moves at once: those that would be best if their effects simply added.

    This covers ground quickly, and follows the edge of a target where no single move can.
    """
    if space.periodic or len(plan) < 2:
        return []
    changed = [[k for k, step in enumerate(other) if step != plan[k]] for other in neighbours]
    moves = [(ks[0], other) for ks, other in zip(changed, neighbours, strict=True) if len(ks) == 1]
    moves.sort(key=lambda move: move[0])
    if not moves:
        return []
    places, methods = _parts(space, plan)
    owner = np.array([k for k, _ in moves])
    shifts = np.array([space.calendar.place(other[k][0]) - places[k] for k, other in moves])
    gains = np.array([ranking.merit[other].objective for _, other in moves])
    gains -= ranking.merit[plan].objective
    strains = np.array([ranking.excess[other] for _, other in moves]) - ranking.excess[plan]
    helps = np.array([ranking.merit[other] < ranking.merit[plan] for _, other in moves])

    random = np.random.default_rng(len(ranking.merit))
    bids = (
        random.random((_COMBINATIONS_TRIED, len(moves)))
        + random.random((_COMBINATIONS_TRIED, 1)) * helps
    )
    _, firsts, groups = np.unique(owner, return_index=True, return_inverse=True)
    highest = np.maximum.reduceat(bids, firsts, axis=1)[:, groups]  # one move at most for each step
    lengths = np.maximum(np.abs(shifts), 1)
    parts = np.ceil(np.minimum(2 * random.random(bids.shape), 1) * lengths) / lengths
    shares = parts * ((bids == highest) & (bids > 0.75))
    excess = ranking.excess[plan] + np.einsum("bm,ml->bl", shares, strains)
    ranked = shares[np.lexsort(((shares * gains).sum(axis=1), shortfall(excess)))]
    distinct = ranked[np.append(True, np.diff(ranked, axis=0).any(axis=1))]
    found = []
    for row in distinct[:_COMBINATIONS_KEPT]:
        new_places, new_methods = list(places), list(methods)
        for m in np.flatnonzero(row):
            k, other = moves[m]
            new_places[k] += round(row[m] * int(shifts[m]))
            new_methods[k] = other[k][1]
        found.append(space.calendar.fitted(new_places, new_methods))
    return found


def relocations(space: PlanSpace, plan: Plan) -> Iterator[Plan]:
    """One step moved to any coarse date, with any method."""
    if space.periodic:
        return
    for k in range(len(plan)):
        rest = (*plan[:k], *plan[k + 1 :])
        for date in space.calendar.coarse:
            for method in space.methods if len(plan) <= 4 else (plan[k][1],):
                other = tuple(sorted((*rest, (date, method)), key=lambda step: step[0]))
                if space.calendar.spaced([time for time, _ in other]):
                    yield other


def insertions_and_removals(space: PlanSpace, plan: Plan) -> Iterator[Plan]:
    """Plans with one step fewer or one more. The others stay, or spread over the same span."""
    if space.periodic or not plan:
        return
    places, methods = _parts(space, plan)
    count, fitted = len(plan), space.calendar.fitted
    edges = [0, *places, len(space.calendar.dates) - 1]
    if count - 1 in space.counts:
        yield from ((*plan[:k], *plan[k + 1 :]) for k in range(count))
    if count + 1 in space.counts:
        for k, (before, after) in enumerate(pairwise(edges)):
            for method in space.methods:
                yield fitted(
                    [*places[:k], (before + after) // 2, *places[k:]],
                    [*methods[:k], method, *methods[k:]],
                )
    for other in (count - 1, count + 1):
        if other in space.counts:
            for ranks in (
                np.linspace(1, count, other),
                np.linspace(0, count + 1, other + 2)[1:-1],
            ):
                moved = np.interp(ranks, range(count + 2), edges).round().astype(int).tolist()
                yield fitted(
                    moved, [methods[k] for k in np.clip(ranks.round().astype(int), 1, count) - 1]
                )
