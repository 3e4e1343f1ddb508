"""Soliman and Frangopol 2014: the time to failure, Table 3 and Figure 15.

The figures are those of docs/validation/soliman-2014-updating.md. crackplan is held to a plain
NumPy simulation. The printed remaining lives are known misses.
"""

import math
from functools import cache

import numpy as np
import pytest

import crackplan
from support import side_shell as plain
from support.pages import table
from support.updating import side_shell

PAGE = "soliman-2014-updating.md"
TABLE_3 = table(PAGE, "Table 3")
each_row = pytest.mark.parametrize(
    "row", TABLE_3, ids=[f"{row['Method']} {row['Reading (mm)']}" for row in TABLE_3]
)


def reading(row):
    return str(row["Method"]), float(row["Year"].figure), float(row["Reading (mm)"].figure)


@cache
def book(method):
    _, times, sizes = zip(*(reading(r) for r in TABLE_3 if r["Method"] == method), strict=True)
    asked = {"time": times[0], "method": method, "sizes": list(sizes)}
    if method == "ECI":
        asked["second"] = {"time": 9.9, "sizes": [1.5, 2, 3]}
    return crackplan.playbook(side_shell(playbook=asked, optimize__methods=[method]))


def outcome(method, size):
    return next(each for each in book(method).outcomes if each.size == size)


def assert_life(life, shown, readings):
    """`shown` is the page's mean, and perhaps its SD."""
    computed = plain.remaining_life(*readings)
    for name, figure, (value, error) in zip(("mean", "sd"), shown, computed, strict=False):
        assert figure.shows(value)
        bar = 4 * math.hypot(error, getattr(life, f"{name}_standard_error"))
        assert getattr(life, name) == pytest.approx(value, abs=bar)


def test_time_to_failure():
    (row,) = table(PAGE, "Time to failure")
    life = crackplan.update(side_shell(service_life=10), precision=0.003).remaining_life
    assert_life(life, row["Computed"].figures, ())
    assert row["Printed"].figures[0].shows(plain.remaining_life()[0][0])  # which was fitted


@each_row
def test_table_3(row):
    method, _, size = seen = reading(row)
    found = outcome(method, size)
    assert_life(found.remaining_life, row["Computed life"].figures, [seen])
    # The page's date is the cheapest of its neighbours, and crackplan's is as cheap.
    best = float(row["Computed second"].figure)
    dates = (best, 0.95 * best, 1.05 * best, found.next_inspection.time)
    (least, error), *others, ours = (plain.cost(method, [t], readings=(seen,)) for t in dates)
    assert all(least < cost for cost, _ in others)
    assert ours[0] - least < 4 * math.hypot(error, ours[1])


@each_row
def test_known_miss_the_printed_lives_are_not_reproduced(row):
    computed = plain.remaining_life(reading(row))
    for printed, (value, error) in zip(row["Printed life"].figures, computed, strict=True):
        assert not printed.shows(value, error)


@pytest.mark.parametrize("row", table(PAGE, "Figure 15"), ids=lambda row: row["Second (mm)"])
def test_figure_15(row):
    (second,), *cells = (cell.figures for cell in row.values())
    for first, shown in zip((0.5, 1.0, 1.5), cells, strict=True):
        later = next(each for each in outcome("ECI", first).second.outcomes if each.size == second)
        assert_life(later.remaining_life, shown, [("ECI", 6.92, first), ("ECI", 9.9, second)])


@pytest.mark.parametrize("row", table(PAGE, "The predicted"), ids=lambda row: row["Method"])
def test_known_miss_the_predicted_sizes(row):
    found, cracks = book(str(row["Method"])), plain.cracks()
    depths, survives = cracks.depth(found.time), cracks.failure_time > found.time
    mean, error = plain.estimate(np.average(depths, axis=1, weights=survives))
    assert row["Computed mean"].figure.shows(mean)
    assert row["Computed median"].figure.shows(np.median(depths[survives]))
    bar = 4 * math.hypot(error, found.predicted_size_standard_error)
    assert found.predicted_size == pytest.approx(mean, abs=bar)
    assert not row["Printed mean"].figure.shows(mean, error)
