"""What every command shares, tried on `evaluate` with a stand-in for the analysis."""

import io
import json
import os
import re
import subprocess
import sys

import pytest

import crackplan
from crackplan.cli import COMMANDS, GROUPS, main, streams
from crackplan.io.studies import example_text
from support import made_up
from support.program import run

STUDY = "example:ship-plate"


@pytest.fixture
def analyse(monkeypatch):
    return lambda analysis: monkeypatch.setitem(vars(crackplan), "evaluate", analysis)


@pytest.fixture
def calls(analyse):
    made = []

    def evaluate(study, *, progress=None, **options):
        made.append((study, options))
        if progress:
            progress(0.5, "[bold]Sampling")
        return made_up.evaluation(study=study, reliability_index=float("inf"), plan=())

    analyse(evaluate)
    return made


def test_version_and_help(capsys):
    assert run(capsys, "--version") == (0, f"crackplan {crackplan.__version__}\n", "")
    listing = run(capsys, "--help")[1]
    assert re.findall(r"^  ([a-z]+)  ", listing, re.MULTILINE) == [*COMMANDS]
    assert all(f"\n{question}\n" in listing for question in GROUPS)
    assert run(capsys) == (2, "", listing + "\n")
    assert "did you mean evaluate?" in run(capsys, "evalute")[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_and_a_python_function(capsys, command):
    status, out, _ = run(capsys, command, "--help")
    assert status == 0
    assert "--json" in out
    assert command in crackplan.__all__
    assert callable(getattr(crackplan, command))


def test_only_the_options_given_are_passed_on(capsys, calls):
    run(capsys, "evaluate", STUDY, "--seed", 0, "--set", "costs.repair=20", "--set", "title=A")
    ((study, options),) = calls
    assert (study.costs.repair, study.title, options) == (20, "A", {"seed": 0})


@pytest.mark.parametrize(
    "arguments",
    [
        ["--seed=3", STUDY, "--set=title=-a b"],
        ["--set", "title=-a b", "--seed", "3", "--", STUDY],
        [f"'{STUDY}'", "--seed", "9", "--seed", "3", "--set", "'title=-a b'"],  # from cmd.exe
    ],
)
def test_options_may_stand_anywhere_and_in_any_form(capsys, calls, arguments):
    assert run(capsys, "evaluate", *arguments)[0] == 0
    ((study, options),) = calls
    assert (study.title, options) == ("-a b", {"seed": 3})


@pytest.mark.parametrize("encoding", ["ascii", "cp437", "cp1252", "cp932"])
def test_a_narrow_code_page_prints_everything(monkeypatch, calls, encoding):
    streams = {name: io.TextIOWrapper(io.BytesIO(), encoding) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    for arguments, status in (
        (["evaluate", STUDY, "--set", "title=Śruba β ✓"], 0),
        (["evaluate", "żaden✓.toml"], 2),
        (["catalog", "Zou2020/MPI"], 0),
        *(([command, "--help"], 0) for command in COMMANDS),
    ):
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        assert stop.value.code == status
    assert all(b"\\u2713" in stream.buffer.getvalue() for stream in streams.values())


def test_numbers_may_be_written_as_people_write_them(capsys, calls):
    run(capsys, "evaluate", STUDY, "--samples", "5e6", "--precision", "0.5%", "--seed", 2**63 + 1)
    assert calls[0][1] == {"samples": 5_000_000, "precision": 0.005, "seed": 2**63 + 1}


def test_json_is_alone_on_stdout_even_with_a_report(capsys, calls, tmp_path):
    status, out, err = run(capsys, "evaluate", STUDY, "--json", "--report", tmp_path / "a.html")
    assert status == 0
    assert json.loads(out, parse_constant=pytest.fail)["reliability_index"] is None
    assert "a.html" in err
    assert "Stiffened plate" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([STUDY, "--set", "costs.discount=0"], [STUDY, "costs.discount ", "discount_rate"]),
        ([STUDY, "--set", "detail.thickness=-3"], [STUDY, "detail.thickness", "-3"]),
        ([STUDY, "--set", "thickness"], ["KEY=VALUE"]),
        ([STUDY, "--seed", "x"], ["--seed", "'x'"]),
        ([STUDY, "--samples", "1.5"], ["--samples", "1.5"]),
        ([STUDY, "--report", "no/such/folder.html"], ["no/such/folder.html"]),
        ([STUDY, "--report", "report.pdf"], ["report.pdf", ".html"]),
        (["absent\x1b[2J.toml"], ["absent\\x1b[2J.toml"]),
        ([STUDY, "--sed", "1"], ["--sed", "--seed"]),
        ([STUDY, "extra"], ["extra"]),
        ([], ["STUDY"]),
    ],
)
def test_bad_input_exits_2_before_the_run(capsys, calls, arguments, expected):
    status, out, err = run(capsys, "evaluate", *arguments, "--json")
    assert (status, out, calls) == (2, "", [])
    assert all(part in err for part in expected), err


def test_a_report_never_replaces_the_study(capsys, calls, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(example_text("ship-plate"))
    (tmp_path / "link.html").symlink_to(study)
    status, _, err = run(capsys, "evaluate", study, "--report", tmp_path / "link.html")
    assert (status, calls) == (2, [])
    assert "input" in err


def test_a_refusal_by_the_analysis_names_the_study(capsys, analyse):
    def refuse(study):
        raise crackplan.StudyError("cannot be done")

    analyse(refuse)
    assert run(capsys, "evaluate", STUDY) == (2, "", f"Error: {STUDY}: cannot be done\n")


def test_ctrl_c_is_quiet(capsys, analyse):
    def interrupt(study):
        raise KeyboardInterrupt

    analyse(interrupt)
    assert run(capsys, "evaluate", STUDY) == (130, "", "")


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("long", [True, False])
def test_progress_shows_only_for_a_long_run_on_a_terminal(
    capsys, calls, monkeypatch, terminal, long
):
    stderr = io.StringIO()
    stderr.isatty = lambda: terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stderr)
    monkeypatch.setattr(streams, "QUIET_SECONDS", 0 if long else 1e9)
    assert json.loads(run(capsys, "evaluate", STUDY, "--json")[1])["seed"] == 7
    assert ("[bold]Sampling" in stderr.getvalue()) == (terminal and long)


@pytest.mark.skipif(os.name == "nt", reason="POSIX pipes")
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "crackplan", "catalog"]
    with open(writer, "wb") as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, done.stderr) == (141, b"")
