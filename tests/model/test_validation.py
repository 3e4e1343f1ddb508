import copy
import json
import math
import pickle
import random
from datetime import date
from types import MappingProxyType

import numpy as np
import pytest

from crackplan import model
from crackplan.errors import StudyError
from crackplan.io.studies import example_names, load
from crackplan.model.keys import settable_keys
from support.study_data import DNV_D, example, problems

NAN, INF = float("nan"), float("inf")
RANDOM = {"distribution": "lognormal", "mean": 3, "cov": 0.01}
MEASURED = {"time": 5, "method": "MPI", "result": "measured", "size": 1}


def table(depth, y):
    return {"detail.geometry": {"kind": "table", "depth": depth, "y": y}}


def linked(*triples):
    return [{"between": [a, b], "coefficient": rho} for a, b, rho in triples]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"service_life": True}, "service_life is true, but must be a plain number"),
        ({"service_life": "20"}, "service_life is '20', but must be a plain number"),
        ({"service_life": 1001}, "service_life is 1001, but must be from"),
        ({"service_life": 10**400}, "service_life is an enormous number"),
        ({"format": 2}, "format is 2, but this version reads format 1"),
        ({"detail.thickness": NAN}, "detail.thickness is nan, but must be a finite number"),
        ({"detail.thickness": -3}, "detail.thickness is -3, but must be above 0"),
        ({"detail.thickness": None}, "detail.thickness is missing"),
        ({"detail.initial_crack": 30}, "detail.initial_crack is 30 mm but thickness is 25 mm"),
        ({"detail.thicknes": 3}, "detail.thicknes (set to 3) is not a key"),
        ({"detail.geometry.kind": "powerlaw"}, "did you mean 'power_law'"),
        ({"growth.C.distribution": "lognorm"}, "growth.C.distribution is 'lognorm'; did you"),
        ({"growth.C.log10_mean": 12.74}, "growth.C has a median of 5.495e+12"),
        ({"growth.C1": 1e-12}, 'remove it or set law = "two_stage"'),
        ({"growth.toughness": 3000}, "needs loading.max_stress"),
        ({"loading.max_stress": 300}, "growth.toughness is missing"),
        ({"loading.stress_range": 21e6}, "stresses are in MPa"),
        ({"loading.cycles_per_year": None}, "loading.cycles_per_year is missing"),
        ({"loading.stress_range": 9, "loading.weibull": {"shape": 1, "scale": 9}}, "only one"),
        ({"loading.weibull.shape": 1}, "loading.weibull.scale is missing"),
        ({"loading.design_life": 60}, "there is no S-N curve"),
        ({"loading.periods": [{"start": 5}, {"start": 5}]}, "loading.periods.1.start is 5"),
        ({"loading.histogram": {"stress_range": [9, 8], "cycles": [1, -1]}}, "cycles row 2 is -1"),
        ({"loading.histogram": {"stress_range": [9], "cycles": [0]}}, "has no row with both"),
        ({"loading.histogram": {"stress_range": [9], "cycles": [1], "years": 1}}, "only one"),
        (table([0, 30, 20], [1, 1, 1]), "detail.geometry.depth row 3 is 20 after 30"),
        (table([0, 30], [1, 1, 1]), "detail.geometry.y has 3 row(s) but depth has 2"),
        (table([0, 20], [1, 1]), "row 2, the last, is 20 mm but thickness is 25 mm"),
        (table([1, 30], [1, 1]), "detail.geometry.depth row 1 is 1 mm but initial_crack"),
        ({"methods.MPI.pod.ceiling": 98}, "methods.MPI.pod.ceiling is 98"),
        ({"methods.MPI.misses": "persistant"}, "did you mean 'persistent'"),
        ({"methods.MPI.measures": "length"}, "surface_crack"),
        ({"methods.MPI.pod": "Zou2020/MP"}, "did you mean 'Zou2020/MPI'"),
        ({f"methods.M{i}.pod": "Zou2020/VI" for i in range(14)}, "methods has 17 entries"),
        ({"repair.redraw": ["load"]}, "repair.redraw.0 is 'load'; did you mean 'loading'"),
        ({"repair.redraw": "growth"}, "must be a list"),
        ({"costs.discount_rate": 5}, "not a percentage"),
        ({"plan.0.time": 21}, "plan.0.time is 21, past the service life of 20"),
        ({"plan.0.method": "mpi"}, "did you mean 'MPI'"),
        ({"plan.every": 1e-9}, "plan.every is 1e-09"),
        ({"plan.every": 1e-5}, "makes 1999999 steps"),
        ({"plan": [{"time": 1}] * 501}, "plan has 501 item(s)"),
        ({"findings": [MEASURED]}, "has no sizing_sd"),
        ({"findings": [{**MEASURED, "size": 25}], "methods.MPI.sizing_sd": 1}, "past the critical"),
        ({"findings": [{**MEASURED, "result": "none"}]}, "findings.0.size is 1, but nothing"),
        ({"findings": [{"time": 5}]}, "findings.0.method is missing"),
        ({"findings": [{"time": 5, "repaired": 1}]}, "must be true or false"),
        ({"findings": [{"time": 25, "repaired": True}]}, "findings.0.time is 25"),
        ({"optimize.inspections": [3, 1]}, "optimize.inspections is [3, 1]"),
        ({"optimize.inspections": 1.5}, "whole number"),
        ({"optimize.window": [1, 30]}, "optimize.window.1 is 30"),
        ({"optimize.methods": ["UT"]}, "optimize.methods.0 is 'UT'"),
        ({"target": {}}, "target is empty"),
        ({"sn.curve": {**DNV_D, "name": "D7"}}, "did you mean 'DNV-RP-C203:2016/air/D'"),
        ({"sn.curve": {**DNV_D, "log10_a2": 14.6}}, "sn.curve.log10_a2 is 14.6"),
        ({"correlations": linked(("growth.C", "growth.m1", 0.5))}, "does not state"),
        ({"thickness": 20}, "did you mean detail.thickness?"),
        ({"detail.stress_range": 20}, "did you mean loading.stress_range?"),
        ({"costs.repiar": 20}, "did you mean 'repair'"),
        ({"correlations": linked(("growth.C", "loading.stres_factor", 0.5))}, "did you mean"),
    ],
)
def test_one_fault_gives_one_message_with_its_key(changes, said):
    (problem,) = problems(changes)
    assert said in problem


