"""No slip comes out as "met", and no sound study is doubted."""

import json
import math
import random
from contextlib import suppress
from functools import cache
from pathlib import Path

import pytest

import crackplan
from crackplan.analyses.preparation import review
from crackplan.io.studies import example_names
from crackplan.model.doubt_codes import DOUBT_CODES
from support.program import run
from support.slips import SLIPS, lognormal, sound_study
from support.study_data import example

CASES = Path(__file__).parent / "cases"
SEEDS = range(16)
QUICK = {"precision": 0.05, "threads": 1}
BUSY = {"loading.histogram.cycles": [3e6, 6e5, 9e4, 6e3]}  # misses its target a hundredfold
# A safe detail with one doubt.
EASY = {"target.annual_probability": 0.05, "methods.MPI.pod.mean": 0.2}
sound = cache(sound_study)


def case(name, changes=None):
    return crackplan.load(CASES / f"{name}.toml", changes)


def codes(study):
    return [doubt.code for doubt in review(study).doubts]


def values_at(data, name):
    """Every value under a key of this name, at any depth of a result's JSON."""
    if isinstance(data, dict):
        yield from (value for key, value in data.items() if key.endswith(name))
    if isinstance(data, dict | list):
        for item in data.values() if isinstance(data, dict) else data:
            yield from values_at(item, name)


@pytest.mark.parametrize("name", example_names())
def test_no_example_is_doubted(name):
    assert codes(example(name)) == []


@pytest.mark.parametrize("name", ["hull", "jacket"])
def test_no_row_of_a_bundled_register_is_doubted(name, tmp_path):
    crackplan.example(name, tmp_path)
    register = {"hull": "hull-register.csv", "jacket": "jacket.xlsx#Hot spots"}[name]
    result = crackplan.check(f"example:{name}", register=f"{tmp_path}/{register}")
    assert (result.failed, result.doubts) == (0, ())


@pytest.mark.parametrize("entry", crackplan.catalog().entries, ids=lambda entry: entry.name)
def test_no_entry_of_the_catalogue_is_doubted(entry):
    key = {"growth_law": "growth", "pod_curve": "methods.MPI.pod", "sn_curve": "sn.curve"}
    assert codes(example(changes={key[entry.kind]: entry.name})) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_no_sound_study_is_doubted_be_it_safe_or_not(seed):
    assert codes(sound(seed)) == codes(sound_study(seed, lives=(4, 12))) == []


@pytest.mark.parametrize("name", SLIPS)
def test_no_slip_turns_a_missed_target_into_a_met_one(name):
    tried = 0
    for study in map(sound, SEEDS):
        if (changes := SLIPS[name](study)) is None:
            continue
        tried += 1
        try:
            slipped = study.replace(changes)
        except crackplan.StudyError:
            continue
        if not codes(slipped) and crackplan.evaluate(slipped, **QUICK).target.verdict == "met":
            assert crackplan.evaluate(study, **QUICK).target.verdict != "not met", changes
    assert tried


