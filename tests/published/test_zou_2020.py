"""Zou et al. 2020: the plate thickness and the inspection interval, chosen together.

Printed figures come from 5e6 samples and an unpublished geometry factor, for which ours stands in.
Recomputed ones come from a separate implementation of the same study.
"""

import math
from functools import cache

import pytest
from scipy.stats import norm

import crackplan
from crackplan.analyses.design import grid
from crackplan.analyses.design.pricing import Pricing
from crackplan.engine.evaluator import Evaluator
from support.study_data import example

FAILURE_COST = 407_000
RATIOS = (0.1, 0.01, 0.001, 0.0001, 0.00001)
METHODS = {"MPI": (0.89, 1.0), "CVI": (2.0, 0.35), "VI": (4.35, 0.2)}  # mean size, relative cost
GEOMETRY_ERROR = 0.04  # in β: what the stand-in geometry factor leaves, at most


@pytest.fixture(scope="module", autouse=True)
def each_plate_is_summed_once():
    """Prices and lifetime targets leave its chances as they are, to the bit."""
    sums = {}

    class Remembering(Evaluator):
        def __init__(self, studies, guides, settings):
            super().__init__(studies, guides, settings)
            study = studies[0].study
            method = study.methods["MPI"]
            self.physics = repr((study.detail, study.loading, method.pod, method.misses, settings))

        def probabilities(self, plans, *, yearly):
            key = (self.physics, tuple(plans), yearly, *self.points.values())
            if key not in sums:
                sums[key] = super().probabilities(plans, yearly=yearly)
            return sums[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "Evaluator", Remembering)
        # This is in none of the tables, decides nothing, and would take a third of each design.
        patch.setattr(Pricing, "implied_failure_cost", lambda *_: None)
        yield


def ship(ratio, method="MPI", changes=None):
    size, share = METHODS[method]
    repair = ratio * FAILURE_COST
    prices = {"costs.repair": repair, "methods.MPI.cost": 0.1 * share * repair}
    return example("ship-design", prices | {"methods.MPI.pod.mean": size} | (changes or {}))


@cache
def designed(ratio, target=None):
    return crackplan.design(ship(ratio, changes={"target.reliability_index": target}))


def only(study, factor, interval, **options):
    cost = study.design.costs[factor - 1]
    table = {"fatigue_factors": [factor], "costs": [cost], "intervals": [interval]}
    return crackplan.design(study.replace({"design": table}), **options)


def choice(found):
    return found.fatigue_factor, found.interval


def near_printed_index(found, printed):
    noise = math.sqrt(norm.sf(printed) / 5e6) / norm.pdf(printed)
    return abs(found.reliability_index - printed) <= GEOMETRY_ERROR + 2 * noise


def near_recomputed(found, index, total=None):
    """Within four standard errors, and the rounding and noise of the recomputed figures."""
    error = found.failure_probability.standard_error / norm.pdf(index)
    costs = found.costs
    return abs(found.reliability_index - index) <= 4 * error + 0.001 and (
        total is None or abs(costs.total - total) <= 4 * costs.standard_error + 0.0015 * total
    )


def investment(found):
    return found.costs.total - found.costs.failure


@pytest.mark.parametrize(
    ("ratio", "optimum", "printed", "recomputed"),
    [
        (0.1, (8, 15), (30.4, 3.415, 20063), (3.445, 20135)),
        (0.01, (6, 15), (28.7, 3.025, 3035), (3.051, 3494)),
        (0.001, (3, 6), (25.0, 3.679, 775.8), (3.653, 828.7)),
        (0.0001, (2, 3), (23.1, 4.252, 159.5), (4.317, 162.6)),
        (0.00001, (1, 2), (20.1, 3.923, 30.6), (4.012, 42.9)),
    ],
)
def test_table_3_holistic_by_risk(ratio, optimum, printed, recomputed):
    found = designed(ratio)
    assert choice(found) == optimum
    assert near_recomputed(found, *recomputed)
    assert round(found.thickness, 1) == printed[0]
    assert investment(found) == pytest.approx(printed[2], rel=0.01)
    # At the last ratio the paper's own tables give 48.4 and 42.3 for this one design.
    assert near_printed_index(found, printed[1]) or (
        ratio == 0.00001 and 42.3 < found.costs.total < 48.4
    )


