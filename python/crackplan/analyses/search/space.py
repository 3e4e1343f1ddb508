"""The plans that a study admits."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product
from operator import lt

import numpy as np

from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import INSTANT
from crackplan.errors import StudyError
from crackplan.model import Periodic, Study
from crackplan.validation.faults import show

MOST_STEPS = 60  # the work of a plan grows as the square of its steps
_MOST_DATES = 200_000
_COARSE_DATES = 40  # few enough to try every pair of them
_FINEST = 0.01  # years: continuous time is searched to this, or finer in a short window
_PARTS = (0.9999, 0.0, 0.5, 0.75, 0.25)  # of an interval, left over after a periodic plan
_CALENDAR_DRIFT = 0.006  # years, or two days, by which anniversaries stray from whole years
_DECIMALS = 10  # so that three times 0.1 is 0.3


@dataclass(frozen=True)
class Calendar:
    """The times at which work may be done, and the least `spacing` between two, all in years.

    Continuous time is a fine grid. `step` is None for listed dates. `rules` are the keys that
    shaped the calendar, in words. A *place* is an index into `dates`.
    """

    dates: tuple[float, ...]
    spacing: float = 0.0
    step: float | None = None
    continuous: bool = False
    rules: str = ""
    notes: tuple[str, ...] = ()

    @cached_property
    def coarse(self) -> tuple[float, ...]:
        """Few enough dates to try them all; closer at the start, where a fast crack needs them."""
        if len(self.dates) <= 1.5 * _COARSE_DATES:
            return self.dates
        places = np.linspace(0, 1, _COARSE_DATES) ** 1.5 * (len(self.dates) - 1)
        return tuple(self.dates[k] for k in np.unique(places.round().astype(int)))

    @cached_property
    def latest(self) -> tuple[int, ...]:
        """Places of the last date for a step with none after it, with one after it, and so on."""
        places: list[int] = []
        place = len(self.dates) - 1
        while place >= 0 and len(places) <= MOST_STEPS:
            places.append(place)
            limit = self.dates[place] - self.spacing + INSTANT
            place = min(place, bisect_right(self.dates, limit)) - 1
        return tuple(places)

    def following(self, place: int) -> int:
        """The place of the first date that may follow a step at this place."""
        return max(place + 1, bisect_left(self.dates, self.dates[place] + self.spacing - INSTANT))

    def place(self, time: float) -> int:
        """The place of the date nearest to this time."""
        after = min(bisect_left(self.dates, time), len(self.dates) - 1)
        nearer = after > 0 and time - self.dates[after - 1] < self.dates[after] - time
        return after - nearer

    def fitted(self, places: Sequence[int], methods: Sequence[str | None]) -> Plan:
        """Steps at these places in order, pushed apart as far as the spacing requires."""
        if not self.spacing and all(map(lt, (-1, *places), (*places, len(self.dates)))):
            return tuple(zip(map(self.dates.__getitem__, places), methods, strict=True))
        steps, free = [], 0
        for k, (wanted, method) in enumerate(zip(places, methods, strict=True)):
            place = min(max(wanted, free), self.latest[len(places) - 1 - k])
            steps.append((self.dates[place], method))
            free = self.following(place) if self.spacing else place + 1
        return tuple(steps)

    def spaced(self, times: Sequence[float]) -> bool:
        """Whether these rise by at least the spacing."""
        least = max(self.spacing - INSTANT, INSTANT)
        return all(later - earlier >= least for earlier, later in pairwise(times))


@dataclass(frozen=True)
class PlanSpace:
    """The admissible plans. A *step* is one inspection or, with a method of None, one repair.

    `counts` are the allowed numbers of steps, all of which fit. A periodic plan begins at `start`,
    or else at a multiple of its interval, unless `free_start` lets it begin on any date.
    """

    calendar: Calendar
    counts: range
    methods: tuple[str | None, ...]
    periodic: bool = False
    start: float | None = None
    free_start: bool = False
    notes: tuple[str, ...] = ()

    def size(self, count: int) -> int:
        """At most how many plans `coarse_plans` gives."""
        return math.comb(len(self.calendar.coarse), count) * int(len(self.methods) ** count)

    def coarse_plans(self, count: int) -> Iterator[Plan]:
        """Every plan with that many steps on the coarse dates, periodic or not."""
        for times in filter(self.calendar.spaced, combinations(self.calendar.coarse, count)):
            for methods in product(self.methods, repeat=count):
                yield tuple(zip(times, methods, strict=True))

    def every(self, interval: float, method: str | None, start: float | None = None) -> Plan | None:
        """A step every `interval` years across the calendar, if the space admits that plan."""
        dates, start = self.calendar.dates, self.start if start is None else start
        if interval < max(self.calendar.spacing - INSTANT, INSTANT):
            return None
        slack = _CALENDAR_DRIFT if self.calendar.step is None else 1e-6
        origin = interval if start is None else start
        first = max(math.ceil((dates[0] - slack - origin) / interval), 0)
        multiples = range(first, math.floor((dates[-1] + slack - origin) / interval) + 1)
        if not multiples or len(multiples) not in self.counts:
            return None
        wanted = [origin + k * interval for k in multiples]
        times = [dates[self.calendar.place(time)] for time in wanted]
        if any(abs(a - b) > slack for a, b in zip(times, wanted, strict=True)):
            return None
        return tuple((time, method) for time in times) if self.calendar.spaced(times) else None

    def interval_of(self, plan: Plan) -> float:
        """The years between the steps of a periodic plan that has at least one."""
        first, start = plan[0][0], self.start
        if len(plan) == 1:
            # Any interval will do that leaves no room for a second step.
            longest = math.floor(self.calendar.dates[-1] - first) + 1.0
            return longest if self.free_start or first == start else first - (start or 0.0)
        return self._whole((plan[-1][0] - first) / (len(plan) - 1))

    def _whole(self, interval: float) -> float:
        """Between listed anniversaries an interval is whole years, whatever the leap days."""
        yearly = self.calendar.step is None and abs(interval - round(interval)) < _CALENDAR_DRIFT
        return float(round(interval, 0 if yearly else _DECIMALS))

    @cached_property
    def periodic_plans(self) -> tuple[Plan, ...]:
        """Every periodic plan or, on a fine calendar, a few for each number of steps."""
        dates, step, coarse = self.calendar.dates, self.calendar.step, self.calendar.coarse
        if not dates:
            return ()
        origin = dates[0] if self.free_start else self.start or 0.0
        intervals = {date - origin for date in (*coarse, dates[-1] + (step or 1.0))}
        if step is None:
            intervals |= {b - a for a, b in pairwise(dates)}
        else:
            spans = (dates[-1] - origin, dates[-1] - dates[0])
            shares = [n + part for n in self.counts if n for part in _PARTS[: 12 // n + 1]]
            intervals |= {step * math.ceil(s / n / step - 1e-6) for s in spans for n in shares}
            if coarse == dates:
                intervals |= {step * k for k in range(1, len(dates) + 1)}
        plans = (
            self.every(interval, method, start)
            for interval in sorted(set(map(self._whole, intervals)))
            for start in self._starts(interval)
            for method in self.methods
        )
        return tuple(dict.fromkeys(plan for plan in plans if plan))

    def _starts(self, interval: float) -> Sequence[float | None]:
        if not self.free_start:
            return [None]
        coarse = self.calendar.coarse
        starts = coarse[: bisect_left(coarse, coarse[0] + interval + _CALENDAR_DRIFT)]
        return starts if coarse == self.calendar.dates else starts[:: len(starts) // 3 + 1]

    def evenly_spaced(
        self, count: int, method: str | None, *, reach: float = 1, bend: float = 1
    ) -> Plan:
        """Steps spread over the first `reach` of the calendar: evenly, or later if `bend` < 1."""
        dates = self.calendar.dates
        shares = ((k / (count + 1)) ** bend * reach for k in range(1, count + 1))
        places = [self.calendar.place(dates[0] + s * (dates[-1] - dates[0])) for s in shares]
        return self.calendar.fitted(places, [method] * count)

    def guides(self) -> list[Plan]:
        """A few plans that span the space, for an evaluator's pilot."""
        counts = sorted({self.counts[round(k * (len(self.counts) - 1) / 3)] for k in range(4)})
        plans = [self.evenly_spaced(n, method) for n in counts for method in self.methods[:2] if n]
        return list(dict.fromkeys([(), *plans]))


