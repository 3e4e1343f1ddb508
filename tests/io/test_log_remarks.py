"""Logs whose remarks, statuses or notes take back what a row records."""

import pytest

from crackplan.errors import StudyError
from support.tables import DATED, doubts, loaded

STUDY = DATED.replace({"repair.kinds": None})
HEAD, CLEAR, CRACK = "Date,Method,Result,", "¶2014-07-02,MPI,NAD,", "¶2014-07-02,MPI,Crack,"


def log(folder, text):
    return loaded(folder, "findings.file", text, STUDY)


def seen(study):
    return [(f.result, f.size, f.repaired) for f in study.findings]


@pytest.mark.parametrize(
    ("header", "cell", "doubted"),
    [
        ("Status", "Open", True),
        ("Status", "Outstanding", True),
        ("Completed", "No", True),
        ("Remarks", "To be done at next docking", True),
        ("Remarks", "Crack still present after grinding", True),
        ("Remarks", "Temporary repair - stop hole drilled", True),
        ("Status", "Closed", False),
        ("Survey type", "Scheduled", False),
        ("Remarks", "Re-inspection required in 2 years", False),
        ("Remarks", "Crack has grown since 2010", False),
        ("Remarks", "Coating not yet reinstated", False),
    ],
)
def test_a_repair_that_may_not_have_removed_the_crack_is_doubted(tmp_path, header, cell, doubted):
    study = log(tmp_path, f"{HEAD}Action,{header}{CRACK}Repair,{cell}")
    assert ("counts as repaired" in doubts(study)) == doubted


@pytest.mark.parametrize("text", ["Repair (required)¶Yes", "Action (recommended)¶Repair"])
def test_a_repair_that_is_only_advised_is_not_made(tmp_path, text):
    assert seen(log(tmp_path, HEAD + text.replace("¶", CRACK))) == [("detected", None, False)]


def test_a_repair_date_does_not_overrule_a_no(tmp_path):
    with pytest.raises(StudyError, match="says no, but the row has a repair date"):
        log(tmp_path, f"{HEAD}Repaired,Repair date{CRACK}No,2016-05-01")


@pytest.mark.parametrize(
    ("headers", "cells", "doubted"),
    [
        ("Remarks", "Crack found after cleaning", True),
        ("Remarks", "Previous crack has grown", True),
        ("Remarks", "Indication at 3 o'clock", True),
        ("Remarks", "Only 50% of weld inspected", True),
        ("Remarks", "Aborted due to weather", True),
        ("Remarks", "Unable to access", True),
        ("Remarks", "Inconclusive", True),
        ("Remarks", "¶* partial inspection only", True),
        ("Follow-up result", "Found", True),
        ("Previous result", "Found", False),
        ("% inspected", "25", True),
        ("Weld length (mm),Length inspected (mm)", "1200,300", True),
        ("Weld length (mm),Length inspected (mm)", "1200,1200", False),
        ("% inspected", "100", False),
        ("Remarks", "Crack check complete", False),
        ("Remarks", "Frame 42 inspected from staging", False),
        ("Remarks", "100% of weld inspected", False),
        ("Remarks", "Re-check after crack repair", False),
        ("Remarks", "¶Legend: NI - not inspected", False),
    ],
)
def test_a_clear_report_that_its_remarks_take_back_is_doubted(tmp_path, headers, cells, doubted):
    assert bool(doubts(log(tmp_path, HEAD + headers + CLEAR + cells))) == doubted


@pytest.mark.parametrize(
    ("header", "cells", "doubted"),
    [
        ("Remarks", "Not inspected,Crack visible from deck", True),
        ("Depth", "Not inspected,3", True),
        ("Remarks", "Crack,Through-wall crack; member flooded", True),
        ("Through thickness", "Crack,Yes", True),
        ("Remarks", "Not inspected,No access", False),
        ("Remarks", "Crack,Not through-wall", False),
        ("Remarks", "NAD,Tank flooded", False),
        ("Through thickness", "Crack,No", False),
    ],
)
def test_a_crack_that_is_worse_than_its_row_is_doubted(tmp_path, header, cells, doubted):
    assert bool(doubts(log(tmp_path, f"{HEAD}{header}¶2014-07-02,MPI,{cells}"))) == doubted


def test_a_missing_date_is_asked_for(tmp_path):
    with pytest.raises(StudyError, match="give a date"):
        log(tmp_path, f"{HEAD}{CLEAR}¶,ACFM,NAD,")


@pytest.mark.parametrize("size", ["NAD", "<0.5"])
def test_a_size_column_may_repeat_that_nothing_was_found(tmp_path, size):
    assert seen(log(tmp_path, f"{HEAD}Depth{CLEAR}{size}")) == [("none", None, False)]


def test_sizes_alone_give_the_results(tmp_path):
    text = "Year,Method,Crack depth (mm)¶2012,MPI,NAD¶2014,MPI,0¶2019,MPI,2"
    assert seen(log(tmp_path, text)) == [("none", None, False)] * 2 + [("measured", 2, False)]
    with pytest.raises(StudyError, match="an empty cell is not a result"):
        log(tmp_path, text.replace("NAD", ""))
