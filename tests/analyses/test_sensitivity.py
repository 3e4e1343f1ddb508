import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import crackplan
from crackplan.analyses.sensitivity.shares import variance_shares
from support.girder import MEAN, POD, PRECISE, SD, STRESS, dense_grid, exact, fuzzy, interval
from support.program import run
from support.study_data import example

KEYS = ("growth.C", "loading.stress_range", "loading.cycles_per_year")
SDS, POWERS = np.array([0.5, 0.15, 0.2]), np.array([1, 3, 1])


def lognormal_case(stress=20.0, correlation=0.0):
    """Failure is ln C + 3 ln S + ln n above a constant. Returns the study, β and that sum's SD."""
    medians = (2e-13, stress, 5e6)
    laws = [
        {"distribution": "lognormal", "ln_mean": math.log(median), "ln_sd": sd}
        for median, sd in zip(medians, SDS.tolist(), strict=True)
    ]
    study = crackplan.load(
        {
            "service_life": 20,
            "detail": {
                "initial_crack": 0.1,
                "critical_crack": 25,
                "geometry": {"kind": "constant", "value": 1.1},
            },
            "growth": {"C": laws[0], "m": 3},
            "loading": {"stress_range": laws[1], "cycles_per_year": laws[2]},
            "correlations": [{"between": KEYS[:2], "coefficient": correlation}],
            "repair": {"redraw": []},
            "costs": {"failure": 100, "repair": 0},
        }
    )
    resistance = 2 * (0.1**-0.5 - 25**-0.5) / (1.1 * math.sqrt(math.pi)) ** 3 / 20
    spread = SDS * POWERS
    sd = math.sqrt(spread @ spread + 2 * correlation * spread[0] * spread[1])
    return study, (math.log(resistance) - POWERS @ np.log(medians)) / sd, sd


@pytest.mark.parametrize("stress", [6.0, 20.0, 50.0])
def test_a_closed_form_lognormal_case(stress):
    study, beta, sd = lognormal_case(stress)
    found = crackplan.sensitivity(study)
    alphas = SDS * POWERS / sd
    assert [share.key for share in found.random_inputs] == list(KEYS)
    for share, alpha in zip(found.random_inputs, alphas, strict=True):
        assert share.share == pytest.approx(alpha**2, abs=4 * share.standard_error + 1e-9)
        assert share.beta_per_sd == pytest.approx(-alpha, rel=0.01)

    hazard = norm.pdf(beta) / norm.cdf(-beta)  # minus d ln P / dβ
    gap = 0.1**-0.5 - 25**-0.5
    expected = {
        "detail.geometry.value": 3 / sd,
        "detail.initial_crack": 0.5 * 0.1**-0.5 / gap / sd,
        "detail.critical_crack": -0.5 * 25**-0.5 / gap / sd,
    }
    for key, power, alpha in zip(KEYS, POWERS, alphas, strict=True):
        expected |= {f"{key}.ln_mean": power / sd, f"{key}.ln_sd": beta * alpha**2}
    ranked = {each.key: each for each in found.parameters}
    for key, slope in expected.items():
        error = ranked[key].failure_probability_standard_error
        assert ranked[key].failure_probability == pytest.approx(hazard * slope, abs=4 * error), key
        assert error < 0.02 * max(abs(hazard * slope), 0.1)
        assert ranked[key].total_cost == pytest.approx(ranked[key].failure_probability)
        assert ranked[key].logarithmic == key.endswith("ln_mean")
    assert ranked["costs.failure"].failure_probability == 0
    assert ranked["costs.failure"].total_cost == pytest.approx(1)
    assert set(found.unranked) == {"correlations.0.coefficient", "costs.repair"}
    assert found.parameters[0].key == "growth.m"
    assert not found.warnings


