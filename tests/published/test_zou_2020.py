"""Zou et al. 2020: the plate thickness and the inspection interval, chosen together.

The figures are those of docs/validation/zou-2020.md. A printed β counts as reproduced only within
the paper's own sampling noise. The page marks each other one as a known miss, and a test fails if
a mark is missing or has no cause.
"""

import math
from functools import cache

import pytest
from scipy.stats import norm

import crackplan
from crackplan.analyses.design import grid
from crackplan.analyses.design.pricing import Pricing
from crackplan.engine.evaluator import Evaluator
from support import ship_design
from support.pages import KNOWN_MISS, table
from support.ship_design import FAILURE_COST
from support.study_data import example

METHODS = {"MPI": (0.89, 1.0), "CVI": (2.0, 0.35), "VI": (4.35, 0.2)}  # mean size, relative cost
PAPERS_SAMPLES = 5e6
IMPLIED_FAILURE_COST = Pricing.implied_failure_cost
CERTAIN_LOAD = {"loading.stress_factor": 1, "sn.miner_sum.mean": 0.9}


def each_row(heading):
    rows = table("zou-2020.md", heading)
    return pytest.mark.parametrize("row", rows, ids=[" ".join([*r.values()][:3]) for r in rows])


@pytest.fixture(scope="module", autouse=True)
def each_plate_is_summed_once():
    """Prices and lifetime targets leave its probabilities as they are, to the bit."""
    sums = {}

    class Remembering(Evaluator):
        def __init__(self, studies, guides, settings):
            super().__init__(studies, guides, settings)
            study = studies[0].study
            method = study.methods["MPI"]
            self.physics = repr((study.detail, study.inputs(), method.pod, method.misses, settings))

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


def ship(ratio, method="MPI", log10_sd=0.11, changes=None):
    size, share = METHODS[method]
    repair = ratio * FAILURE_COST
    prices = {"costs.repair": repair, "methods.MPI.cost": 0.1 * share * repair}
    physics = {"methods.MPI.pod.mean": size, "growth.C.log10_sd": log10_sd}
    return example("ship-design", prices | physics | (changes or {}))


@cache
def designed(ratio, method="MPI", log10_sd=0.11, target=None):
    return crackplan.design(ship(ratio, method, log10_sd, {"target.reliability_index": target}))


def only(study, factor, interval, **options):
    cost = study.design.costs[int(factor) - 1]
    asked = {"fatigue_factors": [factor], "costs": [cost], "intervals": [interval]}
    return crackplan.design(study.replace({"design": asked}), **options)


def choice(found):
    return [found.fatigue_factor, found.interval or ship_design.LIFE]


@cache
def quadrature(factor, interval, ratio, method="MPI", log10_sd=0.11):
    """The failure probability, and the costs of design and maintenance."""
    size, share = METHODS[method]
    failure, inspections, repairs = ship_design.plan(factor, interval, size=size, log10_sd=log10_sd)
    maintenance = ratio * FAILURE_COST * (0.1 * share * inspections + repairs)
    return failure, example("ship-design").design.costs[int(factor) - 1], maintenance


def is_a_miss(printed, failure):
    """Whether a printed β is more than three of the paper's standard errors from this one."""
    noise = math.sqrt(failure / PAPERS_SAMPLES) / norm.pdf(norm.isf(failure))
    return abs(printed - norm.isf(failure)) > 3 * noise + printed.rounding


def check(row, found, *model):
    """crackplan against the quadrature, and the page against both."""
    failure, design, maintenance = quadrature(*row["Design"].figures, row["Ratio"].figure, *model)
    total, own = design + maintenance + FAILURE_COST * failure, ship_design.RELATIVE_ERROR
    assert choice(found) == row["Design"].figures
    estimate, costs = found.failure_probability, found.costs
    assert estimate.value == pytest.approx(failure, abs=4 * estimate.standard_error + own * failure)
    assert costs.total == pytest.approx(total, abs=4 * costs.standard_error + own * total)
    assert row["β computed"].figure.shows(norm.isf(failure))
    assert (KNOWN_MISS in row["β printed"]) == is_a_miss(row["β printed"].figure, failure)
    name, cost = (
        ("Total", total) if "Total printed" in row else ("Investment", design + maintenance)
    )
    assert row[f"{name} computed"].figure.shows(cost)
    assert row["Of which an input"].figure.shows(100 * design / cost)


