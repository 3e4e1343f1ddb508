"""DNV-RP-C203's allowable extreme stress ranges: a Miner sum of 1 in 1e8 Weibull cycles."""

import math

import pytest

from crackplan.model import SNCurve, sn
from support.study_data import reference_rows

CYCLES = 1e8


def allowable_range(environment, name, shape):
    curve = SNCurve(standard="DNV-RP-C203:2016", environment=environment, name=name)
    return sn.stress_for_cycles(curve, CYCLES, shape) * math.log(CYCLES) ** (1 / shape)


def test_all_224_allowable_stress_ranges():
    errors = [
        allowable_range(row["environment"], row["curve"], float(column[1:])) / float(printed) - 1
        for row in reference_rows("dnv_c203_allowable_stress_range.csv")
        for column, printed in row.items()
        if column.startswith("h")
    ]
    assert len(errors) == 224
    assert max(map(abs, errors)) < 0.0025


@pytest.mark.parametrize(
    ("environment", "name", "shape", "printed"),
    [("air", "D", 0.8, 390.7), ("air", "B1", 1.2, 403.6), ("seawater_cp", "W3", 0.5, 299.1)],
)
def test_three_of_them_without_the_data(environment, name, shape, printed):
    assert allowable_range(environment, name, shape) == pytest.approx(printed, rel=0.0025)
