import math

import numpy as np
import pytest
from scipy import integrate, stats

from crackplan.errors import StudyError
from crackplan.model import Histogram, SNCurve, sn
from support.study_data import DNV_D, example, problems

EUROCODE = SNCurve(standard="EN 1993-1-9", name=71)
ONE_SLOPE = {"m1": 3, "log10_a1": 12}


def test_the_eurocode_curve_passes_through_its_defining_points():
    knee = 71 * (2 / 5) ** (1 / 3)
    cutoff = knee * (5 / 100) ** (1 / 5)
    damage = sn.constant_damage(EUROCODE, [71, knee, cutoff * 1.000001, cutoff * 0.999, 0, -5])
    assert damage == pytest.approx([1 / 2e6, 1 / 5e6, 1 / 1e8, 0, 0, 0], rel=1e-5, abs=0)


def test_the_knee_follows_from_two_intercepts():
    curve = SNCurve(m1=3, log10_a1=12, m2=5, log10_a2=16)
    assert sn.constant_damage(curve, [200, 50]) == pytest.approx([200**3 / 1e12, 50**5 / 1e16])


@pytest.mark.parametrize("curve", [EUROCODE, SNCurve(**DNV_D), SNCurve(**ONE_SLOPE)])
@pytest.mark.parametrize(("scale", "shape"), [(3, 0.6), (10, 1.0), (80, 2.0)])
def test_weibull_damage_matches_quadrature(curve, scale, shape):
    stress = np.geomspace(1e-2, 1e4, 200_001)
    density = stats.weibull_min(shape, scale=scale).pdf(stress)
    expected = integrate.trapezoid(density * sn.constant_damage(curve, stress), stress)
    # The trapezoid rule is first order across the cut-off: its steps are 7e-5 in ln S.
    assert sn.weibull_damage(curve, scale, shape) == pytest.approx(expected, rel=2e-4, abs=0)


def test_histogram_damage_weighs_the_bins():
    histogram = Histogram(stress_range=[100, 10, 0], cycles=[1, 2, 1])
    damage = sn.histogram_damage(SNCurve(**ONE_SLOPE), histogram, [[1, 2]])
    assert damage * 1e12 == pytest.approx(np.array([[1, 8]]) * (1e6 + 2e3) / 4)


def test_the_2020_paper_has_a_fatigue_factor_of_three_at_its_load():
    assert 1 / sn.damage(example("ship-design")) == pytest.approx(3, abs=0.01)


def test_thickness_mean_factor_and_periods():
    study = example(
        changes={
            "sn.curve": {**ONE_SLOPE, "thickness_exponent": 0.25},
            "detail.thickness": 50,
            "loading.stress_factor.mean": 1.1,
            "loading.periods": [
                {"start": 5, "stress_factor": 2},
                {"start": 6, "cycles_factor": 0.5},
            ],
        }
    )
    rate = 5e6 * (21.03 * 1.1 * 2**0.25) ** 3 / 1e12
    assert sn.damage(study, [3, 6, 20]) == pytest.approx(rate * np.array([3, 13, 20]))
    assert sn.fatigue_life(study) == pytest.approx(5 + (1 - 5 * rate) / (8 * rate))
    assert sn.thickness_factor(study.sn.curve, 10) == 1


@pytest.mark.parametrize("curve", [DNV_D, "EN1993-1-9/71"])
@pytest.mark.parametrize("spectrum", [{}, {"loading.weibull.shape": 0.8}])
@pytest.mark.parametrize("life", [0.1, 15])
def test_a_load_stated_as_a_life_has_that_life(curve, spectrum, life):
    common = {"sn.curve": curve, "detail.thickness": 40, "loading.stress_factor.mean": 1.2}
    for stated in ({"loading.design_life": life}, {"loading.fatigue_factor": life / 20}):
        resolved = example(changes=common | spectrum | stated).resolved()
        assert resolved.loading.design_life is resolved.loading.fatigue_factor is None
        assert sn.fatigue_life(resolved) == pytest.approx(life, rel=1e-10)


def test_below_the_cut_off_life_is_endless_and_cannot_state_a_load():
    assert sn.fatigue_life(example(changes={"sn.curve": EUROCODE})) == math.inf
    assert "cutoff_cycles" in problems({"sn.curve": EUROCODE, "loading.design_life": 60})[0]


def test_damage_needs_a_curve():
    with pytest.raises(StudyError, match="sn is missing"):
        sn.damage(example())


@pytest.mark.parametrize("growth", [0.03, -0.01])
def test_growing_cycles_against_a_sum_day_by_day(growth):
    periods = [{"start": 4, "stress_factor": 1.2}, {"start": 9, "cycles_factor": 3}]
    study = example(changes={"sn.curve": {"m1": 3, "log10_a1": 12}, "loading.periods": periods})
    first_year = float(sn.damage(study, 1))
    growing = study.replace({"loading.cycles_growth": growth})
    days = (np.arange(20 * 365) + 0.5) / 365
    daily = np.select([days < 4, days < 9], [1, 1.2**3], 3) * (1 + growth) ** days / 365
    assert sn.damage(growing, 20) == pytest.approx(first_year * daily.sum(), rel=1e-8)
    assert sn.damage(growing, sn.fatigue_life(growing)) == pytest.approx(1, rel=1e-12)


def test_a_stated_life_is_reached_with_the_cycles_growing():
    changes = {"sn.curve": "AASHTO/E", "loading.design_life": 70, "loading.cycles_growth": 0.02}
    assert sn.fatigue_life(example(changes=changes)) == pytest.approx(70, rel=1e-12)


def test_dwindling_cycles_may_never_use_up_the_life():
    study = example(changes={"sn.curve": "AASHTO/A", "loading.cycles_growth": -0.2})
    assert sn.fatigue_life(study) == math.inf
