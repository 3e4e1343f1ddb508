"""Dates as people and spreadsheets write them."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache

_MONTHS = "january february march april may june july august september october november december"
_CENTURY_PIVOT = 50  # a year of two digits is 1950 to 2049, as on current Windows
_TIME_OF_DAY = re.compile(
    r"[t ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-][\d:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_GAP = r"[-/., ]*"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z]{3,9})"
_IN_WORDS = (
    rf"{_DAY}{_GAP}(?:of )?{_MONTH}{_GAP}(?P<year>\d{{4}}|\d\d)",
    rf"{_MONTH}{_GAP}{_DAY}[-/., ]+(?P<year>\d{{4}}|\d\d)",
    rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}",
    rf"{_MONTH}{_GAP}(?P<year>\d{{4}})",
)


@lru_cache(maxsize=4096)
def readings(text: str) -> tuple[date, ...]:
    """The dates that the text could be: none, one, or two as (day first, month first).

    A time of day is dropped, and a month with no day is read as its first day.
    """
    found = []
    for year, month, day in _candidates(text):
        with suppress(ValueError):
            found.append(date(_full_year(year), month, day))
    return tuple(dict.fromkeys(found))


def looks_like_date(text: str) -> bool:
    """Whether it has the form of a date, even an impossible one such as 2027-02-30."""
    return bool(_candidates(text))


def _candidates(text: str) -> list[tuple[str, int, int]]:
    text = _WEEKDAY.sub("", _TIME_OF_DAY.sub("", " ".join(text.casefold().split())))
    if numeric := _NUMERIC.fullmatch(text):
        first, _, middle, last = numeric.groups()
        if len(first) == 4 and len(last) <= 2:
            return [(first, int(middle), int(last))]
        if len(first) <= 2 and len(last) in (2, 4):
            return [(last, int(middle), int(first)), (last, int(first), int(middle))]
    for form in _IN_WORDS:
        if parts := re.fullmatch(form, text):
            return [
                (parts["year"], number, int(parts.groupdict().get("day", 1)))
                for number, name in enumerate(_MONTHS.split(), 1)
                if name.startswith(parts["month"])
            ]
    return []


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < _CENTURY_PIVOT else 1900)
