from datetime import date

import pytest

import crackplan
from crackplan.errors import StudyError
from support.tables import BASE, CASES, DATED, doubts, loaded

HEAD = "Date,Method,Result"
DAY = date(2009, 6, 14)


def log(folder, text, study=DATED, **changes):
    return loaded(folder, "findings.file", text, study, changes)


def seen(study):
    return [(f.result, f.size, f.repaired) for f in study.findings]


def days(study):
    return [study.date_of(finding.time) for finding in study.findings]


@pytest.mark.parametrize(
    "word",
    ["NAD", "NRI", "NIL", "No indications", "No defects", "No findings", "no relevant indications",
     "No cracks found", "N.A.D.", "not detected", "NAD - OK", "NIL (no indications)",
     "No evidence of cracking", "No cracks or defects", "Free of cracks", "Nil found"],
)  # fmt: skip
def test_the_usual_words_for_no_find(tmp_path, word):
    assert seen(log(tmp_path, f"{HEAD},Size¶{DAY},MT,{word},n/a")) == [("none", None, False)]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Result,Size", "Crack,-", [("detected", None, False)]),
        ("Result,Size", "found,1.2", [("measured", 1.2, False)]),
        ("Status,Size", "Crack,not sized", [("detected", None, False)]),
        ("Result,Size", "NAD,0", [("none", None, False)]),
        ("Result,Crack (in)", "Linear indication,0.05", [("measured", 1.27, False)]),
        ("Crack found?,Depth (cm)", "Yes,0.1", [("measured", 1, False)]),
        ("Crack found?,Depth (cm)", "No,", [("none", None, False)]),
        ("Result,Length,Depth", "Crack,20,2", [("measured", 2, False)]),
        ("Result", "Crack - repaired", [("detected", None, True)]),
        ("Result,Action", "Crack,ground OUT", [("detected", None, "Ground out")]),
        ("Result,Action", "Crack,Monitor", [("detected", None, False)]),
        (
            "Result,Repaired,Repair type",
            "Crack,yes,Weld repair",
            [("detected", None, "Weld repair")],
        ),
        ("Result,Repaired,Repair type", "Crack,no,Weld repair", [("detected", None, False)]),
        ("Result,Repair date", "Crack,2009-08-01", [("detected", None, False), (None, None, True)]),
        ("Result,Observations", "NAD,light marine growth", [("none", None, False)]),
        ("Result", "Not inspected", []),
        (
            "Result,Report no,Water depth (m),Remarks",
            "Crack,7,20,at toe",
            [("detected", None, False)],
        ),
        ("Result,Remarks", "NAD,no cracks at previous repair", [("none", None, False)]),
    ],
)
def test_results_sizes_and_repairs_as_logs_hold_them(tmp_path, header, cells, expected):
    study = log(tmp_path, f"Date,Method,{header}¶{DAY},MPI,{cells}")
    assert (seen(study), doubts(study)) == (expected, "")


@pytest.mark.parametrize("words", ["no", "All", "Note: by diver", "Total length checked", "Max"])
def test_a_finding_is_never_taken_for_a_total_or_a_note(tmp_path, words):
    assert len(log(tmp_path, f"Remarks,{HEAD}¶{words},{DAY},MPI,Crack").findings) == 1


def test_with_depth_and_length_the_method_chooses(tmp_path):
    surface = crackplan.load(CASES / "surface.toml")
    text = "time,method,result,depth (mm),length (mm)¶10,ACFM,measured,3,22"
    assert log(tmp_path, text, surface).findings[0].size == 22


@pytest.mark.parametrize(
    "text",
    ["2009-06-14 08:30", "14/06/2009", "6/14/09", "14.6.2009", "14-Jun-09", '"June 14, 2009"',
     "20090614", "39978"],
)  # fmt: skip
def test_dates_as_people_and_spreadsheets_write_them(tmp_path, text):
    assert days(log(tmp_path, f"{HEAD}¶{text},MPI,NAD¶2020-01-01,MPI,NAD"))[0] == DAY


