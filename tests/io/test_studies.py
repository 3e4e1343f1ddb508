import subprocess
import sys
import tomllib

import pytest

from crackplan.errors import StudyError
from crackplan.io.studies import dumps, example_names, example_text, load, parse_override
from support.study_data import example

TEXT = example_text("ship-plate").replace("Stiffened plate,", "Tôle 25 °C,")


def saved(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "study.toml"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("name", example_names())
def test_a_dumped_study_loads_back(name, tmp_path):
    for study in (example(name), example(name).resolved()):
        assert load(saved(tmp_path, dumps(study))) == study


def test_awkward_text_and_names_survive_a_dump(tmp_path):
    study = example(changes={"title": 'a "b"\n\x1b[0m\\', "methods.UT 2.5.pod": "Zou2020/VI"})
    assert load(saved(tmp_path, dumps(study))) == study


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends_read_the_same(encoding, tmp_path):
    study = load(saved(tmp_path, TEXT.replace("\n", "\r\n"), encoding))
    assert study == example(changes={"title": "Tôle 25 °C, welded T joint"})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (TEXT.replace("21.03", "21,03"), "line 17.*decimal point"),
        (TEXT.replace('"power_law"', "“power_law”"), "curly quotes"),
        (TEXT + "\n[costs]\n", "only once"),
        (TEXT.replace("21.03", "nan"), "loading.stress_range is nan"),
        (TEXT.replace("time = 9", "time = 2031-01-01"), "plan.0.time is .*no in_service"),
        ("", "service_life is missing"),
        ("a = " + "[" * 9000, "nest far too deeply"),
        ("a." * 100_000 + "a = 1", "nest far too deeply"),
        ("a = " + "9" * 9000, "not valid TOML"),
        ("#" * 5_000_000, "larger than the limit"),
    ],
    ids=range(10),
)
def test_bad_files_are_refused_by_name(text, said, tmp_path):
    with pytest.raises(StudyError, match=rf"(?s)study\.toml: .*{said}"):
        load(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("example:ship_plate", "did you mean 'ship-plate'"),
        ("example:../examples/ship-plate", "there is no example"),
        ("side-shell", "write example:side-shell"),
        ("absent.toml", "no such file"),
        (3, "not a study"),
    ],
)
def test_bad_sources_are_refused(source, said):
    with pytest.raises(StudyError, match=said):
        load(source)


def test_tables_are_read_from_beside_the_study(tmp_path):
    path = saved(tmp_path, TEXT.replace("stress_range = 21.03", 'histogram = { file = "h.csv" }'))
    (tmp_path / "h.csv").write_text("stress_range,cycles\n10,300\n20,100\n")
    study = load(path).replace({"costs.repair": 1})
    assert study.loading.histogram.cycles == (300, 100)
    assert study.origin.files == (path, tmp_path / "h.csv")


def test_a_missing_table_is_reported_with_the_other_problems(tmp_path):
    text = TEXT.replace("stress_range = 21.03", 'histogram = { file = "h.csv" }')
    with pytest.raises(StudyError) as caught:
        load(saved(tmp_path, text.replace("repair = 10", "repair = -10")))
    keys = [problem.split()[0] for problem in caught.value.problems]
    assert keys == ["loading.histogram.file:", "costs.repair"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("k=20", 20),
        (" k = .5 ", 0.5),
        ("k=true", True),
        ("k=MPI", "MPI"),
        ("k=Weld #2 = port", "Weld #2 = port"),
        ("k=2 # b", "2 # b"),
        ("k=1\nj=2", "1\nj=2"),
        ("k=2026-01-01", "2026-01-01"),
        ("k={ interval = [1, 2] }", {"interval": [1, 2]}),
    ],
)
def test_overrides(text, value):
    assert parse_override(text) == ("k", value)


@pytest.mark.parametrize("text", ["k", "=1", "k=", "k=[1,"])
def test_bad_overrides(text):
    with pytest.raises(StudyError):
        parse_override(text)


def test_loading_the_examples_does_not_import_scipy():
    script = (
        "import sys\n"
        "from crackplan.io.studies import example_names, load\n"
        "for name in example_names(): load('example:' + name).cautions()\n"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def with_histogram(tmp_path, written):
    text = example_text("ship-plate").replace("stress_range =", f"histogram = {written}\n# ")
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    return tmp_path / "study.toml"


@pytest.mark.parametrize("key", ["file", "record"])
@pytest.mark.parametrize(
    "path",
    [r"C:\Users\me\loads.csv", r"data\loads.csv", r"data\table.csv", r"new\bins\records.csv"],
)
def test_a_backslash_path_gets_the_two_ways_to_write_it(tmp_path, key, path):
    with pytest.raises(StudyError) as caught:
        load(with_histogram(tmp_path, f'{{ {key} = "{path}" }}'))
    (problem,) = caught.value.problems
    assert f"in single quotes, '{path}'" in problem
    assert f'forward slashes, "{path.replace(chr(92), "/")}"' in problem


def test_a_backslash_path_in_an_override():
    assert parse_override(r"findings.file=C:\new\log.csv")[1] == r"C:\new\log.csv"
    assert parse_override(r'findings.file="C:\logs\a.csv"')[1] == r"C:\logs\a.csv"
    with pytest.raises(StudyError, match="single quotes"):
        parse_override(r'findings={ file = "C:\logs\a.csv" }')
    with pytest.raises(StudyError, match=r"single quotes, 'C:\\new.csv'"):
        load("example:ship-plate", dict([parse_override(r'findings={ file = "C:\new.csv" }')]))


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("cov = 0.5 }\ngeometry", "sd = 0.01 }\ngeometry", "has '0.02 in' beside a plain 0.01"),
        ('sizing_sd = "0.02 in"', "sizing_sd = 0.02", "methods.MT.sizing_sd (0.02 mm)"),
        ('"1.6 ksi"', "1.6", "loading.stress_range (1.6 MPa)"),
    ],
)
def test_a_plain_number_among_us_units_gets_a_warning(tmp_path, old, new, said):
    path = tmp_path / "study.toml"
    path.write_text(example_text("cover-plate"), encoding="utf-8")
    assert load(path).origin.notes == ()
    path.write_text(example_text("cover-plate").replace(old, new), encoding="utf-8")
    (note,) = load(path).origin.notes
    assert said in note


def test_a_saved_study_leaves_the_search_as_free_as_it_was():
    saved = load(tomllib.loads(dumps(example("jacket"))))
    assert saved.optimize.model_fields_set == {"dates"}


def test_a_load_that_is_replaced_takes_its_warnings_along(tmp_path):
    (tmp_path / "weekly.csv").write_text("stress range (MPa),cycles per week\n20,1000\n40,100\n")
    gauged = load("example:gauged-girder")
    study = load(gauged, {"loading.histogram": {"file": tmp_path / "weekly.csv"}})
    assert gauged.origin.notes
    assert not set(gauged.origin.notes) & set(study.origin.notes)
    assert [table.kind for table in study.origin.tables] == ["histogram"]
    with pytest.raises(StudyError, match="years"):
        load(study, {"loading.histogram.years": 20})
