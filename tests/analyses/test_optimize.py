"""`optimize` on real studies, checked against `evaluate`."""

import json
import math
from datetime import date
from itertools import combinations, pairwise, product

import pytest

import crackplan
from support.program import run
from support.searched import IN_SERVICE, KINDS, case, simulated_worst_year
from support.study_data import example

STRICT = {"target.annual_probability": 1e-4}  # one inspection of the hull is too few for this

pytestmark = pytest.mark.usefixtures("without_spare_digits")


def steps(result):
    return [(step.time, step.method) for step in result.plan]


def evaluated(study, plan, precision=0.01):
    plan = [{"time": time, "method": method} for time, method in plan]
    return crackplan.evaluate(study.replace({"plan": plan}), seed=7, precision=precision)


@pytest.fixture(scope="module")
def hull():
    return crackplan.optimize(example("hull", STRICT))


def test_the_target_overrules_a_cheaper_plan(hull):
    free = crackplan.optimize(example("hull", {"target": None}))
    assert free.costs.total < hull.costs.total
    assert evaluated(hull.study, steps(free)).target.verdict == "not met"
    assert evaluated(hull.study, steps(hull)).target.verdict == hull.target.verdict == "met"
    assert (hull.objective, hull.objective_value) == ("cost", hull.costs.total)


def test_the_figures_beside_the_winner_are_those_of_evaluate(hull):
    assert [len(one.plan) for one in hull.front] == [0, 1, 2, 3, 4]
    rows = [([(s.time, s.method) for s in one.plan], one) for one in hull.front + hull.alternatives]
    rows += [([(point.time, point.method)], point) for point in hull.curve]
    for plan, figures in rows:
        other = evaluated(hull.study, plan)
        ours, theirs = figures.failure_probability, other.failure_probability
        error = math.hypot(ours * figures.relative_error, theirs.standard_error)
        assert ours == pytest.approx(theirs.value, abs=5 * error)
        assert figures.meets_target == (other.target.verdict == "met")


def test_a_free_plan_never_loses_to_a_periodic_one():
    study = example("ship-design", {"optimize": {"inspections": [1, 7], "time_step": 1}})
    periodic = crackplan.optimize(study.replace({"optimize.periodic": True}))
    costs = {
        every: crackplan.evaluate(study.replace({"plan.every": every})).costs.total
        for every in range(4, 16)
    }
    assert periodic.interval == min(costs, key=costs.get)
    assert crackplan.optimize(study).costs.total < periodic.costs.total


def test_in_continuous_time_the_winner_stays_just_inside_the_target():
    changes = {"optimize.objective": "cost", "optimize.time_step": None, "costs.failure": 0}
    result = crackplan.optimize(example(changes=changes | {"target.reliability_index": 2.5}))
    assert result.target.verdict == "met"
    assert 2.5 < result.reliability_index < 2.52


def test_an_unreachable_target_gives_the_safest_plan_and_says_so():
    result = crackplan.optimize(
        example(changes={"optimize.objective": "cost", "target.reliability_index": 4})
    )
    assert steps(result) == [(9, "MPI")]
    assert result.target.verdict == "not met"
    assert "No allowed plan meets the target" in result.warnings[0]
    assert "2.62" in result.warnings[0]


def test_plans_that_noise_cannot_part_are_called_a_tie():
    twin = {"pod": {"kind": "step", "size": 0.89}, "cost": 1}
    result = crackplan.optimize(
        example(changes={"methods.twin": twin, "optimize.methods": ["MPI", "twin"]})
    )
    assert [other.tied for other in result.alternatives][:2] == [True, False]
    assert "less than the numerical error" in result.warnings[0]


def test_findings_move_the_next_inspection():
    def after(size):
        finding = {"time": 6.92, "method": "ECI", "result": "measured", "size": size}
        changes = {"findings": [finding], "service_life": 30, "optimize.time_step": 1}
        return example("side-shell", changes | {"optimize.methods": ["LPI"]})

    small, large = (crackplan.optimize(after(size), precision=0.05) for size in (0.5, 1.5))
    assert 7.92 <= large.plan[0].time < small.plan[0].time


