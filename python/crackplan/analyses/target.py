"""Whether a plan meets `[target]`."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from crackplan.analyses.evaluation import Probability, TargetCheck, TargetOutcome, Verdict, Year
from crackplan.engine.probabilities import Probabilities
from crackplan.model import Target
from crackplan.model.standard_normal import Floats, cdf

ERROR_BAR = 2.0  # standard errors on each side
WORST_FIRST: tuple[Verdict, ...] = ("not met", "inconclusive", "met")


def reliability_index(failure: float, survival: float | None = None) -> float | None:
    """β, or None where it is infinite. `survival` keeps the digits that one minus failure loses."""
    survival = 1 - failure if survival is None else survival
    if min(failure, survival) <= 0:
        return None
    return -NormalDist().inv_cdf(failure) if failure <= 0.5 else NormalDist().inv_cdf(survival)


def strictest_limit(target: Target | None) -> float:
    """A lifetime failure probability that is sure to meet the target."""
    if target is None:
        return 1.0
    beta = target.reliability_index
    return min(target.annual_probability or 1.0, 1.0 if beta is None else cdf(-beta))


def shares_of_limits(target: Target | None, probabilities: Probabilities) -> Floats:
    """Replicated, by plan and limit, each year being one: achieved / allowed."""
    shares = [np.empty((*probabilities.failure.shape, 0))]
    if target and target.annual_probability is not None:
        shares.append(probabilities.annual / target.annual_probability)
    if target and target.reliability_index is not None:
        shares.append(probabilities.failure[:, :, None] / cdf(-target.reliability_index))
    return np.concatenate(shares, axis=2)


def check_target(
    target: Target, failure: Probability, beta: float | None, timeline: Sequence[Year]
) -> TargetOutcome:
    """The verdict on each limit, and the worse of them."""
    checks = []
    if (limit := target.annual_probability) is not None:
        worst = max(timeline, key=lambda year: year.annual)
        low = max(year.annual - ERROR_BAR * year.annual_standard_error for year in timeline)
        high = max(year.annual + ERROR_BAR * year.annual_standard_error for year in timeline)
        verdict = _verdict(low, max(high, failure.upper_bound or 0.0), limit)
        checks.append(
            TargetCheck(
                quantity="annual_probability",
                limit=limit,
                achieved=worst.annual,
                year=worst.year,
                verdict=verdict,
            )
        )
    if (limit := target.reliability_index) is not None:
        bar = ERROR_BAR * failure.standard_error
        verdict = _verdict(
            failure.value - bar, failure.upper_bound or failure.value + bar, cdf(-limit)
        )
        checks.append(
            TargetCheck(
                quantity="reliability_index", limit=limit, achieved=beta, year=None, verdict=verdict
            )
        )
    return outcome_of(checks)


def outcome_of(checks: Sequence[TargetCheck]) -> TargetOutcome:
    """The target is met only as well as its worst limit."""
    overall = min((check.verdict for check in checks), key=WORST_FIRST.index)
    ends = [check.holds_until for check in checks if check.holds_until is not None]
    return TargetOutcome(
        verdict=overall,
        checks=tuple(checks),
        holds_until=min(ends) if len(ends) == len(checks) else None,
        overdue=any(check.overdue for check in checks),
    )


def _verdict(low: float, high: float, limit: float) -> Verdict:
    if high <= limit:
        return "met"
    return "not met" if low > limit else "inconclusive"
