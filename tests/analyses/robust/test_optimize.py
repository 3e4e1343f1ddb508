import itertools
import json

import numpy as np
import pytest

import crackplan
from support.girder import MEAN, SD, STRESS, dense_grid, exact, fuzzy, interval
from support.study_data import example

# The `best` fixture is set up before this takes effect, and so keeps its curve.
pytestmark = pytest.mark.usefixtures("without_fuzzy_curve")

TIMES = np.arange(4, 16.01, 0.25)


def girder(changes):
    return example("bridge-girder", {"bounds.alphas": [0], "optimize.time_step": 0.25} | changes)


def ranges(study, times, alpha=None):
    """The exact least and greatest failure probability, and cost, for each time."""
    grid = dense_grid(study, study.optimize.alpha if alpha is None else alpha, 21)
    figures = np.array([exact(grid, time) for time in times])
    return [np.array([figures[:, k].min(axis=1), figures[:, k].max(axis=1)]) for k in (0, 2)]


@pytest.mark.parametrize(
    ("criterion", "objective"), [("midpoint", "cost"), ("worst", "cost"), ("worst", "reliability")]
)
def test_the_best_time_agrees_with_a_dense_grid(criterion, objective):
    chosen = {"optimize.criterion": criterion, "optimize.objective": objective}
    study = girder(chosen | {SD: fuzzy(0.36, 0.4, 0.44)})
    best = crackplan.optimize(study)
    ends = ranges(study, TIMES)[objective == "cost"]
    values = ends.mean(axis=0) if criterion == "midpoint" else ends[1]
    ours = values[list(TIMES).index(best.plan[0].time)]
    assert ours <= values.min() * (1 + 1e-3)
    if objective == "cost":
        assert best.objective_value == pytest.approx(
            ours, rel=1e-3 + 4 * best.costs.standard_error / ours
        )


def test_the_target_holds_in_the_worst_case_and_changes_the_plan():
    cheap_failure = {"costs.failure": 1e3}
    free = crackplan.optimize(girder(cheap_failure))
    study = girder(cheap_failure | {"target.reliability_index": 3.38})
    held = crackplan.optimize(study)
    safe = TIMES[ranges(study, TIMES)[0][1] <= 3.6243e-4]  # Φ(−3.38)
    assert free.plan[0].time == 4
    assert safe[0] <= held.plan[0].time <= safe[1]
    assert held.target.verdict == "met"
    assert any("at alpha 0.5 only" in text for text in held.warnings)


def test_a_target_out_of_reach_is_not_passed_off():
    best = crackplan.optimize(girder({"target.reliability_index": 3.45}))
    at_the_middle = crackplan.evaluate(best.bounds.study.replace({MEAN: 1}))
    assert (at_the_middle.target.verdict, best.target.verdict) == ("met", "not met")
    assert any("No allowed plan meets the target" in text for text in best.warnings)


def test_several_inspections_agree_with_trying_every_plan():
    search = {"inspections": [0, 3], "dates": [5, 9, 13, 17], "objective": "cost"}
    changes = {STRESS: interval(19, 23), "costs.failure": 2e4, "optimize": search}
    study = example("rare-failure", changes)
    best = crackplan.optimize(study)
    worst = {}
    for dates in (d for n in range(4) for d in itertools.combinations(search["dates"], n)):
        planned = study.replace({"plan": [{"time": time, "method": "MPI"} for time in dates]})
        costs = (crackplan.evaluate(planned.replace({STRESS: s})).costs for s in (19, 21, 23))
        worst[dates] = max(costs, key=lambda cost: cost.total)
    least = min(worst.values(), key=lambda cost: cost.total)
    ours = worst[tuple(step.time for step in best.plan)]
    assert ours.total <= least.total + 3 * (least.standard_error + ours.standard_error)
    assert best.objective_value == pytest.approx(ours.total)
    assert [len(candidate.plan) for candidate in best.front] == [0, 1, 2, 3]


@pytest.fixture(scope="module")
def best():
    return crackplan.optimize(girder({}))


def test_the_result_says_at_which_inputs_it_is_evaluated(best):
    assert best.evaluated_at == {MEAN: 0.75}
    there = crackplan.evaluate(best.bounds.study.replace(best.evaluated_at))
    assert (best.failure_probability, best.costs) == (there.failure_probability, there.costs)
    assert any(f"{MEAN} = 0.75" in text for text in best.warnings)
    assert [level.alpha for level in best.bounds.levels] == [0, 0.5]
    assert json.loads(json.dumps(best.to_dict(), allow_nan=False))["criterion"] == "midpoint"


def test_the_fuzzy_curve_agrees_with_a_dense_grid(best):
    for alpha in (0, 0.5):
        curve = [point for point in best.fuzzy_curve if point.alpha == alpha]
        costs = ranges(best.study, [point.time for point in curve], alpha)[1]
        assert np.array([point.total_cost for point in curve]) == pytest.approx(costs.T, rel=0.01)
        assert len(curve) >= 25


def test_runners_up_show_their_own_worst_cases(best):
    risks, costs = ranges(best.study, [other.plan[0].time for other in best.alternatives])
    assert len(best.alternatives) > 1
    for other, risk, cost in zip(best.alternatives, risks[1], costs[1], strict=True):
        assert (other.failure_probability, other.total_cost) == pytest.approx(
            (risk, cost), rel=0.01
        )


def test_the_report_draws_the_cost_against_time(best, tmp_path):
    page = best.report(tmp_path / "robust.html").read_text(encoding="utf-8")
    assert "Expected cost against the time of one inspection" in page
    assert f"midpoint cost {best.objective_value:.1f} at alpha 0.5" in str(best)


def test_the_response_surface_comes_within_its_own_error():
    study = girder({"bounds.method": "response_surface"})
    best = crackplan.optimize(study)
    least = ranges(study, TIMES)[1].mean(axis=0).min()
    error = best.response_surface.errors[-1].largest_error
    assert least * (1 - 1e-3) < best.objective_value < least * (1 + 2 * error)
    assert (best.response_surface.design_points, best.exhaustive) == (25, False)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bounds.method": "response_surface", "optimize.inspections": 2}, "time of one step"),
        ({"optimize.repair_threshold": [0, 2]}, "repair_threshold cannot be chosen"),
    ],
)
def test_what_it_cannot_do_is_refused(changes, words):
    with pytest.raises(crackplan.StudyError, match=words):
        crackplan.optimize(girder(changes))


def test_on_a_surface_crack_in_service_the_worst_case_is_the_heaviest_load():
    key, search = "loading.weibull.scale", {"inspections": 1, "dates": [6, 12, 16, 20]}
    changes = {key: interval(9, 10), "optimize": search, "today": 10, "bounds.alphas": [0]}
    study = example("offshore-weld", changes | {"target": None})
    best = crackplan.optimize(study, precision=0.05)
    heaviest = crackplan.optimize(study.replace({key: 10}), precision=0.05)
    assert best.evaluated_at == {key: 10}
    assert best.plan[0].time == heaviest.plan[0].time > 10
