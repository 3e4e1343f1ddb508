import math

import jsonschema
import numpy as np
import pytest
from scipy import stats

from crackplan import model
from crackplan.catalog import entries
from crackplan.errors import StudyError
from crackplan.io.reference import schema
from crackplan.io.studies import example_names
from crackplan.model import Fuzzy, Interval, TableGeometry, group_of
from crackplan.model.keys import describe, settable_keys, stated_values
from support.study_data import DNV_D, example, example_json, problems


def times(life, every):
    study = example(changes={"service_life": life, "plan.every": every})
    return [step.time for step in study.steps()]


def test_periodic_steps_stop_strictly_before_the_end_and_do_not_drift():
    assert times(20, 5) == [5, 10, 15]
    assert times(20, 0.1) == [k / 10 for k in range(1, 200)]
    assert all(len(times(20, 20 / n)) == n - 1 for n in range(1, 60))


def test_steps_and_findings_are_sorted_stably():
    rows = [{"time": 20}, {"time": 5, "method": "VI"}, {"time": 5, "method": "MPI"}, {"time": 0}]
    findings = [
        {**row, "result": "none"} if "method" in row else {**row, "repaired": True} for row in rows
    ]
    study = example(changes={"plan": rows, "findings": findings})
    for items in (study.steps(), study.findings):
        assert [(i.time, i.method) for i in items] == [(0, None), (5, "VI"), (5, "MPI"), (20, None)]


def test_sizes_follow_the_thickness_until_resolved():
    study = example(changes={"detail.thickness": 30})
    detail = study.resolved().detail
    assert (detail.critical_crack, detail.geometry.reference) == (30, 30)
    defaults = dict(study.defaulted())
    assert (defaults["detail.critical_crack"], defaults["growth.threshold"]) == (30, 0)
    assert not {"repair.redraw", "costs.repair", "detail.geometry.kind"} & defaults.keys()


@pytest.mark.parametrize(
    ("keys", "rate"),
    [({}, 400), ({"loading.histogram.years": 0.5}, 800), ({"loading.cycles_per_year": 7}, 7)],
)
def test_a_histogram_gives_the_cycles_a_year(keys, rate):
    histogram = {"stress_range": np.array([20, 10]), "cycles": (100, 300)}
    study = example(changes={"loading": {"histogram": histogram}, **keys})
    assert study.inputs()["loading.cycles_per_year"] == rate


def test_inputs_and_their_groups():
    inputs = example("offshore-weld").inputs()
    assert {key for key in inputs if group_of(key) == "initial_crack"} == {
        "detail.initial_crack",
        "detail.geometry.aspect_ratio",
    }
    assert inputs["loading.weibull.scale"] == 10
    assert "growth.C" not in inputs


def test_a_function_is_tabulated():
    geometry = TableGeometry.from_function(lambda a: 1 + math.sqrt(a), 0.001, 25)
    assert np.interp(3.3, geometry.depth, geometry.y) == pytest.approx(1 + 3.3**0.5, rel=1e-4)
    assert example(changes={"detail.geometry": geometry}).detail.geometry.depth[-1] == 25
    with pytest.raises(StudyError, match="y row 1 is nan"):
        TableGeometry.from_function(lambda a: math.nan, 1, 2)


SIZES = np.array([0, 0.5, 1, 2, 50])


@pytest.mark.parametrize(
    ("pod", "expected"),
    [
        (model.StepPod(size=1), [0, 0, 1, 1, 1]),
        (model.ExponentialPod(mean=2), stats.expon(scale=2).cdf(SIZES)),
        (model.LognormalPod(ln_mean=0.1, ln_sd=0.3), stats.lognorm(0.3, 0, math.e**0.1).cdf(SIZES)),
        (model.LogLogisticPod(a50=0.45, slope=0.9), stats.fisk(0.9, scale=0.45).cdf(SIZES)),
        (model.TablePod(size=[1, 3], probability=[0.2, 0.8]), [0, 0, 0.2, 0.5, 0.8]),
    ],
)
def test_probability_of_detection(pod, expected):
    assert pod.probability(SIZES) == pytest.approx(expected)
    assert pod.replace({"ceiling": 0.5}).probability(SIZES) == pytest.approx(np.divide(expected, 2))


def test_cuts():
    assert Fuzzy(fuzzy=[1, 2, 4]).cut(0.5) == (1.5, 3)
    assert Fuzzy(fuzzy=[0.1, 0.7, 0.9, 4]).cut(1) == (0.7, 0.9)
    assert Interval(interval=[1, 2]).cut(0.3) == (1, 2)


def test_replacing_the_imprecise_keys_gives_a_precise_study():
    vague = {"interval": [1, 2]}
    keys = ["methods.a.b.pod.size", "loading.periods.0.stress_factor", "costs.repair"]
    setup = {"methods.a.b.pod.kind": "step", "loading.periods.0.start": 3}
    study = example("bridge-girder", setup | dict.fromkeys(keys, vague))
    assert set(study.imprecise()) == {"detail.initial_crack.mean", *keys}
    with pytest.raises(StudyError, match=r"costs\.repair is imprecise.*`evaluate`.*`bounds`"):
        study.require_precise("evaluate")
    precise = study.replace({key: number.cut(0)[1] for key, number in study.imprecise().items()})
    precise.require_precise("evaluate")
    assert precise.detail.initial_crack.mean == 1.5


