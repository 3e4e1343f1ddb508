"""The shortcuts of the engine change no answer by more than the error that it reports."""

import numpy as np
import pytest

import crackplan
from crackplan.engine import sizing
from crackplan.engine.estimate import question_for
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.integrals import Integrator
from crackplan.engine.lowering import lower
from crackplan.engine.rounding import rounded_spec
from crackplan.engine.settings import Settings
from support.error_bars import TEN_BINS, WELD

RARER = {"loading.cycles_per_year": 1e6}
MODELS = {
    "weibull": {},
    "weibull, rare": RARER,
    "ten bins": {"loading.histogram": TEN_BINS},
    "ten bins, rare": {"loading.histogram": TEN_BINS, **RARER},
    "constant range": {"loading.stress_range": 30},
    "lengths": {"methods.EC.measures": "length", "methods.EC.pod.a50": 4},
    "depth alone": {"detail.geometry": {"kind": "table", "depth": [0, 2, 30], "y": [2, 1.2, 1.1]}},
}


@pytest.mark.parametrize("name", MODELS)
def test_the_error_of_integration_is_within_the_floor_of_the_error_bar(name):
    lowered, settings = lower(WELD.replace(MODELS[name])), Settings.checked()
    integrator = Integrator(lowered, question_for(lowered, lowered.remaining_plan()), settings)
    proposal = integrator.adapt("present", weigh_findings(lowered, settings))
    failures = []
    for integrator.accuracy in ("standard", "fine"):
        integral = integrator.sum(proposal, "the same points", 4, 256)
        failures.append(integrator.probabilities({"present": integral}).failure[0, 0])
    assert failures[0] != failures[1]
    assert failures[0] == pytest.approx(failures[1], rel=lowered.native.numerical_error("standard"))


def test_kept_cracks_give_the_same_bits_as_fresh_ones():
    plans = [((5.0, "EC"), (15.0, "EC")), ((9.0, "EC"), (21.0, None))]
    used, fresh = (Evaluator([lower(WELD)], plans, Settings.checked(), replicates=4) for _ in "ab")
    used.probabilities(plans[:1])
    again, first = used.probabilities(plans[1:]), fresh.probabilities(plans[1:])
    assert np.array_equal(again.failing, first.failing)
    assert np.array_equal(again.repaired, first.repaired)


def test_like_studies_share_a_pilot_and_neither_depends_on_the_other():
    rare = crackplan.load("example:rare-failure")
    one, other = (rare.replace({"loading.stress_range": stress}) for stress in (21.4, 21.5))
    assert rounded_spec(lower(one)) == rounded_spec(lower(other)) is not None
    sizing._KEPT.clear()
    alone = crackplan.evaluate(other).failure_probability
    sizing._KEPT.clear()
    assert crackplan.evaluate(one).failure_probability != alone
    assert crackplan.evaluate(other).failure_probability == alone
    assert len(sizing._KEPT) == 1


def test_a_study_with_little_scatter_gets_its_own_pilot():
    narrow = {"loading.stress_factor.sd": 0.02, "growth.C.log10_sd": 0.03}
    assert rounded_spec(lower(crackplan.load("example:rare-failure", narrow))) is None
