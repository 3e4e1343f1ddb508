"""The view of `calibrate`."""

from __future__ import annotations

from crackplan.analyses.calibrate import CalibratedYear, Calibration
from crackplan.analyses.calibration.parameters import FittedParameter
from crackplan.report import numbers
from crackplan.report.charts import Axis, Chart, Line, Marker
from crackplan.report.document import Document, Fact, Table
from crackplan.report.inputs import unit_as_stated
from crackplan.report.views.evaluation import round_years

_INDEX_SPAN = 12


def view(result: Calibration) -> Document:
    """The fitted values, the misfit and both curves."""
    misfit, last = result.misfit, result.curve[-1]
    values = numbers.series([f"{p.key} {numbers.number(p.value, 4)}" for p in result.parameters])
    errors = [
        error
        for year in result.curve
        for error in (year.sn_standard_error, year.crack_model_standard_error)
        if year.fitted and error is not None
    ]
    doubtful = not result.converged or any(_remark(p) for p in result.parameters)
    return Document(
        question="Which crack model agrees with the S-N curve?",
        headline=f"{'A doubtful fit' if doubtful else 'Best fit'}: {values}, "
        f"leaving a misfit in β of {_size(misfit.rms)}.",
        facts=[
            Fact(
                "Misfit in β",
                _size(misfit.rms),
                f"RMS over {numbers.count(sum(year.fitted for year in result.curve), 'year')}; "
                f"{_size(misfit.uncalibrated_rms)} before the fit",
            ),
            Fact(
                "Largest misfit", _size(misfit.largest), "the crack model's β minus the S-N curve's"
            ),
            Fact(
                "β at the end of life",
                numbers.index(last.crack_model),
                f"against {numbers.index(last.sn)} on the S-N curve",
            ),
        ],
        notes=[
            "Both curves are for a detail that is never inspected, so the plan and the target play "
            "no part. --output FILE.toml writes the calibrated study."
        ],
        charts=lambda: _charts(result),
        tables=[_parameter_table(result), _curve_table(result)],
        accuracy=[
            Fact("Fit", "converged" if result.converged else "not converged"),
            Fact("Largest standard error of a fitted β", numbers.number(max(errors, default=0), 2)),
        ],
    )


def _size(misfit: float | None) -> str:
    return "unlimited size" if misfit is None else numbers.index(misfit)


def _remark(parameter: FittedParameter) -> str:
    remarks = {"at a bound": parameter.at_bound, "not identified": not parameter.identifiable}
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def _parameter_table(result: Calibration) -> Table:
    rows = []
    for parameter in result.parameters:
        rows.append(
            (
                parameter.key,
                numbers.number(parameter.start, 4),
                numbers.number(parameter.value, 4),
                unit_as_stated(parameter.key, result.study),
                _remark(parameter),
            )
        )
    return Table(
        "Fitted parameters",
        ("Key", "In the study", "Fitted", "Unit", "Remark"),
        rows,
        note="Where a key is a whole distribution, its mean is shown. Its coefficient of variation "
        "does not change.",
    )


def _curve_table(result: Calibration) -> Table:
    rows = [
        (
            str(year.year),
            *map(numbers.index, (year.sn, year.crack_model, _gap(year), year.uncalibrated)),
            "yes" if year.fitted else "no",
        )
        for year in result.curve
    ]
    return Table(
        "β of having failed by each year",
        ("Year", "S-N", "Calibrated", "Difference", "Uncalibrated", "In the fit"),
        rows,
        terminal_rows=sorted({0, *round_years([year.year for year in result.curve])}),
    )


def _gap(year: CalibratedYear) -> float | None:
    return None if year.sn is None or year.crack_model is None else year.crack_model - year.sn


def _charts(result: Calibration) -> list[Chart]:
    curve, years = result.curve, [year.year for year in result.curve]
    time = Axis("Years in service", limits=(0, 1.02 * years[-1]), whole=True)
    fitted = [year.year for year in curve if year.fitted]
    ends = (fitted[0], fitted[-1]) if len(fitted) < len(years) else ()
    window = [Marker("x", year, "First and last year fitted") for year in ends]
    drawn = [b for year in curve for b in (year.sn, year.uncalibrated) if b is not None]
    top = min(drawn) + _INDEX_SPAN
    return [
        Chart(
            "The two reliability curves",
            time,
            Axis("Reliability index β", limits=(None, top if max(drawn) > top else None)),
            [
                Line(years, [year.sn for year in curve], "S-N curve", dots=len(years) <= 50),
                Line(years, [year.crack_model for year in curve], "Calibrated"),
                Line(
                    years, [year.uncalibrated for year in curve], "Uncalibrated", colour="baseline"
                ),
                *window,
            ],
            note="β of having failed by the end of each year, with no inspection.",
        ),
        Chart(
            "Misfit",
            time,
            Axis("Calibrated β minus S-N β"),
            [Line(years, [_gap(year) for year in curve], colour=1), Marker("y", 0), *window],
            note="Above zero, the crack model finds the detail safer than the S-N curve does.",
        ),
    ]
