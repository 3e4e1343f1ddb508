"""The probability that Miner's sum has reached its value at failure (Zou et al. 2020, section 2.1).

The estimator is line sampling. Damage only rises with the load and with the weakness of the weld,
so a line in normal space on which none of them falls crosses into failure once, and its share of
the probability is exact. With the lines laid along the way to each date's likeliest failure, they
hardly differ, however far out in the tail that is.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from crackplan.analyses.sn_limit_state import TABLE_ERROR, SnLimitState
from crackplan.engine.probabilities import INSTANT, Probabilities, ratio, uninspected
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.standard_normal import Floats, cdfs

_CROSSING_ERROR = 1e-6  # relative, from locating the crossings
_REACH = 40.0  # the normal tail beyond is 0 in floating point
_FINER = 100  # a crossing, in standard deviations, is placed this much finer than that error
_NUDGE = 0.05
_MOST_TURNS = 16
_ALIGNED = 0.01
_CALL_WORTH = 1024  # points that cost about as much as the call that evaluates them
_SPREAD = 1.6  # of the lines, against the inputs' own: a second way of failing is then seen too
_REPLICATES = 16
_FIRST_LINES = 16
_MOST_CROSSINGS = 2**20  # over all dates and periods
# Dates with less than this share of the last one's probability may be this much less precise.
_QUIET, _QUIET_ALLOWANCE = 1e-3, 5.0
_BLOCK = 2**16


class _Lines(SnLimitState):
    """Finds where lines in normal space cross into failure."""

    def crossings(
        self, dates: Floats, starts: Floats, directions: Floats, tolerance: float
    ) -> Floats:
        """How far along each line failure begins."""
        # A few lines are cut in many places at once, as each call has its overhead.
        pieces = int(np.clip(_CALL_WORTH // starts[..., 0].size, 2, 32))
        low, width = np.full(starts.shape[:-1], -_REACH), 2 * _REACH
        while width > tolerance:
            width /= pieces
            cuts = low[..., None] + width * np.arange(1, pieces)
            points = starts[..., None, :] + cuts[..., None] * directions[..., None, :]
            low += width * (self.excess(dates[..., None], points) < 0).sum(axis=-1)
        return np.asarray(low + width / 2)

    def directions(self, dates: Floats) -> Floats:
        """For each date, a direction near the design point, along which no input improves."""
        unmixing = np.linalg.inv(self.mixing)
        directions = _unit(np.ones((len(dates), self.dimensions)) @ unmixing.T)
        nudges = _NUDGE * np.eye(self.dimensions)
        for turn in range(_MOST_TURNS):
            distance = self.crossings(dates, np.zeros_like(directions), directions, _NUDGE / 10)
            at = (distance[:, None] * directions)[:, None]
            rise = self.excess(dates[:, None], at + nudges)
            rise = rise - self.excess(dates[:, None], at - nudges)
            steepest = _unit(np.maximum(rise @ self.mixing.T, 0.0) @ unmixing.T)
            if np.abs(steepest - directions).max() < _ALIGNED:
                break
            # Later turns are shorter, or a cut-off would make them swing for ever.
            directions = _unit(directions + steepest * 4 * 0.7**turn)
        return directions


def require_sn(study: Study, command: str) -> None:
    """Refuse a study without an S-N curve."""
    if study.sn is None:
        raise StudyError(
            f"sn is missing, but `{command}` needs an S-N curve; add an [sn] table with a line "
            'such as curve = "DNV-RP-C203:2016/air/D" (`crackplan catalog` lists the others)',
            study.source,
        )


def precise_where(study: Study, command: str, counts: Callable[[str], bool]) -> Study:
    """The study with a stand-in for each imprecise number that does not count. Refuses the rest."""
    idle = {key: number.cut(0)[0] for key, number in study.imprecise().items() if not counts(key)}
    precise = study.replace(idle) if idle else study
    precise.require_precise(command)
    return precise


def sn_probabilities(
    study: Study, settings: Settings, *, yearly: bool = True
) -> tuple[Probabilities, float]:
    """The probabilities of failing by the S-N curve, uninspected, given survival to today.

    The study must be precise. Also returns their relative error that is not due to sampling.
    Without `yearly` they are for the end of the service life alone.
    """
    state, today, end = _Lines(study), study.today or 0.0, study.service_life
    grid = _time_grid(study) if yearly else [end]
    times = np.array([today, *grid] if today else grid, dtype=float)
    error = TABLE_ERROR if state.table else _CROSSING_ERROR

    def answer(failed: Floats, survived: Floats, samples: int) -> Probabilities:
        # Each interval is taken from whichever of the two is the smaller, to keep its digits.
        rises, falls = np.diff(failed, prepend=0.0), -np.diff(survived, prepend=1.0)
        failing = np.maximum(np.where(failed.mean(axis=0) < 0.5, rises, falls), 0.0)
        if today and not survived[:, 0].all():
            raise StudyError(
                f"by its S-N curve the detail cannot have survived to today "
                f"({study.display.time(today)}); check the load and [sn], or remove today",
                study.source,
            )
        return uninspected(today, grid, failing[:, -len(grid) :], survived[:, -1], samples)

    if state.dimensions == 0:
        failed = np.tile(state.excess(times, np.zeros(0)) >= 0, (2, 1)).astype(float)
        return answer(failed, 1 - failed, 0), error
    directions = state.directions(times)
    rng = np.random.default_rng(settings.engine_seed("sn"))
    work = _REPLICATES * len(times) * (1 if state.table else 1 + len(study.loading.periods))
    lines = _FIRST_LINES if state.dimensions > 1 else 1
    while True:
        offsets, weights = _offsets(state.dimensions, lines, rng)
        parts = max(1, min(len(times), lines * work // _BLOCK))
        blocks = zip(np.array_split(times, parts), np.array_split(directions, parts), strict=True)
        distances = np.concatenate(
            [
                state.crossings(
                    at[:, None, None], _across(offsets, ways), ways[:, None, None], error / _FINER
                )
                for at, ways in blocks
            ]
        )
        failed, survived = ((cdfs(side * distances) * weights).sum(axis=2).T for side in (-1, 1))
        probabilities = answer(failed, survived, lines * _REPLICATES)
        if _is_precise(probabilities, settings.precision) or 4 * lines * work > _MOST_CROSSINGS:
            return probabilities, error
        if settings.progress:
            settings.progress(4 * lines * work / _MOST_CROSSINGS, "Summing the S-N curve")
        lines *= 4


def _time_grid(study: Study) -> list[float]:
    """Each year's end, and the edges of the twelve months on either side of any sudden change."""
    today, end = study.today or 0.0, study.service_life
    changes = (today, end, *(period.start for period in study.loading.periods))
    times = {change + offset for change in changes for offset in (-1, 0, 1)}
    grid = [end]
    for time in sorted(times.union(range(math.ceil(end))), reverse=True):
        if today + INSTANT < time < grid[-1] - INSTANT:
            grid.append(float(time))
    return grid[::-1]


