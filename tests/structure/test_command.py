"""What `structure` promises beyond its figures: equality with `fleet`, errors, doubts, output."""

import json
import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from python_calamine import CalamineWorkbook

import crackplan
from crackplan import StudyError
from crackplan.batch.structure import structure
from support.lognormal_structure import lognormal_study, write_table
from support.program import run as program

STRESS, CYCLES = "loading.stress_factor", "loading.cycles_per_year"
FRAME = [{"id": f"B{k}", "group": "frame"} for k in range(3)]
CLEAN = [{"id": "B0", "time": 10, "method": "NDT", "result": "none"}]


def frame(tolerates=1, shared=None, **changes):
    groups = {"frame": {"tolerates": tolerates, "failure": 100, "annual_probability": 0.09}}
    return lognormal_study({STRESS: 0.7} if shared is None else shared, 55, groups, **changes)


def test_with_nothing_shared_and_no_group_it_equals_fleet():
    tables = {"register": "example:hull-register", "findings": "example:hull-findings"}
    study = crackplan.load("example:hull")
    whole = structure(study=study, threads=1, **tables)
    fleet = crackplan.fleet(study=study, threads=1, **tables)
    for together, apart in zip(whole.to_dict()["details"], fleet.to_dict()["details"], strict=True):
        common = together.keys() & apart.keys()
        assert {"id", "failure_probability", "timeline", "costs", "target", "doubts"} <= common
        assert {key: together[key] for key in common} == {key: apart[key] for key in common}
    assert whole.costs.total == pytest.approx(sum(d.figures["costs_total"] for d in fleet.details))


def test_the_answer_depends_on_neither_the_executor_nor_the_order_of_rows(run):
    study, rows = frame(plan={"every": 6, "method": "NDT"}), [*FRAME, {"id": "X"}]
    here = run(study, rows, CLEAN)
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        assert run(study, rows, CLEAN, executor=executor).to_dict() == here.to_dict()
    turned = run(study, rows[::-1], CLEAN, threads=2)
    assert turned.groups[0].failure_probability == here.groups[0].failure_probability
    assert turned.details[0].failure_probability == here.details[-1].failure_probability


@pytest.mark.parametrize(
    ("study", "rows", "words"),
    [
        (frame(3), FRAME, "tolerates is 3.*could never fail.*from 0 to 2"),
        (frame(), [{"id": "A"}], "structure.groups.frame has no details"),
        (frame(), [*FRAME, {"id": "X", "group": "Frame"}], "X is in the group.*did you mean"),
        (lognormal_study({}), FRAME, r"add \[structure.groups.frame\]"),
        (frame(shared={"detail.initial_crack": 0.5}), FRAME, "uncertain in no detail"),
        (frame(), [*FRAME, {"id": "X", "service_life": -1}], "(?s)row 5.*needs every row"),
        (frame(), [r | {"family": f} for r, f in zip(FRAME, "Aab", strict=True)], "spell them"),
        (frame(), [*FRAME, {"id": "X", "structure.campaign_cost": 5}], "X has its own"),
        (frame(), [*FRAME, {"id": "X", "in_service": "2001-01-01"}], "B0 has no in_service"),
        (frame(**{"loading.stress_range": {"interval": [50, 60]}}), FRAME, "needs precise inputs"),
        (
            frame(correlations=[{"between": [STRESS, CYCLES], "coefficient": -0.9}]),
            FRAME,
            "give both the same correlation",
        ),
    ],
)
def test_what_makes_no_structure_is_refused(run, study, rows, words):
    with pytest.raises(StudyError, match=words):
        run(study, rows)


@pytest.mark.parametrize("rho", [-0.1, 1.5])
def test_a_correlation_outside_0_to_1_is_refused(rho):
    with pytest.raises(StudyError, match="correlation from 0"):
        frame(shared={STRESS: rho})


def test_findings_that_no_common_value_explains_are_refused(run):
    fixed = {"growth.C": 2e-13, "loading.cycles_per_year": 1e6, "detail.geometry.value": 1}
    log = [*CLEAN, CLEAN[0] | {"id": "B1", "result": "detected"}]
    with pytest.raises(StudyError, match=r"B[01].*(contradict|cannot happen)"):
        run(frame(shared={STRESS: 1}, **fixed), FRAME, log)


def test_a_doubt_on_an_inspected_detail_withholds_its_family_and_group(run):
    study = frame(target={"annual_probability": 0.09})
    rows = [*FRAME, {"id": "X"}, {"id": "Y", "family": "other"}]
    assert run(study, rows, CLEAN).target.verdict == "met"

    rows[0] = rows[0] | {"growth.C.median": 2e-19}
    result = run(study, rows, CLEAN)
    verdicts = [detail.target.verdict for detail in result.details]
    assert verdicts == ["inconclusive"] * 4 + ["met"]
    assert "B0 is in doubt" in result.details[3].doubts[0].message
    assert result.groups[0].target.withheld
    assert (result.target.verdict, result.target.withheld) == ("inconclusive", True)
    assert result.doubts[0].message.startswith("B0: ")
    assert "Target met" not in str(result)


