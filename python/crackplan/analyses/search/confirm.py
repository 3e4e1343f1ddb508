"""Confirms a search's winner on independent samples.

The best of many plans on one set of samples owes part of its lead to their noise. So every figure
that is reported for a winner, and its verdict, come from samples that played no part in the search.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Protocol, TypeVar

from crackplan.analyses.evaluate import evaluate_plan
from crackplan.analyses.evaluation import Evaluation, TargetOutcome
from crackplan.analyses.search.local import Finalists
from crackplan.analyses.target import ERROR_BAR, WORST_FIRST, reliability_index
from crackplan.engine.lowering import Plan, lower
from crackplan.engine.settings import FINEST_PRECISION, Settings
from crackplan.model import Study

_FINER = (4, 16)  # how much finer the precision of each further evaluation is
_DIGIT_ERRORS = 4  # standard errors within which a printed digit should not change
# A further evaluation takes about eight times the samples, so the last must have grown fewer cracks
# than this. A digit is never worth integrating more cracks for.
_WORTH_A_DIGIT, _WORTH_A_VERDICT = 5e5, 1e7
_MARGINS = (0.0, 0.25, 1.0, 4.0, 12.0)  # inside the limit, in precisions, of each fallback in turn


class _Judged(Protocol):
    @property
    def target(self) -> TargetOutcome | None: ...


_Result = TypeVar("_Result", bound=_Judged)


def first_met(results: Iterable[_Result]) -> _Result:
    """The first result that meets its target, or else the first with the best verdict.

    Pass a generator, the most preferred first, so that no more are evaluated than need be.
    """
    missed = []
    for result in results:
        if result.target is None or result.target.verdict == "met":
            return result
        missed.append((WORST_FIRST.index(result.target.verdict), result))
    return max(missed, key=lambda pair: pair[0])[1]


def with_fallbacks(finalists: Finalists, precision: float) -> Iterator[Plan]:
    """The best plan, then the best of those that keep further and further inside the target.

    A plan so near a limit that its verdict would take a much longer run comes second, if another
    with some margin is as good to within half the precision.
    """
    worst = finalists.scores.excess.max(axis=1, initial=-1.0)
    objective, clear = finalists.scores.objective[0], worst < -ERROR_BAR * precision
    as_good = clear & (objective <= objective[0] * (1 + precision / 2))
    if as_good[1:].any() and not clear[0]:
        yield finalists.plans[as_good.argmax()]
    yield finalists.best
    bar = min(worst[0], 0.0)
    for margin in _MARGINS:
        if (inside := worst < bar - margin * precision).any():
            bar = worst[inside.argmax()]
            yield finalists.plans[inside.argmax()]


def confirm(
    study: Study, plan: Plan, settings: Settings, *, no_finds: bool = False, digits: bool = False
) -> Evaluation:
    """Evaluate a plan on independent samples, more precisely than asked where that may settle the
    verdict or, with `digits` and at little cost, the last digit printed."""
    found = evaluate_plan(study, plan, settings.branch("fresh"), no_finds=no_finds)
    for attempt, factor in enumerate(_FINER, start=1):
        if found.target is not None and found.target.verdict == "inconclusive":
            worth = _WORTH_A_VERDICT
        elif digits and lower(study).native.has_closed_form and _digits_uncertain(found):
            worth = _WORTH_A_DIGIT
        else:
            break
        if not found.precision_met or found.samples * (len(plan) + 1) >= worth:
            break
        precision = max(settings.precision / factor, FINEST_PRECISION)
        finer = replace(settings.branch(f"fresh {attempt}"), precision=precision)
        again = evaluate_plan(study, plan, finer, no_finds=no_finds)
        if not again.precision_met:
            break
        found = replace(again, samples=found.samples + again.samples)
    return found


def plan_of(evaluation: Evaluation) -> Plan:
    """Its inspections and repairs, as the engine takes them."""
    return tuple((step.time, step.method) for step in evaluation.plan)


def _digits_uncertain(found: Evaluation) -> bool:
    """Whether noise could change β to two decimals, or the cost to three figures."""
    failure, costs, shown = found.failure_probability, found.costs, set()
    for side in (-_DIGIT_ERRORS, _DIGIT_ERRORS):
        beta = reliability_index(failure.value + side * failure.standard_error)
        shown.add((beta and round(beta, 2), f"{costs.total + side * costs.standard_error:.3g}"))
    return len(shown) > 1
