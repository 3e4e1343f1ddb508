"""Every plate with every plan, on common random numbers, so that differences have small errors."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from crackplan.analyses.costs import PlanCosts, needs_years, plan_costs
from crackplan.analyses.design.plates import Plate
from crackplan.analyses.design.results import Candidate
from crackplan.analyses.evaluation import ExpectedCosts, Probability, Verdict
from crackplan.analyses.target import ERROR_BAR, reliability_index, shares_of_limits
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import Plan, lower
from crackplan.engine.probabilities import Probabilities
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.engine.stopping import points_for
from crackplan.model import Periodic, Study
from crackplan.model.plan import periodic_steps
from crackplan.model.standard_normal import Floats

Cell = tuple[int, int]
"""The indices of a plate and of a plan in the grid."""

_FIRST_POINTS = 128  # of each replicate at the default precision, which rules out most designs
_MOST_POINTS = 2**13  # designs that these cannot tell apart are called a tie
_UNRESOLVED = 1 / 3  # a relative error past which a failure probability is withheld


class Grid:
    """A row for each plate, and a column for each periodic plan, where None is no inspection.

    Each row has its own pilot, but all share their scramblings, so replicates pair across rows.
    """

    def __init__(
        self,
        plates: Sequence[Plate],
        design_costs: Sequence[float],
        columns: Sequence[Periodic | None],
        settings: Settings,
    ) -> None:
        self.plates, self.design_costs, self.columns = plates, design_costs, columns
        self._study = study = plates[0].study
        self.plans = [steps_of(column, study) for column in columns]
        quiet = replace(settings, progress=None)
        self._evaluators = [Evaluator([lower(plate.study)], self.plans, quiet) for plate in plates]
        self._probabilities: dict[int, Probabilities] = {}
        self._costs: dict[int, PlanCosts] = {}
        self._shares: dict[int, tuple[Floats, Floats]] = {}
        points = points_for(_FIRST_POINTS, DEFAULT_PRECISION / settings.precision)
        for row in range(len(plates)):
            if settings.progress:
                settings.progress(row / len(plates), "Comparing designs")
            self._sum(row, min(points, _MOST_POINTS))

    @property
    def samples(self) -> int:
        """The number of samples drawn so far."""
        return sum(evaluator.samples for evaluator in self._evaluators)

    def refine(self, cells: Iterable[Cell]) -> bool:
        """Add samples to the rows of these cells. False if they have the most allowed already."""
        points = {row: max(self._evaluators[row].points.values()) for row, _ in cells}
        rows = [row for row, count in points.items() if count < _MOST_POINTS]
        for row in rows:
            self._sum(row, 4 * points[row])
        return bool(rows)

    def investment(self, cell: Cell) -> Floats:
        """The replicated cost of building, inspecting and repairing."""
        row, column = cell
        costs = self._costs[row]
        return self.design_costs[row] + costs.inspection[:, column] + costs.repair[:, column]

    def total(self, cell: Cell) -> Floats:
        """The replicated investment and expected cost of failure."""
        return self.investment(cell) + self._costs[cell[0]].failure[:, cell[1]]

    def error(self, replicated: Floats) -> float:
        """The standard error of a cost, or of a difference between two."""
        return float(self._probabilities[0].standard_error(replicated))

    def overshoot(self, cell: Cell, errors: float = 0.0) -> float:
        """The worst probability, plus so many standard errors, over its limit; 0 if none is set."""
        shares, error = (figure[cell[1]] for figure in self._shares[cell[0]])
        return float((shares + errors * error).max(initial=0.0))

    def verdict(self, cell: Cell, errors: float = ERROR_BAR) -> Verdict:
        """The verdict on the target, with an error bar of so many standard errors."""
        if self.overshoot(cell, errors) <= 1:
            return "met"
        return "not met" if self.overshoot(cell, -errors) > 1 else "inconclusive"

    def candidate(self, cell: Cell) -> Candidate:
        """The cell's figures on these points."""
        row, column = cell
        probabilities, costs, total = self._probabilities[row], self._costs[row], self.total(cell)
        failure, plan = probabilities.failure[:, column], self.columns[column]
        value, error = float(failure[0]), self.error(failure)
        estimate = Probability(value=value, standard_error=error)
        index = reliability_index(value, float(probabilities.survival_to_end[0, column]))
        resolved = error < _UNRESOLVED * value
        verdict = self.verdict(cell) if resolved else "inconclusive"
        return Candidate(
            fatigue_factor=self.plates[row].fatigue_factor,
            thickness=self.plates[row].thickness,
            interval=plan.every if plan else None,
            method=plan.method if plan else None,
            failure_probability=estimate if resolved else None,
            reliability_index=index if resolved else None,
            costs=ExpectedCosts(
                inspection=float(costs.inspection[0, column]),
                repair=float(costs.repair[0, column]),
                failure=float(costs.failure[0, column]),
                design=self.design_costs[row],
                total=float(total[0]),
                standard_error=self.error(total),
            ),
            verdict=verdict if self._study.target else None,
        )

    def _sum(self, row: int, points: int) -> None:
        evaluator = self._evaluators[row]
        evaluator.points = dict.fromkeys(evaluator.points, points)
        self._probabilities[row] = probabilities = evaluator.probabilities(
            self.plans, yearly=needs_years(self._study)
        )
        self._costs[row] = plan_costs(self._study, probabilities)
        shares = shares_of_limits(self._study.target, probabilities)
        self._shares[row] = shares[0], probabilities.standard_error(shares)


def steps_of(column: Periodic | None, study: Study) -> Plan:
    """The steps of a periodic plan, from today on."""
    steps = periodic_steps(column, study.service_life) if column else ()
    return tuple((step.time, step.method) for step in steps if step.time >= study.now)
