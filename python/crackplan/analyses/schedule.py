"""How late can each inspection be while the target holds, if none finds anything?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from crackplan.analyses.evaluate import evaluate_plan, with_life_extension
from crackplan.analyses.evaluation import Evaluation, Probability, TargetOutcome, fields_of
from crackplan.analyses.persistent_misses import with_persistent_misses
from crackplan.analyses.result import Record
from crackplan.analyses.search.confirm import confirm, first_met, plan_of
from crackplan.analyses.search.describe import shortfall_in_words
from crackplan.analyses.search.latest import MOST_INSPECTIONS, Planner
from crackplan.engine.lowering import Impossible, Plan
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Study

_MARGINS = (0.0, 0.02, 0.08)  # shares of the limit, tried in turn until the target is confirmed
_ROUGHER = 4  # a check that passes needs no more than this many times the standard error


@dataclass(frozen=True, kw_only=True)
class Check(Record):
    """What a schedule's dates yield under another assumption."""

    failure_probability: Probability
    worst_annual_probability: float
    total_cost: float
    target: TargetOutcome


@dataclass(frozen=True, kw_only=True)
class Schedule(Evaluation):
    """The latest inspections that keep the target, evaluated as if none finds anything.

    `annual_limit` is the probability that every twelve months were held to. `unmet_years` are the
    years of service in which twelve months end that exceed the annual target. `with_repairs`
    evaluates the dates as a fixed plan that repairs what it finds. `with_persistent_misses` assumes
    that a method which missed a crack will tend to miss it again. Each is None where it is no
    different from the schedule itself. Where the schedule meets the target and one of them does
    not, `condition` has the words that follow "the target is met only".
    """

    command: ClassVar[str] = "schedule"

    annual_limit: float
    unmet_years: tuple[int, ...]
    with_repairs: Check | None = None
    with_persistent_misses: Check | None = None
    condition: str = ""


