"""Patelli, Valdebenito and De Angelis, section 5, with Y = 0.5. See docs/validation/patelli.md."""

import numpy as np
import pytest

import crackplan
from support.girder import MEAN, exact
from support.study_data import example

# Alpha: total cost and failure probability, from a separate implementation, to four figures.
# Quadrature shows those figures to be good to one part in a thousand.
RECOMPUTED = {
    0: ((160.0, 246.4), (3.536e-4, 7.223e-4)),
    0.5: ((160.0, 184.0), (3.536e-4, 4.331e-4)),
    1: ((161.5, 161.5), (3.539e-4, 3.539e-4)),
}


@pytest.fixture(scope="module")
def levels():
    found = crackplan.bounds(example("bridge-girder"), precision=1e-3)
    return {level.alpha: level for level in found.levels}


@pytest.mark.parametrize("alpha", RECOMPUTED)
def test_the_bounds_of_an_inspection_at_year_7_4(levels, alpha):
    extremes = levels[alpha].extremes
    found = (extremes.total_cost, extremes.failure_probability)
    for ends, figures, column in zip(found, RECOMPUTED[alpha], (2, 0), strict=True):
        for end, figure in zip(ends, figures, strict=True):
            truth = exact(end.inputs)[column]
            assert end.value == pytest.approx(truth, abs=4.5 * end.standard_error)
            assert truth == pytest.approx(figure, rel=1e-3)


def test_the_least_cost_lies_inside_the_interval(levels):
    means = np.linspace(0.5, 1.5, 1001)
    cheapest = levels[0].extremes.total_cost[0]
    assert cheapest.inputs[MEAN] == pytest.approx(means[exact({MEAN: means})[2].argmin()], abs=0.01)
    assert 0.8 < cheapest.inputs[MEAN] < 1


def test_the_midpoint_at_alpha_one_half_is_least_near_year_13_6():
    best = crackplan.optimize(example("bridge-girder"))
    error = max(end.standard_error for end in best.bounds.levels[2].extremes.total_cost)
    assert best.objective_value == pytest.approx(166.5, abs=4 * error + 0.05)
    # Within 0.3 years of the optimum the midpoint rises by less than that last digit.
    assert best.plan[0].time == pytest.approx(13.6, abs=0.3)
    assert (best.criterion, best.alpha) == ("midpoint", 0.5)
