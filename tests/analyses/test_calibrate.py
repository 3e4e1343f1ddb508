"""`calibrate`, on a crack model whose life is lognormal, as is that of its S-N curve."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import crackplan
from crackplan import StudyError
from crackplan.model.scaling import scaled
from support.program import run
from support.study_data import example, problems

C, SD, CRACK, Y = -12.6, 0.2, 0.1, 1.1
# With m = 3 the crack fails after 2 (a0^-0.5 - ac^-0.5) / (C (Y S √π)³) cycles.
MEAN_LOG10_A = math.log10(2 * (CRACK**-0.5 - 25**-0.5) / (Y * math.sqrt(math.pi)) ** 3) - C
TWINS = {
    "detail.initial_crack": CRACK,
    "detail.geometry": {"kind": "constant", "value": Y},
    "growth.C": {"distribution": "lognormal", "log10_mean": C, "log10_sd": SD},
    "sn": {"curve": {"m1": 3, "log10_a1": MEAN_LOG10_A - 2 * SD}, "log10_sd": SD, "miner_sum": 1},
}


def fit(changes, *keys, **table):
    study = example("ship-design", TWINS).replace(changes)
    return crackplan.calibrate(study.replace({"calibrate": {"parameters": keys, **table}}))


def said(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("key", "start", "truth"),
    [
        ("detail.initial_crack", 0.004, CRACK),
        ("detail.initial_crack", 5, CRACK),
        ("detail.geometry.value", 0.3, Y),
        ("detail.geometry.value", 0.02, Y),
        ("detail.geometry.value", 30, Y),
        ("growth.C.log10_mean", -11.5, C),
    ],
)
def test_one_parameter_is_recovered_from_afar(key, start, truth):
    result = fit({key: start}, key)
    (parameter,) = result.parameters
    assert parameter.value == pytest.approx(truth, rel=0.01 if truth > 0 else 2e-4)
    assert result.converged
    assert parameter.identifiable
    assert not parameter.at_bound
    assert result.misfit.rms < 0.01
    assert not said(result, "fit")


def test_a_mean_and_a_scatter_are_recovered_together():
    start = {"growth.C.log10_mean": -13, "growth.C.log10_sd": 0.08}
    result = fit(start, *start)
    assert [p.value for p in result.parameters] == pytest.approx([C, SD], abs=0.003)
    assert result.study.replace(result.changes) == result.calibrated
    assert result.misfit.uncalibrated_rms > 0.5
    uninspected = crackplan.evaluate(result.calibrated.replace({"plan": None}))
    assert uninspected.reliability_index == pytest.approx(result.curve[-1].sn, abs=0.01)


def test_a_mean_initial_crack_is_the_least_squares_one():
    """No exact fit exists here, so Equation 15 is minimised again by quadrature and a scan."""
    crack = {"distribution": "lognormal", "mean": 0.5, "cov": 0.5}
    result = fit(
        {"detail.initial_crack": crack, "loading.stress_factor": 1}, "detail.initial_crack"
    )
    z, years = np.linspace(-8, 6, 281), np.arange(1, 31)[:, None]
    ln_used = np.log(years * 5e6 * 19.39**3)
    goal = (MEAN_LOG10_A * math.log(10) - ln_used[:, 0]) / (SD * math.log(10))

    def misfit(mean):
        cracks = mean / math.sqrt(1.25) * np.exp(math.sqrt(math.log(1.25)) * z)
        ln_a = np.log(2 * (cracks**-0.5 - 0.2) / (Y * math.sqrt(math.pi)) ** 3 / 10**C)
        failed = stats.norm.cdf((ln_used - ln_a) / (SD * math.log(10))) @ stats.norm.pdf(z) * 0.05
        return np.sqrt(np.mean((stats.norm.isf(failed) - goal) ** 2))

    best = min(np.geomspace(0.05, 0.2, 300), key=misfit)
    assert result.parameters[0].value == pytest.approx(best, rel=0.01)
    assert result.misfit.rms == pytest.approx(misfit(best), abs=0.01)
    assert result.calibrated.detail.initial_crack.cov == 0.5


def test_two_parameters_that_act_as_one_are_not_identified():
    result = fit({"detail.geometry.value": 0.8}, "growth.C", "detail.geometry.value")
    assert not any(parameter.identifiable for parameter in result.parameters)
    assert said(result, "does not identify growth.C, detail.geometry.value")
    on_c, on_y = (parameter.factor for parameter in result.parameters)
    assert on_c * on_y**3 == pytest.approx((Y / 0.8) ** 3, rel=0.01)
    assert 1 < on_c < on_y


def test_a_bound_is_reported_with_the_unsafe_misfit_that_it_leaves():
    result = fit({"detail.geometry.value": 0.5}, "detail.geometry.value", max_factor=1.5)
    assert result.parameters[0].value == pytest.approx(0.75)
    assert result.parameters[0].at_bound
    assert result.misfit.largest > 1
    assert all(said(result, words) for words in ("at a bound", "is poor", "unsafe side"))
    assert "doubtful" in str(result)


def test_the_fit_stays_among_valid_studies():
    table = {"kind": "table", "depth": [0.5, 25], "y": [Y, Y]}
    result = fit({"detail.initial_crack": 1, "detail.geometry": table}, "detail.initial_crack")
    assert result.parameters[0].value == pytest.approx(0.5, rel=0.002)
    assert result.parameters[0].at_bound


def test_only_the_years_of_the_window_count():
    result = fit({"growth.C.log10_sd": 0.1}, "growth.C", window=[20, 20])
    assert [year.year for year in result.curve if year.fitted] == [20]
    assert result.curve[19].crack_model == pytest.approx(result.curve[19].sn, abs=0.01)
    assert result.curve[0].crack_model > result.curve[0].sn + 0.5


@pytest.mark.parametrize(
    "crack",
    [
        {"distribution": "exponential", "mean": 0.1, "sd": 0.1},
        {"distribution": "normal", "mean": 0.1, "cov": 0.1},
        {"distribution": "lognormal", "ln_mean": -2, "ln_sd": 0.3},
        {"distribution": "lognormal", "median": 0.1, "sd": 0.05},
        {"distribution": "weibull", "scale": 0.1, "shape": 2},
        {"distribution": "gumbel", "location": 0.1, "scale": 0.01},
        {"distribution": "uniform", "low": 0.1, "high": 0.2},
        stats.gamma(3, scale=0.03),
    ],
)
def test_a_factor_scales_every_quantile_however_the_variable_is_stated(crack):
    study = example("ship-design", {"detail.initial_crack": crack})
    before = study.detail.initial_crack
    after = study.replace(scaled("detail.initial_crack", before, 3)).detail.initial_crack
    assert after.from_normal([-2, 0, 3]) == pytest.approx(3 * before.from_normal([-2, 0, 3]))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"parameters": ["C"]}, "growth.C"),
        ({"parameters": ["costs.repair"]}, "must be a key of [detail] or [growth]"),
        ({"parameters": ["growth.threshold"]}, "other than 0"),
        ({"parameters": ["growth.C", "growth.C.log10_sd"]}, "name an input once"),
        ({"window": [9, 3]}, "swap them"),
        ({"window": [9, 31]}, "past the service life"),
    ],
)
def test_bad_settings(table, words):
    (problem,) = problems({"calibrate": table}, "ship-design")
    assert words in problem


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sn": None}, "sn is missing"),
        ({"findings": [{"time": 5, "method": "MPI", "result": "none"}]}, "cannot use findings"),
        ({"detail.initial_crack": {"interval": [0.1, 0.2]}}, "is imprecise"),
        ({"growth.C": 1e-13, "loading.stress_factor": 1}, "no input of the crack model is random"),
        ({"sn.log10_sd": 0, "loading.stress_factor": 1}, "no curve to fit"),
        ({"calibrate.window": [1.2, 1.8]}, "no year ends"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(StudyError, match=words):
        crackplan.calibrate(example("ship-design", TWINS).replace(changes))


def test_the_command_writes_the_study_but_never_over_its_input(capsys, tmp_path):
    output, page = tmp_path / "fitted.toml", tmp_path / "fit.html"
    options = ["--set", 'calibrate.parameters=["growth.C"]', "--json", "--output", output]
    vague = ["--set", "costs.repair={interval=[1, 2]}"]
    code, out, _ = run(
        capsys, "calibrate", "example:ship-design", *options, *vague, "--report", page
    )
    written = crackplan.load(output)
    assert code == 0
    assert json.loads(out)["changes"] == {"growth.C.log10_mean": written.growth.C.log10_mean}
    assert list(written.imprecise()) == ["costs.repair"]
    assert "The two reliability curves" in page.read_text(encoding="utf-8")
    code, _, err = run(capsys, "calibrate", output, *options)
    assert (code, "never overwritten" in err) == (2, True)


def test_a_doubt_about_a_fitted_value_does_not_blame_the_input():
    (doubt,) = crackplan.calibrate("example:ship-design", precision=0.05).doubts
    assert doubt.message.startswith("As fitted: detail.initial_crack")