def test_a_lax_limit_on_a_group_is_in_doubt(run):
    groups = {"frame": {"tolerates": 1, "annual_probability": 0.1}}
    result = run(lognormal_study({}, 55, groups), FRAME)
    assert result.groups[0].target.verdict == "inconclusive"
    assert result.doubts[0].message.startswith("structure.groups.frame.annual_probability is 0.1")


def test_a_group_that_has_failed_already_never_meets_its_limit(run):
    result = run(frame(0, today=19, **{"loading.stress_range": 400}), FRAME)
    assert result.groups[0].already_failed.value > 0.99
    assert result.target.verdict == "not met"
    assert any("may be failed already" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("offshore-weld", {"units": "US"}),
        ("offshore-weld", {"repair.effect": "permanent", "methods.EC.misses": "persistent"}),
        ("monitored-crack", {"plan": [{"time": 12, "method": "MPI"}, {"time": 18}]}),
    ],
)
def test_a_lone_detail_whose_kept_load_is_shared_is_as_it_was(run, name, changes):
    study = crackplan.load(f"example:{name}", changes | {"today": 6})
    alone = crackplan.evaluate(study, precision=0.02, threads=1)
    shared = study.replace({"structure.shared": {STRESS: 0.6}})
    result = run(shared, [{"id": "A"}], precision=0.02)
    together, apart = result.details[0].failure_probability, alone.failure_probability
    error = math.hypot(together.standard_error, apart.standard_error)
    assert together.value == pytest.approx(apart.value, abs=4 * error)
    error = math.hypot(result.costs.standard_error, alone.costs.standard_error)
    assert result.costs.total == pytest.approx(alone.costs.total, abs=4 * error)


def test_a_failed_member_gets_the_repair_that_mends_the_critical_depth(run):
    kinds = {"Grind": {"up_to": 5, "cost": 1}, "Weld": {"cost": 50}}
    plan = [{"time": 19, "method": "NDT"}]
    result = run(frame(**{"loading.stress_range": 400, "repair.kinds": kinds}, plan=plan), FRAME)
    assert result.costs.repair == pytest.approx(3 * 50, abs=4 * result.costs.standard_error)


def test_the_jacket_from_its_workbook(capsys, tmp_path):
    book, page = tmp_path / "out.xlsx", tmp_path / "out.html"
    status, out, _ = program(
        capsys,
        *("structure", "example:jacket#Hot spots", "--study", "example:jacket", "--json"),
        *("--findings", "example:jacket#Inspections", "--threads", 1, "--precision", 0.05),
        *("--output", book, "--report", page),
    )
    result = json.loads(out)
    assert (status, result["command"], result["doubts"]) == (0, "structure", [])
    details = {detail["id"]: detail for detail in result["details"]}
    assert len(details) == 60
    assert all("calibration" in detail for detail in details.values())
    never_inspected = details["HS-01"]
    assert never_inspected["failure_probability"]["value"] < (
        never_inspected["alone"]["failure_probability"]["value"] / 2
    )
    assert result["target"]["holds_until_date"] > "2026-12-01"
    assert result["shared"][0]["after"]["median"] < 1

    workbook = CalamineWorkbook.from_path(book)
    header, *rows = workbook.get_sheet_by_name("details").to_python()
    assert len(rows) == 60
    assert {"id", "failure_probability", "alone_failure_probability", "Location"} <= set(header)
    report = page.read_text(encoding="utf-8")
    for words in ("does not raise the load", "Inspection history", "2019-05-21", "Detail HS-36"):
        assert words in report


def test_user_text_stays_text_and_inputs_are_not_overwritten(tmp_path):
    rows = [row | {"id": f"=<b>{k}"} for k, row in enumerate(FRAME)]
    register = write_table(tmp_path / "register.csv", rows)
    study = frame(plan={"every": 6, "method": "NDT"}, **{"structure.campaign_cost": 10})
    result = structure(register, study, output=tmp_path / "out.csv", threads=1)
    assert "\n'=<b>0" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert "<b>0" not in result.report(tmp_path / "out.html").read_text(encoding="utf-8")
    assert "stays unnoticed" in str(result.details[0])
    assert result.costs.campaign == pytest.approx(30)
    assert len(result.to_pandas("group years")) == 20
    with pytest.raises(StudyError, match="input"):
        structure(register, study, output=register)
