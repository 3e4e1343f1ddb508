"""A plan's risk, year by year."""

from __future__ import annotations

import numpy as np

from crackplan.analyses.evaluation import Year
from crackplan.engine.probabilities import Probabilities
from crackplan.model.standard_normal import Floats


def failed_by_year(probabilities: Probabilities) -> Floats:
    """By the end of each year of `Probabilities.annual`."""
    ends = np.append(probabilities.year_starts[1:], len(probabilities.time_grid)) - 1
    return probabilities.cumulative[:, :, ends]


def timeline_of(probabilities: Probabilities, numerical_error: float) -> tuple[Year, ...]:
    """Of the first plan, from year 1: the years before the last finding were survived."""
    figures = np.stack((failed_by_year(probabilities)[:, 0], probabilities.annual[:, 0]), axis=1)
    floor = numerical_error * np.minimum(figures[0], 1 - figures[0])
    errors = np.hypot(probabilities.standard_error(figures), floor)
    survived = [[0.0] * (int(probabilities.years[0]) - 1)] * 4
    columns = (
        past + ahead
        for past, ahead in zip(survived, (*figures[0].tolist(), *errors.tolist()), strict=True)
    )
    return tuple(
        Year(
            year=year,
            cumulative=c,
            annual=a,
            cumulative_standard_error=ce,
            annual_standard_error=ae,
        )
        for year, (c, a, ce, ae) in enumerate(zip(*columns, strict=True), start=1)
    )
