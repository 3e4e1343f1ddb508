"""The `playbook` command."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from crackplan.analyses.evaluate import evaluate_plan
from crackplan.analyses.optimize.command import next_inspection
from crackplan.analyses.playbook.prospect import Prospect, prospect
from crackplan.analyses.playbook.result import Inspection, NextInspection, Outcome, Playbook
from crackplan.analyses.result import Progress
from crackplan.analyses.update.forecast import Forecast, forecast
from crackplan.analyses.validity import study_warnings
from crackplan.engine.evidence import NO_DRIFT, Impossible, weigh_findings
from crackplan.engine.lowering import Lowered, lower
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Settings
from crackplan.errors import StudyError
from crackplan.model import Playbook as PlaybookTable
from crackplan.model import SecondInspection, Study
from crackplan.model.faults import Fault, Invalid, show
from crackplan.model.findings import past_critical

_RARE_SECOND = 1e-4  # a second outcome below this probability is not followed up


def playbook(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Playbook:
    """For each outcome of the next inspection: its probability, the remaining life, the action,
    and the best inspection to follow.

    The inspection is the plan's next, unless `[playbook]` names another. `precision` is the
    relative standard error wanted of each life's percentiles and of each failure probability.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study.require_precise("playbook")
    lowered, asked = lower(study), study.playbook or PlaybookTable()
    if lowered.repaired_for_good:
        text = "the detail was repaired for good, so there is nothing to find; see `update`"
        raise StudyError(f"findings: {text}", study.source)
    time, method = _scheduled(lowered, asked, "playbook", lowered.now if study.findings else None)
    run = _Run(asked.thresholds, replace(settings, progress=None))
    run.warn(*study_warnings(lowered, settings), *weigh_findings(lowered, settings).warnings)
    now = run.forecast(lowered)
    ahead = run.prospect(now, time, method)
    sizes = sorted(asked.sizes or ahead.likely_sizes(asked.thresholds))
    if asked.second is not None:
        later = _scheduled(lowered, asked.second, "playbook.second", time, method)
        wanted = asked.second.sizes or run.prospect(now, *later).likely_sizes(asked.thresholds)
        run.second = (*later, sorted(wanted))
    run.warn(*_cautions(lowered, ahead, sizes, run.second[0] if run.second else time))

    rows = []
    for outcome in (outcomes := ahead.outcomes(sizes, asked.thresholds)):
        if progress:
            progress(len(rows) / len(outcomes), "Weighing outcomes")
        rows.append(run.followed_up(lowered.study, ahead, outcome))
    run.warn(*_target_warnings(rows))
    return Playbook(
        study=study,
        seed=settings.seed,
        samples=run.samples,
        warnings=run.warnings(),
        **vars(run.inspection(ahead, rows)),
    )


def _scheduled(
    lowered: Lowered,
    asked: PlaybookTable | SecondInspection,
    key: str,
    after: float | None,
    usual: str | None = None,
) -> tuple[float, str]:
    """The date and method: as asked, or else those of the plan's next inspection."""
    study = lowered.study
    planned = [(t, m) for t, m in lowered.remaining_plan() if m and (after is None or t > after)]
    alike = [(t, m) for t, m in planned if asked.time in (None, t) and asked.method in (None, m)]
    time, method = next(iter(alike or planned), (None, usual))
    time = time if asked.time is None else asked.time
    method = (
        asked.method or method or (next(iter(study.methods)) if len(study.methods) == 1 else "")
    )
    faults = [
        Fault(f"{key}.{name}", "is missing, and the plan has no inspection left to take it from")
        for name, missing in (("time", time is None), ("method", not method))
        if missing
    ]
    if time is not None and after is not None and time <= after:
        before = "the first inspection" if usual else "the last finding"
        text = f"is {show(time)}, but must come after {before}, at year {after:g}; move it later"
        faults.append(Fault(f"{key}.time", text))
    if method and asked.sizes and study.methods[method].sizing_sd is None:
        remedy = "give the method the SD of its sizing error, in mm, or remove the sizes"
        faults.append(Fault(f"{key}.sizes", f"is given, but {method} has no sizing_sd; {remedy}"))
    for index, size in enumerate(asked.sizes or ()):
        faults += past_critical(f"{key}.sizes.{index}", size, method, study)
    if faults or time is None:
        raise Invalid(faults).as_study_error("the study", study.source)
    return time, method


