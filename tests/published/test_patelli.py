"""Patelli, Valdebenito and De Angelis, section 5, with Y = 0.5. See docs/validation/patelli.md."""

import numpy as np
import pytest

import crackplan
from support.girder import MEAN, STRESS, exact
from support.pages import table
from support.study_data import example

PAGE = "patelli.md"


@pytest.fixture(scope="module")
def levels():
    found = crackplan.bounds(example("bridge-girder"), precision=1e-3)
    return {level.alpha: level for level in found.levels}


@pytest.mark.parametrize("row", table(PAGE, "Bounds"), ids=lambda row: row["Alpha"])
def test_the_bounds_of_an_inspection_at_year_7_4(levels, row):
    alpha = row["Alpha"].figure
    failure, _, cost = exact({MEAN: 1 + (1 - alpha) * np.linspace(-0.5, 0.5, 1001)})
    extremes = levels[alpha].extremes
    for ends, truths, cell in (
        (extremes.total_cost, cost, row["Cost"]),
        (extremes.failure_probability, failure, row["Failure probability"]),
    ):
        for end, truth, shown in zip(ends, (min(truths), max(truths)), cell.figures, strict=True):
            assert shown.shows(truth)
            assert shown.shows(end.value, end.standard_error)


def test_the_least_cost_lies_inside_the_interval(levels):
    means = np.linspace(0.5, 1.5, 1001)
    cheapest = levels[0].extremes.total_cost[0]
    assert cheapest.inputs[MEAN] == pytest.approx(means[exact({MEAN: means})[2].argmin()], abs=0.01)
    assert 0.8 < cheapest.inputs[MEAN] < 1


def test_the_midpoint_at_alpha_one_half_is_least_near_year_13_6():
    best = crackplan.optimize(example("bridge-girder"))
    error = max(end.standard_error for end in best.bounds.levels[2].extremes.total_cost)
    years = np.linspace(4, 16, 121)
    costs = exact({MEAN: np.linspace(0.75, 1.25, 51)[:, None]}, years)[2]
    midpoints = (costs.min(axis=0) + costs.max(axis=0)) / 2
    rows = table(PAGE, "The robust optimum")
    assert rows[1]["Year"].figure.shows(years[midpoints.argmin()])
    for row in rows:
        assert row["Midpoint cost"].figure.shows(np.interp(row["Year"].figure, years, midpoints))
    assert best.objective_value == pytest.approx(midpoints.min(), abs=4 * error + 0.05)
    # Within 0.3 years of the optimum the midpoint rises by less than that last digit.
    assert best.plan[0].time == pytest.approx(13.6, abs=0.3)
    assert (best.criterion, best.alpha) == ("midpoint", 0.5)


def test_the_stress_read_as_an_amplitude():
    assert exact({STRESS: 60})[0] > 0.999