def calendar_of(study: Study, step: float | None = None, origin: float = 0.0) -> Calendar:
    """The dates that `[optimize]` allows, from today and the last finding to the end of service.

    `step`, in years, takes the place of continuous time. Steps are counted from `origin`.
    """
    settings, end = study.optimize, study.service_life
    last = study.findings[-1].time if study.findings else -math.inf
    earliest, latest = settings.window or (0.0, end)
    earliest = max(earliest, study.now, last + settings.min_spacing)
    step = settings.time_step or step
    continuous = settings.dates is None and step is None
    if settings.dates is not None:
        dates, step = np.array(settings.dates), None
    else:
        if step is None:
            span = max(latest - earliest, 1e-3)
            step = min(_FINEST, 10.0 ** math.floor(math.log10(span / 50)))
        if (latest - earliest) / step > _MOST_DATES:
            raise StudyError(
                f"optimize.time_step is {show(step)}, which makes over {_MOST_DATES:,} dates; "
                "lengthen it, or remove it to search continuous time",
                study.source,
            )
        multiples = np.arange((earliest - origin) // step, (latest - origin) / step + 1)
        dates = np.append(origin + multiples * step, [earliest, latest] * continuous)
        dates = dates.round(_DECIMALS)[dates > INSTANT]
    allowed = (dates >= earliest - INSTANT) & (dates <= latest + INSTANT)
    allowed &= (dates > last + INSTANT) & (dates < end - INSTANT)
    notes = []
    if settings.dates is not None and not allowed.all():
        times = [study.display.time(time) for time in np.unique(dates[~allowed]).tolist()]
        left_out = ", ".join([*times[:2], "...", times[-1]] if times[4:] else times)
        notes.append(
            f"Left out of optimize.dates: {left_out}. Work must fall in the window, between today "
            "and the end of service, and min_spacing or more after the last finding."
        )
    dates = np.unique(np.maximum(dates[allowed], study.now))  # rounding must not precede today
    rules = _rules_in_words(study)
    return Calendar(tuple(dates.tolist()), settings.min_spacing, step, continuous, rules, (*notes,))


def _rules_in_words(study: Study) -> str:
    settings, display = study.optimize, study.display
    rules = ["the listed optimize.dates"] if settings.dates else []
    if settings.window:
        rules.append(f"optimize.window from {' to '.join(map(display.time, settings.window))}")
    spans = {"time_step": settings.time_step, "min_spacing": settings.min_spacing}
    rules += [f"optimize.{key} = {show(years)}" for key, years in spans.items() if years]
    if study.findings:
        rules.append(f"the last finding {display.at(study.findings[-1].time)}")
    if study.today:
        rules.append(f"today {display.at(study.today)}")
    return ", ".join([*rules, f"the end of service {display.at(study.service_life)}"])


def inspection_methods(study: Study) -> tuple[str, ...]:
    """The names of the methods that a search may choose from."""
    return study.optimize.methods or tuple(study.methods)


def space_of(
    study: Study,
    *,
    counts: tuple[int, int] | None = None,
    methods: Sequence[str | None] | None = None,
) -> PlanSpace:
    """The plans that `[optimize]` admits, perhaps with other counts or methods than its own."""
    settings = study.optimize
    start = study.plan.start if settings.periodic and isinstance(study.plan, Periodic) else None
    calendar = calendar_of(study, origin=start or 0.0)
    if methods is None:
        inspecting = () if settings.outright_repairs == "only" else inspection_methods(study)
        methods = inspecting if settings.outright_repairs == "never" else (*inspecting, None)
    least, most = counts or settings.inspection_range()
    wanted = f"optimize.inspections is {show(least if least == most else [least, most])}"
    if not methods and most > 0:
        raise StudyError(
            "methods is empty, so there is nothing to inspect with; add one under [methods], or "
            'set optimize.outright_repairs = "only"',
            study.source,
        )
    room, notes = len(calendar.latest), calendar.notes
    if min(most, room) > MOST_STEPS:
        remedy = "ask for fewer, or use `schedule`"
        raise StudyError(f"{wanted}, but the most is {MOST_STEPS}; {remedy}", study.source)
    if room < most:
        crowded = (
            f"{wanted}, but there is room for only {room}" if room else "[optimize] leaves no date"
        )
        crowded += f" with {calendar.rules}"
        if room < least:
            remedy = "ask for fewer, or relax one of these" if room else "allow later dates"
            raise StudyError(f"{crowded}; {remedy}", study.source)
        notes += (f"{crowded}.",)
    allowed, free_start = range(least, min(most, room) + 1), start is None and bool(study.today)
    space = PlanSpace(
        calendar, allowed, tuple(methods), settings.periodic, start, free_start, notes
    )
    if settings.periodic and least > 0 and not space.periodic_plans:
        raise StudyError(
            f"optimize.periodic is true and {wanted}, but no interval gives that many with "
            f"{calendar.rules}; allow a range of counts, or relax one of these",
            study.source,
        )
    return space
