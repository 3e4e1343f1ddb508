"""Error bars for integrated laws and for findings. benches/error_bars.py has more of both."""

import numpy as np
import pytest

from support.error_bars import STUDIES, z_scores

SEEDS = 250


@pytest.mark.parametrize("name", ["surface crack", "readings and drift"])
def test_answers_scatter_no_more_than_their_errors_say(name):
    z, shift = z_scores(STUDIES[name], SEEDS)
    # Three standard errors of a standard deviation, for Student's t with 15 degrees of freedom.
    # That is 1.15, and bars that were 20% too small would give 1.25.
    assert z.std() <= 1 + 3 * np.sqrt((2 + 6 / 11) / (4 * SEEDS))
    assert abs(z.mean()) <= 4 * np.hypot(1 / np.sqrt(SEEDS), shift)
