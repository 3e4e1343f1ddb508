"""Real cracks: Virkler, Hillberry and Goel's aluminium panels, each left out of the fit in turn."""

from functools import cache

import numpy as np
import pytest

import crackplan
from crackplan.analyses.fit import command, paris
from crackplan.engine.lowering import lower
from crackplan.engine.posterior import sample_posterior
from crackplan.engine.settings import Settings
from support.pages import table
from support.virkler import PANEL, left_out, specimens


@pytest.fixture(scope="module", autouse=True)
def each_specimen_is_fitted_once():
    """Its own curve and exponent do not depend on which other specimen is left out."""
    curves = {}

    def remembered(rig, sizes, cycles, settings):
        if cycles.tobytes() not in curves:
            curves[cycles.tobytes()] = paris.curve_in(rig, sizes, cycles, settings)
        return curves[cycles.tobytes()]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(command, "curve_in", remembered)
        patch.setattr(paris.Curve, "exponent", cache(paris.Curve.exponent))
        yield


def percentiles(study):
    """5%, 50% and 95% of the date of failure, from one population of the default sampler."""
    posterior = sample_posterior(lower(study), 1024, Settings.checked())
    dates = posterior.cracks.failure_time
    return np.percentile(dates, (5, 50, 95), weights=posterior.weights, method="inverted_cdf")


def test_ln_c_and_m_are_all_but_in_line():
    assert crackplan.fit(specimens(), PANEL).correlation == pytest.approx(-0.998, abs=0.001)


@cache
def cases(m):
    return list(left_out(m))


@pytest.mark.parametrize(
    ("m", "drift", "line"), [(None, None, 0), (3, 0.06, 4), (3, 0, 5)], ids=["fitted", "0.06", "0"]
)
def test_the_pages_counts(m, drift, line):
    """The counts may be off by the panels that lie within the sampler's error of a percentile."""
    row, rows = table("virkler.md", "The check")[line], []
    for study, truth in cases(m):
        changes = {} if drift is None else {"growth.drift": drift}
        low, median, high = percentiles(study.replace(changes)) - study.findings[-1].time
        # For a normal life and 200 effective draws, this is two standard errors of either end.
        near = min(abs(truth - low), abs(truth - high)) < 0.09 * (high - low)
        rows.append((low <= truth <= high, truth < low, near, abs(median / truth - 1)))
    held, early, near, errors = np.sum(rows, axis=0)
    assert abs(held - row["Holds"].figure) <= near
    assert abs(early - row["Early"].figure) <= near
    assert 100 * errors / len(rows) == pytest.approx(row["Error"].figure, abs=0.3)
