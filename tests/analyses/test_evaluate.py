"""What `evaluate` says, beyond its numbers."""

import numpy as np
import pytest
from scipy import stats

import crackplan
from support.quadrature import cubic_study

PLATE = crackplan.load("example:ship-plate")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"precision": 0}, "precision is 0"),
        ({"precision": float("nan")}, "precision is nan"),
        ({"precision": "1%"}, "precision is '1%'"),
        ({"seed": -1}, "seed is -1"),
        ({"threads": 0}, "threads is 0"),
        ({"samples": 2.5}, "samples is 2.5"),
        ({"samples": True}, "samples is True"),
        ({"estimator": "form"}, "choose from 'auto', 'crude'"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(crackplan.StudyError, match=words):
        crackplan.evaluate(PLATE, **options)


def test_imprecise_inputs_are_sent_to_bounds():
    with pytest.raises(crackplan.StudyError, match="bounds"):
        crackplan.evaluate("example:bridge-girder")


def test_a_run_that_misses_its_precision_says_so():
    result = crackplan.evaluate(PLATE, precision=1e-5, samples=5000)
    assert not result.precision_met
    assert "was not reached" in result.warnings[-1]


def test_a_study_that_cannot_fail_gives_a_bound_and_no_bare_zero():
    narrow = {"distribution": "uniform", "low": 0.1, "high": 0.2}
    result = crackplan.evaluate(cubic_study(narrow, 500, 0.0, target={"annual_probability": 1e-12}))
    assert result.failure_probability.value == 0
    assert 0 < result.failure_probability.upper_bound < 1e-4
    assert result.reliability_index is None
    assert result.target.verdict == "inconclusive"
    assert "No failure was seen" in result.warnings[-1]


@pytest.mark.parametrize(("life", "expected"), [(19.9, 1), (20.1, 0)])
def test_with_no_random_input_the_answer_is_certain(life, expected):
    for estimator in ("auto", "crude"):
        failure = crackplan.evaluate(
            cubic_study(0.5, life, 0.0), estimator=estimator, samples=99
        ).failure_probability
        assert (failure.value, failure.standard_error, failure.upper_bound) == (expected, 0, None)


def test_the_verdict_is_inconclusive_where_the_error_bar_straddles_the_target():
    result = crackplan.evaluate(PLATE)
    beta, worst = result.reliability_index, max(year.annual for year in result.timeline)

    def verdict(**target):
        return crackplan.evaluate(PLATE.replace({"target": target})).target.verdict

    assert [verdict(reliability_index=beta + d) for d in (-0.05, 0, 0.05)] == [
        "met",
        "inconclusive",
        "not met",
    ]
    assert [verdict(annual_probability=worst * f) for f in (1.2, 1, 0.8)] == [
        "met",
        "inconclusive",
        "not met",
    ]
    assert verdict(reliability_index=1, annual_probability=worst / 2) == "not met"


def test_draws_of_zero_or_less_do_not_grow():
    study = cubic_study(0.5, 10, 0.0).replace(
        {"loading.stress_factor": {"distribution": "normal", "mean": 1, "sd": 1}}
    )
    result = crackplan.evaluate(study)
    assert result.failure_probability.value == pytest.approx(
        stats.norm.sf(0.5 ** (1 / 3) - 1), rel=1e-7
    )
    assert "no growth" in result.warnings[0]


def test_a_crack_born_past_critical_fails_in_the_first_year():
    study = cubic_study({"distribution": "exponential", "mean": 10}, 1e7, 0.3)
    result = crackplan.evaluate(study, precision=0.003)
    first = result.timeline[0]
    assert first.cumulative == pytest.approx(
        np.exp(-2.5), abs=4 * first.cumulative_standard_error + 1e-6
    )
    assert "past the critical depth" in result.warnings[0]


def test_any_scipy_distribution_serves():
    initial = stats.gamma(2.5, scale=0.1)
    study = cubic_study(initial, 50, 0.0)
    level = 25**-0.5 + (initial.median() ** -0.5 - 25**-0.5) * 20 / 50
    assert crackplan.evaluate(study).failure_probability.value == pytest.approx(
        initial.sf(level**-2), rel=1e-4
    )


def test_a_part_year_ends_the_timeline():
    result = crackplan.evaluate(cubic_study(0.5, 30, 0.5, years=10.5), precision=0.001)
    last = result.timeline[-1]
    assert (last.year, last.cumulative) == (11, result.failure_probability.value)
    assert last.cumulative == pytest.approx(
        stats.norm.cdf(np.log(10.5 / 30) / 0.5), abs=4 * last.cumulative_standard_error
    )


def test_steps_that_the_findings_have_overtaken_are_left_out_and_named():
    finding = {"time": 8, "method": "MPI", "result": "none"}
    result = crackplan.evaluate(
        crackplan.load("example:rare-failure").replace({"findings": [finding]})
    )
    assert [step.time for step in result.plan] == [12, 16]
    assert [year.cumulative > 0 for year in result.timeline] == [False] * 8 + [True] * 12
    assert any("2 of the plan's steps" in warning for warning in result.warnings)


def test_leaving_the_range_of_newman_raju_warns_with_the_share():
    aspect = {"distribution": "uniform", "low": 0.5, "high": 2.5}
    study = crackplan.load("example:offshore-weld").replace(
        {"detail.geometry.aspect_ratio": aspect, "plan": None}
    )
    assert any(
        "In 25." in warning and "a/c" in warning
        for warning in crackplan.evaluate(study, precision=0.1).warnings
    )
