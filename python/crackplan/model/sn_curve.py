"""The `[sn]` table: a design S-N curve and its scatter."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar

from crackplan.catalog import Entry, Kind
from crackplan.model.cataloged import Cataloged, look_up
from crackplan.model.distributions import Lognormal
from crackplan.model.imprecise import Size, Vague
from crackplan.model.uncertain import Input, Uncertain
from crackplan.validation.base import Inner, Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import Label, Name

_Slope = Annotated[float, Vague(1, 30)]
_Intercept = Annotated[float, Vague(1, 100, "give the base-10 logarithm, for stress in MPa")]
_Cycles = Annotated[float, Vague(1, 1e15)]
_KNEE_GAP = 0.02  # in log10 of stress; rounding in published constants leaves under 0.001


class SNCurve(Cataloged):
    """log10 N = log10_a - m·log10 S, on one slope or two, by its numbers or by name."""

    _entry_kind: ClassVar[Kind] = "sn_curve"
    _name_keys: ClassVar[tuple[str, ...]] = ("standard", "environment", "name")

    standard: Name | None = about("Standard and edition of a named curve", default=None)
    environment: Name | None = about("Environment of a named curve", default=None)
    name: Annotated[str, Label(100)] | None = about(
        "Class or category of a named curve", default=None
    )
    m1: _Slope = about("Slope at high stress")
    log10_a1: _Intercept = about("Intercept at high stress, for stress in MPa")
    m2: _Slope | None = about("Slope past the knee", default=None)
    log10_a2: _Intercept | None = about(
        "Intercept past the knee; by default the slopes meet at knee_cycles", default=None
    )
    knee_cycles: _Cycles | None = about(
        "Where the slope changes; by default where the two lines meet", "cycles", default=None
    )
    cutoff_cycles: _Cycles | None = about(
        "Stress ranges with a longer life than this do no damage", "cycles", default=None
    )
    thickness_exponent: Annotated[float, Vague(0, 1)] = about(
        "Exponent k of the factor (thickness / reference)^k on stress", default=0.0
    )
    reference_thickness: Size = about("Thickness above which that applies", "mm", default=25.0)

    @classmethod
    def _entry(cls, data: Mapping[str, Any]) -> Entry | None:
        parts = [data[key] for key in cls._name_keys if data.get(key) is not None]
        name = "/".join(part if isinstance(part, str) else show(part) for part in parts)
        return look_up("", name, "sn_curve") if parts else None

    @classmethod
    def _spelled_out(cls, data: Any) -> Any:
        if not isinstance(data, str):
            return data
        standard, *environment, name = look_up("", data, "sn_curve").name.split("/")
        return {"standard": standard, "environment": next(iter(environment), None), "name": name}

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        moved = self._switches("standard", key, value)
        return [*super()._displaced_by(key, value), *(["environment"] if moved else [])]

    def second_slope(self) -> tuple[float, float, float] | None:
        """m2, log10_a2 and the log10 of the stress at the knee; None for a single slope."""
        if self.m2 is None:
            return None
        if self.knee_cycles is None:
            assert self.log10_a2 is not None
            return self.m2, self.log10_a2, (self.log10_a2 - self.log10_a1) / (self.m2 - self.m1)
        knee = (self.log10_a1 - math.log10(self.knee_cycles)) / self.m1
        return self.m2, self.log10_a2 or math.log10(self.knee_cycles) + self.m2 * knee, knee

    @check
    def _slopes_meet(self) -> Faults:
        if self.m2 is None:
            if self.log10_a2 is not None or self.knee_cycles is not None:
                yield Fault("m2", "is missing; log10_a2 and knee_cycles need the second slope")
        elif self.log10_a2 is None and self.knee_cycles is None:
            yield Fault("knee_cycles", "is missing; a second slope needs it, log10_a2 or both")
        elif self.knee_cycles is None and self.m2 == self.m1:
            yield Fault("m2", f"is {show(self.m2)}, as is m1, so the lines never meet; remove it")
        elif self.knee_cycles is not None and (second := self.second_slope()):
            m2, log10_a2, knee = second
            meeting = math.log10(self.knee_cycles) + m2 * knee
            if abs(log10_a2 - meeting) / m2 > _KNEE_GAP:
                yield Fault(
                    "log10_a2",
                    f"is {show(log10_a2)}, but the slopes meet at knee_cycles only with about "
                    f"{meeting:.3f}; check the constants, or leave it out",
                )


class SN(Table):
    """The detail's S-N curve, its scatter, and the Miner sum at failure."""

    curve: Inner[SNCurve] = about("Design S-N curve, two SD of log10 N below the mean")
    log10_sd: Annotated[float, Vague(0, 2)] = about(
        "SD of log10 N; the default is customary, and unverified", default=0.2
    )
    miner_sum: Annotated[Input, Uncertain(1e-3, 1e3)] = about(
        "Miner sum at failure", default=Lognormal(mean=1.0, cov=0.3)
    )
