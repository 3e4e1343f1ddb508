import json
import math
from datetime import date

import numpy as np
import pytest
from scipy import stats

import crackplan
from crackplan.analyses.costs import plan_costs
from crackplan.analyses.forecast import forecast
from crackplan.analyses.playbook.branches import Brancher
from crackplan.analyses.playbook.single import histories
from crackplan.engine.estimate import estimate
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from support.program import run
from support.study_data import example
from support.updating import (
    Crack,
    draw_inputs,
    inputs_along_c,
    measured,
    no_find,
    only_c,
    relive,
    repaired_find,
    side_shell,
    weighted_mean,
)


def same(one, other):
    """Two estimates of one median."""
    return abs(one.median - other.median) <= 4 * math.hypot(
        one.median_standard_error, other.median_standard_error
    )


@pytest.fixture(scope="module")
def book():
    table = {"time": 7, "sizes": [1.0, 0.5, 2.0], "second": {"time": 10, "sizes": [1.5, 9]}}
    return crackplan.playbook(
        only_c(playbook=table, service_life=40, plan=None, playbook__method="ECI")
    )


def test_chances_and_the_predicted_size_match_a_simulated_inspection():
    study = side_shell(no_find(5, "UI"), service_life=14, playbook={"time": 14, "sizes": [1, 3, 8]})
    crack, likelihood = relive(study, draw_inputs(study, 400_000, np.random.default_rng(2)))
    stands, depth = crack.failure_time > 14, crack.depth(14)
    found = stands * study.methods["ECI"].pod.probability(depth)
    below = [0, *(stats.norm.cdf(edge, depth, 0.2) for edge in (2, 5.5)), 1]
    probabilities = [
        stands - found,
        *(found * (below[k + 1] - below[k]) for k in range(3)),
        ~stands,
    ]
    result = crackplan.playbook(study)
    for row, chance in zip(result.outcomes, probabilities, strict=True):
        value, error = weighted_mean(chance, likelihood)
        assert abs(row.probability - value) < 4 * math.hypot(error, row.probability_standard_error)
    assert sum(row.probability for row in result.outcomes) == pytest.approx(1)
    size, error = weighted_mean(depth, likelihood * stands)
    assert abs(result.predicted_size - size) < 4 * math.hypot(
        error, result.predicted_size_standard_error
    )
    assert all(row.next_inspection is None for row in result.outcomes)  # life ends that day


def test_the_chance_of_a_find_honours_persistent_misses_and_drift():
    study = only_c(
        no_find(4),
        no_find(6),
        methods__ECI={"pod": {"kind": "exponential", "mean": 2}, "misses": "persistent"},
        growth__drift=0.3,
        service_life=12,
    )
    result, (step,) = crackplan.playbook(study), crackplan.evaluate(study).plan
    assert [row.result for row in result.outcomes] == ["none", "detected", "failed"]
    find = result.outcomes[1]
    error = math.hypot(find.probability_standard_error, step.probability_of_repair_standard_error)
    assert abs(find.probability - step.probability_of_repair) < 4 * error
    assert any("no sizing_sd" in warning for warning in result.warnings)


def test_actions_follow_the_thresholds(book):
    assert book.thresholds == pytest.approx((0.5 * book.predicted_size, 1.5 * book.predicted_size))
    assert [(row.size, row.size_range, row.action) for row in book.outcomes[1:-1]] == [
        (0.5, (0, 0.75), "reassess"),
        (1.0, (0.75, 1.5), "inspect_again"),
        (2.0, (1.5, None), "repair_and_reassess"),
    ]


def test_a_row_is_what_update_and_optimize_say_once_it_is_recorded(book):
    row, after = book.outcomes[2], book.study.replace({"findings": [measured(7, 1.0)]})
    assert same(row.remaining_life, crackplan.update(after, seed=2).remaining_life)
    best = crackplan.optimize(after).costs
    step = {"time": row.next_inspection.time, "method": row.next_inspection.method}
    ours = crackplan.evaluate(after.replace({"plan": [step]})).costs
    assert ours.total - best.total < 4 * math.hypot(ours.standard_error, best.standard_error)


def test_the_second_table_is_the_update_on_both_readings(book):
    second = book.outcomes[2].second
    assert sum(row.probability for row in second.outcomes) == pytest.approx(1)
    both = book.study.replace({"findings": [measured(7, 1.0), measured(10, 1.5)]})
    assert same(second.outcomes[1].remaining_life, crackplan.update(both, seed=2).remaining_life)
    assert book.outcomes[1].second.outcomes[2].remaining_life is None  # from 0.5 mm to 9 mm


def test_it_is_the_same_on_one_thread_and_reads_in_every_form(book, tmp_path):
    assert crackplan.playbook(book.study, threads=1) == book
    assert json.loads(json.dumps(book.to_dict(), allow_nan=False))["outcomes"][-1]["action"] is None
    assert "Faster" in str(book)
    assert "After two readings" in book.report(tmp_path / "p.html").read_text()


