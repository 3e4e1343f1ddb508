"""`calibrate.apply`, against `damage` and `evaluate`, which share no sampling with the fit."""

import numpy as np
import pytest
from scipy.stats import norm

import crackplan
from crackplan import StudyError
from crackplan.analyses.preparation import prepared, review
from support.study_data import example

TOLERANCE = 0.15
SURFACE = {"kind": "surface_crack", "aspect_ratio": 0.62, "attachment_length": 45}
TABLE = {"law": "table", "delta_k": [20, 200, 1000, 3000], "rate": [1e-9, 2.5e-6, 2.6e-4, 6e-3]}
HARSHER = [{"start": 10, "stress_factor": 1.3}, {"start": 20, "cycles_factor": 0.5}]
TIED = {
    "growth.m": {"distribution": "normal", "mean": 3, "sd": 0.05},
    "correlations": [{"between": ["growth.C", "growth.m"], "coefficient": -0.9}],
}
MODELS = {
    "Paris": {},
    "a poor class": {"sn.curve": "DNV-RP-C203:2016/air/W3", "loading.design_life": 30},
    "a long life": {"sn.curve": "DNV-RP-C203:2016/air/T", "loading.design_life": 1000},
    "one slope": {"sn.curve": "DNV-RP-C203:2016/free_corrosion/F"},
    "a cut-off": {"sn.curve": "EN1993-1-9/71"},
    "growing traffic in periods": {"loading.cycles_growth": 0.03, "loading.periods": HARSHER},
    "a threshold": {"growth.threshold": 63},
    "two stages": {"growth": "BS7910/air/high_R/mean"},
    "two stages with wide scatter": {"growth": "JCSS/air"},
    "two stages in a poor class": {
        "growth": "BS7910/air/low_R/mean",
        "sn.curve": "DNV-RP-C203:2016/air/W3",
    },
    "two stages in periods": {"growth": "BS7910/air/high_R/mean", "loading.periods": HARSHER},
    "a table": {"growth": TABLE},
    "a surface crack": {"detail.geometry": SURFACE},
    "C tied to m": TIED,
    "C in inches": {"growth": {"C": 2e-10, "m": 3, "C_units": "in"}},
    "named keys": {"calibrate.parameters": ["detail.geometry.coefficient", "growth.C.log10_sd"]},
}
FOUND = [{"time": 12, "method": "MPI", "result": "measured", "size": 1.5}]


def indices(result):
    return norm.isf([year.cumulative for year in result.timeline])


@pytest.mark.parametrize("model", MODELS)
def test_the_crack_model_follows_its_curve_and_reports_its_misfit(model):
    study = example("jacket", {"today": None, "structure": None, **MODELS[model]})
    by_cracks = crackplan.evaluate(study, precision=0.02)
    fit = by_cracks.calibration
    gaps = indices(by_cracks) - indices(crackplan.damage(study, precision=0.02))
    worst = np.abs(gaps[int(fit.first_year) :]).max()
    assert by_cracks.doubts == ()
    assert fit.first_year <= study.service_life / 2
    assert worst <= TOLERANCE
    assert worst <= abs(fit.largest_misfit) + 0.06  # twice the error of the fit's own curves


def test_findings_and_today_come_after_the_fit():
    new, old = example("jacket", {"today": None}), example("jacket", {"findings": FOUND})
    assert review(old).calibration == review(new).calibration
    assert prepared(old).findings == old.findings
    cracked, uninspected = crackplan.evaluate(old), crackplan.evaluate("example:jacket")
    assert cracked.failure_probability.value > 2 * uninspected.failure_probability.value


def test_a_results_study_gives_the_same_answer_with_no_further_fit():
    first = crackplan.evaluate("example:cover-plate")
    again = crackplan.evaluate(first.to_dict()["study"])
    assert (again.calibration, again.doubts) == (None, ())
    assert again.failure_probability == first.failure_probability


def test_the_command_shows_the_same_fit():
    study = example("hull", {"findings": FOUND})
    result = crackplan.calibrate(study, precision=0.03)
    assert result.calibrated == prepared(study)
    assert [p.key for p in result.parameters] == ["growth.C.median", "growth.C.ln_sd"]
    assert abs(result.misfit.largest) < TOLERANCE < result.misfit.uncalibrated_rms


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"growth.C.log10_mean": -15.74}, "at a bound"),
        ({"calibrate.parameters": ["growth.C"]}, "Remove calibrate.parameters"),
        (
            {
                "detail.initial_crack": {"distribution": "lognormal", "median": 0.02, "ln_sd": 2},
                "growth.m": 6,
                "growth.C": 1e-20,
            },
            "No factor",
        ),
    ],
)
def test_a_failed_fit_is_a_doubt(changes, words):
    result = crackplan.evaluate(example("hull", changes), precision=0.1)
    assert words in next(d.message for d in result.doubts if d.code == "calibration-failed")
    assert abs(result.calibration.largest_misfit) > TOLERANCE
    assert result.target.verdict != "met"


@pytest.mark.parametrize("life", [1e3, 1e4, 1e6, 1e9])
def test_a_detail_that_lasts_for_ages_is_no_failed_fit(life):
    study = example("jacket", {"loading.design_life": life, "accept": ["long-life"]})
    assert crackplan.evaluate(study, precision=0.1).target.verdict == "met"


def test_an_imprecise_rate_keeps_its_range_about_the_fit():
    vague = example("hull", {"growth.C.log10_mean": {"interval": [-12.84, -12.64]}, "plan": None})
    result = crackplan.bounds(vague, precision=0.03)
    low, high = result.levels[0].failure_probability
    assert low < crackplan.damage("example:hull").failure_probability.value < high
    assert list(result.calibration.changes) == ["growth.factor"]
    assert any("calibrated once" in warning for warning in result.warnings)


def test_an_imprecise_curve_is_refused():
    with pytest.raises(StudyError, match=r"sn\.log10_sd is imprecise.*sweep"):
        crackplan.bounds(example("hull", {"sn.log10_sd": {"interval": [0.18, 0.25]}}))
