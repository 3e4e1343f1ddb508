"""The `[playbook]` table: the inspection to prepare for, and the readings to tabulate."""

from typing import Annotated

from crackplan.model.calendar import Time
from crackplan.validation.base import Inner, Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import ListOf, Name, Number, repeats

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
        yield from repeats("sizes", self.sizes, "size")


class SecondInspection(_Inspection):
    """A further inspection, whose readings are tabulated against each of the first's."""


class Playbook(_Inspection):
    """The inspection whose outcomes `playbook` tabulates."""

    thresholds: Annotated[tuple[float, ...], ListOf(Number(0, 1e3), 2, 2)] = about(
        "Multiples of the predicted size, between which a reading agrees with the model",
        default=(0.5, 1.5),
    )
    second: Inner[SecondInspection] | None = about("A second inspection to tabulate", default=None)

    @check
    def _thresholds_in_order(self) -> Faults:
        if self.thresholds[0] >= self.thresholds[1]:
            given = show(list(self.thresholds))
            yield Fault("thresholds", f"is {given}, but must rise, as [0.5, 1.5] does")