def test_a_target_brings_the_next_inspection_forward():
    study = only_c(service_life=40, playbook={"time": 7, "sizes": [1]}, costs__failure=1)
    study = study.replace({"methods.ECI.pod.ceiling": 0.5, "target.annual_probability": 1e-5})
    after = study.replace({"findings": [measured(7, 1)]})
    row = crackplan.playbook(study).outcomes[1]
    unattended = crackplan.evaluate(after.replace({"plan": None})).timeline
    assert row.next_inspection.time < next(year.year for year in unattended if year.annual > 1e-5)


def test_a_missed_target_is_flagged_though_no_date_is_left():
    study = only_c(service_life=15, playbook={"time": 14.5, "sizes": [30]})
    result = crackplan.playbook(study.replace({"target.annual_probability": 1e-5}), precision=0.05)
    assert result.outcomes[1].next_inspection is None
    assert any("30 mm: Inspections alone cannot keep" in text for text in result.warnings)


def test_an_outcome_that_is_ruled_out_keeps_its_row():
    pod = {"kind": "step", "size": 0.5}
    result = crackplan.playbook(only_c(measured(5, 0.8), methods__ECI__pod=pod, service_life=9.09))
    assert (result.outcomes[0].probability, result.outcomes[0].remaining_life) == (0, None)
    assert any(w.startswith("After no find: The model rules this out") for w in result.warnings)
    sizes = [row.size for row in result.outcomes if row.size]
    assert min(sizes) <= result.thresholds[0] < result.thresholds[1] <= max(sizes)


def old_plate(**changes):
    """A 25 mm plate with eight years to go, whose predicted crack is already half way through."""
    data = {
        "service_life": 30,
        "plan": [{"time": 22, "method": "MPI"}],
        "detail": {
            "thickness": 25,
            "initial_crack": {"distribution": "exponential", "mean": 0.1},
            "geometry": {"kind": "power_law", "coefficient": 0.77, "exponent": -0.23},
        },
        "growth": {
            "C": {"distribution": "lognormal", "log10_mean": -12.74, "log10_sd": 0.08},
            "m": 3,
            "drift": 0.1,
        },
        "loading": {
            "stress_range": 24,
            "stress_factor": {"distribution": "lognormal", "mean": 1, "cov": 0.08},
            "cycles_per_year": 5e6,
        },
        "methods": {
            "MPI": {"pod": {"kind": "exponential", "mean": 0.89}, "sizing_sd": 0.3, "cost": 2}
        },
        "costs": {"repair": 20, "failure": 2000},
        "playbook": {"sizes": [4, 18]},
    }
    return crackplan.load(data).replace({k.replace("__", "."): v for k, v in changes.items()})


def recorded(book, row):
    finding = {"time": book.time, "method": book.method, "result": row.result, "size": row.size}
    return book.study.replace({"findings": [*book.study.findings, finding], "today": None})


def with_step(study, step):
    plan = [{"time": step.time, "method": step.method}] if step else None
    return crackplan.evaluate(study.replace({"plan": plan}))


def test_no_further_inspection_is_advised_where_none_pays_and_danger_is_said_first():
    book = crackplan.playbook(old_plate())
    no_find, _, large, _ = book.outcomes
    assert (no_find.next_inspection, no_find.alert) == (None, None)
    after = recorded(book, no_find)
    assert (
        crackplan.optimize(after.replace({"optimize.inspections": [0, 1]}), precision=0.05).plan
        == ()
    )
    assert (large.alert, large.action) == ("little_life", "inspect_again")
    text = " ".join(str(book).split())
    assert "MPI at year 22. A reading of 18 mm or more leaves little life." in text
    assert "test the model" in text
    assert "repair from" not in text.lower()


def test_an_inspection_in_good_time_is_not_called_late():
    plan = [{"time": 3, "method": "MPI"}]
    study = old_plate(target={"annual_probability": 1e-3}, plan=plan, service_life=5)
    book = crackplan.playbook(study.replace({"playbook.sizes": [1]}), precision=0.05)
    assert not any("before this inspection" in warning for warning in book.warnings)
    assert (book.outcomes[0].verdict, book.outcomes[0].holds_until) == ("met", 5)


@pytest.mark.parametrize("target", [{"annual_probability": 1e-4}, {"reliability_index": 3}])
def test_each_verdict_is_what_evaluate_says_of_the_advice(target):
    book = crackplan.playbook(old_plate(target=target, playbook__sizes=[2, 7, 12, 22]))
    assert [row.verdict for row in book.outcomes[2:5:2]] == ["met", "not met"]
    assert any("before this inspection" in warning for warning in book.warnings)
    assert "22 mm or more breaks the target" in " ".join(str(book).split())
    for row in book.outcomes[:-1]:
        after = recorded(book, row)
        left = with_step(after, None).target
        assert (row.alert == "breaks_target") == left.overdue
        if row.verdict == "met":
            kept = with_step(after, row.next_inspection).target
            assert kept.holds_until >= min(math.floor(row.holds_until + 1), 30)


