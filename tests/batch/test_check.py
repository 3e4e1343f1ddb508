import json
import math

import pytest

import crackplan
from support.program import run
from support.study_data import example

REGISTER = "id,fatigue life (years),S-N curve\nA,50,F\nB,50,W3\nC,fifty,F\n"


def test_the_figures_against_closed_forms():
    # With m = 3 and a constant Y, a crack fails after 2 (a0^-0.5 - ac^-0.5) / (C (Y S √π)³) cycles.
    histogram = {"stress_range": [10, 40], "cycles": [9e5, 1e5], "years": 0.5}
    curve = {"curve": {"m1": 3, "log10_a1": 12}, "log10_sd": 0.25, "miner_sum": 1}
    load = {"loading": {"histogram": histogram, "scf": 1.5}, "sn": curve}
    result = crackplan.check(example("rare-failure", load))
    stress = 1.5 * (0.9 * 10**3 + 0.1 * 40**3) ** (1 / 3)
    cycles = 2 * ((0.043 * math.log(2)) ** -0.5 - 0.2) / (10**-12.74 * (stress * math.pi**0.5) ** 3)
    assert result.cycles_per_year == pytest.approx(2e6)
    assert result.equivalent_stress_range == pytest.approx(stress)
    assert result.median_life == pytest.approx(cycles / 2e6, rel=1e-4)
    assert result.fatigue_life == pytest.approx(1e12 / stress**3 / 2e6)
    assert result.sn_median_life == pytest.approx(10**0.5 * result.fatigue_life)


def test_a_weibull_load_has_the_range_of_its_third_moment():
    result = crackplan.check(example(changes={"loading.weibull": {"shape": 1, "scale": 10}}))
    assert result.equivalent_stress_range == pytest.approx(10 * 6 ** (1 / 3))
    assert result.sn_median_life is None


def test_every_answer_carries_the_same_figures_whatever_was_repaired():
    repaired = [{"time": 5, "method": "MPI", "result": "detected", "repaired": True}]
    checked = crackplan.check("example:ship-plate")
    result = crackplan.evaluate(example(changes={"findings": repaired}), precision=0.1)
    assert result.understood == checked.understood
    assert checked.median_life == pytest.approx(crackplan.grow("example:ship-plate").life)
    line = "5e6 cycles a year, equivalent stress range 21 MPa, median life 34.5 years"
    assert line in " ".join(str(result).split())


def test_it_says_how_a_table_was_read(capsys, tmp_path):
    (tmp_path / "load.csv").write_text("Gauge 7\nrange (ksi),cycles per day\n2,1000\n6,10\n")
    load = [
        "--set",
        "loading.cycles_per_year=null",
        "--set",
        f"loading.histogram.file={tmp_path}/load.csv",
    ]
    code, out, _ = run(capsys, "check", "example:ship-plate", *load, "--json")
    (table,) = json.loads(out)["tables"]
    assert (code, table["kind"], table["header_row"], table["rows"]) == (0, "histogram", 2, 2)
    assert table["columns"][0]["unit"] == "ksi"
    assert json.loads(out)["cycles_per_year"] == pytest.approx(1010 * 365.25)


def test_each_row_of_a_register_is_checked_and_a_bad_one_sets_the_status(capsys, tmp_path):
    (tmp_path / "rows.csv").write_text(REGISTER)
    (tmp_path / "log.csv").write_text("id,time,method,result\nA,5,MPI,none\n")
    files = ["--register", tmp_path / "rows.csv", "--findings", tmp_path / "log.csv"]
    options = ["--set", "calibrate=null", "--json", "--report", tmp_path / "check.html"]
    code, out, err = run(capsys, "check", "example:hull", *files, *options)
    a, b, c = json.loads(out)["details"]
    assert (code, "fifty" in err, "fifty" in c["error"]) == (2, True, True)
    assert (a["fatigue_life"], a["findings"], a["doubts"]) == (pytest.approx(50), 1, [])
    assert b["median_life"] > 5 * a["median_life"]
    assert [doubt["code"] for doubt in json.loads(out)["doubts"]] == ["safer-than-sn"]
    assert "How the register was read" in (tmp_path / "check.html").read_text(encoding="utf-8")
