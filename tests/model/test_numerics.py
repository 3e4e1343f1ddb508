import math

import numpy as np
import pytest
from scipy import special

from crackplan.model.gamma import share_between
from crackplan.model.roots import root_between


@pytest.mark.parametrize("order", [1.001, 1.5, 4.75, 7.25, 51, 301])
def test_the_incomplete_gamma_function_agrees_with_scipy_in_both_tails(order):
    x = np.concatenate([np.geomspace(1e-8, 600, 100), order + np.linspace(-1, 2, 7)])
    below = share_between(order, np.zeros_like(x), x)
    above = share_between(order, x, np.full_like(x, 1e300))
    assert below == pytest.approx(special.gammainc(order, x), rel=1e-11, abs=1e-300)
    assert above == pytest.approx(special.gammaincc(order, x), rel=1e-11, abs=1e-300)


@pytest.mark.parametrize(
    ("function", "root"),
    [
        (lambda x: x**3 - 2, 2 ** (1 / 3)),
        (lambda x: 1 - math.exp(20 * (x - 0.3)), 0.3),
        (lambda x: -1 if x < 1.7 else 1, 1.7),
        (lambda x: math.log(x) if x > 0.5 else -math.inf, 1),
        (lambda x: x, 0),
    ],
)
def test_a_root_is_found_however_the_function_bends(function, root):
    assert root_between(function, 0, 5) == pytest.approx(root, abs=1e-13)


def test_ends_of_one_sign_have_no_root():
    assert root_between(math.exp, 0, 5) is None
