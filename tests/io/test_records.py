"""Gauge records: the count against ASTM E1049 and PyPI's `rainflow`, and loggers' layouts."""

import itertools
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

import crackplan
from crackplan.errors import StudyError
from crackplan.io.records import read_record, source

YEAR = 365.25 * 86_400
ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]  # E1049, Figure 6
ASTM_COUNT = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
# In MPa, a sample every half second, across the midnight that ends January.
HISTORY = [12.5 * value for value in ASTM]
START = datetime(2024, 1, 31, 23, 59, 58)
names = itertools.count()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")

    def read(text, encoding="utf-8", **keys):
        path = folder / f"{next(names)}.csv"
        path.write_bytes(text.encode(encoding))
        return read_record({"record": path.name, **keys}, folder)

    return read


def rows(header, form, history=HISTORY):
    def line(i, s):
        when = START + timedelta(seconds=i / 2)
        return form.format(i=i, t=i / 2, ms=i * 500, s=s, e=s / 0.2, ksi=s / 6.894757293, d=when)

    return header + "".join(f"\n{line(i, s)}" for i, s in enumerate(history)) + "\n"


def bins(counted):
    return dict(zip(counted.histogram["stress_range"], counted.histogram["cycles"], strict=True))


def said(counted):
    return " ".join(counted.notes)


def assert_is_the_history(counted):
    histogram = counted.histogram
    assert histogram["stress_range"] == pytest.approx([12.5 * size for size in ASTM_COUNT])
    assert histogram["cycles"] == list(ASTM_COUNT.values())
    assert histogram["years"] * YEAR == pytest.approx(4)
    assert counted.doubts == []


def test_the_example_of_astm_e1049(read):
    assert bins(read(rows("stress", "{s}", ASTM), years=1)) == ASTM_COUNT


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(-30, 30), min_size=3, max_size=80).filter(lambda s: len(set(s)) > 2))
def test_whole_numbers_count_exactly_as_rainflow_does(read, history):
    expected = {size: cycles for size, cycles in rainflow.count_cycles(history) if size}
    assert bins(read(rows("stress", "{s}", history), years=1)) == expected


@pytest.mark.parametrize("seed", range(3))
def test_bins_keep_the_cycles_and_the_damage_across_pieces(read, monkeypatch, seed):
    monkeypatch.setattr(source, "_PIECE", 1000)
    noise = np.random.default_rng(seed).standard_t(4, 20_000)
    history = np.convolve(noise, np.hanning(5 + 4 * seed)).round(5).tolist()
    sizes, cycles = np.array(rainflow.count_cycles(history)).T
    histogram = read(rows("t (s),stress", "{t},{s}", history)).histogram
    ours, counts = np.array(histogram["stress_range"]), np.array(histogram["cycles"])
    assert counts.sum() == cycles.sum()
    assert len(ours) <= 160
    assert ours**3 @ counts == pytest.approx(sizes**3 @ cycles, rel=1e-10)
    # A bin of relative width w, here at most 1/16, loses up to 5 w² / 4 at a slope of 5.
    assert ours**5 @ counts == pytest.approx(sizes**5 @ cycles, rel=1.25 / 16**2)


STRAIN = {"modulus": "200 GPa"}
TOA5 = '"TOA5","Bridge","CR1000","1234"\n"TIMESTAMP","RECORD","SG_1","PTemp"\n'
TOA5 += '"TS","RN","microstrain","Deg C"\n"","","Smp","Smp"'


