"""The inspection plans of Soliman and Frangopol 2014, on example:side-shell.

The paper's costs rest on another event model, so ours are checked against a separate recomputation.
See docs/validation/soliman-2014-plans.md.
"""

import math

import pytest

import crackplan
from support.study_data import example

# Method; the printed times and the recomputed cost there; the recomputed optimum and its cost.
CASES = [
    ("ECI", [9.09], 38.5, [9.29], 38.3),
    ("UI", [12.38], 212.4, [12.42], 212.3),
    ("LPI", [14.95], 469.1, [14.76], 468.4),
    ("ECI", [6.92, 9.9], 11.89, [7.02, 14.05], 10.10),
    ("UI", [10.3, 14.77], 88.3, [9.71, 18.88], 54.2),
    ("LPI", [12.72, 17.9], 244.7, [12.27, 19.42], 225.6),
]
COUNTED = 5e6  # samples: the noise allowed to the recomputed costs


def assert_cost(costs, recomputed):
    theirs = 1000 * math.sqrt(costs.failure / 1000 / COUNTED)
    rounding = 0.005 if recomputed < 20 else 0.05
    error = 3 * math.hypot(costs.standard_error, theirs) + rounding
    assert costs.total == pytest.approx(recomputed, abs=error)


@pytest.mark.parametrize(("method", "times", "cost"), [case[:3] for case in CASES])
def test_cost_at_the_printed_times(method, times, cost):
    study = example("side-shell", {"plan": [{"time": time, "method": method} for time in times]})
    assert_cost(crackplan.evaluate(study).costs, cost)


@pytest.mark.parametrize(("method", "times", "cost"), [(case[0], *case[3:]) for case in CASES])
def test_optimum(method, times, cost):
    changes = {"optimize.methods": [method], "optimize.inspections": len(times)}
    result = crackplan.optimize(example("side-shell", changes), precision=0.05)
    assert_cost(result.costs, cost)
    # The optima are flat: 2% in a date is under 1% in cost.
    assert [step.time for step in result.plan] == pytest.approx(times, rel=0.02)
