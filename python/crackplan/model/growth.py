"""The crack growth law."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

from crackplan.catalog import Kind
from crackplan.model.cataloged import Cataloged
from crackplan.model.imprecise import Vague
from crackplan.model.uncertain import Input, Uncertain
from crackplan.validation.base import about, check, study_check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import Name, column, unequal_columns, unsorted_rows

if TYPE_CHECKING:
    from crackplan.model.study import Study

STAGES: dict[str, tuple[tuple[str, str], ...]] = {
    "paris": (("C", "m"),),
    "two_stage": (("C1", "m1"), ("C2", "m2")),
    "table": (),
}
_CONSTANTS = {
    "paris": ("C", "m"),
    "two_stage": ("C1", "m1", "C2", "m2"),
    "table": ("delta_k", "rate"),
}
_RATE_UNIT = "mm/cycle, ΔK in MPa·√mm"
_Coefficient = Annotated[Input, Uncertain(1e-80, 1, "give C itself, not its logarithm")]
_Exponent = Annotated[Input, Uncertain(0.1, 20, "steel has about 3")]


class Growth(Cataloged):
    """da/dN = C·ΔK^m, the smaller of two such rates, or a table; nothing below the threshold."""

    _entry_kind: ClassVar[Kind] = "growth_law"
    _kept_keys: ClassVar[tuple[str, ...]] = ("factor", "toughness", "drift")

    catalog: Name | None = about("Name of a growth law in the catalogue", default=None)
    law: Literal["paris", "two_stage", "table"] = about("Form of the growth law", default="paris")
    C: _Coefficient | None = about("Paris coefficient", _RATE_UNIT, default=None)
    m: _Exponent | None = about("Paris exponent", default=None)
    C1: _Coefficient | None = about("Coefficient of the first stage", _RATE_UNIT, default=None)
    m1: _Exponent | None = about("Exponent of the first stage", default=None)
    C2: _Coefficient | None = about("Coefficient of the second stage", _RATE_UNIT, default=None)
    m2: _Exponent | None = about("Exponent of the second stage", default=None)
    C_units: Literal["mm", "m", "in"] = about(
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
        "SD of the logarithm of a factor on the growth rate after the last finding", default=0.0
    )

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        if self._switches("law", key, value):
            return ["catalog", *_CONSTANTS[self.law], *(["C_units"] if value == "table" else [])]
        return super()._displaced_by(key, value)

    @check
    def _constants_fit_the_law(self) -> Faults:
        needed = f'law = "{self.law}" takes {", ".join(_CONSTANTS[self.law])}'
        entry = self._entry(vars(self))
        if entry and entry.values["law"] != self.law:
            named = f"{entry.name} is a {entry.values['law']} law"
            yield Fault("law", f"is {show(self.law)}, but {named}; remove law or catalog")
            return
        for law, keys in _CONSTANTS.items():
            for key in keys:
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
        if self.C_units != "mm":
            yield Fault(
                "C_units",
                f"is {show(self.C_units)}, but a table has no coefficient; remove it, and give "
                'each value its unit, as in "10 MPa√m" and "1e-8 m/cycle"',
            )

    @study_check
    def _toughness_has_a_stress(self, study: Study) -> Faults:
        if self.toughness is not None and study.loading.max_stress is None:
            yield Fault("toughness", "needs loading.max_stress, the stress it must bear; add that")
        if self.toughness is None and study.loading.max_stress is not None:
            yield Fault("toughness", "is missing; loading.max_stress has no effect without it")
