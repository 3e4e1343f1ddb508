"""Beam search forward in time, adding a step wherever a year would exceed the annual limit.

A year depends only on the steps before its end, so plans that first breach the same year compete on
equal terms, and only the best few need go on. This is dynamic programming over the dates.
It reaches the plans that only just keep every year, between which no small move leads.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from crackplan.analyses.search.scores import Ranking
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import INSTANT

_LEADS = (0.5, 1.0, 2.0)  # years before a breached year's end at which a step is tried
_WIDTH = 16  # plans carried on from each year
_STEPS_A_YEAR = 2  # the most that are added for the sake of one year
_AHEAD = 3  # years from the breach on, whose risk says how well a plan is placed


def beam_search(space: PlanSpace, ranking: Ranking) -> list[Plan]:
    """Admissible plans that keep every year. `ranking` takes their beginnings, which may not be.

    A beginning is credited with risk that later steps would remove anyway, which flatters the
    stronger method. So each method is also searched alone.
    """
    choices = dict.fromkeys([space.methods, *((method,) for method in space.methods)])
    sweeps = (_sweep(replace(space, methods=methods), ranking) for methods in choices)
    return [plan for plans in sweeps for plan in ranking.ranked(plans)[:_WIDTH]]


def _sweep(space: PlanSpace, ranking: Ranking) -> list[Plan]:
    waiting: dict[int, dict[Plan, None]] = defaultdict(dict)

    def enter(plans: Iterable[Plan], earliest: int) -> None:
        plans = list(plans)
        ranking.add(plans)
        for plan in plans:
            breaches = np.append(ranking.excess[plan][: len(ranking.due)] > 0, True)
            if (year := int(breaches.argmax())) >= earliest:
                waiting[year][plan] = None

    enter([()], 0)
    for year, end in enumerate(ranking.due):
        for attempt in range(_STEPS_A_YEAR):
            if attempt and any(later > year for later in waiting):
                break  # a second step for one year is a last resort
            kept = _promising(ranking, list(waiting.pop(year, ())), year)
            enter((longer for plan in kept for longer in _extended(space, plan, end)), year)
    return [plan for plan in waiting[len(ranking.due)] if len(plan) in space.counts]


def _extended(space: PlanSpace, plan: Plan, end: float) -> Iterator[Plan]:
    """With one more step, on each of a few dates shortly before `end`."""
    calendar = space.calendar
    if len(plan) >= space.counts[-1]:
        return
    first = calendar.following(calendar.place(plan[-1][0])) if plan else 0
    place = bisect_left(calendar.dates, end - INSTANT)
    for lead in _LEADS:
        place = min(place, max(bisect_left(calendar.dates, end - lead + INSTANT), 1)) - 1
        if place >= first:
            yield from ((*plan, (calendar.dates[place], method)) for method in space.methods)


def _promising(ranking: Ranking, plans: Sequence[Plan], year: int) -> list[Plan]:
    """Those that no other beats in objective, risk ahead and steps at once; the best first."""
    figures = {
        plan: (ranking.merit[plan].objective, ranking.excess[plan][year : year + _AHEAD].sum())
        for plan in plans
    }
    front: list[Plan] = []
    for plan in sorted(plans, key=figures.__getitem__):
        if not any(
            figures[other][1] <= figures[plan][1] and len(other) <= len(plan) for other in front
        ):
            front.append(plan)
    if len(front) <= _WIDTH:
        return front
    return list(dict.fromkeys([*front[: _WIDTH - 1], min(front, key=len)]))