def test_a_correlation_with_a_fixed_input_is_only_warned_of():
    study = example().replace({"correlations": linked(("growth.m", "loading.stress_factor", 0.5))})
    assert study.cautions() == (
        "correlations.0 has no effect, because growth.m has no scatter here.",
    )


@pytest.mark.parametrize(("cycles", "warned"), [([4e6, 1e6], 0), ([0.8, 0.2], 0), ([4e4, 1e4], 1)])
def test_counts_that_cycles_per_year_rescales_are_warned_of(cycles, warned):
    study = example().replace({"loading.histogram": {"stress_range": [10, 30], "cycles": cycles}})
    assert sum("are scaled" in caution for caution in study.cautions()) == warned


def test_counts_over_part_of_a_year_resolve_to_a_year_without_a_warning():
    histogram = {"stress_range": [10, 30], "cycles": [4e5, 1e5], "years": 0.25}
    loading = example().replace({"loading": {"histogram": histogram}}).resolved().loading
    assert (loading.histogram.cycles, loading.cycles_per_year) == ((1.6e6, 4e5), 2e6)
    assert example().replace({"loading": loading}).cautions() == ()


def test_all_problems_come_together_including_those_across_tables():
    data = example().to_dict()
    data["detail"]["initial_crack"] = 30
    data["detail"]["geometry"]["exponent"] = NAN
    data["loading"]["stres_range"] = data["loading"].pop("stress_range")
    data["methods"]["CVI"]["pod"]["size"] = -1
    data["plan"] = [{"time": -1, "method": "UT"}, {"time": 30, "method": "CVI"}]
    with pytest.raises(StudyError) as caught:
        load(data)
    assert sorted(problem.split()[0] for problem in caught.value.problems) == [
        "detail.geometry.exponent",
        "detail.initial_crack",
        "loading.stres_range",
        "methods.CVI.pod.size",
        "plan.0.method",
        "plan.0.time",
        "plan.1.time",
    ]
    assert "did you mean 'stress_range'" in str(caught.value)


def test_an_impossible_matrix_names_only_the_pairs_at_fault():
    trio = ("growth.C", "growth.m", "loading.stress_factor")
    pairs = [(trio[0], trio[1], 0.9), (trio[1], trio[2], 0.9), (trio[0], trio[2], -0.9)]
    innocent = ("detail.initial_crack", "growth.C", 0.1)
    (problem,) = problems({"growth.m": RANDOM, "correlations": linked(*pairs, innocent)})
    assert all(f"{a} with {b} at {rho}" in problem for a, b, rho in pairs)
    assert "initial_crack" not in problem


def test_correlated_inputs_are_listed_once_and_redrawn_together():
    pair = ("growth.C", "loading.stress_factor", 0.3)
    assert "repeats the pair" in problems({"correlations": linked(pair, pair)})[0]
    kept = {"correlations": linked(pair), "repair.redraw": ["growth"]}
    assert "loading.stress_factor, which it keeps" in problems(kept)[0]
    assert example(changes={**kept, "repair.redraw": []}).correlations[0].coefficient == 0.3


def test_a_bad_distribution_does_not_trip_the_checks_that_use_it():
    (problem,) = problems({"growth.m.mean": None}, "side-shell")
    assert problem.startswith("growth.m.mean is missing")


def test_a_surface_crack_needs_a_plate_to_grow_in():
    assert "needs it" in problems({"detail.thickness": None}, "offshore-weld")[0]
    assert "deeper than the plate" in problems({"detail.critical_crack": 31}, "offshore-weld")[0]