@pytest.mark.parametrize(
    ("header", "other", "meant"),
    [
        ("Date", "14/06/2020", date(2009, 7, 2)),
        ("Date", "06/14/2020", date(2009, 2, 7)),
        ("Date (dd/mm/yyyy)", "2020-01-01", date(2009, 7, 2)),
        ("Dates are mm/dd/yy¶Date", "2020-01-01", date(2009, 2, 7)),
    ],
)
def test_day_against_month_is_settled_by_the_rest_of_the_table(tmp_path, header, other, meant):
    text = f"{header},Method,Result¶02/07/2009,MPI,NAD¶{other},MPI,NAD"
    assert days(log(tmp_path, text))[0] == meant


def test_a_bare_year_is_its_middle_but_not_after_today(tmp_path):
    study = log(tmp_path, "Year,Method,Result¶2009,MPI,NAD¶2026,MPI,NAD", today=date(2026, 3, 1))
    assert days(study) == [date(2009, 7, 1), date(2026, 3, 1)]


def test_a_date_comes_before_an_age_only_with_a_calendar(tmp_path):
    text = f"Age,{HEAD}¶3,{DAY},MPI,NAD"
    assert days(log(tmp_path, text)) == [DAY]
    assert log(tmp_path, text, BASE).findings[0].time == 3


def test_a_lookup_says_what_a_word_means(tmp_path):
    lookup = {"Result": {"OK": {"result": "none"}}, "NDT": {"Mag": {"method": "MPI"}}}
    text = f"Date,NDT,Result¶{DAY},mag,OK¶2012-06-14,ACFM,Crack"
    study = log(tmp_path, text, lookup=lookup)
    assert [(f.method, f.result) for f in study.findings] == [("MPI", "none"), ("ACFM", "detected")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD},Remarks¶{DAY},MPI,Crack,ground out same day", "no repair is recorded"),
        (f"{HEAD},Remarks¶{DAY},MPI,NAD,small crack at toe", "nothing was found"),
        (f"{HEAD},Remarks¶{DAY},MPI,NAD,no access to root", "counts as a full inspection"),
        (f"{HEAD},Reading¶{DAY},MPI,Crack,2.5", "not measured"),
        (f"{HEAD},Depth¶{DAY},MPI,Crack,2.5¶{DAY},MPI,Crack,1", "several results"),
        (f"{HEAD}¶{DAY},MPI,NAD¶Crack found at toe in 2012", "not read as a finding"),
        (f"{HEAD}¶{DAY},MPI,NAD¶,,Crack", "not read as a finding"),
        (f"{HEAD}¶some time in the summer of 2012,MPI,Crack", "not read as a finding"),
        (f"{HEAD},Fixed¶{DAY},MPI,Crack,yes", "may record repairs"),
        (f"{HEAD},Depth,Length¶{DAY},MPI,Crack,,20", "found but not measured"),
        (f"Sizes are surface lengths¶{HEAD},Size¶{DAY},MPI,Crack,12", "speaks of length"),
        (f"Location,{HEAD}¶Leg A,{DAY},MPI,NAD¶Leg B,2012-06-14,MPI,NAD", "may name 2 details"),
        (f"Naht,{HEAD}" + "".join(f"¶{n}a,2009-06-1{n},MPI,NAD" for n in "123"), "three times"),
    ],
)
def test_what_is_left_over_and_could_matter_is_doubted(tmp_path, text, cause):
    assert cause in doubts(log(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEAD}¶{DAY},UT,none", "row 2.*choose from MPI"),
        (f"{HEAD}¶{DAY},MPI,", "row 2.*not a result"),
        (f"{HEAD}¶{DAY},MPI,OK", r"not a result.*\[lookup"),
        (f"{HEAD}¶{DAY},MPI,Yes", "not a result"),
        (f"{HEAD}¶{DAY},MPI,Crack?", "not a result"),
        (f"{HEAD}¶{DAY},MPI,measured", "needs a size"),
        (f"{HEAD},size¶{DAY},MPI,none,2", "only with it"),
        (f"{HEAD},Crack found¶{DAY},MPI,NAD,yes", "contradicts"),
        (f"{HEAD},Size (length)¶{DAY},MPI,Crack,12", "measures depth"),
        (f"{HEAD},Action¶{DAY},MPI,Crack,Grinding", "'Ground out', 'Weld repair'"),
        (f"{HEAD},repared¶{DAY},MPI,Crack,yes", "looks like 'repaired'"),
        (f"{HEAD}¶02/07/2009,MPI,NAD", "may be 2009-07-02 or 2009-02-07"),
        (f"{HEAD}¶02/07/2009,MPI,NAD¶13/07/2010,MPI,NAD¶07/13/2011,MPI,NAD", "both orders"),
        (f"{HEAD}¶2009-02-30,MPI,NAD", "no such day"),
        (f"{HEAD}¶unknown,MPI,Crack¶{DAY},MPI,NAD", "row 2, column 'Date'"),
        (f"{HEAD}¶2027-06-14,MPI,NAD", "row 2: 2027-06-14 is after today"),
        (f"Tag,{HEAD}¶A,{DAY},MPI,none¶B,{DAY},MPI,none", "2 details"),
    ],
)
def test_what_cannot_be_settled_is_refused(tmp_path, text, cause):
    with pytest.raises(StudyError, match=rf"(?s)findings\.file: .*t\.csv: .*{cause}"):
        log(tmp_path, text)