@each_row("Table 3")
def test_table_3_holistic_by_risk(row):
    check(row, designed(row["Ratio"].figure))


@each_row("Table 11")
def test_table_11_more_scatter_in_the_growth_rate(row):
    check(row, designed(row["Ratio"].figure, "MPI", 0.14), "MPI", 0.14)


@each_row("Table 4")
def test_table_4_separate(row):
    if row["Design"].figures[1] == ship_design.LIFE:
        check(row, only(ship(row["Ratio"].figure), 9, ship_design.LIFE))
    else:
        check(row, designed(row["Ratio"].figure).approaches.separate)


@each_row("Table 5")
def test_table_5_holistic_under_a_target(row):
    ratio = row["Ratio"].figure
    found = designed(ratio, target=row["Target β"].figure).approaches.reliability
    assert found.verdict == "met"
    if KNOWN_MISS in row["Design"]:
        assert choice(found) == [6, 10]
        found = only(ship(ratio), *row["Design"].figures)
    check(row, found)


@each_row("Tables 9 and 10")
def test_tables_9_and_10_other_methods(row):
    ratio, method = row["Ratio"].figure, str(row["Method"])
    printed, best = row["Printed design"].figures, row["Best design"].figures
    assert (KNOWN_MISS in row["Printed design"]) == (printed != best)
    for design, column in ((printed, "Its total"), (best, "Best total")):
        failure, *costs = quadrature(*design, ratio, method)
        total = sum(costs) + FAILURE_COST * failure
        assert row[column].figure.shows(total)
    found = designed(ratio, method)
    assert best in [choice(found), *map(choice, found.ties)]
    error = 4 * found.costs.standard_error + ship_design.RELATIVE_ERROR * total
    assert found.costs.total == pytest.approx(total, abs=error)


@pytest.mark.parametrize(("misses", "stated"), [("persistent", 3.15), ("independent", 4.47)])
def test_persistence_matters(misses, stated):
    failure = ship_design.plan(4, 2, size=4.35, persistent=misses == "persistent")[0]
    assert round(norm.isf(failure), 2) == stated
    found = only(
        ship(0.001, "VI", changes={"methods.MPI.misses": misses}), 4, 2
    ).failure_probability
    assert found.value == pytest.approx(failure, abs=4 * found.standard_error)


def test_known_misses_of_the_s_n_model(monkeypatch):
    monkeypatch.setattr(Pricing, "implied_failure_cost", IMPLIED_FAILURE_COST)
    rows = table("zou-2020.md", "Equation 38")
    for column, changes in (("As stated", {}), ("With both changes", CERTAIN_LOAD)):
        study = ship(0.001, changes=changes | {"design.intervals": [15]})
        by_equation = crackplan.design(study.replace({"design.costs": "equation_38"})).candidates
        least, most = (by_equation[k].costs.design for k in (0, -1))
        implied = crackplan.design(study).implied_failure_cost.value
        for row, value in zip(rows, (least, most, implied), strict=True):
            assert row[column].figure.shows(value, 0.002 * value)  # the S-N curve is sampled too
            assert (KNOWN_MISS in row[column]) == (abs(value / row["Printed"].figure - 1) > 0.01)


def test_known_miss_the_crack_model_does_not_follow_the_s_n_curve():
    study = example("ship-design", {"plan": None})
    assert round(norm.isf(ship_design.plan(3, ship_design.LIFE)[0]), 2) == 0.78
    assert crackplan.evaluate(study).reliability_index == pytest.approx(0.78, abs=0.015)
    assert crackplan.damage(study).reliability_index == pytest.approx(2.31, abs=0.015)
