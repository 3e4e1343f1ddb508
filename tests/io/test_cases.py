"""Files that once gave a confident wrong answer, each with its right one.

The right probabilities are from quadrature that shares no code with crackplan.
"""

import math

import pytest

import crackplan
from crackplan.batch.register import Register
from crackplan.errors import StudyError
from support.tables import BASE, CASES, HULL

FILE = "loading.histogram.file"


def assert_probability(study, right):
    """Within four standard errors, and the rounding of the last digit given."""
    result = crackplan.evaluate(study, threads=1).failure_probability
    rounding = 0.5 * 10 ** (math.floor(math.log10(float(right))) - len(right.split("e")[0]) + 2)
    assert abs(result.value - float(right)) < 4 * result.standard_error + rounding


@pytest.mark.parametrize(
    ("study", "changes", "right"),
    [
        ("base", {FILE: "count-and-annual.csv"}, "9.37e-3"),
        ("base-20-years", {FILE: "per-year.csv"}, "9.37e-3"),
        ("base", {FILE: "ksi-in-comment.csv"}, "5.03e-4"),
        ("base", {FILE: "allowable-N.csv"}, "4.34e-5"),
        ("base", {FILE: "low-high.csv"}, "3.3e-6"),
        ("base", {FILE: "bins-dash.csv"}, "7.38e-5"),
        ("base", {FILE: "short-record.csv", "loading.histogram.years": "10 min"}, "1.21e-3"),
        ("base", {"detail.geometry.file": "y-of-a-over-t.csv"}, "7.38e-5"),
        (
            "base",
            {
                FILE: "amplitude-over-bins.csv",
                "columns": {"from": "amplitude from", "to": "amplitude to"},
            },
            "9.37e-3",
        ),
    ],
)
def test_a_file_gives_its_right_probability(monkeypatch, study, changes, right):
    monkeypatch.chdir(CASES)
    study = crackplan.load(f"{study}.toml", changes)
    assert study.origin.doubts == ()
    assert_probability(study, right)


@pytest.mark.parametrize(
    ("name", "ranges", "cycles"),
    [
        ("units-above.csv", [13.79, 41.37], [10_000 * 365.25, 1000 * 365.25]),
        ("from-to-matrix.csv", [30], [8]),
        ("range-mean-grid.csv", [10, 30, 50], [112, 23, 2]),
    ],
)
def test_a_histogram_has_its_right_bins(name, ranges, cycles):
    histogram = crackplan.load(BASE, {FILE: CASES / name}).loading.histogram
    assert histogram.stress_range == pytest.approx(ranges, abs=0.005)
    assert list(histogram.cycles) == cycles


def test_a_short_record_withholds_the_verdict_until_it_has_a_duration():
    result = crackplan.evaluate(crackplan.load(BASE, {FILE: CASES / "short-record.csv"}))
    assert result.target.verdict == "inconclusive"
    assert "unknown-duration" in [doubt.code for doubt in result.doubts]


