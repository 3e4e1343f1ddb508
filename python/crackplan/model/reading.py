"""The record of how a table was read, which `check` shows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from crackplan.errors import StudyError

_YEARS = "loading.histogram.years"


@dataclass(frozen=True)
class ColumnReading:
    """`read_as` is a column name or study key, or None if unused. `unit` is empty if unstated."""

    header: str
    read_as: str | None
    unit: str


@dataclass(frozen=True)
class TableReading:
    """`kind` is such as "histogram" or "register". `skipped` says what was left out, and why.

    `options` are the keys beside the file's name that said how to read it. A gauge record
    has a `summary` in place of rows and columns.
    """

    kind: str
    file: str
    sheet: str | None = None
    header_row: int = 0
    rows: int = 0
    columns: tuple[ColumnReading, ...] = ()
    skipped: tuple[str, ...] = ()
    options: tuple[tuple[str, object], ...] = ()
    summary: str = ""

    @property
    def rate(self) -> str | None:
        """The unit of a histogram's cycles if it says over what time, as `per day` does."""
        stated = (column.unit for column in self.columns if "per " in column.unit)
        return next(stated, None) if self.kind == "histogram" else None


def refuse_years_for_a_rate(tables: Sequence[TableReading], changes: object) -> None:
    """Cycles that a file gave as a rate are a year's, and must not be spread over more."""
    if not isinstance(changes, Mapping):
        return
    years = changes.get(_YEARS)
    if years is None or (isinstance(years, int | float) and years == 1):
        return
    replaced = "loading.histogram.cycles" in changes or "loading.histogram" in changes
    for table in tables:
        if table.rate and not replaced:
            raise StudyError(
                f"{_YEARS} does not apply, since {table.file} gives its cycles {table.rate}; "
                "leave it out."
            )