def test_an_outright_repair_wins_where_inspection_is_blind():
    changes = {"methods.MPI.pod.ceiling": 0.1, "optimize.outright_repairs": "allowed"}
    assert steps(crackplan.optimize(example(changes=changes))) == [(10, None)]


def test_a_repair_threshold_does_the_work_of_a_coarser_method():
    """With a step PoD the two are the same thing, and the best size is near 1.04 mm."""
    changes = {
        "methods.MPI.pod.size": 0.1,
        "optimize.repair_threshold": [0, 4],
        "optimize.dates": [9],
    }
    result = crackplan.optimize(example(changes=changes), precision=0.05)
    assert result.repair_threshold.value == result.study.repair.threshold
    assert 0.9 <= result.repair_threshold.value <= 1.15  # these lie within 3% in risk


def test_defaults_are_chosen_and_named():
    changes = {"optimize": {"time_step": 4}, "costs.failure": None}
    result = crackplan.optimize(example(changes=changes))
    assert (result.objective, len(result.plan)) == ("reliability", 1)
    assert "optimize.objective = 'reliability' and optimize.inspections = 1" in result.warnings[0]


def test_without_prices_the_fewest_steps_meet_the_target():
    result = crackplan.optimize(example("hull", STRICT | {"costs": None, "methods.MPI.cost": None}))
    assert [one.meets_target for one in result.front].index(True) == len(result.plan) > 1


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"inspections": 4, "min_spacing": 7}, ["inspections is 4", "only 3", "min_spacing = 7"]),
        ({"window": [9.2, 9.8]}, ["optimize.window", "optimize.time_step"]),
        ({"dates": [3, 7], "periodic": True, "inspections": 2}, ["periodic", "optimize.dates"]),
        ({"dates": [3, 21]}, ["optimize.dates.1 is 21"]),
        ({"detectable_size": [3, 1]}, ["detectable_size", "swap"]),
        ({"detectable_size": [1, 3], "methods": None}, ["3 methods"]),
        ({"inspections": 100, "time_step": 0.1}, ["the most is 60"]),
    ],
)
def test_contradictions_name_each_other(changes, named):
    with pytest.raises(crackplan.StudyError) as caught:
        crackplan.optimize(example(changes={f"optimize.{key}": v for key, v in changes.items()}))
    assert all(words in str(caught.value) for words in named)


def test_a_method_that_made_a_finding_is_not_scaled():
    finding = {"time": 3, "method": "MPI", "result": "none"}
    with pytest.raises(crackplan.StudyError, match="what the findings"):
        crackplan.optimize(
            example(changes={"findings": [finding], "optimize.detectable_size": [1, 2]})
        )


@pytest.mark.parametrize(("command", "charts"), [("optimize", 6), ("schedule", 3), ("compare", 5)])
def test_the_program_gives_the_same_bits_on_any_threads(capsys, tmp_path, command, charts):
    page, done = tmp_path / "report.html", []
    options = ("--json", "--threads", 3, "--precision", 0.1, "--report", page)
    out = run(capsys, command, "example:hull", *options)[1]
    analysis = getattr(crackplan, command)
    result = analysis(
        "example:hull", precision=0.1, threads=1, progress=lambda share, _: done.append(share)
    )
    assert json.loads(out) == result.to_dict()
    assert page.read_text(encoding="utf-8").count("<svg") == charts
    assert 0 <= min(done) < max(done) <= 1


def test_a_peak_of_risk_cannot_be_split_over_two_years():
    result = crackplan.optimize(case("split-year"))
    times = [time for time, _ in steps(result)]
    worst, error = simulated_worst_year(times, 15, lambda *_: 2, repairing=True)
    assert result.target.verdict == "met"
    assert worst < 3e-4 + 3 * error


def test_from_today_the_best_date_is_that_of_trying_each_with_evaluate():
    dates = [date(year, 6, 1) for year in (2010, 2019, 2020, 2021, 2022, 2023)]
    changes = {"optimize.objective": "cost", "optimize.dates": dates, "costs.discount_rate": 0.1}
    study = example(changes=IN_SERVICE | KINDS | changes)
    result = crackplan.optimize(study)
    costs = {day: evaluated(study, [(day, "MPI")]).costs.total for day in dates[1:]}
    best = min(costs, key=costs.get)
    assert [study.date_of(time) for time, _ in steps(result)] == [best]
    assert min(point.time for point in result.curve) > study.today
    assert best.isoformat() in repr(result)


