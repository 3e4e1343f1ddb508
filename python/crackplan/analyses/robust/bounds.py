"""How far can imprecise inputs move the answer?"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import ClassVar

from crackplan.analyses.evaluation import TargetOutcome
from crackplan.analyses.result import ABSENT_IF_NONE, Result
from crackplan.analyses.robust.box import Box
from crackplan.analyses.robust.levels import Level, level_of
from crackplan.analyses.robust.surface import SurfaceCheck
from crackplan.analyses.robust.survey import Survey, survey
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.model import Bounds, Study

_NOTHING_IMPRECISE = (
    "No input is imprecise, so each range is a single figure. Write a number as "
    "{ interval = [low, high] } or { fuzzy = [low, likeliest, high] } to see how far it matters."
)


@dataclass(frozen=True, kw_only=True)
class PlanBounds(Result):
    """Nested levels, the widest first. `target` is the worst case of the widest.

    The ends are found by search, not proved: `proved` is always False.
    """

    command: ClassVar[str] = "bounds"

    levels: tuple[Level, ...]
    target: TargetOutcome | None
    proved: bool = False
    precision_met: bool
    response_surface: SurfaceCheck | None = field(default=None, metadata=ABSENT_IF_NONE)


def bounds(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> PlanBounds:
    """The range of the plan's failure probability, repairs and cost over its imprecise inputs.

    The result has one of its `levels` for each alpha in `[bounds]`. Each end of a range is what
    `evaluate` gives at the inputs reported beside it. The arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    return bounds_at(study, alphas_of(study), settings)[0]


def alphas_of(study: Study) -> list[float]:
    """The study's levels, the widest first."""
    return sorted((study.bounds or Bounds()).alphas)


def bounds_at(
    study: Study, alphas: Iterable[float], settings: Settings
) -> tuple[PlanBounds, Survey]:
    """The bounds at these levels, and the evaluations behind them."""
    boxes = {alpha: Box.cut(study, alpha) for alpha in sorted(alphas)}
    found = survey(study, list(dict.fromkeys(boxes.values())), settings)
    levels = tuple(level_of(alpha, found.within(box)) for alpha, box in boxes.items())
    result = PlanBounds(
        study=study,
        seed=settings.seed,
        samples=found.samples,
        warnings=(*found.warnings(), *([] if study.imprecise() else [_NOTHING_IMPRECISE])),
        levels=levels,
        target=levels[0].target,
        precision_met=all(case.evaluation.precision_met for case in found.cases.values()),
        response_surface=found.surface,
    )
    return result, found
