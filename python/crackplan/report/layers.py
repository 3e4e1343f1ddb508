"""Paints the layers of one chart on matplotlib axes."""

from __future__ import annotations

import textwrap
from typing import assert_never

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from crackplan.report import numbers
from crackplan.report.charts import (
    Band,
    Bars,
    Chart,
    Colour,
    HeatMap,
    Histogram,
    Layer,
    Line,
    Marker,
    Points,
    Values,
)
from crackplan.report.text import harmless

# Blues, purples and a brown, of different lightness so that any reader can tell them apart.
_PALETTE = ("#0072b2", "#882255", "#332288", "#cc79a7", "#56b4e9", "#8c6d46", "#000000")
# The same as the verdicts' in page.css.
_MEANINGS = {
    "met": "#00794f",
    "inconclusive": "#e69f00",
    "not met": "#c00000",
    "baseline": "#8c8c8c",
}
_EVENTS = {  # colour, line style and width
    "today": ("#000000", "-", 1.1),
    "finding": ("#666666", ":", 1.1),
    "inspection": ("#666666", "--", 0.8),
    "repair": ("#666666", "-.", 1.4),
}
_DATE_STYLES = (":", "--", "-.", "-")


def literal(text: str) -> str:
    """`text`, safe from being read as mathematics."""
    return harmless(text).replace("$", r"\$")


def shortened(text: str, room: int) -> str:
    """`text` on one line, less its middle if it is too long: names often differ at the end."""
    text = harmless(text).replace("\n", " ")
    return text if len(text) <= room else f"{text[: room // 2 - 1]}…{text[-(room // 2) :]}"


