"""The default estimator against exact answers, and its error bars against the truth."""

import numpy as np
import pytest
from scipy import stats

import crackplan
from support.quadrature import cubic_study, exact_failure

EXPONENTIAL = {"distribution": "exponential", "mean": 0.1}
LOGNORMAL = {"distribution": "lognormal", "mean": 0.3, "cov": 0.66}
ALL = ["initial_crack", "growth", "loading"]
RARE = crackplan.load("example:rare-failure")
# A change of stress under a threshold leaves no input to draw conditionally. This one comes too
# late, and the threshold is too low, to alter the answer.
NO_LINES = {"growth.threshold": 1e-3, "loading.periods": [{"start": 20, "stress_factor": 1.1}]}


def assert_within_errors(value, error, truth, truth_error=0.0):
    assert abs(value - truth) <= 4 * np.hypot(error, truth_error), (value, error, truth)


def inspected(initial, life, ln_sd, every, pod, redraw=("initial_crack",), misses="independent"):
    return cubic_study(
        initial,
        life,
        ln_sd,
        methods={"A": {"pod": pod, "misses": misses}},
        plan={"every": every, "method": "A"},
        repair={"redraw": list(redraw)},
    )


@pytest.mark.parametrize(
    ("changes", "truth"),
    [({}, 1.7202e-7), ({"repair.effect": "permanent"}, 1.6610e-7), ({"plan": None}, 2.8902e-5)],
)
def test_the_exact_answers_for_rare_failure(changes, truth):
    result = crackplan.evaluate(RARE.replace(changes), precision=0.001)
    failure = result.failure_probability
    assert failure.standard_error <= 0.001 * failure.value
    assert_within_errors(failure.value, failure.standard_error, truth, 3e-5 * truth)


def test_the_expected_repairs_of_rare_failure():
    steps = crackplan.evaluate(RARE, precision=0.001).plan
    error = sum(step.probability_of_repair_standard_error for step in steps)
    assert_within_errors(sum(step.probability_of_repair for step in steps), error, 0.1962, 5e-5)


@pytest.mark.parametrize("exponent", range(1, 13))
@pytest.mark.parametrize("conditional", [True, False])
def test_a_lognormal_life_from_one_in_ten_to_one_in_a_trillion(exponent, conditional):
    life = 20 * np.exp(0.5 * stats.norm.isf(10.0**-exponent))
    study = cubic_study(0.5, life, 0.5)
    if not conditional:
        study = study.replace(NO_LINES)
    result = crackplan.evaluate(study)
    failure = result.failure_probability
    assert result.precision_met
    assert_within_errors(failure.value, failure.standard_error, 10.0**-exponent)


def test_every_year_is_precise_and_not_only_the_last():
    cumulative = stats.norm.cdf(np.log(np.arange(1, 21) / 120) / 0.5)
    annual = np.diff(cumulative, prepend=0) / (1 - np.append(0, cumulative[:-1]))
    timeline = crackplan.evaluate(cubic_study(0.5, 120, 0.5)).timeline
    assert annual[0] < 1e-20
    for year, truth in zip(timeline, annual, strict=True):
        assert_within_errors(year.annual, year.annual_standard_error, truth)
        assert year.annual_standard_error < 0.05 * truth


def test_where_nearly_every_sample_fails_survival_keeps_its_digits():
    survival = stats.norm.sf(np.log(np.maximum(np.arange(21), 1e-9) / 2) / 0.4)
    result = crackplan.evaluate(cubic_study(0.5, 2, 0.4))
    assert survival[-1] < 1e-8
    assert 1 - result.failure_probability.value == pytest.approx(survival[-1], rel=0.08)
    assert stats.norm.sf(-result.reliability_index) == pytest.approx(survival[-1], rel=0.08)
    for year, truth in zip(result.timeline, 1 - survival[1:] / survival[:-1], strict=True):
        assert_within_errors(year.annual, year.annual_standard_error, truth)


def test_a_single_random_input_is_exact():
    study = cubic_study(LOGNORMAL, 60, 0.0)
    level = 25**-0.5 + (study.detail.initial_crack.median_value() ** -0.5 - 25**-0.5) / 3
    truth = 1 - study.detail.initial_crack.cdf(level**-2)
    assert crackplan.evaluate(study).failure_probability.value == pytest.approx(truth, rel=1e-7)


STEP = {"kind": "step", "size": 1.5}
CAUSES = {
    "fast cracks between inspections": inspected(
        EXPONENTIAL, 80, 0.5, 4, {"kind": "exponential", "mean": 1}
    ),
    "tiny cracks that hide below a step": inspected(EXPONENTIAL, 50, 0.3, 3, STEP, ALL),
    "slow cracks missed every time": inspected(LOGNORMAL, 60, 0.4, 3, STEP | {"ceiling": 0.9}),
    "persistent misses": inspected(
        LOGNORMAL, 90, 0.5, 4, {"kind": "log_logistic", "a50": 0.5, "slope": 2}, ALL, "persistent"
    ),
    "cracks born at repairs": inspected(LOGNORMAL, 14, 0.3, 3, {"kind": "step", "size": 0.5}, ALL),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_error_bars_hold_the_truth_over_200_seeds(cause):
    study = CAUSES[cause]
    coarse, truth = exact_failure(study, rates=1001), exact_failure(study)
    runs = [crackplan.evaluate(study, seed=seed, precision=0.02, threads=1) for seed in range(200)]
    values = np.array([run.failure_probability.value for run in runs])
    errors = np.array([run.failure_probability.standard_error for run in runs])
    assert all(run.precision_met for run in runs)
    assert np.mean(np.abs(values - truth) <= 2 * errors) >= 0.88
    # The stopping rule adds no bias, to within the two grids' disagreement.
    assert_within_errors(values.mean(), values.std() / np.sqrt(200), truth, abs(coarse - truth))


@pytest.mark.parametrize("conditional", [True, False])
def test_low_toughness_is_not_starved_by_fast_growth(conditional):
    median_life = 20 * np.exp(0.5 * stats.norm.isf(1e-5))
    toughness = stats.weibull_min(8, scale=2000)
    changes = {
        "growth.toughness": {"distribution": "weibull", "shape": 8, "scale": 2000},
        "loading.max_stress": 200,
    }
    study = cubic_study(0.5, median_life, 0.5).replace(changes | ({} if conditional else NO_LINES))
    z = np.linspace(-9, 12, 40_001)
    spent = np.minimum(np.arange(1, 21)[:, None] * np.exp(0.5 * z) / median_life, 1)
    intensity = 200 * np.sqrt(np.pi) / (0.5**-0.5 + spent * (25**-0.5 - 0.5**-0.5))
    failed = np.where(spent == 1, 1, toughness.cdf(intensity)) @ stats.norm.pdf(z) * (z[1] - z[0])
    for seed in range(3):
        for year, truth in zip(crackplan.evaluate(study, seed=seed).timeline, failed, strict=True):
            assert_within_errors(year.cumulative, year.cumulative_standard_error, truth)
            assert year.cumulative_standard_error < 0.1 * truth
