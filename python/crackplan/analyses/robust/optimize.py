"""Which plan is best, in spite of imprecise inputs?"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from crackplan.analyses.evaluation import fields_of
from crackplan.analyses.result import ABSENT_IF_NONE
from crackplan.analyses.robust.bounds import PlanBounds, alphas_of, bounds_at
from crackplan.analyses.robust.box import Box, in_words
from crackplan.analyses.robust.curve import CurveRange, fuzzy_curve
from crackplan.analyses.robust.levels import Case, Level, riskiness
from crackplan.analyses.robust.rivals import worst_cases, worst_of
from crackplan.analyses.robust.scenarios import Scenarios
from crackplan.analyses.robust.scoring import RobustScorer, surface_scorer
from crackplan.analyses.robust.surface import SurfaceCheck, poor_fit, wants_surface
from crackplan.analyses.search import describe
from crackplan.analyses.search.confirm import plan_of
from crackplan.analyses.search.local import Outcome, search, survey
from crackplan.analyses.search.result import Candidate, Optimum
from crackplan.analyses.search.scorer import PlanScorer
from crackplan.analyses.search.space import PlanSpace, interval_of
from crackplan.analyses.target import reliability_index
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.errors import StudyError
from crackplan.model import Study

_MOST_ROUNDS = 6
_CLOSE_SECONDS, _MOST_CLOSE_SECONDS = 1.0, 20.0  # of each round; see `search`
_ROOM_TO_SPARE = (1, 4, 12)  # in precisions, asked of each fallback in turn
_SHARPER = 4  # an optimum is flat, so the extremes that decide it are followed more closely


@dataclass(frozen=True, kw_only=True)
class RobustOptimum(Optimum):
    """The best plan by `criterion` over the inputs whose membership is at least `alpha`.

    The evaluation is at `evaluated_at`: those of the inputs that make failure likeliest.
    `objective_value` is the criterion's value. `target`, `front` and `alternatives` hold worst
    cases. `bounds` has the plan's ranges, and `fuzzy_curve` takes the place of `curve`.
    """

    criterion: Literal["midpoint", "worst"]
    alpha: float
    evaluated_at: Mapping[str, float]
    bounds: PlanBounds
    fuzzy_curve: tuple[CurveRange, ...]
    response_surface: SurfaceCheck | None = field(default=None, metadata=ABSENT_IF_NONE)


class _Checked(NamedTuple):
    """A plan's bounds, the level that is optimised, and the riskiest case of that level."""

    bounds: PlanBounds
    level: Level
    riskiest: Case

    @property
    def is_met(self) -> bool:
        return self.level.target is None or self.level.target.verdict == "met"


