"""`calibrate.apply`: the fit that precedes an analysis, for each row of a register."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from crackplan.analyses.calibration.growth_rate import RateFit, fit_growth_rate
from crackplan.analyses.calibration.parameters import ParameterFit, require_scatter, rms
from crackplan.analyses.life_curves import LARGEST_INDEX, ONE_THREAD, SnCurve, as_new
from crackplan.analyses.result import AppliedCalibration, Doubt
from crackplan.analyses.target import strictest_limit
from crackplan.analyses.timeline import year_of
from crackplan.analyses.understanding import at_centre
from crackplan.errors import StudyError
from crackplan.model import Lognormal, Study
from crackplan.model.standard_normal import Floats, cdf
from crackplan.validation.base import Named, cached

TOLERANCE = 0.15  # in β: a crack model that strays further from its S-N curve is in doubt
_SAMPLES = 256  # of the S-N curve; good to about 0.01 in β
_PRECISION = 0.06  # of a probability where keys are named; about 0.02 in β
_TIMES = 8  # at which β is fitted, evenly spaced in ln time
_USUAL_LIMIT = 1e-4  # stands in for a target, where there is none or it is laxer
# The years that matter begin when the S-N probability reaches the lesser of a share of the limit
# and a share of its own final value, but not before a share of today's age. The second set of
# shares is for a crack model that cannot follow the curve over the years of the first.
_SHARES = ((0.1, 0.01, 0.0), (1.0, 0.1, 0.5))
_EARLIEST_START, _LATEST_START = 0.05, 0.5  # as shares of the service life
_GOOD_FIT = 0.1  # in β; a poorer one is tried again on fewer years
_NEGLIGIBLE_SHARE = 1e-3  # of the limit: where both models lie below it, they need not agree


@dataclass(frozen=True)
class Applied:
    """The fitted study, the record of the fit, and the doubt if it failed."""

    study: Study
    record: AppliedCalibration
    doubts: tuple[Doubt, ...]
    warnings: tuple[str, ...]
    fit: RateFit | ParameterFit


@cached
def apply_calibration(study: Study) -> Applied:
    """Fit a study with `calibrate.apply`, as a new detail: before its findings and its today."""
    assert study.calibrate is not None
    warnings = _imprecise_inputs(study)
    curve = SnCurve(at_centre(study), _SAMPLES)
    limit = min(strictest_limit(study.target), _USUAL_LIMIT)
    window = study.calibrate.window
    spans = [window] if window else list(_years_that_matter(study, curve, limit))
    for years in spans:
        fit, goal = _fit(study, curve, years, last_resort=years is spans[-1])
        negligible = -NormalDist().inv_cdf(_NEGLIGIBLE_SHARE * limit)
        gaps = np.minimum(goal + fit.gaps, negligible) - np.minimum(goal, negligible)
        largest = float(gaps[np.abs(gaps).argmax()])
        if abs(largest) <= _GOOD_FIT:
            break
    record = AppliedCalibration(
        changes=Named(fit.changes),
        rms_misfit=rms(gaps),
        largest_misfit=largest,
        first_year=float(years[0]),
        last_year=float(years[1]),
    )
    doubts = (_failure(study, fit, largest, goal),) if abs(largest) > TOLERANCE else ()
    fitted = study.replace({**fit.changes, "calibrate": None})
    fitted._with_origin(study.origin._replace(calibrated=tuple(fit.changes)))
    return Applied(fitted, record, doubts, warnings, fit)


def _fit(
    study: Study, curve: SnCurve, years: tuple[float, float], *, last_resort: bool
) -> tuple[RateFit | ParameterFit, Floats]:
    """The fit over these years, and the S-N curve's β at the times that it used."""
    asked, end, (first, last) = study.calibrate, study.service_life, years
    assert asked is not None
    if not asked.parameters or _names_all_of_c(study, asked.parameters):
        times = np.geomspace(max(first, 1e-3 * last, 1e-6), max(last, 1e-6), _TIMES)
        goal = curve.indices(times)
        return fit_growth_rate(study, times, goal, asked.max_factor, last_resort=last_resort), goal
    new = as_new(at_centre(study))
    require_scatter(new)
    times = np.minimum(np.arange(1, year_of(end) + 1), end)
    counted = (first <= times) & (times <= year_of(last))
    goal = curve.indices(times[counted])
    return ParameterFit(new, asked, counted, goal, replace(ONE_THREAD, precision=_PRECISION)), goal


def _names_all_of_c(study: Study, keys: tuple[str, ...]) -> bool:
    """Whether the keys are both numbers of a lognormal C, which the quick fit finds as well."""
    both = len(keys) == 2 and all(key.startswith("growth.C.") for key in keys)
    return both and isinstance(study.growth.C, Lognormal) and not study.correlations


def _years_that_matter(study: Study, curve: SnCurve, limit: float) -> Iterator[tuple[float, float]]:
    end = study.service_life
    times = end * np.geomspace(_EARLIEST_START, 1.0, _TIMES)
    indices = curve.indices(times)
    for of_limit, of_final, of_today in _SHARES:
        least = min(of_limit * limit, of_final * cdf(-float(indices[-1])))
        index = -NormalDist().inv_cdf(max(least, 1e-300))
        first = float(np.exp(np.interp(-index, -indices, np.log(times))))
        yield min(max(first, of_today * (study.today or 0.0)), _LATEST_START * end), end


def _imprecise_inputs(study: Study) -> tuple[str, ...]:
    """Refuse imprecise numbers whose range the fit would hide, and warn of the others."""
    assert study.calibrate is not None
    vague = [
        k for k in study.imprecise() if k.startswith(("detail.", "growth.", "loading.", "sn."))
    ]
    set_by_fit = ("sn.", "growth.factor.", *(f"{key}." for key in study.calibrate.parameters))
    if hidden := [key for key in vague if f"{key}.".startswith(set_by_fit)]:
        raise StudyError(
            [
                f"{key} is imprecise, but calibrate.apply makes one fit to one S-N curve, which "
                "would hide its range; give it one number, or `sweep` it to fit each value anew"
                for key in hidden
            ],
            study.source,
        )
    if not vague:
        return ()
    return (
        f"The crack model was calibrated once, with {', '.join(vague)} at the middle of the most "
        "plausible range. The fitted numbers stay the same across the range.",
    )


def _failure(study: Study, fit: RateFit | ParameterFit, largest: float, goal: Floats) -> Doubt:
    assert study.calibrate is not None
    if goal.min() >= LARGEST_INDEX or goal.max() == goal.min():
        remedy = "The S-N probability is 0 or 1 throughout: check the load and [sn]."
    elif fit.at_bound:
        remedy = (
            "The fit stopped at a bound: check the units of the growth law, the sizes and the "
            "load, or raise calibrate.max_factor."
        )
    elif study.calibrate.parameters:
        remedy = "Remove calibrate.parameters, to fit the level and the scatter of the growth rate."
    else:
        remedy = (
            "No factor on the growth rate gives that curve. Check the threshold and the scatter "
            "of the initial crack, or use calibrate.window to fit only the years that matter."
        )
    return Doubt(
        code="calibration-failed",
        message=f"calibrate.apply left the crack model's β up to {abs(largest):.2f} "
        f"{'above' if largest > 0 else 'below'} the S-N curve's, where {TOLERANCE:g} is allowed. "
        f"{remedy}",
    )
