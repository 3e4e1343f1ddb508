"""Times in service, and the calendar dates that may stand for them.

A study holds every time as years in service. One that was stated as a date remembers it, so that
it stays on that date when `in_service` changes.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Self

import numpy as np

from crackplan.validation.base import Rule, Table
from crackplan.validation.dates import looks_like_date, readings
from crackplan.validation.faults import Invalid, show
from crackplan.validation.quantities import Refused
from crackplan.validation.rules import MAX_ROWS, MAX_YEARS, Number, Refer, Schema, is_list

DAYS_A_YEAR = 365.25
_EARLIEST, _LATEST = date(1800, 1, 1), date(3000, 1, 1)
_DATE_SCHEMA = {"type": "string"}
_Start = date | Refused | None
# Every key that holds a time. A list is searched item by item.
_TIME_KEYS: Mapping[str, Any] = {
    "today": None,
    "plan": {"time": None, "start": None},
    "findings": {"time": None},
    "loading": {"periods": {"start": None}},
    "optimize": {"window": None, "dates": None},
    "calibrate": {"window": None},
    "playbook": {"time": None, "second": {"time": None}},
}


class Dated(float):
    """Years in service that were stated as the date `day`."""

    __slots__ = ("day",)
    day: date

    def __new__(cls, years: float, day: date) -> Self:
        time = super().__new__(cls, years)
        time.day = day
        return time

    def __reduce__(self) -> tuple[Any, ...]:
        return Dated, (float(self), self.day)


def years_between(start: date, end: date) -> float:
    """The years from one date to another, at 365.25 days a year."""
    return (end.toordinal() - start.toordinal()) / DAYS_A_YEAR


def date_after(start: date, years: float) -> date:
    """The nearest day to so many years after `start`, up to the last that Python has."""
    return start + timedelta(days=round(min(years * DAYS_A_YEAR, (date.max - start).days)))


def stated(time: object) -> str:
    """A time for a message, as its author wrote it."""
    return show(as_stated(time))


def out_of_order(first: object, second: object) -> bool:
    """Whether `first` is the later. Outside a study, a date cannot be compared with years."""
    if isinstance(first, int | float) and isinstance(second, int | float):
        return first > second
    return isinstance(first, date) and isinstance(second, date) and first > second


def as_date(value: object) -> date | None:
    """The date that a value states, or None if it is something else. Raises `Invalid`."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[D]").item()
    if isinstance(value, date) and value == value:  # pandas' missing date is unequal to itself
        return value.date() if isinstance(value, datetime) else value
    if not isinstance(value, str) or not looks_like_date(value):
        return None
    days = readings(value)
    if not days:
        raise Invalid(f"is {show(value)}, but there is no such day; write it as year-month-day")
    if len(days) > 1:
        raise Invalid(f"is {show(value)}, which may be {days[0]} or {days[1]}; write one of those")
    return days[0]


class CalendarDate(Rule):
    """A date, or text that can mean only one date."""

    def read(self, value: Any) -> date:
        day = as_date(value)
        if day is None:
            raise Invalid(f"is {show(value)}, but must be a whole date, such as 2004-07-01")
        if not _EARLIEST <= day < _LATEST:
            raise Invalid(f"is {day}, which is not a date in a structure's life; check the year")
        return day

    def schema(self, refer: Refer) -> Schema:
        return dict(_DATE_SCHEMA)


class TimeInService(Number):
    """Years in service. A date is held until a study takes the table in, and converts it."""

    def read(self, value: Any) -> Any:
        if type(value) is Dated:
            super().read(value)
            return value
        return (type(value) is not float and as_date(value)) or super().read(value)

    def schema(self, refer: Refer) -> Schema:
        return {"anyOf": [super().schema(refer), _DATE_SCHEMA]}


TIME = TimeInService(
    0,
    MAX_YEARS,
    "times are years since entering service, not calendar years; with in_service, "
    "a whole date such as 2027-06-01 will do",
)
Time = Annotated[float, TIME]


def on_calendar(data: dict[str, Any]) -> dict[str, Any]:
    """A study's keys with each date as years since its `in_service`, and its service life."""
    start: _Start = None
    if "in_service" in data:
        try:
            start = CalendarDate().read(data["in_service"])
        except Invalid:
            start = Refused()
    life = data.get("service_life")
    if isinstance(life, date) or (isinstance(life, str) and looks_like_date(life)):
        data["service_life"] = Refused(f"is {show(life)}, a date; give it as end_of_service")
    placed: dict[str, Any] = _placed(data, _TIME_KEYS, start)
    return _with_end(placed, start) if "end_of_service" in data else placed


def _placed(node: Any, keys: Mapping[str, Any] | None, start: _Start) -> Any:
    """`node` with its dates converted. It is the same object if it has none to convert."""
    if node is None or type(node) is float:
        return node
    if not is_list(node) or len(node) > MAX_ROWS:
        return _placed_item(node, keys, start)
    old = list(node)
    new = [_placed_item(item, keys, start) for item in old]
    return node if all(map(operator.is_, new, old)) else new


def _placed_item(node: Any, keys: Mapping[str, Any] | None, start: _Start) -> Any:
    if keys is None:
        return _in_years(node, start)
    values = vars(node) if isinstance(node, Table) else node
    if not isinstance(values, Mapping):
        return node
    changed = {
        key: new
        for key, inner in keys.items()
        if key in values and (new := _placed(values[key], inner, start)) is not values[key]
    }
    if not changed:
        return node
    return {**(node._given() if isinstance(node, Table) else node), **changed}


def _in_years(value: object, start: _Start) -> object:
    try:
        day = value.day if isinstance(value, Dated) else as_date(value)
    except Invalid:
        return value  # its own key will say what is wrong
    if day is None:
        return value
    if start is None:
        remedy = "add the date on which the detail entered service"
        return Refused(f"is {day}, but the study has no in_service; {remedy}")
    if isinstance(start, Refused):
        return start  # in_service reports its own fault, which is not repeated for every date
    if day < start:
        return Refused(f"is {day}, before in_service ({start}); correct one of them")
    years = years_between(start, day)
    if years > MAX_YEARS:
        return Refused(f"is {day}, over {MAX_YEARS} years after in_service; check the year")
    return value if value == years else Dated(years, day)


def _with_end(data: dict[str, Any], start: _Start) -> dict[str, Any]:
    """`service_life` follows from `end_of_service`. Both may be given only if they agree."""
    try:
        end = CalendarDate().read(data["end_of_service"])
    except Invalid:
        return {"service_life": Refused(), **data}
    life, given = _in_years(end, start), data.get("service_life")
    if life == 0:
        life = Refused(f"is {end}, the same day as in_service; correct one of them")
    if isinstance(life, float):
        day = 1 / DAYS_A_YEAR
        if given is None or (isinstance(given, int | float) and life - day <= given <= life + day):
            return {**data, "service_life": float(life)}
        both = f"which makes {life:.4g} years, but service_life is {show(given)}"
        life = Refused(f"is {end}, {both}; keep only one of them")
    return {**data, "end_of_service": life, "service_life": Refused()}


def as_stated(value: object) -> object:
    """The date, for a time that was stated as one. Any other value is itself."""
    return value.day if isinstance(value, Dated) else value
