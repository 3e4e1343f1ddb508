"""Sizes, stresses and times in the units and on the calendar that a study asks to be shown."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from crackplan.model.calendar import date_after
from crackplan.validation.units import factor

Units = Literal["SI", "US"]
Values = TypeVar("Values", float, NDArray[Any])

_US_UNITS = {"mm": "in", "MPa": "ksi", "MPa·√mm": "ksi·√in", "mm/cycle": "in/cycle"}


@dataclass(frozen=True)
class Display:
    """Takes values in mm, MPa and years in service, and gives them as the reader wants them."""

    units: Units = "SI"
    in_service: date | None = None

    def unit(self, unit: str) -> str:
        """The unit in which a value held in `unit` is shown."""
        return _US_UNITS.get(unit, unit) if self.units == "US" else unit

    def value(self, value: Values, unit: str) -> Values:
        """A number or an array held in `unit`, converted to the unit that is shown."""
        shown = self.unit(unit)
        return value if shown == unit else value / factor(shown, unit)

    @property
    def size_unit(self) -> str:
        """mm or in."""
        return self.unit("mm")

    @property
    def stress_unit(self) -> str:
        """MPa or ksi."""
        return self.unit("MPa")

    def size_value(self, mm: Values) -> Values:
        """A size in `size_unit`."""
        return self.value(mm, "mm")

    def stress_value(self, mpa: Values) -> Values:
        """A stress in `stress_unit`."""
        return self.value(mpa, "MPa")

    def size(self, mm: float, digits: int = 3) -> str:
        """A size with its unit: "1.2 mm" or "0.0472 in"."""
        return f"{_rounded(self.size_value(mm), digits)} {self.size_unit}"

    def stress(self, mpa: float, digits: int = 3) -> str:
        """A stress with its unit: "11 MPa" or "1.6 ksi"."""
        return f"{_rounded(self.stress_value(mpa), digits)} {self.stress_unit}"

    def time(self, years: float) -> str:
        """A time: "year 9", or with a calendar "2027-06-01"."""
        if self.in_service is None or not math.isfinite(years):
            return f"year {round(years, 2) if years >= 1 else float(f'{years:.2g}'):g}"
        return date_after(self.in_service, years).isoformat()

    def at(self, years: float) -> str:
        """A time within a sentence: "at year 9" or "on 2027-06-01"."""
        return f"{'at' if self.in_service is None else 'on'} {self.time(years)}"

    def time_value(self, years: Values) -> Values:
        """A position on a chart's time axis: years in service, or decimal calendar years."""
        start = self.in_service
        if start is None:
            return years
        new_year, next_year = date(start.year, 1, 1), date(start.year + 1, 1, 1)
        first = start.year + (start - new_year) / (next_year - new_year)
        position: Values = years + first
        return position

    @property
    def time_label(self) -> str:
        """The title of a chart's time axis."""
        return "Years in service" if self.in_service is None else "Year"


def _rounded(value: float, digits: int) -> str:
    if not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return np.format_float_positional(value, digits, fractional=False, trim="-")
