"""Inspection methods, and how likely each is to find a crack of a given size."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from crackplan.catalog import Kind
from crackplan.model import standard_normal
from crackplan.model.cataloged import Cataloged, look_up
from crackplan.model.functions import POINTS, tabulated
from crackplan.model.imprecise import Cost, Share, Size, SizeOrZero, Vague
from crackplan.model.standard_normal import Floats
from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults, Invalid, show, suggest
from crackplan.validation.named import NamedTables, TablesByName
from crackplan.validation.rules import (
    Name,
    OneOf,
    column,
    unequal_columns,
    unsorted_rows,
)

MAX_METHODS = 16


class _Pod(Cataloged):
    _tag: ClassVar[str] = "kind"
    _entry_kind: ClassVar[Kind] = "pod_curve"
    _kept_keys: ClassVar[tuple[str, ...]] = ("ceiling",)

    kind: str
    catalog: Name | None = about("Name of a PoD curve in the catalogue", default=None)
    ceiling: Share = about("Factor on the whole curve: the PoD of a large crack", default=1.0)

    def _probability(self, size: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.ceiling * self._curve(np.maximum(np.asarray(size, float), 0)))

    def _curve(self, size: Floats) -> Floats:
        raise NotImplementedError

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        if self._switches("kind", key, value):
            return [name for name in self._given() if name not in self._kept_keys]
        return super()._displaced_by(key, value)


class _Formula(_Pod):
    def probability(self, size: ArrayLike) -> Floats:
        """The probability of detecting a crack of each size, in mm."""
        return self._probability(size)


class StepPod(_Formula):
    """Finds every crack of at least `size`, and no smaller one."""

    kind: Literal["step"] = about("Form of the PoD curve", default="step")
    size: SizeOrZero = about("Smallest crack that is found", "mm")

    def _curve(self, size: Floats) -> Floats:
        return (size >= self.size).astype(float)


class ExponentialPod(_Formula):
    """PoD = 1 - exp(-size / mean)."""

    kind: Literal["exponential"] = about("Form of the PoD curve", default="exponential")
    mean: Size = about("Mean detectable size", "mm")

    def _curve(self, size: Floats) -> Floats:
        return -np.expm1(-size / self.mean)


class LognormalPod(_Formula):
    """PoD = Φ((ln size - ln_mean) / ln_sd)."""

    kind: Literal["lognormal"] = about("Form of the PoD curve", default="lognormal")
    ln_mean: Annotated[float, Vague(-20, 12)] = about("Mean of ln(detectable size in mm)")
    ln_sd: Annotated[float, Vague(1e-6, 10)] = about("SD of ln(detectable size in mm)")

    def _curve(self, size: Floats) -> Floats:
        return standard_normal.cdfs((np.log(size) - self.ln_mean) / self.ln_sd)


class LogLogisticPod(_Formula):
    """PoD = 1 - 1 / (1 + (size / a50)^slope)."""

    kind: Literal["log_logistic"] = about("Form of the PoD curve", default="log_logistic")
    a50: Size = about("Size that is found half the time", "mm")
    slope: Annotated[float, Vague(1e-2, 1e3)] = about("Steepness of the curve")

    def _curve(self, size: Floats) -> Floats:
        return 1 / (1 + (self.a50 / size) ** self.slope)


class _Probabilities(tuple[float, ...]):
    """The `probability` column, which can also be called as every other curve's method is."""

    pod: "TablePod"

    def __call__(self, size: ArrayLike) -> Floats:
        return self.pod._probability(size)


class TablePod(_Pod):
    """Linear between the rows, 0 below the first, and held at the last value above the last."""

    _tabulation: ClassVar[str] = "model.TablePod.from_function(pod, smallest, largest)"

    kind: Literal["table"] = about("Form of the PoD curve", default="table")
    size: Annotated[tuple[float, ...], column(0, 1e5, "sizes are in mm")] = about(
        "Crack sizes, rising", "mm"
    )
    probability: Annotated[_Probabilities, column(0, 1, "give fractions, not percentages")] = about(
        "PoD at each size"
    )

    @classmethod
    def from_function(
        cls, pod: Callable[[float], float], smallest: float, largest: float, points: int = POINTS
    ) -> Self:
        """Tabulate a PoD at sizes from `smallest` to `largest` mm, evenly spaced in ln size."""
        sizes, values = tabulated(pod, smallest, largest, points, "mm")
        return cls(size=tuple(sizes), probability=_Probabilities(values))

    def _curve(self, size: Floats) -> Floats:
        return np.asarray(np.interp(size, self.size, self.probability, left=0.0))

    def _tidy(self) -> None:
        vars(self)["probability"] = _Probabilities(self.probability)
        self.probability.pod = self

    @check
    def _sorted(self) -> Faults:
        yield from unsorted_rows("size", self.size)
        yield from unsorted_rows("probability", self.probability, ties=True)
        yield from unequal_columns(self, "size", "probability")


Pod = StepPod | ExponentialPod | LognormalPod | LogLogisticPod | TablePod


class _PodRule(OneOf):
    """A curve, or the name of one in the catalogue, which then supplies the kind."""

    def read(self, value: Any) -> Any:
        if isinstance(value, str):
            value = {"catalog": look_up("", value, "pod_curve").name}
        if isinstance(value, Mapping) and (entry := _Pod._entry(value)):
            kind, stated = entry.values["kind"], value.get("kind")
            if stated is not None and str(stated) != kind:
                text = f"is {show(stated)}, but {entry.name} is {kind}; remove kind or catalog"
                raise Invalid([Fault("kind", text)])
            value = {**value, "kind": kind}
        return super().read(value)


class Method(Table):
    """A way of inspecting."""

    pod: Annotated[
        Pod, _PodRule(StepPod, ExponentialPod, LognormalPod, LogLogisticPod, TablePod)
    ] = about("Probability of detection against crack size")
    misses: Literal["independent", "persistent"] = about(
        "Whether each inspection is a fresh chance, or a crack has one detectable size",
        default="independent",
    )
    cost: Cost = about("Cost of one inspection", default=0.0)
    sizing_sd: Size | None = about("SD of the normal error of a measured size", "mm", default=None)
    measures: Literal["depth", "length"] = about(
        "Dimension of the PoD and of measured sizes; length is the full surface length",
        default="depth",
    )


class Methods(NamedTables[Method]):
    """The inspection methods by name."""

    table = Method

    def unknown(self, key: str, name: str | None) -> Faults:
        """A fault of `key`, unless it names one of these methods or none."""
        if name is not None and name not in self._tables:
            remedy = suggest(name, self) if self else "add it under [methods]"
            yield Fault(key, f"is {show(name)}, which is not in [methods]; {remedy}")


METHODS = TablesByName(Methods, MAX_METHODS, "NAME = { pod = ... }")
