"""`schedule`, checked against plain simulation and against `evaluate` given no-find findings."""

import math
from datetime import date

import numpy as np
import pytest

import crackplan
from support.searched import IN_SERVICE, KINDS, case, simulated_worst_year
from support.study_data import example


def scheduled(limit, name="ship-plate", changes=None):
    return crackplan.schedule(example(name, {"target.annual_probability": limit} | (changes or {})))


def times(result):
    return [step.time for step in result.plan]


def test_the_annual_risk_is_that_of_simulated_cracks_that_were_never_found():
    result = scheduled(1e-3)
    draw, count, power = np.random.default_rng(1), 2_000_000, 1 - 3 * (0.5 - 0.2348)
    intensity = 0.7672 * 25**0.2348 * math.sqrt(math.pi) * 21.03 * draw.normal(1, 0.15, count)
    rate = 10 ** draw.normal(-12.74, 0.11, count) * intensity**3 * 5e6 * power
    initial = draw.exponential(0.04, count) ** power
    life, visible = ((size**power - initial) / rate for size in (25, 0.89))
    assert result.plan
    for year in result.timeline:
        last = max((time for time in times(result) if time < year.year), default=-math.inf)
        watched = life[(life > year.year - 1) & (visible > last)]
        error = math.hypot(
            math.sqrt(max(year.annual, 1 / len(watched)) / len(watched)), year.annual_standard_error
        )
        assert (watched <= year.year).mean() == pytest.approx(year.annual, abs=4 * error)


@pytest.mark.parametrize("name", ["ship-design", "rare-failure"])
def test_no_inspection_could_be_a_year_later(name):
    limit = 1e-5 if name == "ship-design" else 1e-7
    result = scheduled(limit, name)
    assert result.target.verdict == "met"
    assert len(result.plan) > 2
    for k, time in enumerate(times(result)):
        findings = [{"time": t, "method": "MPI", "result": "none"} for t in times(result)[:k]]
        without = crackplan.evaluate(example(name, {"findings": findings, "plan": None}))
        assert without.timeline[int(time) - 1].annual < limit < without.timeline[int(time)].annual


def test_a_no_find_on_schedule_leaves_the_rest_as_it_was():
    first, *rest = times(scheduled(1e-5, "ship-design"))
    finding = {"time": first, "method": "MPI", "result": "none"}
    assert times(scheduled(1e-5, "ship-design", {"findings": [finding]})) == rest


def test_allowed_dates_and_fine_grids_are_used_to_the_full():
    assert times(scheduled(1e-4)) == [6, 14]
    assert times(scheduled(1e-4, changes={"optimize.dates": [2, 5.5, 8, 11, 19]})) == [5.5, 11]
    fine = scheduled(1e-4, changes={"optimize.time_step": 0.05})
    assert 6 < times(fine)[0] < 7
    assert 0.85e-4 < fine.target.checks[0].achieved < 1e-4


def test_inspections_crowd_within_a_year_where_they_must():
    result = scheduled(1e-4, changes={"optimize.time_step": None, "loading.stress_range": 45})
    assert result.target.verdict == "met"
    assert times(result)[0] < 1


def test_the_method_that_buys_time_most_cheaply_is_used():
    for cost, method in ((0.01, "MPI"), (100, "VI")):
        changes = {"optimize.methods": ["MPI", "VI"], "methods.MPI.cost": cost}
        assert {step.method for step in scheduled(1e-4, changes=changes).plan} == {method}


def test_a_lifetime_target_is_kept_without_needless_inspections():
    result = crackplan.schedule(example("ship-design", {"target.reliability_index": 3.4}))
    assert result.target.verdict == "met"
    assert 3.4 < result.reliability_index < 3.7
    assert max(year.annual for year in result.timeline) < result.annual_limit


