"""A target holds on every branch, as `evaluate` judges it given that branch's findings."""

import pytest

import crackplan
from crackplan import StudyError
from support.plain_branches import usages
from support.study_data import example

DATES = {"optimize.dates": [3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23]}


def annual_until(study, log, until):
    """The least that the worst year from the last finding until then can be, with no more work."""
    changes = {"findings": log, "service_life": until or study.service_life, "optimize": None}
    worst = crackplan.evaluate(
        study.replace(changes | {"plan": []}), precision=0.03, threads=1
    ).worst_year
    return worst.annual - 3 * worst.annual_standard_error


def card_findings(result):
    """For each row of the card that waits, the worst finding in it, and the row."""
    step = result.plan[0]
    for row in (row for row in result.card if not row.repair):
        seen = {"time": step.time, "method": step.method, "result": row.result}
        yield seen | ({"size": row.up_to} if row.up_to else {}), row


@pytest.mark.parametrize(
    "changes",
    [
        {"target.annual_probability": 1e-5},
        {"target.annual_probability": 1e-4, "growth.drift": 0.15, "costs.failure": 0},
    ],
)
def test_the_annual_limit_holds_after_every_reading(changes):
    result = crackplan.policy(
        example("monitored-crack", DATES | changes), precision=0.03, threads=1
    )
    study, limit = result.study, changes["target.annual_probability"]
    assert result.target.verdict == "met"
    assert annual_until(study, [], result.plan[0].time) <= limit
    # The limit binds: the next date would have been too late.
    assert annual_until(study, [], result.plan[0].time + 4) > limit
    rows = list(card_findings(result))
    assert len(rows) > 2
    for seen, row in rows:
        assert row.keeps_target
        assert annual_until(study, [seen], row.time) <= limit


def test_the_limit_holds_for_a_surface_crack_and_after_its_repair():
    study = example("offshore-weld", {"service_life": 15})
    result = crackplan.policy(study, precision=0.04, threads=1)
    assert result.target.verdict == "met"
    assert result.costs.total < result.fixed_plan
    log = [{"time": result.plan[0].time, "method": "EC", "result": "measured", "size": 5.0}]
    assert result.advise(log).repair
    log[0]["repaired"] = True
    assert annual_until(study, log, result.advise(log).time) <= 1e-3


def test_a_lifetime_limit_is_kept_for_less_than_by_a_fixed_plan():
    changes = DATES | {"target.reliability_index": 3.6, "costs.failure": 0}
    result = crackplan.policy(example("monitored-crack", changes), precision=0.03, threads=1)
    assert result.target.verdict == "met"
    assert 3.6 < result.reliability_index < 4.2
    assert result.costs.total < result.fixed_plan


def test_it_says_where_no_action_keeps_the_target():
    changes = {"target.annual_probability": 1e-5, "optimize.dates": [12, 18]}
    result = crackplan.policy(example("monitored-crack", changes), precision=0.05, threads=1)
    assert result.target.verdict == "not met"
    assert (result.breach_probability, result.breaches[0].findings) == (1, ())
    assert result.breaches[0].excess > 10
    assert result.plan[0].time == 12
    assert result.advise([]).keeps_target is False
    assert "Where no action is shown to keep the target" in str(result)


def test_a_rule_needs_a_reason_to_act_and_a_limit_that_it_can_resolve():
    with pytest.raises(StudyError, match=r"costs\.failure is 0 and there is no \[target\]"):
        crackplan.policy(example("monitored-crack", {"costs.failure": 0}))
    with pytest.raises(StudyError, match="cannot resolve one below"):
        crackplan.policy(
            example("monitored-crack", {"target.annual_probability": 1e-14}), precision=0.1
        )


@pytest.mark.parametrize("target", [{"annual_probability": 1e-7}, {"reliability_index": 5.5}])
def test_a_target_out_of_reach_gets_more_care_and_not_less(target):
    changes = {"optimize.dates": [6, 12, 18], "costs.failure": 0, "target": target}
    result = crackplan.policy(example("monitored-crack", changes), precision=0.05, threads=1)
    assert result.target.verdict == "not met"
    assert {step.time for step in result.plan} == {6, 12, 18}


def test_the_limit_holds_after_findings_that_few_cracks_of_the_bank_explain():
    changes = {
        "optimize.dates": [5, 6, 7, 8, 10, 11, 12, 13, 18],
        "target.annual_probability": 1e-4,
    }
    result = crackplan.policy(example("monitored-crack", changes), precision=0.05, threads=1)
    for readings in ([(5, 8.0)], [(10, 0.3), (11, 5.0)]):
        log = [{"time": t, "method": "MPI", "result": "measured", "size": s} for t, s in readings]
        log[-1]["repaired"] = True
        advice = result.advise(log)
        assert not advice.keeps_target or annual_until(result.study, log, advice.time) <= 1e-4


@pytest.mark.parametrize("changes", [{}, {"methods.MPI.misses": "persistent"}])
def test_the_limit_holds_in_every_wait_of_random_histories_by_quadrature(changes):
    limit = {"target.annual_probability": 1e-4, "costs.failure": 0, "loading.stress_range": 19}
    study = example("monitored-crack", {"optimize": None} | limit | changes)
    found = usages(study, crackplan.policy(study, precision=0.05, threads=1).advise, 40)
    assert len(found) > 80
    assert 0.5 < max(found) <= 1


def test_advice_after_very_many_findings_asks_for_a_new_run():
    study = example("monitored-crack", {"optimize": None, "target.annual_probability": 1e-3})
    rule = crackplan.policy(study, precision=0.1, threads=1)
    log = [{"time": 2, "method": "MPI", "result": "detected", "repaired": True}]
    log += [{"time": time, "method": "MPI", "result": "none"} for time in range(3, 19)]
    assert rule.advise(log[:8]).note is None
    assert "run it again" in rule.advise(log).note


def test_likely_branches_that_are_only_not_shown_to_keep_the_limit_leave_the_verdict_open():
    changes = {
        "optimize.dates": list(range(1, 12)),
        "service_life": 12,
        "target.annual_probability": 1e-4,
        "costs.failure": 0,
        "loading.stress_range": 22,
        "growth.C.log10_sd": 0.2,
    }
    result = crackplan.policy(example("monitored-crack", changes), precision=0.05, threads=1)
    assert result.worst_year.annual < 1e-4
    assert result.breach_probability > 0.01
    assert result.target.verdict == "inconclusive"
    assert any("No action is shown to keep the target" in line for line in result.warnings)


def test_a_short_wait_for_the_first_date_is_judged_on_twelve_months_as_a_plan_is():
    changes = {"optimize.dates": ["2027-03-01", "2035-06-01", "2043-06-01", "2051-06-01"]}
    study = example("gauged-girder", changes)
    idle = crackplan.evaluate(study)
    assert idle.target.overdue  # so the three months' wait, scaled to a year, is over the limit
    rule = crackplan.policy(study, precision=0.03)
    assert rule.worst_year.annual < study.target.annual_probability
    assert all(breach.findings for breach in rule.breaches)
    assert rule.target.verdict == "met"
    assert rule.advise([]).keeps_target
