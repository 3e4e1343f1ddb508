"""The `[design]` table: the plate thicknesses and inspection intervals to choose between."""

from typing import Annotated, Any, ClassVar, Literal

from crackplan.model.methods import MAX_METHODS
from crackplan.validation.base import Rule, Table, about, check
from crackplan.validation.faults import Fault, Faults, Invalid, show
from crackplan.validation.rules import (
    DURATION,
    ListOf,
    Name,
    Number,
    Refer,
    Schema,
    Text,
    is_list,
    repeats,
    unequal_columns,
)

MAX_CANDIDATES = 200
Approach = Literal["risk", "reliability", "separate"]


class _Costs(ListOf):
    """A cost for each factor, or the name of the equation."""

    def read(self, value: Any) -> Any:
        if is_list(value):
            return super().read(value)
        if callable(value):
            raise Invalid("is a function; pass it as crackplan.design(study, design_cost=...)")
        if not isinstance(value, str) or value != "equation_38":
            raise Invalid(f'is {show(value)}, but must be a list of costs, or "equation_38"')
        return "equation_38"

    def schema(self, refer: Refer) -> Schema:
        return {"anyOf": [super().schema(refer), {"const": "equation_38"}]}


class _Interval(Rule):
    """Years, or the word for no inspections."""

    def read(self, value: Any) -> Any:
        if not isinstance(value, str):
            return DURATION.read(value)
        if value != "none":
            raise Invalid(f'is {show(value)}, but must be years as a plain number, or "none"')
        return "none"

    def schema(self, refer: Refer) -> Schema:
        return {"anyOf": [DURATION.schema(refer), {"const": "none"}]}


class Design(Table):
    """Candidates for choosing the design and the inspections together."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (("method", "methods"),)

    fatigue_factors: Annotated[tuple[float, ...], ListOf(Number(1e-3, 1e3), 1, MAX_CANDIDATES)] = (
        about("Fatigue design factors to try: S-N life over service life")
    )
    costs: (
        Annotated[
            tuple[float, ...] | Literal["equation_38"], _Costs(Number(0, 1e18), 1, MAX_CANDIDATES)
        ]
        | None
    ) = about('Design cost of each fatigue factor, or "equation_38"', default=None)
    intervals: Annotated[
        tuple[float | Literal["none"], ...], ListOf(_Interval(), 1, MAX_CANDIDATES)
    ] = about('Inspection intervals to try; "none" is no inspection', "years")
    method: Name | None = about(
        "The one inspection method to use, in place of methods", default=None
    )
    methods: Annotated[tuple[str, ...], ListOf(Text(100), 1, MAX_METHODS)] | None = about(
        "Inspection methods to compare; by default that of the plan, or else all", default=None
    )
    approach: Approach = about("How the design is chosen", default="risk")

    @classmethod
    def _converted(cls, data: dict[str, Any]) -> dict[str, Any]:
        if is_list(data.get("method")) and "methods" not in data:
            data["methods"] = data.pop("method")
        return super()._converted(data)

    @check
    def _methods_named_once(self) -> Faults:
        if self.method is not None and self.methods is not None:
            yield Fault("method", "is given beside design.methods; keep only one of them")

    @check
    def _a_cost_for_each_factor(self) -> Faults:
        if isinstance(self.costs, tuple):
            yield from unequal_columns(self, "fatigue_factors", "costs")

    @check
    def _no_repeats(self) -> Faults:
        for key in ("fatigue_factors", "intervals", "methods"):
            yield from repeats(key, vars(self).get(key), "value")