@pytest.mark.parametrize(
    ("header", "form", "keys"),
    [
        ("time,stress", "{t},{s}", {}),
        ("Stress (ksi),Time [ms]", "{ksi},{ms}", {}),
        ("time_ms,stress_ksi", "{ms},{ksi}", {}),
        (",time_s,sigma", "{i},{t},{s}", {}),
        ("Time\tStress\ns\tksi", "{t}\t{ksi}", {}),
        ("Bridge 7,,\nUnits: ksi,,\n\nTime (s),G1,", "{t},{ksi},", {}),
        ("Sample rate,2\nGauge factor,2.1\nTime (s),Stress", "{t},{s}", {}),
        ("# time (s)   stress (MPa)", "  {t:8.2f} {s:12.4E}", {}),
        ("time (s),G1", "{t},{ksi}", {"unit": "ksi"}),
        ("time (s),G1 (MPa),G2 (MPa)", "{t},1,{s}", {"column": "g2"}),
        ("time (s),Stress,Temperature (°C)", "{t},{s},{i}", {}),
        ("", "{i} {s}", {"column": 2, "years": "4 s"}),
        ("", "{s}", {"years": "4 s"}),
        ("t (s),Strain (µε)", "{t},{e}", STRAIN),
        ("t,microstrain", "{t},{e}", {"modulus": 200_000}),
        ("t,strain", "{t},{e}", STRAIN),
        ("t,strain", "{t},{e}e-6", STRAIN),
        ("t,strain (%)", "{t},{e}e-4", STRAIN),
        ("t,SG (mm/m)", "{t},{e}e-3", STRAIN),
        (TOA5, '"{d}",{i},{e},21.5', STRAIN),
        ("timestamp,stress", "{d:%Y-%m-%dT%H:%M:%S.%f}+01:00,{s}", {}),
        ("timestamp stress", "{d} {s}", {}),
        ("Date,Time,Stress", "{d:%d/%m/%Y},{d:%H:%M:%S.%f},{s}", {}),
        ("When,Stress", "{d:%m/%d/%y %I:%M:%S.%f %p},{s}", {}),
        ("When,Stress", "{d:%d-%b-%Y %H:%M:%S.%f},{s}", {}),
        ("Time,Stress", "{d:%H:%M:%S.%f},{s}", {}),
        ("Time,Stress", "{d:%M:%S.%f},{s}", {}),
        ("hour,minute,second,stress", "9,5,{t},{s}", {}),
        ("LabVIEW Measurement\t\nDelta_X\t0.5\nX_Value\tStress\tComment", "{t}\t{s}", {}),
        ("time,stress", "170674559{ms:04},{s}", {}),
    ],
)
def test_layouts(read, header, form, keys):
    assert_is_the_history(read(rows(header, form), **keys))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_decimal_commas_in_any_encoding(read, encoding, end):
    text = rows("Zeit [s];Dehnung [µm/m]", "{t};{e}").replace(".", ",").replace("\n", end)
    assert_is_the_history(read(text, encoding, **STRAIN))
    alone = rows("stress", "{s}").replace(".", ",")
    assert_is_the_history(read(alone, encoding, years="4 s"))


def test_a_workbook_with_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Gauge")
    sheet.append(["Time", "Stress (MPa)"])
    for index, stress in enumerate(HISTORY):
        sheet.append([START + timedelta(seconds=index / 2), stress])
    book.save(tmp_path / "one.xlsx")
    assert_is_the_history(read_record({"record": "one.xlsx"}, tmp_path))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(StudyError, match=r"two\.xlsx#Gauge"):
        read_record({"record": "two.xlsx"}, tmp_path)
    assert_is_the_history(read_record({"record": "two.xlsx#Gauge"}, tmp_path))


def test_the_newest_sample_may_come_first(read):
    header, *lines = rows("time (s),stress", "{t},{s}").splitlines()
    assert_is_the_history(read("\n".join([header, *lines[::-1]])))


def wave(first=0, count=200):
    return [f"{(first + i) / 10},{40 * np.sin(i):.3f}" for i in range(count)]


def test_a_gap_is_reported_and_is_no_part_of_the_duration(read):
    text = "\n".join(["time (s),stress", *wave(), *wave(36_199)])
    counted = read(text)
    assert counted.histogram["years"] * YEAR == pytest.approx(2 * 19.9)
    assert "1 gap, 60 minutes in all. The longest, 60 minutes, ends at row 202" in said(counted)
    whole = read(text, years="1 hour")
    assert (whole.histogram["years"] * YEAR, whole.doubts) == (pytest.approx(3600), [])
    assert read(text, years=1).doubts[0][0] == "unread-cell"


def test_spikes_are_reported_and_counted(read):
    lines = wave()
    assert not any("spike" in note for note in read("\n".join(["t,stress", *lines])).notes)
    lines[50], lines[120] = "5.0,-900", "12.0,400"
    counted = read("\n".join(["t,stress", *lines]))
    assert "2 spikes stand far outside the rest of the record: -900 in row 52, 400" in said(counted)
    assert max(bins(counted)) == 1300


@pytest.mark.parametrize("sign", [1, -1])
def test_a_clipped_record_is_doubted_and_a_resting_gauge_is_not(read, sign):
    peaks = np.random.default_rng(1).lognormal(3, 0.5, 200)
    truck = np.append(np.sin(np.linspace(0, np.pi, 21)), np.zeros(60))
    history = np.outer(peaks, truck).ravel().round(1)

    def doubts(readings):
        lines = (f"{k / 100},{sign * reading}" for k, reading in enumerate(readings))
        return read("\n".join(["t (s),stress (MPa)", *lines])).doubts

    assert doubts(history) == []
    ((_, message),) = doubts(history.clip(max=35))
    assert f"stays at {sign * 35} on" in message


def test_a_gauge_that_goes_dead_is_named_and_doubted_if_that_is_for_long(read):
    live = np.random.default_rng(1).normal(0, 10, 6000).round(1).tolist()

    def counted(dead):
        lines = (f"{k / 100},{reading}" for k, reading in enumerate([*live, *[0.05] * dead]))
        return read("\n".join(["t (s),stress (MPa)", *lines]))

    assert "does not change" not in said(counted(500))
    assert counted(1500).doubts == []
    assert "20% of the record, in the 1,500 samples up to row 7,501" in said(counted(1500))
    ((_, message),) = counted(6000).doubts
    assert "does not change for 50% of the record" in message


