import json
import math

import numpy as np
import pytest
from scipy import stats

import crackplan
from crackplan.errors import StudyError
from support.program import run
from support.study_data import example
from support.updating import (
    draw_inputs,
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
    assert "Repair, reassess" in str(book)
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


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (side_shell(plan=None), "playbook.time is missing"),
        (side_shell(no_find(8), playbook={"time": 6}), "after the last finding"),
        (side_shell(playbook={"second": {"time": 5}}), "after the first inspection"),
        (side_shell(playbook={"sizes": [1, 50]}), "playbook.sizes.1 is 50 mm"),
        (side_shell(repaired_find(7)), "repaired for good"),
        (only_c(playbook={"time": 140}), "all but surely failed"),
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
