"""Today, growing traffic, drift, kinds of repair and the worst twelve months."""

import numpy as np
import pytest
from scipy import stats

import crackplan
from crackplan.engine.estimate import estimate, question_for
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.integrals import Integrator, parts_for
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from support.quadrature import CRITICAL, CYCLES, STRESS, cubic_study

EXPONENTIAL = {"distribution": "exponential", "mean": 0.2}
MPI = {"pod": {"kind": "exponential", "mean": 1.5}, "sizing_sd": 0.2, "cost": 1}
BLIND = {"pod": {"kind": "step", "size": CRITICAL}}
KINDS = {
    "grind": {"cost": 2, "up_to": 2, "stress_factor": 1.15},
    "weld": {"cost": 30, "initial_crack": {"distribution": "exponential", "mean": 0.6}},
    "dearer and no better": {"cost": 40, "up_to": 5},
}


def assert_within_errors(value, error, truth, truth_error=0.0):
    assert abs(value - truth) <= 4 * np.hypot(error, truth_error), (value, error, truth)


def test_today_is_survived():
    life = stats.lognorm(0.5, scale=30)
    result = crackplan.evaluate(cubic_study(0.5, 30, 0.5, today=12.4))
    failure = result.failure_probability
    assert_within_errors(failure.value, failure.standard_error, 1 - life.sf(20) / life.sf(12.4))
    assert [year.annual for year in result.timeline[:12]] == [0] * 12


def test_a_detail_that_cannot_have_survived_until_today_is_refused():
    with pytest.raises(crackplan.StudyError, match="survival until today"):
        crackplan.evaluate(cubic_study(0.5, 5, 0.0, today=12))


@pytest.mark.parametrize("growth", [0.04, -0.03])
@pytest.mark.parametrize("integrated", [False, True])
def test_growing_traffic_follows_its_closed_form(growth, integrated):
    study = cubic_study(0.5, 40, 0.5).replace(
        {"loading.cycles_growth": growth, "growth.threshold": 1e-3 * integrated}
    )
    for year in crackplan.evaluate(study).timeline[4:]:
        spent = ((1 + growth) ** year.year - 1) / np.log1p(growth)
        truth = stats.lognorm(0.5, scale=40).cdf(spent)
        assert_within_errors(year.cumulative, year.cumulative_standard_error, truth)


def simulated(study, samples=400_000):
    """Failure, and repairs by step and kind, of a `cubic_study` with KINDS: a plain simulation."""
    rng = np.random.default_rng(5)
    ln_growth = np.log1p(study.loading.cycles_growth or 1e-12)
    c = rng.lognormal(study.growth.C.ln_mean, study.growth.C.ln_sd, samples)
    stress = STRESS * rng.lognormal(0, study.loading.stress_factor.ln_sd, samples)
    rate = c * CYCLES * (stress * np.sqrt(np.pi)) ** 3 / 2

    def first_cracks():
        initial = study.detail.initial_crack
        return np.full(samples, initial) if initial == 0.2 else rng.exponential(0.2, samples)

    level, factor = first_cracks() ** -0.5, np.ones(samples)
    alive, before, repairs = np.ones(samples, bool), 0.0, []
    for time in [*(step.time for step in study.steps()), study.service_life]:
        cycles = (np.exp(ln_growth * time) - np.exp(ln_growth * before)) / ln_growth
        level, before = level - rate * factor**3 * cycles, time
        alive &= level > CRITICAL**-0.5
        depth = np.maximum(level, 0.1) ** -2.0
        found = alive & (rng.random(samples) > np.exp(-depth / 1.5))
        ground, welded = found & (depth <= 2), found & (depth > 2)
        repairs.append([ground.mean(), welded.mean(), 0])
        level = np.where(ground, first_cracks() ** -0.5, level)
        level = np.where(welded, rng.exponential(0.6, samples) ** -0.5, level)
        factor = np.where(ground, 1.15, np.where(welded, 1.0, factor))
    return 1 - alive.mean(), np.array(repairs[:-1]), samples


@pytest.mark.parametrize(
    ("initial", "every", "growth"), [(EXPONENTIAL, 4, 0), (0.2, 4, 0.03), (EXPONENTIAL, 0.9, 0)]
)
def test_kinds_of_repair_against_a_plain_simulation(initial, every, growth):
    study = cubic_study(
        initial,
        4 * every,
        0.5,
        years=4.6 * every,
        methods={"MPI": MPI},
        plan={"every": every, "method": "MPI"},
        repair={"redraw": ["initial_crack"], "kinds": KINDS},
    ).replace({"loading.cycles_growth": growth})
    failure, repairs, samples = simulated(study)
    lowered = lower(study)
    found = estimate(lowered, lowered.remaining_plan(), Settings.checked())
    counted = crackplan.evaluate(study, estimator="crude", samples=samples)
    scatter = np.sqrt(failure / samples)
    assert_within_errors(found.probabilities.failure[0, 0], found.standard_error, failure, scatter)
    assert_within_errors(counted.failure_probability.value, scatter, failure, scatter)
    by_kind = found.probabilities.repaired_by_kind[:, 0]
    allowed = 4 * np.hypot(found.probabilities.standard_error(by_kind), np.sqrt(repairs / samples))
    assert (np.abs(by_kind[0] - repairs) <= allowed).all()
    cost_scatter = np.sqrt((repairs @ [2**2, 30**2, 0]).sum() / samples)
    assert_within_errors(
        counted.costs.repair, cost_scatter, (repairs @ [2, 30, 0]).sum(), cost_scatter
    )


