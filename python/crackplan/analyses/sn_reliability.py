"""The probability that Miner's sum has reached its value at failure (Zou et al. 2020, section 2.1).

The estimator is line sampling. Damage only rises with the load and with the weakness of the weld,
so a line in normal space on which none of them falls crosses into failure once, and its share of
the probability is exact. With the lines laid along the way to each date's likeliest failure, they
hardly differ, however far out in the tail that is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from crackplan.engine.probabilities import Probabilities, Question, ratio
from crackplan.engine.settings import Settings
from crackplan.model import Lognormal, Study, sn
from crackplan.model.correlations import correlation_matrix
from crackplan.model.distributions import Distribution
from crackplan.model.standard_normal import Floats, cdfs
from crackplan.model.uncertain import Input

NUMERICAL_ERROR = 1e-6  # relative, from locating the crossings
LOAD_KEYS = (
    "loading.stress_range",
    "loading.weibull.scale",
    "loading.stress_factor",
    "loading.cycles_per_year",
)
_CYCLES, _MINER_SUM, _ENDURANCE = "loading.cycles_per_year", "sn.miner_sum", "sn.log10_sd"
_REACH = 40.0  # the normal tail beyond is 0 in floating point
_TOLERANCE = 1e-8  # of a crossing, in standard deviations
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


class _LimitState:
    """Failure as a function of independent normal coordinates, on the last axis."""

    def __init__(self, study: Study) -> None:
        resolved = study.resolved()
        assert resolved.sn is not None
        inputs: dict[str, Input] = {k: v for k, v in study.inputs().items() if k in LOAD_KEYS}
        scatter = resolved.sn.log10_sd
        inputs[_MINER_SUM] = resolved.sn.miner_sum
        inputs[_ENDURANCE] = Lognormal(log10_mean=sn.DESIGN_MARGIN * scatter, log10_sd=scatter)
        self._study = resolved
        self._random = {
            k: v for k, v in inputs.items() if isinstance(v, Distribution) and not v.is_fixed()
        }
        self._fixed = {
            key: value.expected_value() if isinstance(value, Distribution) else value
            for key, value in inputs.items()
            if key not in self._random
        }
        self.dimensions = len(self._random)
        self._mixing = np.linalg.cholesky(correlation_matrix(study.correlations, [*self._random]))

    def excess(self, dates: Floats, points: Floats) -> Floats:
        """ln of the damage over that at failure."""
        scores = points @ self._mixing.T
        values: dict[str, Floats] = {key: np.asarray(x) for key, x in self._fixed.items()}
        with np.errstate(over="ignore", invalid="ignore"):
            for k, (key, variable) in enumerate(self._random.items()):
                worse = scores[..., k] if key in LOAD_KEYS else -scores[..., k]
                values[key] = np.clip(variable.from_normal(worse), 0.0, 1e30)
            strength = values.pop(_MINER_SUM) * values.pop(_ENDURANCE)
            cycles = values.pop(_CYCLES)
            damage = sn.damage(self._study, dates, math.prod(values.values()), cycles)
        ln_damage = np.log(np.clip(damage, 1e-300, 1e300))
        return np.asarray(ln_damage - np.log(np.maximum(strength, 1e-200)))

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
        """For each date, about the way to its likeliest failure, on which no input improves."""
        unmixing = np.linalg.inv(self._mixing)
        directions = _unit(np.ones((len(dates), self.dimensions)) @ unmixing.T)
        nudges = _NUDGE * np.eye(self.dimensions)
        for turn in range(_MOST_TURNS):
            distance = self.crossings(dates, np.zeros_like(directions), directions, _NUDGE / 10)
            at = (distance[:, None] * directions)[:, None]
            rise = self.excess(dates[:, None], at + nudges)
            rise = rise - self.excess(dates[:, None], at - nudges)
            steepest = _unit(np.maximum(rise @ self._mixing.T, 0.0) @ unmixing.T)
            if np.abs(steepest - directions).max() < _ALIGNED:
                break
            # Later turns are shorter, or a cut-off would make them swing for ever.
            directions = _unit(directions + steepest * 4 * 0.7**turn)
        return directions


def sn_chances(study: Study, dates: Sequence[float], settings: Settings) -> Probabilities:
    """Of failing by these dates on the S-N curve, with no inspection. Needs a precise study."""
    state, marks = _LimitState(study), np.array(dates, dtype=float)
    question = Question([()], dates)
    if state.dimensions == 0:
        failed = (state.excess(marks, np.zeros(0)) >= 0).astype(float)
        return question.answer(
            {"first": _shares(np.stack([failed] * 2), 1 - failed)}, 0, updated=False
        )
    directions = state.directions(marks)
    rng = np.random.default_rng(settings.engine_seed("sn"))
    work = _REPLICATES * len(marks) * (1 + len(study.loading.periods))
    lines = _FIRST_LINES if state.dimensions > 1 else 1
    while True:
        offsets, weights = _offsets(state.dimensions, lines, rng)
        parts = max(1, min(len(marks), lines * work // _BLOCK))
        blocks = zip(np.array_split(marks, parts), np.array_split(directions, parts), strict=True)
        distances = np.concatenate(
            [
                state.crossings(
                    at[:, None, None], _across(offsets, ways), ways[:, None, None], _TOLERANCE
                )
                for at, ways in blocks
            ]
        )
        failed, standing = ((cdfs(side * distances) * weights).sum(axis=2).T for side in (-1, 1))
        means = _shares(failed, standing)
        probabilities = question.answer({"first": means}, lines * _REPLICATES, updated=False)
        if _is_precise(probabilities, settings.precision) or 4 * lines * work > _MOST_CROSSINGS:
            return probabilities
        if settings.progress:
            settings.progress(4 * lines * work / _MOST_CROSSINGS, "Summing the S-N curve")
        lines *= 4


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


def _shares(failed: Floats, standing: Floats) -> Floats:
    """Failing in each interval, from whichever of the two is the smaller, then outlasting all."""
    standing = np.broadcast_to(standing, failed.shape)
    rises, falls = np.diff(failed, prepend=0.0), -np.diff(standing, prepend=1.0)
    failing = np.maximum(np.where(failed.mean(axis=0) < 0.5, rises, falls), 0.0)
    return np.concatenate((failing, standing[:, -1:]), axis=1)[:, None]


def _is_precise(probabilities: Probabilities, precision: float) -> bool:
    """The probabilities of failing by each date, of outlasting all, and of the worst year."""
    annual = probabilities.annual[:, 0]
    worst = annual[:, [annual[0].argmax()]]
    figures = np.concatenate(
        (probabilities.cumulative[:, 0], probabilities.survival_to_end, worst), axis=1
    )
    allowed = precision * figures[0]
    allowed[:-2][figures[0, :-2] < _QUIET * probabilities.failure[0, 0]] *= _QUIET_ALLOWANCE
    return bool((probabilities.standard_error(figures) <= allowed).all())