def test_no_inspection_is_scheduled_to_miss_a_crack_that_it_cannot_miss():
    found = {"findings": [{"time": 8, "method": "VI", "result": "detected"}], "service_life": 12}
    result = scheduled(1e-4, changes=found)
    alone = crackplan.evaluate(result.study.replace({"plan": None})).failure_probability
    error = math.hypot(alone.standard_error, result.failure_probability.standard_error)
    assert (result.plan, result.unmet_years) == ((), (9, 10, 11, 12))
    assert result.failure_probability.value == pytest.approx(alone.value, abs=4 * error)
    assert "found at year 8 was not repaired" in result.warnings[-1]


def test_a_crack_that_cannot_grow_is_shown_to_be_within_the_limit():
    result = scheduled(1e-4, changes={"growth.threshold": 1000})
    assert (result.plan, result.target.withheld) == ((), True)  # such a threshold is in doubt
    assert "No inspection is needed" not in str(result)
    assert result.failure_probability.upper_bound <= 1e-4


def test_a_safe_detail_needs_no_inspection():
    assert "No inspection is needed" in str(scheduled(1e-3, "rare-failure"))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"loading.stress_range": 200}, "the very first year"),
        ({"optimize.window": [12, 20]}, "No date that early"),
        ({"optimize.min_spacing": 10}, "optimize.min_spacing = 10"),
        ({"methods.MPI.pod.ceiling": 0.5, "methods.MPI.misses": "persistent"}, "persistent"),
        (
            {"detail.initial_crack": 0.2, "growth.C": 3e-13, "loading.stress_factor": 1},
            "certain to fail",
        ),
        ({"methods": None, "plan": None, "optimize": None}, "no inspection method"),
    ],
)
def test_a_target_that_cannot_be_kept_is_explained(changes, reason):
    result = scheduled(1e-4, changes=changes)
    assert result.target.verdict == "not met"
    assert reason in result.warnings[0]
    assert result.unmet_years


@pytest.mark.parametrize(("name", "named"), [("ship-plate", "target"), ("bridge-girder", "bounds")])
def test_studies_that_it_cannot_use_are_refused(name, named):
    with pytest.raises(crackplan.StudyError, match=named):
        crackplan.schedule(example(name))


def test_it_conditions_on_nothing_found_and_not_on_nothing_repaired():
    assert times(crackplan.schedule(case("schedule-threshold"))) == [8, 15]


def test_it_says_first_what_repairs_and_persistent_misses_make_of_its_dates():
    result = crackplan.schedule(case("misses"))
    assert (len(result.plan), result.target.verdict) == (5, "met")
    # 3.8e-4 is from an independent simulation, to two digits. Four standard errors add 6%.
    assert result.with_repairs.worst_annual_probability == pytest.approx(3.8e-4, rel=0.075)
    pod = result.study.resolved().methods["EC"].pod
    worst, error = simulated_worst_year(
        times(result),
        16,
        lambda draw, count: pod.a50 * np.exp(draw.logistic(size=count) / pod.slope),
        repairing=False,
    )
    ours = result.with_persistent_misses.worst_annual_probability
    assert ours == pytest.approx(worst, abs=4 * math.hypot(error, 0.015 * ours))
    assert "with repairs" in result.warnings[0]
    assert "Persistent misses" in result.warnings[1]
    assert "met only while nothing is found, and if misses are independent" in repr(result)


def test_a_schedule_that_passes_both_checks_carries_no_condition():
    result = scheduled(1e-4, changes={"repair.effect": "permanent"})
    checks = result.with_repairs, result.with_persistent_misses
    assert [check.target.verdict for check in checks] == ["met", "met"]
    assert "met only" not in str(result)


@pytest.mark.parametrize("names", [["dear", "cheap"], ["cheap", "dear"]])
@pytest.mark.parametrize("misses", ["independent", "persistent"])
def test_a_dearer_method_that_is_no_better_is_not_taken(names, misses):
    twin = {"pod": {"kind": "step", "size": 0.89}, "misses": misses}
    changes = {"methods.dear": twin | {"cost": 9}, "methods.cheap": twin | {"cost": 1}}
    changes |= {"optimize.methods": names, "optimize.dates": [9.5, 12, 15, 18]}
    result = scheduled(1e-4, changes=changes)
    assert result.target.verdict == "not met"
    assert {step.method for step in result.plan} == {"cheap"}