def test_less_than_a_year_is_scaled_to_a_year():
    study = old_plate(service_life=22.25, playbook__sizes=[23])
    after = study.replace({"findings": [measured(22, 23, "MPI")], "plan": None})
    left = crackplan.evaluate(after).failure_probability.value
    book = crackplan.playbook(study.replace({"target.annual_probability": 2 * left}))
    assert book.outcomes[1].verdict == "not met"


def test_the_sums_over_the_sample_are_the_engines_on_a_surface_crack_in_service():
    """With repair kinds, a threshold, growing traffic, persistent misses, drift and a history."""
    grind = {"cost": 1e4, "up_to": 2, "initial_crack": 0.05}
    changes = {
        "repair.kinds": {"grind": grind, "weld": {"cost": 8e4, "stress_factor": 1.3}},
        "repair.threshold": 0.5,
        "loading.cycles_growth": 0.03,
        "methods.EC.misses": "persistent",
        "growth.drift": 0.15,
        "findings": [no_find(3, "EC")],
        "costs.repair": None,
    }
    study, settings = example("offshore-weld", changes), Settings.checked()
    before = forecast(lower(study), Settings.checked(0.1), moments=False)
    after = [
        lower(study.replace({"findings": [*study.findings, measured(8, size, "EC")]}))
        for size in (0.5, 1.5)
    ]
    _, branch = Brancher(1e-4, Settings.checked(0.1)).branches(before, after)
    grown = histories(after[1], branch.sample.points, [11.5], ["EC"], settings)
    ours = grown.probabilities(branch.rows, branch.draws.weights)
    theirs = estimate(after[1], grown.plans[1], settings).probabilities

    def figures(probabilities, plan):
        columns = (
            probabilities.failure[:, plan],
            probabilities.windows[:, plan].max(axis=1),
            plan_costs(after[1].study, probabilities).total[:, plan],
            *probabilities.repaired_by_kind[:, plan, 0].T,
        )
        replicated = np.column_stack(columns)
        return replicated[0], probabilities.standard_error(replicated)

    (one, error), (other, other_error) = figures(ours, 1), figures(theirs, 0)
    assert (np.abs(one - other) < 4 * np.hypot(error, other_error)).all()
    assert (error < 0.1 * one).all()  # or the comparison would show nothing


@pytest.mark.parametrize("sd", [0.2, 0.002])
def test_the_error_bars_of_rare_and_sharp_readings_hold(sd):
    """Against quadrature. The last reading has a chance of about 1 in 10,000."""
    study, sizes, scores = only_c(methods__ECI__sizing_sd=sd, plan=None), (0.8, 1.5, 5), []
    after = [lower(study.replace({"findings": [measured(7, size)]})) for size in sizes]
    medians = []
    for each in after:
        inputs, prior = inputs_along_c(each.study, 2_000_001, 6)
        crack, likelihood = relive(each.study, inputs)
        mass = prior * likelihood
        medians.append(
            np.interp(mass.sum() / 2, np.cumsum(mass) - mass / 2, crack.failure_time) - 7
        )
    before = forecast(lower(study), Settings.checked(0.1))
    for seed in range(20):
        branches = Brancher(1.0, Settings.checked(seed=seed)).branches(before, after)
        for branch, median in zip(branches, medians, strict=True):
            scores.append((branch.life.median - median) / branch.life.median_standard_error)
    assert np.mean(np.abs(scores) < 2) > 0.935 - 3 * math.sqrt(0.935 * 0.065 / len(scores))


def test_on_a_surface_crack_a_row_is_what_update_says():
    book = crackplan.playbook(example("offshore-weld", {"growth.drift": 0.1}), precision=0.05)
    row = next(row for row in book.outcomes if row.size == 3)
    after = crackplan.update(recorded(book, row), precision=0.05)
    assert same(row.remaining_life, after.remaining_life)
    assert (row.alert, after.target.overdue) == ("breaks_target", True)


def test_a_structure_in_service_is_shown_in_its_own_dates_and_units(tmp_path):
    calendar = {"in_service": date(2000, 1, 1), "today": date(2020, 6, 1), "units": "US"}
    book = crackplan.playbook(old_plate(playbook=None, **calendar), precision=0.05)
    inches = [round(row.size / 25.4, 9) for row in book.outcomes if row.size]
    assert inches == [float(f"{size:.2g}") for size in inches]
    assert "MPI on 2022-01-01" in str(book) or "MPI on 2021-12-31" in str(book)
    assert " mm" not in str(book)
    assert "Measured size (in)" in book.report(tmp_path / "p.html").read_text(encoding="utf-8")
    with pytest.raises(StudyError, match="today"):
        crackplan.playbook(old_plate(playbook__time=10, **calendar))


