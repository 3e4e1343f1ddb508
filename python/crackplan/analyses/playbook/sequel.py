"""What follows from one outcome, once it is recorded as a finding."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from crackplan.analyses.optimize.command import next_inspection
from crackplan.analyses.playbook.prospect import Prospect, prospect
from crackplan.analyses.playbook.result import Inspection, NextInspection, Outcome
from crackplan.analyses.schedule import schedule
from crackplan.analyses.update.forecast import Forecast, forecast
from crackplan.engine.evidence import Impossible, weigh_findings
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from crackplan.model import Study

_RARE_SECOND = 1e-4  # a second outcome below this probability is not followed up
_DEADLINE_PRECISION = 0.03  # `schedule` keeps to the safe side of its error
_TARGET_MISSED = "Inspections alone cannot keep the target, so repair whatever the action shown."


class Second(NamedTuple):
    """A further inspection to tabulate."""

    time: float
    method: str
    sizes: Sequence[float]


@dataclass
class Sequel:
    """The outcome filled in, and each warning with the name of what it is about."""

    outcome: Outcome
    samples: int = 0
    warnings: list[tuple[str, str]] = field(default_factory=list)

    def warn(self, *texts: str, then: Outcome | None = None) -> None:
        name = _name(self.outcome) + (f" then {_name(then)}" if then else "")
        self.warnings += [(name, text) for text in texts]


def follow_up(
    study: Study, ahead: Prospect, second: Second | None, outcome: Outcome, settings: Settings
) -> Sequel:
    """The life that it leaves, the inspection to follow, and the outcomes of a second one."""
    sequel, lowered = Sequel(outcome), lower(_recorded(study, ahead, outcome))
    try:
        sequel.warn(*weigh_findings(lowered, settings).warnings)
        found = forecast(lowered, settings)
        following = _next(sequel, lowered.study, settings)
    except Impossible:
        sequel.warn("The model rules this out. If it is seen, revise the study.")
        return sequel
    sequel.samples += found.samples
    sequel.warn(*found.warnings(settings.precision))
    sequel.outcome = replace(
        outcome,
        remaining_life=found.life,
        next_inspection=following,
        second=_second(sequel, found, second, ahead.multiples, settings) if second else None,
    )
    return sequel


def _next(sequel: Sequel, study: Study, settings: Settings) -> NextInspection | None:
    """The best single inspection, unless the target calls for one sooner."""
    step, verdict = next_inspection(study, settings), None
    if study.target is not None:
        kept = schedule(
            study,
            precision=max(settings.precision, _DEADLINE_PRECISION),
            seed=settings.seed,
            threads=settings.threads,
            progress=settings.progress,
        )
        sequel.samples += kept.samples
        verdict = kept.target.verdict if kept.target else None
        # On the same date, too: the cheapest method may not be one that keeps the target.
        if kept.plan and (step is None or kept.plan[0].time <= step[0]):
            step = kept.plan[0].time, kept.plan[0].method
    if verdict == "not met":
        sequel.warn(_TARGET_MISSED)
    return NextInspection(time=step[0], method=step[1], verdict=verdict) if step else None


def _second(
    sequel: Sequel, now: Forecast, second: Second, multiples: Sequence[float], settings: Settings
) -> Inspection | None:
    try:
        ahead = prospect(now, second.time, second.method, multiples, settings)
    except Impossible:
        sequel.warn("The detail all but surely fails before the second inspection.")
        return None
    rows = ahead.outcomes(second.sizes)
    for k, row in enumerate(rows[:-1]):
        if row.probability >= _RARE_SECOND:
            found = forecast(lower(_recorded(now.lowered.study, ahead, row)), settings)
            sequel.samples += found.samples
            sequel.warn(*found.doubts(), then=row)
            rows[k] = replace(row, remaining_life=found.life)
    sequel.samples += ahead.samples
    return ahead.with_rows(rows)


def _name(outcome: Outcome) -> str:
    return {"none": "no find", "detected": "a find"}.get(outcome.result) or f"{outcome.size:g} mm"


def _recorded(study: Study, ahead: Prospect, outcome: Outcome) -> Study:
    seen = {"time": ahead.time, "method": ahead.name, "result": outcome.result}
    finding = seen | ({"size": outcome.size} if outcome.size else {})
    return study.replace({"findings": (*study.findings, finding)})
