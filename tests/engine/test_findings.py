"""The posterior, the warnings about findings, and the failure probability given them."""

import math

import numpy as np
import pytest
from scipy import stats

import crackplan
from crackplan.engine.chains import r_hat
from crackplan.engine.evidence import POORLY_MIXED, weigh_findings
from crackplan.engine.lowering import lower
from crackplan.engine.posterior import sample_posterior
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from support.study_data import example
from support.updating import (
    inputs_along_c,
    measured,
    no_find,
    only_c,
    relive,
    repaired_find,
    side_shell,
)

STEP = {"methods__ECI__pod": {"kind": "step", "size": 1.0}}


def warnings_of(study):
    study = study.replace({"growth.drift": 0.06})
    return weigh_findings(lower(study), Settings.checked()).warnings


def ln_evidences(study, count=512, runs=8):
    found = [
        sample_posterior(lower(study), count, Settings.checked(seed=seed)).ln_evidence
        for seed in range(runs)
    ]
    return np.mean(found), stats.sem(found)


@pytest.mark.parametrize(
    "study",
    [
        only_c(measured(6.92, 1.0)),
        only_c(measured(6.92, 1.0), methods__ECI__sizing_sd=1e-3),
        only_c(measured(6.92, 20.0)),
        only_c(no_find(100)),
        only_c(no_find(6), {"time": 6.01, "method": "ECI", "result": "detected"}, **STEP),
        only_c({"time": 1, "method": "ECI", "result": "detected"}, **STEP),
    ],
    ids=["plain", "sharp", "surprising", "survivor", "thin slab", "far tail"],
)
def test_the_evidence_matches_quadrature(study):
    inputs, prior = inputs_along_c(study)
    exact = math.log(np.sum(prior * relive(study, inputs)[1]))
    mean, error = ln_evidences(study)
    assert abs(mean - exact) < 5 * error < 0.5


def test_a_long_ordinary_history_is_neither_impossible_nor_surprising():
    """Every crack is drawn afresh, so five like cycles have one's probability to the fifth."""

    def cycles(count):
        years = range(1, 6 * count + 1)
        findings = [(no_find if year % 6 else repaired_find)(year, "MPI") for year in years]
        return example("ship-plate", {"service_life": 40, "findings": findings})

    one, five = ln_evidences(cycles(1), 8192), ln_evidences(cycles(5))
    assert five[0] < math.log(1e-5)
    assert abs(five[0] - 5 * one[0]) < 5 * math.hypot(five[1], 5 * one[1])
    assert warnings_of(cycles(5)) == ()


def test_the_one_surprise_among_a_hundred_findings_is_named():
    times = np.linspace(0.1, 10, 100).round(1)
    sizes = (0.5**-0.5 - 0.056 * times) ** -2
    findings = [measured(time, size) for time, size in zip(times, sizes, strict=True)]
    assert warnings_of(side_shell(*findings)) == ()
    findings[61] = measured(6.2, 2.5)
    (warning,) = warnings_of(side_shell(*findings))
    assert "the measured size of 2.5 mm by ECI at year 6.2 all but impossible" in warning


def test_no_finds_that_surprise_only_together_are_named_as_a_run():
    (warning,) = warnings_of(side_shell(*(no_find(year, "UI") for year in range(2, 60, 2))))
    assert "the run of no finds up to year 58" in warning


@pytest.mark.parametrize(
    ("study", "named"),
    [
        (side_shell(measured(5, 1.2), no_find(6), no_find(7, "UI"), **STEP), "ECI at year 6 "),
        (side_shell(repaired_find(7), repaired_find(9)), "the find by ECI at year 9 "),
        (only_c(no_find(40), growth__C=2.3e-12), "at year 40 "),
        (
            side_shell(measured(5, 1.2), no_find(6), methods__ECI__misses="persistent"),
            "ECI at year 6 ",
        ),
    ],
    ids=["shrinks", "repaired for good", "nothing random", "persistent"],
)
def test_an_impossible_finding_is_refused_by_name(study, named):
    with pytest.raises(StudyError, match=f"{named}cannot happen"):
        crackplan.evaluate(study)


def test_a_ridge_too_thin_to_walk_is_reported():
    assert POORLY_MIXED in warnings_of(side_shell(measured(7, 1), methods__ECI__sizing_sd=1e-6))


def exact_failure(study):
    """With C on a fine grid, and at most two more inputs on coarse ones. There is no plan."""
    random = [key for key in lower(study).random if key != "growth.C"]
    inputs, prior = inputs_along_c(study, points=1201 if len(random) > 1 else 40001, reach=9)
    scores = np.arange(-5.6, 8.5, 0.4)
    for axis, key in enumerate(random, start=1):
        shape = (-1,) + (1,) * axis
        inputs[key] = inputs[key].from_normal(scores).reshape(shape)
        prior = prior * stats.norm.pdf(scores).reshape(shape)
    crack, likelihood = relive(study, inputs)
    # Each cell fails by the share of it that lies beyond the end of life.
    margin = np.log(study.service_life / crack.failure_time)
    failed = np.clip(0.5 + margin / np.gradient(margin, axis=-1), 0, 1)
    return np.sum(prior * likelihood * failed) / np.sum(prior * likelihood)


@pytest.mark.parametrize(
    "study",
    [
        example(
            "rare-failure", {"plan": None, "findings": [no_find(y, "MPI") for y in range(2, 17, 2)]}
        ),
        only_c(
            measured(4, 0.71),
            measured(8, 1.07),
            measured(12, 1.82),
            detail__initial_crack={"distribution": "lognormal", "mean": 0.5, "cov": 0.1},
            methods__ECI__sizing_sd=0.05,
            service_life=19.5,
            plan=None,
        ),
    ],
    ids=["a run of no finds", "sharp readings"],
)
def test_a_rare_failure_given_findings_is_right_and_its_error_bar_holds(study):
    exact = exact_failure(study)
    runs = [crackplan.evaluate(study, seed=seed, threads=1) for seed in range(12)]
    values = np.array([run.failure_probability.value for run in runs])
    errors = np.array([run.failure_probability.standard_error for run in runs])
    assert exact < 1e-6
    assert all(run.precision_met for run in runs)
    assert abs(values.mean() - exact) < 4 * stats.sem(values)
    assert (abs(values - exact) < 2 * errors).sum() >= stats.binom.ppf(1e-3, 12, 0.94)


def test_r_hat_tells_chains_that_differ_in_centre_spread_or_time():
    noise = np.random.default_rng(1).standard_normal((4, 2000, 2))
    assert r_hat(noise) < 1.005
    first = (np.arange(4) == 0).reshape(4, 1, 1)
    for chains in (
        noise + first,
        noise * (1 + 2 * first),
        noise + np.linspace(0, 2, 2000)[:, None],
    ):
        assert r_hat(chains) > 1.05