def _unit(vectors: Floats) -> Floats:
    return ratio(vectors, np.linalg.norm(vectors, axis=-1, keepdims=True))


def _offsets(dimensions: int, lines: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Randomly shifted Kronecker points across the first axis, by replicate, and their weights."""
    from scipy.special import ndtri

    steps = np.sqrt([1.0, 2.0, 3.0, 7.0][: dimensions - 1])
    steps[:1] = 1 / lines  # an even grid is the best there is in one dimension
    shifts = rng.random((_REPLICATES, 1, dimensions - 1))
    uniform = (np.arange(lines)[:, None] * steps + shifts) % 1
    offsets = _SPREAD * ndtri(np.clip(uniform, 1e-16, 1 - 1e-16))
    weights = np.exp(-0.5 * (1 - _SPREAD**-2) * np.square(offsets).sum(axis=2))
    return np.pad(offsets, ((0, 0), (0, 0), (1, 0))), weights / weights.sum(axis=1, keepdims=True)


def _across(offsets: Floats, directions: Floats) -> Floats:
    """The offsets, reflected so that they lie across each direction instead of the first axis."""
    mirrors = _unit(directions + np.eye(directions.shape[1])[0])[:, None, None]
    return np.asarray(offsets - 2 * (offsets * mirrors).sum(axis=3, keepdims=True) * mirrors)


def _is_precise(probabilities: Probabilities, precision: float) -> bool:
    """The probabilities of failing by each date, of surviving to the end, and of the worst year."""
    annual = probabilities.annual[:, 0]
    worst = annual[:, [annual[0].argmax()]]
    figures = np.concatenate(
        (probabilities.cumulative[:, 0], probabilities.survival_to_end, worst), axis=1
    )
    allowed = precision * figures[0]
    allowed[:-2][figures[0, :-2] < _QUIET * probabilities.failure[0, 0]] *= _QUIET_ALLOWANCE
    return bool((probabilities.standard_error(figures) <= allowed).all())
