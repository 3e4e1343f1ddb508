import copy
from pathlib import Path

import numpy as np
import pytest

from crackplan.errors import StudyError
from crackplan.io.attachments import Attachments, inline_tables
from crackplan.io.specimens import read_crack_curves

VIRKLER = Path(__file__).parents[3] / "shared" / "data" / "virkler_cycles.csv"
FILE = {"file": "t.csv"}
STUDIES = {
    "histogram": {"loading": {"histogram": FILE}},
    "geometry": {"detail": {"geometry": {"kind": "table", **FILE}}},
    "pod": {"methods": {"MPI": {"pod": {"kind": "table", "ceiling": 0.9, **FILE}}}},
    "findings": {"methods": {"MPI": {}}, "findings": FILE},
}


@pytest.fixture
def inline(tmp_path):
    def read(kind, text, log=None):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return inline_tables(STUDIES[kind], tmp_path, log)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "stress_range,cycles\n10,100.5\n30,4\n",
        "Range [MPa];Count\n30;4\n10;100,5\n",
        "from,to,n\n0,20,100.5\n20,40,4\n",
        "Δσ (N/mm²),full cycles,half cycles\n10,100,1\n30,3,2\n",
        "range,half cycles\n10,201\n30,8\n",
        "range,mean,count,i_start,i_end\n30,5,4,0,1\n10,-2,100,1,2\n10,7,0.5,2,3\n",
        "amplitude,range,cycles,cumulative cycles\n5,10,100.5,104.5\n15,30,4,4\n",
    ],
)
def test_histograms_as_rainflow_tools_write_them(inline, text):
    histogram = inline("histogram", text)["loading"]["histogram"]
    assert histogram == {"stress_range": [10, 30], "cycles": [100.5, 4]}


def test_the_log_names_the_files_and_the_unused_columns(inline, tmp_path):
    log = Attachments()
    before = copy.deepcopy(STUDIES)
    inline("histogram", "range,mean,count,gauge\n10,0,1,G1\n", log)
    assert log.files == [tmp_path / "t.csv"]
    assert "'mean' is not used" in log.notes[0]
    assert "'gauge'" in log.notes[1]
    assert before == STUDIES


def test_geometry_and_pod_keep_their_other_keys(inline):
    geometry = inline("geometry", "a (m),Y(a)\n0.001,1.5\n0.02,1.1\n")["detail"]["geometry"]
    assert geometry == {"kind": "table", "depth": [1, 20], "y": [1.5, 1.1]}
    pod = inline("pod", "Crack size,POD %\n1,20\n2,90\n")["methods"]["MPI"]["pod"]
    assert pod == {"kind": "table", "ceiling": 0.9, "size": [1, 2], "probability": [0.2, 0.9]}


def test_findings_take_the_studys_spelling(inline):
    text = "Year;Method;Result;Size (cm);Repaired\n4;mpi;No find;;\n8,5;MPI;Measured;0,12;yes\n"
    assert inline("findings", text)["findings"] == [
        {"time": 4, "method": "MPI", "result": "none"},
        {"time": 8.5, "method": "MPI", "result": "measured", "size": 1.2, "repaired": True},
    ]


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("histogram", "stress amplitude,cycles\n5,1\n", "is an amplitude"),
        ("histogram", "stress,cycles\n5,1\n", "range or an amplitude"),
        ("histogram", "range,cumulative cycles\n5,1\n", "no column is named 'cycles'"),
        ("histogram", "range,count\n5,1\n\n10,-2\n", "row 4, column 'count': -2 is negative"),
        ("histogram", "range,count\n", "no rows"),
        ("geometry", "depth,y\n1,1\n3,1\n2,1\n", "row 4.*does not rise"),
        ("geometry", "depth,y\n1,1\n3,-1\n", "row 3.*out of range"),
        ("geometry", "depth,y\n1,1\n", "two rows"),
        ("pod", "size,pod\n1,20\n2,90\n", r"row 2.*\(%\)"),
        ("findings", "time,method,result\n1,UT,none\n", "row 2.*choose from MPI"),
        ("findings", "time,method,result\n1,MPI,\n", "row 2.*not a result"),
        ("findings", "time,method,result\n2020-01-05,MPI,none\n", "is a date"),
        ("findings", "time,method,result,size\n1,MPI,none,2\n", "only with it"),
        ("findings", "time,method,result,repaired\n1,MPI,detected,soon\n", "yes nor no"),
        ("findings", "time,method,result,repared\n1,MPI,detected,yes\n", "'repaired'"),
        ("findings", "id,time,method,result\nA,1,MPI,none\nB,1,MPI,none\n", "2 details"),
    ],
)
def test_bad_tables_are_refused_by_key_file_and_row(inline, kind, text, cause):
    with pytest.raises(StudyError, match=rf"(?s){kind}\.file: .*t\.csv: .*{cause}"):
        inline(kind, text)


def test_problems_of_several_files_come_together(tmp_path):
    with pytest.raises(StudyError) as caught:
        inline_tables(STUDIES["histogram"] | {"findings": {"file": 3}}, tmp_path)
    assert len(caught.value.problems) == 2


def test_numbers_beside_a_file_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("range,count\n5,1\n")
    with pytest.raises(StudyError, match="cycles cannot go with a file"):
        inline_tables({"loading": {"histogram": {**FILE, "cycles": [1]}}}, tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "half_length_mm,01,02\n9,0,0\n10,50,60\n11,80,\n",
        "specimen,cycles,a (cm)\n01,0,0.9\n02,0,0.9\n01,50,1\n02,60,1\n01,80,1.1\n",
    ],
)
def test_crack_curves_wide_or_long(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    curves, _ = read_crack_curves(tmp_path / "t.csv")
    assert {name: np.array(curve).tolist() for name, curve in curves.items()} == {
        "01": [[9, 10, 11], [0, 50, 80]],
        "02": [[9, 10], [0, 60]],
    }


def test_a_crack_curve_that_runs_backwards_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text("size,A\n9,0\n10,50\n11,40\n")
    with pytest.raises(StudyError, match="row 4, column 'A'"):
        read_crack_curves(tmp_path / "t.csv")


@pytest.mark.skipif(not VIRKLER.exists(), reason="the Virkler data is not at hand")
def test_virkler_curves_match_numpy():
    expected = np.loadtxt(VIRKLER, delimiter=",", skiprows=1)
    curves, _ = read_crack_curves(VIRKLER)
    assert np.array_equal(curves["s01"][0], expected[:, 0])
    assert np.array_equal([cycles for _, cycles in curves.values()], expected[:, 1:].T)
