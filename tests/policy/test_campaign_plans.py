"""The plans of `campaigns`: their figures, their targets, and their advice."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import crackplan
from crackplan import StudyError
from crackplan.batch.campaigns import campaigns
from support.lognormal_structure import write_table
from support.plain_campaigns import follow
from support.study_data import example

BRACES = {"optimize.time_step": 4, "plan": None}
BRACKETS = {"optimize.dates": [6, 10, 14, 18, 22]}
SHARED = {"structure.shared": {"loading.stress_factor": 0.9}}


def planned(folder, study, rows, log=None, **options):
    findings = write_table(folder / "log.csv", log) if log else None
    register = write_table(folder / "register.csv", rows)
    return campaigns(register, study, findings, **{"threads": 1, "precision": 0.03} | options)


def alike(count, **columns):
    return [{"id": f"D{k}"} | columns for k in range(count)]


def clean(advice):
    return [
        {"id": name, "time": advice.time}
        | ({"method": way, "result": "none"} if way else {"repaired": True})
        for name, way in advice.work.items()
    ]


@pytest.fixture(scope="module")
def brackets(tmp_path_factory):
    study = example("monitored-crack", BRACKETS | SHARED | {"structure.campaign_cost": 6})
    return planned(tmp_path_factory.mktemp("brackets"), study, alike(6))


@pytest.mark.parametrize(
    "changes",
    [{"structure.campaign_cost": 3}, {"structure.shared": {"loading.stress_range": 0.8}}],
    ids=["campaigns", "shared load"],
)
def test_a_group_costs_what_plain_structures_do_that_only_ask_for_advice(tmp_path, changes):
    plan = planned(tmp_path, example("braces", BRACES | changes), alike(3, group="frame"))
    cost, error = follow(plan, 100_000)
    assert abs(plan.costs.total - cost) < 3.5 * math.hypot(plan.costs.standard_error, error)
    assert error < 0.05 * cost
    assert plan.costs.total < min(plan.baselines.periodic.total, plan.baselines.separate.total)


def test_one_detail_with_no_campaign_cost_follows_its_policy(tmp_path):
    study = example("monitored-crack", BRACKETS)
    plan, alone = planned(tmp_path, study, alike(1)), crackplan.policy(study, threads=1)
    error = math.hypot(plan.costs.standard_error, alone.costs.standard_error)
    assert abs(plan.costs.total - alone.costs.total) < 3.5 * error
    assert [each.time for each in plan.campaigns] == [step.time for step in alone.plan]


def test_the_calendar_is_the_advice_if_nothing_is_found(brackets):
    log, calendar = [], []
    while (advice := brackets.advise(log)).time is not None:
        calendar.append((advice.time, dict(advice.work)))
        log += clean(advice)
    assert calendar == [(c.time, {w.id: w.method for w in c.work}) for c in brackets.campaigns]
    assert calendar


def test_a_sample_spares_the_rest_if_it_is_clean_and_calls_them_in_if_not(brackets):
    sample = [{"id": f"D{k}", "time": 10, "method": "MPI"} for k in range(4)]
    good = brackets.advise([seen | {"result": "none"} for seen in sample])
    bad = brackets.advise([seen | {"result": "measured", "size": 2.5} for seen in sample])
    assert good.time is None or good.time > 14 or "D5" not in good.work
    assert "D5" in bad.repair or (bad.time == 14 and "D5" in bad.work)


def test_sharing_the_load_makes_the_plan_cheaper(brackets, tmp_path):
    apart = planned(tmp_path, brackets.study.replace({"structure.shared": None}), alike(6))
    error = math.hypot(apart.costs.standard_error, brackets.costs.standard_error)
    assert brackets.costs.total < apart.costs.total - 2 * error


def test_an_idle_detail_is_as_safe_as_structure_says_given_its_neighbours(tmp_path):
    """The right figure, 2.73e-4 with the plan of every six years, is tested for `structure`."""
    dear = {"methods.MPI.cost": 1e4, "costs.repair": 1e5, "today": 10}
    study = example("monitored-crack", {"optimize.dates": [15]} | SHARED | dear)
    rows = [
        {"id": name, "loading.stress_range": s} for name, s in zip("ABC", (24, 24, 20), strict=True)
    ]
    log = [{"id": name, "time": 10, "method": "MPI", "result": "none"} for name in "AB"]
    plan = planned(tmp_path, study, rows, log)
    exact = crackplan.structure(tmp_path / "register.csv", study, tmp_path / "log.csv", threads=1)
    assert not plan.campaigns
    for own, other in zip(plan.details, exact.details, strict=True):
        own, other = own.failure_probability, other.failure_probability
        assert abs(own.value - other.value) < 4 * math.hypot(
            own.standard_error, other.standard_error
        )
        assert own.standard_error < 0.05 * own.value


def test_a_group_s_limit_is_kept_where_cost_alone_would_not(tmp_path):
    frame = {"tolerates": 1, "failure": 100, "annual_probability": 2e-4}
    study = example("braces", BRACES | {"optimize.time_step": 3, "structure.groups.frame": frame})
    plan = planned(tmp_path, study, alike(4, group="frame"))
    assert plan.target.verdict == "met"
    assert 2e-5 < plan.groups[0].worst_year.annual < 2e-4
    assert plan.campaigns


def test_a_target_that_no_date_can_keep_is_not_met(tmp_path):
    changes = {"optimize.dates": [14], "target.annual_probability": 1e-5}
    plan = planned(tmp_path, example("monitored-crack", changes), alike(2))
    assert plan.target.verdict == "not met"
    assert plan.advise([]).beyond_target == ("D0", "D1")


def test_a_short_wait_for_the_first_date_is_judged_on_twelve_months_as_a_plan_is(tmp_path):
    changes = {"optimize.dates": ["2027-03-01", "2035-06-01", "2043-06-01", "2051-06-01"]}
    study = example("gauged-girder", changes)
    assert crackplan.evaluate(study).target.overdue
    plan = planned(tmp_path, study, alike(1))
    assert plan.target.verdict == "met"
    assert plan.advise([]).beyond_target == ()


def test_a_crack_that_was_found_today_is_repaired_now(tmp_path):
    log = [{"id": "D1", "time": 10, "method": "MPI", "result": "measured", "size": 9}]
    study = example("monitored-crack", BRACKETS | {"today": 10, "structure.campaign_cost": 6})
    plan = planned(tmp_path, study, alike(2), log)
    assert plan.repair_now == plan.advise([]).repair == ("D1",)
    assert not plan.advise([{"id": "D1", "time": 10, "repaired": True}]).repair
    assert all(each.time > 10 or "D1" not in [w.id for w in each.work] for each in plan.campaigns)


def test_any_executor_and_threads_give_the_same_plan(tmp_path):
    study = example(
        "monitored-crack", {"optimize.dates": [8, 16], "structure.campaign_cost": 4} | SHARED
    )
    rows = [{"id": "A", "loading.stress_range": 15}, {"id": "B", "loading.stress_range": 18}]
    with ThreadPoolExecutor(2) as executor:
        spread = planned(tmp_path, study, rows, executor=executor, threads=3, precision=0.1)
    assert spread.to_dict() == planned(tmp_path, study, rows, precision=0.1).to_dict()


@pytest.mark.parametrize(
    ("finding", "words"),
    [
        ({"time": 10, "repaired": True}, "findings.0.id is missing"),
        ({"id": "D66", "time": 10, "repaired": True}, "not in the register"),
        ({"id": "D1", "time": 11, "repaired": True}, "not one of the rule's dates"),
    ],
)
def test_a_bad_finding_is_refused(brackets, finding, words):
    with pytest.raises(StudyError, match=words):
        brackets.advise([finding])


def test_a_rare_failure_of_a_group_that_shares_its_load_is_as_structure_says(tmp_path):
    whole = {"campaign_cost": 1e3, "groups": {"frame": {"tolerates": 2, "failure": 1}}}
    changes = {"loading.stress_range": 9, "optimize.dates": [24], "structure": whole}
    study = example("monitored-crack", changes).replace(SHARED)
    own = planned(tmp_path, study, alike(4, group="frame")).groups[0].failure_probability
    exact = crackplan.structure(tmp_path / "register.csv", study, precision=0.03, threads=1)
    exact = exact.groups[0].failure_probability
    assert exact.value < 1e-5
    assert abs(own.value - exact.value) < 3.5 * math.hypot(own.standard_error, exact.standard_error)
    assert own.standard_error < 0.15 * exact.value
