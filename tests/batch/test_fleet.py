import csv
import json
import sqlite3
from contextlib import closing

import openpyxl
import pytest

import crackplan
from crackplan.errors import StudyError
from support.program import run

STUDY = crackplan.load("example:ship-plate")
QUICK = {"precision": 0.05}
REGISTER = "id,stress_range,failure,plan.0.time,risk\n007,21,100,9,=1+1\nB,24,1,4.5,\nC,18,9e3,9,\n"


@pytest.fixture
def register(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "register.csv").write_text(REGISTER)
    return tmp_path / "register.csv"


@pytest.mark.parametrize("command", ["evaluate", "optimize", "schedule", "update"])
def test_a_row_gets_the_answer_of_the_command_alone(register, tmp_path, command):
    study = crackplan.load("example:hull").replace({"optimize.inspections": 1})
    register.write_text("id,design life\nA,60\nB,90\n")
    (tmp_path / "log.csv").write_text("id,time,method,result\nA,3,MPI,none\n")
    result = crackplan.fleet(register, study, command, findings="log.csv", seed=3, **QUICK)
    finding = {"time": 3, "method": "MPI", "result": "none"}
    alone = study.replace({"loading.design_life": 60, "findings": [finding]})
    expected = getattr(crackplan, command)(alone, seed=3, **QUICK).to_dict()
    first, second = result.to_dict()["details"]
    assert {key: first[key] for key in expected} == expected
    assert (first["id"], second["id"], result.failed) == ("A", "B", 0)


def test_the_order_of_rows_changes_nothing(register):
    forward = crackplan.fleet(register, STUDY, **QUICK)
    header, *rows = REGISTER.splitlines()
    register.write_text("\n".join([header, *rows[::-1]]))
    backward = crackplan.fleet(register, STUDY, **QUICK)
    assert forward.to_rows() == backward.to_rows()[::-1]
    assert (forward.ranking, forward.work) == (backward.ranking, backward.work)


def test_ranking_and_work_follow_from_the_rows(register):
    result = crackplan.fleet(register, STUDY, **QUICK)
    rows = {row["id"]: row for row in result.to_dict()["details"]}
    consequences = {"007": 100, "B": 1, "C": 9000}
    risks = {name: rows[name]["failure_probability"]["value"] * consequences[name] for name in rows}
    assert list(result.ranking) == sorted(risks, key=risks.get, reverse=True)
    assert [detail.next_due for detail in result.details] == [9, 4.5, 9]
    assert [(year.year, year.inspections) for year in result.work] == [(5, 1), (9, 2)]
    repairs = sum(rows[name]["plan"][0]["probability_of_repair"] for name in ("007", "C"))
    assert result.work[1].cost == pytest.approx(2 * 1 + 10 * repairs)
    assert "independent" in str(result)


