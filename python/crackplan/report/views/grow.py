"""The view of one crack's growth, and of the scatter about it."""

from __future__ import annotations

from crackplan.analyses.grow import CrackGrowth
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Chart, Layer, Line, Marker
from crackplan.report.document import Document, Fact, Table

_TABLE_INTERVALS = 10


def view(result: CrackGrowth) -> Document:
    """The median crack's life and curve, and the percentile bands."""
    return Document(
        question="How does one crack grow, if it is never repaired?",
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
    return f"At median inputs the crack fails after {_life(result.life)}."


def _facts(result: CrackGrowth) -> list[Fact]:
    first, last = result.curve[0], result.curve[-1]
    end = "failure" if result.life is not None else f"year {numbers.years(last.time)}"
    facts = [
        Fact("Service life", f"{numbers.years(result.study.service_life)} years"),
        Fact("Life at median inputs", _life(result.life)),
        Fact("Initial depth", f"{numbers.number(first.depth)} mm"),
        Fact(f"Depth at {end}", f"{numbers.number(last.depth)} mm"),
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


def _curve_table(result: CrackGrowth) -> Table:
    surface = result.curve[0].half_length is not None
    columns = ("Year", "Depth (mm)", "Half length (mm)")[: 2 + surface]
    sizes = [result.curve[row] for row in _spread(len(result.curve))]
    rows = [
        (numbers.number(size.time), numbers.number(size.depth), numbers.number(size.half_length))
        for size in sizes
    ]
    return Table("The crack at median inputs", columns, [row[: len(columns)] for row in rows])


def _band_table(result: CrackGrowth) -> Table:
    bands = [result.bands[row] for row in _spread(len(result.bands))] if _scatters(result) else []
    rows = [
        (numbers.number(b.time), *map(numbers.number, (b.p05, b.p25, b.median, b.p75, b.p95)))
        for b in bands
    ]
    return Table(
        "Percentiles of the depth (mm)",
        ("Year", "5th", "25th", "50th", "75th", "95th"),
        rows,
        note="A failed crack keeps the depth at which it failed.",
        terminal_rows=(),
    )


def _charts(result: CrackGrowth) -> list[Chart]:
    times = [size.time for size in result.curve]
    depth = Line(times, [size.depth for size in result.curve], "Depth at median inputs", colour=0)
    marks = [Marker("x", result.study.service_life, "End of service life")]
    if isinstance(critical := result.study.resolved().detail.critical_crack, float):
        marks.append(Marker("y", critical, "Critical depth", limit=True))
    sizes: list[Layer] = [depth]
    if result.curve[0].half_length is not None:
        halves = [size.half_length for size in result.curve]
        sizes.append(Line(times, halves, "Half length", colour=1))
    year = Axis("Year", limits=(0, None))
    charts = [Chart("One crack", year, Axis("Size (mm)", limits=(0, None)), [*sizes, *marks])]
    if _scatters(result):
        bands = result.bands
        dates = [band.time for band in bands]
        scatter = [
            Band(dates, [b.p05 for b in bands], [b.p95 for b in bands], "Middle 90%", colour=4),
            Band(dates, [b.p25 for b in bands], [b.p75 for b in bands], "Middle 50%", colour=0),
        ]
        charts.append(
            Chart("The scatter", year, Axis("Depth (mm)", log=True), [*scatter, depth, *marks])
        )
    return charts
