"""Reads the work card off a rule: the steps if nothing is found, and the advice by reading."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple
from itertools import groupby

from crackplan.analyses.policy.result import Breach, CardRow
from crackplan.analyses.rules.advice import Rule
from crackplan.analyses.rules.scoring import Breached
from crackplan.engine.policy import Branch, Event, Tally, decide
from crackplan.model import Finding

_MOST_BREACHES = 5


def uneventful(rule: Rule) -> list[Event]:
    """What the rule does if nothing is found. A repair is then of the cheapest kind."""
    events: list[Event] = []
    while True:
        decision = decide(rule.native, events)
        if decision.repair:
            events.append(Event(events[-1].date if events else 0, None, which=0))
        elif decision.date is None:
            return events
        else:
            kind = 0 if decision.method is None else None
            events.append(Event(decision.date, decision.method, which=kind))


def card_of(rule: Rule, steps: Sequence[Event]) -> tuple[CardRow, ...]:
    """The advice after each result of the first inspection among these steps."""
    place = next((k for k, step in enumerate(steps) if step.method is not None), None)
    if place is None:
        return ()
    before, (date, method, *_) = list(steps[:place]), steps[place]
    rows = [CardRow(result="none", **vars(rule.after([*before, steps[place]])))]
    limits = rule.subject.limits[method or 0]
    if not limits:
        advice = rule.after([*before, Event(date, method, found=True)])
        return (*rows, CardRow(result="detected", **vars(advice)))
    ends = (None, *limits, None)
    advised = [rule.after([*before, Event(date, method, True, k)]) for k in range(len(limits) + 1)]
    for _, group in groupby(range(len(advised)), lambda k: astuple(advised[k])[:3]):
        classes = list(group)
        # The readings that the bank explains speak for the row, and the worst of those.
        advice = min(
            (advised[k] for k in classes), key=lambda a: (bool(a.note), bool(a.keeps_target))
        )
        above, up_to = ends[classes[0]], ends[classes[-1] + 1]
        rows.append(CardRow(result="measured", above=above, up_to=up_to, **vars(advice)))
    return tuple(rows)


def breaches_of(
    rule: Rule, tallies: Sequence[Tally], *, met_on_average: bool = False
) -> tuple[Breached, tuple[Breach, ...]]:
    """The probability of a point where no action is shown to keep the target, and the likeliest.

    Before any finding, the average over all branches is exactly what is known. If that meets the
    target, the start is no breach, even where a short first wait would be one if scaled to a year.
    """

    def doubtful(branch: Branch) -> bool:
        return not rule.keeps(branch.usage) and bool(branch.history or not met_on_average)

    possible = _earliest(tallies, doubtful)
    likely = _earliest(tallies, lambda b: doubtful(b) and not rule.keeps(b.achieved))
    sums = (min(math.fsum(b.probability for b in each), 1.0) for each in (possible, likely))
    possible.sort(key=lambda branch: (-round(branch.probability, 12), len(branch.history)))
    return Breached(*sums), tuple(
        Breach(
            findings=tuple(_finding(rule, event) for event in branch.history),
            probability=min(branch.probability, 1.0),
            excess=branch.usage * (1 - rule.margin),
        )
        for branch in possible[:_MOST_BREACHES]
    )


def _earliest(tallies: Sequence[Tally], wanted: Callable[[Branch], bool]) -> list[Branch]:
    """The wanted branches that follow no other, each with its mean probability over the runs."""
    chances: defaultdict[tuple[Event, ...], float] = defaultdict(float)
    branches = {}
    for tally in tallies:
        first: set[tuple[Event, ...]] = set()
        for branch in filter(wanted, tally.branches):
            history = branch.history
            if not any(history[:k] in first for k in range(len(history))):
                first.add(history)
                chances[history] += branch.probability / len(tallies)
                branches[history] = branch
    return [branches[history]._replace(probability=chance) for history, chance in chances.items()]


def _finding(rule: Rule, event: Event) -> Finding:
    study, time = rule.subject.study, float(rule.subject.timetable.dates[event.date])
    if event.method is None:
        return Finding(time=time, repaired=study.repair_kinds()[event.which or 0].name or True)
    method, limits = list(study.methods)[event.method], rule.subject.limits[event.method]
    if event.which is None:
        return Finding(time=time, method=method, result="detected" if event.found else "none")
    # Under a target the first class is the readings below zero, which count as the second.
    size = limits[min(event.which, len(limits) - 1)] or limits[1]
    return Finding(time=time, method=method, result="measured", size=size)