@pytest.mark.parametrize(
    ("changes", "code", "key"),
    [
        ({"growth.C.log10_mean": -15.74}, "slow-growth", "growth.C"),
        (
            {"detail.thickness": 0.025, "detail.initial_crack.mean": 1e-4},
            "small-sizes",
            "thickness",
        ),
        (
            {"growth.C": {"distribution": "lognormal", "mean": 1.879e-13, "sd": 0.2533}},
            "wide-scatter",
            "growth.C",
        ),
        ({"loading.histogram.cycles": [0.8, 0.16, 0.03, 0.01]}, "few-cycles", "histogram.years"),
        ({"loading.histogram.cycles": [80, 16, 3, 1]}, "few-cycles", "loading.histogram"),
        ({"loading.histogram.stress_range": [1.5, 4.4, 7.3, 10]}, "low-stress", "ksi"),
        (
            {"findings": [{"time": 25, "method": "MPI", "result": "none"}]},
            "no-time-left",
            "service_life",
        ),
        ({"loading.periods": [{"start": 2, "cycles_factor": 0.2}]}, "small-load-factor", "cycles"),
        ({"loading.scf": 0.3}, "small-load-factor", "loading.scf"),
        ({"detail.geometry.value": 0.112}, "small-geometry-factor", "geometry.value"),
        ({"growth.toughness": 95e3, "loading.max_stress": 250}, "high-toughness", "toughness"),
        ({"growth.toughness": 3e3, "loading.max_stress": 36}, "low-stress", "max_stress"),
        (
            {"findings": [{"time": 5, "method": "MPI", "result": "measured", "size": 0.08}]},
            "small-reading",
            "at year 5",
        ),
        (
            {"repair.kinds": {"weld": {"cost": 1, "initial_crack": 1e-4}}},
            "small-initial-crack",
            "repair.kinds.weld.initial_crack",
        ),
        (
            {"detail.initial_crack": 0.1, "growth.C": 2e-13, "loading.stress_factor": 1},
            "no-scatter",
            "target",
        ),
    ],
)
def test_a_doubt_names_its_key_and_withholds_the_verdict(changes, code, key):
    result = crackplan.evaluate(case("base", BUSY).replace(changes), **QUICK)
    assert key in next(doubt.message for doubt in result.doubts if doubt.code == code)
    assert result.target.verdict != "met"


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"loading.design_life": 75 * 365}, "long-life"),
        ({"loading.fatigue_factor": 75}, "long-life"),
        ({"sn.curve": {"m1": 3, "log10_a1": 14.855}}, "strong-sn-curve"),
        ({"sn.miner_sum": 100}, "strong-sn-curve"),
        ({"detail.thickness": "20 in"}, "thick-plate"),
        ({"loading.stress_factor": 0.15}, "small-load-factor"),
        ({"sn.log10_sd": 0.46}, "wide-scatter"),
        ({"detail.critical_crack": 200}, "large-critical-crack"),
        ({"growth": "JCSS/air"}, "life-as-constant-range"),
        ({"loading.stress_factor.mean": {"interval": [0.9, 1.5]}}, "life-cancels-factor"),
        ({"growth.C.log10_mean": {"interval": [-15.9, -15.6]}}, "slow-growth"),
    ],
)
def test_slips_around_a_stated_life_and_in_imprecise_studies(changes, code):
    assert code in codes(case("hull", changes))


@pytest.mark.parametrize(
    "changes",
    [
        {"loading": {"stress_range": 200, "cycles_per_year": 365}},  # a vessel filled once a day
        {"loading": {"stress_range": 4, "cycles_per_year": 1e8}},  # vibration
        {"loading": {"stress_range": 150, "cycles_per_year": 52}},  # a pipeline's weekly shutdown
        {"loading": {"stress_range": "0.8 ksi", "cycles_per_year": 2e5}},  # a quiet bridge
        {"loading": {"stress_range": 30, "cycles_per_year": "20 per day"}},  # a branch line
        {"loading.periods": [{"start": 5, "stress_factor": 0.1}, {"start": 7}]},  # a lay-up
        {"loading.stress_factor": {"distribution": "lognormal", "median": 1, "ln_sd": 0.3}},
        {"methods.MPI.pod": {"kind": "step", "size": 0}},
        {"growth.C.log10_mean": {"interval": [-14.5, -11.5]}},
    ],
)
def test_unusual_but_real_inputs_are_not_doubted(changes):
    assert codes(case("hull", {"target": None}).replace(changes)) == []


def test_a_unit_vouches_for_a_light_load_only_until_the_load_is_set_again():
    light = {"stress_range": lognormal(1, 0.2) | {"mean": "0.8 ksi"}, "cycles_per_year": 2e5}
    study = crackplan.load(case("base").to_dict() | {"loading": light})
    assert codes(study) == codes(study.replace({"loading.stress_range.cov": 0.3})) == []
    for plain in ({"loading.stress_range.mean": 5}, {"loading": light | {"stress_range": 5}}):
        assert codes(study.replace(plain)) == ["low-stress"]


def test_a_ksi_that_lost_its_unit_is_doubted_under_growing_traffic():
    assert codes(example("cover-plate", {"loading.stress_range": 1.6})) == ["low-stress"]


def test_a_plain_stress_is_doubted_sooner_in_us_units():
    study = case("base", {"loading": {"stress_range": 6, "cycles_per_year": 3e6}})
    assert (codes(study), codes(study.replace({"units": "US"}))) == ([], ["low-stress"])


def test_a_refusal_in_us_units_gives_each_size_both_ways():
    with pytest.raises(
        crackplan.StudyError, match=r"is 2 in \(50.8 mm\) but thickness is 0.984 in"
    ):
        case("base", {"units": "US"}).replace({"detail.initial_crack": "2 in"})


