"""Evaluates a search's winner on fresh points, where the search cannot have flattered it."""

from __future__ import annotations

from dataclasses import replace

from crackplan.analyses.evaluate import evaluate_plan
from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.search.local import Outcome
from crackplan.analyses.search.scorer import work
from crackplan.analyses.target import reliability_index
from crackplan.engine.lowering import Plan, lower
from crackplan.engine.settings import FINEST_PRECISION, Settings
from crackplan.model import Study

_SHARPER = 4
_DOUBT = 4  # standard errors
_WORTH_A_DIGIT, _WORTH_A_VERDICT = 0.15, 1.5  # seconds of the run before, as `work` counts them
_MOST_FALLBACKS = 4


def plan_of(evaluation: Evaluation) -> Plan:
    """Its steps, as the engine takes them."""
    return tuple((step.time, step.method) for step in evaluation.plan)


def sharp_evaluation(
    study: Study, plan: Plan, settings: Settings, *, no_finds: bool = False, digits: bool = True
) -> Evaluation:
    """More precise than asked where that may settle the verdict or, cheaply, the digits shown."""
    found = evaluate_plan(study, plan, settings.branch("fresh"), no_finds=no_finds)
    for attempt in (1, 2):
        if found.target is not None and found.target.verdict == "inconclusive":
            worth = _WORTH_A_VERDICT
        else:
            worth = _WORTH_A_DIGIT if digits and _digits_in_doubt(found) else 0.0
        spent = work(lower(study), [plan], found.samples, len(found.timeline))
        if not found.precision_met or spent >= worth:
            break
        precision = max(settings.precision / _SHARPER**attempt, FINEST_PRECISION)
        finer = replace(settings.branch(f"fresh {attempt}"), precision=precision)
        sharper = evaluate_plan(study, plan, finer, no_finds=no_finds)
        if not sharper.precision_met:
            break
        found = replace(sharper, samples=found.samples + sharper.samples)
    return found


def _digits_in_doubt(found: Evaluation) -> bool:
    """Whether noise could change β to two decimals, or the cost to three figures."""
    failure, costs, shown = found.failure_probability, found.costs, set()
    for side in (-_DOUBT, _DOUBT):
        beta = reliability_index(failure.value + side * failure.standard_error)
        shown.add((beta and round(beta, 2), f"{costs.total + side * costs.standard_error:.3g}"))
    return len(shown) > 1


def confirmed(study: Study, outcome: Outcome, settings: Settings) -> Evaluation:
    """The best finalist whose verdict is "met"; failing that, the best."""
    best = sharp_evaluation(study, outcome.best, settings)
    if best.target is None or best.target.verdict == "met":
        return best
    worst = outcome.scores.excess.max(axis=1)
    bar, tried = min(worst[0], 0.0), 0
    for plan, excess in zip(outcome.plans, worst, strict=True):
        if excess < bar and tried < _MOST_FALLBACKS:
            other = sharp_evaluation(study, plan, settings)
            if other.target and other.target.verdict == "met":
                return other
            tried += 1
            bar = excess - settings.precision / 4 * tried**2
    return best
