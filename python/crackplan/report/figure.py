"""Draws charts with matplotlib, leaving pyplot and the user's settings alone."""

from __future__ import annotations

import math
import re
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from io import BytesIO, StringIO
from typing import TypeGuard

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart, HeatMap, Layer, Points
from crackplan.report.layers import Painter, literal, shortened

_WIDTH, _HEIGHT = 4.8, 3.3  # inches, of one chart
_STEPS = (1, 2, 5, 10)
_LABEL_ROOM = 70  # characters along the x axis
_FONT_SIZE = 9
# In points: a tick mark with its gap, the room between texts, and one row of a legend.
_TICK_ROOM, _PAD, _LEGEND_ROW = 7, 4, 13.5


class _NotebookFigure(Figure):
    """Shows itself in a notebook even where pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def figure(charts: Sequence[Chart], title: str = "") -> Figure:
    """The charts, two to a row."""
    columns = min(2, len(charts))
    rows = math.ceil(len(charts) / columns)
    height = max(map(_height, charts))
    sheet = _NotebookFigure(figsize=(_WIDTH * columns, height * rows), layout="constrained")
    # A panel each, so that one chart's long labels do not squeeze its whole column.
    panels = sheet.add_gridspec(rows, columns)
    for place, chart in enumerate(charts):
        draw_titled(sheet.add_subfigure(panels[place]).add_subplot(), chart)
    if title:
        sheet.suptitle(literal(textwrap.fill(title, 45 * columns)), fontweight="bold")
    return sheet


def draw_titled(axes: Axes, chart: Chart) -> Axes:
    """One chart with its title, on any axes."""
    _draw(axes, chart)
    axes.set_title(literal(textwrap.fill(chart.title, 50)), loc="left", fontsize=_FONT_SIZE + 2)
    return axes


def svg(chart: Chart, name: str) -> str:
    """One chart, untitled, as an element for a page. `name` keeps its ids apart from others'."""
    drawing = StringIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": name})
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        overhangs = any(map(_overhangs, chart.layers))
        sheet = Figure((_WIDTH, _height(chart)), layout="constrained" if overhangs else None)
        axes = sheet.add_subplot()
        _draw(axes, chart)
        if not overhangs:
            _fit_margins(sheet, axes)
        sheet.savefig(
            drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    element = drawing.getvalue()
    return re.sub(r'<g id="\w[\w.]*_\d+"', "<g", element[element.index("<svg") :])


def _overhangs(layer: Layer) -> bool:
    """Whether it draws outside the axes: a colour scale, or names beside points."""
    return isinstance(layer, HeatMap) or (isinstance(layer, Points) and bool(layer.names))


def _fit_margins(sheet: Figure, axes: Axes) -> None:
    """Leave room for the labels and the legend, from the size of their text.

    matplotlib's own layout draws the chart three times, which a report of many charts would feel.
    """
    width, height = 72 * sheet.get_size_inches()
    x_ticks, y_ticks = _tick_labels(axes.xaxis), _tick_labels(axes.yaxis)
    beside = _TICK_ROOM + max(map(_text_width, y_ticks), default=0) + _PAD
    below = _TICK_ROOM + max(map(_text_height, x_ticks), default=0) + _PAD
    left = beside + _text_height(axes.get_ylabel()) + _PAD
    right = max(map(_text_width, x_ticks), default=0) / 2 + _PAD
    bottom = below + _text_height(axes.get_xlabel()) + _PAD
    if legend := axes.get_legend():
        labels = [text.get_text() for text in legend.get_texts()]
        rows = math.ceil(len(labels) / _legend_columns(labels))
        legend.borderaxespad = 0
        legend.set_bbox_to_anchor((0.5, (rows * _LEGEND_ROW + _PAD) / height), sheet.transFigure)
        bottom += rows * _LEGEND_ROW
    inner_width, inner_height = width - left - right, height - bottom - 2 * _PAD
    axes.set_position((left / width, bottom / height, inner_width / width, inner_height / height))
    axes.xaxis.set_label_coords(0.5, -below / inner_height)
    axes.yaxis.set_label_coords(-beside / inner_width, 0.5)
    axes.set_title("", y=1)  # a fixed place, so that matplotlib does not search for one


def _tick_labels(ruler: Ruler) -> list[str]:
    low, high = sorted(ruler.get_view_interval())
    places = list(ruler.get_majorticklocs())
    labels = ruler.get_major_formatter().format_ticks(places)
    return [label for place, label in zip(places, labels, strict=True) if low <= place <= high]


def _text_width(text: str) -> float:
    """In points, as DejaVu Sans sets it. A browser without that font uses a narrower one."""
    font = FontProperties(size=_FONT_SIZE)
    measure = text_to_path.get_text_width_height_descent
    return max(float(measure(line, font, False)[0]) for line in text.split("\n"))


def _text_height(text: str) -> float:
    return 1.2 * _FONT_SIZE * len(text.splitlines())


def _height(chart: Chart) -> float:
    ranked = (len(bars.positions) for bars in chart.layers if _is_ranking(bars))
    labels = {layer.label for layer in chart.layers if layer.label}
    legend_rows = math.ceil(len(labels) / _legend_columns(labels))
    return max(_HEIGHT, 0.9 + 0.2 * max(ranked, default=0)) + 0.18 * max(0, legend_rows - 2)


def _legend_columns(labels: Iterable[str]) -> int:
    return max(1, 66 // (max(map(len, labels), default=0) + 7))


def _is_ranking(layer: object) -> TypeGuard[Bars]:
    return isinstance(layer, Bars) and layer.horizontal


def _draw(axes: Axes, chart: Chart) -> None:
    painter = Painter(axes, chart)
    painter.paint()
    # With nothing positive to show, a logarithmic axis has no range.
    if chart.x.log and math.isfinite(axes.dataLim.minposx):
        axes.set_xscale("log")
    if chart.y.log and math.isfinite(axes.dataLim.minposy):
        axes.set_yscale("log")
    axes.autoscale_view()
    if chart.x.limits != (None, None):
        axes.set_xlim(*chart.x.limits)
    if chart.y.limits != (None, None):
        axes.set_ylim(*chart.y.limits)
    _rule(axes.xaxis, chart.x)
    _rule(axes.yaxis, chart.y)
    axes.tick_params(which="both", labelsize=_FONT_SIZE)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(color="#e4e4e4", linewidth=0.6)
    if painter.legend:
        axes.legend(
            painter.legend.values(),
            [literal(shortened(label, 55)) for label in painter.legend],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=3.6,
            ncols=_legend_columns(painter.legend),
            columnspacing=1.2,
            frameon=False,
            fontsize=_FONT_SIZE - 0.5,
        )


def _rule(ruler: Ruler, axis: Axis) -> None:
    """Label an axis, and write its ticks as the tables write figures."""
    ruler.set_label_text(literal(textwrap.fill(axis.label, 45)), fontsize=_FONT_SIZE)
    if isinstance(ruler.get_major_locator(), ticker.FixedLocator):  # names, not numbers
        return
    groups = max(map(abs, ruler.get_view_interval())) >= 1e4  # so that a year stays 2027
    ruler.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value, axis.log, groups)))
    ruler.set_minor_locator(ticker.NullLocator())
    if ruler.get_scale() == "log":
        low, high = sorted(ruler.get_view_interval())
        if high < 300 * low:
            ruler.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        densest = ticker.MaxNLocator(9, steps=_STEPS).tick_values(*ruler.get_view_interval())
        labels = "  ".join(_tick(value, axis.log, groups) for value in densest)
        crowded = ruler is ruler.axes.xaxis and len(labels) > _LABEL_ROOM
        spaced = ticker.MaxNLocator(5 if crowded else "auto", steps=_STEPS, integer=axis.whole)
        ruler.set_major_locator(spaced)


def _tick(value: float, log: bool, groups: bool) -> str:
    if log and 0 < value < 0.01:
        return numbers.scientific(value, 3).replace(".00", "")
    value = float(f"{value:.9g}") + 0.0
    return f"{value:,.9g}" if groups and 1e3 <= abs(value) < 1e6 else numbers.exact(value)
