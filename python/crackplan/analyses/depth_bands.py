"""Percentiles of a crack's depth over time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crackplan.analyses.result import Record
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True, kw_only=True)
class DepthBand(Record):
    """Percentiles of the depth in mm, in which a failed crack keeps the depth that it failed at."""

    time: float
    p05: float
    p25: float
    median: float
    p75: float
    p95: float


def depth_bands(dates: Sequence[float], depths: Floats) -> tuple[DepthBand, ...]:
    """From equally weighted depths, by crack and date."""
    rows = np.percentile(depths, (5, 25, 50, 75, 95), axis=0).T.tolist()
    return tuple(
        DepthBand(time=time, p05=d[0], p25=d[1], median=d[2], p75=d[3], p95=d[4])
        for time, d in zip(dates, rows, strict=True)
    )
