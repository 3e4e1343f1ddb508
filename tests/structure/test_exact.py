"""Structures whose answers are known: from one-dimensional integrals, or from long simulations."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import crackplan
from crackplan.analyses.structure.layout import Detail, layout_of
from crackplan.analyses.structure.trials import posteriors
from crackplan.batch.structure import structure
from crackplan.engine.settings import Settings
from support.lognormal_structure import INPUTS, LIFE, Exact, lognormal_study

STRESS, GROWTH, *_ = INPUTS
SHARING = {
    "nothing": {},
    "one": {STRESS: 0.8},
    "one wholly": {STRESS: 1},
    "two": {STRESS: 0.8, GROWTH: 0.5},
    "four": dict.fromkeys(INPUTS, 0.7),
}


def score(estimate, exact, error=0.0):
    return (estimate.value - exact) / math.hypot(estimate.standard_error, error)


def braces(count, **cells):
    return [{"id": f"B{k}", "group": "frame", **cells} for k in range(count)]


def rare_frame(shared):
    exact = Exact(shared)
    stress = brentq(lambda stress: math.log(exact.group(stress, 4, 1) / 1e-9), 15, 80)
    return lognormal_study(shared, stress, {"frame": {"tolerates": 1}})


@pytest.mark.parametrize("name", SHARING)
def test_a_group_that_fails_once_in_a_billion(run, name):
    (group,) = run(rare_frame(SHARING[name]), braces(4)).groups
    assert group.precision_met
    assert abs(score(group.failure_probability, 1e-9)) < 4


def test_error_bars_hold_for_a_rare_group(run):
    study = rare_frame(SHARING["one"])
    groups = (run(study, braces(4), seed=seed).groups[0] for seed in range(40))
    scores = np.array([score(group.failure_probability, 1e-9) for group in groups])
    # The mean square of 40 scores, each with 15 degrees of freedom, is 1 ± 0.25.
    assert 0.4 < np.square(scores).mean() < 1.9
    assert abs(scores.mean()) < 3.5 / math.sqrt(40)


def reported(run, shared, clean, cracked=0, years=(15,), **options):
    """A detail X that was never inspected, beside others that were."""
    results = ["none"] * clean + ["detected"] * cracked
    rows = braces(len(results), **{"loading.stress_range": 60})
    log = [
        {"id": f"B{k}", "time": year, "method": "NDT", "result": result}
        for k, result in enumerate(results)
        for year in (years if result == "none" else years[-1:])
    ]
    study = lognormal_study(shared, 55, {"frame": {"tolerates": 0}})
    exact = Exact(shared)
    exact.report(60, years[-1], clean, cracked)
    return run(study, [*rows, {"id": "X"}], log, **options), exact


@pytest.mark.parametrize("name", ["one", "one wholly", "four"])
def test_findings_on_others_count_for_an_uninspected_detail(run, name):
    result, exact = reported(run, SHARING[name], clean=5, cracked=1, precision=0.02)
    detail = result.details[-1]
    assert abs(score(detail.failure_probability, exact.mean(exact.failed(55)))) < 4
    prior = Exact({})
    assert abs(score(detail.alone.failure_probability, prior.mean(prior.failed(55)))) < 4


def test_error_bars_hold_given_findings(run):
    scores = []
    for seed in range(24):
        result, exact = reported(run, SHARING["one"], 2, 1, seed=seed, precision=0.05)
        scores.append(score(result.details[-1].failure_probability, exact.mean(exact.failed(55))))
    # The mean square of 24 scores is 1 ± 0.33.
    assert 0.3 < np.square(scores).mean() < 2.2
    assert abs(np.mean(scores)) < 3.5 / math.sqrt(24)


def test_hundreds_of_findings_move_the_family_far_from_its_prior(run):
    result, exact = reported(run, SHARING["one"], clean=80, years=(5, 10, 15), precision=0.02)
    assert abs(score(result.details[-1].failure_probability, exact.mean(exact.failed(55)))) < 4
    (learnt,) = result.shared
    common = exact.shift / (0.15 * 3 * math.sqrt(0.8))
    mean = exact.mean(common)
    assert mean < -2.5
    assert learnt.mean == pytest.approx(mean, abs=4 * learnt.mean_standard_error)
    # Some 150 effective nodes, were they independent, would give an SD to 6%.
    assert learnt.sd == pytest.approx(math.sqrt(exact.mean((common - mean) ** 2)), rel=0.12)
    assert learnt.after.high < 1 < learnt.before.high


def test_every_input_wholly_shared_makes_the_details_one(run):
    shared = dict.fromkeys(INPUTS, 1)
    result = run(
        lognormal_study(shared, 70, {"frame": {"tolerates": 2}}), braces(3), precision=0.03
    )
    prior = Exact({})
    assert abs(score(result.groups[0].failure_probability, prior.mean(prior.failed(70)))) < 4


def test_a_group_across_two_families_counts_them_as_independent(run):
    shared = {STRESS: 0.9}
    rows = [row | {"family": "port" if k < 2 else "starboard"} for k, row in enumerate(braces(4))]
    result = run(lognormal_study(shared, 42, {"frame": {"tolerates": 2}}), rows)
    exact = Exact(shared)
    p = exact.failed(42)
    one, two = exact.mean(2 * p * (1 - p)), exact.mean(p * p)
    assert abs(score(result.groups[0].failure_probability, 2 * one * two + two * two)) < 4
    assert [shared.family for shared in result.shared] == ["port", "starboard"]


def test_a_group_is_judged_on_its_worst_twelve_months(run):
    shared, end = SHARING["one"], LIFE - 0.5
    exact = Exact(shared)

    def failed(time):
        return exact.mean(exact.failed(55, time) ** 2)

    worst = (failed(end) - failed(end - 1)) / (1 - failed(end - 1))
    for share, verdict in ((0.9, "not met"), (1.1, "met")):
        groups = {"frame": {"tolerates": 1, "annual_probability": share * worst}}
        result = run(lognormal_study(shared, 55, groups, service_life=end), braces(2))
        (group,) = result.groups
        assert group.timeline[-1].annual < 0.7 * worst  # half a year, which would pass
        assert (group.target.verdict, result.target.verdict) == (verdict, verdict)
    assert (group.worst_year.window_start, group.worst_year.window_end) == (end - 1, end)
    assert abs(group.worst_year.annual - worst) < 4 * group.worst_year.annual_standard_error


def test_details_of_different_ages_fail_on_one_calendar(run):
    calendar = {"in_service": "2000-01-01", "end_of_service": "2020-01-01"}
    study = lognormal_study({STRESS: 0.8}, 70, {"frame": {"tolerates": 1}}, **calendar)
    rows = braces(2)
    rows[1]["in_service"] = "2008-01-01"
    (group,) = run(study, rows).groups
    exact = Exact({STRESS: 0.8})
    assert group.start == 8
    both = exact.mean(exact.failed(70, 20) * exact.failed(70, 12))
    assert abs(score(group.failure_probability, both)) < 4


def test_correlated_inputs_keep_their_own_distributions(run):
    pair = [{"between": [STRESS, GROWTH], "coefficient": 0.6}]
    kept = {"repair.redraw": ["initial_crack"]}
    study = lognormal_study({STRESS: 0.7, GROWTH: 0.5}, 50, correlations=pair, **kept)
    alone = crackplan.evaluate(study).failure_probability
    together = run(study, [{"id": "A"}, {"id": "B"}]).details[0].failure_probability
    assert abs(score(together, alone.value, alone.standard_error)) < 4


@pytest.mark.parametrize(
    ("stresses", "results", "simulated", "error"),
    [
        ((18, 18, 20), [{"result": "measured", "size": 2.0}, {"result": "detected"}], 0.0752, 7e-4),
        ((24, 24, 20), [{"result": "none"}] * 2, 2.73e-4, 7e-6),
    ],
)
def test_three_bracket_toes_against_a_long_simulation(run, stresses, results, simulated, error):
    changes = {"today": 10, "plan": {"every": 6, "method": "MPI"}}
    study = crackplan.load("example:monitored-crack", changes | {"structure.shared": {STRESS: 0.8}})
    rows = [{"id": n, "loading.stress_range": s} for n, s in zip("ABC", stresses, strict=True)]
    log = [{"id": n, "time": 10, "method": "MPI"} | r for n, r in zip("AB", results, strict=True)]
    detail = run(study, rows, log).details[2]
    assert abs(score(detail.failure_probability, simulated, error)) < 4
    assert abs(score(detail.alone.failure_probability, 0.0166, 5e-5)) < 4


@pytest.mark.parametrize(
    ("shared", "simulated", "error"),
    [({}, 2.35e-3, 2e-5), ({"loading.stress_range": 0.8}, 5.32e-3, 3e-5)],
)
def test_five_braces_against_a_long_simulation(shared, simulated, error):
    study = crackplan.load("example:braces", {"structure.shared": shared})
    (group,) = structure("example:braces", study, threads=1).groups
    assert abs(score(group.failure_probability, simulated, error)) < 4


@pytest.mark.parametrize("name", ["one", "four"])
def test_the_points_of_a_posterior_resolve_its_tail(name):
    rows = [Detail("A", study := lognormal_study(SHARING[name]))]

    def here(function, items):
        return [function(item, 1) for item in items]

    found = posteriors(layout_of(study, rows, "structure", here), Settings.checked(), here)
    _, points, weights = found[None]
    severity = points.sum(axis=1) / math.sqrt(points.shape[1])
    # With four factors, about 8 of the points so far out are effective: an error of 35%.
    assert abs(math.log(weights[severity > 5].sum() / norm.sf(5))) < 3 * 0.35
