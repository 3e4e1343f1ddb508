"""The importance sampling density reaches as far into the tail as it is asked to."""

import numpy as np
import pytest
from scipy.stats import norm

import crackplan
from crackplan.engine.cracks import cracks_at, prior_points
from crackplan.engine.lowering import lower
from crackplan.engine.mixture import fitted_mixture
from crackplan.engine.settings import Settings

STUDY = """
format = 1
service_life = 25
detail = { thickness = 20, initial_crack = 0.1, geometry = { kind = "constant", value = 1.1 } }
growth = { C = { distribution = "lognormal", median = 2e-13, ln_sd = 0.4 }, m = 3 }
[loading]
stress_range = 15
stress_factor = { distribution = "lognormal", median = 1, ln_sd = 0.2 }
cycles_per_year = 5e6
"""
MEDIAN_LIFE = 2 * (0.1**-0.5 - 20**-0.5) / (2e-13 * 5e6 * (1.1 * 15 * np.sqrt(np.pi)) ** 3)
LN_SD = np.hypot(0.4, 3 * 0.2)  # life is lognormal


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_shortest_lives_are_covered_down_to_the_rarest(tmp_path, seed):
    (tmp_path / "study.toml").write_text(STUDY)
    lowered = lower(crackplan.load(tmp_path / "study.toml"))
    settings = Settings.checked(0.01, seed, 1, None)

    def targets(points):
        return np.zeros((1, len(points))), cracks_at(lowered, points, settings).failure_time

    start = prior_points(lowered, 512, settings)
    mixture = fitted_mixture(lowered, start, targets, 1e-11, settings)
    points, ln_ratio = mixture.draw(8192, settings.branch("check"))
    lives = targets(points)[1]
    for probability in (1e-3, 1e-5, 1e-7, 1e-9, 1e-11):
        shares = np.exp(ln_ratio) * (lives < MEDIAN_LIFE * np.exp(LN_SD * norm.ppf(probability)))
        error = shares.std() / np.sqrt(len(shares))
        assert error < 0.1 * probability
        assert shares.mean() == pytest.approx(probability, abs=4 * error)
