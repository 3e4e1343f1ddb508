"""What past inspections saw."""

import math
from typing import Annotated, Any, Literal, Protocol

from crackplan.model.calendar import Time
from crackplan.model.detail import Detail
from crackplan.model.display import Display
from crackplan.model.methods import Methods
from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import Name, PreciseSize, Refer, Schema, Switch, Text


class _Inspected(Protocol):
    """What a measured size is checked against."""

    @property
    def detail(self) -> Detail: ...
    @property
    def methods(self) -> Methods: ...
    @property
    def display(self) -> Display: ...


class _Repaired(Switch):
    """True, false, or the name of a kind of repair."""

    def read(self, value: Any) -> Any:
        return Text(100).read(value) if isinstance(value, str) else super().read(value)

    def schema(self, refer: Refer) -> Schema:
        return {"type": ["boolean", "string"]}


class Finding(Table):
    """One inspection and its result, or with neither method nor result, an outright repair."""

    time: Time = about("When it happened", "years")
    method: Name | None = about("Inspection method", default=None)
    result: Literal["none", "detected", "measured"] | None = about("What was seen", default=None)
    size: PreciseSize | None = about("Measured crack size", "mm", default=None)
    repaired: Annotated[bool | str, _Repaired()] = about(
        "Whether the detail was repaired then, or the name of the kind of repair", default=False
    )

    @check
    def _complete(self) -> Faults:
        if self.method is None and (self.result is not None or not self.repaired):
            remedy = "name the method, or for an outright repair give only time and repaired = true"
            yield Fault("method", f"is missing; {remedy}")
        if self.method is not None and self.result is None:
            yield Fault("result", "is missing; choose from 'none', 'detected', 'measured'")

    @check
    def _size_goes_with_measured(self) -> Faults:
        if self.result == "measured" and self.size is None:
            yield Fault("size", "is missing; give the measured size, or set result = 'detected'")
        if self.result != "measured" and self.size is not None:
            remedy = "set result = 'measured' or remove the size"
            yield Fault("size", f"is {show(self.size)}, but nothing was measured; {remedy}")


def critical_reading(method: str | None, study: _Inspected) -> float:
    """The least size that this method cannot measure on a detail that has not failed."""
    known = study.methods.get(method or "")
    return math.inf if known and known.measures == "length" else study.detail._deepest()


def past_critical(key: str, size: float, method: str | None, study: _Inspected) -> Faults:
    """A fault of `key` if a crack of this measured size has failed."""
    if size >= (critical := critical_reading(method, study)):
        source, shown = study.detail._critical()[0], study.display.size
        yield Fault(
            key,
            f"is {shown(size, 6)}, at or past the critical depth of {shown(critical, 6)} "
            f"(detail.{source}), so the detail has failed; check the size and its unit",
        )
