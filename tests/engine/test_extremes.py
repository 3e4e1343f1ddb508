"""No valid study panics the engine or yields NaN."""

import json
import math

from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import crackplan
from support.random_studies import random_study

BASES = [random_study(seed) for seed in (0, 2, 3, 5, 7, 8, 12, 13)]
RANGES = {
    "detail.initial_crack": (1e-9, 15),
    "detail.geometry.model_factor": (1e-6, 1e3),
    "growth.C": (1e-80, 1),
    "growth.C1": (1e-80, 1),
    "growth.m": (0.1, 20),
    "growth.m2": (0.1, 20),
    "growth.threshold": (1e-9, 1e5),
    "loading.stress_factor": (1e-6, 1e3),
    "loading.cycles_per_year": (1e-6, 1e13),
}


@st.composite
def extreme_changes(draw):
    changes = {}
    for key in draw(st.sets(st.sampled_from(sorted(RANGES)), min_size=1, max_size=3)):
        value = math.exp(draw(st.floats(*map(math.log, RANGES[key]))))
        family = draw(st.sampled_from([None, "normal", "lognormal", "weibull", "gumbel"]))
        cov = draw(st.sampled_from([1e-9, 0.3, 3]))
        changes[key] = {"distribution": family, "mean": value, "cov": cov} if family else value
    return changes


@settings(
    max_examples=60,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(st.sampled_from(BASES), extreme_changes(), st.sampled_from(["auto", "crude"]))
def test_extreme_inputs_give_probabilities(base, changes, estimator):
    try:
        study = base.replace({key: value for key, value in changes.items() if key in base.inputs()})
    except crackplan.StudyError:
        assume(False)
    result = crackplan.evaluate(study, estimator=estimator, samples=500, threads=1)
    json.dumps(result.to_dict(), allow_nan=False)
    failure = result.failure_probability
    probabilities = [
        failure.value,
        failure.standard_error,
        *(year.annual for year in result.timeline),
    ]
    assert all(
        0 <= p <= 1 for p in (*probabilities, *(s.probability_of_repair for s in result.plan))
    )
    assert math.isfinite(result.costs.total + result.costs.standard_error)
    assert failure.value > 0 or result.warnings
