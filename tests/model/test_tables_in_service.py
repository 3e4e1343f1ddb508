"""Repair kinds, structures, mappings, growth tables and the other keys of a real structure."""

import math
from html.parser import HTMLParser

import pytest

from crackplan import model
from crackplan.io.studies import load
from crackplan.model.keys import stated_values
from crackplan.validation.base import Table, readers
from support.study_data import example, problems

TABLE = {"law": "table", "delta_k": [100, 300, 1000], "rate": [1e-7, 1e-5, 4e-4]}


def found(size=None, repaired=True):
    result = "detected" if size is None else "measured"
    return {"time": 5, "method": "MPI", "result": result, "size": size, "repaired": repaired}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"repair.kinds.Weld repair.up_to": 10}, "repair.kinds mend cracks up to 10 mm deep"),
        ({"repair.kinds.Peen": {"up_to": 1}}, "repair.kinds.Peen.cost is missing"),
        ({"repair.kinds.Ground out.initial_crack": 30}, "the repair would fail at once"),
        ({"findings": [found(1, "Ground")]}, "did you mean 'Ground out'?"),
        ({"findings": [found(1, "yes")], "repair.kinds": None}, "write true or false without"),
        ({"structure.shared.loading.stress_factor": 1.2}, "must be a correlation from 0"),
        ({"structure.shared.loading.stress_factor": -0.1}, "must be a correlation from 0"),
        ({"structure.shared": {"stress_factor": 0.5}}, "did you mean 'loading.stress_factor'?"),
        (
            {"structure.groups.legs": {"tolerates": 0.5}},
            "legs.tolerates is 0.5, but must be a whole",
        ),
        ({"structure.groups.legs": {"failure": 5}}, "structure.groups.legs.tolerates is missing"),
        ({"columns.Life": 3}, "columns.Life is 3, but must be text"),
        ({"lookup.Access.Splash": 3}, "lookup.Access.Splash is 3, but must be a table"),
        ({"accept": ["slow growth"]}, "did you mean 'slow-growth'?"),
        ({"units": "us"}, "did you mean 'US'?"),
        ({"sn": None, "loading.stress_range": 9}, "calibrate.apply is true, but there is no S-N"),
        ({"loading.cycles_growth": 2}, "0.02 for 2% a year"),
        ({"growth": TABLE | {"rate": [1e-7, 1e-5]}}, "growth.rate has 2 row(s) but delta_k has 3"),
        ({"growth": TABLE | {"delta_k": [100, 90, 1000]}}, "growth.delta_k row 2 is 90 after 100"),
        (
            {"growth": TABLE | {"rate": [0, 1e-5, 1e-4]}},
            "growth.rate row 1 is 0, but must be above",
        ),
        ({"growth": TABLE | {"C_units": "m"}}, "a table has no coefficient"),
        (
            {"growth": TABLE | {"threshold": {"distribution": "normal", "mean": 150, "sd": 9}}},
            "growth.threshold is random",
        ),
        ({"growth.rate": [1e-7, 1e-5]}, 'remove it or set law = "table"'),
        ({"growth": math.sqrt}, "model.Growth.from_function(rate, smallest, largest)"),
        ({"growth.law": math.sqrt}, "model.Growth.from_function(rate, smallest, largest)"),
        ({"detail.geometry": math.sqrt}, "model.TableGeometry.from_function(y, smallest, largest)"),
        ({"methods.MPI.pod": math.sqrt}, "model.TablePod.from_function(pod, smallest, largest)"),
        ({"detail.geometry.coefficient": math.sqrt}, "see from_function"),
    ],
)
def test_one_fault_gives_one_message(changes, said):
    (problem,) = problems(changes, "jacket")
    assert said in problem


def test_repair_kinds_come_cheapest_first():
    study = example("jacket", {"repair.kinds.Peen": {"cost": 500, "up_to": "0.02 in"}})
    assert [kind[:3] for kind in study.repair_kinds()] == [
        ("Peen", 500, 0.508),
        ("Ground out", 20000, 3),
        ("Weld repair", 150000, math.inf),
    ]
    assert example().repair_kinds() == ((None, example().costs.repair, math.inf, None, 1),)


@pytest.mark.parametrize(
    ("finding", "kind"),
    [(found(3), 0), (found(3.1), 1), (found(), 1), (found(1, "Weld repair"), 1)],
)
def test_a_repaired_finding_gets_its_named_kind_or_the_cheapest_that_mends_it(finding, kind):
    study = example("jacket", {"findings": [finding]})
    assert study.kind_of(study.findings[0]) == kind


def test_dotted_keys_mean_the_same_with_or_without_quotes():
    study = example("jacket")
    nested = {
        "structure.shared": {"loading": {"stress_factor": 0.6}},
        "lookup.Consequence.Low": {
            "target": {"annual_probability": 3e-3},
            "costs": {"failure": 1e6},
        },
    }
    assert study.replace(nested) == study
    changed = study.replace({'lookup.Consequence.Low."costs.failure"': 2, "columns.No. 1": "id"})
    assert changed.lookup["Consequence"]["Low"]["costs.failure"] == 2
    assert changed.columns["No. 1"] == "id"
    assert study.replace({"structure.shared.loading.stress_factor": None}).structure.shared == {}