class Painter:
    """Hands out colours, stacks bars and gathers the legend."""

    def __init__(self, axes: Axes, chart: Chart) -> None:
        self.legend: dict[str, Artist] = {}
        self._axes = axes
        self._chart = chart
        self._colours_taken = 0
        self._date_labels: list[str] = []
        self._places: dict[str, int] = {}
        self._stacks: dict[tuple[float, bool], float] = {}

    def paint(self) -> None:
        for layer in self._chart.layers:
            artist = self._paint(layer)
            if artist is not None and layer.label:
                self.legend.setdefault(layer.label, artist)

    def _paint(self, layer: Layer) -> Artist | None:
        match layer:
            case Line():
                return self._line(layer)
            case Band():
                return self._band(layer)
            case Points():
                return self._points(layer)
            case Bars():
                return self._bars(layer)
            case Histogram():
                heights = np.nan_to_num(self._y(layer.heights))
                edges, colour = self._x(layer.edges), self._colour(layer.colour)
                return self._axes.stairs(heights, edges, fill=True, alpha=0.5, color=colour)
            case HeatMap():
                self._heat_map(layer)
                return None
            case Marker():
                return self._marker(layer)
            case _:
                assert_never(layer)

    def _line(self, line: Line) -> Artist:
        x, y = self._x(line.x), self._y(line.y)
        drawn = np.pad(np.isfinite(x + y), 1)
        alone = drawn[1:-1] & ~drawn[:-2] & ~drawn[2:]  # or else these would be invisible
        return self._axes.plot(
            x,
            y,
            color=self._colour(line.colour),
            linestyle="--" if line.dashed else "-",
            drawstyle="steps-pre" if line.steps else "default",
            marker="o" if line.dots or alone.any() else "",
            markevery=None if line.dots or not alone.any() else alone.tolist(),
            markersize=3,
        )[0]

    def _band(self, band: Band) -> Artist:
        return self._axes.fill_between(
            self._x(band.x),
            self._y(band.low),
            self._y(band.high),
            color=self._colour(self._colours_taken if band.colour is None else band.colour),
            step="pre" if band.steps else None,
            alpha=0.22,
            linewidth=0,
        )

    def _points(self, points: Points) -> Artist:
        x, y = self._x(points.x), self._y(points.y)
        for name, across, up in zip(points.names, x, y, strict=False):
            if np.isfinite(across + up):
                self._axes.annotate(
                    literal(shortened(name, 24)),
                    (across, up),
                    (5, 5),
                    textcoords="offset points",
                    fontsize=8,
                )
        return self._axes.plot(
            x,
            y,
            linestyle="",
            color=self._colour(points.colour),
            marker="*" if points.best else "o",
            markersize=13 if points.best else 5 if len(x) < 200 else 2,
            markeredgecolor="black" if points.best else "none",
            markeredgewidth=0.6,
            zorder=3,
        )[0]

    def _bars(self, bars: Bars) -> Artist | None:
        places = [
            self._places.setdefault(at, len(self._places)) if isinstance(at, str) else at
            for at in bars.positions
        ]
        lengths = np.nan_to_num((self._x if bars.horizontal else self._y)(bars.lengths))
        starts = []
        for place, length in zip(places, lengths, strict=True):
            starts.append(self._stacks.get((place, length < 0), 0.0))
            self._stacks[place, length < 0] = starts[-1] + length
        distinct = sorted({place for place, _ in self._stacks})
        thickness = 0.75 * float(min(np.diff(distinct), default=1))
        draw = self._axes.barh if bars.horizontal else self._axes.bar
        drawn = draw(places, lengths, thickness, starts, color=self._colour(bars.colour))
        ruler = self._axes.yaxis if bars.horizontal else self._axes.xaxis
        if self._places:
            room = 36 if bars.horizontal else max(6, 42 // len(self._places))
            lines = 1 if bars.horizontal else 3
            short = (shortened(name, lines * room) for name in self._places)
            names = [literal(textwrap.fill(name, room)) for name in short]
            ruler.set_ticks(range(len(names)), names)
        ruler.set_inverted(bars.horizontal)
        return drawn[0] if drawn else None

    def _heat_map(self, cells: HeatMap) -> None:
        values = np.ma.masked_invalid([_drawable(row, cells.log) for row in cells.values])
        if not values.count():
            return
        mesh = self._axes.pcolormesh(
            _edges(self._x(cells.x), self._chart.x.log),
            _edges(self._y(cells.y), self._chart.y.log),
            values,
            norm=LogNorm() if cells.log else None,
            cmap="viridis_r",
            edgecolors="face",
            linewidth=0.3,
        )
        scale = self._axes.figure.colorbar(mesh, ax=self._axes)
        if cells.log and values.max() < 300 * values.min():
            scale.locator = LogLocator(subs=(1, 2, 5))
        scale.formatter = FuncFormatter(lambda value, _: numbers.exact(float(f"{value:.9g}")))
        scale.ax.yaxis.set_minor_formatter(NullFormatter())
        scale.ax.tick_params(labelsize=8)
        scale.set_label(literal(textwrap.fill(cells.label, 45)), fontsize=9)

    def _marker(self, marker: Marker) -> Artist | None:
        across = marker.axis == "x"
        (value,) = (self._x if across else self._y)([marker.value])
        if np.isnan(value):
            return None
        rule = self._axes.axvline if across else self._axes.axhline
        if marker.limit:
            return rule(value, color=_MEANINGS["not met"], linestyle="--", linewidth=1.2)
        if marker.event is not None:
            colour, dashes, width = _EVENTS[marker.event]
            return rule(value, color=colour, linestyle=dashes, linewidth=width, zorder=1.5)
        if marker.label not in self._date_labels:
            self._date_labels.append(marker.label)
        style = _DATE_STYLES[self._date_labels.index(marker.label) % len(_DATE_STYLES)]
        return rule(value, color="#666666", linestyle=style, linewidth=0.9, zorder=1.5)

    def _colour(self, chosen: Colour | None) -> str:
        if isinstance(chosen, str):
            return _MEANINGS[chosen]
        if chosen is None:
            chosen = self._colours_taken
            self._colours_taken += 1
        return _PALETTE[chosen % len(_PALETTE)]

    def _x(self, values: Values) -> NDArray[np.float64]:
        return _drawable(values, self._chart.x.log)

    def _y(self, values: Values) -> NDArray[np.float64]:
        return _drawable(values, self._chart.y.log)


def _drawable(values: Values, log: bool) -> NDArray[np.float64]:
    """NaN, which leaves a gap, for whatever the axis cannot show."""
    array = np.array(values, dtype=float)
    array[~np.isfinite(array) | (log & (array <= 0))] = np.nan
    return array


def _edges(centres: NDArray[np.float64], log: bool) -> NDArray[np.float64]:
    """Halfway between neighbours, as the axis sees it."""
    if log:
        return np.exp(_edges(np.log(centres), log=False))
    halves = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.concatenate(
        [centres[:1] - halves[0], centres + np.append(halves, halves[-1])[: len(centres)]]
    )
