"""Which plan is best, in spite of imprecise inputs?"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from crackplan.analyses.evaluation import TargetOutcome, fields_of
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
from crackplan.analyses.search.confirm import first_met, plan_of, with_fallbacks
from crackplan.analyses.search.local import Finalists, broad_search, search
from crackplan.analyses.search.result import Candidate, Optimum
from crackplan.analyses.search.scorer import PlanScorer, allowance
from crackplan.analyses.search.space import PlanSpace
from crackplan.analyses.target import reliability_index
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study

_MOST_ROUNDS = 6  # of searching the plans and the box in turn; two or three are usual
_CLOSE_SECONDS = 1.0  # of work in each round of telling the finalists apart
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
    def target(self) -> TargetOutcome | None:
        return self.level.target


def robust_optimum(study: Study, space: PlanSpace, settings: Settings) -> RobustOptimum:
    """The best plan of the space by the study's criterion, with its target held throughout."""
    _refuse_sizes(study)
    wanted, box = study.optimize, Box.cut(study, study.optimize.alpha)
    scenarios = Scenarios(study, box, space.guides(), settings)
    pilots = [scenarios.lowered(point) for point in scenarios.pilots]
    direct = PlanScorer(pilots, space, settings)
    scorer_at, surface = (
        surface_scorer(study, box, space, scenarios)
        if wants_surface(study)
        else (lambda point: direct.of(scenarios.lowered(point)), None)
    )
    midpoint = wanted.criterion == "midpoint"
    scorer = RobustScorer(
        box, scorer_at, midpoint=midpoint, precision=settings.precision / _SHARPER
    )
    finalists, settled = _search(space, scorer, settings.within(0, 0.6, "Searching"))
    if surface:  # trying every plan on a fitted surface proves nothing
        finalists = replace(finalists, exhaustive=False)

    checking = settings.within(0.6, 0.85, "Bounding the winner")
    candidates = with_fallbacks(finalists, settings.precision)
    checked = first_met(_checked(study, plan, checking) for plan in candidates)
    winner = replace(checked.riskiest.evaluation, study=study, target=checked.level.target)
    plan, alphas = plan_of(winner), alphas_of(study)
    shown = {alphas[0], alphas[len(alphas) // 2], alphas[-1], wanted.alpha}
    drawing = settings.within(0.85, 1, "Moving the first step")
    curve, curve_samples = fuzzy_curve(study, space, plan, shown, drawing)

    rivals = describe.rivals(space, finalists, plan)
    leaders = list((finalists.leaders | {len(plan): plan}).values())
    others = [other for other in dict.fromkeys([*leaders, *rivals]) if other != plan]
    worst, rival_samples = worst_cases(study, box, others, settings)
    worst[plan] = worst_of(checked.level)
    gaps = describe.alternatives(
        pilots[0].study, finalists, direct.probabilities(rivals, 0), winner
    )
    alternatives = tuple(replace(a, **worst[p]) for a, p in zip(gaps, rivals[1:], strict=True))
    warnings = (
        *checked.bounds.warnings,
        *space.notes,
        *describe.warnings(space, finalists, winner, alternatives),
        *poor_fit(surface),
        *_caveats(checked, settled=settled),
    )
    samples = checked.bounds.samples + scenarios.samples + direct.samples
    samples += curve_samples + rival_samples
    return RobustOptimum(
        **fields_of(replace(winner, samples=samples, warnings=tuple(dict.fromkeys(warnings)))),
        objective=wanted.objective,
        objective_value=_criterion_value(study, checked),
        interval=space.interval_of(plan) if space.periodic and plan else None,
        excessive_maintenance=describe.excessive_maintenance(winner),
        alternatives=alternatives,
        front=tuple(Candidate(plan=describe.actions(p), **worst[p]) for p in leaders),
        plans_tried=finalists.tried,
        exhaustive=finalists.exhaustive,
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
    if (
        checked.target
        and checked.target.verdict == "met"
        and widest.target
        and widest.target.verdict != "met"
    ):
        yield (
            f"The plan was chosen to keep the target at alpha {alpha:g} only. Over the wider "
            f"ranges of alpha {widest.alpha:g} it is {widest.target.verdict}. To cover them, lower "
            "optimize.alpha."
        )
    riskiest = in_words(checked.riskiest.inputs, checked.bounds.study)
    yield (
        "Some inputs are imprecise. Any figure that is not a range is for the values that make "
        f"failure likeliest at alpha {alpha:g} ({riskiest})."
    )


def _refuse_sizes(study: Study) -> None:
    keys = [key for key in ("detectable_size", "repair_threshold") if getattr(study.optimize, key)]
    if keys:
        remedy = "remove it and `sweep` over the size, or set them to single numbers"
        raise StudyError(
            (f"optimize.{key} cannot be chosen with imprecise inputs; {remedy}" for key in keys),
            study.source,
        )


def _search(space: PlanSpace, scorer: RobustScorer, settings: Settings) -> tuple[Finalists, bool]:
    """Search the plans, then the box at the best plans, until the box has nothing new to show."""
    # Plans from all over the space, or the midpoint would favour those whose least was looked for.
    count = max(space.counts[0], min(space.counts[-1], 1))
    reaches = (0.1, 0.7, 1.3, 1.9)
    spread = [space.evenly_spaced(count, m, reach=r) for m in space.methods[:3] for r in reaches]
    guides = [plan for plan in space.guides() if len(plan) in space.counts]
    scorer.widen(list(dict.fromkeys([*guides, *spread])), closely=False)
    starts: list[Plan] = []
    for _ in range(_MOST_ROUNDS):
        starts = list(broad_search(space, scorer, starts=starts)[0].leaders().values())[:3]
        if not scorer.widen(starts):
            break
    seconds = allowance(settings, _CLOSE_SECONDS)
    for done in range(_MOST_ROUNDS):
        progress = settings.within(1 - 0.5**done, 1 - 0.5 ** (done + 1), "Searching").progress
        finalists = search(space, scorer, seconds=seconds, starts=starts, progress=progress)
        starts = [finalists.best]
        if not scorer.widen(starts):
            return finalists, True
    return finalists, False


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