def test_typed_classes_and_the_file_are_one_model():
    study = model.Study(
        title="Rare failure",
        service_life=np.int64(20),
        detail=model.Detail(
            thickness=np.float32(25),
            initial_crack=model.Exponential(mean=np.array(0.043)),
            geometry=model.ConstantGeometry(value=1),
        ),
        growth=model.Growth(C=model.Lognormal(log10_mean=-12.74, log10_sd=0.11), m=3),
        loading=model.Loading(
            stress_range=21.03, stress_factor=model.Normal(mean=1, sd=0.15), cycles_per_year=5e6
        ),
        methods=MappingProxyType(
            {"MPI": model.Method(pod=model.ExponentialPod(mean=0.89), cost=1)}
        ),
        repair=model.Repair(redraw=np.array(["initial_crack"])),
        costs=MappingProxyType({"repair": 10, "failure": 1e7}),
        plan=model.Periodic(every=4, method="MPI"),
    )
    assert study == example("rare-failure")
    assert hash(study) == hash(example("rare-failure"))
    assert study != example("rare-failure", {"costs.repair": 11})


@pytest.mark.parametrize("name", sorted(set(model.__all__) - {"Imprecise"}))
def test_every_class_raises_study_error(name):
    with pytest.raises(StudyError, match="nonsense"):
        getattr(model, name)(nonsense=1)


def test_a_study_is_immutable_all_the_way_down():
    steps = [{"time": 9, "method": "MPI"}]
    study = example(changes={"plan": steps})
    steps[0]["time"] = 3
    study.inputs().clear()
    study.to_dict()["methods"].clear()
    with pytest.raises(AttributeError, match="use replace"):
        study.detail.thickness = 3
    with pytest.raises(TypeError):
        study.methods["UT"] = study.methods["MPI"]
    with pytest.raises(StudyError):
        study.model_copy(update={"service_life": -1})
    assert study == example()
    assert study.inputs() == example().inputs()


def test_copies_keep_values_and_source():
    pod = {"kind": "table", "size": [1, 2], "probability": [0.2, 0.6]}
    study = example(changes={"methods.MPI.pod": pod})
    study.cautions()
    for twin in (pickle.loads(pickle.dumps(study)), copy.deepcopy(study)):
        assert (twin, twin.source) == (study, "example:ship-plate")
        assert twin.methods["MPI"].pod.probability(1.5) == pytest.approx(0.4)


def test_messages_hold_no_control_codes_and_stay_short():
    said = problems({"costs.\x1b[2J": "\x1b[2J" * 9999, "plan.0.method": "\x07"})
    assert all(problem.isprintable() and len(problem) < 400 for problem in said)
    assert len(problems(table(np.full(9000, -1), np.ones(9000)))) == 51


LOOP = []
LOOP.append(LOOP)
JUNK = [
    *(None, True, 0, -1, 1, 0.5, 7, 1e-300, 1e-9, 1e5, 1e20, 1e308, NAN, INF, 10**5000, 1j),
    *("", "MPI", "\ud800", "Zou2020/VI", "JCSS/air", "EN1993-1-9/71", b"1", object(), {1, 2}),
    *([], [1, 2], [None], [[1]], [{}], LOOP, np.ones((2, 2)), np.array("a"), np.array([1.0, 2.0])),
    *({}, {1: 2}, {None: None}, {"kind": []}, {"distribution": np.ones(2)}, {"catalog": 3}),
    *({"interval": [0, 1]}, {"interval": [1, 30]}, {"fuzzy": [1, 2]}, RANDOM, model.Costs()),
    *("2010-01-01", "2031-02-30", "1/2/03", date.max, date(2030, 1, 1), np.datetime64("NaT")),
    *("1 in", "1e999 mm", "2 ksi", "5%", "1/0 in", ["2030-01-01", 1], math.sqrt),
    {"distribution": "normal", "mean": 1, "sd": 1e20},
    {"distribution": "weibull", "mean": 1, "cov": 100},
    {"distribution": "lognormal", "median": 1, "ln_sd": 10},
    {"distribution": "gumbel", "mean": 1, "sd": 1e-320},
]


@pytest.mark.parametrize("name", example_names())
def test_any_junk_is_refused_or_gives_a_sound_study(name):
    rng = random.Random(name)
    study = example(name, {"sn.curve": DNV_D, "findings": [{"time": 1, "repaired": True}]})
    parts = [key.split(".") for key in settable_keys(study)]
    keys = sorted({".".join(key[: end + 1]) for key in parts for end in range(len(key))})
    accepted = 0
    for _ in range(800):
        pool = rng.choice([JUNK, JUNK, JUNK, [0.2, 1, 3, 12]])
        changes = {rng.choice(keys): rng.choice(pool) for _ in range(rng.choice([1, 1, 2]))}
        try:
            changed = study.replace(changes)
        except StudyError:
            continue
        accepted += 1
        assert load(json.loads(json.dumps(changed.to_dict(), allow_nan=False))) == changed
        assert changed.resolved().resolved() == changed.resolved()
        assert all("nan" not in caution.split() for caution in changed.cautions())
    assert accepted > 30
