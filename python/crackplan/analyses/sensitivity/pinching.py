"""How far the bounds would narrow if one imprecise input were known."""

from __future__ import annotations

from dataclasses import dataclass

from crackplan.analyses.result import Record
from crackplan.analyses.robust.bounds import alphas_of
from crackplan.analyses.robust.box import Box, Point
from crackplan.analyses.robust.levels import Range, level_of
from crackplan.analyses.robust.survey import COST, FAILURE, Survey, survey
from crackplan.engine.settings import Settings
from crackplan.model import Study


@dataclass(frozen=True, kw_only=True)
class Pinch(Record):
    """The ranges with this key fixed, and the share of each range's width that this removes.

    A narrowing is None where the range had no width.
    """

    key: str
    fixed_at: float
    failure_probability: Range
    total_cost: Range
    failure_probability_narrowing: float | None
    total_cost_narrowing: float | None


@dataclass(frozen=True, kw_only=True)
class Pinching(Record):
    """The ranges at `alpha` with nothing fixed, and each input's effect, the largest first."""

    alpha: float
    failure_probability: Range
    total_cost: Range
    inputs: tuple[Pinch, ...]


def pinching(study: Study, at: Point, settings: Settings) -> tuple[Pinching, Survey]:
    """Fix each input in turn at its value in `at`, at the widest level of `[bounds]`."""
    alpha = alphas_of(study)[0]
    box = Box.cut(study, alpha)
    pinched = [box.pinched(axis, value) for axis, value in enumerate(at)]
    found = survey(study, list(dict.fromkeys([box, *pinched])), settings, only=(FAILURE, COST))
    whole, *levels = (level_of(alpha, found.within(each)) for each in (box, *pinched))
    pinches = [
        Pinch(
            key=key,
            fixed_at=value,
            failure_probability=level.failure_probability,
            total_cost=level.total_cost,
            failure_probability_narrowing=_narrowing(
                whole.failure_probability, level.failure_probability
            ),
            total_cost_narrowing=_narrowing(whole.total_cost, level.total_cost),
        )
        for key, value, level in zip(box.keys, at, levels, strict=True)
    ]
    pinches.sort(
        key=lambda pinch: (
            pinch.failure_probability_narrowing or 0,
            pinch.total_cost_narrowing or 0,
        ),
        reverse=True,
    )
    ranges = Pinching(
        alpha=alpha,
        failure_probability=whole.failure_probability,
        total_cost=whole.total_cost,
        inputs=tuple(pinches),
    )
    return ranges, found


def _narrowing(before: Range, after: Range) -> float | None:
    width = before[1] - before[0]
    return 1 - (after[1] - after[0]) / width if width > 0 else None
