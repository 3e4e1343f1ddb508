"""The cost model, against sums written out by hand."""

import pytest

import crackplan
from crackplan.analyses.costs import discount, failure_discount
from support.searched import KINDS
from support.study_data import example


@pytest.mark.parametrize(
    ("rule", "years"), [("at_failure", [0.5, 2.5]), ("end_of_life", [9.5, 9.5]), ("none", [0, 0])]
)
def test_costs_are_discounted_to_today(rule, years):
    changes = {"today": 10.5, "costs.discount_rate": 0.1, "costs.failure_discounting": rule}
    study = example(changes=changes)
    assert discount(study, [10.5, 12.5]) == pytest.approx([1, 1 / 1.21])
    assert failure_discount(study, [11, 12.2]) == pytest.approx([1.1**-y for y in years])


@pytest.mark.parametrize(("reach", "price"), [(0.5, 30), (24.999999, 2)])
def test_each_repair_costs_what_its_kind_does(reach, price):
    """MPI finds cracks from 0.89 mm, so grinding mends none of them, or all."""
    changes = {"repair.kinds.grind.up_to": reach, "today": 4, "costs.discount_rate": 0.1}
    study = example(changes=KINDS).replace(changes | {"plan": [{"time": 9, "method": "MPI"}]})
    result = crackplan.evaluate(study)
    assert result.costs.repair == pytest.approx(
        price * result.plan[0].probability_of_repair / 1.1**5, rel=1e-6
    )
