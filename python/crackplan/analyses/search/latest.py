"""The latest inspections that keep the target, if none of them finds anything.

A greedy search forward in time. At the first twelve months that would exceed the annual limit, it
adds the latest inspection that keeps them within it. Where one is not enough it goes back and adds
several. At the end it removes, or makes cheaper, any that later ones have made needless.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crackplan.analyses.search.scorer import allowance
from crackplan.analyses.search.space import Calendar, calendar_of, inspection_methods
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import Plan, lower
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import Settings
from crackplan.model import Method, Study
from crackplan.model.standard_normal import Floats, cdf

MOST_INSPECTIONS = 200
_SAFE_SIDE = 3.0  # standard errors by which twelve months must clear the limit
_BATCH_SECONDS = 0.04  # of work on one batch; a closer call than that settles goes the safe way
_GAPS = (1.0, 0.5, 0.25, 0.1)  # years between inspections in a run; the last only on stated dates
_LEAP_DAYS = 0.01  # years by which calendar dates may fall short of such a gap
_RUNS = (1, 2, 3, 4, 6, 12)  # lengths of the runs of inspections that are tried
_DATES_A_BATCH = 6  # of a fine calendar, which is then narrowed down between two of them
_MOST_THINNED = 30  # inspections; the work of thinning grows as their fourth power
_BISECTIONS = 5  # leave the annual limit within about 10% of the loosest that keeps a lifetime one
_WORTHWHILE = 0.9  # an inspection that cannot keep the limit must cut the risk to this share
_AS_GOOD = 1.02  # risks within this ratio are no reason to pay more
_SIZES = np.geomspace(1e-3, 1e4, 141)  # mm, at which PoD curves are compared


class _Outlook(NamedTuple):
    """A plan's probability of failing in the twelve months to each of `ends`, and in its life."""

    plan: Plan
    ends: Floats
    annual: Floats
    error: Floats
    lifetime: float


