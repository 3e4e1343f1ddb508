"""Faults of the machine: each gets a clear message and its status, and costs no finished row."""

import errno
import io
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, redirect_stdout
from pathlib import Path

import openpyxl
import pytest

import crackplan
from crackplan.batch import journal
from crackplan.cli import batch
from crackplan.errors import StudyError
from crackplan.io import exports
from support.program import run

STUDY = "example:ship-plate"
FLEET = ("fleet", "a.csv", "--study", STUDY, "--precision", "5%")
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and pipes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    Path("a.csv").write_text("id,stress_range\nA1,18\nA2,19\nA3,20\n")
    Path("b.csv").write_text("id,stress_range\nB1,21\n")


def fleet(register="a.csv", **options):
    return crackplan.fleet(register, STUDY, precision=0.05, **options)


def test_two_registers_share_a_resume_file():
    assert [fleet(name, resume="saved").resumed for name in ("a.csv", "b.csv") * 2] == [0, 0, 3, 1]


def test_the_resume_file_of_an_output_holds_that_output_alone():
    fleet("a.csv", output="out.csv")
    fleet("b.csv", output="out.csv")
    with closing(sqlite3.connect("out.csv.resume")) as database:
        assert database.execute("SELECT count(*) FROM results").fetchone() == (1,)


def test_a_locked_resume_file_is_named_and_keeps_its_rows(capsys, monkeypatch):
    monkeypatch.setattr(journal, "_PATIENCE", 0.01)
    fleet(resume="saved")
    with closing(sqlite3.connect("saved")) as other:
        other.execute("BEGIN EXCLUSIVE")
        status, out, err = run(capsys, *FLEET, "--resume", "saved")
    assert (status, out) == (2, "")
    assert "saved: " in err
    assert "another program has locked it" in err
    assert fleet(resume="saved").resumed == 3


@pytest.mark.parametrize("released", [True, False])
def test_a_lock_in_mid_run_costs_no_result(monkeypatch, released):
    monkeypatch.setattr(journal, "_PATIENCE", 0.01)
    with closing(sqlite3.connect("saved")) as other:
        steps = iter(["BEGIN EXCLUSIVE", "ROLLBACK" if released else "SELECT 1"])
        result = fleet(resume="saved", progress=lambda *_: other.execute(next(steps, "SELECT 1")))
    assert result.failed == 0
    assert any("2 rows were not saved" in text for text in result.warnings) != released
    assert fleet(resume="saved").resumed == (3 if released else 1)


def test_an_unusable_cache_does_not_stop_the_run(capsys):
    Path("cache").write_text("a file, where the folder should be")
    status, out, err = run(capsys, *FLEET, "--json")
    assert (status, json.loads(out)["failed"]) == (0, 0)
    assert "cannot resume" in err


def test_a_damaged_cache_is_replaced(capsys):
    batch._cache_file(["a.csv", STUDY, None]).write_text("damaged")
    assert run(capsys, *FLEET)[::2] == (0, "")


def test_an_output_that_excel_holds_open_is_written_beside_it(capsys, monkeypatch):
    def refuse(self, target, replace=Path.replace):
        if target.suffix == ".xlsx":  # as Windows does
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(self, target)

    Path("out.xlsx").write_text("open")
    Path("out (2).xlsx").write_text("the user's own")
    monkeypatch.setattr(Path, "replace", refuse)
    status, out, err = run(capsys, *FLEET, "--output", "out.xlsx", "--report", "r.html", "--json")
    assert (status, json.loads(out)["failed"]) == (2, 0)
    assert "open in another program" in err
    assert "out (3).xlsx" in err
    assert openpyxl.load_workbook("out (3).xlsx")["details"].max_row == 4
    assert (Path("out.xlsx").read_text(), Path("out (2).xlsx").read_text()[:3]) == ("open", "the")
    assert Path("r.html").exists()
    with pytest.raises(StudyError) as caught:
        fleet(output="out.xlsx")
    assert caught.value.result.resumed == 3


@posix
@pytest.mark.parametrize("in_memory", [0, 10**6])
def test_a_full_disk_leaves_the_old_workbook(monkeypatch, in_memory):
    import resource

    monkeypatch.setattr(exports, "_MOST_CELLS_IN_MEMORY", in_memory)
    Path("out.xlsx").write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(StudyError, match=r"out\.xlsx: .* the disk is full"):
            exports.write_xlsx("out.xlsx", {"rows": [{"n": n} for n in range(2000)]})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert sorted(os.listdir()) == ["a.csv", "b.csv", "out.xlsx"]
    assert Path("out.xlsx").read_text() == "old"


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["POSIX", "Windows"])
def test_a_closed_pipe_loses_no_file(capsys, code):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    with redirect_stdout(Closed()):
        status, _, _ = run(capsys, *FLEET, "--output", "out.csv", "--report", "r.html", "--json")
    assert status == 141
    assert all("A3" in Path(name).read_text(encoding="utf-8") for name in ("out.csv", "r.html"))


@posix
def test_files_are_written_though_nobody_reads_either_stream():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "crackplan", "calibrate", "example:hull", "--output", "f.toml"]
    with open(writer, "wb") as pipe:
        status = subprocess.run(command, stdout=pipe, stderr=pipe, check=False).returncode
    assert status == 141
    assert crackplan.load("f.toml").sn is not None
