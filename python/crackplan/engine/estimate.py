"""The default estimator for one plan, run to a precision.

Trial runs decide how many points are needed and are then thrown away. The answer comes from fresh
scramblings, sized with a margin so that they seldom need extending: a rule that stopped on its own
error estimate would favour runs that had missed their largest weights.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from crackplan.engine.evidence import Evidence, weigh_findings
from crackplan.engine.integrals import (
    Integral,
    Integrator,
    accuracy_for,
    parts_for,
    step_dates,
    time_grid_for,
)
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import Part, Probabilities, Question
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.engine.stopping import FEWEST_POINTS, affordable, points_for, shortfalls

REPLICATES = 32
_TRIAL_REPLICATES = 16
_MARGIN = 0.85  # rounding the points up to a power of two adds to it
_LONGEST_LEAP = 16  # in points, from one trial to the next run
_THOROUGH_PILOT = 4
_MOST_SECONDS = 20.0
_NEGLIGIBLE_FAILURE = 1e-50  # not worth more than a moment to make precise
# For years and repairs, at the default precision: the seconds that it is worth to come within
# each multiple of their allowed error.
_LESSER_BUDGETS = ((1.0, 0.01), (2.0, 0.3))
_UNSEEN_SECONDS = 0.06
_FAIR_POINTS = 256  # the lesser figures may have these, whatever they cost


@dataclass(frozen=True)
class Estimate:
    """One plan's chances, with its branches and a mark at each year's end and each step.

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
    """The relative error of a probability that more points cannot remove, in a run to a precision."""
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
    """With `samples`, use about that many points whatever precision they give."""
    evidence = weigh_findings(lowered, settings)
    integrator = Integrator(lowered, question_for(lowered, plan, no_finds=no_finds), settings)
    parts = parts_for(lowered, integrator.question)
    if samples is None:
        precision = max(settings.precision, numerical_error(lowered, settings.precision))
        integrals, probabilities = _to_precision(integrator, parts, evidence, precision)
    else:
        points = FEWEST_POINTS * math.ceil(samples / (len(parts) * REPLICATES * FEWEST_POINTS))
        integrals = {
            p: integrator.sum(integrator.adapt(p, evidence), p, REPLICATES, points) for p in parts
        }
        probabilities = integrator.probabilities(integrals)
    first = integrals["first"]
    unshifted = first.points * probabilities.replicates * first.proposal.unshifted_share
    return judged(lowered, probabilities, unshifted, evidence.warnings, settings.precision)


def _needs(
    integrator: Integrator, trials: dict[Part, Integral], precision: float
) -> dict[Part, int]:
    """Points for each part's final run, judging by trials with fewer replicates."""
    probabilities = integrator.probabilities(trials)
    main, lesser = shortfalls(probabilities, precision)
    gain = math.sqrt(probabilities.replicates / REPLICATES)
    finer = (DEFAULT_PRECISION / precision) ** 2
    # Nothing seen is no reason to stop: more points tighten the bound, or find the failures.
    unseen = probabilities.failure[0, 0] == 0 and integrator.lowered.random
    needs = {}
    for k, (part, trial) in enumerate(trials.items()):
        wanted = points_for(trial.points, main[k] * gain / _MARGIN)
        for slack, seconds in _LESSER_BUDGETS:
            spare = max(affordable(trial.proposal, REPLICATES, seconds * finer), _FAIR_POINTS)
            wanted = max(wanted, min(points_for(trial.points, lesser[k] * gain / slack), spare))
        if unseen:
            wanted = max(wanted, affordable(trial.proposal, REPLICATES, _UNSEEN_SECONDS))
        needs[part] = min(wanted, _most_points(trial, probabilities))
    return needs


def _most_points(integral: Integral, probabilities: Probabilities) -> int:
    negligible = 0 < probabilities.failure[0, 0] < _NEGLIGIBLE_FAILURE
    return affordable(integral.proposal, REPLICATES, _MOST_SECONDS / (40 if negligible else 1))


def _to_precision(
    integrator: Integrator, parts: list[Part], evidence: Evidence, precision: float
) -> tuple[dict[Part, Integral], Probabilities]:
    def trial(part: Part, points: int, effort: int = 1, lines: bool = True) -> Integral:
        proposal = integrator.adapt(part, evidence, effort=effort, line_sampling=lines)
        return integrator.sum(
            proposal, f"trial {part} {effort}", _TRIAL_REPLICATES, points, coarse=True
        )

    trials = {part: trial(part, FEWEST_POINTS) for part in parts}
    needs = _needs(integrator, trials, precision)
    for part in parts:
        if needs[part] > _LONGEST_LEAP * FEWEST_POINTS:
            # A long run repays a better pilot. It may also do better without a pivot that is weak,
            # or that is drawn from the prior in spite of sharp readings.
            ways = (True,) if trials[part].proposal.direction is None else (True, False)
            rivals = [trial(part, 8 * FEWEST_POINTS, _THOROUGH_PILOT, lines) for lines in ways]
            rated = [
                (_needs(integrator, trials | {part: rival}, precision), rival) for rival in rivals
            ]
            needs, trials[part] = min(rated, key=lambda pair: pair[0][part] * pair[1].proposal.cost)
    while far := [p for p in parts if needs[p] > 2 * _LONGEST_LEAP * trials[p].points]:
        trials |= {part: integrator.extend(trials[part], 4 * trials[part].points) for part in far}
        needs = _needs(integrator, trials, precision)

    final = {
        part: integrator.sum(trials[part].proposal, part, REPLICATES, needs[part]) for part in parts
    }
    while True:
        probabilities = integrator.probabilities(final)
        failure = probabilities.failure[:, 0]
        if probabilities.standard_error(failure) <= precision * failure[0]:
            return final, probabilities
        short = [
            part
            for part, shortfall in zip(parts, shortfalls(probabilities, precision)[0], strict=True)
            if shortfall > 1 and final[part].points < _most_points(final[part], probabilities)
        ]
        if not short:
            return final, probabilities
        final |= {part: integrator.extend(final[part], 2 * final[part].points) for part in short}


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
