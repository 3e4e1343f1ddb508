"""Every kind of figure, against a plain simulation of whole structures."""

import math

import pytest

import crackplan
from support.plain_structure import simulate

STRESS = "loading.stress_range"
BASE = {
    "service_life": 16,
    "loading.stress_range": {"distribution": "normal", "mean": 85, "sd": 12},
    "methods.NDT.pod.mean": 12,
    "methods.NDT.sizing_sd": 2.0,
    "costs.failure": 300,
    "plan.every": 5,
    "structure.campaign_cost": 7,
}
CASES = {
    "four shared inputs, all redrawn": {
        "loading.stress_factor": {"distribution": "lognormal", "mean": 1, "cov": 0.1},
        "structure.shared": {
            STRESS: 0.7,
            "growth.C": 0.5,
            "detail.initial_crack": 0.4,
            "loading.stress_factor": 0.9,
        },
    },
    "a kept load wholly shared, in service": {
        "today": 7.5,
        "repair.redraw": ["initial_crack"],
        "structure.shared": {STRESS: 1},
    },
    "persistent misses, in service": {
        "today": 7.5,
        "methods.NDT.misses": "persistent",
        "structure.shared": {STRESS: 0.6},
    },
    "some cracks fail at birth": {
        "detail.initial_crack.mean": 6,
        "structure.shared": {STRESS: 0.5},
    },
    "nothing shared, in service": {"today": 7.5},
}
ROWS = [
    {"id": "A", "group": "frame", "family": "port"},
    {"id": "B", "group": "frame", "family": "port", "plan.every": 4},
    {"id": "C", "group": "frame", "family": "starboard", f"{STRESS}.mean": 95},
    {"id": "D", "family": "port"},
    {"id": "E", "family": "starboard", "plan.every": 3},
]
LOG = [
    {"id": "A", "time": 4, "method": "NDT", "result": "measured", "size": 3.0, "repaired": "yes"},
    {"id": "B", "time": 6, "method": "NDT", "result": "none"},
    {"id": "E", "time": 7, "method": "NDT", "result": "none"},
]


def agree(value, error, simulated):
    mean, simulated_error = simulated
    return abs(value - mean) < 4 * math.hypot(error, simulated_error) + 1e-6 * abs(mean)


@pytest.mark.parametrize("case", CASES)
def test_against_a_plain_simulation(run, case):
    study = crackplan.load("example:braces", BASE | CASES[case])
    result = run(study, ROWS, LOG if study.today else None, precision=0.02)
    rows = {detail.id: (detail.study, detail.family, detail.group) for detail in result.details}
    simulated = simulate(rows, 300_000 if study.today else 100_000)

    (group,) = result.groups
    for name, figures in [*((detail.id, detail) for detail in result.details), ("frame", group)]:
        failure, already = figures.failure_probability, figures.already_failed
        assert agree(failure.value, failure.standard_error, simulated["failure", name]), name
        if already and study.today:
            expected = simulated["already failed", name]
            assert agree(already.value, already.standard_error, expected), name
    for earlier, year in zip(group.timeline[9:], group.timeline[10:], strict=False):
        rise = year.cumulative - earlier.cumulative
        assert agree(rise, year.annual_standard_error, simulated["failure", "frame", year.year])
    for kind in ("campaign", "inspection", "repair", "failure"):
        cost = getattr(result.costs, kind)
        # The parts have no error of their own, but the total's share is a fair one.
        error = result.costs.standard_error * math.sqrt(cost / result.costs.total)
        assert agree(cost, error, simulated["cost", kind]), kind
    for learnt in result.shared:
        expected = simulated["common", learnt.family, learnt.key]
        assert agree(learnt.mean, learnt.mean_standard_error, expected)
