import json
import math
import pickle
from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy import stats

import crackplan
from crackplan.analyses.forecast import forecast
from crackplan.analyses.summary import Weights, summarise_life
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from support.program import run
from support.study_data import example
from support.updating import (
    Crack,
    draw_inputs,
    inputs_along_c,
    measured,
    no_find,
    only_c,
    relive,
    repaired_find,
    side_shell,
    weighted_mean,
)

SHORT = {"service_life": 16, "plan": None}  # few years make the evaluation quick
RENEWED = {"repair__effect": "renew", **SHORT}
FIGURES = ("mean", "sd", "median", "p05", "p95")


def close(summary, name, expected, error=0.0):
    own = getattr(summary, f"{name}_standard_error")
    return abs(getattr(summary, name) - expected) <= 4 * math.hypot(own, error)


def posterior_of(result, key):
    return next(item.posterior for item in result.inputs if item.key == key)


def life_of(study, seed=1, precision=0.01):
    return forecast(lower(study), Settings.checked(precision, seed)).life


@pytest.mark.parametrize("sd", [0.05, 1e-3])
@pytest.mark.parametrize("sampler", ["auto", "metropolis"])
def test_a_normal_prior_and_normal_readings_give_the_conjugate_posterior(sampler, sd):
    """With m = 2 a crack grows in proportion to its size, so each reading is linear in a0."""
    readings = [(2, 0.66), (5, 0.889)]
    study = only_c(
        *(measured(*reading) for reading in readings),
        detail__initial_crack={"distribution": "normal", "mean": 0.5, "sd": 0.05},
        growth__m=2,
        growth__C=0.1 / (math.pi * (1.12 * 19.36) ** 2 * 1e6),
        methods__ECI={"pod": {"kind": "step", "size": 0}, "sizing_sd": sd},
        **SHORT,
    )
    times, sizes = np.transpose(readings)
    gains = np.exp(0.1 * times)
    variance = 1 / (1 / 0.05**2 + gains @ gains / sd**2)
    exact = stats.norm(variance * (0.5 / 0.05**2 + gains @ sizes / sd**2), math.sqrt(variance))
    result = crackplan.update(study, sampler=sampler)
    found = posterior_of(result, "detail.initial_crack")
    for name, value in zip(
        FIGURES, (exact.mean(), exact.std(), *exact.ppf([0.5, 0.05, 0.95])), strict=True
    ):
        assert close(found, name, value), name
    assert close(result.crack_depth, "mean", exact.mean() * gains[-1])
    assert close(result.remaining_life, "p05", math.log(50 / exact.ppf(0.95)) / 0.1 - 5)
    assert result.inference.converged


HISTORIES = {
    "mixed methods": side_shell(no_find(4, "UI"), measured(7, 0.9), no_find(9, "LPI"), **SHORT),
    "a repair that keeps the load": side_shell(
        measured(5, 1.6, repaired=True), no_find(7), **RENEWED
    ),
    "a repair that redraws it": side_shell(
        measured(5, 1.6, repaired=True),
        repair__redraw=["initial_crack", "growth", "loading"],
        **RENEWED,
    ),
    "two repairs": side_shell(
        repaired_find(5, "UI"), {"time": 7, "repaired": True}, no_find(10, "UI"), **RENEWED
    ),
    "persistent misses": side_shell(
        *(no_find(year) for year in (2, 3, 4, 5)),
        measured(8, 1.0),
        methods__ECI__misses="persistent",
        **SHORT,
    ),
    "a step": side_shell(
        no_find(7), measured(8, 1.1), methods__ECI__pod={"kind": "step", "size": 1}, **SHORT
    ),
}


@cache
def updated(history):
    return crackplan.update(HISTORIES[history])


