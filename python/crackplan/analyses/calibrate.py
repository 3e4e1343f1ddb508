"""Which crack model agrees with the S-N curve? (Zou et al. 2020, Equation 15)"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from crackplan.analyses.damage import damage, precise_where, require_sn
from crackplan.analyses.evaluate import evaluate_plan
from crackplan.analyses.evaluation import Year
from crackplan.analyses.result import NOT_IN_JSON, Record, Result
from crackplan.analyses.target import reliability_index
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import lower
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Calibrate, Study
from crackplan.model.calibrate import fittable
from crackplan.model.scaling import scaled
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import mean_of
from crackplan.validation.base import Named

_LARGEST_INDEX = 37.0  # of a probability that floating point can hold
_MOST_ROUNDS = 16
_STRIDE = 1.0  # in ln factor: how far the points of one pilot are trusted
_SETTLED = 0.1  # change in β within a round, below which its pilot was near enough
_NUDGE = 0.01  # in ln factor, for derivatives
_ANCHOR = 0.003  # β per ln factor: of equally good fits, this picks the one nearest the study
_IDENTIFIABLE = 0.03  # least RMS change in β, per ln factor, that no other parameter can undo
_POOR_FIT = 0.25


@dataclass(frozen=True, kw_only=True)
class FittedParameter(Record):
    """`start` and `value` are means where the key holds a distribution."""

    key: str
    start: float
    value: float
    factor: float
    at_bound: bool
    identifiable: bool


@dataclass(frozen=True, kw_only=True)
class CalibratedYear(Record):
    """β of having failed by then; None where infinite. `fitted` says whether the year counted."""

    year: int
    sn: float | None
    crack_model: float | None
    uncalibrated: float | None
    sn_standard_error: float | None
    crack_model_standard_error: float | None
    fitted: bool


@dataclass(frozen=True, kw_only=True)
class Misfit(Record):
    """Of the crack model's β less the S-N one, over the fitted years; None where infinite."""

    rms: float | None
    largest: float | None
    uncalibrated_rms: float | None


@dataclass(frozen=True, kw_only=True)
class Calibration(Result):
    """The fitted crack model. `calibrated` is the study with the dotted keys of `changes` set."""

    command: ClassVar[str] = "calibrate"

    parameters: tuple[FittedParameter, ...]
    misfit: Misfit
    curve: tuple[CalibratedYear, ...]
    converged: bool
    calibrated: Study = field(metadata=NOT_IN_JSON)
    changes: Mapping[str, Any]


