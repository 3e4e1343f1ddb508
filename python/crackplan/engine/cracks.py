"""Single crack histories at chosen points of the inputs' independent normal coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from crackplan.engine.lowering import Lowered
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True)
class Cracks:
    """Crack histories, a row for each point. Sizes are in mm, and times in years in service.

    `ln_likelihood` is that of all findings and of surviving until now, without the normal
    density's constant. `failure_time` is infinite if the crack arrests. `depth` and `length` (the
    full one; no columns unless it is a surface crack) have a column for each date, and a failed
    crack keeps its last size. `scores` has the normal score of each of `Lowered.random`.

    `miss` is by point, date and method: the probability that one inspection finds nothing. Where
    misses persist it is conditional on the findings, and several inspections miss with the least of
    their values. `repair.threshold` plays no part in it.
    """

    ln_likelihood: Floats
    failure_time: Floats
    scores: Floats
    depth: Floats
    length: Floats
    peak_aspect: Floats
    miss: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))


class Chains(NamedTuple):
    """Metropolis draws by chain, and the share of its jumps that each chain accepted."""

    points: Floats
    ln_likelihood: Floats
    acceptance: Floats


def prior_points(lowered: Lowered, count: int, settings: Settings) -> Floats:
    """Scrambled Sobol' points of the prior, a row each. Powers of two are the most even."""
    seed = settings.engine_seed("prior")
    return settings.runner().normal_points(count, lowered.dimensions, seed)


def cracks_at(
    lowered: Lowered,
    points: Floats,
    settings: Settings,
    dates: Sequence[float] = (),
    *,
    misses: bool = True,
    coarse: bool = False,
) -> Cracks:
    """Grow the present crack at each row of `points`. No date may precede the last repair.

    `coarse` gives life to about 1% only, which is quicker and enough for a pilot.
    """
    return _grown(lowered, points, settings, dates, None, misses, coarse)


def new_cracks_at(
    lowered: Lowered,
    points: Floats,
    settings: Settings,
    dates: Sequence[float] = (),
    *,
    born: float,
    kind: int = 0,
    misses: bool = True,
    coarse: bool = False,
) -> Cracks:
    """Grow the crack that follows a repair of a kind at `born`. No finding has seen it.

    Only the first `len(lowered.random)` coordinates of each point are read.
    """
    own = np.asarray(points)[:, : len(lowered.random)]
    return _grown(lowered, own, settings, dates, (born, kind), misses, coarse)


def _grown(
    lowered: Lowered,
    points: Floats,
    settings: Settings,
    dates: Sequence[float],
    repair: tuple[float, int] | None,
    misses: bool,
    coarse: bool,
) -> Cracks:
    runner, points = settings.runner("Growing cracks"), np.asarray(points, dtype=float)
    fine = settings.precision < lowered.native.numerical_error("standard")
    accuracy = "coarse" if coarse else "fine" if fine else "standard"
    try:
        return Cracks(
            **runner.probe(
                lowered.native,
                points,
                list(dates),
                repair=repair,
                misses=misses,
                accuracy=accuracy,
            )
        )
    except OverflowError as error:
        raise lowered.too_extreme(error) from None


def load_clock(lowered: Lowered, times: Sequence[float] | Floats) -> Floats:
    """The load that has passed by each time, in years of the load on entering service.

    Periods and growing traffic count. Where this is not the time itself, the history of a crack
    depends on its date of birth.
    """
    return np.array(lowered.native.load_clock(list(times)))


def metropolis(
    lowered: Lowered,
    start: Floats,
    jump: Floats,
    settings: Settings,
    *,
    draws: int,
    thin: int = 1,
    temperature: float = 1.0,
) -> Chains:
    """Walk a chain from each row of `start`, by jumps of `jump` times a standard normal vector.

    Ctrl-C is answered between calls, so keep `draws * thin` to a few thousand, and give each call
    its own `settings.branch`.
    """
    seed = settings.engine_seed("metropolis")
    walked = settings.runner("Updating").metropolis(
        lowered.native, start, jump, seed=seed, temperature=temperature, draws=draws, thin=thin
    )
    return Chains(**walked)
