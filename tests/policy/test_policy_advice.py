"""`advise`, the work card, and what a user may hand to them."""

import json
import pickle

import pytest

import crackplan
from crackplan import StudyError
from support.study_data import example

FEW = {"optimize.dates": [2, 8, 12, 16, 20]}


def policy(changes=None, name="monitored-crack", **options):
    return crackplan.policy(example(name, changes), **{"precision": 0.04, "threads": 1} | options)


@pytest.fixture(scope="module")
def result():
    return policy(FEW)


def reading(size, time=8):
    return {"time": time, "method": "MPI", "result": "measured", "size": size}


def test_the_plan_is_the_advice_if_nothing_is_found(result):
    log = []
    while (advice := result.advise(log)).time is not None:
        log.append({"time": advice.time, "method": advice.method, "result": "none"})
    assert [(step.time, step.method) for step in result.plan] == [(f["time"], "MPI") for f in log]
    assert log


def test_the_card_is_the_advice_at_both_ends_of_each_row(result):
    rows = [row for row in result.card if row.result == "measured"]
    assert [row.above for row in rows] == [None, *(row.up_to for row in rows[:-1])]
    assert (rows[0].repair, rows[-1].repair, rows[-1].up_to) == (False, True, None)
    for row in rows:
        for size in ((row.above or 0) + 1e-3, row.up_to or 15.0):
            advice = result.advise([reading(size, result.plan[0].time)])
            assert (advice.repair, advice.time, advice.method) == (row.repair, row.time, row.method)


def test_a_repair_may_be_recorded_in_any_of_three_ways(result):
    found = reading(9.0)
    assert result.advise([found]).repair
    logs = (
        [found | {"repaired": True}],
        [{"time": 8, "repaired": True}, found],
        [found, found | {"repaired": True}],
    )
    (advice,) = {result.advise(log) for log in logs}
    # The load is kept, and has shown itself to be high.
    assert (advice.repair, advice.method) == (False, "MPI")


def test_a_reading_far_outside_the_bank_is_repaired_and_remarked_on(result):
    for size in (19.0, 500.0):
        advice = result.advise([reading(size, time=2)])
        assert advice.repair
        assert "Check the readings" in advice.note
    after = result.advise([reading(19.0, time=2) | {"repaired": True}])
    assert (after.time, after.method) == (8, "MPI")


def test_readings_may_have_units_and_fall_just_below_zero(result):
    assert result.advise([reading("0.1 in")]) == result.advise([reading(2.54)])
    assert result.advise(reading(-0.2)) == result.advise([reading(0.01)])


@pytest.mark.parametrize(
    ("findings", "words"),
    [
        ([reading(1.0, time=9)], "findings.0.time is year 9, which is not one of the rule's dates"),
        ([reading(1.0, time=float("nan"))], "findings.0.time"),
        ([reading(1.0, time="2030-01-01")], "findings.0.time"),
        ([reading(1.0), reading(1.0) | {"method": "MP"}], "findings.1.method is 'MP'"),
        ([reading(-5.0)], "findings.0.size"),
        ([reading(float("nan"))], "findings.0.size"),
        ([reading(None)], "findings.0.size is missing"),
        ([reading(1.0) | {"depth": 2}], "findings.0.depth"),
        ([reading(1.0) | {"repaired": "ground"}], "not in [repair.kinds]"),
        ([{"time": 8}], "findings.0.method is missing"),
        ([8], "findings.0 is 8, but must be a table"),
        ("log.csv", "must be a list"),
    ],
)
def test_a_bad_finding_is_refused_by_its_place(result, findings, words):
    with pytest.raises(StudyError) as caught:
        result.advise(findings)
    assert words in str(caught.value)


def test_a_seed_gives_the_same_result_on_any_threads_and_after_pickling(result):
    assert policy(FEW, threads=3).to_dict() == result.to_dict()
    assert pickle.loads(pickle.dumps(result)).advise([reading(1.5)]) == result.advise(
        [reading(1.5)]
    )
    assert json.loads(json.dumps(result.to_dict()))["card"][0]["result"] == "none"


def test_it_starts_from_the_findings_and_may_repair_at_once():
    small, large = (policy(FEW | {"findings": [reading(size)]}) for size in (0.5, 9.0))
    assert (small.repair_now, large.repair_now) == (False, True)
    assert (large.plan[0].time, large.plan[0].method) == (8, None)
    assert large.costs.repair >= 40 * 1.03**-8
    assert str(large).count("Repair the detail now.") == 1
    assert all(step.time > 8 for step in small.plan)


def test_it_starts_today_and_speaks_in_dates_and_inches(tmp_path):
    result = policy({"optimize.time_step": 5, "target.annual_probability": 5e-3}, "cover-plate")
    study, step = result.study, result.plan[0]
    assert step.time > study.today
    seen = {"method": step.method, "result": "none"}
    by_date = result.advise([seen | {"time": study.date_of(step.time)}])
    assert by_date == result.advise([seen | {"time": step.time}])
    plain = result.advise([seen | {"time": step.time, "result": "measured", "size": 0.05}])
    assert 'read as mm; for inches write "0.05 in"' in plain.note
    page = result.report(tmp_path / "card.html").read_text(encoding="utf-8")
    assert f"Work card for MT on {study.date_of(step.time)}" in page
    assert " mm" not in str(result)


def test_spacing_and_a_ban_on_outright_repairs_are_kept():
    changes = {"optimize.min_spacing": 5, "optimize.outright_repairs": "never", "costs.repair": 3}
    result = policy(changes)
    assert all(row.repair or row.time is None or row.method for row in result.card)
    assert all(row.time is None or row.time >= result.plan[0].time + 5 for row in result.card)


def test_a_study_with_nothing_random_is_repaired_just_in_time():
    fixed = {"detail.initial_crack": 0.1, "growth.C": 1.8e-13, "loading.stress_factor": 1.8}
    result = policy(FEW | fixed)
    assert {step.method for step in result.plan} == {None}
    assert result.failure_probability.value == 0
    assert result.costs.total == pytest.approx(sum(40 * 1.03**-step.time for step in result.plan))


def test_progress_rises_and_ctrl_c_stops_it():
    seen = []
    policy(FEW, progress=lambda done, _: seen.append(done))
    assert seen == sorted(seen)
    assert seen[-1] > 0.8

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        policy(FEW, progress=interrupt)