def schedule(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Schedule:
    """Find the latest inspections that keep `[target]` from today on, if none finds a crack.

    The methods, dates, window and spacing come from `[optimize]`. Without dates, inspections fall
    on whole years, or on halves and quarters where they must. The study's own plan plays no part.
    Times are in years of service. The arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study.require_precise("schedule")
    if study.target is None:
        raise StudyError(
            "target is missing, but `schedule` needs a limit to keep; add [target] with "
            "annual_probability = 1e-4, or whatever the rules require",
            study.source,
        )
    planner, limits = Planner(study, settings), dict[Plan, float]()
    checking = settings.within(0.7, 0.85, "Checking the schedule")

    def attempts() -> Iterator[Evaluation]:
        for margin in _MARGINS:
            if (plan := planner.plan_within(margin)) not in limits:
                limits[plan] = planner.limit
                yield confirm(study, plan, checking, no_finds=True)
            if planner.excesses(plan):
                return

    found = with_life_extension(first_met(attempts()), settings, no_finds=True)
    plan, annual = plan_of(found), study.target.annual_probability or 1.0
    met = found.target is not None and found.target.verdict == "met"
    excesses = {} if met else planner.excesses(plan)
    unmet = {math.ceil(end - INSTANT) for end in excesses}
    unmet |= {year.year for year in found.timeline if year.annual > annual and not met}

    checking = settings.within(0.85, 1, "Checking its assumptions")
    if checking.progress:
        checking.progress(0.0, "")
    repairing = _checked(study, plan, checking, no_finds=False) if plan else None
    persistent = _with_persistent_misses(study, plan, checking)
    caveats = dict(_caveats(repairing, persistent) if met else ())
    warnings = (
        *(caveats.values() if met else _why_not_met(found, excesses, planner)),
        *found.warnings,
        *planner.calendars[0].notes,
        *_known_crack(study, plan),
    )
    samples = sum(one.samples for one in (found, repairing, persistent, planner.evaluator) if one)
    return Schedule(
        **fields_of(replace(found, samples=samples, warnings=warnings)),
        annual_limit=limits[plan],
        unmet_years=tuple(sorted(unmet)),
        with_repairs=_summary(repairing),
        with_persistent_misses=_summary(persistent),
        condition=", and ".join(caveats),
    )


def _checked(study: Study, plan: Plan, settings: Settings, *, no_finds: bool) -> Evaluation:
    """A rough evaluation if that meets the target; otherwise a precise one, to be quoted."""
    rough = replace(settings.branch("rough"), precision=min(_ROUGHER * settings.precision, 0.5))
    found = evaluate_plan(study, plan, rough, no_finds=no_finds)
    if found.target is not None and found.target.verdict == "met":
        return found
    return confirm(study, plan, settings, no_finds=no_finds)


def _with_persistent_misses(study: Study, plan: Plan, settings: Settings) -> Evaluation | None:
    """None unless a method with independent misses looks at the present crack more than once."""
    changed = with_persistent_misses(study, (method for _, method in plan), no_finds=True)
    if changed is study:
        return None
    try:
        return _checked(changed, plan, settings, no_finds=True)
    except Impossible:  # the method found a crack and later missed it, so its misses do not persist
        return None


def _summary(found: Evaluation | None) -> Check | None:
    if found is None or found.target is None or found.worst_year is None:
        return None
    return Check(
        failure_probability=found.failure_probability,
        worst_annual_probability=found.worst_year.annual,
        total_cost=found.costs.total,
        target=found.target,
    )


def _caveats(
    repairing: Evaluation | None, persistent: Evaluation | None
) -> Iterator[tuple[str, str]]:
    """For each check that misses the target, the condition that follows and a warning."""
    if repairing and (missed := shortfall_in_words(repairing)):
        warning = (
            "These dates keep the target only while nothing is found. As a fixed plan, with "
            f"repairs, they give {missed}. Schedule again after any find, or use `optimize` for "
            "dates that need no change."
        )
        yield "while nothing is found", warning
    if persistent and (missed := shortfall_in_words(persistent)):
        warning = (
            "The target is kept only if every inspection has a new chance to find the crack. "
            f"Persistent misses, where a crack that was missed is missed again, give {missed}. To "
            'plan for them, set misses = "persistent" on the method.'
        )
        yield "if misses are independent", warning


def _known_crack(study: Study, plan: Plan) -> Iterator[str]:
    if find := study._unrepaired_find():
        again = "The next inspection may well find it again, so rely on no date after the first. "
        yield (
            f"The crack found {study.display.at(find.time)} was not repaired. {again * bool(plan)}"
            "`playbook` shows what each reading would call for, and `optimize` plans the repair."
        )


def _why_not_met(
    found: Evaluation, excesses: Mapping[float, float], planner: Planner
) -> Iterator[str]:
    if not excesses:
        how = "meets" if found.target and found.target.verdict == "not met" else "clearly meets"
        yield f"No schedule was found that {how} the target. `optimize` searches more plans."
        return
    study, first, calendar = found.study, min(excesses), planner.calendars[-1]
    methods = [study.methods[name] for name in planner.methods]
    at_once = first <= study.now + 1 + INSTANT
    if not methods:
        reason = "The study has no inspection method; add one under [methods]"
    elif len(found.plan) >= MOST_INSPECTIONS:
        reason = f"It would take more than {MOST_INSPECTIONS} inspections"
    elif at_once and study.now > 0:
        sooner = not calendar.dates or calendar.dates[0] > study.now + INSTANT
        reason = "The work is overdue. " if found.target and found.target.overdue else ""
        may_clear = sooner and not study._unrepaired_find()
        reason += "Allow an inspection today, or repair" if may_clear else "Repair the detail now"
    elif at_once:
        reason = "Even the very first year is over the limit; strengthen the detail"
    elif not calendar.dates or calendar.dates[0] > first - 1 + INSTANT:
        reason = f"No date that early is allowed with {calendar.rules}"
    elif any(risk == 1 for end, risk in excesses.items() if end < first + 1):
        reason = (
            "A crack that is not found is certain to fail by then; use `optimize`, which plans "
            "its repair"
        )
    else:
        reason = "Inspections that find nothing no longer lower the risk enough, however closely "
        reason += f"they follow one another with {calendar.rules}. "
        if all(method.misses == "persistent" for method in methods):
            reason += "Misses are persistent, so looking again tells little. "
        elif all(method.pod.ceiling < 1 for method in methods):
            reason += "The PoD has a ceiling, so even a large crack may be missed. "
        reason += "Allow other dates, use a better method, or repair"
    start, end = study.display.time(first), study.display.time(max(excesses))
    later = f", and for the last time in those to {end}" if end != start else ""
    yield f"The annual limit is exceeded in the twelve months to {start}{later}. {reason}."
