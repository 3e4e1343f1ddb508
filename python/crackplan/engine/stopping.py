"""How many points each part of the event tree needs."""

from __future__ import annotations

import math

import numpy as np

from crackplan.engine import _native
from crackplan.engine.probabilities import Probabilities, ratio
from crackplan.model.standard_normal import Floats

FEWEST_POINTS = _native.WIDTH
MOST_POINTS = 2**26
_CONVERGENCE = 0.7  # the error falls about as the points to this power; counting gives 0.5
# Allowed relative errors of the lesser figures, as multiples of the precision. The worst years
# decide a verdict, and repairs are most of many plans' cost.
_WORST_YEARS, _YEAR, _QUIET_YEAR = 1.5, 4.0, 6.0
_ALL_REPAIRS, _ONE_REPAIR, _SURVIVAL = 0.4, 2.5, 2.5
# Years with less than these shares of the worst one's probability are negligible, quiet, or not
# among the worst.
_YEAR_SHARES = np.array([1e-12, 1e-3, 0.5])
_BY_YEAR = np.array([np.inf, _QUIET_YEAR, _YEAR, _WORST_YEARS])


def relative_errors(probabilities: Probabilities, replicated: Floats) -> Floats:
    """The relative standard error that each part causes: by part, then as the array."""
    deviations = ratio(replicated[1:] - replicated[0], replicated[0])
    by_part = deviations.reshape(-1, probabilities.replicates, *replicated.shape[1:])
    return np.asarray(np.sqrt(np.square(by_part).sum(axis=1)))


def shortfalls(probabilities: Probabilities, precision: float) -> tuple[Floats, Floats]:
    """For each part, its error over its allowance.

    The first array is for the failure probability of the first plan, and the second for the worst
    of the lesser figures: years, repairs and survival.
    """
    annual, repaired = probabilities.windows[:, 0], probabilities.repaired[:, 0]
    by_year = _BY_YEAR[np.searchsorted(_YEAR_SHARES * annual[0].max(), annual[0], side="right")]
    totals = (
        probabilities.failure[:, :1],
        probabilities.survival_to_end[:, :1],
        repaired.sum(axis=1, keepdims=True),
    )
    figures = np.concatenate((*totals, repaired, annual), axis=1)
    allowed = np.concatenate(
        ([1, _SURVIVAL, _ALL_REPAIRS, *[_ONE_REPAIR] * repaired.shape[1]], by_year)
    )
    excess = relative_errors(probabilities, figures) / (precision * allowed)
    # The parts share out the allowance in proportion to their errors. The lesser figures mostly
    # depend on one part each.
    return np.sqrt(excess[:, 0] * excess[:, 0].sum()), excess[:, 1:].max(axis=1)


def points_for(points: int, shortfall: float) -> int:
    """The power of two that should bring an error that is `shortfall` times too large in line."""
    wanted = points * min(shortfall, 1e9) ** (1 / _CONVERGENCE)
    return min(1 << math.ceil(math.log2(max(wanted, FEWEST_POINTS))), MOST_POINTS)


def fewest_points_for(points: int, shortfall: float) -> int:
    """As `points_for`, or three quarters of that where it will do."""
    whole = points_for(points, shortfall)
    enough = 0.75 * whole >= points * min(shortfall, 1e9) ** (1 / _CONVERGENCE)
    return 3 * whole // 4 if enough and 4 * FEWEST_POINTS <= whole < MOST_POINTS else whole


def affordable(proposal: _native.Proposal, replicates: int, seconds: float) -> int:
    """The points that take about that long on one core, by the engine's count of operations."""
    points = seconds * 1e9 / proposal.cost / replicates
    return min(1 << math.floor(math.log2(max(points, FEWEST_POINTS))), MOST_POINTS)