class Planner:
    """Builds schedules for a precise study with a target.

    `methods` are those worth using, and `calendars` the allowed dates, the roundest first. `limit`
    is the annual probability that the last schedule was held to.
    """

    def __init__(self, study: Study, settings: Settings) -> None:
        assert study.target is not None
        self._study, self._target, self._progress = study, study.target, settings.progress
        self.limit = study.target.annual_probability or 1.0
        self.methods, self.calendars = _worth_using(study), _calendars(study)
        if study.target.annual_probability is None:  # so that the engine sums the windows
            study = study.replace({"target.annual_probability": 1.0})
        now, left = study.now, study.service_life - study.now
        guides: list[Plan] = [()]
        guides += [tuple((now + left * k / 6, m) for k in range(1, 6)) for m in self.methods[:2]]
        quiet = replace(settings.branch("schedule"), progress=None)
        self.evaluator = Evaluator([lower(study)], guides, quiet, no_finds=True)
        self._precision, self._allowance = settings.precision, allowance(settings, _BATCH_SECONDS)
        self._spent = 0.0  # on the last batch, pilots apart
        self._known: dict[Plan, _Outlook] = {}
        self._given_up = -math.inf  # twelve months that end by this time are beyond help

    def plan_within(self, margin: float) -> Plan:
        """The schedule that keeps inside the target by this share of its limits.

        A lifetime limit is kept through the loosest annual limit that does so, found by bisection.
        """
        high = (self._target.annual_probability or 1.0) * (1 - margin)
        if self._target.reliability_index is None:
            return self._plan_for(high).plan
        lifetime = cdf(-self._target.reliability_index) * (1 - margin)
        high = min(lifetime, high)
        low = min(lifetime / max(math.ceil(self._study.service_life - self._study.now), 1), high)
        for trial in range(_BISECTIONS + 1):
            limit = math.sqrt(low * high) if trial else high
            found = self._plan_for(limit)
            low, high = (limit, high) if found.lifetime <= lifetime else (low, limit)
            if low == high:
                break
        return self._plan_for(low).plan

    def excesses(self, plan: Plan) -> dict[float, float]:
        """By their end, the probabilities of the twelve months that exceed the annual target."""
        (outlook,) = self._outlooks([plan])
        over = outlook.annual > (self._target.annual_probability or 1.0)
        return dict(zip(outlook.ends[over].tolist(), outlook.annual[over].tolist(), strict=True))

    def _plan_for(self, limit: float) -> _Outlook:
        self.limit, self._given_up = limit, -math.inf
        (current,), greedy = self._outlooks([()]), len(self.methods) == 1
        while (due := self._breach(current)) < math.inf:
            if self._progress:
                self._progress(0.7 * min(due / self._study.service_life, 1), "Scheduling")
            better = next(filter(None, self._remedies(current.plan, due)), None)
            if better is None:
                better = self._best_effort(current, due)
                self._given_up = due + 1 - _LEAP_DAYS
            greedy = greedy and better.plan[:-1] == current.plan
            current = better
        needs_thinning = not greedy and self._given_up < 0 and len(current.plan) <= _MOST_THINNED
        return self._thinned(current) if needs_thinning else current

    def _breach(self, outlook: _Outlook) -> float:
        """The end of the first twelve months that may exceed the limit, or infinity."""
        over = outlook.annual + outlook.error > self.limit
        return float(outlook.ends[over & (outlook.ends > self._given_up)].min(initial=math.inf))

    def _outlooks(self, plans: Sequence[Plan]) -> list[_Outlook]:
        """Adds samples while the noise hides a plan's first breach, as far as the work allows."""
        evaluator = self.evaluator
        while True:
            before = evaluator.seconds
            if new := [plan for plan in dict.fromkeys(plans) if plan not in self._known]:
                self._known.update(zip(new, self._summed(new), strict=True))
            outlooks = [self._known[plan] for plan in plans]
            self._spent = evaluator.seconds - before if new and before else self._spent
            if 4 * self._spent > self._allowance or not any(map(self._is_unclear, outlooks)):
                return outlooks
            evaluator.points = {part: 4 * points for part, points in evaluator.points.items()}
            self._known.clear()

    def _is_unclear(self, outlook: _Outlook) -> bool:
        ahead = outlook.ends > self._given_up
        over, error = outlook.annual[ahead] - self.limit, outlook.error[ahead]
        # What follows a sure breach will change, so its noise does not matter yet.
        matters = np.cumsum(over > error) == 0
        return bool((matters & (abs(over) < error) & (error > self._precision * self.limit)).any())

    def _summed(self, plans: Sequence[Plan]) -> Iterator[_Outlook]:
        found = self.evaluator.probabilities(plans, yearly=True)
        errors = _SAFE_SIDE * found.standard_error(found.windows)
        lifetime = found.failure[0] + _SAFE_SIDE * found.standard_error(found.failure)
        # Once every crack that went unfound has failed, no later time is known to be safe.
        annual = np.maximum(found.windows[0], np.maximum.accumulate(found.windows[0] >= 1, axis=1))
        for p, plan in enumerate(plans):
            own = ~np.isnan(found.window_ends[p])
            yield _Outlook(
                plan, found.window_ends[p, own], annual[p, own], errors[p, own], float(lifetime[p])
            )

    def _remedies(self, plan: Plan, due: float) -> Iterator[_Outlook | None]:
        """Ways to keep the twelve months to `due`, on the roundest dates first."""
        if self.methods and len(plan) < MOST_INSPECTIONS:
            for calendar, gap in zip(self.calendars, _GAPS, strict=False):
                yield self._one_more(plan, _open_dates(calendar, plan, due), due)
                runs = [
                    _with_run(plan, calendar, due, gap, n, m) for n in _RUNS for m in self.methods
                ]
                keeping = [one for one in self._outlooks(runs) if self._breach(one) > due]
                yield min(
                    keeping, key=lambda one: (len(one.plan), self._price(one.plan)), default=None
                )

    def _one_more(self, plan: Plan, dates: Sequence[float], due: float) -> _Outlook | None:
        """One late inspection, by the method that costs least for each year that it gains."""

        def merit(outlook: _Outlook) -> tuple[bool, float]:
            # Too late a date keeps the limit until `due`, but leaves no way to keep it just after.
            date, breach = outlook.plan[-1][0], self._breach(outlook)
            return (True, date) if breach > max(date + 1 + INSTANT, due) else (False, breach)

        def value(outlook: _Outlook) -> tuple[bool, float, float]:
            gained = min(self._breach(outlook), self._study.service_life + 1) - due
            return merit(outlook)[0], -self._price(outlook.plan[-1:]) / gained, gained

        options = []
        for method in self.methods:
            tried, left = list[_Outlook](), dates
            while left:
                stride = math.ceil(len(left) / _DATES_A_BATCH)
                batch = self._outlooks([(*plan, (date, method)) for date in left[::stride]])
                tried += batch
                start = stride * max(range(len(batch)), key=lambda k: merit(batch[k]))
                left = left[start + 1 : start + stride]
            if tried and self._breach(best := max(tried, key=merit)) > due:
                options.append(best)
        return max(options, key=value, default=None)

    def _best_effort(self, current: _Outlook, due: float) -> _Outlook:
        """Where no inspection keeps the limit, add one if it clearly lowers the risk."""
        at_once = due <= self._study.now + 1 + INSTANT
        dates = _open_dates(self.calendars[-1 if at_once else 0], current.plan, due)[:1]
        if len(current.plan) >= MOST_INSPECTIONS or not dates or not self.methods:
            return current
        plans = [current.plan, *((*current.plan, (dates[0], method)) for method in self.methods)]
        outlooks = self._outlooks(plans)
        risks = [float(np.interp(due, one.ends, one.annual)) for one in outlooks]
        enough = min(_WORTHWHILE * risks[0], _AS_GOOD * min(risks))
        useful = [one for one, risk in zip(outlooks, risks, strict=True) if risk <= enough]
        return min(useful, key=lambda one: self._price(one.plan), default=current)

    def _thinned(self, current: _Outlook) -> _Outlook:
        """Drop inspections, or give them cheaper methods, for as long as the limit holds."""
        while True:
            plan, changes = current.plan, list[Plan]()
            for k, (date, _) in enumerate(plan):
                price = self._price(plan[k : k + 1])
                cheaper = [((date, m),) for m in self.methods if self._price(((date, m),)) < price]
                changes += [(*plan[:k], *steps, *plan[k + 1 :]) for steps in ((), *cheaper)]
            keeping = [one for one in self._outlooks(changes) if self._breach(one) == math.inf]
            if not keeping:
                return current
            current = min(keeping, key=lambda one: (self._price(one.plan), len(one.plan)))

    def _price(self, plan: Plan) -> float:
        return sum(self._study.methods[method].cost for _, method in plan if method)