@pytest.mark.parametrize("history", HISTORIES)
def test_the_posterior_matches_a_plain_simulation(history):
    study, generator = HISTORIES[history], np.random.default_rng(5)
    crack, likelihood = relive(study, draw_inputs(study, 200_000, generator), generator)
    result, now = updated(history), study.findings[-1].time
    assert close(
        result.remaining_life, "mean", *weighted_mean(crack.failure_time - now, likelihood)
    )
    assert close(result.crack_depth, "mean", *weighted_mean(crack.depth(now), likelihood))
    for item in result.inputs:
        assert close(item.posterior, "mean", *weighted_mean(crack.inputs[item.key], likelihood))
    failure, error = weighted_mean(crack.failure_time <= study.service_life, likelihood)
    found = result.failure_probability
    error = max(error, math.sqrt(found.value * (likelihood**2).sum()) / likelihood.sum())
    assert abs(found.value - failure) <= 4 * math.hypot(error, found.standard_error)


def test_what_was_learnt_about_the_load_outlives_a_repair():
    kept, redrawn = map(updated, list(HISTORIES)[1:3])
    assert posterior_of(kept, "loading.stress_range").mean > 20
    assert close(posterior_of(redrawn, "loading.stress_range"), "mean", 19.36)


def test_both_samplers_agree_where_weighting_collapses():
    study = side_shell(measured(4, 1.1), measured(6.92, 4), **SHORT)
    tempered, walked = (crackplan.update(study, sampler=name) for name in ("auto", "metropolis"))
    assert (tempered.inference.sampler, tempered.inference.r_hat) == ("tempering", None)
    assert walked.inference.r_hat < 1.05
    for name in FIGURES:
        error = getattr(walked.remaining_life, f"{name}_standard_error")
        assert close(tempered.remaining_life, name, getattr(walked.remaining_life, name), error)
    for one, other in zip(tempered.correlations, walked.correlations, strict=True):
        error = math.hypot(one.posterior_standard_error, other.posterior_standard_error)
        assert abs(one.posterior - other.posterior) < 4 * error


def test_short_chains_are_reported_as_unconverged():
    study = side_shell(measured(6.92, 3), **SHORT)
    result = crackplan.update(study, sampler="metropolis", chains=4, burn_in=0, draws=20)
    assert not result.inference.converged
    assert any("have not converged" in warning for warning in result.warnings)
    assert result.draws["growth.C"].shape == (4, 20)


def test_intervals_are_calibrated_on_simulated_truths():
    generator, truths = np.random.default_rng(3), 80
    study = side_shell(growth__drift=0.1, **SHORT)
    cracks, levels = Crack(draw_inputs(study, truths, generator)), []
    for k in np.flatnonzero(cracks.failure_time > 7):
        findings = []
        for time in (4, 7):
            depth = cracks.depth(time)[k]
            found = generator.random() < study.methods["ECI"].pod.probability(depth)
            reading = max(depth + 0.2 * generator.standard_normal(), 1e-3)
            findings.append(measured(time, reading) if found else no_find(time))
        truth = (cracks.failure_time[k] - 7) / math.exp(0.1 * generator.standard_normal())
        drawn = forecast(lower(study.replace({"findings": findings})), Settings.checked(0.2))
        levels.append(drawn.weights.mean(drawn.years_left < truth)[0])
    assert stats.kstest(levels, "uniform").pvalue > 1e-3
    inside = sum(0.05 < level < 0.95 for level in levels)
    assert stats.binomtest(inside, len(levels), 0.9).pvalue > 1e-3


@pytest.mark.parametrize("sd", [0.2, 1e-3], ids=["weighting", "tempering"])
def test_the_error_bars_of_the_life_hold(sd):
    study = only_c(measured(6.92, 1.2), methods__ECI__sizing_sd=sd)
    inputs, prior = inputs_along_c(study, points=2_000_001, reach=8)
    crack, likelihood = relive(study, inputs)
    years, weights = crack.failure_time - 6.92, prior * likelihood / np.sum(prior * likelihood)
    exact = {"mean": weights @ years, "p05": np.interp(0.95, np.cumsum(weights), years)}
    lives = [life_of(study, seed, 0.05) for seed in range(12)]
    held = [
        abs(getattr(life, name) - value) <= 2 * getattr(life, f"{name}_standard_error")
        for life in lives
        for name, value in exact.items()
    ]
    assert sum(held) >= stats.binom.ppf(1e-3, len(held), 0.93)


