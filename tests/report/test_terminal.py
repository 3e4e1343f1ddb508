import io
from dataclasses import replace

import pytest

from crackplan.analyses.evaluation import TargetCheck, TargetOutcome
from crackplan.report import presenter
from crackplan.report.document import Table
from crackplan.report.terminal import Terminal
from crackplan.report.views.evaluation import plan_in_words
from support import made_up


def shown(result, width=80, encoding="utf-8"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    presenter.show(result, stream, width)
    stream.seek(0)
    return stream.read()


def words(result):
    return " ".join(shown(result, 200).split())


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "cp1252", "cp437"])
def test_fits_80_columns_in_any_encoding(encoding):
    text = shown(made_up.evaluation(changes={"title": "Støtte 橋"}), encoding=encoding)
    assert max(map(len, text.splitlines())) <= 80
    assert ("β 2.65" if encoding == "utf-8" else "beta 2.65") in " ".join(text.split())


def test_printing_a_result_suits_the_encoding_of_stdout(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    text = str(made_up.evaluation()) + repr(made_up.evaluation())
    assert text.isascii()
    assert "\x1b" not in text


def test_a_long_timeline_is_condensed_but_keeps_its_worst_year():
    result = made_up.evaluation("side-shell")
    timeline = list(result.timeline)
    timeline[36] = replace(timeline[36], annual=0.0123)
    text = shown(replace(result, timeline=tuple(timeline)))
    rows = [line.split()[0] for line in text[text.index("Timeline") :].splitlines() if "±" in line]
    assert rows == ["37", "50", "100", "150"]
    assert "4 of 150 rows" in text


def test_unseen_failure_is_a_bound_and_never_a_zero():
    text = words(made_up.unseen_failure())
    assert "failure probability below 3.00e-6, β above 4.53" in text
    assert "0" not in text.split()
    assert "failure may cost up to 15.0" in text  # the bound times 5e6


def test_findings_make_the_figures_conditional():
    findings = [{"time": 2, "method": "EC", "result": "none"}]
    assert "conditional on 1 finding" in words(made_up.evaluation(changes={"findings": findings}))
    assert "conditional" not in words(made_up.evaluation())


@pytest.mark.parametrize("verdict", ["met", "not met", "inconclusive"])
def test_the_verdict_comes_before_the_figures(verdict):
    check = TargetCheck(
        quantity="reliability_index", limit=2.65, achieved=2.652, year=None, verdict=verdict
    )
    text = words(made_up.evaluation(target=TargetOutcome(verdict=verdict, checks=(check,))))
    sentence = f"Target {verdict}. The reliability index is 2.652; the least allowed is 2.650."
    assert text.index(sentence) < text.index("Failure probability")


def test_users_text_stays_text():
    text = words(made_up.hostile())
    assert "Warning: [bold red]<script>alert(1)</script> $\\frac{a}$ {{ 7*7 }} :smile:" in text
    assert "\\x1b[2J\\u202e" in text
    assert text.isprintable()


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([], "No inspection or repair"),
        ([(9, "MPI"), (14.5, None)], "Inspect with MPI at year 9, then repair at year 14.5"),
        (
            [(t, "VI") for t in (2, 4, 6, 8, 10)],
            "Inspect with VI every 2 years from year 2 to year 10",
        ),
        ([(t, "AB"[t % 2]) for t in range(1, 7)], "6 inspections from year 1 to year 6"),
    ],
)
def test_plans_in_words(steps, expected):
    step = made_up.evaluation().plan[0]
    assert plan_in_words([replace(step, time=t, method=m) for t, m in steps]) == expected


def test_a_crowded_table_wraps_words_and_keeps_figures_whole():
    columns = ["Description", *["Probability of something"] * 4]
    row = ["a long description " * 5, *["1.23e-10 ± 0.5%"] * 3, "7"]
    stream = io.StringIO()
    Terminal(stream, 80).table(Table("Crowded", columns, [row]))
    assert stream.getvalue().count("1.23e-10 ± 0.5%") == 3
    assert max(map(len, stream.getvalue().splitlines())) <= 80