def test_missing_readings_comments_joins_and_footers_are_reported(read):
    lines = ["t,stress", *wave(), "# restarted", "t,stress", *wave(), "Maximum,40", "End"]
    lines[10:14] = ["0.9,NaN", "1.0,", "1.1,-9999", "1.2,#N/A"]
    counted = read("\n".join(lines))
    assert max(bins(counted)) < 80.001
    assert "no reading in 4 rows, first in row 11" in said(counted)
    assert "4 rows of text skipped, first row 202" in said(counted)
    assert "steps back in 1 row, first in row 204" in said(counted)


@pytest.mark.parametrize(
    ("header", "form"), [("time,stress", "{ms},{s}"), ("t (s),G1", "{t},{e}e-6")]
)
def test_a_guess_that_would_look_safe_is_a_doubt(read, header, form):
    assert [found for found, _ in read(rows(header, form)).doubts] == ["unread-cell"]


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (rows("stress", "{s}"), {}, "no time column; give the duration"),
        (rows("day,stress", "{d:%Y-%m-%d},{s}", HISTORY * 5), {}, "hardly advances"),
        (rows("t,G1,G2", "{t},{s},{s}"), {}, 'set `column` to one of "G1", "G2"'),
        (rows("t,G1", "{t},{s}"), {"column": "G3"}, "names no column"),
        (rows("t,strain (µε)", "{t},{e}"), {}, "add Young's modulus"),
        (rows("t,strain (µε)", "{t},{e}"), {"modulus": 210}, "210 GPa"),
        (rows("t,strain", "{t},{e}e-3"), STRAIN, "could be in %"),
        (rows("t,stress (MPa)", "{t},{s}"), STRAIN, "`modulus` does not apply"),
        (rows("t,stress (MPa)", "{t},{s}"), {"unit": "ksi"}, "differs"),
        (rows("t,G1 (mV)", "{t},{s}"), {}, "no stress or strain"),
        (rows("time (ticks),stress", "{i},{s}"), {}, "which is no time"),
        (rows("time,stress", "10:0{i},{s}"), {}, "hh:mm or mm:ss"),
        (rows("stress range,cycles", "{i},5"), {"years": 1}, "already counted"),
        (rows("t,sensor,stress", "{t},G{i},{s}"), {}, "several gauges"),
        (rows("t,stress", "{s},{t}"), {}, "sort the rows"),
        (rows("t,stress", "{t},7"), {}, "never changes"),
        ("t,stress\n0,1\n1,1O\n2,3\n3,1\n", {}, "row 3 is '1,1O'"),
        ("t,stress\n0,1\n1,2,5\n2,3\n3,1\n", {}, "row 3 is '1,2,5'"),
        ('t,stress (psi)\n0,980\n1,"1,250"\n2,30\n', {}, "may group thousands"),
        (
            "when,stress,ok\n2024-03-14 10:00:00,(2),y\n" + "2024-03-14 10:00:01,1,y\n" * 3,
            {},
            "row 2",
        ),
        (rows("t,stress", "{t} s,{s} MPa"), {"years": 1}, "set `column`"),
        ("t,stress\n", {}, "no rows of numbers"),
        (rows("t,stress", "{t},{s}"), {"colum": "a"}, "did you mean 'column'"),
        (rows("t,stress", "{t},{s}"), {"years": -1}, "above 0"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_remedy(read, text, keys, cause):
    with pytest.raises(StudyError, match=cause):
        read(text, **keys)


PIECES = [*'0123456789,;.:-+e"# \t\n\n\n\r\0µ−', "time", "stress", "NaN", "1e400", "2024-01-31"]


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.sampled_from(PIECES), max_size=40).map("".join), st.integers(0, 90), st.booleans()
)
def test_any_damage_gives_a_count_or_a_refusal(read, junk, place, is_alone):
    sound = "" if is_alone else rows("time,stress", "{d:%H:%M:%S.%f},{s}")
    try:
        histogram = read(sound[:place] + junk + sound[place:]).histogram
    except StudyError:
        return
    assert np.isfinite([*histogram["stress_range"], *histogram["cycles"]]).all()
    assert histogram["years"] > 0


def test_a_study_gives_the_same_answer_from_a_record_as_from_its_count():
    study = crackplan.load("example:gauged-girder")
    strain = np.loadtxt(study.origin.files[-1], delimiter=",", skiprows=2)[:, 1]
    sizes, cycles = zip(*rainflow.count_cycles(0.2 * strain), strict=True)
    counted = {"stress_range": sizes, "cycles": cycles, "years": 1800 / YEAR}
    results = [crackplan.damage(s) for s in (study, study.replace({"loading.histogram": counted}))]
    assert results[0].damage == pytest.approx(results[1].damage, rel=1e-6)
    assert results[0].doubts == ()
