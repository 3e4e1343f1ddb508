import html
import re
import shutil
import subprocess

import pytest

import crackplan
from crackplan.io.studies import example_names
from crackplan.model.keys import stated_values
from crackplan.report.inputs import in_words, input_tables
from support import made_up

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)


@pytest.fixture(scope="module")
def hostile_report(tmp_path_factory):
    return made_up.hostile().report(tmp_path_factory.mktemp("report") / "report.html")


def inputs(example, changes):
    study = crackplan.load(f"example:{example}").replace(changes)
    return [{row[0]: row[1:] for row in table.rows} for table in input_tables(study)]


def test_the_report_is_in_the_order_that_a_reviewer_reads(hostile_report):
    page = hostile_report.read_text(encoding="utf-8")
    parts = [
        'failure probability <span class="whole">4.00e-3</span>',
        "Target met.",
        "<svg",
        "Stated by the study",
        "Assumed by default",
        ">Warnings<",
        "Numerical error",
        f"crackplan {crackplan.__version__} evaluate, seed 7",
        "not class-approved",
    ]
    assert sorted(parts, key=page.index) == parts


def test_the_report_refers_to_nothing_outside_itself(hostile_report):
    page = hostile_report.read_text(encoding="utf-8")
    ids = re.findall(r' id="([^"]*)"', page)
    targets = re.findall(r'(?:href="|src="|url\()([^")]*)', page)
    assert len(set(ids)) == len(ids)
    assert targets
    assert set(targets) <= {f"#{name}" for name in ids}


def test_users_text_stays_text(hostile_report):
    for page in (hostile_report.read_text(encoding="utf-8"), made_up.hostile()._repr_html_()):
        assert "<script" not in page
        assert "\x1b" not in page
        assert "<script>alert(1)</script> $\\frac{a}$ {{ 7*7 }}" in html.unescape(page)


@pytest.mark.parametrize("name", ["study.toml", "missing/report.html", "."])
def test_a_bad_place_for_a_report_is_refused(tmp_path, name):
    with pytest.raises(crackplan.StudyError, match=re.escape(str(tmp_path))):
        made_up.evaluation().report(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("example", example_names())
def test_every_input_is_listed_once(example):
    stated, _, defaulted, _ = inputs(example, {})
    for key in stated_values(crackplan.load(f"example:{example}").resolved()):
        rows = [row for row in (*stated, *defaulted) if f"{key}.".startswith(f"{row}.")]
        idle = ("format", "title", "units", "optimize", "loading.scf", "growth.factor")
        assert len(rows) == 1 or key.startswith((*idle, "loading.cycles_growth")), key


def test_inputs_carry_their_unit_and_source():
    stated, _, defaulted, named = inputs(
        "offshore-weld", {"growth": {"catalog": "JCSS/air", "m1": 5}}
    )
    assert stated["detail.initial_crack"][1:] == ("lognormal: mean 0.15, cov 0.66", "mm", "stated")
    assert stated["growth.m2"][1:] == ("2.88", "", "JCSS/air")
    assert stated["growth.m1"][1:] == ("5", "", "stated")
    assert defaulted["repair.redraw"][1] == "[initial_crack, growth]"
    assert named["growth"][-1] == "m1"


def test_a_tabulated_distribution_is_summarised():
    words = in_words({"distribution": "tabulated", "quantiles": [0.1, 0.2, 0.4]})
    assert words.startswith("tabulated: 3 quantiles from 0.100 to 0.400")


def test_a_coefficient_in_metres_is_labelled_so():
    stated, *_ = inputs("ship-plate", {"growth.C": 5e-12, "growth.C_units": "m"})
    assert stated["growth.C"][1:3] == ("5e-12", "m/cycle, ΔK in MPa·√m")


@pytest.mark.skipif(BROWSER is None, reason="no Chromium")
def test_a_browser_sees_the_charts_and_no_script(hostile_report, tmp_path):
    command = [
        BROWSER,
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path}",
        "--dump-dom",
        hostile_report.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    assert len(re.findall(r"<figure>.*?<svg.*?</svg>.*?</figure>", dom, re.DOTALL)) == 3
    assert "<h1>[bold red]&lt;script&gt;" in dom
    assert "<script" not in dom


def test_a_reviewer_sees_who_wrote_it_and_what_was_calibrated(tmp_path):
    block = {"project": "Bridge <7>", "revision": "B", "checker": "QA", "currency": "USD"}
    result = crackplan.evaluate(crackplan.load("example:cover-plate", {"report": block}))
    page = html.unescape(result.report(tmp_path / "r.html").read_text(encoding="utf-8"))
    assert all(words in page for words in ("Bridge <7>", "Checked by", "Costs are in USD"))
    assert "Prepared by" not in page
    stated, calibrated, *_ = (
        {row[0]: row[2:] for row in t.rows} for t in input_tables(result.study)
    )
    assert stated["detail.thickness"] == ("1.25", "in", "stated")
    assert stated["detail.initial_crack"] == ("lognormal: mean 0.02, cov 0.5", "in", "stated")
    assert stated["today"][0] == "2026-12-01"
    assert list(calibrated) == ["growth.C"]


def test_a_stated_life_is_listed_beside_the_stress_that_it_gave():
    stated, *_ = inputs("hull", {})
    assert stated["loading.design_life"][1:] == ("75", "years", "stated")
    assert stated["loading.stress_range"][1:] == ("20.11", "MPa", "derived")