def test_a_lookup_can_set_a_whole_distribution():
    crack = {"distribution": "exponential", "mean": "0.01 in"}
    study = example(changes={"lookup.Weld.Site": {"detail": {"initial_crack": crack}}})
    assert study.replace(study.lookup["Weld"]["Site"]).detail.initial_crack.mean == 0.254
    assert hash(load(study.to_dict())) == hash(study)


@pytest.mark.parametrize(
    "load_of",
    [
        lambda k: {"stress_range": 10 * k},
        lambda k: {"stress_range": {"distribution": "normal", "mean": 10 * k, "sd": k}},
        lambda k: {"stress_range": {"distribution": "normal", "mean": 10 * k, "sd": 0}},
        lambda k: {"weibull": {"shape": 0.8, "scale": 10 * k}},
        lambda k: {"histogram": {"stress_range": [5 * k, 10 * k], "cycles": [9e5, 1e5]}},
    ],
)
def test_the_scf_multiplies_the_stated_ranges(load_of):
    def resolved(keys):
        return example(changes={"loading": {"cycles_per_year": 1e6, **keys}}).resolved()

    assert resolved(load_of(1) | {"scf": 2}) == resolved(load_of(2))


def test_y_against_relative_depth_follows_the_thickness():
    table = {"kind": "table", "depth": [0, 0.5, 1], "y": [2, 1, 3], "relative": True}
    study = example(changes={"detail.geometry": table}).replace({"detail.thickness": 40})
    assert study.resolved().detail.geometry.depth == (0, 20, 40)


def test_calibrating_with_no_parameters_survives_saving():
    saved = load(example("jacket").to_dict())
    assert saved.calibrate.parameters == ()
    assert saved.replace({"calibrate.apply": False}).calibrate == model.Calibrate()


def test_a_growth_function_is_tabulated_from_its_threshold():
    growth = model.Growth.from_function(lambda k: 2e-13 * k**3 * (k > 99), 10, 1e4, 4, drift=0.1)
    assert growth.delta_k == pytest.approx([100, 1e3, 1e4])
    assert growth.rate == pytest.approx([2e-7, 2e-4, 0.2])
    assert example(changes={"growth": growth}).growth.drift == 0.1


def test_a_pod_function_is_tabulated():
    pod = model.TablePod.from_function(lambda size: 1 - math.exp(-size), 1e-3, "1 in")
    step = math.log(25.4 / 1e-3) / 399
    for size in (0.5, 2):  # linear interpolation errs by at most h² f'' / 8
        error = (size * step * 1.03) ** 2 * math.exp(-size * 0.97) / 8
        assert pod.probability(size) == pytest.approx(1 - math.exp(-size), abs=error)


def test_each_value_knows_where_it_came_from():
    study = example("jacket", {"sn.curve.thickness_exponent": 0.3})
    study = study._with_origin(study.origin._replace(calibrated=("growth.C.log10_sd",)))
    sources = study.provenance()
    assert sources.keys() == stated_values(study.resolved()).keys()
    assert {
        "detail.thickness": "stated",
        "sn.curve.thickness_exponent": "stated",
        "structure.shared.loading.stress_factor": "stated",
        "detail.critical_crack": "default",
        "sn.miner_sum": "default",
        "optimize.objective": "default",
        "sn.curve.m1": "catalogue",
        "methods.MPI.pod.a50": "catalogue",
        "service_life": "derived",
        "loading.weibull.scale": "derived",
        "growth.C": "calibrated",
    }.items() <= sources.items()


def test_a_notebook_shows_the_inputs_as_text():
    cells = []

    class Cells(HTMLParser):
        def handle_data(self, data):
            cells.append(data)

    Cells().feed(example("cover-plate", {"title": "<b>Span 3"})._repr_html_())
    assert cells[0] == "<b>Span 3"
    assert cells[cells.index("today") + 1].endswith("(2026-12-01)")
    assert cells[cells.index("growth.C") :][1:4] == [
        "lognormal, mean 2.05e-10, cov 0.5",
        "in/cycle, ΔK in ksi·√in",
        "stated",
    ]


@pytest.mark.parametrize("name", model.__all__)
def test_a_table_within_a_table_is_declared_inner(name):
    """Otherwise pydantic calls its constructor, and its faults lose their keys."""
    cls = getattr(model, name)
    for key, reader in readers(cls).items():
        if isinstance(reader, type) and issubclass(reader, Table):
            with pytest.raises(ValueError, match=rf"{key}\.nonsense \(set to 1\) is not a key"):
                cls(**{key: {"nonsense": 1}})


def test_repair_kinds_that_cannot_do_what_is_said_get_a_warning():
    (idle,) = example("jacket", {"repair.effect": "permanent"}).cautions()
    assert "no crack follows a repair" in idle
