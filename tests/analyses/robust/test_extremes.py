import numpy as np
import pytest

from crackplan.analyses.robust.box import Box
from crackplan.analyses.robust.extremes import ExtremeSearch, Goal, both_ends

PRECISION = 0.01


def found(ln_figure, box, sign):
    search = ExtremeSearch(lambda p: (np.exp([ln_figure(np.array(p))]), np.zeros(1)), PRECISION)
    search.explore([box], both_ends([0]))
    return np.array(search.best(box, Goal(0, sign)))


def cube(count):
    return Box(tuple(map(str, range(count))), (0.0,) * count, (1.0,) * count)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 8])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_extreme_inside_a_slanted_valley(count, sign):
    rng = np.random.default_rng(count)
    centre, turn = rng.uniform(0.1, 0.9, count), np.linalg.qr(rng.normal(size=(count, count)))[0]
    steepness = np.geomspace(1, 6, count)

    def rise(x):
        return np.sqrt(1 + np.sum((steepness * (turn @ (x - centre))) ** 2)) - 1

    assert rise(found(lambda x: sign * rise(x), cube(count), sign)) < PRECISION / 2


def test_the_deeper_of_two_basins():
    def figure(x):
        return -np.exp(-np.sum((x - 0.85) ** 2) / 0.3) - 1.2 * np.exp(
            -np.sum((x - 0.2) ** 2) / 0.05
        )

    assert found(figure, cube(2), 1) == pytest.approx([0.2, 0.2], abs=0.03)


def test_the_right_corner_of_twelve_inputs():
    slopes = np.random.default_rng(1).normal(size=12)
    assert list(found(lambda x: slopes @ x, cube(12), -1)) == list(slopes > 0)


def test_a_range_of_many_decades_is_searched_in_its_logarithm():
    box = Box(("C",), (1e-16,), (1e-8,))
    assert found(lambda x: np.log(x[0] / 3e-15) ** 2, box, 1) == pytest.approx(
        [3e-15], rel=0.05, abs=0
    )


def test_the_ends_are_met_exactly():
    box = Box(("a", "fixed", "b"), (0.1, 2.0, 1e-13 / 3), (0.7, 2.0, 7e-11))
    assert (box.point(np.zeros(2)), box.point(np.ones(2))) == (box.low, box.high)
    assert box.unit(box.point(np.array([0.3, 0.6]))) == pytest.approx([0.3, 0.6], abs=1e-5)
