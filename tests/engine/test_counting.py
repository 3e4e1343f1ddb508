"""The two estimators against each other."""

import numpy as np
import pytest

import crackplan
from crackplan.engine import _native
from crackplan.engine.lowering import lower
from support.quadrature import cubic_study
from support.random_studies import random_study


def assert_agree(study, samples):
    summed = crackplan.evaluate(study, precision=0.02, threads=1)
    counted = crackplan.evaluate(study, estimator="crude", samples=samples, threads=1)

    def agree(value, error, count):
        # Three more than the binomial scatter allows for counts near zero.
        scatter = np.sqrt(value * (1 - value) / samples)
        return abs(value - count) <= 4.5 * np.hypot(error, scatter) + 3 / samples

    for ours, theirs in zip(summed.timeline, counted.timeline, strict=True):
        assert agree(ours.cumulative, ours.cumulative_standard_error, theirs.cumulative), ours.year
    for ours, theirs in zip(summed.plan, counted.plan, strict=True):
        error = ours.probability_of_repair_standard_error
        assert agree(ours.probability_of_repair, error, theirs.probability_of_repair), ours.time
        if (
            ours.failure_after_repair
            and ours.probability_of_repair * ours.failure_after_repair * samples > 100
        ):
            error = np.hypot(
                ours.failure_after_repair_standard_error, theirs.failure_after_repair_standard_error
            )
            assert (
                abs(ours.failure_after_repair - theirs.failure_after_repair) <= 4.5 * error + 1e-9
            )


@pytest.mark.parametrize("seed", range(30))
def test_random_closed_form_studies(seed):
    assert_agree(random_study(seed, median_life=(0.5, 2), closed_form=True), 300_000)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 12])
def test_random_studies_of_any_kind(seed):
    study = random_study(seed, median_life=(0.5, 2))
    assert_agree(study, 300_000 if lower(study).native.has_closed_form else 10_000)


@pytest.mark.parametrize("simd", _native.SIMD)
@pytest.mark.parametrize(
    "pod",
    [
        {"kind": "step", "size": 0.89},
        {"kind": "exponential", "mean": 2, "ceiling": 0.9},
        {"kind": "log_logistic", "a50": 1, "slope": 1.4},
    ],
)
def test_the_single_precision_counter(pod, simd, monkeypatch):
    monkeypatch.setenv("CRACKPLAN_SIMD", simd)
    changes = {
        "methods": {"A": {"pod": pod}},
        "plan": {"every": 6, "method": "A"},
        "optimize": None,
    }
    assert_agree(crackplan.load("example:ship-plate").replace(changes), 2_000_000)
    harsher = changes | {"loading.stress_range": 35}
    assert_agree(crackplan.load("example:rare-failure").replace(harsher), 2_000_000)


def test_without_a_count_it_runs_to_the_precision():
    result = crackplan.evaluate(cubic_study(0.5, 60, 0.5), estimator="crude", precision=0.02)
    failure = result.failure_probability
    assert result.precision_met
    assert 0.015 < failure.standard_error / failure.value <= 0.02


def test_too_few_failures_give_a_bound_and_say_so():
    result = crackplan.evaluate("example:rare-failure", estimator="crude", samples=10_001)
    assert (result.samples, result.failure_probability.value) == (10_001, 0)
    assert result.failure_probability.upper_bound == pytest.approx(1 - 0.05 ** (1 / 10_001))
    assert result.reliability_index is None
    assert not result.precision_met
    assert "Too few failures" in result.warnings[-1]