def _worth_using(study: Study) -> tuple[str, ...]:
    """The allowed methods, less any that another matches at every crack size for no more money."""

    def matches(one: Method, other: Method) -> bool:
        # After a persistent miss, even a poorer method gives the crack another chance to be found.
        alike = one.misses == "independent" and one.measures == other.measures
        better = (one.pod.probability(_SIZES) >= other.pod.probability(_SIZES)).all()
        return alike and one.cost <= other.cost and bool(better)

    kept = list(inspection_methods(study))
    for name in kept[::-1]:
        if any(matches(study.methods[k], study.methods[name]) for k in kept if k != name):
            kept.remove(name)
    return tuple(kept)


def _calendars(study: Study) -> list[Calendar]:
    """The dates for each of `_GAPS`. Where the study states none, today is the last resort."""
    if study.optimize.dates is not None or study.optimize.time_step is not None:
        return [calendar_of(study)] * len(_GAPS)
    *rounder, finest = (calendar_of(study, gap) for gap in _GAPS[:-1])
    today = [date for date in calendar_of(study).dates[:1] if date - study.now < INSTANT]
    return [*rounder, replace(finest, dates=tuple(sorted({*today, *finest.dates})))]


def _open_dates(calendar: Calendar, plan: Plan, due: float) -> Sequence[float]:
    """The dates after the plan, from the last before the twelve months to `due` until their end."""
    dates = calendar.dates
    start = max(bisect_right(dates, due - 1 + INSTANT) - 1, 0)
    if plan:
        after = plan[-1][0] + max(calendar.spacing - INSTANT, INSTANT)
        start = max(start, bisect_left(dates, after))
    return dates[start : bisect_left(dates, due - INSTANT)]


def _with_run(
    plan: Plan, calendar: Calendar, due: float, gap: float, length: int, method: str
) -> Plan:
    """The plan with inspections `gap` apart up to `due`, replacing any that conflict."""
    dates, apart = calendar.dates, max(calendar.spacing - INSTANT, gap - _LEAP_DAYS)
    added: list[float] = []
    place = bisect_right(dates, due - (gap - _LEAP_DAYS if gap > _GAPS[-1] else INSTANT)) - 1
    while place >= 0 and len(added) < length:
        added.append(dates[place])
        place = bisect_right(dates, dates[place] - apart) - 1
    room = max(calendar.spacing - INSTANT, INSTANT)
    if 0 < len(added) < length and gap < 1 and added[-1] - dates[0] >= room:
        added.append(dates[0])  # there is no going back further, so the earliest date must help
    kept = [step for step in plan if all(abs(step[0] - date) >= room for date in added)]
    return tuple(sorted([*kept, *((date, method) for date in added)], key=lambda step: step[0]))
