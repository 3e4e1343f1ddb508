"""Draws charts with matplotlib, leaving pyplot and the user's settings alone."""

from __future__ import annotations

import math
import re
import textwrap
import warnings
from collections.abc import Sequence
from io import BytesIO, StringIO
from typing import TypeGuard

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure

from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart
from crackplan.report.layers import Painter, literal

_WIDTH, _HEIGHT = 4.8, 3.3  # inches, of one chart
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
    for place, chart in enumerate(charts, start=1):
        axes = sheet.add_subplot(rows, columns, place)
        _draw(axes, chart)
        axes.set_title(literal(textwrap.fill(chart.title, 50)), loc="left", fontsize=_FONT_SIZE + 2)
    if title:
        sheet.suptitle(literal(textwrap.fill(title, 45 * columns)), fontweight="bold")
    return sheet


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
    return max(_HEIGHT, 0.9 + 0.2 * max(ranked, default=0))


def _is_ranking(layer: object) -> TypeGuard[Bars]:
    return isinstance(layer, Bars) and layer.horizontal


def _draw(axes: Axes, chart: Chart) -> None:
    axes.set_xscale("log" if chart.x.log else "linear")
    axes.set_yscale("log" if chart.y.log else "linear")
    painter = Painter(axes, chart)
    painter.paint()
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
        longest = max(map(len, painter.legend))
        axes.legend(
            painter.legend.values(),
            [literal(textwrap.fill(label, 50)) for label in painter.legend],
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=3.6,
            ncols=max(1, 60 // (longest + 7)),
            columnspacing=1.2,
            frameon=False,
            fontsize=_FONT_SIZE - 0.5,
        )


def _rule(ruler: Ruler, axis: Axis) -> None:
    """Label an axis, and write its ticks as the tables write figures."""
    ruler.set_label_text(literal(axis.label), fontsize=_FONT_SIZE)
    if isinstance(ruler.get_major_locator(), ticker.FixedLocator):  # names, not numbers
        return
    ruler.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value, axis.log)))
    ruler.set_minor_formatter(ticker.NullFormatter())
    if axis.log:
        low, high = sorted(ruler.get_view_interval())
        if high < 300 * low:
            ruler.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    else:
        ruler.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=axis.whole))


def _tick(value: float, log: bool) -> str:
    if log and 0 < value < 0.01:
        return numbers.scientific(value, 3).replace(".00", "")
    return numbers.exact(float(f"{value:.9g}") + 0.0)
