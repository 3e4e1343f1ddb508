"""Verdicts in service: the worst twelve months, overdue, and until when a target holds."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import crackplan
from crackplan.analyses.evaluation import TargetCheck
from crackplan.analyses.robust.levels import _worst_outcome
from crackplan.analyses.target import outcome_of
from crackplan.report.views.evaluation_charts import annual_rates
from support.study_data import example

CASES = Path(__file__).parent / "cases"
LIMIT = 1e-3
UNINSPECTED = {"plan": None, "target.annual_probability": LIMIT, "loading.stress_range": 16}
UNINSPECTED |= {"sn.curve": "DNV-RP-C203:2016/air/F3", "accept": ["safer-than-sn"]}
COMMANDS = [crackplan.evaluate, crackplan.damage]


def plate(**changes):
    return example("ship-design", {**UNINSPECTED, "design": None, **changes})


def first_year_over(command):
    return next(y.year for y in command(plate(service_life=90)).timeline if y.annual > LIMIT)


def words(result):
    return " ".join(str(result).split())


def test_a_part_year_does_not_pass_as_a_whole_one():
    result = crackplan.evaluate(CASES / "part-years.toml")
    (check,) = result.target.checks
    assert max(year.annual for year in result.timeline) < check.limit
    assert (check.window_start, check.window_end, check.verdict) == (20.5, 21.5, "not met")
    assert check.achieved == pytest.approx(1.78e-3, abs=4 * result.worst_year.annual_standard_error)


def test_a_finding_that_can_see_nothing_does_not_rescue_a_target():
    result = crackplan.evaluate(CASES / "blind-check.toml")
    assert result.target.verdict == "not met"
    assert result.timeline[-1].annual == pytest.approx(4.9e-4, rel=0.1)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_last_months_are_scaled_to_a_year(command):
    half, whole = (
        command(plate(today=39.5 - span / 2, service_life=39.5 + span / 2)) for span in (0.5, 1)
    )
    assert half.worst_year.annual == pytest.approx(whole.worst_year.annual, rel=0.05)
    assert "over the 6.0 months that remain" in words(half)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_target_holds_until_the_year_before_it_is_exceeded(command):
    year = first_year_over(command)
    missed = command(plate(service_life=year + 10, today=5))
    assert (missed.target.verdict, missed.target.overdue) == ("not met", False)
    assert year - 2 <= missed.target.holds_until <= year - 1  # a year less if it is too near to say
    assert f"holds until year {missed.target.holds_until:g}" in words(missed)

    extended = command(plate(service_life=year - 8, today=5))
    assert extended.target.verdict == "met"
    assert year - 3 <= extended.target.holds_until <= year - 1  # this estimate is rough

    overdue = command(plate(service_life=year + 10, today=year + 2))
    assert (overdue.target.overdue, overdue.target.holds_until) == (True, year + 2)
    assert "Target not met: overdue." in words(overdue)


def test_a_life_stated_as_a_factor_does_not_grow_with_the_extension():
    as_factor, as_life = (
        crackplan.evaluate(example("hull", {"today": 5, "plan": None, "service_life": 10, **life}))
        for life in ({"loading.fatigue_factor": 7.5}, {"loading.design_life": 75})
    )
    assert 10 < as_factor.target.holds_until == as_life.target.holds_until < 35


@pytest.mark.parametrize("command", COMMANDS)
def test_past_years_never_decide(command):
    eased = {"loading.stress_range": 24, "loading.periods": [{"start": 20, "stress_factor": 0.5}]}
    eased |= {"target.annual_probability": 0.01}
    assert command(plate(**eased)).target.verdict == "not met"
    assert command(plate(**eased, today=21)).target.verdict == "met"


def test_a_least_index_holds_until_the_probability_reaches_it():
    result = crackplan.evaluate(plate(target={"reliability_index": 3}, service_life=60))
    by_then, after = (result.timeline[int(result.target.holds_until) + k] for k in (-1, 0))
    assert by_then.cumulative < 1.35e-3 < after.cumulative + 2 * after.cumulative_standard_error


def test_damage_is_given_survival_to_today():
    new, old = crackplan.damage(plate()), crackplan.damage(plate(today=20))
    by_today, by_end = (new.timeline[k].cumulative for k in (19, -1))
    expected = (by_end - by_today) / (1 - by_today)
    assert old.failure_probability.value == pytest.approx(expected, rel=0.04)  # four errors of 1%
    assert old.damage_to_date == pytest.approx(old.damage * 20 / 30)


@pytest.mark.parametrize("command", [*COMMANDS, crackplan.grow, crackplan.check])
def test_dates_and_us_units_are_shown(command, tmp_path):
    result = command("example:cover-plate")
    text = words(result)
    assert "ksi" in text
    assert not {"mm", "MPa", "(mm)"} & set(text.split())
    assert ("2026-12-01" if command is not crackplan.grow else "1972-09-01") in text


def test_json_has_a_date_beside_each_time():
    data = crackplan.evaluate("example:cover-plate").to_dict()
    assert data["plan"][0]["date"] == "2027-04-01"
    assert data["timeline"][-1]["date"] == "2072-09-01"
    assert data["target"]["holds_until_date"] > "2072-09-01"
    assert "date" not in crackplan.evaluate("example:ship-plate").to_dict()["plan"][0]


def test_evaluate_describes_a_plan_and_does_not_advise_it():
    text = words(crackplan.evaluate(example(changes={"target.annual_probability": 1e-9})))
    assert "With MPI at year 9: failure probability" in text
    assert "Inspect" not in text


def test_the_expected_price_of_a_repair_lies_between_those_of_its_kinds():
    kinds = {"grind": {"cost": 10, "up_to": 2}, "weld": {"cost": 100}}
    (step,) = crackplan.evaluate(example(changes={"repair.kinds": kinds})).plan
    assert 10 < step.expected_repair_cost / step.probability_of_repair < 100


def test_a_long_surface_crack_needs_a_wide_plate():
    def warned(changes):
        result = crackplan.evaluate(example("offshore-weld", changes | {"plan": None}), samples=64)
        return [warning for warning in result.warnings if "wide plate" in warning]

    assert re.search(r"2[45]0 mm long.* than about \d{3} mm", warned({})[0])
    assert warned({"detail.geometry.attachment_length": None}) == []


def test_the_chart_of_a_met_plan_stays_under_the_limit_in_its_part_years():
    study = plate(today=30.9, service_life=40.5, plan=[{"time": 30.99, "method": "MPI"}])
    result = crackplan.evaluate(study)
    first = next(year for year in result.timeline if year.annual)
    assert first.annual / 0.1 > 5 * result.worst_year.annual
    assert annual_rates(result)[0].max() <= result.worst_year.annual * (1 + 1e-9)


def test_bounds_hold_only_until_the_first_case_breaks_the_limit():
    def case(achieved, until):
        check = TargetCheck(
            quantity="annual_probability",
            limit=LIMIT,
            achieved=achieved,
            year=40,
            verdict="not met",
            holds_until=until,
            overdue=until == 20,
        )
        return outcome_of([check])

    worst = _worst_outcome([case(9e-3, 31), case(2e-3, 20)])
    assert (worst.checks[0].achieved, worst.holds_until, worst.overdue) == (9e-3, 20, True)


def test_the_s_n_curve_does_not_clear_a_detail_with_a_known_crack():
    crack = {"time": 5, "method": "MPI", "result": "detected"}
    assert "met only if the crack" in words(
        crackplan.damage(plate(service_life=9, findings=[crack]))
    )
    repaired = plate(service_life=9, findings=[crack | {"repaired": True}])
    assert "Target met. " in words(crackplan.damage(repaired))


def test_every_strategy_that_is_compared_says_how_long_it_holds():
    study = plate(today=3, service_life=8, optimize={"inspections": 1, "dates": [5]})
    for strategy in crackplan.compare(study, precision=0.05).strategies.by_name().values():
        assert strategy.target.holds_until > 8


def test_a_schedule_that_a_known_crack_makes_overdue_asks_for_its_repair():
    crack = {"time": 30, "method": "MPI", "result": "measured", "size": 20}
    study = plate(service_life=33, findings=[crack], **{"methods.MPI.sizing_sd": 1})
    assert "overdue. Repair the detail now." in words(crackplan.schedule(study, precision=0.1))


def test_a_step_before_today_is_warned_of_once():
    study = plate(today=12, plan=[{"time": 5, "method": "MPI"}, {"time": 15, "method": "MPI"}])
    assert sum("left out" in text for text in crackplan.evaluate(study).warnings) == 1


def missed_crack(life, limit):
    """A crack that fails about year 10 if it is missed, in a lognormal time of ln SD 0.03."""
    depth_to_end = 2 * (1 - 25**-0.5) / math.pi**1.5
    rate = {"distribution": "lognormal", "median": depth_to_end / (8e9 * life), "ln_sd": 0.03}
    return {
        "service_life": 20,
        "detail": {
            "thickness": 25,
            "initial_crack": 1,
            "geometry": {"kind": "constant", "value": 1},
        },
        "growth": {"C": rate, "m": 3},
        "loading": {"stress_range": 20, "cycles_per_year": 1e6},
        "methods": {"MPI": {"pod": {"kind": "step", "size": 0.5, "ceiling": 0.99}}},
        "repair": {"effect": "permanent"},
        "plan": [{"time": 2, "method": "MPI"}],
        "target": limit and {"annual_probability": limit},
    }


@pytest.mark.parametrize("limit", [None, 1e-3, 0.5])
@pytest.mark.parametrize("life", [10, 10.125])
def test_a_sharp_peak_between_whole_years_is_found_whatever_the_limit(life, limit):
    def failed(time):
        return 0.01 * norm.cdf(np.log(time / life) / 0.03)

    starts = np.linspace(9, 10, 201)
    exact = ((failed(starts + 1) - failed(starts)) / (1 - failed(starts))).max()
    # Windows an eighth of a year apart miss at most 0.7% of this peak.
    worst = crackplan.evaluate(missed_crack(life, limit), precision=0.002).worst_year
    assert worst.annual == pytest.approx(exact, rel=0.01)


def test_steps_on_one_day_are_not_called_periodic():
    steps = [{"time": 9, "method": "MPI"}] * 5
    assert "every 0 years" not in words(crackplan.evaluate(example(changes={"plan": steps})))