def test_growing_traffic_beside_a_stated_life_is_said_to_lower_the_stress():
    steady, growing = (case("hull", {"loading.cycles_growth": rate}) for rate in (0, 0.02))
    assert crackplan.damage(growing).damage < crackplan.damage(steady).damage
    assert [len(study.cautions()) for study in (steady, growing)] == [0, 1]


def test_few_cycles_are_believed_where_their_table_gives_them_as_a_rate(tmp_path):
    (tmp_path / "trains.csv").write_text("range (MPa),cycles per day\n30,20\n15,40\n")
    trains = case("base", {"loading.histogram.file": tmp_path / "trains.csv"})
    assert codes(trains) == []
    with pytest.raises(crackplan.StudyError, match="does not apply"):
        trains.replace({"loading.histogram.years": 25})
    (doubt,) = review(case("base", {"loading.histogram.years": 365})).doubts
    assert "loading.histogram.years = 365: check its unit" in doubt.message


def test_a_short_record_asks_for_its_duration_once():
    result = crackplan.evaluate(
        case("base", {"loading.histogram.file": CASES / "short-record.csv"})
    )
    (doubt,) = result.doubts
    assert "years" in doubt.message
    assert result.target.verdict == "inconclusive"


def test_a_life_that_became_a_constant_range_under_a_threshold():
    result = crackplan.evaluate(case("life-and-threshold"), **QUICK)
    assert {doubt.code for doubt in result.doubts} == {"life-as-constant-range", "safer-than-sn"}
    assert (result.target.verdict, result.target.withheld) == ("inconclusive", True)
    mended = crackplan.evaluate(case("life-and-threshold", {"loading.weibull.shape": 1}))
    assert mended.failure_probability.value == pytest.approx(1.15e-2, rel=0.04)


def test_the_remedy_for_a_cancelled_factor_adds_the_load():
    (doubt,) = crackplan.evaluate(case("factor-cancelled"), **QUICK).doubts
    assert "loading.periods = [{ start = 0, stress_factor = 1.5 }]" in doubt.message
    remedy = {
        "loading.stress_factor": lognormal(1, 0.2),
        "loading.periods": [{"start": 0, "stress_factor": 1.5}],
    }
    mended = crackplan.evaluate(case("factor-cancelled", remedy))
    assert mended.failure_probability.value == pytest.approx(0.172, rel=0.04)
    assert mended.doubts == ()


def test_a_poor_class_is_doubted_in_its_own_row_until_it_is_calibrated():
    def rows(changes):
        found = crackplan.fleet(CASES / "classes.csv", case("hull", changes), **QUICK).to_dict()
        return {row["id"]: row for row in found["details"]}

    plain = rows({})
    assert [doubt["code"] for doubt in plain["class-W3"]["doubts"]] == ["safer-than-sn"]
    assert plain["class-W3"]["target"]["verdict"] == "inconclusive"
    assert plain["class-D"]["doubts"] == plain["class-F"]["doubts"] == []
    for row in rows({"calibrate.apply": True, "plan": None}).values():
        # `damage` gives 0.0345 for each. A misfit of 0.03 in β is 7% of that, and the error is 5%.
        assert row["failure_probability"]["value"] == pytest.approx(0.0345, rel=0.2)
        assert row["doubts"] == []


def test_a_growth_rate_that_agrees_with_the_curve_is_not_slow():
    slow = {"sn.curve": "DNV-RP-C203:2016/air/C", "calibrate.apply": True}
    fitted = crackplan.calibrate(case("hull", slow), precision=0.05).calibrated
    assert codes(fitted) == []
    assert codes(fitted.replace({"loading": fitted.resolved().loading, "sn": None})) == [
        "slow-growth"
    ]


@pytest.mark.parametrize(
    ("command", "changes"),
    [
        ("evaluate", {}),
        ("damage", {}),
        ("schedule", {}),
        ("optimize", {}),
        ("compare", {}),
        ("update", {"findings": [{"time": 5, "method": "MPI", "result": "none"}]}),
        ("playbook", {"playbook": {"time": 10, "method": "MPI", "sizes": [1]}}),
        ("bounds", {"costs.repair": {"interval": [10, 30]}}),
        ("optimize", {"growth.C.log10_sd": {"interval": [0.1, 0.12]}, "optimize.inspections": 1}),
    ],
)
def test_a_doubt_withholds_every_verdict_and_changes_nothing_else(command, changes):
    study = case("hull", EASY | {"optimize.inspections": [0, 1]}).replace(changes)
    doubted = getattr(crackplan, command)(study, **QUICK)
    accepted = getattr(crackplan, command)(study.replace({"accept": ["sharp-detection"]}), **QUICK)
    before, after = doubted.to_dict(), accepted.to_dict()
    assert "met" in values_at(after, "verdict")
    assert "met" not in values_at(before, "verdict")
    assert True not in values_at(before, "meets_target")
    assert before["doubts"] == after["accepted_doubts"]
    for figure in ("failure_probability", "time", "total"):
        assert list(values_at(before, figure)) == list(values_at(after, figure))
    assert "Target met" not in str(doubted) + repr(doubted) + doubted._repr_html_()
    assert command == "playbook" or "Target met" in str(accepted)


