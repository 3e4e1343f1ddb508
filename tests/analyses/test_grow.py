"""One crack at the medians, and the bands around it."""

import numpy as np
import pytest
from scipy import stats

import crackplan
from support.quadrature import cubic_study


def test_the_offshore_weld_lasts_as_long_as_an_adaptive_solver_says():
    result = crackplan.grow("example:offshore-weld")
    assert result.life == pytest.approx(93.17, abs=0.005)
    assert (result.curve[-1].time, result.curve[-1].depth) == pytest.approx((result.life, 24))
    assert result.curve[-1].half_length == pytest.approx(122.8, abs=0.05)


def test_the_curve_and_the_bands_follow_the_closed_form():
    def depth(share):
        return (0.5**-0.5 + np.minimum(share, 1) * (25**-0.5 - 0.5**-0.5)) ** -2

    result = crackplan.grow(cubic_study(0.5, 30, 0.4))
    assert result.life == pytest.approx(30)
    assert [point.depth for point in result.curve] == pytest.approx(
        [depth(p.time / 30) for p in result.curve]
    )
    assert "half_length" not in result.to_dict()["curve"][0]
    # The sampling error of a 95th percentile's normal score, for independent points.
    error = np.sqrt(0.05 * 0.95 / result.samples) / stats.norm.pdf(1.645)
    band = result.bands[30]
    low, high = depth(band.time / 30 * np.exp(0.4 * (1.645 + np.array([-3, 3]) * error)))
    assert low < band.p95 < high
    assert np.log(30 / result.life_percentiles.p05) / 0.4 == pytest.approx(1.645, abs=3 * error)


def test_a_crack_that_arrests_has_no_life():
    result = crackplan.grow(cubic_study(0.5, 30, 0.1).replace({"growth.threshold": 200}))
    assert result.to_dict()["life"] is None
    assert [point.depth for point in result.curve] == pytest.approx([0.5] * len(result.curve))
    assert result.curve[-1].time == 20