def test_every_output_holds_the_same_figures(register):
    result = crackplan.fleet(register, STUDY, output="out.csv", **QUICK)
    result.save("out.XLSX")
    result.save("out.json")
    expected = [row["costs"]["total"] for row in result.to_dict()["details"]]
    rows = list(csv.DictReader((register.parent / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [float(row["costs_total"]) for row in rows] == expected
    assert (rows[0]["id"], rows[0]["risk (register)"]) == ("007", "'=1+1")
    book = openpyxl.load_workbook("out.XLSX")
    header, *cells = book["details"].values
    assert [row[header.index("costs_total")] for row in cells] == pytest.approx(expected, rel=1e-15)
    assert sorted(row[1] for row in book["work"].values) == ["007", "B", "C", "id"]
    assert json.loads((register.parent / "out.json").read_text()) == result.to_dict()
    assert list(result.to_pandas()["costs_total"]) == expected


def test_no_input_is_overwritten(register, tmp_path):
    (tmp_path / "h.csv").write_text("range,count\n20,5e6\n")
    data = STUDY.replace({"loading.cycles_per_year": 1e6}).to_dict()
    study = crackplan.load(data | {"loading": {"histogram": {"file": "h.csv"}}})
    register.write_text("id,thickness\nA,20\n")
    for place in ({"output": register}, {"output": "h.csv"}, {"resume": "./register.csv"}):
        with pytest.raises(StudyError, match="never overwritten"):
            crackplan.fleet(register, study, **place)
    with pytest.raises(StudyError, match="never overwritten"):
        crackplan.fleet(register, study, **QUICK).save(register)


def test_only_changed_rows_are_computed_again(register):
    def again(**options):
        return crackplan.fleet(register, STUDY, output="out.csv", **(QUICK | options))

    first = again()
    assert (first.resumed, again().resumed) == (0, 3)
    assert again().to_dict() == first.to_dict()
    register.write_text(REGISTER.replace("B,24", "B,25").replace("007", "renamed"))
    assert again().resumed == 2
    assert again(seed=99).resumed == 0


def test_an_interrupted_run_keeps_its_rows_and_the_old_output(register):
    def interrupt(done, doing):
        if done > 0.5:
            raise KeyboardInterrupt

    output = register.with_name("out.csv")
    output.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        crackplan.fleet(register, STUDY, output=output, progress=interrupt, **QUICK)
    assert output.read_text() == "old"
    assert crackplan.fleet(register, STUDY, output=output, **QUICK).resumed == 2


def test_a_damaged_result_is_computed_again(register):
    first = crackplan.fleet(register, STUDY, resume="saved", **QUICK)
    with closing(sqlite3.connect("saved")) as database, database:
        database.execute("UPDATE results SET result = x'00' WHERE rowid = 1")
    second = crackplan.fleet(register, STUDY, resume="saved", **QUICK)
    assert (second.resumed, second.to_dict()) == (2, first.to_dict())


def test_a_foreign_or_newer_resume_file_is_left_alone(register):
    crackplan.fleet(register, STUDY, resume="newer", **QUICK)
    with closing(sqlite3.connect("newer")) as database:
        database.execute("PRAGMA user_version = 2")
    register.with_name("notes").write_text("my notes")
    register.with_name("byte").write_text("x")
    for name, cause in [("newer", "format 2"), ("notes", "cannot serve"), ("byte", "cannot serve")]:
        before = register.with_name(name).read_bytes()
        with pytest.raises(StudyError, match=cause):
            crackplan.fleet(register, STUDY, resume=name, **QUICK)
        assert register.with_name(name).read_bytes() == before


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"run": "evalute"}, "did you mean 'evaluate'"),
        ({"run": "load"}, "no command"),
        ({"precison": 0.1}, "no option 'precison'"),
        ({"precision": -1}, "precision"),
        ({"threads": 0}, "threads"),
        ({"output": "out.txt"}, r"\.csv"),
    ],
)
def test_bad_options_are_refused(register, options, cause):
    with pytest.raises(StudyError, match=cause):
        crackplan.fleet(register, STUDY, **options)


def test_a_bad_row_fails_the_program_while_the_others_finish(register, capsys):
    register.write_text(REGISTER + 'D,"{interval=[20,22]}"\nE,-1\n')
    status, out, err = run(capsys, "fleet", register, "--study", "example:ship-plate", "--json")
    details = json.loads(out)["details"]
    assert status == 2
    assert ["error" in row for row in details] == [False, False, False, True, True]
    assert "row 5, column 'stress_range'" in err
    assert "bounds" in details[3]["error"]
    assert "row 6, column 'stress_range'" in details[4]["error"]
    assert not list((register.parent / "cache").rglob("*.resume"))


def test_the_report_has_each_rows_inputs_and_the_rows_that_failed(register):
    register.write_text("id,thickness\nA,17.25\nB,-1\n")
    page = crackplan.fleet(register, "example:hull").report("r.html").read_text(encoding="utf-8")
    assert "17.25" in page
    assert "detail.thickness is -1" in page


def test_the_example_runs_and_reports(register, capsys):
    tables = ("example:hull-register", "--findings", "example:hull-findings")
    status, out, _ = run(capsys, "fleet", *tables, "--study", "example:hull", "--report", "r.html")
    assert status == 0
    assert "Details, riskiest first" in out
    assert "Work by year" in out
    assert "Calendar" in register.with_name("r.html").read_text("utf-8")


def test_the_target_is_not_met_by_rows_without_a_result(register):
    register.write_text("id,stress_range\nA,15\nB,x\n")
    result = crackplan.fleet(register, STUDY.replace({"target.reliability_index": 1}), **QUICK)
    assert "Target inconclusive" in str(result)


def test_a_rule_is_found_for_each_row(register):
    register.write_text("id,stress_range\nA,20\n")
    study = crackplan.load("example:monitored-crack")
    result = crackplan.fleet(register, study, "policy", precision=0.1)
    (detail,) = result.to_dict()["details"]
    assert detail["costs"]["total"] < detail["fixed_plan"]
    work = [item.time for year in result.work for item in year.items]
    assert work == [step["time"] for step in detail["plan"]]
    assert "Cost of a fixed plan" in result.report("r.html").read_text(encoding="utf-8")
