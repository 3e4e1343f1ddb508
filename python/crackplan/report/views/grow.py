"""The view of one crack's growth, and of the scatter about it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crackplan.analyses.grow import CrackGrowth
from crackplan.model.display import Display
from crackplan.model.standard_normal import Floats
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Chart, Layer, Line, Marker
from crackplan.report.document import Document, Fact, Table
from crackplan.report.times import LONGEST_DATED, time_heading

_TABLE_INTERVALS = 10


def view(result: CrackGrowth) -> Document:
    """The median crack's life and curve, and the percentile bands."""
    return Document(
        question="How does a new crack grow, if it is never repaired?",
        headline=_headline(result),
        facts=_facts(result),
        charts=lambda: _charts(result),
        tables=[_curve_table(result), _band_table(result)],
    )


def _headline(result: CrackGrowth) -> str:
    if result.life is None:
        return "At median inputs the crack arrests, and never fails."
    if result.life == 0:
        return "At median inputs the crack is critical from the start."
    display = _display(result)
    when = f", {display.at(result.life)}" if display.in_service else ""
    return f"At median inputs the crack fails after {_life(result.life)}{when}."


def _facts(result: CrackGrowth) -> list[Fact]:
    first, last = result.curve[0], result.curve[-1]
    display = result.study.display
    end = "failure" if result.life is not None else display.time(last.time)
    facts = [
        Fact("Service life", f"{numbers.years(result.study.service_life)} years"),
        Fact("Life at median inputs", _life(result.life)),
        Fact("Initial depth", display.size(first.depth)),
        Fact(f"Depth at {end}", display.size(last.depth)),
    ]
    if _scatters(result):
        lives = result.life_percentiles
        facts[2:2] = [
            Fact(f"Life, {name} percentile", _life(life))
            for name, life in (("5th", lives.p05), ("50th", lives.median), ("95th", lives.p95))
        ]
    return facts


def _life(years: float | None) -> str:
    return "never fails" if years is None else f"{numbers.number(years)} years"


def _scatters(result: CrackGrowth) -> bool:
    return result.samples > 1


def _spread(rows: int) -> list[int]:
    """Evenly spaced rows, from the first to the last."""
    steps = range(_TABLE_INTERVALS + 1)
    return sorted({round(step * (rows - 1) / _TABLE_INTERVALS) for step in steps})


def _display(result: CrackGrowth) -> Display:
    """The study's own, less its calendar where the curves run too far for dates."""
    display, end = result.study.display, max(result.curve[-1].time, result.bands[-1].time)
    return display if end < LONGEST_DATED else replace(display, in_service=None)


def _row(time: float, sizes: Sequence[float | None], display: Display) -> list[str]:
    when = display.time(time) if display.in_service else numbers.number(time)
    return [when, *(numbers.number(display.size_value(mm)) for mm in sizes if mm is not None)]


def _curve_table(result: CrackGrowth) -> Table:
    display, surface = _display(result), result.curve[0].half_length is not None
    sizes = [f"{name} ({display.size_unit})" for name in ("Depth", "Half length")[: 1 + surface]]
    curve = [result.curve[row] for row in _spread(len(result.curve))]
    rows = [_row(size.time, (size.depth, size.half_length), display) for size in curve]
    return Table("The crack at median inputs", (time_heading(display), *sizes), rows)


def _band_table(result: CrackGrowth) -> Table:
    display = _display(result)
    bands = [result.bands[row] for row in _spread(len(result.bands))] if _scatters(result) else []
    return Table(
        f"Percentiles of the depth ({display.size_unit})",
        (time_heading(display), "5th", "25th", "50th", "75th", "95th"),
        [_row(b.time, (b.p05, b.p25, b.median, b.p75, b.p95), display) for b in bands],
        note="A failed crack keeps the depth at which it failed.",
        terminal_rows=(),
    )


def _charts(result: CrackGrowth) -> list[Chart]:
    study, display = result.study, _display(result)

    def column(rows: Sequence[object], name: str) -> Floats:
        values = np.array([getattr(row, name) for row in rows])
        return display.time_value(values) if name == "time" else display.size_value(values)

    times = column(result.curve, "time")
    depth = Line(times, column(result.curve, "depth"), "Depth at median inputs", colour=0)
    marks = [Marker("x", display.time_value(study.service_life), "End of service life")]
    if study.today:
        marks.append(Marker("x", display.time_value(study.today), "Today", event="today"))
    if isinstance(critical := study.resolved().detail.critical_crack, float):
        marks.append(Marker("y", display.size_value(critical), "Critical depth", limit=True))
    sizes: list[Layer] = [depth]
    if result.curve[0].half_length is not None:
        sizes.append(Line(times, column(result.curve, "half_length"), "Half length", colour=1))
    time, unit = Axis(display.time_label, limits=(times[0], None)), display.size_unit
    charts = [
        Chart(
            "The crack at median inputs",
            time,
            Axis(f"Size ({unit})", limits=(0, None)),
            [*sizes, *marks],
        )
    ]
    if _scatters(result):
        dates, *ends = (column(result.bands, n) for n in ("time", "p05", "p95", "p25", "p75"))
        scatter = [
            Band(dates, ends[0], ends[1], "Middle 90%", colour=4),
            Band(dates, ends[2], ends[3], "Middle 50%", colour=0),
        ]
        depths = Axis(f"Depth ({unit})", log=True)
        charts.append(Chart("Scatter of the depth", time, depths, [*scatter, depth, *marks]))
    return charts