@pytest.mark.parametrize(
    ("ratio", "interval", "index", "total"),
    list(
        zip(
            RATIOS,
            (15, 15, 15, 10, 8),
            (3.594, 3.594, 3.594, 4.266, 4.774),
            (20665, 6047, 4585, 4387, 4360),
            strict=True,
        )
    ),
)
def test_table_4_separate(ratio, interval, index, total):
    found = designed(ratio).approaches.separate
    assert choice(found) == (9, interval)
    assert near_printed_index(found, index)
    assert found.costs.total == pytest.approx(total, rel=0.01)


def test_table_4_before_any_inspection():
    found = only(ship(0.001), 9, "none")
    assert near_printed_index(found, 2.332)
    assert found.costs.total == pytest.approx(8366, rel=0.015)


TABLE_5 = {
    2.5: [
        (8, 15, 3.415, 20063),
        (5, 15, 2.758, 2784),
        (3, 10, 2.775, 573.5),
        (2, 8, 2.637, 116.1),
        (1, 4, 2.777, 26.5),
    ],
    3.0: [
        (8, 15, 3.415, 20063),
        (6, 15, 3.025, 3035),
        (4, 10, 3.203, 674.3),
        (2, 6, 3.077, 123.8),
        (1, 3, 3.269, 27.5),
    ],
    3.5: [
        (9, 15, 3.590, 20591),
        None,
        (3, 6, 3.679, 775.8),
        (2, 4, 3.788, 151.5),
        (1, 2, None, 30.6),
    ],
}


@pytest.mark.parametrize(
    ("target", "ratio", "row"),
    [
        (target, ratio, row)
        for target, rows in TABLE_5.items()
        for ratio, row in zip(RATIOS, rows, strict=True)
        if row
    ],
)
def test_table_5_holistic_under_a_target(target, ratio, row):
    factor, interval, index, invested = row
    found = designed(ratio, target).approaches.reliability
    assert (choice(found), found.verdict) == ((factor, interval), "met")
    assert index is None or near_printed_index(found, index)
    assert investment(found) == pytest.approx(invested, rel=0.01)


def test_the_one_row_of_table_5_that_differs_lies_on_the_limit():
    assert choice(designed(0.01, 3.5).approaches.reliability) == (6, 10)
    printed = only(ship(0.01), 5, 10, precision=0.001)
    assert printed.reliability_index == pytest.approx(3.5, abs=0.001)
    assert investment(printed) == pytest.approx(4107, rel=0.01)


@pytest.mark.parametrize(("misses", "index"), [("persistent", 3.15), ("independent", 4.47)])
def test_persistence_matters(misses, index):
    found = only(ship(0.001, "VI", {"methods.MPI.misses": misses}), 4, 2)
    assert found.reliability_index == pytest.approx(index, abs=0.01)


def test_the_printed_cvi_optimum_is_beaten():
    study = ship(0.001, "CVI")
    best, printed = crackplan.design(study), only(study, 3, 5)
    assert choice(best) == (3, 3)
    assert best.costs.total == pytest.approx(695, rel=0.005)
    assert printed.costs.total == pytest.approx(832, rel=0.01)
    assert near_printed_index(printed, 3.203)


def test_equation_38_gives_the_printed_costs_with_a_certain_load_and_one_fitted_number():
    study = ship(0.001, changes={"loading.stress_factor": 1, "sn.miner_sum.mean": 0.9})
    found = crackplan.design(
        study.replace({"design.costs": "equation_38", "design.intervals": [15]})
    )
    costs = [candidate.costs.design for candidate in found.candidates]
    assert costs == pytest.approx(study.design.costs, rel=0.005)
