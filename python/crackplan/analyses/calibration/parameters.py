"""Fits any keys of the crack model to a curve of β by year (Zou et al. 2020, Equation 15)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.life_curves import LARGEST_INDEX
from crackplan.analyses.result import Record
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Calibrate, Study
from crackplan.model.calibrate import fittable
from crackplan.model.scaling import scaled
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import is_random, mean_of

_MOST_ROUNDS = 16
_STRIDE = 1.0  # in ln factor: how far the points of one pilot are trusted
_SETTLED = 0.1  # change in β within a round, below which its pilot was near enough
_NUDGE = 0.01  # in ln factor, for derivatives
_ANCHOR = 0.003  # β per ln factor: of equally good fits, this picks the one nearest the study
_IDENTIFIABLE = 0.03  # least RMS change in β, per ln factor, that no other parameter can undo


@dataclass(frozen=True, kw_only=True)
class FittedParameter(Record):
    """`start` and `value` are means where the key holds a distribution."""

    key: str
    start: float
    value: float
    factor: float
    at_bound: bool
    identifiable: bool


def require_scatter(study: Study) -> None:
    """Refuse a crack model that has no reliability curve."""
    if not any(map(is_random, study.inputs().values())):
        raise StudyError(
            "no input of the crack model is random, so it has no reliability curve to fit; "
            "give detail.initial_crack or growth.C a distribution",
            study.source,
        )


class ParameterFit:
    """Least squares in the logarithms of factors on the parameters, called moves.

    `study` is precise and new. `counted` picks the years of its life in which β is to follow
    `goal`. Once built, it has the fitted `changes` and `parameters`, and the `gaps` in β.
    """

    def __init__(
        self,
        study: Study,
        asked: Calibrate,
        counted: NDArray[np.bool_],
        goal: Floats,
        settings: Settings,
    ) -> None:
        self._study, self._settings = study, settings
        self._starts = {key: fittable(study)[key] for key in asked.parameters}
        self._studies: dict[bytes, Study | None] = {}
        self._counted, self._goal = counted, goal
        reach = math.log(asked.max_factor) * np.eye(len(self._starts))
        self._low = np.array([self._farthest_valid(-way) for way in reach]).sum(axis=0)
        self._high = np.array([self._farthest_valid(way) for way in reach]).sum(axis=0)
        self._slopes = np.zeros((len(goal), len(self._starts)))
        self.samples, self.gaps = 0, np.zeros_like(goal)
        moves, self.converged = self._run()
        self.changes, self.parameters = self._changes(moves), self._parameters(moves)
        self._studies.clear()  # a study keeps its fit, and may be sent to another process
        self.at_bound = any(parameter.at_bound for parameter in self.parameters)

    def _changes(self, moves: Floats) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for (key, value), move in zip(self._starts.items(), moves.tolist(), strict=True):
            changes |= scaled(key, value, math.exp(move))
        return changes

    def _run(self) -> tuple[Floats, bool]:
        """The best moves, and whether they converged. Each round starts with a new pilot."""
        moves = self._start()
        for done in range(_MOST_ROUNDS):
            if self._settings.progress:
                self._settings.progress(0.8 * done / (done + 2), "Fitting")
            moves, settled = self._round(moves)
            if settled:
                return moves, True
        return moves, False

    def _parameters(self, moves: Floats) -> tuple[FittedParameter, ...]:
        values = fittable(self._study.replace(self._changes(moves)))
        return tuple(
            FittedParameter(
                key=key,
                start=mean_of(start),
                value=mean_of(values[key]),
                factor=math.exp(moves[k]),
                at_bound=bool(min(moves[k] - self._low[k], self._high[k] - moves[k]) < _NUDGE / 10),
                identifiable=_own_effect(self._slopes, k) >= _IDENTIFIABLE,
            )
            for k, (key, start) in enumerate(self._starts.items())
        )

    def _start(self) -> Floats:
        """The study itself, unless its β is infinite and so has no slope to follow."""
        none = np.zeros(len(self._starts))
        if np.abs(self._gaps(self._sampler(none), none) + self._goal).max() < LARGEST_INDEX:
            return none
        ends = (*np.diag(self._low), *np.diag(self._high))
        trials = [none, *(share * end for end in ends for share in (0.1, 0.25, 0.5, 1.0))]
        valid = [moves for moves in trials if self._moved(moves)]
        return min(valid, key=lambda moves: rms(self._gaps(self._sampler(moves), moves)))

    def _round(self, start: Floats) -> tuple[Floats, bool]:
        from scipy.optimize import least_squares

        sampler = self._sampler(start)
        anchor = _ANCHOR * np.eye(len(start))
        weight = 1 / math.sqrt(len(self._goal))

        def residuals(moves: Floats) -> Floats:
            return np.concatenate((weight * self._gaps(sampler, moves), anchor @ moves))

        def jacobian(moves: Floats) -> Floats:
            return np.vstack((weight * self._slopes_at(sampler, moves), anchor))

        low, high = np.maximum(self._low, start - _STRIDE), np.minimum(self._high, start + _STRIDE)
        found = least_squares(
            residuals,
            start,
            jacobian,
            bounds=(low - 1e-12, high + 1e-12),
            method="dogbox",
            ftol=1e-7,
            xtol=1e-3,
            max_nfev=20,
        )
        moves = np.clip(found.x, low, high)
        self._slopes = np.asarray(found.jac)[: len(self._goal)] / weight
        self.gaps = np.asarray(found.fun)[: len(self._goal)] / weight
        change = rms(self._slopes @ (moves - start))
        inside = np.abs(moves - start).max() < 0.99 * _STRIDE
        return moves, bool(change < _SETTLED and inside and found.status > 0)

    def _sampler(self, moves: Floats) -> Evaluator:
        study = self._moved(moves)
        assert study is not None
        sampler = Evaluator([lower(study)], [()], replace(self._settings, progress=None))
        # Early years are far less likely than the whole, and count as much.
        sampler.size_for([()], self._settings.precision / 2, most_points=2**11, yearly=True)
        return sampler

    def _gaps(self, sampler: Evaluator, moves: Floats) -> Floats:
        from scipy.special import ndtri

        study = self._moved(moves)
        if study is None:
            return np.full_like(self._goal, 4 * LARGEST_INDEX)
        probabilities = sampler.probabilities([()], lower(study), yearly=True)
        self.samples += probabilities.samples
        failed = probabilities.cumulative[0, 0]
        survival = np.append(probabilities.survival[0, 0, 1:], probabilities.survival_to_end[0, 0])
        indices = np.where(failed < 0.5, -ndtri(failed), ndtri(survival))
        finite: Floats = np.clip(indices, -LARGEST_INDEX, LARGEST_INDEX)
        return finite[self._counted] - self._goal

    def _slopes_at(self, sampler: Evaluator, moves: Floats) -> Floats:
        """Central differences, or one-sided ones where the study is not valid on the other side."""
        columns = []
        for nudge in _NUDGE * np.eye(len(moves)):
            down, up = (m if self._moved(m) else moves for m in (moves - nudge, moves + nudge))
            rise = self._gaps(sampler, up) - self._gaps(sampler, down)
            columns.append(rise / max((up - down).max(), _NUDGE))
        return np.stack(columns, axis=1)

    def _moved(self, moves: Floats) -> Study | None:
        """The study after these moves, or None if it is not valid."""
        key = moves.tobytes()
        if key not in self._studies:
            try:
                self._studies[key] = self._study.replace(self._changes(moves))
            except StudyError:
                self._studies[key] = None
        return self._studies[key]

    def _farthest_valid(self, moves: Floats) -> Floats:
        """As much of the moves as leaves a valid study: a crack must start below critical."""
        if self._moved(moves):
            return moves
        share = 0.0
        for halving in range(1, 13):
            if self._moved((share + 0.5**halving) * moves):
                share += 0.5**halving
        return share * moves


def _own_effect(slopes: Floats, column: int) -> float:
    """The RMS change in β from one parameter that the others cannot imitate."""
    own, others = slopes[:, column], np.delete(slopes, column, axis=1)
    return rms(own - others @ np.linalg.lstsq(others, own, rcond=1e-6)[0])


def rms(values: Floats) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(np.square(values))))
