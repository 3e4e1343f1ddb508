import json
import tomllib

import jsonschema
import pytest

import crackplan
from crackplan.io.studies import example_file, example_names, example_text
from support.program import run
from support.study_data import example_json


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_example_lists_every_study(capsys):
    status, out, _ = run(capsys, "example")
    assert status == 0
    assert all(name in out for name in example_names())
    assert json.loads(run(capsys, "example", "--json")[1]) == crackplan.example().to_dict()


def test_example_writes_a_study_but_does_not_replace_one_unasked(capsys, folder):
    assert run(capsys, "example", "ship-plate")[0] == 0
    path = folder / "ship-plate.toml"
    assert crackplan.load(path) == crackplan.load("example:ship-plate")
    path.write_text("my edits")
    status, _, err = run(capsys, "example", "ship-plate")
    assert (status, path.read_text()) == (2, "my edits")
    assert "--force" in err
    assert run(capsys, "example", "ship-plate", "--force")[0] == 0
    assert path.read_text() == example_text("ship-plate")


def test_example_brings_its_tables_or_writes_nothing(capsys, folder):
    (folder / "hull-register.csv").write_text("my rows")
    assert run(capsys, "example", "hull")[0] == 2
    assert [file.name for file in folder.iterdir()] == ["hull-register.csv"]
    (written,) = crackplan.example("hull", force=True).examples
    assert sorted(written.files) == sorted(file.relative_to(folder) for file in folder.iterdir())
    assert (folder / "hull-register.csv").read_text().startswith("id,")


@pytest.mark.parametrize("table", ["jacket.xlsx", "braces.csv"])
def test_a_register_is_written_byte_for_byte(folder, table):
    name = table.partition(".")[0]
    crackplan.example(name)
    assert {file.name for file in folder.iterdir()} == {f"{name}.toml", table}
    assert (folder / table).read_bytes() == example_file(name).with_name(table).read_bytes()


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"optimize": {"periodic": True}},
        {"findings": {"file": "log.csv"}},
        {"loading": {"histogram": {"file": "rainflow.csv", "years": 0.25}}},
        {"loading": {"histogram": {"record": "gauge.csv", "modulus": "210 GPa"}}},
        {"methods": {"UT": {"pod": {"file": "trials.csv", "ceiling": 0.9}}}},
        {"detail": {"initial_crack": 1, "geometry": {"kind": "table", "file": "y.csv"}}},
    ],
)
def test_the_schema_takes_every_example_and_tables_in_files(tables):
    validator = jsonschema.Draft202012Validator(crackplan.schema())
    for name in example_names():
        validator.validate(example_json(name) | tables)
    assert not validator.is_valid(tomllib.loads(example_text("hull")) | {"findings": {"file": 1}})


def test_example_goes_to_a_file_a_folder_or_stdout(capsys, folder):
    (folder / "work").mkdir()
    run(capsys, "example", "side-shell", "mine.toml")
    run(capsys, "example", "side-shell", "work")
    printed = run(capsys, "example", "side-shell", "-")[1]
    files = (folder / "mine.toml", folder / "work" / "side-shell.toml")
    assert {printed, *(file.read_text() for file in files)} == {example_text("side-shell")}


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [(("example", "shipplate"), "ship-plate"), (("catalog", "JCSS/aer"), "JCSS/air")],
)
def test_a_misspelt_name_gets_a_suggestion(capsys, arguments, remedy):
    status, out, err = run(capsys, *arguments)
    assert (status, out) == (2, "")
    assert remedy in err


def test_catalog_lists_every_name_unbroken(capsys):
    listed = run(capsys, "catalog")[1].split()
    assert all(entry.name in listed for entry in crackplan.catalog().entries)


def test_catalog_narrows_by_kind_or_family(capsys):
    assert {entry.kind for entry in crackplan.catalog("pod_curve").entries} == {"pod_curve"}
    found = json.loads(run(capsys, "catalog", "jcss", "--json")[1])["entries"]
    assert [entry["name"] for entry in found] == ["JCSS/air", "JCSS/free_corrosion"]


@pytest.mark.parametrize("name", ["JCSS/air", "Zou2020/MPI", "DNV-RP-C203:2016/air/D"])
def test_an_entry_shows_its_source_and_lines_that_work_in_a_study(capsys, name):
    out = run(capsys, "catalog", name)[1]
    (entry,) = crackplan.catalog(name).entries
    assert entry.source in " ".join(out.split())
    assert entry.verified in " ".join(out.split())
    data = tomllib.loads(example_text("offshore-weld")) | {"plan": []}
    study = crackplan.load(data | tomllib.loads(out.split("In a study")[1]))
    assert [source.entry for source in study.sources()] == [entry]


def test_schema_accepts_a_study_and_refuses_a_misspelt_key(capsys):
    jsonschema = pytest.importorskip("jsonschema")
    validator = jsonschema.Draft202012Validator(json.loads(run(capsys, "schema")[1]))
    study = tomllib.loads(example_text("ship-plate"))
    assert validator.is_valid(study)
    assert not validator.is_valid(study | {"titel": "x"})
