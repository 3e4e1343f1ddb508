"""Zou et al. 2018 (inspection quality) and 2019 (value of information), on example:ship-plate.

Each figure is checked against a quadrature written here, and against the printed value. The
quadrature also computes the tables of docs/validation/zou-2018-2019.md.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np
import pytest
from scipy.special import ndtr

import crackplan
from support.pages import table
from support.study_data import example

PAGE = "zou-2018-2019.md"
# The papers omit the geometry factor. The fitted one cannot match more closely than this.
FIT_IN_BETA, FIT_IN_REPAIRS, FIT_IN_COST = 0.015, 0.002, 0.01


@cache
def failing_between(time, size, end, load=None):
    """P(at `time` the crack is under `size` mm, and it fails by `end`), by quadrature.

    `load` fixes the stress factor.
    """
    power = 1 - 3 * (0.5 - 0.2348)
    initial = 0.04 * np.geomspace(1e-9, 40, 2000)
    weights = initial / 0.04 * np.exp(-initial / 0.04) * math.log(initial[1] / initial[0])
    scores, score_weights = np.polynomial.hermite_e.hermegauss(21)
    intensity = 0.7672 * 25**0.2348 * math.sqrt(math.pi) * 21.03

    def slower_than(depth, years):
        needed = np.maximum(depth**power - initial**power, 1e-300) / (power * years * 5e6)
        if load is not None:
            return ndtr((np.log10(needed / (load * intensity) ** 3) + 12.74) / 0.11)
        factor = np.cbrt(needed[:, None] / 10 ** (-12.74 + 0.11 * scores)) / intensity
        return ndtr((factor - 1) / 0.15) @ score_weights / score_weights.sum()

    failing_later = slower_than(25, end) if end else 0
    return float(np.maximum(slower_than(size, time) - failing_later, 0) @ weights)


def exact(time, size, load=None):
    """The failure probability and the chance of a repair. A size of 0 repairs outright."""
    standing = failing_between(time, 25, None, load)
    unfound = failing_between(time, size, None, load) if size else 0
    missed = failing_between(time, size, 20, load) if size else 0
    reborn = 1 - failing_between(20 - time, 25, None, load)
    return 1 - standing + missed + (standing - unfound) * reborn, standing - unfound


def assert_figures(result, size, printed):
    """`printed` is β, then the chance of a repair if it is given."""
    (step,), failure = result.plan, result.failure_probability
    probability, repair = exact(step.time, size)
    assert failure.value == pytest.approx(probability, abs=4 * failure.standard_error + 1e-7)
    error = 4 * step.probability_of_repair_standard_error + 1e-5  # and the quadrature's own
    assert step.probability_of_repair == pytest.approx(repair, abs=error)
    assert result.reliability_index == pytest.approx(printed[0], abs=FIT_IN_BETA)
    if len(printed) > 1:
        assert repair == pytest.approx(printed[1], abs=FIT_IN_REPAIRS)


@pytest.fixture(scope="module")
def comparison():
    return crackplan.compare(example())


def test_the_demo_prints_its_promised_figures():
    text = str(crackplan.optimize(example()))
    assert all(words in text for words in ("MPI at year 9:", "β 2.63", "cost 4.53"))


def test_2019_table_5_strategies(comparison):
    none, repair, inspection = comparison.strategies.by_name().values()
    failure = none.failure_probability
    expected = 1 - failing_between(20, 25, None)
    assert failure.value == pytest.approx(expected, abs=4 * failure.standard_error + 1e-6)
    assert (round(none.reliability_index, 3), round(none.reliability_index, 2)) == (1.117, 1.12)
    assert [(step.time, step.method) for step in repair.plan] == [(10, None)]
    assert [(step.time, step.method) for step in inspection.plan] == [(9, "MPI")]
    assert_figures(repair, 0, (2.40, 0.996))
    assert_figures(inspection, 0.89, (2.62, 0.311))
    assert round(inspection.plan[0].probability_performed, 3) == 0.998


def index(failure):
    return -NormalDist().inv_cdf(failure)


@pytest.mark.parametrize("row", table(PAGE, "Optima"), ids=lambda row: row["Case"])
def test_the_pages_optima(row):
    if row["Year"]:
        failure, repair = exact(row["Year"].figure, *row["Detectable size (mm)"].figures or [0])
        assert all(shown.shows(repair) for shown in row["P(repair) computed"].figures)
    else:
        failure = 1 - failing_between(20, 25, None)
    assert row["β computed"].figure.shows(index(failure))
    assert index(failure) == pytest.approx(row["β printed"].figure, abs=FIT_IN_BETA)


@pytest.mark.parametrize("row", table(PAGE, "Branches"), ids=lambda row: row["Size (mm)"])
def test_the_pages_branches_and_their_known_miss(row):
    (size,), *cells = (cell.figures for cell in row.values())
    unfound = failing_between(9, size, None)
    later = (1 - failing_between(11, 25, None), failing_between(9, size, 20) / unfound)
    for (_, shown), value in zip(cells, (exact(9, size)[1], unfound, *later), strict=True):
        assert shown.shows(value)
    printed = cells[-1][0]
    assert printed - later[1] > 3 * math.sqrt(printed / (5e6 * unfound))  # the paper's noise


@pytest.mark.parametrize("row", table(PAGE, "Cost ratios"), ids=lambda row: row["Case"])
def test_2019_table_4_cost_ratios(row):
    _, (inspection, repair, failure), *cells = (cell.figures for cell in row.values())
    prices = {"methods.MPI.cost": inspection, "costs.repair": repair, "costs.failure": failure}
    plans = [[], [{"time": 10}], [{"time": 9, "method": "MPI"}]]
    costs = [
        crackplan.evaluate(example(changes=prices | {"plan": plan}), precision=0.002).costs
        for plan in plans
    ]
    (at_ten, renewed), (at_nine, found) = exact(10, 0), exact(9, 0.89)
    expected = (
        failure * (1 - failing_between(20, 25, None)),
        failure * at_ten + repair * renewed,
        failure * at_nine + repair * found + inspection * failing_between(9, 25, None),
    )
    for ours, right, (theirs, shown) in zip(costs, expected, cells, strict=True):
        assert shown.shows(right)
        assert ours.total == pytest.approx(right, abs=4 * ours.standard_error + 1e-5 * right)
        in_beta = failure * FIT_IN_BETA * NormalDist().pdf(2.4)
        assert ours.total == pytest.approx(theirs, rel=FIT_IN_COST, abs=in_beta)


def test_2019_section_4_2_three_periods(comparison):
    effects = [point.effect for point in comparison.repair_after_no_find]
    assert effects == ["beneficial"] * 6 + ["unbeneficial"] * 6 + ["ineffective"] * 7
    for point in comparison.repair_after_no_find:
        change = exact(point.time, 0)[0] - exact(point.time, 0.89)[0]
        found = point.failure_if_repaired - point.failure_if_left
        # Eight scramblings: Student's t, over nineteen dates.
        assert found == pytest.approx(change, abs=6 * point.standard_error + 1e-7)


def test_value_of_information(comparison):
    (at_ten, renewed), (at_nine, found) = exact(10, 0), exact(9, 0.89)
    gross = 100 * (at_ten - at_nine) + 10 * (renewed - found)
    error = 4 * comparison.value_of_information_standard_error
    assert comparison.gross_value_of_information == pytest.approx(gross, abs=error)
    net = gross - failing_between(9, 25, None)
    assert comparison.value_of_information == pytest.approx(net, abs=error)
    assert (comparison.best, comparison.best_without_inspection) == (
        "condition_based",
        "time_based",
    )


@pytest.mark.parametrize(
    ("method", "size", "time", "printed"),
    [
        ("MPI", 0.89, 9, 2.615),
        ("CVI", 2, 10.5, 2.465),
        ("VI", 4.35, 12.5, 2.088),
    ],
)
def test_2018_table_3_best_times(method, size, time, printed):
    study = example(changes={"optimize.methods": [method], "optimize.time_step": 0.5})
    result = crackplan.optimize(study)
    assert result.plan[0].time == time
    assert_figures(result, size, [printed])


def test_2018_table_4_best_detectable_size():
    result = crackplan.optimize(example(changes={"optimize.detectable_size": [0.1, 5]}))
    size = result.detectable_size.value
    assert result.plan[0].time == 9
    assert 1.0 <= size <= 1.1  # these tie to 0.003 in β
    assert result.study.methods["MPI"].pod.size == size
    assert_figures(result, size, [2.625])
    assert result.excessive_maintenance == (9,)


@pytest.mark.parametrize(
    ("size", "printed", "excessive"),
    [
        (0.89, (0.311, 0.687), True),
        (1.05, (0.266, 0.732), True),
        (2, (0.131, 0.867), False),
    ],
)
def test_2018_table_5_branches(size, printed, excessive):
    result = crackplan.optimize(
        example(changes={"methods.MPI.pod.size": size, "optimize.dates": [9]})
    )
    (step,) = result.plan
    repair, error = step.probability_of_repair, 4 * step.probability_of_repair_standard_error
    assert repair == pytest.approx(exact(9, size)[1], abs=error + 1e-5)
    unfound = step.probability_performed - repair
    assert (repair, unfound) == pytest.approx(printed, abs=FIT_IN_REPAIRS)
    error = 4 * step.failure_after_repair_standard_error
    assert step.failure_after_repair == pytest.approx(1 - failing_between(11, 25, None), abs=error)
    after_repair = -NormalDist().inv_cdf(step.failure_after_repair)
    assert after_repair == pytest.approx(-NormalDist().inv_cdf(7.72e-3), abs=FIT_IN_BETA)
    # The printed failures after no find are not reproduced, but their order against repair is.
    expected = failing_between(9, size, 20) / failing_between(9, size, None)
    error = 4 * step.failure_after_no_find_standard_error
    assert step.failure_after_no_find == pytest.approx(expected, abs=error)
    assert bool(result.excessive_maintenance) == excessive


def test_a_repair_that_keeps_the_load_doubles_the_risk():
    result = crackplan.evaluate(example(changes={"repair.redraw": None}), precision=0.002)
    scores = np.linspace(-6, 6, 49)
    weights = np.exp(-(scores**2) / 2)
    expected = np.average([exact(9, 0.89, 1 + 0.15 * z)[0] for z in scores], weights=weights)
    failure = result.failure_probability
    assert failure.value == pytest.approx(expected, abs=4 * failure.standard_error + 1e-7)
    assert round(index(expected), 2) == 2.39
    assert round(expected / exact(9, 0.89)[0]) == 2