def _cautions(lowered: Lowered, ahead: Prospect, sizes: Sequence[float], last: float) -> list[str]:
    found = []
    if skipped := [t for t, _ in lowered.remaining_plan() if t < last and t != ahead.time]:
        found.append(
            f"{len(skipped)} of the plan's steps, the first at year {skipped[0]:g}, fall before an "
            "inspection of this playbook. They are taken not to happen."
        )
    if ahead.method.sizing_sd is None:
        found.append(
            f"{ahead.name} has no sizing_sd, so a find has no size. Give it one for a row per size."
        )
    if sizes and not lowered.study.growth.drift:
        found.append(NO_DRIFT)
    return found


def _target_warnings(rows: Sequence[Outcome]) -> list[str]:
    short = [
        _name(row)
        for row in rows
        if row.next_inspection and row.next_inspection.verdict == "not met"
    ]
    if not short:
        return []
    return [
        f"After {', '.join(short)}: no single further inspection meets the target, so do not wait "
        "for the date shown. Repair, or record the finding and run `schedule`."
    ]


def _name(outcome: Outcome) -> str:
    return {"none": "no find", "detected": "a find"}.get(outcome.result) or f"{outcome.size:g} mm"


def _after(study: Study, ahead: Prospect, outcome: Outcome) -> Study:
    seen = {"time": ahead.time, "method": ahead.name, "result": outcome.result}
    finding = seen | ({"size": outcome.size} if outcome.size else {})
    return study.replace({"findings": (*study.findings, finding)})


@dataclass
class _Run:
    """Works through the outcomes, counting samples and noting which outcome each warning is of."""

    thresholds: Sequence[float]
    settings: Settings
    second: tuple[float, str, Sequence[float]] | None = None
    samples: int = 0
    _general: list[str] = field(default_factory=list)
    _particular: dict[str, dict[str, None]] = field(default_factory=dict)

    def warn(self, *texts: str, after: str = "") -> None:
        for text in texts:
            if not after:
                self._general.append(text)
            elif text not in self._general:
                self._particular.setdefault(text, {})[after] = None

    def warnings(self) -> tuple[str, ...]:
        named = (f"After {', '.join(names)}: {text}" for text, names in self._particular.items())
        return (*dict.fromkeys(self._general), *named)

    def forecast(self, lowered: Lowered) -> Forecast:
        found = forecast(lowered, self.settings)
        self.samples += found.samples
        return found

    def prospect(self, now: Forecast, time: float, method: str) -> Prospect:
        ahead = prospect(now, time, method, self.settings)
        self.samples += ahead.samples
        return ahead

    def inspection(self, ahead: Prospect, rows: Sequence[Outcome]) -> Inspection:
        size, error = ahead.weights.mean(ahead.size)
        return Inspection(
            time=ahead.time,
            method=ahead.name,
            predicted_size=size,
            predicted_size_standard_error=error,
            thresholds=ahead.thresholds(self.thresholds),
            outcomes=tuple(rows),
        )

    def followed_up(self, study: Study, ahead: Prospect, outcome: Outcome) -> Outcome:
        """With the life that it leaves and the inspection to follow, as `update` would see them."""
        if outcome.result == "failed":
            return outcome
        study, name = _after(study, ahead, outcome), _name(outcome)
        try:
            step = next_inspection(study, self.settings)
            judged = evaluate_plan(study, (step,) if step else (), self.settings.branch("check"))
            found = self.forecast(lower(study))
        except Impossible:
            self.warn("The model rules this out. If it is seen, revise the study.", after=name)
            return outcome
        self.samples += judged.samples
        self.warn(*judged.warnings, *found.warnings(self.settings.precision), after=name)
        following = step and NextInspection(
            time=step[0],
            method=step[1],
            failure_probability=judged.failure_probability,
            total_cost=judged.costs.total,
            verdict=judged.target and judged.target.verdict,
        )
        return replace(
            outcome,
            remaining_life=found.life,
            next_inspection=following,
            second=self._second(found, name),
        )

    def _second(self, now: Forecast, first: str) -> Inspection | None:
        if self.second is None:
            return None
        time, method, sizes = self.second
        try:
            ahead = self.prospect(now, time, method)
        except Impossible:
            self.warn("The detail all but surely fails before the second inspection.", after=first)
            return None
        rows = ahead.outcomes(sizes, self.thresholds)
        for k, row in enumerate(rows):
            if row.result != "failed" and row.probability >= _RARE_SECOND:
                found = self.forecast(lower(_after(now.lowered.study, ahead, row)))
                self.warn(*found.doubts(), after=f"{first} then {_name(row)}")
                rows[k] = replace(row, remaining_life=found.life)
        return self.inspection(ahead, rows)
