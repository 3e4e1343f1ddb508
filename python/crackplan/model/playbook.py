"""The `[playbook]` table: the inspection to prepare for, and the readings to tabulate."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from crackplan.model.calendar import Time
from crackplan.model.plan import past_service_life
from crackplan.validation.base import Table, about, check, study_check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import ListOf, Name, Number

if TYPE_CHECKING:
    from crackplan.model.study import Study

MAX_SIZES = 50


class _Inspection(Table):
    time: Time | None = about("When; by default as in the plan", "years", default=None)
    method: Name | None = about("Inspection method; by default as in the plan", default=None)
    sizes: (
        Annotated[tuple[float, ...], ListOf(Number(1e-9, 1e5, "sizes are in mm"), 1, MAX_SIZES)]
        | None
    ) = about("Readings to tabulate; by default those that are likely", "mm", default=None)

    @check
    def _no_repeats(self) -> Faults:
        sizes = self.sizes or ()
        for index, size in enumerate(sizes):
            if size in sizes[:index]:
                yield Fault(f"sizes.{index}", f"repeats {show(size)}; list each size once")

    @study_check
    def _within_life(self, study: Study) -> Faults:
        if self.time is not None:
            yield from past_service_life("time", self.time, study)

    @study_check
    def _method_exists(self, study: Study) -> Faults:
        yield from study.methods.unknown("method", self.method)


class SecondInspection(_Inspection):
    """A further inspection, whose readings are tabulated against each of the first's."""


class Playbook(_Inspection):
    """The inspection whose outcomes `playbook` tabulates."""

    thresholds: Annotated[tuple[float, ...], ListOf(Number(0, 1e3), 2, 2)] = about(
        "Multiples of the predicted size: reassess up to the first, repair from the second",
        default=(0.5, 1.5),
    )
    second: SecondInspection | None = about("A second inspection to tabulate", default=None)

    @check
    def _thresholds_in_order(self) -> Faults:
        if self.thresholds[0] >= self.thresholds[1]:
            given = show(list(self.thresholds))
            yield Fault("thresholds", f"is {given}, but must rise, as [0.5, 1.5] does")
