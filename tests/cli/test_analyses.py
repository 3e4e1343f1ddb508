"""`evaluate` and `grow`, from the command line to the engine and back."""

import json

import pytest

import crackplan
from support.program import run

FIXED = ["detail.initial_crack=0.1", "growth.C=2e-13", "loading.stress_factor=1"]


def setting(overrides):
    return [part for override in overrides for part in ("--set", override)]


@pytest.mark.parametrize("command", ["evaluate", "grow"])
def test_json_is_what_python_gives(capsys, command):
    out = run(capsys, command, "example:ship-plate", "--seed", 3, "--json")[1]
    assert json.loads(out) == getattr(crackplan, command)("example:ship-plate", seed=3).to_dict()


def test_evaluate_prints_the_figures_of_its_result(capsys):
    result = crackplan.evaluate("example:ship-plate")
    status, out, err = run(capsys, "evaluate", "example:ship-plate")
    assert (status, err) == (0, "")
    assert "With MPI at year 9" in out
    assert f"β {result.reliability_index:.2f}" in out
    assert f" {result.costs.total:.2f} " in out


def test_counting_too_few_samples_prints_a_bound(capsys):
    crude = ["--estimator", "crude", "--samples", 1000]
    out = run(capsys, "evaluate", "example:rare-failure", *crude)[1]
    assert "95% upper bound" in " ".join(out.split())
    assert "Warning" in out


def test_years_already_survived_are_not_listed(capsys):
    finding = 'findings=[{time = 12, method = "VI", result = "none"}]'
    out = run(capsys, "evaluate", "example:ship-plate", "--set", finding)[1]
    assert "of 8 rows" in out


@pytest.mark.parametrize(
    ("example", "overrides", "headline", "charts"),
    [
        ("offshore-weld", [], "fails after 93.", 2),
        ("ship-plate", FIXED, "fails after", 1),
        ("ship-plate", ["growth.threshold=5000"], "arrests", 2),
        (
            "ship-plate",
            [*FIXED, "growth.toughness=1", "loading.max_stress=100"],
            "from the start",
            1,
        ),
    ],
)
def test_grow_reports_every_fate_of_a_crack(capsys, tmp_path, example, overrides, headline, charts):
    report = tmp_path / "growth.html"
    arguments = [f"example:{example}", *setting(overrides), "--report", report]
    status, out, err = run(capsys, "grow", *arguments)
    assert status == 0, err
    assert headline in out
    assert ("Half length" in out) == (example == "offshore-weld")
    assert report.read_text(encoding="utf-8").count("<svg") == charts
