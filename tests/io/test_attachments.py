import copy

import pytest

from crackplan.errors import StudyError
from crackplan.io.attachments import Attachments, inline_tables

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
    inline("histogram", "range,mean,count,comment\n10,0,1,G1\n", log)
    assert log.files == [tmp_path / "t.csv"]
    assert "'mean' is not used" in log.notes[0]
    assert "'comment'" in log.notes[1]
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


def test_problems_of_several_files_come_together(tmp_path):
    with pytest.raises(StudyError) as caught:
        inline_tables(STUDIES["histogram"] | {"findings": {"file": 3}}, tmp_path)
    assert len(caught.value.problems) == 2


def test_numbers_beside_a_file_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("range,count\n5,1\n")
    with pytest.raises(StudyError, match="cycles cannot go with a file"):
        inline_tables({"loading": {"histogram": {**FILE, "cycles": [1]}}}, tmp_path)
