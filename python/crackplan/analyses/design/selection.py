"""Picks the cheapest design that meets the target, adding samples only where they may decide."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from crackplan.analyses.design.grid import Cell, Grid
from crackplan.analyses.design.results import Candidate, Tie
from crackplan.analyses.evaluation import Evaluation, TargetOutcome
from crackplan.analyses.search.confirm import confirm, first_met
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

Objective = Callable[[Cell], Floats]

_RULED_OUT = 4.0  # standard errors; generous, as a wrongly dropped design is never seen again
_NEGLIGIBLE = 0.02  # of the precision: a relative error in a difference not worth reducing


class Pick(NamedTuple):
    """A confirmed design. `passed_over` are cheaper, but could not be shown to meet the target."""

    cell: Cell
    target: TargetOutcome | None
    ties: tuple[Tie, ...] = ()
    passed_over: tuple[Cell, ...] = ()


class Selection:
    """Chooses among the cells of a grid, and remembers each that it has confirmed."""

    def __init__(self, grid: Grid, settings: Settings) -> None:
        self.grid, self._settings = grid, settings
        self._confirmed: dict[Cell, Evaluation] = {}

    @property
    def samples(self) -> int:
        """The number of samples drawn so far."""
        return self.grid.samples + sum(found.samples for found in self._confirmed.values())

    def cheapest(self, cells: Sequence[Cell], objective: Objective) -> Cell:
        """The cell with the least objective, regardless of the target."""
        while True:
            best = min(cells, key=lambda cell: objective(cell)[0])
            rivals = self._rivals(best, cells, objective)
            if not rivals or not self.grid.refine([best, *rivals]):
                return best

    def pick(self, cells: Sequence[Cell], objective: Objective) -> Pick:
        """The cheapest design that meets the target, or else may meet it, or else comes nearest."""
        found = first_met(self._picks(list(cells), objective))
        if found.target and found.target.verdict == "not met":
            self.grid.refine([min(cells, key=self.grid.overshoot)])
            nearest = min(cells, key=self.grid.overshoot)
            return Pick(nearest, self.evaluation(nearest).target)
        return found

    def _picks(self, cells: list[Cell], objective: Objective) -> Iterator[Pick]:
        grid, undecided, nearest = self.grid, list[Cell](), min(cells, key=self.grid.overshoot)
        while hopeful := [cell for cell in cells if grid.verdict(cell, _RULED_OUT) != "not met"]:
            best = self.cheapest(hopeful, objective)
            if grid.verdict(best, _RULED_OUT) != "not met":  # more samples may have ruled it out
                target = self.evaluation(best).target
                tied = [cell for cell in hopeful if grid.verdict(cell) != "not met"]
                yield Pick(best, target, self.ties(best, tied, objective), tuple(undecided))
                undecided += [best] if target and target.verdict == "inconclusive" else []
                cells.remove(best)
        yield Pick(nearest, self.evaluation(nearest).target)

    def evaluation(self, cell: Cell) -> Evaluation:
        """The cell's figures on independent samples, with the design cost in the total."""
        if cell not in self._confirmed:
            (row, column), grid = cell, self.grid
            found = confirm(grid.plates[row].study, grid.plans[column], self._settings)
            cost = grid.design_costs[row]
            costs = replace(found.costs, design=cost, total=found.costs.total + cost)
            self._confirmed[cell] = replace(found, costs=costs)
        return self._confirmed[cell]

    def candidate(self, cell: Cell) -> Candidate:
        """The cell's figures: the confirmed ones, where it has any."""
        candidate, found = self.grid.candidate(cell), self._confirmed.get(cell)
        if found is None:
            return candidate
        return replace(
            candidate,
            failure_probability=found.failure_probability,
            reliability_index=found.reliability_index,
            costs=found.costs,
            verdict=found.target.verdict if found.target else None,
        )

    def _rivals(self, best: Cell, cells: Sequence[Cell], objective: Objective) -> list[Cell]:
        """The cells that more samples might rank first."""
        least = objective(best)
        negligible = _NEGLIGIBLE * self._settings.precision * least[0]
        gaps = ((cell, objective(cell) - least) for cell in cells)
        return [
            cell
            for cell, gap in gaps
            if (error := self.grid.error(gap)) > negligible and gap[0] < _RULED_OUT * error
        ]

    def ties(self, best: Cell, cells: Sequence[Cell], objective: Objective) -> tuple[Tie, ...]:
        """The cells whose objective exceeds that of `best` by no more than the noise."""
        gaps = ((cell, objective(cell) - objective(best)) for cell in cells if cell != best)
        ties = [
            Tie(
                fatigue_factor=other.fatigue_factor,
                interval=other.interval,
                method=other.method,
                difference=float(gap[0]),
                standard_error=self.grid.error(gap),
            )
            for cell, gap in gaps
            if gap[0] <= ERROR_BAR * self.grid.error(gap) and (other := self.grid.candidate(cell))
        ]
        return tuple(sorted(ties, key=lambda tie: tie.difference))
