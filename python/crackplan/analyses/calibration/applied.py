"""`calibrate.apply`: the fit that precedes an analysis, for each row of a register."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from crackplan.analyses.calibration.growth_rate import RateFit, fit_growth_rate
from crackplan.analyses.calibration.parameters import ParameterFit, require_scatter
from crackplan.analyses.life_curves import LARGEST_INDEX, ONE_THREAD, SnCurve, as_new
from crackplan.analyses.result import AppliedCalibration, Doubt
from crackplan.analyses.target import strictest_limit
from crackplan.analyses.understanding import at_centre
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.standard_normal import Floats, cdf
from crackplan.validation.base import Named, cached

TOLERANCE = 0.15  # in β: a crack model that strays further from its S-N curve is in doubt
_SAMPLES = 256  # of the S-N curve; good to about 0.01 in β
_TIMES = 8  # at which β is fitted, evenly spaced in ln time
_USUAL_LIMIT = 1e-4  # stands in for a target, where there is none or it is laxer
# The years that matter begin when the S-N probability reaches the lesser of these shares of the
# limit and of its own final value. They take in at least the second half of the life, and never
# its first twentieth.
_SHARE_OF_LIMIT, _SHARE_OF_FINAL = 0.1, 0.01
_LATEST_START, _EARLIEST_START = 0.5, 0.05
_SHARE_OF_TODAY = 0.5  # years before half of the present age count for little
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
    asked = study.calibrate
    assert asked is not None
    warnings = _imprecise_inputs(study)
    centre = at_centre(study)
    curve = SnCurve(centre, _SAMPLES)
    limit = min(strictest_limit(study.target), _USUAL_LIMIT)
    first, last = asked.window or _years_that_matter(centre, curve, limit)
    fit: RateFit | ParameterFit
    if asked.parameters:
        new = as_new(centre)
        require_scatter(new)
        times = np.minimum(np.arange(1, np.ceil(study.service_life - 1e-9) + 1), study.service_life)
        counted = (np.floor(first) <= times) & (times <= max(np.ceil(last), times[0]))
        goal = curve.indices(times[counted])
        fit = ParameterFit(new, asked, counted, goal, ONE_THREAD)
    else:
        times = np.geomspace(max(first, 1e-3 * last, 1e-6), max(last, 1e-6), _TIMES)
        goal = curve.indices(times)
        fit = fit_growth_rate(study, times, goal, asked.max_factor)
    negligible = -NormalDist().inv_cdf(_NEGLIGIBLE_SHARE * limit)
    gaps = np.minimum(goal + fit.gaps, negligible) - np.minimum(goal, negligible)
    largest = float(gaps[np.abs(gaps).argmax()])
    record = AppliedCalibration(
        changes=Named(fit.changes),
        rms_misfit=float(np.sqrt(np.mean(np.square(gaps)))),
        largest_misfit=largest,
        first_year=float(first),
        last_year=float(last),
    )
    doubts = (_failure(study, fit, largest, goal),) if abs(largest) > TOLERANCE else ()
    return Applied(study.replace({**fit.changes, "calibrate": None}), record, doubts, warnings, fit)


def _years_that_matter(study: Study, curve: SnCurve, limit: float) -> tuple[float, float]:
    end = study.service_life
    times = end * np.geomspace(_EARLIEST_START, 1.0, _TIMES)
    indices = curve.indices(times)
    least = min(_SHARE_OF_LIMIT * limit, _SHARE_OF_FINAL * cdf(-float(indices[-1])))
    index = -NormalDist().inv_cdf(max(least, 1e-300))
    first = float(np.exp(np.interp(-index, -indices, np.log(times))))
    return min(max(first, _SHARE_OF_TODAY * (study.today or 0.0)), _LATEST_START * end), end


def _imprecise_inputs(study: Study) -> tuple[str, ...]:
    """Refuse those that the fit would hide, and say what becomes of the others."""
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
            "No factor on the growth rate gives that curve. Check the threshold and the scatter of "
            "the initial crack, or keep to the years that matter with calibrate.window."
        )
    return Doubt(
        code="calibration-failed",
        message=f"calibrate.apply left the crack model's β up to {abs(largest):.2f} "
        f"{'above' if largest > 0 else 'below'} the S-N curve's, where {TOLERANCE:g} is allowed. "
        f"{remedy}",
    )
