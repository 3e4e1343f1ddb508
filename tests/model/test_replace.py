import pytest

from crackplan.errors import StudyError
from crackplan.io.studies import load
from crackplan.model import Lognormal, Normal, Periodic, Step, WeibullLoad
from support.study_data import DNV_D, example, problems

POD = {"kind": "step", "size": 1}


def test_only_the_touched_tables_are_rebuilt():
    study = example()
    changed = study.replace({"costs.repair": 20})
    assert (study.costs.repair, changed.costs.repair, changed.costs.failure) == (10, 20, 100)
    assert changed.detail is study.detail
    assert changed.source == "example:ship-plate"


def test_refusals_name_the_file():
    with pytest.raises(StudyError, match=r"^example:ship-plate: costs\.repair is -1"):
        example(changes={"costs.repair": -1})


def test_list_items_are_changed_added_and_removed():
    study = example(changes={"plan[0].time": 8, "plan.1": {"time": 3}, "plan.2.time": 4})
    assert study.plan == (Step(time=8, method="MPI"), Step(time=3), Step(time=4))
    assert study.replace({"plan.0": None, "plan.2.time": 5}).plan == (Step(time=3), Step(time=5))
    assert study.replace({"plan": None}).steps() == ()
    assert "the list has 1 item(s)" in problems({"plan.5.time": 1})[0]
    assert "plan.time cannot be set" in problems({"plan.time": 1})[0]


def test_an_interval_keeps_the_method_and_never_turns_into_outright_repairs():
    assert example(changes={"plan.every": 5}).plan == Periodic(every=5, method="MPI")
    for plan in ([], [{"time": 1, "method": "VI"}, {"time": 2, "method": "MPI"}]):
        study = example(changes={"plan": plan})
        with pytest.raises(StudyError, match=r"plan\.method is missing"):
            study.replace({"plan.every": 5})
        assert study.replace({"plan.every": 5, "plan.method": "VI"}).plan.method == "VI"


@pytest.mark.parametrize("name", ["UT 2.5 MHz", "MPI.wet", "UT[1]", "7"])
def test_method_names_may_hold_anything(name):
    study = example(changes={f"methods.{name}": {"pod": POD}})
    study = study.replace({f"methods.{name}.pod.size": 2, f'methods."{name}".cost': 3})
    assert (study.methods[name].pod.size, study.methods[name].cost) == (2, 3)
    assert study.replace({f"methods.{name}": None}) == example()


def test_a_misspelt_key_is_refused_even_when_removed():
    assert problems({"methods.MPI.cots": None})[0].startswith("methods.MPI.cots")
    assert problems({"methods.MPI.cots": 1})[0].startswith("methods.MPI.cots")
    assert problems({"costs.repiar": None})[0].startswith("costs.repiar")
    assert "dotted key" in problems({3: 1})[0]


def test_a_key_displaces_its_rivals():
    study = example(changes={"loading.stress_factor.cov": 0.1, "growth.C.mean": 2e-13})
    assert study.loading.stress_factor == Normal(mean=1, cov=0.1)
    assert Lognormal(mean=2e-13, log10_sd=0.11) == study.growth.C
    assert example(changes={"growth.C": 1e-13}).growth.C == 1e-13
    both = {"loading.stress_factor.cov": 0.1, "loading.stress_factor.sd": 0.1}
    assert "keep only one" in problems(both)[0]


def test_one_kind_of_load_displaces_another():
    study = example(changes={"loading.weibull": {"shape": 0.8, "scale": 9}, "sn.curve": DNV_D})
    assert study.loading.stress_range is None
    by_life = study.replace({"loading.design_life": 60})
    assert by_life.loading.weibull == WeibullLoad(shape=0.8)
    assert by_life.replace({"loading.weibull.shape": 1}).loading.design_life == 60
    assert by_life.replace({"loading.fatigue_factor": 3}).loading.design_life is None
    assert by_life.replace({"loading.weibull.scale": 9}) == study
    assert by_life.replace({"loading.stress_range": 21.03}).loading == example().loading


def test_a_new_kind_drops_the_keys_of_the_old_one():
    study = example(changes={"detail.geometry.model_factor": 2, "methods.VI.pod.ceiling": 0.9})
    study = study.replace({"detail.geometry.kind": "constant", "detail.geometry.value": 1.1})
    study = study.replace({"methods.VI.pod.kind": "exponential", "methods.VI.pod.mean": 3})
    assert (study.detail.geometry.model_factor, study.methods["VI"].pod.ceiling) == (2, 0.9)


def test_a_new_catalogue_name_brings_its_values_even_after_a_reload():
    changes = {"growth.catalog": "JCSS/free_corrosion", "growth.m2": 1.2, "sn.curve": DNV_D}
    study = load(example(changes=changes).to_dict())
    study = study.replace({"growth.catalog": "JCSS/air", "sn.curve.name": "F"})
    assert (study.growth.m1, study.growth.m2, study.growth.threshold.mean) == (5.1, 1.2, 140)
    assert (study.sn.curve.log10_a1, study.sn.curve.thickness_exponent) == (11.855, 0.25)
    assert [(key, entry.name, changed) for key, entry, changed in study.sources()] == [
        ("growth", "JCSS/air", ("m2",)),
        ("sn.curve", "DNV-RP-C203:2016/air/F", ()),
    ]
    assert Lognormal(mean=4.8e-18, cov=1) == study.replace({"growth.C1.cov": 1}).growth.C1


def test_named_curves_take_overrides():
    study = example(changes={"methods.MPI.pod": "zou2020/mpi", "methods.MPI.pod.ceiling": 0.9})
    pod = study.methods["MPI"].pod
    assert (pod.kind, pod.mean, pod.ceiling) == ("exponential", 0.89, 0.9)
    pod = study.replace({"methods.MPI.pod.catalog": "DNV-RP-C210/poor"}).methods["MPI"].pod
    assert (pod.kind, pod.a50, pod.ceiling) == ("log_logistic", 1.16, 0.9)
    assert "are in mm" in problems({"growth.catalog": "JCSS/air", "growth.C_units": "m"})[0]
