"""Joins a result's view to a renderer. A `Result` calls these to show itself."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from io import BytesIO, TextIOWrapper
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING

from crackplan.analyses.result import Result
from crackplan.errors import StudyError
from crackplan.io.writing import check_writable, write_text
from crackplan.report import numbers
from crackplan.report.charts import Chart
from crackplan.report.frame import framed
from crackplan.report.text import printable
from crackplan.report.views import document_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def summary(result: Result) -> str:
    """One line: the decision, the verdict, and whether there are doubts or warnings to read."""
    document = framed(result).document
    parts = [document.headline]
    if document.verdict:
        parts.append(document.verdict.label)
    if result.doubts:
        parts.append(f"{numbers.count(len(result.doubts), 'doubt')}.")
    if result.warnings:
        parts.append(f"{numbers.count(len(result.warnings), 'warning')}.")
    return printable(" ".join(parts), _print_encoding())


def show(result: Result, stream: IO[str], width: int | None = None, colour: bool = True) -> None:
    """Write the terminal's answer."""
    from crackplan.report.terminal import Terminal

    Terminal(stream, width, colour).answer(framed(result))


def text(result: Result) -> str:
    """The terminal's answer, without colour."""
    stream = TextIOWrapper(BytesIO(), _print_encoding())
    show(result, stream, width=100, colour=False)
    stream.seek(0)
    return stream.read().rstrip("\n")


def _print_encoding() -> str:
    """Text that keeps to this can always be printed."""
    return getattr(sys.stdout, "encoding", None) or "utf-8"


def notebook(result: Result) -> str:
    """The decision and its tables, as a fragment of HTML."""
    from crackplan.report import html

    return html.fragment(framed(result))


def plot(result: Result, ax: Axes | None = None, chart: int | str | None = None) -> Figure | Axes:
    """Every chart or the chosen one in a new figure, or else one chart on the given axes."""
    from crackplan.report.figure import draw_titled, figure

    charts = list(document_of(result).charts())
    if not charts:
        raise StudyError(f"this {result.command} result has nothing to plot; print it instead")
    if chart is not None:
        charts = [_chosen(charts, chart)]
    return figure(charts, result.study.title) if ax is None else draw_titled(ax, charts[0])


def _chosen(charts: list[Chart], wanted: int | str) -> Chart:
    for place, chart in enumerate(charts):
        if place == wanted or (isinstance(wanted, str) and wanted.lower() in chart.title.lower()):
            return chart
    choices = ", ".join(f"{place} ({chart.title})" for place, chart in enumerate(charts))
    raise StudyError(f"chart is {wanted!r}; give a position or a part of a title: {choices}")


def report(result: Result, path: str | PathLike[str]) -> Path:
    """Write the HTML report."""
    from crackplan.report import html

    path = Path(path)
    check_report(path, result.study.origin.files)
    write_text(path, html.page(framed(result), result))
    return path


def check_report(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a bad place for a report. The suffix keeps a slip from replacing another file."""
    check_writable(path, inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise StudyError("a report is a web page; end its name with .html.", str(path))
