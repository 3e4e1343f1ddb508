import json

import pytest

import crackplan
from crackplan.errors import StudyError
from support.program import run

STUDY = "example:ship-plate"


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "load.csv").write_text("range,cycles,remark\n10,3e6,calm\n30,1e6,storm\n")
    (tmp_path / "pod.csv").write_text("size,pod\n0.5,0.1\n3,0.95\n")
    (tmp_path / "log.csv").write_text("time,method,result\n5,mpi,none\n")


@pytest.mark.parametrize(
    "override",
    [
        'loading.histogram={file="load.csv"}',
        "loading.histogram.file=load.csv",
        'loading={histogram={file="load.csv"}}',
    ],
)
def test_an_override_may_name_a_file(capsys, override):
    removal = ("--set", "loading.cycles_per_year=null")
    status, out, err = run(capsys, "evaluate", STUDY, "--set", override, *removal, "--json")
    assert status == 0, err
    result = json.loads(out)
    assert result["study"]["loading"]["histogram"]["cycles"] == [3e6, 1e6]
    assert result["study"]["loading"]["cycles_per_year"] == 4e6
    assert "'remark'" in result["warnings"][0]


@pytest.mark.parametrize(
    "changes",
    [
        {"methods.UT.pod.file": "pod.csv"},
        {"methods.UT.pod": {"file": "pod.csv"}},
        {"methods.UT": {"pod": {"file": "pod.csv"}}},
    ],
)
def test_a_new_method_may_bring_its_table(changes, tmp_path):
    study = crackplan.load(STUDY, changes)
    assert study.methods["UT"].pod.probability == (0.1, 0.95)
    assert study.origin.files == (tmp_path / "pod.csv",)


def test_loading_with_changes_leaves_the_given_study_alone():
    study = crackplan.load(STUDY)
    assert crackplan.load(study, {}, findings="log.csv").findings[0].method == "MPI"
    assert (study.findings, study.origin.files) == ((), ())


def test_a_file_named_the_wrong_way_gets_the_right_one():
    with pytest.raises(StudyError, match=r"write it as \{ file = 'log.csv' \}"):
        crackplan.load(STUDY, {"findings": "log.csv"})
    with pytest.raises(StudyError, match="only `load` reads a file"):
        crackplan.load(STUDY).replace({"loading.histogram.file": "load.csv"})


def test_a_log_conditions_the_answer(capsys):
    printed = json.loads(run(capsys, "evaluate", STUDY, "--findings", "log.csv", "--json")[1])
    finding = {"time": 5, "method": "MPI", "result": "none"}
    assert printed == crackplan.evaluate(crackplan.load(STUDY, {"findings": [finding]})).to_dict()
