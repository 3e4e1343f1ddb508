"""A growth law given as a table, and the units and factor of the others."""

import numpy as np
import pytest
from scipy import integrate, stats

import crackplan
from crackplan.engine.lowering import lower

DELTA_K, RATE = [60, 100, 400, 1500], [1e-9, 8e-8, 2e-5, 9e-4]
LOADS = {
    "constant": {"stress_range": 60},
    "histogram": {"histogram": {"stress_range": [10, 30, 55, 120], "cycles": [900, 300, 60, 2]}},
    "weibull": {"weibull": {"shape": 0.8, "scale": 12}},
}


def study_of(growth, load):
    return crackplan.load(
        {
            "service_life": 20,
            "detail": {
                "thickness": 20,
                "initial_crack": 0.5,
                "geometry": {"kind": "constant", "value": 1.0},
            },
            "growth": growth,
            "loading": {**LOADS[load], "cycles_per_year": 1e6},
        }
    )


def life(study):
    return crackplan.grow(study).life


def rate_at(delta_k, threshold):
    """Straight on log-log axes, and along the last segment beyond it."""
    x, y = np.log([*DELTA_K, 1e9]), np.log(RATE)
    y = np.append(y, y[-1] + (y[-1] - y[-2]) / (x[-2] - x[-3]) * (x[-1] - x[-2]))
    return np.exp(np.interp(np.log(delta_k), x, y)) * (delta_k >= max(DELTA_K[0], threshold))


def life_by_quadrature(load, threshold):
    depths = np.geomspace(0.5, 20, 20_001 if load == "histogram" else 801)
    unit = np.sqrt(np.pi * depths)[:, None]
    if load == "weibull":
        ranges = max(DELTA_K[0], threshold) / unit * np.geomspace(1 + 1e-12, 300, 2001)
        density = stats.weibull_min(0.8, scale=12).pdf(ranges)
        rates = integrate.simpson(rate_at(ranges * unit, threshold) * density, x=ranges)
    else:
        bins = LOADS[load].get("histogram", {"stress_range": [60], "cycles": [1]})
        by_bin = rate_at(unit * bins["stress_range"], threshold)
        rates = np.average(by_bin, axis=1, weights=bins["cycles"])
    return integrate.trapezoid(depths / (1e6 * rates), np.log(depths))


@pytest.mark.parametrize("threshold", [0, 70])
@pytest.mark.parametrize("load", LOADS)
def test_life_under_each_spectrum(load, threshold):
    study = study_of(
        {"law": "table", "delta_k": DELTA_K, "rate": RATE, "threshold": threshold}, load
    )
    allowed = lower(study).native.numerical_error("fine") + 1e-4  # the second is the table's own
    assert life(study) == pytest.approx(life_by_quadrature(load, threshold), rel=allowed)


def test_nothing_grows_below_the_first_row():
    study = study_of({"law": "table", "delta_k": [80, 400], "rate": [1e-8, 1e-5]}, "constant")
    assert life(study) is None


@pytest.mark.parametrize("load", LOADS)
def test_a_straight_table_with_a_random_factor_is_paris_law(load):
    scatter = {"distribution": "lognormal", "ln_sd": 0.4}
    c = 3e-13 * life(study_of({"C": 3e-13, "m": 3}, load)) / 60
    paris = study_of({"C": scatter | {"median": c}, "m": 3}, load)
    rows = {"delta_k": [1e-3, 100], "rate": [c * 1e-9, c * 1e6]}
    table = study_of({"law": "table", **rows, "factor": scatter | {"median": 1}}, load)
    truth = stats.lognorm(0.4, scale=60).cdf(20)
    for study in (paris, table):
        failure = crackplan.evaluate(study).failure_probability
        assert abs(failure.value - truth) <= 4 * failure.standard_error


def test_inches_and_a_factor_give_the_same_life_as_millimetres():
    ksi_root_inch = 6.894757 * np.sqrt(25.4)
    in_inches = {"C": 4e-10, "m": 3.2, "C_units": "in", "factor": 1.5}
    in_millimetres = {"C": 1.5 * 4e-10 * 25.4 / ksi_root_inch**3.2, "m": 3.2}
    assert life(study_of(in_inches, "weibull")) == pytest.approx(
        life(study_of(in_millimetres, "weibull")), rel=1e-6
    )
