"""Charts described as data.

A value that is None, not finite, or not positive on a logarithmic axis leaves a gap. Layers with a
label enter the legend, once for each label. `colour` is a place in the palette: give a line and
its band the same one. Without it, each line, histogram or set of points or bars takes the next,
and a band takes the colour of the layer that follows it.

A colour means one thing. The palette tells series apart, and has no green, amber, red or grey.
Those are kept for what their names say: "met", "inconclusive", "not met" and "baseline", which is
the case that others are set against, such as doing nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

if TYPE_CHECKING:
    from numpy.typing import NDArray

Values: TypeAlias = "Sequence[float | None] | NDArray[Any]"
Colour: TypeAlias = int | Literal["met", "inconclusive", "not met", "baseline"]
Event: TypeAlias = Literal["today", "finding", "inspection", "repair"]


@dataclass(frozen=True)
class Axis:
    """`label` includes the unit. A limit of None follows the data; `whole` ticks integers only."""

    label: str
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    whole: bool = False


@dataclass(frozen=True)
class Line:
    """With `steps`, each y holds over the interval that ends at its x."""

    x: Values
    y: Values
    label: str = ""
    dashed: bool = False
    dots: bool = False
    steps: bool = False
    colour: Colour | None = None


@dataclass(frozen=True)
class Band:
    """The area between `low` and `high`; `steps` is as for a line."""

    x: Values
    low: Values
    high: Values
    label: str = ""
    steps: bool = False
    colour: Colour | None = None


@dataclass(frozen=True)
class Points:
    """`names` are written beside the points; `best` draws them as stars."""

    x: Values
    y: Values
    label: str = ""
    names: Sequence[str] = ()
    best: bool = False
    colour: Colour | None = None


@dataclass(frozen=True)
class Bars:
    """Bars at names or at numbers. Several layers of bars in one chart stack.

    Horizontal bars list their positions down the y axis, as a ranking does.
    """

    positions: Sequence[str] | Sequence[float]
    lengths: Values
    label: str = ""
    horizontal: bool = False
    colour: Colour | None = None


@dataclass(frozen=True)
class Histogram:
    """`edges` has one entry more than `heights`, as from `numpy.histogram`."""

    edges: Values
    heights: Values
    label: str = ""
    colour: Colour | None = None


@dataclass(frozen=True)
class HeatMap:
    """`values[i][j]` belongs to the cell centred on `y[i]` and `x[j]`; `label` names the scale."""

    x: Values
    y: Values
    values: Sequence[Values] | NDArray[Any]
    label: str = ""
    log: bool = False


@dataclass(frozen=True)
class Marker:
    """A rule where `axis` has this value: a date, or a `limit` such as a target.

    An `event` is drawn in the same way in every chart.
    """

    axis: Literal["x", "y"]
    value: float
    label: str = ""
    limit: bool = False
    event: Event | None = None


Layer: TypeAlias = Line | Band | Points | Bars | Histogram | HeatMap | Marker


@dataclass(frozen=True)
class Chart:
    """Layers are drawn in order. `note` is a caption."""

    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    note: str = ""