def test_drift_widens_a_known_life_by_its_lognormal_factor():
    study = only_c(measured(5, 0.8), growth__C=2.3e-12, **SHORT)
    left = float(Crack(study.inputs()).failure_time) - 5
    known = crackplan.update(study)
    assert (known.remaining_life.mean, known.remaining_life.sd) == (pytest.approx(left), 0)
    assert any("growth.drift" in warning for warning in known.warnings)
    drifting = crackplan.update(study.replace({"growth.drift": 0.2}))
    assert close(drifting.remaining_life, "p95", left * math.exp(0.2 * stats.norm.ppf(0.95)))
    assert drifting.inputs == drifting.warnings == ()


@pytest.mark.parametrize(("index", "has_mean", "has_sd"), [(0.9, 0, 0), (1.9, 1, 0), (6, 1, 1)])
def test_a_moment_that_does_not_exist_is_withheld(index, has_mean, has_sd):
    count, exact = 2**17, stats.pareto(index)
    weights = Weights(np.full(count, 1 / count), np.arange(count) % 16, 16)
    life = summarise_life(exact.rvs(count, random_state=1), weights)
    assert close(life, "mean", exact.mean()) if has_mean else life.mean is None
    assert close(life, "sd", exact.std()) if has_sd else life.sd is None
    assert close(life, "median", exact.median())


def test_cracks_that_never_fail_void_the_mean_unless_they_are_negligible():
    def with_still_share(share):  # a draw of C at or below zero does not grow
        spread = {"distribution": "uniform", "low": -1e-12 * share / (1 - share), "high": 1e-12}
        return crackplan.update(only_c(growth__C=spread, **SHORT))

    result = with_still_share(0.2)
    life = result.remaining_life
    assert (life.mean, life.sd, life.p95) == (None, None, None)
    assert life.probability_never_fails == pytest.approx(0.2, abs=4 * math.sqrt(0.16 / 16384))
    assert any("never fail" in warning for warning in result.warnings)
    years = np.append(np.linspace(1, 3, 2**16 - 1), np.inf)
    weights = Weights(np.full(2**16, 2.0**-16), np.arange(2**16) % 16, 16)
    assert summarise_life(years, weights).mean == pytest.approx(2)


def test_a_permanent_repair_leaves_no_crack_and_no_figures():
    result = crackplan.update(side_shell(repaired_find(7), **SHORT))
    assert result.remaining_life.probability_never_fails == 1
    assert result.crack_depth.p95 == 0
    assert (
        json.loads(json.dumps(result.to_dict(), allow_nan=False))["remaining_life"]["p05"] is None
    )
    assert "unlikely ever to fail" in str(result)


def test_without_findings_it_gives_the_prior_and_says_so():
    result = crackplan.update(side_shell(**SHORT))
    assert any("this is the prior" in warning for warning in result.warnings)
    assert all(close(item.posterior, "p95", item.prior.p95) for item in result.inputs)
    for pair in result.correlations:
        assert abs(pair.posterior - pair.prior) < 5 * pair.posterior_standard_error


def test_a_measured_length_pins_the_length_of_a_surface_crack():
    changes = {"growth.C1": 4.8e-18, "detail.initial_crack": 0.5, "growth.C2": 5.86e-13}
    changes |= {"methods.EC.measures": "length", "findings": [measured(20, 5, "EC")], "plan": None}
    result = crackplan.update(example("offshore-weld", changes), precision=0.2)
    assert result.crack_length.p05 < 5 < result.crack_length.p95
    assert result.crack_length.sd < 0.6
    assert result.crack_depth.p95 < result.crack_length.p05 / 2


