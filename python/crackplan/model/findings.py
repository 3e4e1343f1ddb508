"""What past inspections saw."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal

from crackplan.model.calendar import Time, stated
from crackplan.model.plan import past_service_life
from crackplan.validation.base import Table, about, check, study_check
from crackplan.validation.faults import Fault, Faults, show, suggest
from crackplan.validation.rules import Name, PreciseSize, Refer, Schema, Switch, Text

if TYPE_CHECKING:
    from crackplan.model.study import Study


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

    @study_check
    def _in_life(self, study: Study) -> Faults:
        yield from past_service_life("time", self.time, study)

    @study_check
    def _in_the_past(self, study: Study) -> Faults:
        if study.today is not None and self.time > study.today:
            remedy = "correct the time or move today; an inspection still to come belongs in plan"
            yield Fault(
                "time", f"is {stated(self.time)}, after today ({stated(study.today)}); {remedy}"
            )

    @study_check
    def _kind_exists(self, study: Study) -> Faults:
        kinds = study.repair.kinds
        if isinstance(self.repaired, str) and self.repaired not in kinds:
            remedy = "write true or false without quotes, or add that kind"
            remedy = suggest(self.repaired, kinds) if kinds else remedy
            yield Fault(
                "repaired", f"is {show(self.repaired)}, which is not in [repair.kinds]; {remedy}"
            )

    @study_check
    def _known(self, study: Study) -> Faults:
        yield from study.methods.unknown("method", self.method)

    @study_check
    def _sized(self, study: Study) -> Faults:
        method = study.methods.get(self.method or "")
        if method is not None and self.result == "measured" and method.sizing_sd is None:
            yield Fault(
                "result",
                f"is 'measured', but method {show(self.method)} has no sizing_sd; "
                "give the method the SD of its sizing error, in mm",
            )

    @study_check
    def _stood(self, study: Study) -> Faults:
        if self.size is not None:
            yield from past_critical("size", self.size, self.method, study)


def critical_reading(method: str | None, study: Study) -> float:
    """The least size that this method cannot measure on a standing detail."""
    known = study.methods.get(method or "")
    return math.inf if known and known.measures == "length" else study.detail._deepest()


def past_critical(key: str, size: float, method: str | None, study: Study) -> Faults:
    """A fault of `key` if a crack of this measured size has failed."""
    if size >= (critical := critical_reading(method, study)):
        source = study.detail._critical()[0]
        yield Fault(
            key,
            f"is {show(size)} mm, at or past the critical depth of {critical:.6g} mm "
            f"(detail.{source}), so the detail has failed; check the size and its unit",
        )
