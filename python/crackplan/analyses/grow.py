"""How does one crack grow, with the inputs at their medians, and how widely do others scatter?"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from crackplan.analyses.depth_bands import DepthBand, depth_bands
from crackplan.analyses.life_curves import as_new
from crackplan.analyses.result import ABSENT_IF_NONE, Record, Result
from crackplan.analyses.validity import study_warnings
from crackplan.engine.cracks import cracks_at, prior_points
from crackplan.engine.lowering import Lowered, lower
from crackplan.engine.settings import DEFAULT_SEED, Progress, Settings
from crackplan.model import Study

_SAMPLES = 8192
_DATES = 101
_LONGEST_SHOWN = 10_000  # service lives


@dataclass(frozen=True, kw_only=True)
class CrackSize(Record):
    """In mm, at a time in years. Only a surface crack has a half length."""

    time: float
    depth: float
    half_length: float | None = field(default=None, metadata=ABSENT_IF_NONE)


@dataclass(frozen=True, kw_only=True)
class LifeBand(Record):
    """Percentiles of the life in years; None where that share of cracks never fails."""

    p05: float | None
    median: float | None
    p95: float | None


@dataclass(frozen=True, kw_only=True)
class CrackGrowth(Result):
    """A new crack that is never repaired. `life` is in years, and None if it arrests."""

    command: ClassVar[str] = "grow"

    life: float | None
    curve: tuple[CrackSize, ...]
    bands: tuple[DepthBand, ...]
    life_percentiles: LifeBand


def grow(
    study: Study,
    *,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> CrackGrowth:
    """Grow a new crack to failure at median inputs, with percentile bands of its depth.

    Sizes are in mm and times in years. The plan and the findings play no part. The arguments are as
    for `evaluate`.
    """
    settings = Settings.checked(seed=seed, threads=threads, progress=progress)
    study.require_precise("grow")
    lowered = lower(as_new(study))
    warnings = study_warnings(lowered, settings)
    if study.now:
        warnings += (
            "This is a new crack, grown from the day of entering service. It ignores any "
            "findings, and the fact that the detail has survived so far. `update` gives the "
            "present crack.",
        )
    life, curve = _median_crack(lower(lowered.study, fine=True), settings)
    points = prior_points(lowered, _SAMPLES if lowered.random else 1, settings)
    end = max(study.service_life, min(life or 0.0, _LONGEST_SHOWN * study.service_life))
    dates = np.linspace(0, end, _DATES).tolist()
    cracks = cracks_at(lowered, points, settings, dates, misses=False)
    lives = np.percentile(cracks.failure_time, (5, 50, 95), method="nearest").tolist()
    p05, median, p95 = (years if math.isfinite(years) else None for years in lives)
    return CrackGrowth(
        study=study,
        seed=settings.seed,
        samples=len(points),
        warnings=warnings,
        life=life,
        curve=curve,
        bands=depth_bands(dates, cracks.depth),
        life_percentiles=LifeBand(p05=p05, median=median, p95=p95),
    )


def _median_crack(
    lowered: Lowered, settings: Settings
) -> tuple[float | None, tuple[CrackSize, ...]]:
    medians = np.zeros((1, lowered.dimensions))
    life = float(cracks_at(lowered, medians, settings).failure_time[0])
    fails = math.isfinite(life)
    # Most of the growth comes at the very end, so the dates crowd there.
    shares = 1 - np.linspace(1, 0, 2 * _DATES - 1) ** (2 if fails else 1)
    dates = (shares * (life if fails else lowered.study.service_life)).tolist() if life else [0.0]
    # Just past failure, a crack has its final size whatever the rounding.
    crack = cracks_at(lowered, medians, settings, [*dates[:-1], dates[-1] * (1 + 1e-9 * fails)])
    halves = (crack.length[0] / 2).tolist() or [None] * len(dates)
    sizes = zip(dates, crack.depth[0].tolist(), halves, strict=True)
    curve = tuple(
        CrackSize(time=time, depth=depth, half_length=half) for time, depth, half in sizes
    )
    return (life if fails else None), curve