@pytest.mark.parametrize(
    ("study", "method", "cause"), [(BASE, "MPI", "no in_service"), (DATED, "UT", "and 3 more")]
)
def test_a_fault_of_every_row_is_reported_once(tmp_path, study, method, cause):
    text = HEAD + "".join(f"¶201{digit}-06-14,{method},NAD" for digit in range(9))
    with pytest.raises(StudyError, match=cause) as caught:
        log(tmp_path, text, study)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    "word", ["NAD - crack", "NAD - rejected", "OK - accepted", "No new cracks"]
)
def test_a_result_in_two_minds_is_refused(tmp_path, word):
    with pytest.raises(StudyError, match="read safely"):
        log(tmp_path, f"{HEAD}¶{DAY},MPI,{word}")


@pytest.mark.parametrize(
    ("header", "cell", "doubted"),
    [
        ("Coverage (%)", "20", True),
        ("Coverage (%)", "100", False),
        ("Status", "Planned", True),
        ("Acceptance", "Rejected", True),
        ("Done", "no", True),
        ("No. of cracks", "2", True),
        ("No. of cracks", "0", False),
        ("Remarks", '"crack at toe, not repaired"', True),
        ("Remarks", "linear indication 20 mm", True),
        ("Remarks", '"no pitting, cracks or dents"', False),
        ("Remarks", "cracks: none", False),
    ],
)
def test_what_stands_beside_no_find_may_weaken_it(tmp_path, header, cell, doubted):
    assert bool(doubts(log(tmp_path, f"{HEAD},{header}¶{DAY},MPI,NAD,{cell}"))) == doubted


@pytest.mark.parametrize("header", ["Girder", "Frame"])
def test_a_log_of_several_places_is_doubted(tmp_path, header):
    text = f"{header},{HEAD}¶G1,{DAY},MPI,NAD¶G2,2012-01-01,MPI,NAD"
    assert "may name 2 details" in doubts(log(tmp_path, text))


@pytest.mark.parametrize("written", ["03.06.2009", "Wed 3 June 2009"])
def test_points_put_the_day_first_and_a_weekday_is_dropped(tmp_path, written):
    assert days(log(tmp_path, f"{HEAD}¶{written},MPI,NAD")) == [date(2009, 6, 3)]


def test_a_size_that_a_remark_calls_a_length_is_doubted(tmp_path):
    study = log(tmp_path, "time,method,result,size,remarks¶5,MPI,crack,9,9 mm long", BASE)
    assert "read as a depth" in doubts(study)