def calibrate(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fit the keys that `[calibrate]` names, so that β by year follows that of the S-N curve.

    The default is the mean initial crack. Both curves are for a detail that is never inspected.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    precise, asked = _checked(study), study.calibrate or Calibrate()
    sn = damage(precise, precision=precision, seed=seed, threads=threads)
    goal = _indices(sn.timeline)
    counted = _years_to_fit(goal, asked, study)
    fit = _Fit(precise, asked, np.where(counted, goal, np.nan), settings)
    moves, converged = fit.run()
    changes = fit.changes(moves)
    before = evaluate_plan(precise, (), settings.branch("before").within(0.8, 0.9, "Checking"))
    after = evaluate_plan(
        precise.replace(changes), (), settings.branch("after").within(0.9, 1.0, "Checking")
    )
    start, fitted = _indices(before.timeline), _indices(after.timeline)
    gaps = fitted[counted] - goal[counted]
    misfit = Misfit(
        rms=_finite(_rms(gaps)),
        largest=_finite(gaps[np.abs(gaps).argmax()]),
        uncalibrated_rms=_finite(_rms(start[counted] - goal[counted])),
    )
    parameters = fit.parameters(moves)
    warnings = [*after.warnings, *sn.warnings, *_doubts(parameters, converged)]
    if misfit.rms is None or misfit.rms > _POOR_FIT:
        warnings.append(_poor_fit(precise, asked, misfit.rms))
    if fitted[-1] > goal[-1] + _POOR_FIT:
        warnings.append(
            f"At the end of life the calibrated model has β {fitted[-1]:.2f} against the S-N "
            f"curve's {goal[-1]:.2f}, so plans made with it err on the unsafe side."
        )
    curve = tuple(
        CalibratedYear(
            year=year.year,
            sn=_finite(goal[k]),
            crack_model=_finite(fitted[k]),
            uncalibrated=_finite(start[k]),
            sn_standard_error=_index_error(year, goal[k]),
            crack_model_standard_error=_index_error(after.timeline[k], fitted[k]),
            fitted=bool(counted[k]),
        )
        for k, year in enumerate(sn.timeline)
    )
    return Calibration(
        study=study,
        seed=settings.seed,
        samples=sn.samples + fit.samples + before.samples + after.samples,
        warnings=tuple(dict.fromkeys(warnings)),
        parameters=parameters,
        misfit=misfit,
        curve=curve,
        converged=converged,
        calibrated=study.replace(changes),
        changes=Named(changes),
    )


def _checked(study: Study) -> Study:
    require_sn(study, "calibrate")
    if study.findings:
        raise StudyError(
            "findings are given, but `calibrate` fits the model of a new detail to the S-N curve, "
            "which knows of no findings; calibrate without them (--set findings=[]), then add "
            "them to the calibrated study and run `update`",
            study.source,
        )
    idle = ("costs.", "methods.", "repair.", "growth.drift")
    precise = precise_where(study, "calibrate", lambda key: not key.startswith(idle))
    if not lower(precise).random:
        raise StudyError(
            "no input of the crack model is random, so it has no reliability curve to fit; "
            "give detail.initial_crack or growth.C a distribution",
            study.source,
        )
    return precise


def _years_to_fit(goal: Floats, asked: Calibrate, study: Study) -> np.ndarray[Any, Any]:
    first, last = asked.window or (0.0, study.service_life)
    ends = np.minimum(np.arange(1, len(goal) + 1), study.service_life)
    within = (first <= ends) & (ends <= last)
    if not within.any():
        problem = f"calibrate.window is [{first:g}, {last:g}], in which no year ends; widen it"
        raise StudyError(problem, study.source)
    counted: np.ndarray[Any, Any] = within & np.isfinite(goal)
    if not counted.any():
        raise StudyError(
            f"the S-N failure probability is 0 or 1 in every year from {first:g} to {last:g}, so "
            "there is no curve to fit; check the load, sn.log10_sd and sn.miner_sum",
            study.source,
        )
    return counted


class _Fit:
    """Least squares in the logarithms of factors on the parameters, called moves."""

    def __init__(self, study: Study, asked: Calibrate, goal: Floats, settings: Settings) -> None:
        self._study, self._settings = study, settings
        self._starts = {key: fittable(study)[key] for key in asked.parameters}
        self._counted = np.isfinite(goal)
        self._goal = goal[self._counted]
        reach = math.log(asked.max_factor) * np.eye(len(self._starts))
        self._low = np.array([self._farthest_valid(-way) for way in reach]).sum(axis=0)
        self._high = np.array([self._farthest_valid(way) for way in reach]).sum(axis=0)
        self._slopes = np.zeros((len(self._goal), len(self._starts)))
        self.samples = 0

    def changes(self, moves: Floats) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for (key, value), move in zip(self._starts.items(), moves.tolist(), strict=True):
            changes |= scaled(key, value, math.exp(move))
        return changes

    def run(self) -> tuple[Floats, bool]:
        """The best moves, and whether they settled. Each round has a pilot where it starts."""
        moves = self._start()
        for done in range(_MOST_ROUNDS):
            if self._settings.progress:
                self._settings.progress(0.8 * done / (done + 2), "Fitting")
            moves, settled = self._round(moves)
            if settled:
                return moves, True
        return moves, False

    def parameters(self, moves: Floats) -> tuple[FittedParameter, ...]:
        values = fittable(self._study.replace(self.changes(moves)))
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
        if np.abs(self._gaps(self._sampler(none), none) + self._goal).max() < _LARGEST_INDEX:
            return none
        ends = (*np.diag(self._low), *np.diag(self._high))
        trials = [none, *(share * end for end in ends for share in (0.1, 0.25, 0.5, 1.0))]
        valid = [moves for moves in trials if self._moved(moves)]
        return min(valid, key=lambda moves: _rms(self._gaps(self._sampler(moves), moves)))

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
        change = _rms(self._slopes @ (moves - start))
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
            return np.full_like(self._goal, 4 * _LARGEST_INDEX)
        probabilities = sampler.probabilities([()], lower(study), yearly=True)
        self.samples += probabilities.samples
        failed = probabilities.cumulative[0, 0]
        standing = np.append(probabilities.survival[0, 0, 1:], probabilities.survival_to_end[0, 0])
        indices = np.where(failed < 0.5, -ndtri(failed), ndtri(standing))
        finite: Floats = np.clip(indices, -_LARGEST_INDEX, _LARGEST_INDEX)
        return finite[self._counted] - self._goal

    def _slopes_at(self, sampler: Evaluator, moves: Floats) -> Floats:
        """Central differences, but for a side on which the study is not valid."""
        columns = []
        for nudge in _NUDGE * np.eye(len(moves)):
            down, up = (m if self._moved(m) else moves for m in (moves - nudge, moves + nudge))
            rise = self._gaps(sampler, up) - self._gaps(sampler, down)
            columns.append(rise / max((up - down).max(), _NUDGE))
        return np.stack(columns, axis=1)

    def _moved(self, moves: Floats) -> Study | None:
        try:
            return self._study.replace(self.changes(moves))
        except StudyError:
            return None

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
    return _rms(own - others @ np.linalg.lstsq(others, own, rcond=1e-6)[0])


def _doubts(parameters: Sequence[FittedParameter], converged: bool) -> list[str]:
    doubts = [
        f"{parameter.key} stopped at a bound, {parameter.factor:.3g} times the study's value, so "
        "this is not the best fit. Check the units and the load, fit another parameter, or raise "
        "calibrate.max_factor if the study stays valid beyond."
        for parameter in parameters
        if parameter.at_bound
    ]
    if vague := [parameter.key for parameter in parameters if not parameter.identifiable]:
        doubts.append(
            f"The S-N curve does not identify {', '.join(vague)}: quite different values fit as "
            "well, yet give other crack sizes and so other plans. Fit fewer parameters, or others."
        )
    if not converged:
        doubts.append("The fit did not converge. Start nearer the answer, or fit fewer parameters.")
    return doubts


def _poor_fit(study: Study, asked: Calibrate, rms: float | None) -> str:
    """One factor shifts the curve; it takes a scatter to change its slope."""
    by = "without limit in some years" if rms is None else f"by {rms:.2f} (RMS)"
    keys = [key for key in fittable(study) if key.startswith(("growth.C.", "growth.C2."))]
    remedy = "Fit a scatter too"
    if len(keys) == 2 and not set(keys) <= set(asked.parameters):
        remedy += f""", as with calibrate.parameters = ["{keys[0]}", "{keys[1]}"]"""
    return (
        f"The fit is poor: β still differs {by}. {remedy}, or keep to the years that matter with "
        "calibrate.window."
    )


def _indices(timeline: Sequence[Year]) -> Floats:
    indices, standing = [], 1.0
    for year in timeline:
        standing *= 1 - year.annual  # keeps its digits where nearly all have failed
        index = reliability_index(year.cumulative, standing)
        indices.append(math.copysign(math.inf, 0.5 - year.cumulative) if index is None else index)
    return np.array(indices)


def _index_error(year: Year, index: float) -> float | None:
    density = math.exp(-0.5 * index**2) / math.sqrt(2 * math.pi)
    return year.cumulative_standard_error / density if density else None


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
