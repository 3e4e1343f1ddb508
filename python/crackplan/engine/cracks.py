"""Single cracks at chosen points of the inputs' independent normal coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crackplan.engine.lowering import Lowered
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True)
class Cracks:
    """The crack that stands at the last finding, a row for each point.

    `ln_likelihood` is that of all findings and of surviving them, without the normal density's
    constant. `failure_time` is a date, infinite if the crack arrests. `depth` and `length` (the
    full one; no columns unless it is a surface crack) have a column for each date, and a failed
    crack keeps its last size. `scores` has the normal score of each of `Lowered.random`.
    """

    ln_likelihood: Floats
    failure_time: Floats
    scores: Floats
    depth: Floats
    length: Floats
    peak_aspect: Floats


@dataclass(frozen=True)
class Chains:
    """Metropolis draws by chain, and the share of its jumps that each chain accepted."""

    points: Floats
    ln_likelihood: Floats
    acceptance: Floats


def prior_points(lowered: Lowered, count: int, settings: Settings) -> Floats:
    """Scrambled Sobol' points of the prior, a row each. Powers of two are the most even."""
    seed = settings.engine_seed("prior")
    return settings.runner().normal_points(count, lowered.dimensions, seed)


def cracks_at(
    lowered: Lowered, points: Floats, settings: Settings, dates: Sequence[float] = ()
) -> Cracks:
    """Grow a crack at each row of `points`. No date may precede the last repair."""
    with lowered.guarded():
        likelihood, failure, scores, depth, length, aspect = settings.runner(
            "Growing cracks"
        ).probe(lowered.native, np.asarray(points, dtype=float), list(dates))
    return Cracks(likelihood.ravel(), failure.ravel(), scores, depth, length, aspect.ravel())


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
    walk = (settings.engine_seed("metropolis"), temperature, draws, thin)
    return Chains(*settings.runner("Updating").metropolis(lowered.native, start, jump, walk))
