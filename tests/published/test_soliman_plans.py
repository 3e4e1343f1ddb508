"""The inspection plans of Soliman and Frangopol 2014, on example:side-shell.

The figures are those of docs/validation/soliman-2014-plans.md. The printed costs are known misses.
"""

import math

import pytest

import crackplan
from support.pages import table
from support.side_shell import cost
from support.study_data import example


def each_row(heading):
    rows = table("soliman-2014-plans.md", heading)
    return pytest.mark.parametrize("row", rows, ids=[f"{r['Method']} {r['Years']}" for r in rows])


def assert_cost(costs, row):
    value, error = cost(row["Method"], row["Years"].figures)
    assert row["Computed"].figure.shows(value)
    assert costs.total == pytest.approx(value, abs=4 * math.hypot(costs.standard_error, error))


@each_row("Cost at the printed")
def test_cost_at_the_printed_times(row):
    plan = [{"time": float(t), "method": str(row["Method"])} for t in row["Years"].figures]
    assert_cost(crackplan.evaluate(example("side-shell", {"plan": plan})).costs, row)


@each_row("Cost at the printed")
def test_known_miss_even_equation_6_does_not_give_the_printed_cost(row):
    value, error = cost(row["Method"], row["Years"].figures, equation_6=True)
    assert row["By Equation 6"].figure.shows(value)
    assert row["Its gap"].figure.shows(100 * abs(value / row["Printed"].figure - 1))
    assert not row["Printed"].figure.shows(value, error)


@each_row("Optima")
def test_optimum(row):
    times = row["Years"].figures
    changes = {"optimize.methods": [str(row["Method"])], "optimize.inspections": len(times)}
    result = crackplan.optimize(example("side-shell", changes), precision=0.05)
    assert_cost(result.costs, row)
    # The optima are flat: 2% in a date is under 1% in cost.
    assert [step.time for step in result.plan] == pytest.approx(times, rel=0.02)