def test_part_years_are_not_passed_as_whole_ones():
    result = crackplan.schedule(case("part-years"))
    assert result.target.verdict == "met"
    assert 20.5 < times(result)[0] < 21.5


def test_dates_within_the_years_keep_every_twelve_months():
    study = case("split-year", {"optimize.time_step": 0.05})
    result = crackplan.schedule(study)
    worst, error = simulated_worst_year(times(result), 15, lambda *_: 2, repairing=False)
    assert result.target.verdict == "met"
    assert 0.8 * 3e-4 < worst < 3e-4 + 3 * error


def test_yearly_dates_are_planned_ahead_and_none_is_needless():
    """The method is so poor that one late inspection cannot keep the year that follows it."""
    dates = [date(year, 6, 1) for year in range(2000, 2029)]
    changes = {"in_service": date(2004, 7, 1), "today": date(2008, 12, 1)}
    changes |= {"optimize.dates": dates[5:], "methods.EC.pod": {"kind": "exponential", "mean": 6}}
    study = case("misses", changes | {"target.annual_probability": 3e-4})
    result = crackplan.schedule(study)
    assert result.target.verdict == "met"
    assert {study.date_of(time) for time in times(result)} < set(dates)
    for time in times(result):
        fewer = study.replace({"optimize.dates": [t for t in times(result) if t != time]})
        assert crackplan.schedule(fewer, precision=0.03).target.verdict != "met"


def test_a_limit_that_is_broken_already_is_overdue_until_an_early_date_is_allowed():
    changes = IN_SERVICE | {"optimize.dates": [date(2015, 6, 1), date(2019, 6, 1)]}
    late = scheduled(1e-4, changes=changes)
    assert (late.target.verdict, late.target.overdue) == ("not met", True)
    assert late.study.date_of(times(late)[0]) == date(2019, 6, 1)
    assert "Left out of optimize.dates: 2015-06-01" in "".join(late.warnings)
    assert repr(late).startswith("<Schedule: Overdue")
    prompt = scheduled(1e-4, changes=IN_SERVICE | {"optimize.time_step": None})
    assert prompt.target.verdict == "met"
    assert 0 <= times(prompt)[0] - prompt.study.today < 0.25


def test_the_check_with_repairs_prices_each_kind():
    result = scheduled(1e-4, changes=KINDS)
    plan = [{"time": step.time, "method": step.method} for step in result.plan]
    costs = crackplan.evaluate(result.study.replace({"plan": plan})).costs
    assert result.with_repairs.total_cost == pytest.approx(costs.total, rel=0.1)
    assert result.costs.repair == 0 < costs.repair


def test_a_surface_crack_is_inspected_as_late_as_it_can_be():
    result = crackplan.schedule(example("offshore-weld"), precision=0.03)
    first = int(times(result)[0])
    without = crackplan.evaluate(example("offshore-weld", {"plan": None}))
    before, after = without.timeline[first - 1 : first + 1]
    assert result.target.verdict == "met"
    assert before.annual < 1e-3 < after.annual + 4 * after.annual_standard_error


def test_a_detail_far_past_its_limit_is_inspected_today_and_soon_again():
    study = example("jacket", {"loading.design_life": 12, "optimize": None})
    result = crackplan.schedule(study, precision=0.03)
    assert result.target.verdict == "met"
    assert times(result)[0] == pytest.approx(study.today)
    assert times(result)[1] < study.today + 1


def test_a_method_that_found_the_crack_is_not_suspected_of_always_missing_it():
    found = {"findings": [{"time": 5, "method": "MPI", "result": "measured", "size": 0.6}]}
    result = scheduled(1e-3, "hull", found)
    assert result.plan
    assert result.with_persistent_misses is None
    assert "misses" not in result.condition
