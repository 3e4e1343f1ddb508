"""Times in tables and charts: years in service, or dates where the study has a calendar."""

from __future__ import annotations

from crackplan.model import Study
from crackplan.model.display import Display
from crackplan.report import numbers
from crackplan.report.charts import Axis, Marker

LONGEST_DATED = 500.0  # years; a later time reads better in years of service than as a date
_MARGIN = 0.02  # of an axis, so that a mark at its end can be seen


def time_heading(display: Display) -> str:
    """The heading of a column of `time_cell`."""
    return "Year" if display.in_service is None else "Date"


def time_cell(years: float, display: Display) -> str:
    """`9.5`, or `2027-06-01`."""
    return numbers.years(years) if display.in_service is None else display.time(years)


def time_axis(study: Study, start: float = 0.0) -> Axis:
    """From `start` to the end of service. Place values on it with `display.time_value`."""
    display, margin = study.display, _MARGIN * (study.service_life - start)
    ends = (max(start - margin, 0.0), study.service_life + margin)
    limits = display.time_value(ends[0]), display.time_value(ends[1])
    return Axis(display.time_label, limits=limits, whole=ends[1] - ends[0] > 2)


def history_markers(study: Study) -> list[Marker]:
    """A rule at each past inspection, at each past repair, and at today."""
    at = study.display.time_value
    markers = [
        Marker("x", at(finding.time), "Past repair", event="repair")
        if finding.repaired
        else Marker("x", at(finding.time), "Past inspection", event="finding")
        for finding in study.findings
    ]
    return markers + ([Marker("x", at(study.today), "Today", event="today")] if study.today else [])
