"""Do nothing, repair on a date, or inspect first?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from crackplan.analyses.costs import is_priced
from crackplan.analyses.evaluate import with_life_extension
from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.result import Record, Result
from crackplan.analyses.search import Optimum, inspection_methods, optimum_in, posed, space_of
from crackplan.analyses.search.confirm import confirm
from crackplan.analyses.search.scorer import side_probabilities
from crackplan.analyses.search.space import PlanSpace
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import Plan, lower
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Study

Strategy = Literal["none", "time_based", "condition_based"]
Effect = Literal["beneficial", "ineffective", "unbeneficial"]

NAMES: Mapping[Strategy, str] = {
    "none": "no action",
    "time_based": "time-based repair",
    "condition_based": "condition-based maintenance",
}
DEFINITION = (
    "The expected cost of the best strategy without inspection, minus that of condition-based "
    "maintenance. The gross value leaves out what the inspections cost."
)
NEGLIGIBLE_CHANGE = 0.01  # of the lifetime failure probability


@dataclass(frozen=True, kw_only=True)
class Strategies(Record):
    """No action; the best outright repairs; and the best inspections, with repair of any find."""

    none: Evaluation
    time_based: Optimum
    condition_based: Optimum

    def by_name(self) -> dict[Strategy, Evaluation]:
        """The three strategies, the simplest first."""
        return {name: getattr(self, name) for name in NAMES}


@dataclass(frozen=True, kw_only=True)
class RepairEffect(Record):
    """One inspection at `time`: the lifetime failure probability if a detail with no find is left,
    and if it is repaired all the same. `standard_error` is that of their difference."""

    time: float
    method: str
    failure_if_left: float
    failure_if_repaired: float
    standard_error: float
    effect: Effect


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    """`best` is the best strategy by the objective, and `best_without_inspection` the cheaper of
    the other two. In both, one that meets the target beats one that does not."""

    command: ClassVar[str] = "compare"

    objective: Literal["cost", "reliability"]
    best: Strategy
    best_without_inspection: Strategy
    value_of_information: float
    value_of_information_standard_error: float
    gross_value_of_information: float
    gross_value_of_information_standard_error: float
    value_of_information_definition: str = DEFINITION
    strategies: Strategies
    repair_after_no_find: tuple[RepairEffect, ...]


def compare(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Compare doing nothing, repairing on a date, and inspecting first.

    The last two are optimised as `[optimize]` says, with at least one repair or inspection each.
    The study's own plan plays no part. The result's `value_of_information` is what inspecting
    saves, in the study's currency. The arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study.require_precise("compare")
    if not study.methods:
        text = "methods is empty, but `compare` needs a way to inspect; add one under [methods]"
        raise StudyError(text, study.source)
    study, notes = posed(study)
    least, most = study.optimize.inspection_range()
    counts = max(least, 1), max(most, 1)
    repairing = space_of(study, counts=counts, methods=[None])
    inspecting = space_of(study, counts=counts, methods=inspection_methods(study))

    def stage(name: str, start: float, end: float) -> Settings:
        return settings.branch(name).within(start, end, f"Weighing {name}")

    idle = confirm(study, (), stage(NAMES["none"], 0, 0.05), digits=True)
    strategies = Strategies(
        none=with_life_extension(idle, settings),
        time_based=optimum_in(study, repairing, stage(NAMES["time_based"], 0.05, 0.3)),
        condition_based=optimum_in(study, inspecting, stage(NAMES["condition_based"], 0.3, 0.9)),
    )
    informed, named = strategies.condition_based, strategies.by_name()
    effects, samples = _repair_effects(informed, inspecting, stage("needless repairs", 0.9, 1))
    objective = study.optimize.objective
    ranked_by = objective if any(map(_meets, named.values())) else "reliability"
    ranking = sorted(named, key=lambda name: _merit(named[name], ranked_by))
    uninformed: list[Strategy] = ["none", "time_based"]
    baseline = min(uninformed, key=lambda name: _merit(named[name], "cost"))
    value = named[baseline].costs.total - informed.costs.total
    error = math.hypot(named[baseline].costs.standard_error, informed.costs.standard_error)
    notes += _warnings(named, ranking, baseline, ranked_by)
    return Comparison(
        study=study,
        seed=settings.seed,
        samples=samples + sum(strategy.samples for strategy in named.values()),
        warnings=tuple(notes),
        objective=objective,
        best=ranking[0],
        best_without_inspection=baseline,
        value_of_information=value,
        value_of_information_standard_error=error,
        gross_value_of_information=value + informed.costs.inspection,
        gross_value_of_information_standard_error=error,
        strategies=strategies,
        repair_after_no_find=effects,
    )


def _meets(strategy: Evaluation) -> bool:
    return strategy.target is None or strategy.target.verdict == "met"


def _objective(strategy: Evaluation, objective: str) -> tuple[float, float]:
    """Its value, of which less is better, and its standard error."""
    if objective == "cost":
        return strategy.costs.total, strategy.costs.standard_error
    return strategy.failure_probability.value, strategy.failure_probability.standard_error


def _merit(strategy: Evaluation, objective: str) -> tuple[bool, float]:
    return not _meets(strategy), _objective(strategy, objective)[0]


def _repair_effects(
    informed: Optimum, space: PlanSpace, settings: Settings
) -> tuple[tuple[RepairEffect, ...], int]:
    """The effect at each date, for the winner's first method, and the samples that this took."""
    method = str(informed.plan[0].method)
    dates = space.calendar.coarse
    left: list[Plan] = [((date, method),) for date in dates]
    repaired: list[Plan] = [((date, method), (date, None)) for date in dates]
    plans = [*left, *repaired]
    evaluator = Evaluator([lower(informed.study)], plans, replace(settings, progress=None))
    probabilities = side_probabilities(evaluator, informed.study, plans, settings)
    before, after = probabilities.failure[:, : len(dates)], probabilities.failure[:, len(dates) :]
    errors = probabilities.standard_error(after - before).tolist()
    rows = zip(dates, before[0].tolist(), after[0].tolist(), errors, strict=True)
    effects = tuple(
        RepairEffect(
            time=date,
            method=method,
            failure_if_left=if_left,
            failure_if_repaired=if_repaired,
            standard_error=error,
            effect=_effect(if_left, if_repaired, error),
        )
        for date, if_left, if_repaired, error in rows
    )
    return effects, evaluator.samples


