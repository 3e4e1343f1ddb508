"""The welded detail: its cracks, and its geometry factor in ΔK = stress × Y(a) × √(πa)."""

import math
from collections.abc import Callable, Iterable
from typing import Annotated, ClassVar, Literal, Self

from crackplan.model.distributions import Distribution
from crackplan.model.functions import POINTS, tabulated
from crackplan.model.imprecise import Share, Size, Vague
from crackplan.model.uncertain import Crack, Input, Uncertain, median_of
from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults
from crackplan.validation.rules import (
    Flag,
    OneOf,
    column,
    unequal_columns,
    unsorted_rows,
)

_FAR_Z = 4  # a random critical depth beyond this quantile is taken as out of reach
_Factor = Annotated[Input, Uncertain(1e-6, 1e3)]


class _Geometry(Table):
    _tag: ClassVar[str] = "kind"

    kind: str
    model_factor: _Factor = about("Factor on Y for the error of the model", default=1.0)

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        if self._switches("kind", key, value):
            return [name for name in self._given() if name != "model_factor"]
        return ()


class ConstantGeometry(_Geometry):
    """Y does not change as the crack grows."""

    kind: Literal["constant"] = about("Form of the geometry factor", default="constant")
    value: _Factor = about("Geometry factor Y")


class PowerLawGeometry(_Geometry):
    """Y = coefficient × (a / reference)^exponent."""

    kind: Literal["power_law"] = about("Form of the geometry factor", default="power_law")
    coefficient: _Factor = about("Y at the reference depth")
    exponent: Annotated[float, Vague(-5, 5)] = about("Exponent of depth in Y")
    reference: Size | None = about("Reference depth; by default the thickness", "mm", default=None)


class TableGeometry(_Geometry):
    """Y is linear between the rows, and keeps its first value below the first depth."""

    _tabulation: ClassVar[str] = "model.TableGeometry.from_function(y, smallest, largest)"

    kind: Literal["table"] = about("Form of the geometry factor", default="table")
    depth: Annotated[tuple[float, ...], column(0, 1e5, "sizes are in mm")] = about(
        "Crack depths, rising", "mm"
    )
    y: Annotated[tuple[float, ...], column(1e-6, 1e3)] = about("Y at each depth")
    relative: Flag = about("Whether each depth is a share of the thickness, a/t", default=False)

    @classmethod
    def from_function(
        cls, y: Callable[[float], float], smallest: float, largest: float, points: int = POINTS
    ) -> Self:
        """Tabulate Y(a) at depths from `smallest` to `largest` mm, evenly spaced in ln a."""
        depths, values = tabulated(y, smallest, largest, points, "mm")
        return cls(depth=tuple(depths), y=tuple(values))

    @check
    def _sorted(self) -> Faults:
        yield from unsorted_rows("depth", self.depth)
        yield from unequal_columns(self, "depth", "y")


class SurfaceCrack(_Geometry):
    """A semi-elliptical crack whose depth and length grow together (Newman and Raju)."""

    kind: Literal["surface_crack"] = about("Form of the geometry factor", default="surface_crack")
    aspect_ratio: Annotated[Input, Uncertain(1e-3, 100)] = about(
        "Initial depth over half length, a/c"
    )
    attachment_length: Size | None = about(
        "Length of the attachment, for weld-toe magnification", "mm", default=None
    )
    bending_ratio: Share = about("Share of the stress range that is bending", default=0.0)


Geometry = ConstantGeometry | PowerLawGeometry | TableGeometry | SurfaceCrack


class Detail(Table):
    """The place that cracks."""

    thickness: Size | None = about("Plate thickness", "mm", default=None)
    initial_crack: Crack = about("Crack depth when new or just repaired", "mm")
    critical_crack: Crack | None = about(
        "Crack depth at failure; by default the thickness", "mm", default=None
    )
    geometry: Annotated[
        Geometry, OneOf(ConstantGeometry, PowerLawGeometry, TableGeometry, SurfaceCrack)
    ] = about("Geometry factor Y")

    def _critical(self) -> tuple[str, Input | None]:
        """The key that sets the depth at failure, and its value."""
        if self.critical_crack is None:
            return "thickness", self.thickness
        return "critical_crack", self.critical_crack

    def _table_depths(self) -> tuple[float, ...]:
        """The depths of a geometry table in mm; none where they need an unknown thickness."""
        assert isinstance(self.geometry, TableGeometry)
        if not self.geometry.relative:
            return self.geometry.depth
        if not isinstance(self.thickness, float):
            return ()
        return tuple(share * self.thickness for share in self.geometry.depth)

    def _deepest(self) -> float:
        """The greatest depth, in mm, that a crack can reach before the detail fails."""
        critical = self._critical()[1]
        if isinstance(critical, Distribution):
            return float(critical.from_normal(_FAR_Z))
        return math.inf if critical is None else critical

    @check
    def _has_thickness_where_needed(self) -> Faults:
        if self.thickness is not None:
            return
        if self.critical_crack is None:
            yield Fault("thickness", "is missing; give it or critical_crack, the depth at failure")
        elif isinstance(self.geometry, SurfaceCrack):
            yield Fault("thickness", "is missing; a surface_crack geometry needs it")
        elif isinstance(self.geometry, TableGeometry) and self.geometry.relative:
            yield Fault("thickness", "is missing; a table of Y against a/t needs it")
        elif isinstance(self.geometry, PowerLawGeometry) and self.geometry.reference is None:
            yield Fault("geometry.reference", "is missing; give it or the detail's thickness")

    @check
    def _starts_below_critical(self) -> Faults:
        key, critical = self._critical()
        if critical is not None and median_of(self.initial_crack) >= median_of(critical):
            sizes = f"{_size(self.initial_crack)} but {key} is {_size(critical)}"
            yield Fault("initial_crack", f"is {sizes}, so it has failed already; check the units")

    @check
    def _surface_crack_stays_in_the_plate(self) -> Faults:
        critical, thickness = self.critical_crack, self.thickness
        if not isinstance(self.geometry, SurfaceCrack) or critical is None or thickness is None:
            return
        if median_of(critical) > thickness * (1 + 1e-12):
            yield Fault(
                "critical_crack",
                f"is {_size(critical)} but thickness is {_size(thickness)}; "
                "a surface crack cannot be deeper than the plate, so lower it",
            )

    @check
    def _table_covers_the_crack(self) -> Faults:
        if not isinstance(self.geometry, TableGeometry):
            return
        depth = self._table_depths()
        if not depth or list(depth) != sorted(depth):
            return
        if median_of(self.initial_crack) < depth[0] * (1 - 1e-12):
            yield Fault(
                "geometry.depth",
                f"row 1 is {_size(depth[0])} but initial_crack is {_size(self.initial_crack)}; "
                "add rows for smaller cracks",
            )
        key, critical = self._critical()
        if critical is not None and median_of(critical) > depth[-1] * (1 + 1e-12):
            yield Fault(
                "geometry.depth",
                f"row {len(depth)}, the last, is {_size(depth[-1])} but {key} is "
                f"{_size(critical)}; add rows up to that depth",
            )


def _size(value: Input) -> str:
    return f"{median_of(value):.6g} mm" + ("" if isinstance(value, float) else " at its median")
