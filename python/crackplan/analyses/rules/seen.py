"""Reads what was seen since a study's own findings into the engine's events."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from crackplan.analyses.rules.subject import Subject
from crackplan.engine.policy import Event
from crackplan.errors import StudyError
from crackplan.model import Finding, Study
from crackplan.validation.faults import show, suggest

Seen = Finding | Mapping[str, Any]

_SAME_DAY = 1.5 / 365  # years within which a finding counts as on one of the rule's dates
_LEAST_READING = 1e-3  # mm
_SIZING_ERRORS = 6  # by which a reading may fall below zero, and then counts as the least


class _Entry(NamedTuple):
    """A finding's fields, without the cost of validating one that is plainly sound."""

    time: float
    method: str | None = None
    result: str | None = None
    size: float | None = None
    repaired: bool | str = False


def listed(findings: Iterable[Seen]) -> list[tuple[int, Mapping[str, Any]]]:
    """Each finding as a table, with its place in the user's list. One on its own will do."""
    if isinstance(findings, Finding | Mapping):
        findings = [findings]
    example = '{"time": 10, "method": "MPI", "result": "none"}'
    if isinstance(findings, str | bytes) or not isinstance(findings, Iterable):
        raise StudyError(f"findings is {findings!r}, but must be a list such as [{example}]")
    tables = []
    for place, seen in enumerate(findings):
        if not isinstance(seen, dict | Finding | Mapping):
            raise StudyError(f"findings.{place} is {seen!r}, but must be a table such as {example}")
        tables.append((place, seen if isinstance(seen, dict | Mapping) else seen.to_dict()))
    return tables


def unit_note(study: Study, findings: Iterable[tuple[int, Mapping[str, Any]]]) -> str | None:
    """Where the card shows inches, a plain size may have been meant in them."""
    sizes = (seen.get("size") for _, seen in findings if study.units == "US")
    size = next((size for size in sizes if isinstance(size, Real)), None)
    return (
        None if size is None else f'A size of {size} was read as mm; for inches write "{size} in".'
    )


def events_of(subject: Subject, findings: Iterable[tuple[int, Mapping[str, Any]]]) -> list[Event]:
    """The events of one detail's findings, in order of date."""
    study, names = subject.study, list(subject.study.methods)
    dated = [_read(subject, place, seen) for place, seen in findings]
    events: list[Event] = []
    readings = {0: _entry_of(study.findings[-1])} if subject.just_found else {}
    for date, entry in sorted(dated, key=lambda pair: (pair[0], pair[1].method is None)):
        if entry.method is not None:
            method, size = names.index(entry.method), entry.size
            reading = None if size is None else bisect_left(subject.limits[method], size)
            event = Event(date, method, entry.result != "none", reading)
            if event not in events[-1:]:  # a find may be recorded again along with its repair
                events.append(event)
            readings[date] = entry
        if entry.repaired:
            # A repair that is recorded after its find is of the kind that the reading calls for.
            told = readings.get(date, entry)._replace(time=0, repaired=entry.repaired)
            kind = study.kind_of(Finding(**told._asdict())) if study.repair.kinds else 0
            events.append(Event(date, None, which=kind))
    return events


def _entry_of(finding: Finding) -> _Entry:
    return _Entry(finding.time, finding.method, finding.result, finding.size, finding.repaired)


def _is_plain(study: Study, entry: _Entry) -> bool:
    if type(entry.time) not in (int, float) or type(entry.repaired) is not bool:
        return False
    if type(entry.method) is not str:
        return entry[1:] == (None, None, None, True)
    if (method := study.methods.get(entry.method)) is None:
        return False
    if entry.size is None:
        return entry.result in ("none", "detected")
    sized = entry.result == "measured" and method.sizing_sd is not None
    return sized and type(entry.size) is float and _LEAST_READING <= entry.size < math.inf


def _read(subject: Subject, place: int, seen: Mapping[str, Any]) -> tuple[int, _Entry]:
    """A finding that fits the study, and the place of its date."""
    study, dates = subject.study, subject.dates
    entry = (
        _Entry(**seen) if "time" in seen and seen.keys() <= _Entry.__annotations__.keys() else None
    )
    try:
        if entry is None or not _is_plain(study, entry):
            entry = _validated(subject, seen)
    except StudyError as error:
        raise StudyError(f"findings.{place}.{problem}" for problem in error.problems) from None
    # The present may be an allowed date too. The first place is for a crack that was just found.
    date = bisect_left(dates, entry.time + _SAME_DAY) - 1
    date = 0 if subject.just_found and date == 1 and dates[0] == dates[1] else date
    if date >= (not subject.just_found) and abs(dates[date] - entry.time) <= _SAME_DAY:
        return date, entry
    nearest = min(dates[1:] or dates, key=lambda time: abs(time - entry.time))
    stated, nearby = (study.display.time(time - subject.offset) for time in (entry.time, nearest))
    raise StudyError(
        f"findings.{place}.time is {stated}, which is not one of the rule's dates; the nearest is "
        f"{nearby}. For another date, add it to the study's own findings and run the study again"
    )


def _validated(subject: Subject, seen: Mapping[str, Any]) -> _Entry:
    study = subject.study
    entries = {name: value for name, value in seen.items() if value is not None}
    time, size = entries.get("time"), entries.get("size")
    if isinstance(size, Real) and not isinstance(size, bool):
        sd = getattr(study.methods.get(str(entries.get("method"))), "sizing_sd", None) or 0.0
        if -_SIZING_ERRORS * sd <= float(size) < _LEAST_READING:
            entries["size"] = _LEAST_READING
    if time is not None and not isinstance(time, Real):
        try:
            entries["time"] = study.years_of(time) + subject.offset
        except StudyError as error:
            raise StudyError(f"time: {error.problems[0]}") from None
    finding = Finding(**entries)
    if problem := next(_faults(study, finding), None):
        raise StudyError(problem)
    return _entry_of(finding)


def _faults(study: Study, finding: Finding) -> Iterator[str]:
    for fault in study.methods.unknown("method", finding.method):
        yield f"{fault.key} {fault.text}"
    if finding.size is not None and study.methods[finding.method or ""].sizing_sd is None:
        yield (
            f"result is 'measured', but method {show(finding.method)} has no sizing_sd; report it "
            "as 'detected', or give the method a sizing_sd and run the study again"
        )
    if isinstance(finding.repaired, str) and finding.repaired not in study.repair.kinds:
        kinds = study.repair.kinds
        remedy = suggest(finding.repaired, kinds) if kinds else "write true"
        yield f"repaired is {show(finding.repaired)}, which is not in [repair.kinds]; {remedy}"