def _effect(if_left: float, if_repaired: float, error: float) -> Effect:
    if abs(if_repaired - if_left) <= max(NEGLIGIBLE_CHANGE * if_left, ERROR_BAR * error):
        return "ineffective"
    return "beneficial" if if_repaired < if_left else "unbeneficial"


def _warnings(
    named: Mapping[Strategy, Evaluation],
    ranking: list[Strategy],
    baseline: Strategy,
    objective: str,
) -> Iterator[str]:
    common = [text for text in named["none"].warnings if text in named["time_based"].warnings]
    yield from common
    for name, strategy in named.items():
        yield from (
            f"For {NAMES[name]}: {text}" for text in strategy.warnings if text not in common
        )
    best, second = (named[name] for name in ranking[:2])
    if not _meets(best):
        yield "None of the three strategies meets the target, so the safest is named the best."
    elif not _meets(named[baseline]) or not _meets(named["condition_based"]):
        yield (
            f"Of {NAMES[baseline]} and {NAMES['condition_based']}, one misses the target, so the "
            "value of information compares the costs of plans that are not equally safe."
        )
    (first, first_error), (other, other_error) = (_objective(s, objective) for s in (best, second))
    close = abs(other - first) <= ERROR_BAR * math.hypot(first_error, other_error)
    if close and _meets(best) == _meets(second):
        names = f"{NAMES[ranking[0]]} and {NAMES[ranking[1]]}"
        yield f"The best strategies, {names}, differ by less than the numerical error."
    if not is_priced(best.study):
        yield "Nothing has a cost, so the value of information is 0. Set the costs to measure it."
