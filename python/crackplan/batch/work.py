"""A fleet's work list: every planned step, by date, in years."""

from __future__ import annotations

import datetime
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from crackplan.analyses.result import ABSENT_IF_NONE, Record
from crackplan.batch.figures import PlannedStep
from crackplan.model import Study
from crackplan.model.calendar import years_between

_DAY = 1 / 365.25  # years: a date is a time rounded to this


@dataclass(frozen=True, kw_only=True)
class WorkItem(Record):
    """A step on one detail, `time` years into that detail's service.

    `method` is None for an outright repair. Costs are not discounted.
    """

    id: str
    time: float
    date: datetime.date | None = field(default=None, metadata=ABSENT_IF_NONE)
    method: str | None
    probability_of_repair: float
    cost: float
    expected_repair_cost: float


@dataclass(frozen=True, kw_only=True)
class WorkYear(Record):
    """The steps after `year - 1` and up to `year`, by date and then by rank."""

    year: int
    inspections: int
    expected_repairs: float
    cost: float
    items: tuple[WorkItem, ...]


def items_of(name: str, steps: Iterable[PlannedStep], study: Study) -> list[WorkItem]:
    """A detail's steps, dated by its own study."""
    return [
        WorkItem(
            id=name,
            time=step.time,
            date=study.date_of(step.time),
            method=step.method,
            probability_of_repair=step.probability_of_repair,
            cost=step.cost,
            expected_repair_cost=step.repair_cost,
        )
        for step in steps
    ]


def by_service_year(items: Sequence[WorkItem], start: datetime.date | None) -> tuple[WorkYear, ...]:
    """In years since `start`, which puts details of different ages on one calendar."""

    def time(item: WorkItem) -> float:
        if start is None or item.date is None:
            return item.time
        since = years_between(start, item.date)
        return item.time if abs(since - item.time) < _DAY else since

    ordered = sorted(items, key=time)
    return _totals(ordered, lambda item: math.ceil(round(time(item), 9)))


def by_calendar_year(work: Sequence[WorkYear]) -> Sequence[WorkYear]:
    """The same work by calendar year, as budgets are, if all of it has dates."""
    items = [item for year in work for item in year.items]
    if not all(item.date for item in items):
        return work
    return _totals(items, lambda item: item.date.year if item.date else 0)


def _totals(items: Iterable[WorkItem], year_of: Callable[[WorkItem], int]) -> tuple[WorkYear, ...]:
    years: defaultdict[int, list[WorkItem]] = defaultdict(list)
    for item in items:
        years[year_of(item)].append(item)
    return tuple(
        WorkYear(
            year=year,
            inspections=sum(item.method is not None for item in steps),
            expected_repairs=math.fsum(item.probability_of_repair for item in steps),
            cost=math.fsum(item.cost + item.expected_repair_cost for item in steps),
            items=tuple(steps),
        )
        for year, steps in sorted(years.items())
    )
