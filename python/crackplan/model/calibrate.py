"""The `[calibrate]` table: which parameters of the crack model are fitted to the S-N curve."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Protocol

import numpy as np

from crackplan.model.calendar import TIME, out_of_order, stated
from crackplan.model.distributions import Distribution
from crackplan.model.scaling import LOGARITHMS
from crackplan.model.uncertain import Input
from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import Flag, ListOf, Number, Text

MAX_PARAMETERS = 6
_NOT_FITTED = ("detail.thickness", "growth.drift")


class Calibrate(Table):
    """Settings of the fit of the crack model to the S-N reliability curve."""

    apply: Flag = about("Whether every analysis calibrates the crack model first", default=False)
    parameters: Annotated[tuple[str, ...], ListOf(Text(100), 0, MAX_PARAMETERS)] = about(
        "Dotted keys to fit, in [detail] or [growth]; with apply, by default the level and the "
        "scatter of the growth rate",
        default=("detail.initial_crack",),
    )
    max_factor: Annotated[float, Number(1.001, 1e6)] = about(
        "Greatest factor, up or down, by which a parameter may move", default=100.0
    )
    window: Annotated[tuple[float, float], ListOf(TIME, 2, 2)] | None = about(
        "First and last year that count in the fit; by default all", "years", default=None
    )

    @classmethod
    def _supplied(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        apply = data.get("apply")
        return {"parameters": ()} if isinstance(apply, bool | np.bool_) and apply else {}

    def _tidy(self) -> None:
        if not self.parameters:  # so that switching `apply` off brings the default back
            self.model_fields_set.discard("parameters")

    @check
    def _has_something_to_fit(self) -> Faults:
        if not self.parameters and not self.apply:
            yield Fault("parameters", "is empty; name the keys to fit, or set apply = true")

    @check
    def _window_in_order(self) -> Faults:
        if self.window is not None and out_of_order(*self.window):
            given = f"[{stated(self.window[0])}, {stated(self.window[1])}]"
            yield Fault("window", f"is {given}, but must run from low to high; swap them")

    @check
    def _no_overlap(self) -> Faults:
        for index, key in enumerate(self.parameters):
            for other in self.parameters[:index]:
                if f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}."):
                    remedy = "name an input once, as a whole or by its own keys"
                    yield Fault(f"parameters.{index}", f"is {show(key)} after {other}; {remedy}")


class _CrackModel(Protocol):
    @property
    def detail(self) -> Table: ...
    @property
    def growth(self) -> Table: ...


def fittable(study: _CrackModel) -> dict[str, Input]:
    """The values of the crack model that a factor can change, by dotted key."""
    return dict((*_numbers("detail", study.detail), *_numbers("growth", study.growth)))


def _numbers(prefix: str, table: Table) -> Iterator[tuple[str, Input]]:
    for name, value in table._items():
        key = f"{prefix}.{name}"
        if isinstance(value, Distribution):
            yield key, value
        if isinstance(value, Table):
            yield from _numbers(key, value)
        elif isinstance(value, float) and key not in _NOT_FITTED and (value or name in LOGARITHMS):
            yield key, value
