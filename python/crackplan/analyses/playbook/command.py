"""The `playbook` command."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from crackplan.analyses.forecast import Forecast, forecast
from crackplan.analyses.playbook.branches import Brancher
from crackplan.analyses.playbook.following import Planner, rarest_that_matters
from crackplan.analyses.playbook.predictive import Predictive, predictive
from crackplan.analyses.playbook.result import Inspection, Outcome, Playbook
from crackplan.analyses.playbook.rule import rule_actions
from crackplan.analyses.validity import study_warnings
from crackplan.engine.evidence import NO_DRIFT, weigh_findings
from crackplan.engine.lowering import Impossible, Lowered, lower
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Playbook as PlaybookTable
from crackplan.model import SecondInspection, Study
from crackplan.model.findings import past_critical
from crackplan.validation.faults import Fault, Invalid, show

_RARE = 1e-4  # an outcome below this probability gets a warning, or as a second one no life
_RULED_OUT = "The model rules this out. If it is seen, revise the study."
_FAILS_FIRST = "The detail is almost certain to fail before the second inspection."
_FAR_OUT = (
    "The model makes this almost impossible, so its figures depend on extreme values of the inputs."
)


def playbook(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Playbook:
    """Prepare the decision for each outcome of the next inspection.

    Each outcome gets its probability, the remaining life in years, and the best inspection to
    follow, if any. Readings are in mm. The inspection is the plan's next, unless `[playbook]` names
    another. `precision` is the relative standard error wanted of each life's percentiles. The other
    arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study.require_precise("playbook")
    lowered, asked = lower(study), study.playbook or PlaybookTable()
    if lowered.repaired_for_good:
        text = "the detail was repaired for good, so there is nothing to find; see `update`"
        raise StudyError(f"findings: {text}", study.source)
    last = study.findings[-1].time if study.findings else None
    time, method = _scheduled(lowered, asked, "playbook", last)
    later = asked.second and _scheduled(lowered, asked.second, "playbook.second", time, method)
    quiet, multiples = replace(settings, progress=None), asked.thresholds
    general = [*study_warnings(lowered, quiet), *weigh_findings(lowered, quiet).warnings]
    now = forecast(lowered, quiet, moments=False)
    ahead = predictive(now, time, method, multiples, quiet)
    sizes = sorted(asked.sizes or ahead.likely_sizes())
    general += now.convergence_warnings()
    general += _cautions(lowered, ahead, sizes, later[0] if later else time)
    second = None
    if asked.second and later:
        wanted = asked.second.sizes or predictive(now, *later, multiples, quiet).likely_sizes()
        second = partial(_second, *later, sorted(wanted), multiples)

    *rows, failed = ahead.outcomes(sizes)
    recorded = [ahead.recorded(row) for row in rows]
    brancher = Brancher(rarest_that_matters(study), quiet)
    planner, lives_only = Planner(recorded[0].study, quiet), Brancher(1.0, quiet)
    about: dict[str, list[str]] = {}
    with rule_actions(study, time, [ahead.finding(row) for row in rows], quiet) as of_the_rule:
        for k, branch in enumerate(brancher.branches(now, recorded)):
            if progress:
                progress(k / len(rows), "Weighing outcomes")
            warnings = [_RULED_OUT]
            if branch:
                rows[k], warnings = planner.decided(rows[k], branch)
                warnings += [*branch.warnings, *[_FAR_OUT] * (rows[k].probability < _RARE)]
                if second:
                    rows[k] = replace(rows[k], second=second(branch.draws, lives_only))
                    warnings += [_FAILS_FIRST] * (rows[k].second is None)
            for text in warnings:
                about.setdefault(text, []).append(_name(study, rows[k]))
        actions, no_rule = of_the_rule()
    rows = [replace(row, policy=action) for row, action in zip(rows, actions, strict=True)]
    named = [f"After {', '.join(of)}: {text}" for text, of in about.items() if text not in general]
    return Playbook(
        study=study,
        seed=settings.seed,
        samples=now.samples + ahead.samples + brancher.samples + lives_only.samples,
        warnings=(*dict.fromkeys(general), *no_rule, *named),
        too_late=_is_too_late(ahead),
        **vars(ahead.with_rows([*rows, failed])),
    )


def _second(
    time: float,
    method: str,
    sizes: Sequence[float],
    multiples: Sequence[float],
    first: Forecast,
    brancher: Brancher,
) -> Inspection | None:
    """A second inspection's outcomes after one of the first; None if the detail fails before it."""
    try:
        ahead = predictive(first, time, method, multiples, brancher.settings)
    except Impossible:
        return None
    rows = ahead.outcomes(sizes)
    likely = [k for k, row in enumerate(rows[:-1]) if row.probability >= _RARE]
    branches = brancher.branches(first, [ahead.recorded(rows[k]) for k in likely])
    for k, branch in zip(likely, branches, strict=True):
        rows[k] = replace(rows[k], remaining_life=branch.life if branch else None)
    return ahead.with_rows(rows)


def _name(study: Study, outcome: Outcome) -> str:
    if outcome.size is None:
        return "no find" if outcome.result == "none" else "a find"
    return study.display.size(outcome.size, 6)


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
    faults, unplanned = [], "is missing, and the plan has no inspection left to take it from"
    if time is None:
        faults.append(Fault(f"{key}.time", f"{unplanned}; give the time of the inspection"))
    if not method:
        choices = ", ".join(map(show, study.methods)) or "a method that you add under [methods]"
        faults.append(Fault(f"{key}.method", f"{unplanned}; choose from {choices}"))
    if time is not None and after is not None and time <= after:
        before = "the first inspection" if usual else "the last finding"
        text = f"must come after {before}, {study.display.at(after)}; move it later"
        faults.append(Fault(f"{key}.time", f"is {study.display.time(time)}, but {text}"))
    elif time is not None and time < lowered.now:
        text = f"today is {study.display.time(lowered.now)}; move it later, or record its finding"
        faults.append(Fault(f"{key}.time", f"is {study.display.time(time)}, but {text}"))
    if method and asked.sizes and study.methods[method].sizing_sd is None:
        remedy = "give the method the SD of its sizing error, or remove the sizes"
        faults.append(Fault(f"{key}.sizes", f"is given, but {method} has no sizing_sd; {remedy}"))
    for index, size in enumerate(asked.sizes or ()):
        faults += past_critical(f"{key}.sizes.{index}", size, method, study)
    if faults or time is None:
        raise Invalid(faults).as_study_error("the study", study.source)
    return time, method


def _is_too_late(ahead: Predictive) -> bool:
    return ahead.holds_until is not None and ahead.holds_until < ahead.time - INSTANT


def _cautions(
    lowered: Lowered, ahead: Predictive, sizes: Sequence[float], last: float
) -> list[str]:
    found, display = [], lowered.study.display
    if _is_too_late(ahead):
        until = display.time(ahead.holds_until or 0.0)
        found.append(
            f"The target is not kept beyond {until}, which is before this inspection. Inspect "
            "sooner: `schedule` says when."
        )
    if skipped := [t for t, _ in lowered.remaining_plan() if t < last and t != ahead.time]:
        first = display.at(skipped[0])
        found.append(
            f"{len(skipped)} of the plan's inspections and repairs, the first {first}, come before "
            "an inspection of this playbook. They are taken not to happen."
        )
    if ahead.method.sizing_sd is None:
        found.append(
            f"{ahead.name} has no sizing_sd, so a find has no size. Add sizing_sd to get a row "
            "for each size."
        )
    if sizes and not lowered.study.growth.drift:
        found.append(NO_DRIFT)
    return found
