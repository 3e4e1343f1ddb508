"""Real cracks: Virkler, Hillberry and Goel's aluminium panels, each left out of the fit in turn."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import crackplan
from crackplan.analyses.fit import command, paris
from crackplan.engine.lowering import lower
from crackplan.engine.posterior import sample_posterior
from crackplan.engine.settings import Settings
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


def held(cases, changes):
    count = 0
    for study, truth in cases:
        low, _, high = percentiles(study.replace(changes)) - study.findings[-1].time
        count += low <= truth <= high
    return count


def test_ln_c_and_m_are_all_but_in_line():
    assert crackplan.fit(specimens(), PANEL).correlation == pytest.approx(-0.998, abs=0.001)


def test_with_the_fitted_drift_the_interval_holds_and_the_median_beats_the_priors():
    inside, errors = 0, []
    for study, truth in left_out():
        now = study.findings[-1].time
        low, median, high = percentiles(study) - now
        prior = percentiles(study.replace({"findings": None}))[1] - now
        inside += low <= truth <= high
        errors.append((abs(median / truth - 1), abs(prior / truth - 1)))
    assert inside >= 28
    ours, priors = np.mean(errors, axis=0)
    assert ours < priors


def test_the_textbook_posterior_is_overconfident_and_a_small_drift_cures_it():
    """The reference counts are 11 and 28, for an m that is not stated. Neighbouring values of m
    move ours by a few, so they are held to the binomial scatter of the reference."""
    cases = list(left_out(m=3))
    for drift, reference in ((0, 11), (0.06, 28)):
        scatter = stats.binom(34, reference / 34).std()
        assert abs(held(cases, {"growth.drift": drift}) - reference) < 2 * scatter
