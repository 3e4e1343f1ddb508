"""Beam search forward in time, adding a step wherever a year would exceed the annual limit.

A year depends only on the steps before its end, so plans that first breach the same year compete on
equal terms, and only the best few need go on. This is dynamic programming over the dates.
It reaches the plans that only just keep every year, between which no small move leads.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from crackplan.analyses.search.scores import Ranking
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import INSTANT

_LEADS = (0.5, 1.0, 2.0)  # years before a breached year's end at which a step is tried
_WIDTH = 16  # plans carried on from each year
_PATIENCE = 2  # steps that may be added without reaching a later year or a better plan
_AHEAD = 3  # years from the breach on, whose risk says how well a plan is placed


def beam_search(space: PlanSpace, ranking: Ranking) -> list[Plan]:
    """Admissible plans that keep every year. `ranking` takes their beginnings, which may not be.

    A beginning is credited with risk that later steps would remove anyway, which flatters the
    stronger method. So each method is also searched alone. All plans gain their next step together,
    because the engine is quickest on large batches.
    """
    choices = dict.fromkeys([space.methods, *((method,) for method in space.methods)])
    beams = [_Beam(replace(space, methods=methods), ranking) for methods in choices]
    while growing := [beam for beam in beams if beam.longer]:
        ranking.add(plan for beam in growing for plan in beam.longer)
        for beam in growing:
            beam.advance()
    return [plan for beam in beams for plan in beam.complete]


class _Beam:
    """`longer` holds the plans to score next, each with the year that its last step is for."""

    def __init__(self, space: PlanSpace, ranking: Ranking) -> None:
        self._space, self._ranking = space, ranking
        self._fronts: dict[int, list[Plan]] = defaultdict(list)  # by the first year breached
        self._idle = 0
        self.longer: dict[Plan, int] = {(): -1}
        self.complete: list[Plan] = []

    def advance(self) -> None:
        """Keep the promising plans of `longer`, which have been scored, and extend them."""
        ranking, due, before = self._ranking, self._ranking.due, self._progress()
        arrivals = defaultdict(list)
        for plan, earlier in self.longer.items():
            year = int(np.append(ranking.excess[plan][: len(due)] > 0, True).argmax())
            if year > earlier or year >= before[0]:  # a second step for one year is a last resort
                arrivals[year].append(plan)
        complete = [plan for plan in arrivals.pop(len(due), ()) if len(plan) in self._space.counts]
        self.complete, self.longer = ranking.ranked([*self.complete, *complete])[:_WIDTH], {}
        for year, plans in arrivals.items():
            self._fronts[year] = _promising(ranking, [*self._fronts[year], *plans], year)
            for plan in filter(set(plans).__contains__, self._fronts[year]):
                self.longer |= dict.fromkeys(_extended(self._space, plan, due[year]), year)
        self._idle = self._idle + 1 if self._progress() == before else 0
        if self._idle == _PATIENCE:
            self.longer = {}

    def _progress(self) -> tuple[int, list[Plan]]:
        """The latest year that any plan has reached, and the best plan that keeps every year."""
        reached = len(self._ranking.due) if self.complete else max(self._fronts, default=-1)
        return reached, self.complete[:1]


def _extended(space: PlanSpace, plan: Plan, end: float) -> Iterator[Plan]:
    """The plan with one more step, on each of a few dates shortly before `end`."""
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
    """The plans that no other beats in objective, risk ahead and steps at once; best first."""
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
