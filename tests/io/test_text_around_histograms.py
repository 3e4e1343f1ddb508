"""Histograms whose titles, labels or spare columns change what their numbers mean."""

import pytest

from crackplan.errors import StudyError
from support.tables import doubts, loaded

FILE = "loading.histogram.file"
TABLE = "¶Range (MPa);Cycles¶20;1000¶40;100"
HOURS_A_YEAR = 24 * 365.25


def read(folder, text, **columns):
    return loaded(folder, FILE, text, changes={"columns": columns} if columns else None)


def bins(study):
    histogram = study.loading.histogram
    return [*histogram.stress_range, *histogram.cycles]


@pytest.mark.parametrize(
    ("line", "hours"),
    [
        ("Duration: 1,5 h", 1.5),
        ("Duration: .5 h", 0.5),
        ("Duration: 1/2 day", 12),
        ("Duration: 1 1/2 hours", 1.5),
        ("Duration: 2 days 6 hours", 54),
        ("Duration: 1h30min", 1.5),
        ("Duration: 01:30:00", 1.5),
        ("Duration;1 day, 12:30:00", 36.5),
        ("Duration: twenty-four hours", 24),
        ("Duration: 14 d", 336),
        ("Duration (days);7,5", 180),
        ("Days monitored;14", 336),
        ("Record: 14d", 336),
        ("Record: 2 wks", 336),
        ("No. of days: 14", 336),
    ],
)
def test_a_duration_is_read_whole(tmp_path, line, hours):
    study = read(tmp_path, line + TABLE)
    scale = HOURS_A_YEAR / hours
    assert bins(study) == pytest.approx([20, 40, 1000 * scale, 100 * scale])
    assert not doubts(study)


@pytest.mark.parametrize(
    "line",
    ["Duration: 1,440 min", "Duration: forty-five days", "Period: March 2024",
     "Hours of operation: 500", "1-7 March 2024", "Start;1 March 2024", "Data 2019-2023",
     "One block, repeated 500 times a year", "Counts are per 1000 vehicles", "Messdauer: 7 Tage"],
)  # fmt: skip
def test_a_duration_that_cannot_be_read_is_doubted(tmp_path, line):
    assert "is read per year" in doubts(read(tmp_path, line + TABLE))


@pytest.mark.parametrize(
    "line", ["DNV-RP-C203, April 2016", "Issued March 2024", "Gauge 4, 12 March 2024"]
)
def test_the_date_of_a_document_is_no_duration(tmp_path, line):
    assert not doubts(read(tmp_path, line + TABLE))


def test_a_duration_beside_a_rate_is_that_of_the_plain_count(tmp_path):
    table = "¶Range,Cycles,Cycles per year¶20,1000,52179¶40,100,5218"
    study = read(tmp_path, "Duration: 7 days" + table)
    assert bins(study) == [20, 40, 52179, 5218]
    assert not doubts(study)
    assert "Duration" in doubts(read(tmp_path, "Duration: 1 day" + table))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Bin start (MPa),Count¶0,1000¶20,100¶40,10", [10, 30, 50, 1000, 100, 10]),
        ("Range,Count¶10 MPa - 30 MPa,1000¶30 MPa - 50 MPa,100", [20, 40, 1000, 100]),
        ("Range,Count¶20,1000¶40,-¶60,5", [20, 40, 60, 1000, 0, 5]),
        ("Range,Count¶0,0¶20,100¶40,10", [0, 20, 40, 0, 100, 10]),
        ("H (m),Period (s),Range,Waves per year¶1,5,20,1000¶2,6,40,100", [20, 40, 1000, 100]),
        ("Range,Cycles per year,n·S^3¶20,1000,8e6¶40,100,6.4e6", [20, 40, 1000, 100]),
        ("Range,Lane 1,Lane 2,Total cycles per year¶20,9,3,12¶40,4,1,5", [20, 40, 12, 5]),
        (",Range,20,40¶,Cycles,1000,100", [20, 40, 1000, 100]),
        ("Δσ_HS [MPa],n¶20,1000¶40,100", [20, 40, 1000, 100]),
        ("Range\tCycles¶20\t12.500¶40\t1.200¶60\t850", [20, 40, 60, 12500, 1200, 850]),
        ("Range Cycles¶20.000 12.500¶40.000 1.500", [20, 40, 12.5, 1.5]),
        ("Range,Cycles per year,Probability¶20,900,0.9¶40,100,0.1", [20, 40, 900, 100]),
    ],
)
def test_ordinary_layouts_are_read_without_a_doubt(tmp_path, text, expected):
    study = read(tmp_path, text)
    assert bins(study) == pytest.approx(expected)
    assert not doubts(study)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Range,Count¶0,1000¶20,100¶40,10", "lower edge"),
        ("Ranges are lower bin edges¶Range,Count¶20,1000¶40,100¶60,10", "lower edge"),
        ("Bin width: 5 MPa¶Range,Count¶1,1000¶2,100¶3,10", "number the bins"),
        ("Range,Cycles per hour,% of time¶20,500,90¶40,400,10", "share of the time"),
        ("Range,Cycles,Notes¶20,500,SCF = 1.5¶40,400,", "no such factor"),
    ],
)
def test_numbers_that_may_mean_something_else_are_doubted(tmp_path, text, words):
    assert words in doubts(read(tmp_path, text))


def test_a_mapping_says_whether_ranges_are_lower_edges(tmp_path):
    text = "Range,Count¶0,1000¶20,100¶40,10"
    for meaning, ranges in (("range from", [10, 30, 50]), ("stress_range", [0, 20, 40])):
        study = read(tmp_path, text, Range=meaning)
        assert bins(study)[:3] == ranges
        assert not doubts(study)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Max (MPa),Mean (MPa),Cycles¶100,20,1000¶200,10,100", "peak of each cycle"),
        ("Range\tCycles¶20\t12.500¶40\t1.200¶60\t85", "ambiguous"),
        ("Bin start,Count¶0,1000¶20,100¶50,10", "no column is named 'to'"),
    ],
)
def test_numbers_that_cannot_be_settled_are_refused(tmp_path, text, words):
    with pytest.raises(StudyError, match=words):
        read(tmp_path, text)