def test_an_imprecise_thickness_stays_one_number_when_resolved():
    study = example(changes={"detail.thickness": {"interval": [20, 30]}})
    assert list(study.resolved().imprecise()) == ["detail.thickness"]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"costs.repair": {"interval": [2, 1]}}, "costs.repair.interval is [2.0, 1.0]"),
        ({"costs.repair": {"intervall": [1, 2]}}, "did you mean 'interval'"),
        ({"growth.m": {"fuzzy": [-1, 2, 3]}}, "growth.m reaches -1"),
        ({"service_life": {"interval": [20, 30]}}, "plain number"),
        ({"detail.initial_crack.mean": {"interval": [1, 50]}}, "initial_crack.mean = 50"),
        (
            {
                "detail.initial_crack": {"interval": [1, 9]},
                "detail.thickness": {"interval": [8, 20]},
            },
            "thickness = 8, initial_crack = 9",
        ),
    ],
)
def test_a_box_that_reaches_invalid_values_is_refused(changes, said):
    (problem,) = problems(changes)
    assert said in problem


def test_a_fault_that_has_nothing_to_do_with_the_box_does_not_blame_it():
    assert "imprecise" not in problems({"plan.0.time": 30}, "bridge-girder")[0]


@pytest.mark.parametrize("name", example_names())
def test_the_examples_raise_no_caution(name):
    study = example(name)
    assert study.cautions() == study.origin.notes
    assert len(study.origin.notes) == (name == "gauged-girder")  # its record is short


@pytest.mark.parametrize("entry", entries("growth_law"), ids=lambda entry: entry.name)
def test_no_law_of_the_catalogue_looks_like_a_mistake(entry):
    assert example(changes={"growth": entry.name}).cautions() == ()


@pytest.mark.parametrize("m", [3, 3.5, 4, 5])
def test_c_in_the_wrong_units_is_noticed_at_any_slope(m):
    in_mm = 5.21e-13 * 1000.0 ** (3 - m)
    in_metres = in_mm * 1000 ** (m / 2 - 1)

    def said(c, units):
        return " ".join(example(changes={"growth": {"C": c, "m": m, "C_units": units}}).cautions())

    assert said(in_mm, "mm") == said(in_metres, "m") == ""
    assert "metres" in said(in_metres, "mm")


LIFE = {"sn.curve": DNV_D, "loading.design_life": 60}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"growth.C.log10_mean": -11.24}, "metres"),
        ({"growth.threshold": 2}, "looks as if given in MPa·√m"),
        ({"detail.initial_crack.mean": 25 / math.log(10)}, "past the critical depth in 10%"),
        ({"detail.initial_crack.mean": {"interval": [0.04, 10]}}, "past the critical depth"),
        ({"loading.stress_factor.sd": 0.5}, "zero or less in 2.3% of draws, which mean no growth"),
        ({"detail.geometry": {"kind": "table", "depth": [0.01, 25], "y": [2, 1]}}, "in 22% of"),
        ({"plan.every": 20}, "fits no step"),
        ({"plan.every": 12, "today": 13}, "no step into what remains"),
        ({"today": 10}, "1 step(s) before today, the last at year 9"),
        ({"growth.C_units": "in", "growth.C": 1e-7}, "must be in in/cycle"),
        ({"growth": {"law": "table", "delta_k": [3, 30], "rate": [1e-7, 1e-4]}}, "its unit"),
        ({"repair.kinds.Weld.cost": 5}, "costs.repair has no effect"),
        (LIFE | {"loading.scf": 2}, "loading.scf of 2 has no effect"),
        (LIFE | {"loading.stress_factor.mean": 0.8}, "The mean of 0.8 of loading.stress_factor"),
        ({"sn.curve": DNV_D, "loading.fatigue_factor": 3, "today": 5}, "fatigue life of 60 years"),
        ({"loading.periods": [{"start": 30}]}, "service life is over"),
    ],
)
def test_cautions(changes, said):
    (caution,) = example(changes=changes).cautions()
    assert said in caution


def test_the_schema_accepts_the_examples_and_catches_slips():
    jsonschema.Draft202012Validator.check_schema(schema())
    validator = jsonschema.Draft202012Validator(schema())
    for name in example_names():
        validator.validate(example_json(name))
        validator.validate(example(name).to_dict())
    data = example().to_dict()
    named = {"growth": {"catalog": "JCSS/air"}, "methods": {"A": {"pod": "Zou2020/VI"}}}
    validator.validate({**data, **named, "sn": {"curve": DNV_D}})
    for slip in ({"titel": ""}, {"service_life": -1}, {"costs": {"repair": "1"}}, {"detail": {}}):
        assert not validator.is_valid({**data, **slip})


@pytest.mark.parametrize("name", example_names())
def test_every_key_is_described(name):
    study = example(name)
    assert all(describe(key).description for key in [*settable_keys(study), *stated_values(study)])
    assert study.replace(stated_values(study)) == study


def test_units_and_bare_names():
    assert describe("detail.initial_crack.mean.fuzzy").unit == "mm"
    assert describe("loading.stress_range.cov").unit == ""
    assert describe("plan[3].time")[::2] == ("years", "number")
    assert describe("methods.UT 2.5.pod.a50").unit == "mm"
    assert describe("sn.curve").holds == "text"
    bare = [key.rpartition(".")[2] for key in settable_keys(example())]
    assert all(bare.count(name) == 1 for name in ("stress_range", "thickness", "design_life"))
    with pytest.raises(StudyError):
        describe("detail.colour")
