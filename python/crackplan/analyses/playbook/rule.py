"""What the cheapest rule of `policy` does after each outcome."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from threading import Event

from crackplan.analyses.playbook.result import RuleAction
from crackplan.analyses.rules import rule_for
from crackplan.analyses.rules.seen import events_of, listed
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study

Actions = tuple[list[RuleAction | None], list[str]]
"""An action for each finding, or None where the rule has none; and a warning if no rule fits."""


@contextmanager
def rule_actions(
    study: Study, time: float, findings: Sequence[Mapping[str, object]], settings: Settings
) -> Iterator[Callable[[], Actions]]:
    """Give a function that returns the rule's actions after each of these findings at `time`.

    Fitting the rule takes as long as the rest of a playbook, so it has a thread of its own.
    """
    abandoned = Event()

    def go_on(_done: float, _activity: str) -> None:
        if abandoned.is_set():  # only the calling thread hears Ctrl-C
            raise CancelledError

    def actions() -> Actions:
        nothing: list[RuleAction | None] = [None] * len(findings)
        if not (study.costs.failure or study.target) or time >= study.service_life:
            return nothing, []
        # As in the rest of the playbook, nothing is done before this inspection.
        window = [max(end, time) for end in study.optimize.window or (0.0, study.service_life)]
        later = study.replace({"optimize.window": window})
        try:
            rule = rule_for(later, replace(settings, progress=go_on), also=[time])
        except StudyError as error:
            return nothing, [f"The action of `policy` is not shown: {error.problems[0]}."]
        # These sizes are in mm, so the note that `advise` adds about their unit does not apply.
        advised = (rule.after(events_of(rule.subject, listed([each]))) for each in findings)
        return [
            None if one.note else RuleAction(repair=one.repair, time=one.time, method=one.method)
            for one in advised
        ], []

    with ThreadPoolExecutor(1) as pool:
        try:
            yield actions if settings.threads == 1 else pool.submit(actions).result
        finally:
            abandoned.set()
