"""The rule's cost, against every other rule and against cracks that only ask for its advice."""

import math

import numpy as np
import pytest

import crackplan
from crackplan.analyses.rules import rule_for
from crackplan.engine.settings import Settings
from support.plain_policy import SmallProblem, simulate
from support.study_data import example

HARDER = {"loading.stress_factor": 1.2}  # towards failure, in standard deviations
BRACE = {"structure": None, "costs.repair": 50, "costs.failure": 1000}
ONE_INPUT = {
    "detail.initial_crack": 0.1,
    "loading.stress_factor": 1,
    "loading.stress_range": 19,
    "growth.C.log10_sd": 0.25,
    "methods.MPI.sizing_sd": None,
    "optimize.dates": [7, 13, 19],
}
KINDS = {
    "grind": {"cost": 10, "up_to": 2, "stress_factor": 1.1},
    "weld": {"cost": 60, "initial_crack": {"distribution": "exponential", "mean": 0.1}},
}


def rule_of(study):
    return rule_for(study, Settings.checked(threads=1))


def assert_agrees(result, cost, failure):
    """The result's own figures are those of the plain simulation, within 3.5 standard errors."""
    estimate = result.failure_probability
    assert abs(result.costs.total - cost[0]) < 3.5 * math.hypot(
        result.costs.standard_error, cost[1]
    )
    assert abs(estimate.value - failure[0]) < 3.5 * math.hypot(estimate.standard_error, failure[1])


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"repair.redraw": ["initial_crack"]},
        {"costs.repair": 8},
        {"costs.failure": 300, "methods.MPI.pod.mean": 4},
    ],
)
def test_no_rule_on_three_dates_is_cheaper(changes):
    study = example("monitored-crack", ONE_INPUT | changes)
    problem = SmallProblem(study, ())
    every = problem.rules(keep=lambda costs: costs)
    assert len(every) > 90_000
    # The solver gives up a gain of under 0.2%.
    assert every.min() * (1 - 1e-9) <= problem.cost_of(rule_of(study).advise) <= every.min() * 1.002


def test_no_rule_that_chooses_a_method_and_reads_sizes_is_cheaper():
    visual = {"pod": {"kind": "exponential", "mean": 6}, "cost": 0.3}
    changes = {"methods.MPI.sizing_sd": 1.5, "methods.visual": visual, "optimize.dates": [10, 17]}
    study = example("monitored-crack", ONE_INPUT | changes)
    rule = rule_of(study)
    problem = SmallProblem(study, rule.subject.limits[0])
    least = problem.rules(keep=lambda costs: np.array([costs.min()])).min()
    assert least * (1 - 1e-9) <= problem.cost_of(rule.advise) <= least * 1.002


@pytest.mark.parametrize(
    ("name", "changes", "tilt", "count", "fixed", "known"),
    [
        ("monitored-crack", {}, HARDER, 20_000, 15.21, (4.85, 0.02)),
        ("monitored-crack", {"methods.MPI.sizing_sd": None}, HARDER, 200_000, 15.21, (11.17, 0.03)),
        (
            "braces",
            BRACE,
            {"growth.C": 0.5, "loading.stress_range": 0.5},
            200_000,
            16.28,
            (12.94, 0.08),
        ),
    ],
)
def test_plain_cracks_cost_no_more_than_under_an_independent_solver(
    name, changes, tilt, count, fixed, known
):
    result = crackplan.policy(example(name, changes), threads=1)
    cost, failure = simulate(result.study, result.advise, count, tilt)
    assert cost[0] < known[0] + 2.5 * math.hypot(cost[1], known[1])
    assert_agrees(result, cost, failure)
    assert abs(result.fixed_plan - fixed) < 3.5 * result.fixed_plan_standard_error + 0.005
    assert result.saving == pytest.approx(result.fixed_plan - result.costs.total)


@pytest.mark.parametrize(
    "changes",
    [
        {"methods.MPI.misses": "persistent", "methods.MPI.sizing_sd": None},
        {"repair.kinds": KINDS, "costs.repair": None, "methods.MPI.sizing_sd": None},
        {"repair.redraw": ["initial_crack", "growth", "loading"], "loading.cycles_growth": 0.03},
        {"repair.effect": "permanent"},
        {"growth.drift": 0.15},
    ],
    ids=["persistent misses", "kinds of repair", "growing traffic", "permanent repair", "drift"],
)
def test_the_figures_are_those_of_plain_cracks_in_every_model(changes):
    study = example("monitored-crack", {"optimize.dates": [6, 10, 14, 18, 22]} | changes)
    result = crackplan.policy(study, threads=1)
    count = 6000 if study.methods["MPI"].sizing_sd else 150_000
    assert_agrees(result, *simulate(result.study, result.advise, count, HARDER))
    assert result.costs.total < result.fixed_plan


def test_a_worthless_method_is_never_used_even_if_free():
    blind = {"pod": {"kind": "step", "size": 100}}
    dim = {"pod": {"kind": "exponential", "mean": 1e4}, "cost": 1}
    rule = rule_of(example("monitored-crack", {"methods.blind": blind, "methods.dim": dim}))
    used = set()

    def advise(log):
        used.add((advice := rule.advise(log)).method)
        return advice

    simulate(rule.subject.study, advise, 1000, HARDER)
    assert used == {"MPI", None}


def test_a_free_and_perfect_method_is_used_at_every_date():
    perfect = {"pod": {"kind": "step", "size": 0}, "sizing_sd": 0.01}
    study = example(
        "monitored-crack", {"methods.perfect": perfect, "optimize.dates": [5, 10, 15, 20]}
    )
    rule = rule_of(study)

    def advise(log):
        advice, last = rule.advise(log), log[-1]["time"] if log else 0
        if not advice.repair and last < 20:
            assert (advice.time, advice.method) == (last + 5, "perfect")
        return advice

    (cost, _), _ = simulate(study, advise, 2000, HARDER)
    assert cost > 0


def test_with_no_dates_the_fixed_plan_still_costs_what_optimize_finds():
    study = example("monitored-crack", {"optimize": {"inspections": [0, 2]}})
    result, best = crackplan.policy(study, threads=1), crackplan.optimize(study, threads=1).costs
    error = math.hypot(result.fixed_plan_standard_error, best.standard_error)
    assert abs(result.fixed_plan - best.total) < 3.5 * error
    assert all(step.time == round(step.time) for step in result.plan)
