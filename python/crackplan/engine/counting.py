"""The `crude` estimator: one random branch for each sample, and a count of the failures."""

from __future__ import annotations

import math

from crackplan.engine.estimate import (
    Estimate,
    missed_precision,
    numerical_error,
    question_for,
    why_exact,
)
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError

TOO_FEW_FAILURES = 10
_REPLICATES = 32
_FIRST_ROUND = 2**14
# Where no count is asked for. Both take some seconds.
_MOST_CLOSED_FORM, _MOST_INTEGRATED = 10**9, 10**7


def count(lowered: Lowered, plan: Plan, settings: Settings, samples: int | None = None) -> Estimate:
    """Count `samples`, or else until the precision is met or the limit is reached."""
    warnings = list(weigh_findings(lowered, settings).warnings)
    question = question_for(lowered, plan)
    runner, request = settings.runner("Counting"), question.request(lowered)
    most = samples or (_MOST_CLOSED_FORM if lowered.native.has_closed_form else _MOST_INTEGRATED)
    drawn, more, totals = 0, samples or _FIRST_ROUND, None
    while more > 0:
        seed = settings.engine_seed(f"crude {drawn}")
        counts = runner.count(
            lowered.native, request, seed=seed, replicates=_REPLICATES, samples=more
        )
        totals = counts if totals is None else totals + counts
        drawn += more
        means = request.means(totals)
        kept, failures = (round(means[key].sum() * totals.points) for key in ("weight", "failing"))
        lacking = max((1 - failures / max(kept, 1)) / settings.precision**2, 100) / max(failures, 1)
        more = (
            0 if lacking <= 1 else min(math.ceil(drawn * min(1.05 * lacking - 1, 64)), most - drawn)
        )
    if totals is None or kept == 0:
        raise StudyError(
            f"none of {drawn:,} crude samples agrees with the findings; use the default estimator",
            lowered.study.source,
        )

    value = failures / kept
    # With no survivor, or no failure, the error is that of one.
    error = math.sqrt(max(failures, 1) * max(kept - failures, 1) / kept) / kept
    bound = None
    certain = not lowered.random and not plan
    if reason := why_exact(lowered, value) if lowered.random or certain else None:
        warnings.append(reason)
    elif failures < min(TOO_FEW_FAILURES, kept):
        from scipy.special import betaincinv

        bound = float(betaincinv(failures + 1, kept - failures, 0.95))
        warnings.append(
            f"Too few failures to trust: {failures} in {kept:,} samples. The failure probability "
            f"is below {bound:.2g} with 95% confidence; the default estimator can resolve it."
        )
    error = 0.0 if reason or certain else error
    met = bound is None and error <= settings.precision * value
    if not met and failures:
        warnings.append(missed_precision(error / value, settings.precision, drawn))
    probabilities = question.answered(
        request.summarise([totals], conditional=True), _REPLICATES, drawn
    )
    return Estimate(
        probabilities, "crude", error, numerical_error(lowered), bound, met, tuple(warnings)
    )
