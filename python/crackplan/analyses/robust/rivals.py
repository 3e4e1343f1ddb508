"""The worst cases of the plans that are shown beside a robust optimum."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.robust.box import Box, Point
from crackplan.analyses.robust.extremes import ExtremeSearch, Goal
from crackplan.analyses.robust.levels import Level
from crackplan.analyses.robust.scenarios import Scenarios
from crackplan.analyses.search import describe
from crackplan.analyses.search.scorer import excess_of
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import Settings
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

Row = dict[str, Any]
"""The figures of a candidate, as from `describe.figures`."""


def worst_cases(
    study: Study, box: Box, plans: Sequence[Plan], settings: Settings
) -> tuple[dict[Plan, Row], int]:
    """For each plan, the worst of each figure over the box; and the samples used."""
    if not plans:
        return {}, 0
    scenarios = Scenarios(study, box, plans, settings)

    def figures(point: Point) -> tuple[Floats, Floats]:
        there, probabilities = scenarios.lowered(point).study, scenarios.probabilities(point, plans)
        both = np.concatenate(
            (probabilities.failure, plan_costs(there, probabilities).total), axis=1
        )
        breach = np.exp(excess_of(there, probabilities).max(axis=1, initial=-np.inf))
        errors = probabilities.standard_error(both)
        return np.append(both[0], breach), np.append(errors, np.zeros(len(plans)))

    search = ExtremeSearch(figures, settings.precision)
    goals = [Goal(column, -1, main=False) for column in range(3 * len(plans))]
    search.explore([box], goals)
    tables = [
        list(
            describe.figures(scenarios.lowered(point).study, scenarios.probabilities(point, plans))
        )
        for point in dict.fromkeys(search.best(box, goal) for goal in goals)
    ]
    return dict(zip(plans, map(_worst, *tables), strict=True)), scenarios.samples


def _worst(*rows: Row) -> Row:
    return max(rows, key=lambda row: row["failure_probability"]) | {
        "total_cost": max(row["total_cost"] for row in rows),
        "meets_target": rows[0]["meets_target"] and all(row["meets_target"] for row in rows),
    }


def worst_of(level: Level) -> Row:
    """The same for a plan whose bounds are known."""
    risk = level.extremes.failure_probability[1]
    return {
        "failure_probability": risk.value,
        "relative_error": risk.standard_error / risk.value if risk.value else None,
        "reliability_index": level.reliability_index[0],
        "total_cost": level.total_cost[1],
        "meets_target": level.target and level.target.verdict == "met",
    }