@pytest.mark.parametrize(
    ("study", "key", "name", "cause"),
    [
        ("base", FILE, "amplitude-over-bins.csv", "row 1 says 'Stress amplitude"),
        ("base", FILE, "history.csv", "`record`"),
        ("surface", "findings.file", "log-depth.csv", "depth, but the method measures length"),
        ("surface", "methods.ACFM.pod.file", "pod-depth.csv", "is a depth"),
        ("base", "methods.MPI.pod.file", "pod-length.csv", "is a length"),
        ("base", "findings.file", "log-many-welds.csv", "names 5 details"),
        ("base", "methods.MPI.pod.file", "hit-miss.csv", "trials, which need a fitted curve"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(study, key, name, cause):
    with pytest.raises(StudyError, match=cause):
        crackplan.load(CASES / f"{study}.toml", {key: CASES / name})


def test_a_rate_is_never_divided_by_the_years(tmp_path):
    weekly, years = {FILE: CASES / "per-week.csv"}, {"loading.histogram.years": 20}
    with pytest.raises(StudyError, match="`years` does not apply"):
        crackplan.load(BASE, weekly | years)
    with pytest.raises(StudyError, match="does not apply"):
        crackplan.load(crackplan.load(BASE, weekly), years)
    (tmp_path / "r.csv").write_text(f"id,histogram.file\nA,{CASES / 'per-year.csv'}\n")
    (item,) = Register(tmp_path / "r.csv", crackplan.load(CASES / "base-20-years.toml")).items
    assert item.study.loading.histogram.years is None
    assert sum(item.study.loading.histogram.cycles) == 3_696_000


def test_a_log_keeps_its_repair_and_counts_a_repeat_once():
    (found,) = crackplan.load(BASE, findings=CASES / "log-repaired.csv").findings
    assert found.repaired is True
    twice = crackplan.load(BASE, findings=CASES / "log-twice.csv")
    assert len(twice.findings) == 1
    assert "row 3" in twice.origin.notes[0]


@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("register-totals.csv", "detail.thickness", {"A": 18, "B": 20, "C": 22}),
        ("register-units-row.csv", "detail.thickness", {"A": 19.05}),
        ("register-units-row.csv", "loading.design_life", {"A": 50}),
        ("register-unit-format.xlsx", "detail.thickness", {"A": 19.05}),
        ("register-revisions.xlsx#Rev B", "detail.thickness", {"A": 18}),
        ("register-thousands.csv", "costs.failure", {"A": 2000, "B": 15000}),
        ("register-long-lives.csv", "loading.design_life", {"A": 1e3, "B": 1e9, "C": 1e9, "D": 50}),
    ],
)
def test_a_register_has_its_right_values(name, key, values):
    read = Register(f"{CASES / name}", HULL)
    assert {item.id: item.changes[key] for item in read.items if item.study} == values
    assert len(read.items) == len(values)
    assert read.doubts == []


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("register-uncalculated.xlsx", "row 2, column 'failure cost'.*never calculated"),
        ("register-revisions.xlsx", r"'Rev B', 'Rev A \(superseded\)'"),
    ],
)
def test_a_workbook_that_would_be_misread_is_refused(name, cause):
    with pytest.raises(StudyError, match=cause):
        Register(CASES / name, HULL)


def test_a_dff_beside_a_life_is_not_the_load():
    assert_probability(Register(CASES / "register-dff.csv", HULL).items[0].study, "1.12e-1")
    assert crackplan.fleet(CASES / "register-dff.csv", HULL, threads=1).ranking == ("A", "B")


def test_an_scf_multiplies_ranges_but_not_a_life():
    assert_probability(Register(CASES / "register-scf.csv", BASE).items[1].study, "1.31e-1")
    beside_a_life = Register(CASES / "register-scf.csv", HULL)
    assert beside_a_life.items[1].study == HULL
    assert "already includes the SCF" in beside_a_life.notes[0]


def test_an_endless_life_needs_no_inspection():
    result = crackplan.fleet(CASES / "register-long-lives.csv", HULL, "schedule", threads=1)
    assert result.failed == 0
    assert [detail.next_due for detail in result.details[:3]] == [None] * 3


@pytest.mark.parametrize(
    ("name", "constants"),
    [("fit-index-column.csv", [2e-13]), ("fit-cycles-first.csv", [2e-13, 1.8e-13, 2.2e-13])],
)
def test_crack_curves_give_the_constants_that_made_them(name, constants):
    result = crackplan.fit(CASES / name, CASES / "specimen.toml", m=3)
    # The sizes are rounded to 0.001 mm in 2 mm, and C goes as their power of 1.5 at most.
    assert [specimen.C for specimen in result.specimens] == pytest.approx(
        constants, rel=1e-3, abs=0
    )


def test_a_run_out_is_named_and_left_out():
    result = crackplan.fit(CASES / "fit-run-out.csv", CASES / "specimen.toml", m=3)
    assert result.ln_C.sd == pytest.approx(0.095, abs=5e-4)
    assert any("run-outs" in warning and "'runout'" in warning for warning in result.warnings)
