"""Crack growth against closed forms, the Newman-Raju check rows and an adaptive ODE solver."""

import numpy as np
import pytest
from scipy import special

import crackplan
from crackplan.engine import _native
from crackplan.engine.cracks import cracks_at
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from support import slow_crack
from support.study_data import reference_rows

LIFE_TOLERANCE = 0.002


def crack(study, dates=()):
    lowered = lower(crackplan.load(study))
    return cracks_at(lowered, np.zeros((1, lowered.dimensions)), Settings.checked(), dates)


def life(study):
    return crack(study).failure_time[0]


def plain(**changes):
    study = {
        "service_life": 20,
        "detail": {
            "thickness": 25,
            "initial_crack": 0.5,
            "critical_crack": 20,
            "geometry": {"kind": "constant", "value": 1.12},
        },
        "growth": {"C": 5e-13, "m": 3},
        "loading": {"stress_range": 40, "cycles_per_year": 1e6},
    }
    return crackplan.load(study).replace({k.replace("__", "."): v for k, v in changes.items()})


def paris_life(m=3.0):
    power = 1 - m / 2
    integral = (20**power - 0.5**power) / power if power else np.log(40)
    return integral / (5e-13 * 1e6 * (40 * 1.12 * np.sqrt(np.pi)) ** m)


def random_crack(seed):
    rng = np.random.default_rng(seed)
    geometry = {
        "kind": "surface_crack",
        "aspect_ratio": float(rng.uniform(0.2, 1) if seed % 2 else rng.uniform(1.05, 2)),
        "bending_ratio": float(rng.choice([0, 0.3, 1])),
        "model_factor": float(rng.uniform(0.9, 1.1)),
    }
    if rng.random() < 0.7:
        geometry["attachment_length"] = float(rng.choice([15, 45, 100]))
    if seed % 5 == 0:
        geometry = {"kind": "table", "depth": [0, 0.4, 0.5, 5, 30], "y": [2, 1.5, 1.1, 1, 1.8]}
    growth = {"law": "two_stage", "C1": 4.8e-18, "m1": 5.1, "C2": 5.86e-13, "m2": 2.88}
    if seed % 7 == 0:
        growth = {"C": 3e-13, "m": 3.1}
    growth["threshold"] = 63
    loading = [
        {"weibull": {"shape": float(rng.uniform(0.7, 1.2)), "scale": float(rng.uniform(8, 25))}},
        {"histogram": {"stress_range": [20, 45, 90, 200], "cycles": [1000, 200, 30, 1]}},
        {"stress_range": float(rng.uniform(130, 170))},
    ][seed % 3]
    loading["cycles_per_year"] = 1e4 if "stress_range" in loading else 5e6
    if seed % 4 == 1:
        loading["periods"] = [
            {"start": 3, "stress_factor": 0.1},
            {"start": 5, "stress_factor": 1.3, "cycles_factor": 0.8},
        ]
    if seed % 4 == 2:
        growth["toughness"], loading["max_stress"] = 1000, 250
    detail = {"thickness": 30, "critical_crack": 18, "initial_crack": float(rng.uniform(0.3, 1))}
    return {
        "service_life": 25,
        "detail": detail | {"geometry": geometry},
        "growth": growth,
        "loading": loading,
    }


@pytest.mark.parametrize("seed", range(24))
def test_life_agrees_with_an_adaptive_solver(seed, monkeypatch):
    study = random_crack(seed)
    expected, _, _ = slow_crack.solve(study, rtol=1e-7)
    for simd in _native.SIMD:
        monkeypatch.setenv("CRACKPLAN_SIMD", simd)
        assert life(study) == pytest.approx(expected, rel=LIFE_TOLERANCE)


def test_sizes_on_the_way_agree_with_an_adaptive_solver():
    study = random_crack(3)
    halfway = life(study) / 2
    _, depth, half_length = slow_crack.solve(study, horizon=halfway)
    found = crack(study, [halfway])
    assert found.depth[0, 0] == pytest.approx(depth, rel=LIFE_TOLERANCE)
    assert found.length[0, 0] == pytest.approx(2 * half_length, rel=LIFE_TOLERANCE)


def test_a_crack_whose_depth_waits_for_its_length_still_fails():
    study = random_crack(11)
    study["detail"] |= {
        "initial_crack": 0.5,
        "geometry": {"kind": "surface_crack", "aspect_ratio": 1.8},
    }
    study["loading"]["stress_range"] = 95
    deep, side = slow_crack.factors(study["detail"], 0.5, 0.5 / 1.8)
    assert deep < 63 / (95 * np.sqrt(np.pi * 0.5)) < side
    assert life(study) == pytest.approx(slow_crack.solve(study, rtol=1e-7)[0], rel=LIFE_TOLERANCE)


