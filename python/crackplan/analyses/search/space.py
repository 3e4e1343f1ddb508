"""The plans that a study admits."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import INSTANT
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.validation.faults import show

MOST_STEPS = 60
_MOST_DATES = 200_000
_COARSE_DATES = 40
_FINEST = 0.01  # years: continuous time is searched to this, or finer in a short window
_PARTS = (0.9999, 0.0, 0.5, 0.75, 0.25)  # of an interval, left over after a periodic plan
_DECIMALS = 10  # so that three times 0.1 is 0.3


@dataclass(frozen=True)
class Calendar:
    """The dates on which a step may fall, and the least time between two.

    Continuous time is a fine grid. `step` is None for listed dates. `rules` are the keys that
    shaped it, in words.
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
        """Of the nearest date."""
        after = min(bisect_left(self.dates, time), len(self.dates) - 1)
        nearer = after > 0 and time - self.dates[after - 1] < self.dates[after] - time
        return after - nearer

    def fitted(self, places: Sequence[int], methods: Sequence[str | None]) -> Plan:
        """Steps at these places in order, pushed apart as far as the spacing requires."""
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
    """`counts` are the numbers of steps, all of which fit. A method of None repairs outright."""

    calendar: Calendar
    counts: range
    methods: tuple[str | None, ...]
    periodic: bool = False
    notes: tuple[str, ...] = ()

    def size(self, count: int) -> int:
        """At most how many plans `coarse_plans` gives."""
        return math.comb(len(self.calendar.coarse), count) * int(len(self.methods) ** count)

    def coarse_plans(self, count: int) -> Iterator[Plan]:
        """Every plan with that many steps on the coarse dates, periodic or not."""
        for times in _spaced_choices(self.calendar.coarse, count, self.calendar.spacing):
            for methods in product(self.methods, repeat=count):
                yield tuple(zip(times, methods, strict=True))

    def every(self, interval: float, method: str | None) -> Plan | None:
        """A step at each multiple within the calendar's span, if the space admits that."""
        dates = self.calendar.dates
        if interval < max(self.calendar.spacing - INSTANT, INSTANT):
            return None
        first = max(math.ceil((dates[0] - INSTANT) / interval), 1)
        multiples = range(first, math.floor((dates[-1] + INSTANT) / interval) + 1)
        if not multiples or len(multiples) not in self.counts:
            return None
        times = [dates[self.calendar.place(k * interval)] for k in multiples]
        if any(abs(time - k * interval) > 1e-6 for k, time in zip(multiples, times, strict=True)):
            return None
        return tuple((time, method) for time in times)

    @cached_property
    def periodic_plans(self) -> tuple[Plan, ...]:
        """All of them, or on a fine calendar a few for each count."""
        dates, step = self.calendar.dates, self.calendar.step
        intervals = {*self.calendar.coarse, *(b - a for a, b in pairwise(dates) if step is None)}
        if step is not None and dates:
            spans = (dates[-1], dates[-1] - dates[0])
            shares = [n + part for n in self.counts if n for part in _PARTS[: 12 // n + 1]]
            intervals |= {step * math.ceil(s / n / step - 1e-6) for s in spans for n in shares}
            if self.calendar.coarse == dates:
                intervals |= {step * k for k in range(1, len(dates) + 1)}
        plans = (self.every(gap, method) for gap in sorted(intervals) for method in self.methods)
        return tuple(dict.fromkeys(plan for plan in plans if plan))

    def spread(self, count: int, method: str | None, *, reach: float = 1, bend: float = 1) -> Plan:
        """Steps spread over the first `reach` of the calendar: evenly, or later if `bend` < 1."""
        dates = self.calendar.dates
        shares = ((k / (count + 1)) ** bend * reach for k in range(1, count + 1))
        places = [self.calendar.place(dates[0] + s * (dates[-1] - dates[0])) for s in shares]
        return self.calendar.fitted(places, [method] * count)

    def guides(self) -> list[Plan]:
        """A few plans that span the space, for a sampler's pilot."""
        counts = sorted({self.counts[round(k * (len(self.counts) - 1) / 3)] for k in range(4)})
        plans = [self.spread(n, method) for n in counts for method in self.methods[:2] if n]
        return list(dict.fromkeys([(), *plans]))


def interval_of(plan: Plan) -> float:
    """Of a periodic plan with at least one step."""
    return round(plan[1][0] - plan[0][0], _DECIMALS) if len(plan) > 1 else plan[0][0]


def _spaced_choices(
    dates: Sequence[float], count: int, spacing: float
) -> Iterator[tuple[float, ...]]:
    if count == 0:
        yield ()
        return
    for k, date in enumerate(dates[: max(len(dates) - count + 1, 0)]):
        rest = dates[max(k + 1, bisect_left(dates, date + spacing - INSTANT)) :]
        for later in _spaced_choices(rest, count - 1, spacing):
            yield (date, *later)


def calendar_of(study: Study, step: float | None = None) -> Calendar:
    """Dates after the last finding and before the end of life. `step` replaces continuous time."""
    settings, end = study.optimize, study.service_life
    now = study.findings[-1].time if study.findings else 0.0
    earliest, latest = settings.window or (0.0, end)
    if study.findings:
        earliest = max(earliest, now + settings.min_spacing)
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
        multiples = np.arange(max(math.floor(earliest / step), 1), math.ceil(latest / step) + 1)
        ends = [date for date in (earliest, latest) if continuous and date > 0]
        dates = np.append(multiples * step, ends).round(_DECIMALS)
    dates = np.unique(dates)
    allowed = (dates >= earliest - INSTANT) & (dates <= latest + INSTANT) & (dates < end - INSTANT)
    if study.findings:
        allowed &= dates > now + INSTANT
    notes = []
    if settings.dates is not None and not allowed.all():
        notes.append(
            f"Left out of optimize.dates: {show(dates[~allowed].tolist())}. A step must fall in "
            "the window, before the end of life, and min_spacing or more after the last finding."
        )
    return Calendar(
        tuple(dates[allowed].tolist()),
        settings.min_spacing,
        step,
        continuous,
        _rules_in_words(study),
        tuple(notes),
    )


def _rules_in_words(study: Study) -> str:
    stated = study.optimize.to_dict()
    keys = ("window", "time_step", "dates", "min_spacing")
    rules = [f"optimize.{key} = {show(stated[key])}" for key in keys if stated.get(key)]
    if study.findings:
        rules.append(f"the last finding at year {show(study.findings[-1].time)}")
    return ", ".join([*rules, f"service_life = {show(study.service_life)}"])


def inspection_methods(study: Study) -> tuple[str, ...]:
    """Those to choose from."""
    return study.optimize.methods or tuple(study.methods)


def space_of(
    study: Study,
    *,
    counts: tuple[int, int] | None = None,
    methods: Sequence[str | None] | None = None,
) -> PlanSpace:
    """The plans that `[optimize]` admits, perhaps with other counts or methods than its own."""
    settings, calendar = study.optimize, calendar_of(study)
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
        fit = f"room for only {room}" if room else "no date for one"
        crowded = f"{wanted}, but there is {fit} with {calendar.rules}"
        if room < least:
            raise StudyError(f"{crowded}; ask for fewer, or relax one of these", study.source)
        notes += (f"{crowded}.",)
    space = PlanSpace(calendar, range(least, min(most, room) + 1), tuple(methods), notes=notes)
    if not settings.periodic:
        return space
    if least > 0 and not space.periodic_plans:
        raise StudyError(
            f"optimize.periodic is true and {wanted}, but no interval gives that many steps with "
            f"{calendar.rules}; allow a range of counts, or relax one of these",
            study.source,
        )
    return replace(space, periodic=True)
