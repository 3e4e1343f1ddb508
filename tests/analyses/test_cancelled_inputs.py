"""An input that a stated life, a fit or a template makes idle is never passed over in silence."""

from datetime import date

import pytest

import crackplan
from crackplan.analyses.preparation import review
from support.study_data import example

QUICK = {"precision": 0.05, "threads": 1}
CLEAN = {"time": date(2019, 5, 14), "method": "MPI", "result": "none"}


def jacket(changes):
    return example("jacket", {"structure": None, "optimize.inspections": [0, 1]}).replace(changes)


def codes(study):
    return [doubt.code for doubt in review(study).doubts]


@pytest.mark.parametrize(
    ("command", "changes"),
    [
        ("evaluate", {}),
        ("evaluate", {"calibrate": None}),
        ("schedule", {}),
        ("optimize", {}),
        ("update", {}),
        ("damage", {}),
        ("playbook", {"playbook": {"time": 25, "method": "MPI", "sizes": [1]}}),
        ("bounds", {"costs.failure": {"interval": [1e6, 2e6]}}),
    ],
)
def test_every_answer_gives_the_warnings_about_a_stated_life_once(command, changes):
    life = {"loading.fatigue_factor": 3, "loading.scf": 2, "loading.cycles_growth": 0.01}
    study = jacket(life | changes)
    expected = crackplan.check(study).warnings
    found = getattr(crackplan, command)(study, **QUICK).warnings
    assert [found.count(warning) for warning in expected] == [1, 1, 1]


def test_a_fitted_rate_is_not_said_to_be_in_the_wrong_units():
    poor = {"sn.curve": "DNV-RP-C203:2016/free_corrosion/W3", "detail.geometry.coefficient": 0.6}
    result = crackplan.evaluate(jacket(poor), **QUICK)
    assert result.calibration.changes["growth.C"]["median"] > 4e-12
    assert (result.warnings, result.doubts) == ((), ())


def test_growth_that_a_long_life_turns_into_a_lower_stress_withholds_the_verdict():
    steady = jacket({"loading.design_life": 120})
    growing = steady.replace({"loading.cycles_growth": 0.03})
    assert crackplan.evaluate(steady, **QUICK).target.verdict == "not met"
    result = crackplan.evaluate(growing, **QUICK)
    assert (result.target.verdict, result.target.withheld) == ("inconclusive", True)
    (doubt,) = result.doubts
    scale = steady.display.stress(steady.resolved().loading.weibull.scale)
    assert f'loading.weibull.scale = "{scale}"' in doubt.message
    mended = growing.replace({"loading.weibull.scale": scale})
    assert (codes(mended), crackplan.evaluate(mended, **QUICK).target.verdict) == ([], "not met")


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"loading.design_life": 2500, "loading.cycles_growth": 0.002}, []),  # safe either way
        ({"loading.design_life": 30, "loading.cycles_growth": 0.05}, []),
        ({"loading.cycles_growth": -0.02}, []),
        ({"loading.cycles_growth": -0.5}, ["small-load-factor"]),
        ({"growth.factor": 3}, ["calibration-cancels-input"]),
        ({"growth": "BS7910/air/high_R/mean", "growth.factor": 3}, ["calibration-cancels-input"]),
        ({"detail.geometry.model_factor": 1.5}, ["calibration-cancels-input"]),
        ({"detail.initial_crack": 3}, ["calibration-cancels-input"]),
        ({"detail.initial_crack": 3, "calibrate": None}, []),
        ({"detail.initial_crack": 1, "detail.geometry.model_factor": 1.1}, []),
    ],
)
def test_only_an_input_that_is_much_undone_is_doubted(changes, expected):
    assert codes(jacket(changes)) == expected


def test_a_template_s_findings_are_doubted_in_each_row_that_has_none_of_its_own(tmp_path):
    (tmp_path / "register.csv").write_text("id,thickness\nA,25\nB,30\n")
    (tmp_path / "log.csv").write_text("id,date,method,result\nA,2021-06-01,MPI,none\n")
    study = jacket({"findings": [CLEAN], "loading.design_life": 120})
    own, other = crackplan.fleet(
        tmp_path / "register.csv", study, findings=tmp_path / "log.csv", **QUICK
    ).to_dict()["details"]
    assert (own["doubts"], own["target"]["verdict"]) == ([], "met")
    assert [doubt["code"] for doubt in other["doubts"]] == ["inherited-findings"]
    assert other["target"]["withheld"]


def test_a_dated_history_without_today_is_warned_of():
    (warning,) = crackplan.evaluate(jacket({"findings": [CLEAN], "today": None}), **QUICK).warnings
    assert warning.startswith("today is not given")
    assert "2019-05-14" in warning


def test_a_crack_too_deep_for_its_recorded_repair_withholds_the_verdict():
    def ground(depth):
        found = CLEAN | {"result": "measured", "size": depth, "repaired": "Ground out"}
        return jacket({"findings": [found]})

    assert codes(ground(4.4)) == []
    (doubt,) = review(ground(4.6)).doubts
    assert doubt.code == "repair-out-of-reach"
    assert "is deeper than the 3 mm that 'Ground out' can mend" in doubt.message


def test_a_clean_report_that_is_listed_twice_is_doubted_where_it_counts_twice():
    twice = jacket({"findings": [CLEAN, CLEAN]})
    assert codes(twice) == ["repeated-finding"]
    assert codes(twice.replace({"methods.MPI.misses": "persistent"})) == []
    assert codes(twice.replace({"findings.1.method": "ACFM"})) == []


def test_a_row_or_a_point_that_extends_the_life_says_that_the_fatigue_life_was_kept(tmp_path):
    (tmp_path / "register.csv").write_text("id,end_of_service\nA,2050-01-01\nB,2039-07-01\n")
    study = jacket({"loading.fatigue_factor": 2})
    rows = crackplan.fleet(tmp_path / "register.csv", study, **QUICK).to_dict()["details"]
    grid = {"service_life": [50, 34.9]}
    points = crackplan.sweep(study, grid, **QUICK).to_dict()["points"]
    for longer, same in (rows, points):
        assert any("fatigue life stays at 70 years" in text for text in longer["warnings"])
        assert not any("stays at" in text for text in same["warnings"])
