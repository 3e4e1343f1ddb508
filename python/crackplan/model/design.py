"""The `[design]` table: the plate thicknesses and inspection intervals to choose between."""

from __future__ import annotations

from typing import Annotated

from crackplan.model.base import Table, about, check
from crackplan.model.faults import Fault, Faults, show
from crackplan.model.rules import DURATION, ListOf, Number, unequal_columns

MAX_CANDIDATES = 200


class Design(Table):
    """Candidates for choosing the design and the inspections together."""

    fatigue_factors: Annotated[tuple[float, ...], ListOf(Number(1e-3, 1e3), 1, MAX_CANDIDATES)] = (
        about("Fatigue design factors to try: S-N life over service life")
    )
    costs: Annotated[tuple[float, ...], ListOf(Number(0, 1e18), 1, MAX_CANDIDATES)] | None = about(
        "Design cost of each fatigue factor", default=None
    )
    intervals: Annotated[tuple[float, ...], ListOf(DURATION, 1, MAX_CANDIDATES)] = about(
        "Inspection intervals to try", "years"
    )

    @check
    def _a_cost_for_each_factor(self) -> Faults:
        if self.costs is not None:
            yield from unequal_columns(self, "fatigue_factors", "costs")

    @check
    def _no_repeats(self) -> Faults:
        for key in ("fatigue_factors", "intervals"):
            values = vars(self).get(key) or ()
            for index, value in enumerate(values):
                if value in values[:index]:
                    yield Fault(f"{key}.{index}", f"repeats {show(value)}; list each value once")
