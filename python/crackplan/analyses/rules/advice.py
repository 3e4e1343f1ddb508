"""A fitted rule, which says what to do after findings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from crackplan.analyses.result import Record
from crackplan.analyses.rules.fitting import MARGIN, fitted
from crackplan.analyses.rules.seen import Seen, events_of, listed, unit_note
from crackplan.analyses.rules.subject import Source, Subject
from crackplan.analyses.rules.timetable import allowed_dates, timetable_of
from crackplan.engine.lowering import lower
from crackplan.engine.policy import Event, FittedRule, decide
from crackplan.engine.settings import Settings
from crackplan.model import Study

LOST = (
    "Too few of the cracks that the rule was fitted to explain these findings, so this advice is "
    "only the cautious course. Check the readings and their unit, add them to the study's "
    "findings, and run it again."
)
_STALE = (
    "The rule was fitted before these findings, and after so many it may understate the risk. Add "
    "them to the study's findings, and run it again."
)
_MOST_EVENTS = 15  # after which benches/policy_branches.py has seen a limit broken


@dataclass(frozen=True, kw_only=True)
class Advice(Record):
    """With `repair`, repair now, record that and ask again. Otherwise the next step is at `time`,
    in years in service, by `method`. No method is an outright repair, and no time is nothing more.

    `keeps_target` is False where no action is shown to keep the target, and None if there is none.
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
        seen = listed(findings)
        events = events_of(self.subject, seen)
        advice = self.after(events)
        stale = advice.keeps_target and len(events) > _MOST_EVENTS and any(e.found for e in events)
        notes = unit_note(self.subject.study, seen), _STALE if stale else advice.note
        return replace(advice, note=" ".join(filter(None, notes))) if any(notes) else advice

    def after(self, events: Sequence[Event]) -> Advice:
        """The same, from the engine's form of the findings."""
        decision, subject = decide(self.native, events), self.subject
        date, method = (None, None) if decision.repair else (decision.date, decision.method)
        keeps = self.keeps(decision.usage) and not decision.lost
        return Advice(
            repair=decision.repair,
            time=None if date is None else float(subject.timetable.dates[date]),
            method=None if method is None else list(subject.study.methods)[method],
            keeps_target=None if subject.study.target is None else keeps,
            note=LOST if decision.lost else None,
        )

    def keeps(self, usage: float) -> bool:
        """Whether this share of the lowered limits is within the limits themselves."""
        return usage * (1 - self.margin) <= 1


def source_for(study: Study, dates: Sequence[float], settings: Settings) -> Source:
    """The banks of a precise study that stands alone, on these dates."""
    windows = study.target is not None and study.target.annual_probability is not None
    spacing = study.optimize.min_spacing
    timetable = timetable_of(study.now, dates, [study.service_life], spacing, windows=windows)
    return Source(lower(study), timetable, settings)


def rule_for(study: Study, settings: Settings, also: Iterable[float] = ()) -> Rule:
    """For other analyses: the rule alone, unscored. `also` adds to the dates of `[optimize]`."""
    return Rule(source_for(study, allowed_dates(study, also)[0], settings).subject, settings)
