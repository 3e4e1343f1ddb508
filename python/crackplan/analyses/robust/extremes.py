"""Searches boxes for the least and greatest of many figures at once.

One evaluation gives every figure, and serves every box that holds its point. The search looks over
the corners and the inside, then follows a local quadratic from the best point. It is written out
here because a library's optimiser shares no evaluations between figures, and needs a smoothness
that a sum over fixed points with a step PoD does not have.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from crackplan.analyses.robust.box import Box, Point, even_spread
from crackplan.engine.probabilities import ratio
from crackplan.model.standard_normal import Floats

Figures = Callable[[Point], tuple[Floats, Floats]]
"""Figures that are never negative, and their standard errors."""

TINY = 1e-300
_INSIDE_PER_AXIS = 8  # first points inside the box, beside its corners
_FIRST_STEP, _LAST_STEP, _SHRINK = 1 / 8, 1e-3, 4  # of the pattern, as shares of each range
_REACH = 4  # steps over which the local quadratic is trusted
_MOST_ROUNDS = 16  # of one descent; a smooth figure needs about five
_MOST_COUPLED = 6  # axes whose cross terms are fitted, as each pair takes an evaluation
_SWEEPS = 60  # of coordinate descent on the quadratic, which takes no evaluations
_MAIN_TOLERANCE = 0.1  # a gain below this share of the precision ends a descent
_MOST_LESSER_POINTS = 10  # that are evaluated in full for the bands of single years and steps


class Goal(NamedTuple):
    """The least of `sign` times a figure. Lesser goals are followed only to within the noise."""

    column: int
    sign: int
    main: bool = True


def both_ends(columns: Iterable[int], *, main: bool = True) -> list[Goal]:
    """The greatest and the least of each of these figures."""
    return [Goal(column, sign, main) for column in columns for sign in (-1, 1)]


class ExtremeSearch:
    """Trust-region search on the logarithms of the figures, which may span many decades."""

    def __init__(self, figures: Figures, precision: float) -> None:
        self._figures, self._precision = figures, precision
        self._logs: dict[Point, list[float]] = {}
        self._noise: dict[Point, list[float]] = {}
        self._settled: dict[tuple[Goal, Point], Box] = {}
        self._held: dict[Box, tuple[int, list[Point]]] = {}

    def explore(
        self,
        boxes: Sequence[Box],
        goals: Sequence[Goal],
        progress: Callable[[float, str], None] | None = None,
        known: Sequence[Point] = (),
    ) -> None:
        """Search each box for each goal. The first box holds the others; `known` are starts."""
        widest, main = boxes[0], [goal for goal in goals if goal.main]
        axes = len(widest.axes)
        # Stretched past the faces, so that a share of the points falls on them.
        inside = 1.2 * even_spread(_INSIDE_PER_AXIS * axes, axes) - 0.1
        self._visit([*known, widest.middle, *widest.corners(), *map(widest.point, inside)])
        for done, box in enumerate(boxes):
            self._visit([box.middle, *box.corners()])
            for count, goal in enumerate(goals):
                if progress:
                    progress((done + count / len(goals)) / len(boxes), "Searching the inputs")
                self._visit([box.clipped(self.best(widest, goal))])
                self._settle(box, goal)
            for goal in main if box is widest else ():
                self._try_elsewhere(box, goal)
        for box, goal in itertools.product(boxes, main):  # later searches may have found better
            self._settle(box, goal)

    def best(self, box: Box, goal: Goal) -> Point:
        """The best of the points in this box that have been evaluated so far."""
        return self._best_of(self._within(box), goal)

    def witnesses(
        self, boxes: Sequence[Box], goals: Sequence[Goal], known: Sequence[Point] = ()
    ) -> list[Point]:
        """`known`, and few more points, among which each goal is attained in each box.

        Adding to known points takes a gain that is worth having, or the adding would never end.
        """
        chosen = list(known)
        self._visit(chosen)
        for box in reversed(boxes):
            held, spare = [point for point in chosen if box.holds(point)], _MOST_LESSER_POINTS
            for goal in goals:
                best = self.best(box, goal)
                so_far = min((self._value(point, goal) for point in held), default=math.inf)
                margin = 1e-9 if goal.main and not known else self._tolerance(best, goal)
                if self._value(best, goal) < so_far - margin and (goal.main or spare):
                    held.append(best)
                    chosen.append(best)
                    spare -= not goal.main
        return chosen

    def figure(self, point: Point, column: int) -> float:
        """One figure at a point, which is evaluated at most once."""
        value = math.exp(self._value(point, Goal(column, 1)))
        return value if value > 2 * TINY else 0.0

    def noise(self, box: Box, goal: Goal) -> float:
        """The relative error of the figure at the best point."""
        return self._noise[self.best(box, goal)][goal.column]

    def _visit(self, points: Iterable[Point]) -> None:
        for point in points:
            if point not in self._logs:
                values, errors = self._figures(point)
                self._logs[point] = np.log(np.maximum(values, TINY)).tolist()
                self._noise[point] = np.minimum(ratio(errors, values), 1.0).tolist()

    def _within(self, box: Box) -> list[Point]:
        sorted_so_far, held = self._held.get(box, (0, []))
        held += filter(box.holds, itertools.islice(self._logs, sorted_so_far, None))
        self._held[box] = len(self._logs), held
        return held

    def _value(self, point: Point, goal: Goal) -> float:
        if point not in self._logs:
            self._visit([point])
        return goal.sign * self._logs[point][goal.column]

    def _best_of(self, points: Iterable[Point], goal: Goal) -> Point:
        return min(points, key=lambda point: self._value(point, goal))

    def _tolerance(self, point: Point, goal: Goal) -> float:
        noise = max(self._precision, self._noise[point][goal.column])
        return noise * _MAIN_TOLERANCE if goal.main else noise

    def _settle(self, box: Box, goal: Goal) -> None:
        """Descend from the best point, until neither that nor a leap along an axis gains."""
        for _ in range(_MOST_ROUNDS):
            start = self.best(box, goal)
            settled_in = self._settled.get((goal, start))
            if settled_in and settled_in.holds(box.low, box.high):
                return
            end = self._descend(box, goal, start)
            self._settled[goal, end] = box
            for axis, share in itertools.product(range(len(box.axes)), (0, 0.5, 1) * goal.main):
                unit = box.unit(end)
                unit[axis] = share
                self._visit([box.point(unit)])

    def _try_elsewhere(self, box: Box, goal: Goal) -> None:
        """A second start, far from the best point, may lead to a better extreme."""
        best = box.unit(self.best(box, goal))
        far = [p for p in self._within(box) if np.abs(box.unit(p) - best).max(initial=0) > 0.5]
        if far:
            self._descend(box, goal, self._best_of(far, goal), unless_near=best)
            self._settle(box, goal)

    def _descend(
        self, box: Box, goal: Goal, point: Point, unless_near: Floats | None = None
    ) -> Point:
        step = _FIRST_STEP
        for _ in range(_MOST_ROUNDS):
            here, tolerance = box.unit(point), self._tolerance(point, goal)
            if unless_near is not None and np.abs(here - unless_near).max() <= 2 * _FIRST_STEP:
                break
            tried, curved = self._probe(box, goal, point, step, tolerance)
            before, point = self._value(point, goal), self._best_of(tried, goal)
            gained = before - self._value(point, goal) > tolerance
            if not gained and not curved:
                break
            if not gained or np.abs(box.unit(point) - here).max() < step:
                step /= _SHRINK
            if step < _LAST_STEP:
                break
        return point

    def _probe(
        self, box: Box, goal: Goal, point: Point, step: float, tolerance: float
    ) -> tuple[list[Point], bool]:
        """Fit a quadratic around `point`, and try its least point. Returns all that was tried, and
        whether the figure still varies at this scale along an axis that no face blocks."""
        here, base, tried = box.unit(point), self._value(point, goal), [point]

        def rise(move: Floats) -> float:
            tried.append(box.point(here + move))
            return self._value(tried[-1], goal) - base

        count = len(here)
        moves = np.diag(np.where(here + step <= 1, step, -step))
        slope, curvature = np.zeros(count), np.zeros((count, count))
        rises, variation = np.zeros(count), np.zeros(count)
        for k, move in enumerate(moves):
            again = -1 if 0 <= here[k] - move[k] <= 1 else 2
            rises[k], other = rise(move), rise(again * move)
            curvature[k, k] = 2 * (other / again - rises[k]) / (again - 1) / step**2
            slope[k] = rises[k] / move[k] - curvature[k, k] * move[k] / 2
            blocked = here[k] in (0, 1) and min(slope[k] * move[k], rises[k], other) >= 0
            variation[k] = 0 if blocked else max(abs(rises[k]), abs(other))
        coupled = [k for k in np.argsort(-variation)[:_MOST_COUPLED] if variation[k] > tolerance]
        for i, j in itertools.combinations(coupled, 2):
            twist = rise(moves[i] + moves[j]) - rises[i] - rises[j]
            curvature[i, j] = curvature[j, i] = twist / (moves[i, i] * moves[j, j])
        reach = _REACH * step * (variation > 0)
        if reach.any():
            rise(_least(slope, curvature, np.maximum(-here, -reach), np.minimum(1 - here, reach)))
        return tried, bool(coupled)


def _least(slope: Floats, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """The least point of a quadratic between bounds, found one coordinate at a time."""
    move = np.zeros_like(slope)
    for _ in range(_SWEEPS):
        before = move.copy()
        for k in np.flatnonzero(high > low):
            bend = curvature[k, k]
            pull = slope[k] + curvature[k] @ move - bend * move[k]
            if bend > 0:
                move[k] = min(max(-pull / bend, low[k]), high[k])
            else:
                move[k] = low[k] if pull + bend * (low[k] + high[k]) / 2 > 0 else high[k]
        if np.abs(move - before).max() < _LAST_STEP / 10:
            break
    return move
