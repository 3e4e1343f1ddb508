import copy
import pickle
import random
import tomllib
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from crackplan import model
from crackplan.errors import StudyError
from crackplan.io.studies import dumps, load, parse_override
from support.study_data import DNV_D, example, problems

START = date(2004, 7, 1)
DAY = date(2015, 3, 14)
YEARS = 3908 / 365.25  # from START to DAY
TIMES = {
    "today": lambda time: {"today": time},
    "plan.0.time": lambda time: {"plan.0.time": time},
    "plan.start": lambda time: {"plan.every": 2, "plan.start": time},
    "findings.0.time": lambda time: {"findings": [{"time": time, "repaired": True}]},
    "loading.periods.1.start": lambda time: {"loading.periods": [{"start": 1}, {"start": time}]},
    "optimize.dates.0": lambda time: {"optimize.dates": [time]},
    "optimize.window.1": lambda time: {"optimize.window": [2, time]},
    "calibrate.window.1": lambda time: {"calibrate.window": [2, time]},
    "playbook.time": lambda time: {"playbook.time": time},
    "playbook.second.time": lambda time: {"playbook.second.time": time},
}


def at(study, key):
    value = study.to_dict()
    for part in key.split("."):
        value = value[int(part) if part.isdecimal() else part]
    return value


@pytest.mark.parametrize("key", TIMES)
def test_any_time_may_be_a_date_and_stays_on_it(key):
    study = example(changes={"in_service": START, **TIMES[key](DAY)})
    assert at(study, key) == YEARS
    assert study == example(changes={"in_service": START, **TIMES[key](YEARS)})
    assert load(study.to_dict()) == study
    saved = load(tomllib.loads(dumps(study)))
    for twin in (
        study,
        study.resolved(),
        saved,
        pickle.loads(pickle.dumps(study)),
        copy.deepcopy(study),
    ):
        assert at(twin.replace({"in_service": date(2004, 7, 11)}), key) == 3898 / 365.25


@pytest.mark.parametrize("key", TIMES)
def test_a_time_in_years_keeps_its_age_when_the_calendar_moves(key):
    study = example(changes={"in_service": START, **TIMES[key](7.5)})
    assert at(study.replace({"in_service": date(1999, 1, 1)}), key) == 7.5


@pytest.mark.parametrize("key", TIMES)
def test_a_date_needs_a_calendar_that_starts_before_it(key):
    (problem,) = problems(TIMES[key](DAY))
    assert problem.startswith(f"{key} is 2015-03-14, but the study has no in_service")
    (problem,) = problems({"in_service": date(2016, 1, 1), **TIMES[key](DAY)})
    assert problem.startswith(f"{key} is 2015-03-14, before in_service (2016-01-01)")


@pytest.mark.parametrize(
    "written",
    [
        *("2015-03-14", "14/03/2015", "3/14/2015", "14.3.2015", "14 March 2015", "Mar 14, 2015"),
        *("2015-03-14T09:30:00", datetime(2015, 3, 14, 9, 30), np.datetime64("2015-03-14")),
    ],
    ids=str,
)
def test_a_date_as_people_and_programs_write_it(written):
    assert example(changes={"in_service": "1 Jul 2004", "today": written}).today == YEARS
    assert example(changes={"in_service": written}).in_service == DAY


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"today": "03/04/2027"}, "today is '03/04/2027', which may be 2027-04-03 or 2027-03-04"),
        ({"today": "2027-02-30"}, "there is no such day"),
        ({"today": 2027}, "not calendar years"),
        ({"today": "2040-01-01"}, "today is 2040-01-01, but the service life ends on 2039-07-01"),
        ({"findings": [{"time": "2027-01-05", "repaired": True}]}, "after today (2026-12-01)"),
        ({"plan": [{"time": "2041-01-01"}]}, "is 2041-01-01, past end_of_service (2039-07-01)"),
        ({"plan": {"every": 1, "start": "2041-01-01"}}, "plan.start is 2041-01-01, past"),
        ({"end_of_service": 2039}, "end_of_service is 2039, but must be a whole date"),
        ({"end_of_service": "2003-01-01"}, "end_of_service is 2003-01-01, before in_service"),
        ({"end_of_service": "2039-07-01", "service_life": 50}, "keep only one of them"),
        ({"service_life": date(2039, 7, 1)}, "end_of_service"),
        ({"in_service": 2004}, "in_service is 2004, but must be a whole date"),
        ({"optimize.window": ["2030-01-01", 3]}, "is [2030-01-01, 3], but must run from low"),
    ],
)
def test_a_fault_of_the_calendar_is_reported_once(changes, said):
    (problem,) = problems(changes, "jacket")
    assert said in problem


