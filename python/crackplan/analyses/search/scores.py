"""The scores that the search minimises. The search itself knows nothing of cracks or costs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from crackplan.engine.lowering import Plan
from crackplan.model.standard_normal import Floats

_BATCH_STEPS = 4000  # in one call of the engine: enough to share work, few enough to stay in cache
_LESSER_BREACHES = 0.02  # the weight that leads a search off a plateau of the worst breach
# Breaches are rounded up to this share, or money would be spent on the noise in one that no plan
# can avoid.
_BREACH_STEP = 2e-3


def _exact(replicated: Floats) -> Floats:
    return np.zeros(replicated.shape[1:])


@dataclass(frozen=True)
class Scores:
    """A batch of plans, scored on common points.

    `objective` is to be minimised. It is by replicate and plan, as in `Probabilities`.
    `excess` is by plan and limit: ln(achieved / allowed), with no columns where there is no target.
    `seconds` is the work done, from a count of operations rather than from a clock.
    `due` holds the dates of the first limits: those that no step from that date on can change.
    """

    objective: Floats
    excess: Floats
    standard_error: Callable[[Floats], Floats] = _exact
    seconds: float = 0.0
    due: Sequence[float] = ()


Scorer: TypeAlias = Callable[[Sequence[Plan], int], Scores]
"""Scores plans at an effort from 0 up. Each level should take four times the points."""


def shortfall(excess: Floats) -> Floats:
    """How far the limits along the last axis are missed: 0 where they all hold."""
    over = np.ceil(np.maximum(excess, 0.0) / _BREACH_STEP) * _BREACH_STEP
    return np.asarray(over.max(axis=-1, initial=0.0) + _LESSER_BREACHES * over.sum(axis=-1))


class Merit(NamedTuple):
    """Less is better: the target comes first, then the objective, then simplicity."""

    shortfall: float
    objective: float
    steps: int


class Ranking:
    """Scores plans at one effort, each of them once, and ranks them. `tick` reports progress."""

    def __init__(self, scorer: Scorer, effort: int, tick: Callable[[], None] | None = None) -> None:
        self._scorer, self.effort, self._tick = scorer, effort, tick
        self.merit: dict[Plan, Merit] = {}
        self.excess: dict[Plan, Floats] = {}
        self.seconds = 0.0
        self.due: Sequence[float] = ()

    def add(self, plans: Iterable[Plan]) -> None:
        """Score the plans that have not been scored yet."""
        new = [plan for plan in dict.fromkeys(plans) if plan not in self.merit]
        size = _BATCH_STEPS // (max(map(len, new), default=0) + 4)
        for start in range(0, len(new), size):
            batch = new[start : start + size]
            self._record(batch, self._scorer(batch, self.effort))

    def _record(self, plans: Sequence[Plan], scores: Scores) -> None:
        figures = shortfall(scores.excess).tolist(), scores.objective[0].tolist(), map(len, plans)
        self.merit.update(zip(plans, map(Merit, *figures), strict=True))
        self.excess.update(zip(plans, scores.excess, strict=True))
        self.seconds += scores.seconds
        self.due = scores.due
        if self._tick:
            self._tick()

    def ranked(self, plans: Iterable[Plan] | None = None) -> list[Plan]:
        """These plans, or all that were scored, with the best first."""
        return sorted(
            self.merit if plans is None else dict.fromkeys(plans), key=self.merit.__getitem__
        )

    def leaders(self) -> dict[int, Plan]:
        """The best plan for each number of steps, the best of them first."""
        leaders: dict[int, Plan] = {}
        for plan in self.ranked():
            leaders.setdefault(len(plan), plan)
        return leaders

    def worst_excess(self, plan: Plan) -> float:
        """ln(achieved / allowed) of the plan's tightest limit: below zero where it has a margin."""
        return float(self.excess[plan].max(initial=-np.inf))