@pytest.mark.parametrize("m", [1.5, 2, 2.0000001, 3, 8])
def test_paris_law_has_its_closed_form(m):
    assert life(plain(growth__m=m)) == pytest.approx(
        paris_life(2 if abs(m - 2) < 1e-3 else m), rel=2e-6
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"detail.geometry": {"kind": "table", "depth": [0, 25], "y": [1.12, 1.12]}},
        {
            "detail.geometry": {
                "kind": "power_law",
                "coefficient": 0.56,
                "exponent": 0,
                "model_factor": 2,
            }
        },
        {"growth": {"law": "two_stage", "C1": 5e-13, "m1": 3, "C2": 5e-13, "m2": 3}},
        {"growth": {"law": "two_stage", "C1": 1e-3, "m1": 1, "C2": 5e-13, "m2": 3}},
        {"growth.threshold": 50},
        {"growth.toughness": 1e6, "loading.max_stress": 200},
        {"growth.C": 5e-13 * 1000**0.5, "growth.C_units": "m"},
        {
            "loading.histogram": {"stress_range": [40, 0], "cycles": [1, 1]},
            "loading.cycles_per_year": 2e6,
        },
        {"loading.weibull": {"shape": 0.8, "scale": 40 / special.gamma(1 + 3 / 0.8) ** (1 / 3)}},
        {"loading.stress_range": 20, "loading.periods": [{"start": 0, "stress_factor": 2}]},
    ],
)
def test_models_that_degenerate_to_paris_law_give_its_life(changes):
    assert life(plain().replace(changes)) == pytest.approx(paris_life(), rel=1e-4)


def test_a_harsher_period_spends_life_faster():
    study = plain(loading__periods=[{"start": 4, "stress_factor": 1.5, "cycles_factor": 0.5}])
    assert life(study) == pytest.approx(4 + (paris_life() - 4) / (0.5 * 1.5**3), rel=1e-9)


def test_toughness_ends_life_at_the_depth_where_it_is_reached():
    depth = (900 / (200 * 1.12)) ** 2 / np.pi
    study = plain(growth__toughness=900, loading__max_stress=200)
    assert life(study) == pytest.approx(life(plain(detail__critical_crack=depth)), rel=1e-4)


def test_cracks_arrest_at_birth_or_on_the_way():
    assert life(plain(growth__threshold=57)) == np.inf
    valley = {"kind": "table", "depth": [0, 1, 2, 25], "y": [1.2, 1.2, 0.3, 0.3]}
    found = crack(plain(growth__threshold=50, detail__geometry=valley), [500])
    depth = found.depth[0, 0]
    assert found.failure_time[0] == np.inf
    assert 40 * np.interp(depth, valley["depth"], valley["y"]) * np.sqrt(
        np.pi * depth
    ) == pytest.approx(50, rel=2e-3)


@pytest.mark.parametrize("threshold", [0, 63])
@pytest.mark.parametrize("kind", ["weibull", "histogram"])
def test_a_random_exponent_under_a_spectrum_grows_as_that_fixed_exponent(kind, threshold):
    spectra = {
        "weibull": {"shape": 0.9, "scale": 15},
        "histogram": {"stress_range": [20, 70], "cycles": [9, 1]},
    }
    study = plain(growth__threshold=threshold, **{f"loading__{kind}": spectra[kind]})
    lowered = lower(study.replace({"growth.m": {"distribution": "normal", "mean": 3, "sd": 0.15}}))
    scores = np.array([[-2.3], [0.1], [1.7]])
    lives = cracks_at(lowered, scores, Settings.checked()).failure_time
    assert lives == pytest.approx(
        [life(study.replace({"growth.m": 3 + 0.15 * z})) for (z,) in scores], rel=3e-4
    )


def test_the_slow_twin_has_the_newman_raju_check_rows():
    """The engine's own factors meet the same rows in rust/engine/src/growth/surface.rs."""
    rows = reference_rows("newman_raju_computed_checks.csv")
    assert len(rows) == 16
    for aspect, depth, *expected in (map(float, row.values()) for row in rows):
        (deep, deep_bending), (side, side_bending) = slow_crack.newman_raju(aspect, depth)
        found = [deep, deep * deep_bending, side, side * side_bending]
        assert found == pytest.approx(expected, abs=5e-6)  # the rows have five decimals
