"""Which crack model agrees with the S-N curve? (Zou et al. 2020, Equation 15)"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.calibration.applied import apply_calibration
from crackplan.analyses.calibration.growth_rate import RateFit
from crackplan.analyses.calibration.parameters import (
    FittedParameter,
    ParameterFit,
    require_scatter,
    rms,
)
from crackplan.analyses.evaluate import evaluate_plan
from crackplan.analyses.evaluation import Year
from crackplan.analyses.life_curves import as_new
from crackplan.analyses.preparation import review, reviewed, with_review
from crackplan.analyses.result import NOT_IN_JSON, Record, Result
from crackplan.analyses.sn_reliability import precise_where, require_sn, sn_probabilities
from crackplan.analyses.target import reliability_index
from crackplan.analyses.timeline import timeline_of
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Calibrate, Distribution, Study
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import median_of
from crackplan.validation.base import Named

_POOR_FIT = 0.25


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

    The default is the mean initial crack. With `calibrate.apply`, this shows the fit that every
    other command makes. Both curves are for a new detail that is never inspected. The result's
    `calibrated` is the fitted study. The arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    asked = study.calibrate or Calibrate()
    precise = _checked(study, asked)
    by_curve, numerical_error = sn_probabilities(precise, replace(settings, progress=None))
    sn_timeline = timeline_of(by_curve, numerical_error)
    goal = _indices(sn_timeline)
    fit: RateFit | ParameterFit
    if asked.apply:
        applied = apply_calibration(study)
        fit, calibrated = applied.fit, applied.study
        window = applied.record.first_year, applied.record.last_year
        counted = _years_to_fit(goal, window, study)
    else:
        counted = _years_to_fit(goal, asked.window or (0.0, study.service_life), study)
        fit = ParameterFit(precise, asked, counted, goal[counted], settings)
        calibrated = study.replace(fit.changes)
    changes = fit.changes
    if isinstance(fit, RateFit):
        parameters, converged, samples = _rate_parameters(precise, fit), True, 0
    else:
        parameters, converged, samples = fit.parameters, fit.converged, fit.samples
    before = evaluate_plan(precise, (), settings.branch("before").within(0.8, 0.9, "Checking"))
    after = evaluate_plan(
        precise.replace(changes), (), settings.branch("after").within(0.9, 1.0, "Checking")
    )
    start, fitted = _indices(before.timeline), _indices(after.timeline)
    gaps = fitted[counted] - goal[counted]
    misfit = Misfit(
        rms=_finite(rms(gaps)),
        largest=_finite(gaps[np.abs(gaps).argmax()]),
        uncalibrated_rms=_finite(rms(start[counted] - goal[counted])),
    )
    warnings = [*after.warnings, *_shortcomings(parameters, converged)]
    if not asked.apply and (misfit.rms is None or misfit.rms > _POOR_FIT):
        warnings.append(_poor_fit(misfit.rms))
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
        for k, year in enumerate(sn_timeline)
    )
    result = Calibration(
        study=study,
        seed=settings.seed,
        samples=by_curve.samples + samples + before.samples + after.samples,
        warnings=tuple(dict.fromkeys(warnings)),
        parameters=parameters,
        misfit=misfit,
        curve=curve,
        converged=converged,
        calibrated=calibrated,
        changes=Named(changes),
    )
    if asked.apply:
        return reviewed(result, study)
    found, before_the_fit = review(calibrated), review(study).doubts
    doubts = tuple(
        doubt if doubt in before_the_fit else replace(doubt, message=f"As fitted: {doubt.message}")
        for doubt in found.doubts
    )
    return with_review(result, replace(found, doubts=doubts))


def _checked(study: Study, asked: Calibrate) -> Study:
    """The precise study of the new detail, without the tables that the fit could make invalid."""
    require_sn(study, "calibrate")
    if study.findings and not asked.apply:
        raise StudyError(
            "findings are given, but `calibrate` fits a new detail, and an S-N curve cannot use "
            "findings; set calibrate.apply = true to fit first and apply them afterwards, or "
            "leave them out (--set findings=[])",
            study.source,
        )
    idle = ("costs.", "methods.", "repair.", "growth.drift")
    precise = as_new(precise_where(study, "calibrate", lambda key: not key.startswith(idle)))
    if asked.parameters:
        require_scatter(precise)
    return precise.replace({"calibrate": None})


def _rate_parameters(study: Study, fit: RateFit) -> tuple[FittedParameter, ...]:
    before = study.inputs().get(fit.key, 1.0)
    start_sd = 0.0
    if isinstance(before, Distribution):  # that of the lognormal with the same cov
        cov = before.standard_deviation() / before.expected_value()
        start_sd = math.sqrt(math.log1p(cov**2))
    starts = {"median": median_of(before), "ln_sd": start_sd}
    return tuple(
        FittedParameter(
            key=f"{fit.key}.{name}",
            start=start,
            value=fit.changes[fit.key][name],
            factor=fit.changes[fit.key][name] / start if start else math.inf,
            at_bound=fit.at_bound and name == "median",
            identifiable=True,
        )
        for name, start in starts.items()
    )


def _years_to_fit(goal: Floats, window: tuple[float, float], study: Study) -> NDArray[np.bool_]:
    first, last = window
    ends = np.minimum(np.arange(1, len(goal) + 1), study.service_life)
    within = (first <= ends) & (ends <= last)
    if not within.any():
        problem = f"calibrate.window is [{first:g}, {last:g}], in which no year ends; widen it"
        raise StudyError(problem, study.source)
    counted: NDArray[np.bool_] = within & np.isfinite(goal)
    if not counted.any():
        raise StudyError(
            f"the S-N failure probability is 0 or 1 in every year from {first:g} to {last:g}, so "
            "there is no curve to fit; check the load, sn.log10_sd and sn.miner_sum",
            study.source,
        )
    return counted


def _shortcomings(parameters: Sequence[FittedParameter], converged: bool) -> list[str]:
    warnings = [
        f"{parameter.key} stopped at a bound, {parameter.factor:.3g} times the study's value, so "
        "this is not the best fit. Check the units and the load, fit another parameter, or raise "
        "calibrate.max_factor."
        for parameter in parameters
        if parameter.at_bound
    ]
    if vague := [parameter.key for parameter in parameters if not parameter.identifiable]:
        warnings.append(
            f"The S-N curve does not identify {', '.join(vague)}: very different values fit "
            "equally well, but give different crack sizes and so different plans. Fit fewer "
            "parameters, or different ones."
        )
    if not converged:
        warnings.append(
            "The fit did not converge. Start nearer the answer, or fit fewer parameters."
        )
    return warnings


def _poor_fit(misfit: float | None) -> str:
    """One factor shifts the curve; it takes a scatter to change its slope."""
    by = "without limit in some years" if misfit is None else f"by {misfit:.2f} (RMS)"
    return (
        f"The fit is poor: β still differs {by}. Fit a scatter too: set calibrate.apply = true "
        "and remove calibrate.parameters. Or use calibrate.window to fit only the years that "
        "matter."
    )


def _indices(timeline: Sequence[Year]) -> Floats:
    indices, survival = [], 1.0
    for year in timeline:
        survival *= 1 - year.annual  # keeps its digits where nearly all have failed
        index = reliability_index(year.cumulative, survival)
        indices.append(math.copysign(math.inf, 0.5 - year.cumulative) if index is None else index)
    return np.array(indices)


def _index_error(year: Year, index: float) -> float | None:
    density = math.exp(-0.5 * index**2) / math.sqrt(2 * math.pi)
    return year.cumulative_standard_error / density if density else None


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
