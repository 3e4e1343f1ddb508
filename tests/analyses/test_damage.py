"""`damage`, against closed forms and against quadrature written from the definitions."""

import json
import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import crackplan
from crackplan import StudyError
from crackplan.model import Histogram, SNCurve, sn
from support.program import run
from support.study_data import DNV_D, example

LN10 = math.log(10)
LOGNORMAL = {"distribution": "lognormal"}
MINER = stats.lognorm(math.sqrt(math.log(1.09)), scale=1 / math.sqrt(1.09))
NO_FIND = {"time": 5, "method": "MPI", "result": "none"}


def ship(changes=None):
    return example("ship-design", changes)


def agrees(value, error, truth):
    return abs(value - truth) <= 4 * error + 1e-6 * truth


def test_the_miner_sum_and_life_below_the_knee():
    result = crackplan.damage(ship())
    life = 10**15.091 / 19.39**5 / 5e6
    assert result.fatigue_life == pytest.approx(life)
    assert result.damage == pytest.approx(30 / life)
    assert result.fatigue_factor == pytest.approx(3, abs=0.001)


def test_a_thick_plate_is_corrected():
    thin, thick = (
        crackplan.damage(ship({"sn.curve": DNV_D, "detail.thickness": t})) for t in (25, 50)
    )
    assert thick.thickness_factor == pytest.approx(2**0.2)
    assert thick.damage == pytest.approx(2 * thin.damage)
    assert thick.failure_probability.value > thin.failure_probability.value


@pytest.mark.parametrize(
    ("stress", "correlation"), [(2, -0.5), (2, 0.6), (20, 0), (40, -0.9), (150, 0.6)]
)
def test_five_lognormal_inputs_on_one_slope_have_a_closed_form(stress, correlation):
    pair = ["loading.stress_range", "loading.cycles_per_year"]
    study = ship(
        {
            "sn.curve": {"m1": 3, "log10_a1": 12},
            "loading.stress_range": LOGNORMAL | {"median": stress, "ln_sd": 0.1},
            "loading.stress_factor": LOGNORMAL | {"median": 1, "ln_sd": 0.15},
            "loading.cycles_per_year": LOGNORMAL | {"median": 5e6, "ln_sd": 0.2},
            "correlations": [{"between": pair, "coefficient": correlation}],
        }
    )
    variance = 0.3**2 + 0.45**2 + 0.2**2 + 2 * correlation * 0.3 * 0.2
    sd = math.sqrt(variance + (0.2 * LN10) ** 2 + math.log(1.09))
    strength = 12.4 * LN10 - math.log(1.09) / 2
    years = np.arange(1, 31)
    indices = (strength - np.log(years * 5e6 * stress**3)) / sd
    result = crackplan.damage(study)
    assert result.reliability_index == pytest.approx(indices[-1], abs=1e-3)
    hazards = -np.expm1(np.diff(stats.norm.logcdf(indices), prepend=0))
    for year, index, hazard in zip(result.timeline, indices, hazards, strict=True):
        assert agrees(year.cumulative, year.cumulative_standard_error, ndtr(-index))
        assert agrees(year.annual, year.annual_standard_error, hazard)


def by_quadrature(cycles, miner, endurance, least_stress=0.0):
    """Over the stress factor, the scatter of log10 N, and exactly over the sum at failure."""
    start = max(least_stress / 19.39, 1e-3)
    edges = np.linspace(start, 3.5, 2001)
    factors = (edges[1:] + edges[:-1]) / 2
    shares = -np.diff(stats.norm(1, 0.15).sf(edges))
    z = np.linspace(-12, 12, 241)
    lives = endurance(19.39 * factors)[:, None] * 10 ** (0.2 * (2 + z))
    return shares @ miner.cdf(cycles / lives) @ (stats.norm.pdf(z) * 0.1)


def class_f(stress):
    return np.maximum(10**11.855 / stress**3, 10**15.091 / stress**5)


def category_71(stress):
    knee = 71 * (2 / 5) ** (1 / 3)
    return 5e6 * (knee / stress) ** np.where(stress > knee, 3, 5)