def test_a_missed_target_stays_missed():
    result = crackplan.evaluate(case("hull", EASY | {"target.annual_probability": 1e-12}), **QUICK)
    assert result.doubts
    assert (result.target.verdict, result.target.withheld) == ("not met", False)


def test_the_answer_says_how_to_accept_and_the_report_says_what_was(capsys, tmp_path):
    slip = ["evaluate", CASES / "base.toml", "--set", "growth.C.log10_mean=-15.74"]
    _, out, _ = run(capsys, *slip)
    assert 'accept = ["slow-growth"]' in " ".join(out.split())
    accept = ["--set", 'accept=["slow-growth"]', "--json", "--report", tmp_path / "page.html"]
    _, out, _ = run(capsys, *slip, *accept)
    assert (json.loads(out)["doubts"], json.loads(out)["target"]["verdict"]) == ([], "met")
    assert "Accepted by the author: growth.C" in (tmp_path / "page.html").read_text(
        encoding="utf-8"
    )


def test_accepting_one_code_leaves_the_others_and_an_unknown_one_is_refused():
    both = case("life-and-threshold", {"accept": ["safer-than-sn"]})
    assert codes(both) == ["life-as-constant-range"]
    with pytest.raises(crackplan.StudyError, match="slow-growth"):
        case("base", {"accept": ["slow_growht"]})


def test_the_manual_lists_every_code():
    manual = (Path(__file__).parents[2] / "docs" / "doubts.md").read_text(encoding="utf-8")
    assert [code for code in DOUBT_CODES if f"`{code}`" not in manual] == []


EXTREMES = {
    "service_life": (1e-3, 0.5, 1000),
    "today": (1e-6, 24.999),
    "detail.thickness": (0.1, 1e5),
    "detail.initial_crack": (1e-9, lognormal(0.1, 100)),
    "detail.geometry.exponent": (-5, 5),
    "growth.C": (1e-80, 1, lognormal(1e-13, 100)),
    "growth.m": (0.1, 20),
    "growth.threshold": (63, 1e5),
    "loading.design_life": (1e-3, 1e9),
    "loading.stress_range": (1e-6, 1e5),
    "loading.weibull.shape": (0.1, 1000),
    "loading.stress_factor": (1e-6, 1, {"distribution": "normal", "mean": 1, "sd": 1e6}),
    "loading.cycles_per_year": (1e-6, 1e13),
    "loading.cycles_growth": (-0.5, 0.5),
    "loading.periods": ([{"start": 0, "stress_factor": 0}], [{"start": 3, "cycles_factor": 0}]),
    "sn.log10_sd": (0, 2),
    "sn.miner_sum": (1e-3, 1),
    "target": (None, {"annual_probability": 1e-30}, {"reliability_index": 12}),
}


@pytest.mark.parametrize("apply", [False, True])
def test_any_valid_study_can_be_reviewed(apply):
    rng, base, reviewed = random.Random(1), case("hull", {"calibrate.apply": apply}), 0
    for _ in range(150):
        changes = {key: rng.choice(EXTREMES[key]) for key in rng.sample(sorted(EXTREMES), 3)}
        with suppress(crackplan.StudyError):
            found = review(base.replace(changes))
            reviewed += 1
            assert all(" nan" not in doubt.message for doubt in found.doubts), changes
            assert not apply or math.isfinite(found.calibration.largest_misfit), changes
    assert reviewed > 75


def test_a_fit_to_the_early_years_does_not_vouch_for_the_late_ones():
    early = {"apply": True, "parameters": ["growth.C"], "window": [2, 2]}
    changes = {"calibrate": early, "loading.design_life": 30, "growth.C.log10_sd": 0.6}
    assert codes(case("hull", changes)) == ["safer-than-sn"]