def test_a_recorded_repair_starts_the_crack_of_its_kind():
    def failure(study):
        found = crackplan.evaluate(study).failure_probability
        return found.value, found.standard_error

    everything = {"redraw": ["initial_crack", "growth", "loading"], "kinds": KINDS}
    old = cubic_study(EXPONENTIAL, 40, 0.5, repair=everything)
    new = cubic_study(EXPONENTIAL, 40, 0.5, years=14)
    for kind, changes in [
        ("weld", {"detail.initial_crack.mean": 0.6}),
        ("grind", {"loading.stress_range": 1.15 * STRESS}),
    ]:
        repaired = old.replace({"findings": [{"time": 6, "repaired": kind}]})
        assert_within_errors(*failure(repaired), *failure(new.replace(changes)))


@pytest.mark.parametrize("result", [{"result": "measured", "size": 1.5}, {"result": "detected"}])
def test_a_finding_that_can_see_nothing_changes_no_annual_probability(result):
    findings = [{"time": 8, "method": "MPI", **result}]
    study = cubic_study(
        EXPONENTIAL, 40, 0.5, methods={"MPI": MPI, "blind": BLIND}, findings=findings
    ).replace({"growth.drift": 0.3})
    blind = study.replace({"findings.1": {"time": 15, "method": "blind", "result": "none"}})
    before, after = (crackplan.evaluate(each).timeline[15:] for each in (study, blind))
    for old, new in zip(before, after, strict=True):
        assert_within_errors(
            old.annual, old.annual_standard_error, new.annual, new.annual_standard_error
        )


def test_only_a_measured_size_of_the_present_crack_starts_the_drift():
    measured = {"time": 8, "method": "MPI", "result": "measured", "size": 1.5}
    study = cubic_study(EXPONENTIAL, 40, 0.5, methods={"MPI": MPI}).replace({"growth.drift": 0.3})
    for findings, drifts in [
        ([measured], True),
        ([measured | {"repaired": True}], False),
        ([{"time": 8, "method": "MPI", "result": "none"}], False),
    ]:
        assert ("growth.drift" in lower(study.replace({"findings": findings})).random) == drifts


@pytest.mark.parametrize("seed", range(6))
def test_no_twelve_months_are_worse_than_the_worst_window(seed):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.uniform(4, 19, 3))
    study = cubic_study(
        EXPONENTIAL,
        35,
        0.5,
        years=20.4,
        today=float(rng.uniform(0, 3)),
        methods={"MPI": MPI},
        plan=[{"time": time, "method": "MPI"} for time in times],
    ).replace({"loading.periods": [{"start": float(rng.uniform(5, 19)), "stress_factor": 0.8}]})
    lowered, settings = lower(study), Settings.checked()
    worst = crackplan.evaluate(study).worst_year
    assert worst.window_end - worst.window_start == pytest.approx(1)

    monthly = np.arange(study.now + 1, 20.4, 1 / 12).tolist()
    question = question_for(lowered, lowered.remaining_plan())._replace(windows=monthly)
    integrator, evidence = (
        Integrator(lowered, question, settings),
        weigh_findings(lowered, settings),
    )
    dense = integrator.probabilities(
        {
            part: integrator.sum(integrator.adapt(part, evidence), part, 16, 256)
            for part in parts_for(lowered, question)
        }
    )
    peak = dense.windows[:, 0, dense.windows[0, 0].argmax()]
    assert_within_errors(
        worst.annual, worst.annual_standard_error, peak[0], dense.standard_error(peak)
    )


def test_a_peak_between_two_whole_years_breaks_the_limit():
    # Only the cracks that the inspection misses can fail, and all do so near year 10.
    study = cubic_study(
        0.5,
        10,
        0.05,
        years=14,
        methods={"A": {"pod": {"kind": "step", "size": 0.1, "ceiling": 0.999}}},
        plan=[{"time": 1, "method": "A"}],
        repair={"effect": "permanent"},
    )
    life = stats.lognorm(0.05, scale=10)
    whole, peak = 1e-3 * (life.cdf(10) - life.cdf(9)), 1e-3 * (life.cdf(10.5) - life.cdf(9.5))
    result = crackplan.evaluate(study.replace({"target.annual_probability": (whole + peak) / 2}))
    assert result.target.verdict == "not met"
    assert_within_errors(result.worst_year.annual, result.worst_year.annual_standard_error, peak)


def test_less_than_a_year_is_scaled_to_one():
    life = stats.lognorm(0.5, scale=30)
    worst = crackplan.evaluate(cubic_study(0.5, 30, 0.5, today=19.75)).worst_year
    truth = 1 - (life.sf(20) / life.sf(19.75)) ** 4
    assert_within_errors(worst.annual, worst.annual_standard_error, truth)