CASES = {
    "two slopes": ({}, MINER, class_f, 0.0),
    "a normal sum": (
        {"sn.miner_sum": {"distribution": "normal", "mean": 1, "sd": 0.2}},
        stats.norm(1, 0.2),
        class_f,
        0.0,
    ),
    "a cut-off": (
        {"sn.curve": "EN 1993-1-9/71"},
        MINER,
        category_71,
        71 * (2 / 5) ** (1 / 3) * (5 / 100) ** (1 / 5),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_error_bars_hold_the_quadrature_in_the_body_and_the_tail(case):
    changes, *model = CASES[case]
    held = []
    for cycles in (5e6, 1.5e8):
        truth = by_quadrature(cycles, *model)
        study = ship(changes | {"service_life": 1, "loading.cycles_per_year": cycles})
        for seed in range(8):
            found = crackplan.damage(study, seed=seed).failure_probability
            assert found.value == pytest.approx(truth, rel=0.04)
            # The midpoint rule has an error of its own.
            held.append(abs(found.value - truth) <= 2 * found.standard_error + 5e-5 * truth)
    assert np.mean(held) >= 0.8


def test_a_weibull_load_in_periods_against_counting():
    study = ship(
        {
            "loading.weibull": {"shape": 0.9, "scale": 8},
            "loading.periods": [{"start": 10, "stress_factor": 1.3, "cycles_factor": 0.5}],
        }
    )
    rng, count = np.random.default_rng(1), 400_000
    edges = np.linspace(0, 400, 4001)
    ranges, shares = (
        (edges[1:] + edges[:-1]) / 2,
        np.diff(stats.weibull_min(0.9, scale=8).cdf(edges)),
    )
    factors = np.linspace(0.1, 2, 200)
    sums = [
        5e6 * shares @ (10 / class_f(f * ranges) + 10 / class_f(1.3 * f * ranges)) for f in factors
    ]
    damage = np.interp(rng.normal(1, 0.15, count), factors, sums)
    failed = np.mean(damage >= MINER.rvs(count, rng) * 10 ** rng.normal(0.4, 0.2, count))
    found = crackplan.damage(study).failure_probability
    assert agrees(found.value, math.hypot(found.standard_error, math.sqrt(failed / count)), failed)


def test_a_histogram_sums_its_bins_at_any_factor():
    rng = np.random.default_rng(2)
    ranges, cycles = np.append(rng.uniform(0, 200, 50), 0), rng.integers(0, 100, 51)
    histogram = Histogram(stress_range=ranges, cycles=cycles)
    curve, factors = SNCurve._read("EN 1993-1-9/71"), np.array([-1, 0, 0.01, 0.2, 1, 30])
    expected = sn.constant_damage(curve, np.outer(factors, ranges)) @ cycles / cycles.sum()
    assert sn.histogram_damage(curve, histogram, factors) == pytest.approx(expected, 1e-9, 0)


def test_one_random_input_is_exact_and_none_is_said():
    sharp = {"sn.log10_sd": 0, "sn.miner_sum": 1}
    result = crackplan.damage(ship(sharp))
    assert result.reliability_index == pytest.approx((result.damage ** (-1 / 5) - 1) / 0.15)
    certain = crackplan.damage(ship(sharp | {"loading.stress_factor": 1.5}))
    failed = [year.year for year in certain.timeline if year.cumulative == 1]
    assert failed[0] == math.ceil(certain.fatigue_life)
    assert "any scatter" in certain.warnings[0]


def test_a_load_below_the_cut_off_has_no_life_and_a_bound():
    result = crackplan.damage(ship({"sn.curve": "EN 1993-1-9/71", "loading.stress_factor": 1}))
    assert (result.damage, result.fatigue_life, result.fatigue_factor) == (0, None, None)
    assert result.failure_probability.upper_bound is not None
    assert "endless" in str(result)


def test_what_it_does_not_need_may_be_imprecise_or_present():
    vague = {"interval": [0.03, 0.05]}
    others = {"detail.initial_crack.mean": vague, "costs.repair": vague, "findings": [NO_FIND]}
    result = crackplan.damage(ship(others | {"detail.thickness": {"interval": [20, 30]}}))
    assert result.timeline == crackplan.damage(ship()).timeline
    assert any("findings are left out" in warning for warning in result.warnings)
    assert result.to_dict()["study"]["costs"]["repair"] == vague
    assert "Miner sum 0.333" in str(result)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sn": None}, "sn is missing"),
        ({"loading.stress_range": {"interval": [18, 20]}}, "loading.stress_range is imprecise"),
        ({"sn.curve": DNV_D, "detail.thickness": {"interval": [25, 30]}}, "thickness is imprecise"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(StudyError, match=words):
        crackplan.damage(ship(changes))


def test_the_command_gives_a_verdict_and_a_report(capsys, tmp_path):
    page, target = tmp_path / "damage.html", "target.reliability_index=3"
    code, out, _ = run(
        capsys, "damage", "example:ship-design", "--set", target, "--json", "--report", page
    )
    assert code == 0
    assert json.loads(out)["target"]["verdict"] == "not met"
    assert "The S-N curve" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("curve", ["DNV-RP-C203:2016/air/F", "EN1993-1-9/56"])
@pytest.mark.parametrize("load", [{}, {"loading.weibull": {"shape": 0.9, "scale": 10}}])
def test_a_hundred_periods_against_the_sum_of_each(curve, load):
    periods = [{"start": 0.3 * k, "stress_factor": 1 + 0.3 * math.sin(k)} for k in range(100)]
    changes = {"loading.periods": periods, "loading.cycles_growth": 0.01, "sn.miner_sum": 1}
    study = example("ship-design", {**changes, "sn.curve": curve, **load})
    z = np.linspace(-6, 8, 5601)
    damage = sn.damage(study, None, sn.nominal_load(study)[0] * (1 + 0.15 * z))
    failing = stats.norm.cdf((np.log10(np.maximum(damage, 1e-300)) - 0.4) / 0.2)
    found = crackplan.damage(study).failure_probability
    expected = failing @ stats.norm.pdf(z) * (z[1] - z[0])
    assert found.value == pytest.approx(expected, abs=4 * found.standard_error)
