"""A plan's risk, year by year and in its worst twelve months."""

from __future__ import annotations

import math

import numpy as np

from crackplan.analyses.evaluation import WorstYear, Year
from crackplan.engine.probabilities import INSTANT, Probabilities
from crackplan.model.standard_normal import Floats


def year_of(time: float) -> int:
    """The year of service in which a time lies: 1 for the first, which includes its end."""
    return max(math.ceil(time - INSTANT), 1)


def failed_by_year(probabilities: Probabilities) -> Floats:
    """The probability of having failed by the end of each year of `Probabilities.annual`."""
    if len(probabilities.year_starts) == len(probabilities.time_grid):
        return probabilities.cumulative
    ends = np.append(probabilities.year_starts[1:], len(probabilities.time_grid)) - 1
    return probabilities.cumulative[:, :, ends]


def errors_of(probabilities: Probabilities, replicated: Floats, numerical_error: float) -> Floats:
    """The standard errors of probabilities, with a relative error that is not due to sampling."""
    floor = numerical_error * np.minimum(replicated[0], 1 - replicated[0])
    return np.asarray(np.hypot(probabilities.standard_error(replicated), floor))


def timeline_of(probabilities: Probabilities, numerical_error: float) -> tuple[Year, ...]:
    """The first plan's timeline, from year 1. Past years were survived, and show 0."""
    figures = np.concatenate((failed_by_year(probabilities), probabilities.annual), axis=2)[:, 0]
    rows = np.concatenate((figures[0], errors_of(probabilities, figures, numerical_error)))
    past = [0.0] * (int(probabilities.years[0]) - 1)
    columns = (past + ahead for ahead in rows.reshape(4, -1).tolist())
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


def twelve_months(
    probabilities: Probabilities, numerical_error: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The start, end, probability and standard error of each of the first plan's windows."""
    starts, ends = probabilities.window_starts[0], probabilities.window_ends[0]
    real = np.isfinite(ends)
    windows = probabilities.windows[:, 0, real]
    return starts[real], ends[real], windows[0], errors_of(probabilities, windows, numerical_error)


def worst_year_of(probabilities: Probabilities, numerical_error: float) -> WorstYear:
    """The twelve months in which the first plan is likeliest to fail."""
    worst = probabilities.windows[0, 0].argmax()  # padding follows the real ones, and is 0
    annual = probabilities.windows[:, 0, worst]
    return WorstYear(
        window_start=float(probabilities.window_starts[0, worst]),
        window_end=float(probabilities.window_ends[0, worst]),
        annual=float(annual[0]),
        annual_standard_error=float(errors_of(probabilities, annual, numerical_error)),
    )