def test_a_row_with_its_own_start_keeps_today_and_the_end_on_their_dates():
    row = example("jacket", {"in_service": "2010-01-01"})
    assert row.date_of(row.today) == date(2026, 12, 1)
    assert row.date_of(row.service_life) == row.end_of_service == date(2039, 7, 1)
    assert row.date_of(row.optimize.dates[0]) == date(2027, 6, 1)


def test_a_shorter_life_leaves_out_the_campaign_dates_past_it():
    row = example("jacket", {"end_of_service": "2030-01-01"})
    assert [row.date_of(time).year for time in row.optimize.dates] == [2027, 2028, 2029]
    assert row.cautions()[0].startswith("9 of optimize.dates lie outside")
    assert "past end_of_service" in problems({"optimize.dates.3": "2083-06-01"}, "jacket")[0]
    assert len(problems({"end_of_service": "2027-01-01"}, "jacket")) == 12


def test_the_two_ways_to_state_the_end_displace_each_other():
    by_years = example("jacket", {"service_life": 40})
    assert (by_years.service_life, by_years.end_of_service) == (40, None)
    assert by_years.replace({"end_of_service": "2039-07-01"}) == example("jacket")


def test_today_can_be_set_from_the_command_line():
    study = load("example:jacket", dict([parse_override("today=2027-01-01")]))
    assert study.date_of(study.now) == date(2027, 1, 1)


def test_dates_and_years_convert_both_ways():
    study, rng = example(changes={"in_service": START}), random.Random(1)
    for day in (START + timedelta(days=rng.randrange(300_000)) for _ in range(300)):
        assert study.date_of(study.years_of(day)) == day
    assert example().date_of(3) is study.date_of(float("inf")) is None
    with pytest.raises(StudyError, match="no in_service"):
        example().years_of(DAY)


def test_tables_built_in_python_take_dates():
    periods = [model.Period(start=2), model.Period(start=DAY)]
    loading = model.Loading(stress_range=20, cycles_per_year=1e6, periods=periods)
    study = example(
        changes={"in_service": START, "loading": loading, "plan": [model.Step(time=DAY)]}
    )
    assert study.plan[0].time == study.loading.periods[1].start == YEARS


def test_now_is_the_later_of_today_and_the_last_finding():
    found = {"findings": [{"time": 4, "repaired": True}]}
    assert [example(changes=c).now for c in ({}, found, {**found, "today": 6})] == [0, 4, 6]


@pytest.mark.parametrize(
    ("changes", "times"),
    [
        ({"plan.start": 0}, [0, 6, 12, 18]),
        ({"plan.start": 2}, [2, 8, 14]),
        ({"plan.start": 20}, []),
        ({"today": 12}, [12, 18]),
        ({"plan.start": 1, "today": 7.5}, [13, 19]),
    ],
)
def test_a_periodic_plan_runs_from_its_start_and_not_before_today(changes, times):
    assert [step.time for step in example(changes={"plan.every": 6, **changes}).steps()] == times


@pytest.mark.parametrize("longer", [{"service_life": 40}, {"end_of_service": "2044-07-01"}])
def test_a_longer_life_does_not_make_the_detail_stronger(longer):
    study = example(changes={"in_service": START, "sn.curve": DNV_D, "loading.fatigue_factor": 3})
    extended = study.replace(longer)
    assert extended.resolved().loading.stress_range == study.resolved().loading.stress_range
    assert "stays at 60 years" in extended.cautions()[0]
    restated = study.replace({**longer, "loading.fatigue_factor": 3})
    assert restated.resolved().loading.stress_range < study.resolved().loading.stress_range


def test_an_imprecise_factor_keeps_its_lives_too():
    study = example(changes={"sn.curve": DNV_D, "loading.fatigue_factor": {"interval": [2, 3]}})
    assert study.replace({"service_life": 30}).loading.design_life.cut(0) == (40, 60)
