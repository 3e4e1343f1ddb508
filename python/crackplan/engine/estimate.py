"""The default estimator for one plan, run to a precision, and how far it can be trusted."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from crackplan.engine.evidence import weigh_findings
from crackplan.engine.integrals import (
    Integral,
    Integrator,
    accuracy_for,
    parts_for,
    step_dates,
    time_grid_for,
)
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import INSTANT, Part, Probabilities, Question
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.engine.sizing import REPLICATES, Allocation, allocate, most_points
from crackplan.engine.stopping import FEWEST_POINTS, shortfalls

# Whole years can straddle a smooth peak of the annual probability and so miss up to half of it.
# Such a peak is looked at again, at these offsets in years.
_LEAST_SHARE_SEEN = 0.5
_OFFSETS = tuple(k / 8 for k in range(-7, 8) if k)
_SHARP = 0.9  # a peak whose neighbours average more than this share of it hides under 3%


@dataclass(frozen=True)
class Estimate:
    """One plan's probabilities, with its branches, on a grid of each year's end and each step.

    `standard_error` is that of the failure probability, including `numerical_error`, which is
    relative. `upper_bound` is set where too few failures were seen to trust the estimate.
    """

    probabilities: Probabilities
    estimator: str
    standard_error: float
    numerical_error: float
    upper_bound: float | None
    precision_met: bool
    warnings: tuple[str, ...]


def question_for(lowered: Lowered, plan: Plan, *, no_finds: bool = False) -> Question:
    """All that an evaluation reports."""
    return Question([plan], time_grid_for(lowered, step_dates([plan])), True, no_finds, windows=())


def numerical_error(lowered: Lowered, precision: float = DEFAULT_PRECISION) -> float:
    """The relative error of a probability that more points cannot remove, at a precision."""
    if lowered.native.has_closed_form and not lowered.random:
        return 0.0
    return lowered.native.numerical_error(accuracy_for(lowered, precision))


def estimate(
    lowered: Lowered,
    plan: Plan,
    settings: Settings,
    *,
    samples: int | None = None,
    no_finds: bool = False,
) -> Estimate:
    """Sum one plan by line and importance sampling, to the precision of `settings`.

    With `samples`, use about that many points whatever precision they give.
    """
    evidence = weigh_findings(lowered, settings)
    question = question_for(lowered, plan, no_finds=no_finds)
    integrator = Integrator(lowered, question, settings)
    # The sampling error must leave room for the numerical one.
    floor = numerical_error(lowered, settings.precision)
    precision = math.sqrt(max(settings.precision**2 - floor**2, floor**2))
    if samples is None:
        allocations = allocate(integrator, evidence, precision)
    else:
        parts, precision = parts_for(lowered, question), math.inf
        points = FEWEST_POINTS * math.ceil(samples / (len(parts) * REPLICATES * FEWEST_POINTS))
        allocations = {part: Allocation(integrator.adapt(part, evidence), points) for part in parts}
    integrals, probabilities = _to_precision(integrator, allocations, precision)
    if peaks := _smooth_peaks(lowered, probabilities):
        question = question._replace(windows=[end + by for end in peaks for by in _OFFSETS])
        integrator = Integrator(lowered, question, settings)
        integrals, probabilities = _to_precision(integrator, allocations, precision)
    present = integrals["present"]
    unshifted = present.points * REPLICATES * present.proposal.unshifted_share
    return judged(lowered, probabilities, unshifted, evidence.warnings, settings.precision)


def _to_precision(
    integrator: Integrator, allocations: Mapping[Part, Allocation], precision: float
) -> tuple[dict[Part, Integral], Probabilities]:
    """Run each part as allocated, and double the points of those that then fall short."""
    final = {
        part: integrator.sum(proposal, part, REPLICATES, points)
        for part, (proposal, points) in allocations.items()
    }
    while True:
        probabilities = integrator.probabilities(final)
        failure = probabilities.failure[:, 0]
        if failure[0] == 0 or probabilities.standard_error(failure) <= precision * failure[0]:
            return final, probabilities
        lacking = shortfalls(probabilities, precision)[0]
        short = [
            part
            for (part, integral), shortfall in zip(final.items(), lacking, strict=True)
            if shortfall >= min(lacking.max(), 1)
            and integral.points < most_points(integral.proposal, probabilities)
        ]
        if not short:
            return final, probabilities
        final |= {part: integrator.extend(final[part], 2 * final[part].points) for part in short}


def _smooth_peaks(lowered: Lowered, probabilities: Probabilities) -> list[float]:
    """The ends of the windows that may hide a breach of the limit, or a worse year, beside them."""
    study, annual, ends = lowered.study, probabilities.windows[0, 0], probabilities.window_ends[0]
    limit, worst = study.target and study.target.annual_probability, annual.max()
    before, after = np.append(0.0, annual[:-1]), np.append(annual[1:], 0.0)
    peaks = (annual >= before) & (annual >= after)
    steps = np.array([time for time, _ in probabilities.plans[0]])
    smooth = ~(abs(ends[:, None] - steps) < INSTANT).any(axis=1)
    smooth[[0, -1]] = False
    wanted = smooth & (annual > _LEAST_SHARE_SEEN * worst) & (before + after < 2 * _SHARP * annual)
    if limit and worst <= limit:
        # A measured crack fails within a short time, so its peak may also hide beside a corner.
        wanted |= (smooth | (study._unrepaired_find() is not None)) & (
            annual > _LEAST_SHARE_SEEN * limit
        )
    found: list[float] = ends[peaks & wanted].tolist()
    return found


def judged(
    lowered: Lowered,
    probabilities: Probabilities,
    unshifted: float,
    notes: Sequence[str],
    precision: float,
) -> Estimate:
    """Give one plan's probabilities their error, and say where they cannot be trusted.

    `unshifted` counts the points that were drawn from the inputs' own distribution, which alone can
    bound a probability where no failure was seen. `notes` open the warnings.
    """
    value, floor = float(probabilities.failure[0, 0]), numerical_error(lowered, precision)
    sampling = float(probabilities.standard_error(probabilities.failure[:, 0]))
    error = math.hypot(sampling, floor * min(value, 1 - value))
    bound, warnings = None, list(notes)
    if reason := why_exact(lowered, value):
        warnings.append(reason)
    elif value == 0:
        error = 1 / unshifted
        bound = min(3 * error, 1.0)
        warnings.append(
            f"No failure was seen, nor found by searching the inputs' tails. The failure "
            f"probability is below {bound:.2g} with 95% confidence, and may be zero."
        )
    elif error > value / 3:
        bound = min(value + 4 * error, 1.0)
        warnings.append(
            f"The estimate rests on too few failures to trust: take the upper bound of {bound:.2g}."
        )
    met = bound is None and error <= precision * value * (1 + 1e-9)
    if not met and value > 0:
        warnings.append(missed_precision(error / value, precision, probabilities.samples))
    return Estimate(probabilities, "auto", error, floor, bound, met, tuple(warnings))


def why_exact(lowered: Lowered, value: float) -> str | None:
    """Why a failure probability of zero is no accident of sampling, if it is not."""
    if value == 0 and lowered.now >= lowered.study.service_life:
        return "The service life has ended, so there is no time left to fail in."
    if value == 0 and lowered.repaired_for_good:
        return "The failure probability is exactly 0: the detail was repaired for good."
    if value == 0 and not lowered.random:
        return "The failure probability is 0 only because no input is random: give them scatter."
    return None


def missed_precision(reached: float, wanted: float, samples: int) -> str:
    """The warning of a run that stopped short."""
    return (
        f"The precision of {100 * wanted:.3g}% was not reached: after {samples:,} samples the "
        f"standard error is {100 * reached:.3g}% of the failure probability."
    )