def test_work_may_be_done_today_and_is_overdue_if_it_may_not():
    changes = {"today": 14, "target.annual_probability": 1e-3, "optimize.inspections": [0, 3]}
    study = example(changes=changes | {"optimize.objective": "cost"})
    prompt = crackplan.optimize(study, precision=0.03)
    assert (prompt.plan[0].time, prompt.target.verdict) == (14, "met")
    late = crackplan.optimize(study.replace({"optimize.window": [16, 19]}), precision=0.03)
    assert (late.target.verdict, late.target.overdue) == ("not met", True)
    assert any("overdue" in text for text in late.warnings)


@pytest.mark.parametrize("start", [None, date(2012, 4, 1)])
def test_a_periodic_plan_in_service_is_the_best_of_plan_every_and_start(start):
    search = {"periodic": True, "inspections": [2, 6], "time_step": 1, "methods": ["MPI"]}
    changes = {"optimize": search, "plan": {"every": 4, "method": "MPI", "start": start}}
    study = example(changes=IN_SERVICE | changes)
    result = crackplan.optimize(study, precision=0.03)
    costs = {}
    for every, first in product((1, 2, 3, 4), [start] if start else (15, 16, 17)):
        found = crackplan.evaluate(study.replace({"plan.every": every, "plan.start": first}))
        if len(found.plan) > 1:
            costs[every, round(found.plan[0].time, 6), len(found.plan)] = found.costs.total
    chosen = result.interval, round(result.plan[0].time, 6), len(result.plan)
    assert chosen == min(costs, key=costs.get)


def test_growing_traffic_puts_the_best_inspection_later():
    growing = {"loading.cycles_growth": 0.15, "loading.cycles_per_year": 1e6}
    study = example(changes=growing)
    ((time, method),) = steps(crackplan.optimize(study, precision=0.03))
    risks = [evaluated(study, [(time + k, method)]).failure_probability.value for k in (-1, 0, 1)]
    assert time > 9
    assert risks[1] == min(risks)


def test_on_a_surface_crack_the_winner_is_that_of_trying_every_plan():
    dates = (5, 10, 15, 20)
    changes = {"optimize": {"inspections": [1, 2], "dates": dates}, "target": None}
    study = example("offshore-weld", changes)
    result = crackplan.optimize(study, precision=0.03)
    plans = [tuple((t, "EC") for t in ts) for n in (1, 2) for ts in combinations(dates, n)]
    costs = {plan: evaluated(study, plan, 0.03).costs for plan in plans}
    ours, least = costs[tuple(steps(result))], min(costs.values(), key=lambda cost: cost.total)
    assert ours.total <= least.total + 3 * math.hypot(ours.standard_error, least.standard_error)


def test_excessive_maintenance_is_no_advice_to_leave_cracks():
    result = crackplan.optimize(example())
    text = " ".join(str(result).split())
    assert result.excessive_maintenance == (9,)
    assert "no reason to leave a crack" in text


def test_nothing_is_spent_on_a_breach_that_no_plan_can_avoid():
    """The first allowed date comes too late. The rest is planned as if it had been made."""
    search = {"inspections": [0, 5], "dates": [15, 16, 17, 18, 19], "methods": ["MPI"]}
    changes = {"today": 14, "target.annual_probability": 2e-3, "optimize": search}
    result = crackplan.optimize(example(changes=changes | {"costs.failure": 10}), precision=0.03)
    assert result.target.overdue
    assert steps(result) == [(15, "MPI")]
    assert max(year.annual for year in result.timeline[15:]) < 2e-3


def test_the_front_is_searched_well_beyond_the_winner():
    result = crackplan.optimize("example:gauged-girder")
    study = result.study
    for shorter, longer in pairwise(result.front[len(result.plan) :]):
        # One more inspection on the last day can cost no more than itself and a certain repair.
        discount = (1 + study.costs.discount_rate) ** (study.now - study.service_life)
        most = discount * (study.methods["MT"].cost + study.costs.repair)
        assert longer.total_cost < shorter.total_cost + most
