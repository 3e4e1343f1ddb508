"""Picks the cheapest cell of a grid that meets the target, and confirms it on fresh points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from crackplan.analyses.design.grid import Cell, Grid
from crackplan.analyses.design.results import Candidate, Tie
from crackplan.analyses.evaluate import evaluate_plan
from crackplan.analyses.evaluation import Evaluation, Verdict
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

Objective = Callable[[Cell], Floats]

_RULED_OUT = 4.0  # standard errors; generous, as a wrongly dropped design is never seen again
_NEGLIGIBLE = 0.02  # of the precision: a relative error in a difference not worth reducing
_CLOSER_LOOK = 5  # how much finer the precision is where a verdict is inconclusive


@dataclass(frozen=True)
class Pick:
    """`passed_over` are cheaper cells that may meet the target, but could not be shown to."""

    cell: Cell
    ties: tuple[Tie, ...] = ()
    passed_over: tuple[Cell, ...] = ()


class Search:
    """Remembers each fresh evaluation, which several approaches may ask for."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self.grid, self._settings = grid, settings
        self._fresh: dict[Cell, Evaluation] = {}

    @property
    def samples(self) -> int:
        """Used so far."""
        return self.grid.samples + sum(found.samples for found in self._fresh.values())

    def cheapest(self, cells: Sequence[Cell], objective: Objective) -> Pick:
        """Regardless of the target."""
        while True:
            best = min(cells, key=lambda cell: objective(cell)[0])
            rivals = self._rivals(best, cells, objective)
            if not rivals or not self.grid.refine([best, *rivals]):
                return Pick(best, self._ties(best, cells, objective))

    def cheapest_meeting_target(self, cells: Sequence[Cell], objective: Objective) -> Pick:
        """Failing that, the cheapest that may meet it; failing that, the nearest."""
        grid = self.grid
        if grid.plates[0].study.target is None:
            return self.cheapest(cells, objective)
        undecided: list[Cell] = []
        while hopeful := [cell for cell in cells if self._is_hopeful(cell)]:
            pick = self.cheapest(hopeful, objective)
            if not self._is_hopeful(pick.cell):
                continue  # more points have ruled it out
            verdict = self._fresh_verdict(pick.cell)
            if verdict == "met":
                tied = [cell for cell in hopeful if grid.verdict(cell) != "not met"]
                return Pick(pick.cell, self._ties(pick.cell, tied, objective), tuple(undecided))
            if verdict == "inconclusive":
                undecided.append(pick.cell)
                cells = [cell for cell in cells if cell != pick.cell]
        if undecided:
            return Pick(undecided[0])
        nearest = min(cells, key=grid.overshoot)
        grid.refine([nearest])
        return Pick(min(cells, key=grid.overshoot))

    def evaluation(self, cell: Cell) -> Evaluation:
        """On points that played no part in ranking it, with the design cost in the total."""
        if cell not in self._fresh:
            found = self._evaluated(cell, self._settings.branch("winner"))
            if found.target and found.target.verdict == "inconclusive" and found.precision_met:
                finer = replace(self._settings, precision=self._settings.precision / _CLOSER_LOOK)
                closer = self._evaluated(cell, finer.branch("closer"))
                found = closer if closer.precision_met else found
            self._fresh[cell] = found
        return self._fresh[cell]

    def candidate(self, cell: Cell) -> Candidate:
        """The cell's figures: the fresh ones, where it has any."""
        candidate, found = self.grid.candidate(cell), self._fresh.get(cell)
        if found is None:
            return candidate
        return replace(
            candidate,
            failure_probability=found.failure_probability,
            reliability_index=found.reliability_index,
            costs=found.costs,
            verdict=found.target.verdict if found.target else None,
        )

    def _evaluated(self, cell: Cell, settings: Settings) -> Evaluation:
        row, column = cell
        found = evaluate_plan(self.grid.plates[row].study, self.grid.plans[column], settings)
        cost = self.grid.design_costs[row]
        costs = replace(found.costs, design=cost, total=found.costs.total + cost)
        return replace(found, costs=costs)

    def _fresh_verdict(self, cell: Cell) -> Verdict:
        target = self.evaluation(cell).target
        assert target is not None
        return target.verdict

    def _is_hopeful(self, cell: Cell) -> bool:
        if cell in self._fresh:
            return self._fresh_verdict(cell) != "not met"
        return self.grid.verdict(cell, _RULED_OUT) != "not met"

    def _rivals(self, best: Cell, cells: Sequence[Cell], objective: Objective) -> list[Cell]:
        """Those that more points might put ahead."""
        least = objective(best)
        negligible = _NEGLIGIBLE * self._settings.precision * least[0]
        gaps = ((cell, objective(cell) - least) for cell in cells)
        return [
            cell
            for cell, gap in gaps
            if (error := self.grid.error(gap)) > negligible and gap[0] < _RULED_OUT * error
        ]

    def _ties(self, best: Cell, cells: Sequence[Cell], objective: Objective) -> tuple[Tie, ...]:
        gaps = ((cell, objective(cell) - objective(best)) for cell in cells if cell != best)
        ties = [
            Tie(
                fatigue_factor=self.grid.plates[row].fatigue_factor,
                interval=self.grid.intervals[column],
                difference=float(gap[0]),
                standard_error=self.grid.error(gap),
            )
            for (row, column), gap in gaps
            if gap[0] <= ERROR_BAR * self.grid.error(gap)
        ]
        return tuple(sorted(ties, key=lambda tie: tie.difference))
