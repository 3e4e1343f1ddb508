"""The `playbook` command."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from threading import Event

from crackplan.analyses.playbook.prospect import Prospect, prospect
from crackplan.analyses.playbook.result import Outcome, Playbook
from crackplan.analyses.playbook.sequel import Second, Sequel, follow_up
from crackplan.analyses.update.forecast import forecast
from crackplan.analyses.validity import study_warnings
from crackplan.engine.evidence import NO_DRIFT, weigh_findings
from crackplan.engine.lowering import Lowered, lower
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Playbook as PlaybookTable
from crackplan.model import SecondInspection, Study
from crackplan.model.findings import past_critical
from crackplan.validation.faults import Fault, Invalid, show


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
    relative standard error wanted of each life's percentiles.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study.require_precise("playbook")
    lowered, asked = lower(study), study.playbook or PlaybookTable()
    if lowered.repaired_for_good:
        text = "the detail was repaired for good, so there is nothing to find; see `update`"
        raise StudyError(f"findings: {text}", study.source)
    time, method = _scheduled(lowered, asked, "playbook", lowered.now if study.findings else None)
    quiet, multiples = replace(settings, progress=None), asked.thresholds
    general = [*study_warnings(lowered, quiet), *weigh_findings(lowered, quiet).warnings]
    now = forecast(lowered, quiet)
    ahead, second = prospect(now, time, method, multiples, quiet), None
    sizes = sorted(asked.sizes or ahead.likely_sizes())
    if asked.second is not None:
        later = _scheduled(lowered, asked.second, "playbook.second", time, method)
        wanted = asked.second.sizes or prospect(now, *later, multiples, quiet).likely_sizes()
        second = Second(*later, sorted(wanted))
    general += now.doubts() + _cautions(lowered, ahead, sizes, second.time if second else time)

    *seen, failed = ahead.outcomes(sizes)
    sequels = _in_parallel(partial(follow_up, lowered.study, ahead, second), seen, settings)
    rows = [*(sequel.outcome for sequel in sequels), failed]
    return Playbook(
        study=study,
        seed=settings.seed,
        samples=now.samples + ahead.samples + sum(sequel.samples for sequel in sequels),
        warnings=_gathered(general, sequels),
        **vars(ahead.with_rows(rows)),
    )


def _in_parallel(
    work: Callable[[Outcome, Settings], Sequel], outcomes: Sequence[Outcome], settings: Settings
) -> list[Sequel]:
    """Whole outcomes keep the cores busier than the many short engine calls within one."""
    abandoned = Event()

    def go_on(_done: float, _activity: str) -> None:
        if abandoned.is_set():  # only the calling thread hears Ctrl-C
            raise CancelledError

    each = replace(settings, threads=max(settings.threads // len(outcomes), 1), progress=go_on)
    pool, sequels = ThreadPoolExecutor(settings.threads), []
    try:
        for sequel in pool.map(lambda outcome: work(outcome, each), outcomes):
            sequels.append(sequel)
            if settings.progress:
                settings.progress(len(sequels) / len(outcomes), "Weighing outcomes")
    finally:
        abandoned.set()
        pool.shutdown(cancel_futures=True)
    return sequels


def _gathered(general: Sequence[str], sequels: Sequence[Sequel]) -> tuple[str, ...]:
    """Each warning once, naming the outcomes that it is about."""
    about: dict[str, dict[str, None]] = {}
    for sequel in sequels:
        for name, text in sequel.warnings:
            if text not in general:
                about.setdefault(text, {})[name] = None
    named = (f"After {', '.join(names)}: {text}" for text, names in about.items())
    return (*dict.fromkeys(general), *named)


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
