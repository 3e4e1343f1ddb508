"""Reads the work card off a rule: the steps if nothing is found, and the advice by reading."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple
from itertools import groupby

from crackplan.analyses.policy.result import Breach, CardRow
from crackplan.analyses.rules.advice import Rule
from crackplan.engine.policy import Event, Tally, decide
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
) -> tuple[float, tuple[Breach, ...]]:
    """The probability of coming to a point where no action keeps the target, and the likeliest.

    Before any finding, the average over all branches is exactly what is known. If that meets the
    target, the start is no breach, even where a short first wait would be one if scaled to a year.
    """
    chances: defaultdict[tuple[Event, ...], float] = defaultdict(float)
    usages = {}
    for tally in tallies:
        first: set[tuple[Event, ...]] = set()
        for history, probability, _, _, usage in tally.branches:
            kept = rule.keeps(usage) or (met_on_average and not history)
            if kept or any(history[:k] in first for k in range(len(history))):
                continue
            first.add(history)
            chances[history] += probability / len(tallies)
            usages[history] = usage * (1 - rule.margin)
    likeliest = sorted(chances, key=lambda history: (-round(chances[history], 12), len(history)))[
        :_MOST_BREACHES
    ]
    return min(sum(chances.values()), 1.0), tuple(
        Breach(
            findings=tuple(_finding(rule, event) for event in history),
            probability=min(chances[history], 1.0),
            excess=usages[history],
        )
        for history in likeliest
    )


def _finding(rule: Rule, event: Event) -> Finding:
    study, time = rule.subject.study, float(rule.subject.timetable.dates[event.date])
    if event.method is None:
        return Finding(time=time, repaired=study.repair_kinds()[event.which or 0].name or True)
    method, limits = list(study.methods)[event.method], rule.subject.limits[event.method]
    if event.which is None:
        return Finding(time=time, method=method, result="detected" if event.found else "none")
    size = limits[min(event.which, len(limits) - 1)]
    return Finding(time=time, method=method, result="measured", size=size)
