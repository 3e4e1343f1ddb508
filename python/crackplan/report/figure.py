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

from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart
from crackplan.report.layers import Painter, literal, shortened

_WIDTH, _HEIGHT = 4.8, 3.3  # inches, of one chart
_STEPS = (1, 2, 5, 10)
_LABEL_ROOM = 70  # characters along the x axis
_FONT_SIZE = 9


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
        sheet = Figure(figsize=(_WIDTH, _height(chart)), layout="constrained")
        _draw(sheet.add_subplot(), chart)
        sheet.savefig(
            drawing, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    element = drawing.getvalue()
    return re.sub(r'<g id="\w[\w.]*_\d+"', "<g", element[element.index("<svg") :])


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
    ruler.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value, axis.log)))
    ruler.set_minor_formatter(ticker.NullFormatter())
    if ruler.get_scale() == "log":
        low, high = sorted(ruler.get_view_interval())
        if high < 300 * low:
            ruler.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        densest = ticker.MaxNLocator(9, steps=_STEPS).tick_values(*ruler.get_view_interval())
        labels = "  ".join(_tick(value, axis.log) for value in densest)
        crowded = ruler is ruler.axes.xaxis and len(labels) > _LABEL_ROOM
        spaced = ticker.MaxNLocator(5 if crowded else "auto", steps=_STEPS, integer=axis.whole)
        ruler.set_major_locator(spaced)


def _tick(value: float, log: bool) -> str:
    if log and 0 < value < 0.01:
        return numbers.scientific(value, 3).replace(".00", "")
    value = float(f"{value:.9g}") + 0.0
    return f"{value:,.9g}" if 1e4 <= abs(value) < 1e6 else numbers.exact(value)
