"""The inputs that may be random, and the groups in which a repair redraws them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from crackplan.model.distributions import (
    Distribution,
    Exponential,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from crackplan.model.imprecise import Vague, imprecise_class
from crackplan.model.tabulated import Tabulated, is_scipy_distribution, tabulate
from crackplan.validation.base import Table
from crackplan.validation.faults import Invalid
from crackplan.validation.rules import OneOf, Refer, Schema

Input = float | Distribution
Group = Literal["initial_crack", "growth", "geometry", "loading"]

GROUPS: Mapping[str, Group] = {
    "detail.initial_crack": "initial_crack",
    "detail.geometry.aspect_ratio": "initial_crack",
    "detail.critical_crack": "geometry",
    "detail.geometry.value": "geometry",
    "detail.geometry.coefficient": "geometry",
    "detail.geometry.model_factor": "geometry",
    "growth.C": "growth",
    "growth.m": "growth",
    "growth.C1": "growth",
    "growth.m1": "growth",
    "growth.C2": "growth",
    "growth.m2": "growth",
    "growth.factor": "growth",
    "growth.threshold": "growth",
    "growth.toughness": "growth",
    "loading.stress_range": "loading",
    "loading.weibull.scale": "loading",
    "loading.stress_factor": "loading",
    "loading.cycles_per_year": "loading",
    "loading.max_stress": "loading",
}
_NO_FUNCTION = (
    "is a function, but must be a number or a distribution. To tabulate a function, see "
    "from_function of model.TableGeometry, model.Growth and model.TablePod"
)
FAMILIES = OneOf(Normal, Lognormal, Exponential, Weibull, Gumbel, Uniform, Tabulated)


def group_of(key: str) -> Group:
    """The name under which `repair.redraw` draws this input anew."""
    return GROUPS[key]


def mean_of(value: Input) -> float:
    """The mean of a distribution, or the number itself."""
    return value.expected_value() if isinstance(value, Distribution) else value


def median_of(value: Input) -> float:
    """The median of a distribution, or the number itself."""
    return value.median_value() if isinstance(value, Distribution) else value


def is_random(value: object) -> bool:
    """Whether this is a distribution with any scatter."""
    return isinstance(value, Distribution) and (bool(value._imprecise()) or not value.is_fixed())


class Uncertain(Vague):
    """A number, an imprecise number, or a distribution whose median lies in the range."""

    def read(self, value: Any) -> Any:
        if type(value) in (float, int):
            return super().read(value)
        if not isinstance(value, Distribution):
            if isinstance(value, Mapping) and not imprecise_class(value):
                value = FAMILIES.read(value)
            elif is_scipy_distribution(value):
                value = tabulate(value)
            elif callable(value):
                raise Invalid(_NO_FUNCTION)
            else:
                return super().read(value)
        # An imprecise distribution comes back here at each corner of its box.
        if not value._imprecise() and not self.low <= value.median_value() <= self.high:
            median = value.median_value()
            raise Invalid(f"has a median of {median:.4g}, but that {self.demand(median)}")
        return value

    def schema(self, refer: Refer) -> Schema:
        return {"anyOf": super().schema(refer)["anyOf"] + FAMILIES.schema(refer)["anyOf"]}

    def tables(self) -> tuple[type[Table], ...]:
        return *FAMILIES.tables(), *super().tables()


Crack = Annotated[Input, Uncertain(1e-9, 1e5, "sizes are in mm")]