def test_the_result_is_the_evaluation_with_draws_and_the_same_on_any_threads(tmp_path):
    study = side_shell(measured(6.92, 1.5), service_life=16)
    one, two = (crackplan.update(study, threads=threads) for threads in (1, 2))
    assert one == two == pickle.loads(pickle.dumps(one))
    assert one.timeline == crackplan.evaluate(study).timeline
    years = one.draws["remaining_life"]
    assert years.shape == one.draws["growth.m"].shape
    assert len(years) == one.inference.chains
    assert close(one.remaining_life, "mean", years.mean(), stats.sem(years, axis=None))
    assert "Before and after: growth.C" in one.report(tmp_path / "u.html").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "gibbs"}, "choose from 'auto', 'metropolis'"),
        ({"chains": 4}, "there are no chains"),
        ({"sampler": "metropolis", "chains": 1}, "chains is 1"),
        ({"sampler": "metropolis", "draws": 1e9}, "draws is"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(StudyError, match=message):
        crackplan.update(side_shell(), **options)


def test_a_log_adds_to_the_findings_and_a_repeated_row_counts_once(capsys, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time,method,result,size\n8,ECI,measured,1.1\n4,UI,none,\n")
    stated = "findings=[{time=4, method='UI', result='none'}, {time=2, method='UI', result='none'}]"
    command = ("update", "example:side-shell", "--set", stated, "--findings", log, "--json")
    status, out, _ = run(capsys, *command, "--set", "service_life=16")
    printed = json.loads(out)
    assert status == 0
    assert [finding["time"] for finding in printed["study"]["findings"]] == [2, 4, 8]
    assert "count once" in printed["warnings"][0]
    log.write_text("time,method,result,size\n8,ECI,measured,60\n")
    status, _, error = run(capsys, *command)
    assert status == 2
    assert "log.csv" in error
    assert "critical" in error


def test_drift_starts_at_the_last_measured_size_and_a_blind_look_changes_nothing():
    blind = {"methods__FMD": {"pod": {"kind": "step", "size": 50}}, "growth__drift": 0.2}
    fixed = {"growth__C": 2.3e-12, **blind, **SHORT}
    end = float(Crack(only_c(**fixed).inputs()).failure_time)
    later = crackplan.update(only_c(measured(5, 0.8), no_find(9, "FMD"), **fixed)).remaining_life
    assert close(later, "p95", (end - 5) * math.exp(0.2 * stats.norm.ppf(0.95)) - 4)
    assert crackplan.update(only_c(no_find(9, "FMD"), **fixed)).remaining_life.sd == 0


def test_the_life_counts_from_today_and_is_shown_in_the_studys_dates_and_units(tmp_path):
    calendar = {"in_service": date(2000, 1, 1), "today": date(2015, 1, 1), "units": "US"}
    study = only_c(service_life=20, plan=None, **calendar)
    inputs, prior = inputs_along_c(study)
    left = Crack(inputs).failure_time - study.today
    result = crackplan.update(study)
    assert close(result.remaining_life, "mean", np.average(left, weights=prior * (left > 0)))
    assert close(result.prior_life, "mean", np.average(left, weights=prior) + study.today)
    assert "From 2015-01-01" in str(result)
    assert "Crack depth (in)" in result.report(tmp_path / "u.html").read_text(encoding="utf-8")


def test_a_kind_of_repair_and_growing_traffic_shorten_the_life_as_the_closed_form_says():
    weld = {"cost": 1, "initial_crack": 1.0, "stress_factor": 1.2}
    changes = {"repair__kinds": {"weld": weld}, "loading__cycles_growth": 0.05}
    study = only_c({"time": 4, "repaired": "weld"}, growth__C=2.3e-12, **changes, **RENEWED)
    after = study.inputs() | {"detail.initial_crack": 1.0, "loading.stress_factor": 1.2}
    steady = float(Crack(after).failure_time)
    expected = math.log(1.05**4 + steady * math.log(1.05), 1.05) - 4
    assert crackplan.update(study).remaining_life.median == pytest.approx(expected, rel=1e-5)


def test_after_a_repair_the_initial_crack_is_that_of_its_kind(tmp_path):
    crack = {"distribution": "lognormal", "mean": 0.1, "cov": 0.3}
    kinds = {"weld": {"cost": 2, "initial_crack": crack}, "plain": {"cost": 1}}
    welded, plain = (
        crackplan.update(only_c({"time": 4, "repaired": kind}, repair__kinds=kinds, **RENEWED))
        for kind in kinds
    )
    assert close(posterior_of(welded, "detail.initial_crack"), "mean", 0.1)
    assert "detail.initial_crack" in welded.report(tmp_path / "u.html").read_text(encoding="utf-8")
    assert [item.key for item in plain.inputs] == ["growth.C"]
