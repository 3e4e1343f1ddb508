"""`campaigns` as its user meets it: the answer, the files, the doubts, and the next campaign."""

import json
from datetime import date

import pytest
from python_calamine import CalamineWorkbook

import crackplan
from support.lognormal_structure import write_table
from support.program import run as program

STUDY = {
    "in_service": "2010-06-01",
    "today": "2018-06-01",
    "loading.stress_range": 18,
    "target.annual_probability": 3e-3,
    "optimize.dates": ["2020-06-01", "2024-06-01", "2028-06-01", "2032-06-01"],
    "structure": {"shared": {"loading.stress_factor": 0.6}, "campaign_cost": 10},
}
ROWS = [{"id": "=<b>A", "Place": "Bow"}, {"id": "B", "Place": "Stern"}]


@pytest.fixture(scope="module")
def study():
    return crackplan.load("example:monitored-crack", STUDY)


@pytest.fixture(scope="module")
def plan(study, tmp_path_factory):
    register = write_table(tmp_path_factory.mktemp("plan") / "register.csv", ROWS)
    return crackplan.campaigns(register, study, precision=0.05, threads=1)


def test_the_answer_leads_with_the_next_campaign_and_its_work(plan, study):
    first, text = plan.campaigns[0], str(plan)
    day = study.date_of(first.time).isoformat()
    assert text.splitlines()[1].startswith(f"Next campaign on {day}: inspect ")
    titles = (f"Work list for {day}", "Calendar, if nothing is found", "Expected costs")
    assert [text.index(title) for title in titles] == sorted(text.index(t) for t in titles)
    assert "B: failure probability" in repr(plan.details[1])
    result = plan.to_dict()
    assert result["campaigns"][0]["date"] == day
    assert set(result["campaigns"][0]["work"][0]) == {"id", "method"}
    assert all(result["baselines"][name]["total"] > 0 for name in ("periodic", "separate"))


def test_the_workbook_and_the_report_hold_the_work_list(plan, study, tmp_path):
    plan.save(tmp_path / "plan.xlsx")
    workbook = CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
    assert workbook.sheet_names == [
        "work",
        "calendar",
        "details",
        "costs",
        "shared inputs",
        "notes",
    ]
    header, *cells = workbook.get_sheet_by_name("work").to_python()
    rows = [dict(zip(header, row, strict=True)) for row in cells]
    places = {row["id"]: row["Place"] for row in ROWS}
    assert [(r["date"], r["id"], r["Place"]) for r in rows if r["work"] == "inspect"] == [
        (study.date_of(campaign.time), item.id, places[item.id])
        for campaign in plan.campaigns
        for item in campaign.work
        if item.method
    ]
    assert isinstance(rows[0]["date"], date)
    page = plan.report(tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "Costs beside two simpler plans" in page
    assert "<b>A" not in page


def test_after_a_campaign_a_deep_crack_is_repaired_at_once(run, study):
    log = [{"id": "B", "date": "2020-06-01", "method": "MPI", "result": "measured", "size": 9}]
    later = study.replace({"today": "2020-06-01"})
    plan = run(later, ROWS, log, command=crackplan.campaigns, precision=0.05)
    assert str(plan).splitlines()[1].startswith("Repair B now. ")
    assert {"id": "B", "work": "repair"}.items() <= plan.to_rows()[0].items()


def test_a_doubt_withholds_met_from_the_plan_and_its_baselines(capsys, tmp_path):
    register = write_table(tmp_path / "register.csv", ROWS)
    status, out, _ = program(
        capsys,
        *("campaigns", register, "--study", "example:monitored-crack", "--json", "--threads", 1),
        *("--set", "growth.C.log10_mean=-15.74", "--set", "target.annual_probability=1e-3"),
    )
    result = json.loads(out)
    assert (status, result["command"], result["campaigns"]) == (0, "campaigns", [])
    assert "slow-growth" in [doubt["code"] for doubt in result["doubts"]]
    assert result["target"]["verdict"] == "inconclusive"
    assert '"met"' not in out


def test_the_verdict_says_what_it_rests_on(run):
    """A poor method found nothing on two hard-worked details, many times. C was not inspected."""
    changes = {
        "today": 12,
        "service_life": 18,
        "optimize.dates": [14, 16],
        "methods.MPI.pod.mean": 4,
        "target.annual_probability": 1e-3,
        "structure": {"shared": {"loading.stress_factor": 0.9}, "campaign_cost": 1e4},
    }
    study = crackplan.load("example:monitored-crack", changes)
    rows = [{"id": n, "loading.stress_range": s} for n, s in zip("ABC", (22, 22, 17), strict=True)]
    log = [
        {"id": name, "time": 11 + k / 10, "method": "MPI", "result": "none"}
        for name in "AB"
        for k in range(10)
    ]
    plan = run(study, rows, log, command=crackplan.campaigns, precision=0.05)
    assert "C" in plan.rests_on_sharing
    assert "A" in plan.missed_if_misses_persist
    text = " ".join(str(plan).split())
    assert "Target met only if misses are independent" in text
    assert "rests on structure.shared" in text