def test_correlated_inputs_split_their_joint_share():
    study, _, sd = lognormal_case(correlation=-0.6)
    found = {share.key: share for share in crackplan.sensitivity(study).random_inputs}
    a, b, c = SDS * POWERS
    # Each of two takes half of what it explains first, and half of what it explains last.
    first = ((a - 0.6 * b) ** 2 + a**2 * (1 - 0.36)) / 2
    second = ((b - 0.6 * a) ** 2 + b**2 * (1 - 0.36)) / 2
    for key, part in zip(KEYS, (first, second, c**2), strict=True):
        assert found[key].share == pytest.approx(part / sd**2, abs=4 * found[key].standard_error)


def test_inputs_that_all_but_coincide_share_equally():
    together = np.full((3, 3), 0.9999) + 0.0001 * np.eye(3)
    assert variance_shares(np.array([[1.0, 0, 0]]), together)[0] == pytest.approx(1 / 3, abs=1e-3)


def test_elasticities_with_an_inspection_agree_with_quadrature():
    found = crackplan.sensitivity(example("bridge-girder", {MEAN: 1}))
    ranked = {each.key: each for each in found.parameters}
    for key, value in PRECISE.items():
        up, down = (np.log(exact({key: value * math.exp(step)})) for step in (1e-5, -1e-5))
        failure, _, cost = (up - down) / 2e-5
        ours = ranked[key]
        error = 4 * ours.failure_probability_standard_error
        assert ours.failure_probability == pytest.approx(failure, abs=error)
        assert ours.total_cost == pytest.approx(cost, abs=4 * ours.total_cost_standard_error)
    assert [each.key for each in found.parameters if each.one_sided] == ["methods.NDI.pod.ceiling"]
    assert (found.imprecise, found.evaluated_at) == (None, None)


def test_a_sharply_curved_response_gets_a_shorter_step():
    # Here fast cracks fail before the inspection and slow ones are missed, so slopes cancel.
    changes = {"correlations": [], "growth.m": 3, "growth.C.cov": 0.1, "plan.0.time": 10}
    changes |= {"service_life": 100, "loading.cycles_per_year": 1e6}
    found = crackplan.sensitivity(example("side-shell", changes))
    ranked = {each.key: each for each in found.parameters}
    stress, rate = ranked["loading.stress_range.mean"], ranked["growth.C.mean"]
    error = stress.failure_probability_standard_error + 3 * rate.failure_probability_standard_error
    assert stress.failure_probability == pytest.approx(3 * rate.failure_probability, abs=2 * error)
    assert error < 0.05 * abs(stress.failure_probability)
    assert any("both high and low values" in text for text in found.warnings)
    assert not any("methods.UI" in each.key for each in found.parameters)


def test_pinching_agrees_with_a_dense_grid():
    changes = {SD: fuzzy(0.3, 0.4, 0.45), POD: interval(8, 12), "costs.repair": interval(200, 400)}
    study = example("bridge-girder", changes)
    found = crackplan.sensitivity(study)
    assert found.evaluated_at == {MEAN: 1, SD: 0.4, POD: 10, "costs.repair": 300}
    assert any(f"{POD} = 10" in text for text in found.warnings)
    grid = dense_grid(study, 0, 11)
    whole = np.ptp(exact(grid), axis=1)
    for pinch in found.imprecise.inputs:
        narrowing = 1 - np.ptp(exact(grid | {pinch.key: pinch.fixed_at})[::2], axis=1) / whole[::2]
        ours = pinch.failure_probability_narrowing, pinch.total_cost_narrowing
        assert ours == pytest.approx(narrowing, abs=0.01)
    assert [pinch.key for pinch in found.imprecise.inputs] == [SD, MEAN, POD, "costs.repair"]


@pytest.mark.parametrize("stress", [5, 300])
def test_with_nothing_random_there_are_no_shares(stress):
    found = crackplan.sensitivity(
        example("bridge-girder", {"detail.initial_crack": 1, STRESS: stress})
    )
    assert found.random_inputs == ()
    assert any("no shares" in text for text in found.warnings)
    assert "NaN" not in json.dumps(found.to_dict())
    assert "No input was seen to move" in str(found)


