"""The best plan of a precise study: search, confirm the winner, and describe its rivals."""

from __future__ import annotations

from dataclasses import replace

from crackplan.analyses.evaluate import with_life_extension
from crackplan.analyses.evaluation import Evaluation, fields_of
from crackplan.analyses.search import describe
from crackplan.analyses.search.confirm import confirm, first_met, plan_of, with_fallbacks
from crackplan.analyses.search.local import Finalists, search
from crackplan.analyses.search.result import Alternative, Candidate, CurvePoint, Optimum
from crackplan.analyses.search.scorer import PlanScorer, allowance
from crackplan.analyses.search.space import PlanSpace
from crackplan.analyses.search.tuning import tuned
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from crackplan.model import Study

_CLOSE_SECONDS = 1.5  # of work in each round of telling the finalists apart


def optimum_in(
    study: Study, space: PlanSpace, settings: Settings, *, brief: bool = False
) -> Optimum:
    """The best plan of the space, evaluated on independent samples. The study must be `posed`.

    `brief` is for callers that need the winner alone. It leaves out the runners-up, the front,
    the curve and the life extension, and spends nothing on trying every plan or on printed digits.
    """
    tuning = tuned(study, space, settings.within(0, 0.5, "Choosing sizes"))
    study, start = tuning.study, 0.5 if tuning.sizes else 0.0
    scorer = PlanScorer([lower(study)], space, settings)
    seconds = allowance(settings, _CLOSE_SECONDS)
    searching = settings.within(start, 0.85, "Searching")
    finalists = search(
        space,
        scorer,
        seconds=seconds,
        starts=tuning.plans,
        prove=not brief,
        progress=searching.progress,
    )
    checking = settings.within(0.85, 1, "Checking the winner")
    candidates = with_fallbacks(finalists, settings.precision)
    winner = first_met(confirm(study, plan, checking, digits=not brief) for plan in candidates)
    winner, plan = winner if brief else with_life_extension(winner, settings), plan_of(winner)

    alternatives, front, curve = (
        ((), (), ()) if brief else _beside(winner, space, finalists, scorer)
    )
    samples = scorer.samples + tuning.samples
    notes = (
        *space.notes,
        *tuning.notes,
        *describe.warnings(space, finalists, winner, alternatives),
    )
    winner = replace(winner, samples=winner.samples + samples, warnings=(*winner.warnings, *notes))
    objective = study.optimize.objective
    return Optimum(
        **fields_of(winner),
        objective=objective,
        objective_value=winner.costs.total if objective == "cost" else winner.reliability_index,
        interval=space.interval_of(plan) if space.periodic and plan else None,
        detectable_size=tuning.sizes.get("detectable_size"),
        repair_threshold=tuning.sizes.get("repair_threshold"),
        excessive_maintenance=describe.excessive_maintenance(winner),
        alternatives=alternatives,
        front=front,
        curve=curve,
        plans_tried=finalists.tried,
        exhaustive=finalists.exhaustive,
    )


def _beside(
    winner: Evaluation, space: PlanSpace, finalists: Finalists, scorer: PlanScorer
) -> tuple[tuple[Alternative, ...], tuple[Candidate, ...], tuple[CurvePoint, ...]]:
    """The runners-up, the best plan for each number of steps, and the curve against time."""
    study, plan = winner.study, plan_of(winner)
    rivals = scorer.probabilities(describe.rivals(space, finalists, plan), finalists.effort)
    leaders = list((finalists.leaders | {len(plan): plan}).values())
    singles = describe.single_steps(space, plan)
    return (
        describe.alternatives(study, finalists, rivals, winner),
        describe.front(study, scorer.to_show(leaders), winner),
        describe.curve(study, scorer.to_show(singles)) if singles else (),
    )
