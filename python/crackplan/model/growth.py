"""The crack growth law."""

import itertools
from collections.abc import Callable, Iterable
from typing import Annotated, Any, ClassVar, Literal, Self, assert_never, get_args

from crackplan.catalog import Kind
from crackplan.model.cataloged import Cataloged
from crackplan.model.functions import POINTS, tabulated
from crackplan.model.imprecise import Vague
from crackplan.model.uncertain import Input, Uncertain, is_random
from crackplan.validation.base import about, check, refuse_function
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.quantities import Refused
from crackplan.validation.rules import Name, column, unequal_columns, unsorted_rows

Law = Literal["paris", "two_stage", "table"]
CoefficientUnits = Literal["mm", "m", "in"]

_RATE_UNIT = "mm/cycle, ΔK in MPa·√mm"
_Coefficient = Annotated[Input, Uncertain(1e-80, 1, "give C itself, not its logarithm")]
_Exponent = Annotated[Input, Uncertain(0.1, 20, "steel has about 3")]


def keys_of(law: Law) -> tuple[str, ...]:
    """The keys that state a law."""
    match law:
        case "paris":
            return "C", "m"
        case "two_stage":
            return "C1", "m1", "C2", "m2"
        case "table":
            return "delta_k", "rate"
        case _:
            assert_never(law)


STAGES = {
    law: tuple((key, f"m{key[1:]}") for key in keys_of(law) if key[0] == "C")
    for law in get_args(Law)
}
"""For each law, the keys of the coefficient and the exponent of each of its power laws."""


class Growth(Cataloged):
    """da/dN = C·ΔK^m, the smaller of two such rates, or a table; nothing below the threshold."""

    _entry_kind: ClassVar[Kind] = "growth_law"
    _kept_keys: ClassVar[tuple[str, ...]] = ("factor", "toughness", "drift")
    _tabulation: ClassVar[str] = "model.Growth.from_function(rate, smallest, largest)"

    catalog: Name | None = about("Name of a growth law in the catalogue", default=None)
    law: Law = about("Form of the growth law", default="paris")
    C: _Coefficient | None = about("Paris coefficient", _RATE_UNIT, default=None)
    m: _Exponent | None = about("Paris exponent", default=None)
    C1: _Coefficient | None = about("Coefficient of the first stage", _RATE_UNIT, default=None)
    m1: _Exponent | None = about("Exponent of the first stage", default=None)
    C2: _Coefficient | None = about("Coefficient of the second stage", _RATE_UNIT, default=None)
    m2: _Exponent | None = about("Exponent of the second stage", default=None)
    C_units: CoefficientUnits = about(
        'Units of the coefficients alone: "m" is m/cycle with ΔK in MPa·√m, and "in" is '
        "in/cycle with ΔK in ksi·√in",
        default="mm",
    )
    delta_k: Annotated[tuple[float, ...], column(1e-6, 1e7)] | None = about(
        "ΔK of each row of the table, rising; nothing grows below the first",
        "MPa·√mm",
        default=None,
    )
    rate: Annotated[tuple[float, ...], column(1e-30, 1e3)] | None = about(
        "Growth rate at each ΔK; straight between rows on log-log axes", "mm/cycle", default=None
    )
    factor: Annotated[Input, Uncertain(1e-9, 1e9)] = about("Factor on the growth rate", default=1.0)
    threshold: Annotated[Input, Uncertain(0, 1e5)] = about(
        "ΔK below which a cycle causes no growth", "MPa·√mm", default=0.0
    )
    toughness: Annotated[Input, Uncertain(1e-3, 1e7)] | None = about(
        "Stress intensity at which the detail fractures", "MPa·√mm", default=None
    )
    drift: Annotated[float, Vague(0, 5)] = about(
        "SD of the logarithm of a factor on the growth rate from the crack's last measured size",
        default=0.0,
    )

    @classmethod
    def from_function(
        cls,
        rate: Callable[[float], float],
        smallest: float,
        largest: float,
        points: int = POINTS,
        **keys: Any,
    ) -> Self:
        """Tabulate da/dN in mm a cycle, at ΔK from `smallest` to `largest` MPa·√mm.

        Nothing grows below the first ΔK that has a rate. `keys` are others of the table, such as
        `factor` for the scatter.
        """
        rows = zip(*tabulated(rate, smallest, largest, points, "MPa·√mm"), strict=True)
        growing = list(itertools.dropwhile(lambda row: row[1] == 0, rows))
        delta_k, rates = (tuple(row[side] for row in growing) for side in (0, 1))
        return cls(law="table", delta_k=delta_k, rate=rates, **keys)

    def coefficient_unit(self) -> str:
        """The unit of `C`, `C1` and `C2`, in words."""
        match self.C_units:
            case "mm":
                return _RATE_UNIT
            case "m":
                return "m/cycle, ΔK in MPa·√m"
            case "in":
                return "in/cycle, ΔK in ksi·√in"
            case _:
                assert_never(self.C_units)

    @classmethod
    def _converted(cls, data: dict[str, Any]) -> dict[str, Any]:
        for key in ("law", "rate"):
            refuse_function(data.get(key), (cls,))
        for key in ("C", "C1", "C2"):
            if isinstance(data.get(key), str):
                remedy = 'give a plain number, and its units by C_units = "mm", "m" or "in"'
                data[key] = Refused(f"is {show(data[key])}; {remedy}")
        return super()._converted(data)

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        if self._switches("law", key, value):
            spare = ["C_units"] if isinstance(value, str) and value == "table" else []
            return ["catalog", *keys_of(self.law), *spare]
        return super()._displaced_by(key, value)

    @check
    def _constants_fit_the_law(self) -> Faults:
        needed = f'law = "{self.law}" takes {", ".join(keys_of(self.law))}'
        entry = self._entry(vars(self))
        if entry and entry.values["law"] != self.law:
            named = f"{entry.name} is a {entry.values['law']} law"
            yield Fault("law", f"is {show(self.law)}, but {named}; remove law or catalog")
            return
        for law in STAGES:
            for key in keys_of(law):
                value = vars(self).get(key, ...)  # a refused value is neither missing nor spare
                if law == self.law and value is None:
                    yield Fault(key, f"is missing; {needed}")
                elif law != self.law and value not in (None, ...):
                    yield Fault(key, f'is given, but {needed}; remove it or set law = "{law}"')

    @check
    def _catalogue_is_in_millimetres(self) -> Faults:
        stated = all(key in self.model_fields_set for key, _ in STAGES[self.law])
        if self.catalog is not None and self.C_units != "mm" and not stated:
            text = "but the catalogue's coefficients are in mm; remove it"
            yield Fault("C_units", f"is {show(self.C_units)}, {text}")

    @check
    def _table_rises(self) -> Faults:
        if self.law != "table" or self.delta_k is None or self.rate is None:
            return
        yield from unsorted_rows("delta_k", self.delta_k)
        yield from unsorted_rows("rate", self.rate, ties=True)
        yield from unequal_columns(self, "delta_k", "rate")
        if is_random(self.threshold):
            remedy = "give it as one number, and the scatter of the rate as growth.factor"
            yield Fault("threshold", f"is random, which a table does not support; {remedy}")
        if self.C_units != "mm":
            yield Fault(
                "C_units",
                f"is {show(self.C_units)}, but a table has no coefficient; remove it, and give "
                'each value its unit, as in "10 MPa√m" and "1e-8 m/cycle"',
            )
