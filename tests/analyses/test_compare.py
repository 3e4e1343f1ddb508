"""`compare` away from the published case."""

import pytest

import crackplan
from support.searched import IN_SERVICE, KINDS
from support.study_data import example

pytestmark = pytest.mark.usefixtures("without_spare_digits")


def test_a_dear_inspection_has_a_negative_net_value():
    result = crackplan.compare(
        example(changes={"optimize.objective": "cost", "methods.MPI.cost": 50})
    )
    assert result.best == "time_based"
    assert result.value_of_information < 0 < result.gross_value_of_information


def test_the_baseline_is_no_action_unless_the_target_forbids_it():
    changes = {"optimize.objective": "cost", "costs.repair": 20}
    assert crackplan.compare(example(changes=changes)).best_without_inspection == "none"
    held = crackplan.compare(example(changes=changes | {"target.reliability_index": 2.3}))
    assert held.best_without_inspection == "time_based"
    costs = {name: one["costs"]["total"] for name, one in held.to_dict()["strategies"].items()}
    assert held.value_of_information == costs["time_based"] - costs["condition_based"]


def test_where_nothing_meets_the_target_the_safest_is_named():
    changes = {"optimize.objective": "cost", "methods.MPI.cost": 50, "target.reliability_index": 4}
    result = crackplan.compare(example(changes=changes))
    assert result.best == "condition_based"
    assert "misses the target" in str(result)


def test_a_permanent_repair_is_never_unbeneficial():
    result = crackplan.compare(example(changes={"repair.effect": "permanent"}))
    assert {point.effect for point in result.repair_after_no_find} == {"beneficial", "ineffective"}


def test_every_strategy_starts_from_the_findings():
    finding = {"time": 8, "method": "VI", "result": "none"}
    result = crackplan.compare(example(changes={"findings": [finding]}), precision=0.05)
    for strategy in result.strategies.by_name().values():
        assert strategy.timeline[7].cumulative == 0
        assert all(step.time > 8 for step in strategy.plan)


def test_a_study_without_methods_is_refused():
    with pytest.raises(crackplan.StudyError, match=r"\[methods\]"):
        crackplan.compare(example(changes={"methods": None, "plan": None, "optimize": None}))


def test_in_service_every_strategy_starts_today_and_pays_for_its_kinds_of_repair():
    result = crackplan.compare(example(changes=IN_SERVICE | KINDS), precision=0.05)
    repair, inspection = result.strategies.time_based, result.strategies.condition_based
    times = [point.time for point in (*repair.plan, *inspection.plan, *result.repair_after_no_find)]
    assert min(times) >= result.study.today
    assert 2 < repair.costs.repair / repair.plan[0].probability_of_repair < 30
    assert result.study.date_of(inspection.plan[0].time).isoformat() in str(result)


def test_on_a_surface_crack_an_inspection_that_finds_everything_is_an_outright_repair():
    changes = {"optimize": {"inspections": 1, "dates": [13]}, "target": None}
    changes["methods.EC.pod"] = {"kind": "step", "size": 0.001}
    result = crackplan.compare(example("offshore-weld", changes), precision=0.05)
    assert result.best_without_inspection == "time_based"
    error = result.gross_value_of_information_standard_error
    assert abs(result.gross_value_of_information) < 4 * error
    assert result.value_of_information < result.gross_value_of_information
