import math

import numpy as np
import pytest

from crackplan import model
from crackplan.errors import StudyError
from crackplan.model.keys import describe, settable_keys, stated_values
from support.study_data import example, problems

INCH = 25.4
KSI = 1000 * 4.4482216152605 / INCH**2  # from the pound-force
LOGNORMAL = {"distribution": "lognormal"}


@pytest.mark.parametrize(
    ("key", "written", "held"),
    [
        ("detail.thickness", "1.25 in", 31.75),
        ("detail.thickness", '1 1/4"', 31.75),
        ("detail.thickness", "0.025m", 25),
        ("detail.initial_crack.mean", "40 µm", 0.04),
        (
            "detail.initial_crack.mean",
            {"interval": ["0.001 in", 0.05]},
            {"interval": [0.0254, 0.05]},
        ),
        ("detail.critical_crack", {"fuzzy": ["1 cm", "2 cm", "1 in"]}, {"fuzzy": [10, 20, 25.4]}),
        (
            "detail.initial_crack",
            LOGNORMAL | {"median": "0.02 in", "sd": "0.01 in"},
            LOGNORMAL | {"median": 0.508, "sd": 0.254},
        ),
        ("loading.stress_range", "2e7 Pa", 20),
        ("loading.cycles_per_year", "1000 per day", 365_250),
        ("loading.cycles_per_year", "5 million", 5e6),
        ("loading.cycles_per_year", "0.1 Hz", 3_155_760),
        (
            "loading.histogram",
            {"stress_range": ["1 kN/cm2", "20 N/mm²"], "cycles": ["2 million", 5]},
            {"stress_range": [10, 20], "cycles": [2e6, 5]},
        ),
        ("service_life", "300 months", 25),
        ("plan.0.time", "18 months", 1.5),
        ("optimize.dates", ["6 months", "2 years"], [0.5, 2]),
        ("methods.MPI.pod.size", "0.1 cm", 1),
        ("costs.discount_rate", "3%", 0.03),
        (
            "loading.stress_factor",
            LOGNORMAL | {"mean": 1, "cov": "25 %"},
            LOGNORMAL | {"mean": 1, "cov": 0.25},
        ),
    ],
)
def test_a_number_with_its_unit_is_the_same_study(key, written, held):
    assert example(changes={key: written}) == example(changes={key: held})


def test_us_stresses_and_intensities():
    study = example(changes={"loading.stress_range": "2.5 ksi", "growth.threshold": "2 ksi√in"})
    assert study.loading.stress_range == pytest.approx(2.5 * KSI, rel=1e-14)
    assert study.growth.threshold == pytest.approx(2 * KSI * math.sqrt(INCH), rel=1e-14)


@pytest.mark.parametrize("name", ["jacket", "offshore-weld", "bridge-girder"])
def test_every_key_with_a_unit_takes_it_as_text(name):
    study = example(name, {"service_life": 40}).resolved()
    values = stated_values(study)
    keys = [key for key in settable_keys(study) if type(values.get(key)) is float]
    written = {key: f"{values[key]!r} {describe(key).unit}" for key in keys if describe(key).unit}
    written = {key: text.replace("1/", "per ") for key, text in written.items() if "ΔK" not in text}
    assert len(written) > 5
    assert study.replace(written).to_dict() == study.to_dict()


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"detail.thickness": "2 ksi"}, "detail.thickness is '2 ksi', but the unit 'ksi' cannot"),
        ({"detail.initial_crack.mean": "1 furlong"}, "detail.initial_crack.mean is '1 furlong'"),
        ({"detail.thickness": {"interval": [20, "3 days"]}}, "thickness.interval.1 is '3 days'"),
        ({"detail.thickness": "1,250 in"}, "decimal point"),
        ({"detail.thickness": "50%"}, "the unit '%' cannot be converted"),
        ({"growth.m": "3 mm"}, "growth.m is '3 mm', but must be a plain number"),
        ({"growth.C": "3.6e-10 in/cycle"}, "its units by C_units"),
        ({"costs.repair": "5%"}, "must be a plain number"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused_at_its_key(changes, said):
    (problem,) = problems(changes)
    assert said in problem


def test_a_distribution_alone_cannot_know_its_unit():
    with pytest.raises(StudyError, match="give the distribution as a mapping"):
        model.Lognormal(mean="0.02 in", cov=0.5)


def test_us_display():
    shown = example("cover-plate").display
    assert (shown.size(31.75), shown.stress(1.6 * KSI)) == ("1.25 in", "1.6 ksi")
    assert shown.size_value(np.array([INCH, 0])).tolist() == [1, 0]
    assert shown.value(KSI * math.sqrt(INCH), "MPa·√mm") == pytest.approx(1)
    assert (shown.at(0), shown.time(4)) == ("on 1972-09-01", "1976-09-01")
    assert shown.time_value(10.0) == pytest.approx(1982 + 244 / 366)


def test_plain_display():
    shown = example().display
    assert [shown.size(x) for x in (1.2, 0.04321, 1250)] == ["1.2 mm", "0.0432 mm", "1250 mm"]
    assert (shown.at(9.0), shown.time(12.345678)) == ("at year 9", "year 12.35")
    assert (shown.time_value(9.0), shown.time_label) == (9, "Years in service")
