"""Whether a plan meets `[target]`, and until when.

An annual limit is judged on the worst twelve months, wherever they begin. Only what lies ahead of
today and of the last finding counts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.evaluation import Probability, TargetCheck, TargetOutcome, Verdict
from crackplan.analyses.timeline import errors_of, twelve_months, year_of
from crackplan.engine.probabilities import INSTANT, Probabilities
from crackplan.model import Study, Target
from crackplan.model.standard_normal import Floats, cdf
from crackplan.validation.rules import MAX_YEARS

ERROR_BAR = 2.0  # standard errors on each side
WORST_FIRST: tuple[Verdict, ...] = ("not met", "inconclusive", "met")
_LONGEST_EXTENSION = 25.0  # years
_NORMAL = NormalDist()


def reliability_index(failure: float, survival: float | None = None) -> float | None:
    """β, or None where it is infinite. `survival` keeps the digits that one minus failure loses."""
    survival = 1 - failure if survival is None else survival
    if min(failure, survival) <= 0:
        return None
    return -_NORMAL.inv_cdf(failure) if failure <= 0.5 else _NORMAL.inv_cdf(survival)


def strictest_limit(target: Target | None) -> float:
    """A lifetime failure probability that is sure to meet the target."""
    if target is None:
        return 1.0
    beta = target.reliability_index
    return min(target.annual_probability or 1.0, 1.0 if beta is None else cdf(-beta))


def shares_of_limits(target: Target | None, probabilities: Probabilities) -> Floats:
    """Achieved over allowed, by replicate, plan and limit: each twelve months, then the life."""
    shares = [np.empty((*probabilities.failure.shape, 0))]
    if target and target.annual_probability is not None:
        shares.append(probabilities.windows / target.annual_probability)
    if target and target.reliability_index is not None:
        shares.append(probabilities.failure[:, :, None] / cdf(-target.reliability_index))
    return np.concatenate(shares, axis=2)


def check_target(
    target: Target,
    probabilities: Probabilities,
    failure: Probability,
    now: float,
    numerical_error: float = 0.0,
) -> TargetOutcome:
    """The verdict on each limit for the first plan, and the worse of them.

    `failure` is that plan's lifetime probability, from the time `now` on. `numerical_error` is
    the relative error that is not due to sampling.
    """
    checks = []
    if (limit := target.annual_probability) is not None:
        checks.append(_annual_check(limit, probabilities, failure, now, numerical_error))
    if (limit := target.reliability_index) is not None:
        checks.append(_lifetime_check(limit, probabilities, failure, now, numerical_error))
    return outcome_of(checks)


def outcome_of(checks: Sequence[TargetCheck]) -> TargetOutcome:
    """The outcome of the whole target: the worst verdict, and the earliest end, of its limits."""
    ends = [check.holds_until for check in checks if check.holds_until is not None]
    return TargetOutcome(
        verdict=min((check.verdict for check in checks), key=WORST_FIRST.index),
        checks=tuple(checks),
        holds_until=min(ends) if len(ends) == len(checks) else None,
        overdue=any(check.overdue for check in checks),
    )


def extended_life(study: Study) -> float:
    """How far to look for the end of a target that holds to the end of service."""
    return min(study.service_life + _LONGEST_EXTENSION, MAX_YEARS)


def holding_on(outcome: TargetOutcome, longer: TargetOutcome) -> TargetOutcome:
    """An outcome that is met, with how long each limit goes on holding in a `longer` life."""
    return outcome_of(
        [
            replace(check, holds_until=max(check.holds_until or 0.0, later.holds_until or 0.0))
            for check, later in zip(outcome.checks, longer.checks, strict=True)
        ]
    )


def _annual_check(
    limit: float, probabilities: Probabilities, failure: Probability, now: float, error: float
) -> TargetCheck:
    starts, ends, values, errors = twelve_months(probabilities, error)
    low, high = values - ERROR_BAR * errors, values + ERROR_BAR * errors
    if failure.upper_bound is not None:  # all of it may fall in one window
        high = np.maximum(high, failure.upper_bound / np.clip(ends - starts, INSTANT, 1.0))
    worst = values.argmax()
    return TargetCheck(
        quantity="annual_probability",
        limit=limit,
        achieved=float(values[worst]),
        year=year_of(ends[worst]),
        verdict=_verdict(low.max(), high.max(), limit),
        window_start=float(starts[worst]),
        window_end=float(ends[worst]),
        holds_until=_last_within(ends, high > limit, now),
        overdue=now > 0 and bool((low[starts <= now + INSTANT] > limit).any()),
    )


def _lifetime_check(
    index: float, probabilities: Probabilities, failure: Probability, now: float, error: float
) -> TargetCheck:
    limit, times, failed = cdf(-index), probabilities.time_grid, probabilities.cumulative[:, 0]
    bars = ERROR_BAR * errors_of(probabilities, failed, error)
    bars[-1] = ERROR_BAR * failure.standard_error
    low, high = failed[0] - bars, failed[0] + bars
    if failure.upper_bound is not None:
        high[:] = failure.upper_bound
    verdict = _verdict(low[-1], high[-1], limit)
    return TargetCheck(
        quantity="reliability_index",
        limit=index,
        achieved=reliability_index(failure.value, float(probabilities.survival_to_end[0, 0])),
        year=None,
        verdict=verdict,
        holds_until=_last_within(times, (high > limit) & (verdict != "met"), now),
        overdue=now > 0 and bool((low[times <= now + 1 + INSTANT] > limit).any()),
    )


def _last_within(ends: Floats, beyond: NDArray[np.bool_], now: float) -> float:
    """The last of these rising times before any at which the limit may be exceeded."""
    broken = ends[beyond].min(initial=np.inf)
    return float(ends[ends < broken].max(initial=now))


def _verdict(low: float, high: float, limit: float) -> Verdict:
    if high <= limit:
        return "met"
    return "not met" if low > limit else "inconclusive"
