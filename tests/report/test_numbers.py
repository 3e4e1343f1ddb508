import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crackplan.report import numbers


@pytest.mark.parametrize(
    ("write", "value", "expected"),
    [
        (numbers.number, 4.5, "4.50"),
        (numbers.number, 9.996, "10.0"),
        (numbers.number, -12480.4, "-12,480"),
        (numbers.number, 2.3e-12, "2.30e-12"),
        (numbers.exact, 5e6, "5e6"),
        (numbers.exact, 1e10, "1e10"),
        (numbers.exact, 0.1 + 0.2, "0.3"),
        (numbers.probability, 0.004268, "4.27e-3"),
        (numbers.probability, 0.31, "0.310"),
        (numbers.probability, 0.99996, "> 0.999"),
        (numbers.probability, 1.0, "1"),
        (numbers.index, -0.001, "0.00"),
        (numbers.years, 100.0, "100"),
        (numbers.years, 9.091, "9.09"),
        (numbers.years, 0.004, "0.0040"),
        (numbers.percent, 0.0052, "0.52%"),
        (numbers.series, ["a", "b", "c"], "a, b and c"),
        (numbers.series, ["a"], "a"),
    ],
)
def test_spelling(write, value, expected):
    assert write(value) == expected


@pytest.mark.parametrize("value", [None, math.nan, math.inf])
def test_missing_figures_are_dashes(value):
    writers = (numbers.number, numbers.probability, numbers.index, numbers.years, numbers.percent)
    assert {write(value) for write in writers} == {numbers.MISSING}


@settings(derandomize=True, max_examples=300)
@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_what_is_written_reads_back_to_its_digits(value):
    assert float(numbers.number(value).replace(",", "")) == pytest.approx(value, rel=5.1e-3, abs=0)
    assert float(numbers.exact(value)) == pytest.approx(value, rel=5.1e-12, abs=0)


def test_a_near_miss_of_a_limit_gets_more_digits():
    assert numbers.told_apart(1.0004e-3, 1e-3, numbers.probability) == ("1.0004e-3", "1.0000e-3")
    assert numbers.told_apart(3.699, 3.7, numbers.index) == ("3.699", "3.700")
