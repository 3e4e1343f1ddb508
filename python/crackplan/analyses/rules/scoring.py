"""Probabilities and verdicts from independent runs of a rule."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from crackplan.analyses.evaluation import Probability, TargetOutcome, Verdict
from crackplan.analyses.rules.subject import Subject
from crackplan.analyses.target import ERROR_BAR, check_target, outcome_of
from crackplan.analyses.timeline import errors_of
from crackplan.engine.policy import Branch, Event, Tally
from crackplan.engine.probabilities import INSTANT, Probabilities, ratio, uninspected
from crackplan.model.standard_normal import Floats

RARE_BREACH = 0.01
_MOSTLY = 0.5  # share of the possible breaches that must be likely, to call them breaches
_UNRESOLVED = 1 / 3  # a relative error past which only an upper bound is given


def standard_error(replicates: Floats) -> Floats:
    """Of the mean over the first axis, whose entries are independent.

    With few of them the error is itself uncertain, so it is widened as for Student's t.
    """
    count = len(replicates)
    return np.asarray(replicates.std(axis=0, ddof=3) / math.sqrt(count))


def probabilities_of(subject: Subject, failing: Floats, samples: int) -> Probabilities:
    """From the probability of failing up to each edge, by replicate, in the detail's own years."""
    ages = subject.timetable.times - subject.offset
    own = max(int(np.searchsorted(ages, subject.study.service_life - INSTANT)) + 1, 2)
    failing = failing[:, 1:own]
    surviving = np.maximum(1 - failing.sum(axis=1), 0)
    return uninspected(float(ages[0]), ages[1:own].tolist(), failing, surviving, samples)


def failure_of(subject: Subject, probabilities: Probabilities, floor: float = 0.0) -> Probability:
    """The probability of failing by the end of service, with a bound if it is beyond the banks.

    `floor` is the relative error that is not due to sampling.
    """
    value = float(probabilities.failure[0, 0])
    error = float(errors_of(probabilities, probabilities.failure, floor)[0])
    bound = max(value + 3 * error, subject.rarest)
    if value > subject.rarest and error <= _UNRESOLVED * value:
        return Probability(value=value, standard_error=error)
    return Probability(value=value, standard_error=error, upper_bound=bound)


class Breached(NamedTuple):
    """The probability of coming to a point where no action is shown to keep the target, and the
    part of it in which fresh cracks do exceed the limit."""

    possible: float = 0.0
    likely: float = 0.0


def judged(
    subject: Subject, probabilities: Probabilities, breached: Breached, floor: float = 0.0
) -> TargetOutcome | None:
    """The verdict on the mean over all branches, and on those where the rule cannot keep a limit.

    Some findings are so bad that nothing keeps a limit after them, so these branches decide the
    verdict only where they are not rare.
    """
    study = subject.study
    if study.target is None:
        return None
    now = float(subject.timetable.dates[0] - subject.offset)
    failure = failure_of(subject, probabilities, floor)
    outcome = check_target(study.target, probabilities, failure, now, floor)
    if breached.possible <= RARE_BREACH or outcome.verdict == "not met":
        return outcome
    verdict: Verdict = "not met" if breached.likely > RARE_BREACH else "inconclusive"
    # When the first such branch begins is not known, so no time is vouched for.
    return outcome_of([replace(c, verdict=verdict, holds_until=now) for c in outcome.checks])


def breach_warnings(breached: Breached) -> tuple[str, ...]:
    """That no action keeps the target on some branches, or that none is shown to."""
    if not breached.possible:
        return ()
    when = (
        "from the start"
        if breached.possible > 1 - 1e-6
        else f"after findings whose probability is {breached.possible:.2g}"
    )
    if breached.likely < _MOSTLY * breached.possible:
        return (
            f"No action is shown to keep the target {when}; the risk is then kept as low as "
            "possible. After such findings, add them to the study and run it again.",
        )
    return (
        f"No action keeps the target {when}; the limit is then exceeded as little as possible. "
        "More dates, a better method or a better repair would help.",
    )


@dataclass(frozen=True)
class BranchRisk:
    """A history that every run followed, and its worst twelve months until the next work."""

    history: tuple[Event, ...]
    probability: float
    annual: float
    standard_error: float
    usage: float

    @property
    def exceeding(self) -> float:
        """What must be within the limit. With no find the limit must be shown to hold; of the many
        other branches some would fail that test by chance, so there it must not be shown broken."""
        uneventful = not any(event.found for event in self.history)
        return self.annual + (1 if uneventful else -1) * ERROR_BAR * self.standard_error


def branch_risks(subject: Subject, tallies: Sequence[Tally]) -> list[BranchRisk]:
    """Of the likely branches, pooled over the runs."""
    timetable, by_history = subject.timetable, defaultdict[tuple[Event, ...], list[Branch]](list)
    for tally in tallies:
        for branch in tally.branches:
            by_history[branch.history].append(branch)
    risks = []
    for history, branches in by_history.items():
        if len(branches) < len(tallies) or len(branches[0].failed) < 2:
            continue
        start = timetable.edge_of[history[-1].date] if history else 0
        chances = np.array([branch.probability for branch in branches])
        rates = timetable.yearly_rates(np.array([branch.failed for branch in branches]), start)
        rates = rates * ratio(chances, chances.mean())[:, None]
        worst = rates[:, rates.mean(axis=0).argmax()]
        error = float(standard_error(worst))
        risks.append(BranchRisk(history, chances.mean(), worst.mean(), error, branches[0].usage))
    return risks