def test_the_command(capsys, tmp_path):
    page = tmp_path / "sensitivity.html"
    status, out, _ = run(capsys, "sensitivity", "example:rare-failure", "--report", page)
    assert status == 0
    assert "loading.stress_factor has the largest share" in out
    assert "Elasticity of the cost" in page.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def weld():
    """A surface crack under a spectrum, two stages and a threshold."""
    return crackplan.sensitivity(example("offshore-weld", {"plan.every": 10}), precision=0.03)


def test_on_a_surface_crack_an_elasticity_is_the_difference_of_two_evaluations(weld):
    (ours,) = (each for each in weld.parameters if each.key == "loading.cycles_per_year")
    up, down = (
        crackplan.evaluate(weld.study.replace({ours.key: ours.value * math.exp(step)}), seed=seed)
        for seed, step in ((2, 0.2), (3, -0.2))
    )
    ends = up.failure_probability, down.failure_probability
    error = math.hypot(*(end.standard_error / end.value for end in ends)) / 0.4
    assert ours.failure_probability == pytest.approx(
        math.log(ends[0].value / ends[1].value) / 0.4,
        abs=4 * math.hypot(error, ours.failure_probability_standard_error),
    )


def test_what_misleads_is_marked_and_nothing_else(weld):
    ranked = {each.key: each for each in weld.parameters}
    assert ranked["detail.thickness"].failure_probability > 0
    assert any("detail.thickness misleads: the stress is held" in text for text in weld.warnings)
    assert "the median falls" in ranked["growth.C1.cov"].caution
    assert "C is held" in ranked["growth.m2"].caution
    assert "For an exponent m" in " ".join(str(weld).split())
    for key in ("loading.stress_factor.mean", "loading.stress_factor.cov", "methods.EC.pod.a50"):
        assert ranked[key].caution is None


def test_a_mean_that_a_stated_life_cancels_is_warned_of():
    changes = {"loading.stress_range": None, "loading.design_life": 60, "plan": None}
    changes["loading.stress_factor"] = {"distribution": "lognormal", "mean": 1, "cov": 0.2}
    found = crackplan.sensitivity(example("ship-design", changes))
    ranked = {each.key: each for each in found.parameters}
    assert ranked["loading.stress_factor.mean"].failure_probability == pytest.approx(0, abs=1e-3)
    assert any("stress_factor.mean" in text and "cancels" in text for text in found.warnings)
    assert ranked["sn.curve.log10_a2"].failure_probability > 0
    assert "stronger S-N curve" in ranked["sn.curve.log10_a2"].caution


def test_the_error_bars_hold():
    """Over 30 seeds and every parameter, against quadrature."""
    study, scores = example("bridge-girder", {MEAN: 1}), []
    slopes = {
        key: np.subtract(*(np.log(exact({key: value * math.exp(h)})[0]) for h in (1e-5, -1e-5)))
        for key, value in PRECISE.items()
    }
    for seed in range(30):
        for each in crackplan.sensitivity(study, seed=seed).parameters:
            if slopes.get(each.key):
                miss = each.failure_probability - slopes[each.key] / 2e-5
                scores.append(miss / each.failure_probability_standard_error)
    # Student's t with 14 degrees of freedom puts 93.5% within two; this is 3 SD below that.
    assert np.mean(np.abs(scores) < 2) > 0.935 - 3 * math.sqrt(0.935 * 0.065 / len(scores))


def test_a_calibrated_study_in_service_says_what_a_refit_would_cancel():
    found = crackplan.sensitivity(example("cover-plate"), precision=0.05)
    ranked = {each.key: each for each in found.parameters}
    assert "fitted to the S-N curve again" in ranked["detail.geometry.coefficient"].caution
    assert ranked["loading.cycles_growth"].failure_probability > 0
    assert ranked["loading.stress_range"].caution is None
    assert "1.60 ksi" in str(found)