def robust_optimum(study: Study, space: PlanSpace, settings: Settings) -> RobustOptimum:
    """The best plan of the space by the study's criterion, with its target held throughout."""
    _refuse_sizes(study)
    wanted, box = study.optimize, Box.cut(study, study.optimize.alpha)
    scenarios = Scenarios(study, box, space.guides(), settings)
    pilots = [scenarios.lowered(point) for point in scenarios.pilots]
    direct = PlanScorer(pilots, space, replace(settings, progress=None))
    scorer_at, surface = (
        surface_scorer(study, box, space, scenarios)
        if wants_surface(study)
        else (lambda point: direct.of(scenarios.lowered(point)), None)
    )
    midpoint = wanted.criterion == "midpoint"
    scorer = RobustScorer(
        box, scorer_at, midpoint=midpoint, precision=settings.precision / _SHARPER
    )
    outcome, settled = _search(space, scorer, settings.within(0, 0.6, "Searching"))
    if surface:  # trying every plan on a fitted surface proves nothing
        outcome = replace(outcome, exhaustive=False)

    checked = _confirmed(study, outcome, settings.within(0.6, 0.85, "Bounding the winner"))
    winner = replace(checked.riskiest.evaluation, study=study, target=checked.level.target)
    plan, alphas = plan_of(winner), alphas_of(study)
    shown = {alphas[0], alphas[len(alphas) // 2], alphas[-1], wanted.alpha}
    drawing = settings.within(0.85, 1, "Moving the first step")
    curve, curve_samples = fuzzy_curve(study, space, plan, shown, drawing)

    rivals = describe.rivals(space, outcome, plan)
    leaders = list((outcome.leaders | {len(plan): plan}).values())
    others = [other for other in dict.fromkeys([*leaders, *rivals]) if other != plan]
    worst, rival_samples = worst_cases(study, box, others, settings)
    worst[plan] = worst_of(checked.level)
    gaps = describe.alternatives(pilots[0].study, outcome, direct.probabilities(rivals, 0), winner)
    alternatives = tuple(replace(a, **worst[p]) for a, p in zip(gaps, rivals[1:], strict=True))
    warnings = (
        *checked.bounds.warnings,
        *space.notes,
        *describe.warnings(space, outcome, winner, alternatives),
        *poor_fit(surface),
        *_caveats(checked, settled=settled),
    )
    samples = checked.bounds.samples + scenarios.samples + direct.samples
    samples += curve_samples + rival_samples
    return RobustOptimum(
        **fields_of(replace(winner, samples=samples, warnings=tuple(dict.fromkeys(warnings)))),
        objective=wanted.objective,
        objective_value=_criterion_value(study, checked),
        interval=interval_of(plan) if space.periodic and plan else None,
        excessive_maintenance=describe.excessive_maintenance(winner),
        alternatives=alternatives,
        front=tuple(Candidate(plan=describe.actions(p), **worst[p]) for p in leaders),
        plans_tried=outcome.tried,
        exhaustive=outcome.exhaustive,
        criterion=wanted.criterion,
        alpha=wanted.alpha,
        evaluated_at=checked.riskiest.inputs,
        bounds=checked.bounds,
        fuzzy_curve=curve,
        response_surface=surface,
    )


def _caveats(checked: _Checked, *, settled: bool) -> Iterator[str]:
    alpha, widest = checked.level.alpha, checked.bounds.levels[0]
    if not settled:
        yield "The search kept finding new extremes of the inputs: a better plan may exist."
    if checked.is_met and widest.target and widest.target.verdict != "met":
        yield (
            f"The target is held at alpha {alpha:g} only: at alpha {widest.alpha:g} it is "
            f"{widest.target.verdict}. Lower optimize.alpha to hold it over wider ranges."
        )
    yield (
        f"The inputs are imprecise. This plan's single figures are those of its riskiest inputs at "
        f"alpha {alpha:g} ({in_words(checked.riskiest.inputs)}); its bounds give the ranges."
    )


def _refuse_sizes(study: Study) -> None:
    keys = [key for key in ("detectable_size", "repair_threshold") if getattr(study.optimize, key)]
    if keys:
        remedy = "remove it and `sweep` over the size, or set them to single numbers"
        raise StudyError(
            (f"optimize.{key} cannot be chosen with imprecise inputs; {remedy}" for key in keys),
            study.source,
        )


def _search(space: PlanSpace, scorer: RobustScorer, settings: Settings) -> tuple[Outcome, bool]:
    """Search the plans, then the box at the best plans, until the box has nothing new to show."""
    # Plans from all over the space, or the midpoint would favour those whose least was looked for.
    count = max(space.counts[0], min(space.counts[-1], 1))
    reaches = (0.1, 0.7, 1.3, 1.9)
    spread = [space.spread(count, m, reach=r) for m in space.methods[:3] for r in reaches]
    guides = [plan for plan in space.guides() if len(plan) in space.counts]
    scorer.widen(list(dict.fromkeys([*guides, *spread])), closely=False)
    starts: list[Plan] = []
    for _ in range(_MOST_ROUNDS):
        starts = list(survey(space, scorer, starts=starts)[0].leaders().values())[:3]
        if not scorer.widen(starts):
            break
    seconds = min(_CLOSE_SECONDS * DEFAULT_PRECISION / settings.precision, _MOST_CLOSE_SECONDS)
    for done in range(_MOST_ROUNDS):
        progress = settings.within(1 - 0.5**done, 1 - 0.5 ** (done + 1), "Searching").progress
        outcome = search(space, scorer, seconds=seconds, starts=starts, progress=progress)
        starts = [outcome.best]
        if not scorer.widen(starts):
            return outcome, True
    return outcome, False


def _confirmed(study: Study, outcome: Outcome, settings: Settings) -> _Checked:
    """The best finalist that clearly meets the target in the worst case; failing that, the best."""
    best = _checked(study, outcome.best, settings)
    worst = outcome.scores.excess.max(axis=1, initial=-1.0)
    tried = {outcome.best}
    for room in () if best.is_met else _ROOM_TO_SPARE:
        bar = min(worst[0], 0) - room * settings.precision
        plan = next(
            (p for p, excess in zip(outcome.plans, worst, strict=True) if excess < bar), None
        )
        if plan is not None and plan not in tried:
            tried.add(plan)
            if (other := _checked(study, plan, replace(settings, progress=None))).is_met:
                return other
    return best


def _checked(study: Study, plan: Plan, settings: Settings) -> _Checked:
    alpha = study.optimize.alpha
    planned = study.replace({"plan": [{"time": time, "method": method} for time, method in plan]})
    bounds, found = bounds_at(planned, {*alphas_of(study), alpha}, settings)
    riskiest = max(
        found.within(Box.cut(study, alpha)),
        key=lambda case: (riskiness(case), case.evaluation.costs.total),
    )
    return _Checked(bounds, next(x for x in bounds.levels if x.alpha == alpha), riskiest)


def _criterion_value(study: Study, checked: _Checked) -> float | None:
    by_cost, level = study.optimize.objective == "cost", checked.level
    if study.optimize.criterion == "worst":
        return level.total_cost[1] if by_cost else level.reliability_index[0]
    if by_cost:
        return sum(level.total_cost) / 2
    return reliability_index(sum(level.failure_probability) / 2)
