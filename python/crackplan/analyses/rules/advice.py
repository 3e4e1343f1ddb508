"""Reads what was seen since the study's own findings, and says what to do next."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from crackplan.analyses.result import Record
from crackplan.analyses.rules.fitting import MARGIN, fitted
from crackplan.analyses.rules.subject import Source, Subject
from crackplan.analyses.rules.timetable import allowed_dates, timetable_of
from crackplan.engine.lowering import lower
from crackplan.engine.policy import Event, FittedRule, decide
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Finding, Study
from crackplan.validation.faults import show, suggest

Seen = Finding | Mapping[str, Any]

LOST = (
    "No crack that the rule was fitted to explains these findings, so this advice is only the "
    "cautious course: repair what is found, and inspect at every date. Check the readings and "
    "their unit, add them to the study's findings, and run it again."
)
_SAME_DAY = 1.5 / 365  # years within which a finding counts as on one of the rule's dates
_LEAST_READING = 1e-3  # mm; sizing error can take a reading to zero or below


@dataclass(frozen=True, kw_only=True)
class Advice(Record):
    """With `repair`, repair now, record that and ask again. Otherwise the next step is at `time`,
    in years in service, by `method`. No method is an outright repair, and no time is nothing more.

    `keeps_target` is False where no action keeps the target, and None where there is none.
    """

    repair: bool
    time: float | None
    method: str | None
    keeps_target: bool | None = None
    note: str | None = None


class Rule:
    """The best rule for one detail. Pickled, it keeps only its bank, and is fitted again."""

    def __init__(self, subject: Subject, settings: Settings, margin: float = MARGIN) -> None:
        self.subject, self.margin = subject, margin
        self.native: FittedRule = fitted(subject, settings, margin)
        self._settings = replace(settings, progress=None)

    def __reduce__(self) -> tuple[type[Rule], tuple[Subject, Settings, float]]:
        return Rule, (replace(self.subject), self._settings, self.margin)

    def advise(self, findings: Iterable[Seen] = ()) -> Advice:
        """The advice after these findings, which follow the study's own."""
        return self.after(events_of(self.subject, list(enumerate(listed(findings)))))

    def after(self, events: Sequence[Event]) -> Advice:
        """The same, from the engine's form of the findings."""
        decision, subject = decide(self.native, events), self.subject
        date, method = (None, None) if decision.repair else (decision.date, decision.method)
        return Advice(
            repair=decision.repair,
            time=None if date is None else float(subject.timetable.dates[date]),
            method=None if method is None else list(subject.study.methods)[method],
            keeps_target=subject.study.target and self.keeps(decision.usage) and not decision.lost,
            note=LOST if decision.lost else None,
        )

    def keeps(self, usage: float) -> bool:
        """Whether this share of the lowered limits is within the limits themselves."""
        return usage * (1 - self.margin) <= 1


def source_for(study: Study, dates: Sequence[float], settings: Settings) -> Source:
    """The banks of a precise study that stands alone, on these dates."""
    windows = study.target is not None and study.target.annual_probability is not None
    spacing = study.optimize.min_spacing
    timetable = timetable_of(study.now, dates, study.service_life, spacing, windows=windows)
    return Source(lower(study), timetable, settings)


def rule_for(study: Study, settings: Settings, also: Iterable[float] = ()) -> Rule:
    """For other analyses: the rule alone, unscored. `also` adds to the dates of `[optimize]`."""
    return Rule(source_for(study, allowed_dates(study, also)[0], settings).subject, settings)


def listed(findings: Iterable[Seen]) -> list[Seen]:
    """Findings as a list. One on its own will do."""
    if isinstance(findings, Finding | Mapping):
        return [findings]
    if isinstance(findings, str | bytes) or not isinstance(findings, Iterable):
        raise StudyError(
            f"findings is {findings!r}, but must be a list such as "
            '[{"time": 10, "method": "MPI", "result": "none"}]'
        )
    return list(findings)


def events_of(subject: Subject, findings: Sequence[tuple[int, Seen]]) -> list[Event]:
    """The engine's form of one detail's findings, each given with its place in the user's list."""
    study, names = subject.study, list(subject.study.methods)
    dated = [_read(subject, f"findings.{place}", seen) for place, seen in findings]
    events: list[Event] = []
    measured: Finding | None = study.findings[-1] if subject.just_found else None
    for date, finding in sorted(dated, key=lambda pair: (pair[0], pair[1].method is None)):
        if (events and events[-1].date != date) or (date > 0 and not events):
            measured = None
        if finding.method is not None:
            method, size = names.index(finding.method), finding.size
            reading = None if size is None else bisect_left(subject.limits[method], size)
            event = Event(date, method, finding.result != "none", reading)
            if event not in events[-1:]:  # a find may be recorded again along with its repair
                events.append(event)
            measured = finding
        if finding.repaired:
            # A repair that is recorded after its find is of the kind that the reading calls for.
            told = finding if isinstance(finding.repaired, str) or measured is None else measured
            events.append(Event(date, None, index=study.kind_of(told)))
    return events


def _read(subject: Subject, key: str, seen: Seen) -> tuple[int, Finding]:
    """A finding that fits the study, and the place of its date."""
    study = subject.study
    if isinstance(seen, Finding):
        seen = seen.to_dict()
    if not isinstance(seen, Mapping):
        raise StudyError(f"{key} is {seen!r}, but must be a table with time, method and result")
    entries = {name: value for name, value in seen.items() if value is not None}
    time, size = entries.get("time"), entries.get("size")
    if isinstance(size, Real) and not isinstance(size, bool) and size < _LEAST_READING:
        sd = getattr(study.methods.get(str(entries.get("method"))), "sizing_sd", None) or 0.0
        entries["size"] = _LEAST_READING if float(size) > -6 * sd else size
    try:
        if time is not None and not isinstance(time, Real):
            entries["time"] = study.years_of(time) + subject.offset
        finding = Finding(**entries)
    except StudyError as error:
        raise StudyError(f"{key}.{problem}" for problem in error.problems) from None
    for fault in _faults(subject, finding):
        raise StudyError(f"{key}.{fault}")
    dates = subject.timetable.dates
    # The present may be an allowed date too, and is then the later of two equal places.
    date = len(dates) - 1 - int(np.abs(dates[::-1] - finding.time).argmin())
    if abs(dates[date] - finding.time) > _SAME_DAY:
        show_time = study.display.time
        raise StudyError(
            f"{key}.time is {show_time(finding.time - subject.offset)}, which is not one of the "
            f"rule's dates; the nearest is {show_time(dates[date] - subject.offset)}. For another "
            "date, add the finding to the study's own findings and run it again"
        )
    return date, finding


def _faults(subject: Subject, finding: Finding) -> Iterable[str]:
    study = subject.study
    for fault in study.methods.unknown("method", finding.method):
        yield f"{fault.key} {fault.text}"
    if finding.size is not None and study.methods[finding.method or ""].sizing_sd is None:
        yield (
            f"result is 'measured', but method {show(finding.method)} has no sizing_sd; report it "
            "as 'detected', or give the method a sizing_sd and run it again"
        )
    if isinstance(finding.repaired, str) and finding.repaired not in study.repair.kinds:
        kinds = study.repair.kinds
        remedy = suggest(finding.repaired, kinds) if kinds else "write true"
        yield f"repaired is {show(finding.repaired)}, which is not in [repair.kinds]; {remedy}"