def test_with_nothing_random_the_life_is_exact():
    study = only_c(growth__C=2.3e-12, playbook={"time": 7, "sizes": [1]}, service_life=40)
    life = float(Crack(study.inputs()).failure_time)
    row = crackplan.playbook(study.replace({"target.annual_probability": 1e-6})).outcomes[1]
    assert row.remaining_life.median == pytest.approx(life - 7)
    assert row.next_inspection.time < life


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (side_shell(plan=None), "playbook.time is missing"),
        (side_shell(no_find(8), playbook={"time": 6}), "after the last finding"),
        (side_shell(playbook={"second": {"time": 5}}), "after the first inspection"),
        (side_shell(playbook={"sizes": [1, 50]}), "playbook.sizes.1 is 50 mm"),
        (side_shell(repaired_find(7)), "repaired for good"),
        (only_c(playbook={"time": 140}), "almost certainly failed"),
        (example("ship-plate", {"playbook.sizes": [1]}), "no sizing_sd"),
        (example("bridge-girder"), "needs precise inputs"),
    ],
)
def test_a_question_without_an_answer_is_refused(study, message):
    with pytest.raises(StudyError, match=message):
        crackplan.playbook(study)


@pytest.mark.parametrize("setting", ["thresholds=[2,1]", "sizes=[1,1]", "method=X", "time=151"])
def test_a_bad_table_is_refused(capsys, setting):
    status, _, error = run(capsys, "playbook", "example:side-shell", "--set", f"playbook.{setting}")
    assert status == 2
    assert f"playbook.{setting.partition('=')[0]}" in error


def test_the_rule_of_policy_stands_beside_the_thresholds():
    study = example("monitored-crack", {"playbook": {"time": 10, "sizes": [0.5, 3, 12]}})
    study = study.replace({"optimize.window": [10, study.service_life]})
    book, rule = crackplan.playbook(study, precision=0.05), crackplan.policy(study, precision=0.05)
    for row in book.outcomes[:-1]:
        seen = {"time": 10, "method": "MPI", "result": row.result, "size": row.size}
        advice = rule.advise([seen])
        assert (row.policy.repair, row.policy.time) == (advice.repair, advice.time)
    assert [row.policy.repair for row in book.outcomes[1:4:2]] == [False, True]
    assert book.outcomes[1].action == "repair_and_reassess"  # faster than predicted, yet harmless
    assert "Repair now" in str(book)


def test_us_units_keep_the_rule_s_advice_for_each_reading():
    study = example("jacket", {"playbook": {"time": date(2027, 6, 1), "method": "MPI"}})
    changes = {"units": "US", "playbook.sizes": ["0.04 in", "0.15 in"]}
    result = crackplan.playbook(study.replace(changes), precision=0.1)
    assert all(row.policy for row in result.outcomes[:-1])


def test_an_inspection_that_comes_too_late_says_so_first():
    study = example("jacket", {"playbook": {"time": 30, "method": "MPI", "sizes": [1]}})
    late, safe = (
        crackplan.playbook(study.replace({"target.annual_probability": limit}), precision=0.1)
        for limit in (1e-3, 0.05)
    )
    assert (late.too_late, safe.too_late) == (True, False)
    assert "inspect sooner" in str(late).split("\n\n")[0].replace("\n", " ")


def test_inspections_are_not_called_useless_where_one_soon_after_would_do():
    pod = {"kind": "step", "size": 2}
    changes = {"optimize": None, "methods.ACFM.pod": pod, "loading.design_life": 15}
    asked = {"playbook": {"time": date(2026, 12, 1), "method": "MPI", "sizes": [1]}}
    study = example("jacket", changes | asked | {"methods.MPI.pod": "DNV-RP-C210/poor"})
    result = crackplan.playbook(study, precision=0.1)
    assert result.outcomes[0].alert == "breaks_target"
    assert not any("Inspections alone" in text for text in result.warnings)
    assert any("run `schedule` at once" in text for text in result.warnings)


@pytest.mark.parametrize("target", [{"annual_probability": 1e-3}, {"reliability_index": 3}])
def test_an_inspection_at_the_end_of_service_leaves_no_verdict(target):
    asked = {"time": date(2039, 7, 1), "method": "MPI", "sizes": [1]}
    study = example("jacket", {"playbook": asked, "target": target})
    result = crackplan.playbook(study, precision=0.1)
    assert {(row.verdict, row.next_inspection) for row in result.outcomes} == {(None, None)}
