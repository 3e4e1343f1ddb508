"""A register on a calendar: dates, doubts, limits, and the report that a reviewer signs."""

import csv
import datetime
import html
import re
from pathlib import Path

import openpyxl
import pytest

import crackplan
from crackplan.report.charts import Bars, Line, Marker
from crackplan.report.inputs import input_tables
from crackplan.report.views import document_of

QUICK = {"precision": 0.05}
REGISTER = """id,Location,design life,target.annual_probability
A,Leg 1,12,1e-3
B,Leg 2,75,1e-3
C,Leg 3,2000,1e-3
"""
LOG = """id,date,method,result,size,repaired
B,2014-07-02,MPI,measured,1.5,Ground out
B,2024-08-09,MPI,none,,
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fleet(register, changes=(), run="evaluate", log=None):
    Path("register.csv").write_text(register)
    Path("log.csv").write_text(log or "")
    study = crackplan.load("example:jacket", {"lookup": None, "columns": None, **dict(changes)})
    return crackplan.fleet("register.csv", study, run, findings=log and "log.csv", **QUICK)


def words(result):
    return " ".join(str(result).split())


def page_of(result):
    page = result.report("r.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page.split("<body>")[1])).split())


def test_the_jacket_is_scheduled_after_today_and_meets_every_target():
    crackplan.example("jacket")
    tables = "jacket.xlsx#Hot spots", "jacket.xlsx#Inspections"
    result = crackplan.fleet(tables[0], "jacket.toml", "schedule", findings=tables[1], threads=1)
    items = [item for year in result.work for item in year.items]
    assert (result.failed, result.doubts) == (0, ())
    assert {detail.figures["target_verdict"] for detail in result.details} == {"met"}
    assert min(item.date for item in items) > datetime.date(2026, 12, 1)
    # Planned one row at a time, with plain repairs, it needs about 22 inspections on 18 details.
    assert 17 <= len(items) <= 27
    assert max(abs(d.figures["calibration_largest_misfit"]) for d in result.details) < 0.15
    assert any("Run `structure`" in warning for warning in result.warnings)


def test_details_of_different_ages_share_one_calendar():
    register = "id,in_service\nOld,1990-01-01\nNew,2020-01-01\n"
    plan = {"start": datetime.date(2027, 9, 1), "every": 5, "method": "MPI"}
    result = fleet(register, {"plan": plan})
    items = [item for year in result.work for item in year.items]
    assert [item.date.year for item in items] == [2027, 2027, 2032, 2032, 2037, 2037]
    assert [year.inspections for year in result.work] == [2, 2, 2]
    old, new = result.to_dict()["details"]
    assert old["next_due_date"] == new["next_due_date"] == "2027-09-01"
    assert old["next_due"] - new["next_due"] == pytest.approx(30, abs=0.01)
    result.save("out.xlsx")
    header, first, *_ = openpyxl.load_workbook("out.xlsx")["work"].values
    assert first[header.index("date")] == datetime.datetime(2027, 9, 1)
    assert list(result.to_pandas("years")["year"]) == [2027, 2032, 2037]


def test_a_doubt_withholds_the_verdict_of_its_row_in_every_output():
    register = "id,cycles_per_year,stress_range\nSound,5e6,5\nSlip,5,5\n"
    plain = {"calibrate": None, "sn": None, "loading.stress_range": 5}
    result = fleet(register, plain)
    sound, slip = result.to_dict()["details"]
    assert (sound["target"]["verdict"], sound["doubts"]) == ("met", [])
    assert slip["target"]["verdict"] == "inconclusive"
    code = slip["doubts"][0]["code"]
    assert all(doubt.message.startswith("Slip: ") for doubt in result.doubts)
    for text in (words(result), page_of(result)):
        assert "Target inconclusive. It is in doubt for 1 detail (Slip); met for 1 detail." in text
        assert f"[{code}]" in text
    result.save("out.csv")
    result.save("out.xlsx")
    header, *cells = openpyxl.load_workbook("out.xlsx")["details"].values
    for rows in (
        list(csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())),
        [dict(zip(header, row, strict=True)) for row in cells],
    ):
        assert [row["target_verdict"] for row in rows] == ["met", "inconclusive"]
        assert [code in (row["doubts"] or "") for row in rows] == [False, True]
    accepted = fleet(register, plain | {"accept": [doubt.code for doubt in result.doubts]})
    assert "Target met" in words(accepted)
    assert "Accepted by the author: Slip: " in page_of(accepted)


def test_a_sweep_keeps_its_doubts_when_it_resumes():
    study = crackplan.load("example:ship-plate", {"target.reliability_index": 1})
    for resumed in (0, 2):
        result = crackplan.sweep(study, {"cycles_per_year": [5e6, 5]}, resume="saved", **QUICK)
        assert result.resumed == resumed
        assert [bool(point.doubts) for point in result.points] == [False, True]
        assert re.search(r" met 5 .* in doubt ", words(result))


def test_the_report_holds_what_a_reviewer_checks():
    plan = [{"time": datetime.date(2030, 6, 1), "method": "ACFM"}]
    heading = {"project": "Alpha", "checker": "Verifier", "currency": "EUR"}
    result = fleet(REGISTER, {"plan": plan, "report": heading}, log=LOG)
    page, rows = page_of(result), result.to_dict()["details"]
    assert "Target not met: overdue. It is overdue for 1 detail (A)" in page
    assert "Project Alpha Checked by Verifier" in page
    assert re.search(r"B 2014-07-02 MPI measured 1.5 mm Ground out", page)
    assert re.search(r"2030-06-01 B ACFM \S+ \S+ Leg 2", page)
    assert "Calibrated growth.C median" in page
    assert "Cost (EUR)" in page
    table = document_of(result).tables[0]
    assert "Failure probability" not in table.columns
    judged = table.columns.index("Worst annual probability")
    shown = {row[1]: row[judged : judged + 2] for row in table.rows}
    for row in rows[:2]:
        figure, limit = map(float, shown[row["id"]])
        assert figure == pytest.approx(row["target"]["checks"][0]["achieved"], rel=5e-3)
        assert limit == 1e-3


def test_a_section_sets_the_plan_against_doing_nothing():
    result = fleet(REGISTER, run="schedule", log=LOG)
    document = document_of(result)
    needy = {f"Detail {d.id}" for d in result.details if d.next_due is not None}
    assert {section.title for section in document.sections[:-1]} == needy
    assert "Detail C" not in needy
    (chart,) = next(s for s in document.sections if s.title == "Detail B").charts()
    lines = {layer.label: layer.y for layer in chart.layers if isinstance(layer, Line)}
    marks = {layer.label: layer.value for layer in chart.layers if isinstance(layer, Marker)}
    alone = crackplan.evaluate(result.details[1]._study, **QUICK).timeline[-2]
    # Both estimates have a standard error of up to 5%.
    assert lines["Doing nothing"][-2] == pytest.approx(alone.annual, rel=0.25)
    assert max(lines["With the plan"]) < marks["Limit"] < max(lines["Doing nothing"])
    assert marks["Past repair"] == pytest.approx(2014.5, abs=0.01)
    assert marks["Past repair"] < marks["Today"] < marks["Planned inspection"]


@pytest.mark.parametrize("limit", ["", "1e-3"])
def test_bars_are_sorted_by_what_they_show(limit):
    rows = [("A", 30, 1), ("B", 90, 1e9), ("C", 60, 1e3)]  # by risk, B would come first
    register = "id,design life,costs.failure\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows)
    result = fleet(register, {} if limit else {"target": None})
    bars = next(iter(document_of(result).charts())).layers[0]
    assert isinstance(bars, Bars)
    assert (result.ranking[0], list(bars.positions)) == ("B", ["A", "C", "B"])


def test_sizes_are_shown_in_the_units_of_the_study():
    result = fleet("id,thickness\nA,31.75\n", {"units": "US"})
    assert re.search(r"thickness \(in\) A 1.25 ", page_of(result))
    assert "ksi" in words(result)


def test_the_inputs_call_nothing_stated_that_was_not():
    stated = input_tables(crackplan.load("example:jacket"))[0]
    sources = {row[0]: row[-1] for row in stated.rows}
    assert (sources["service_life"], sources["end_of_service"]) == ("derived", "stated")
    assert sources["calibrate.parameters"] == "default"
