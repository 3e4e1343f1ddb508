"""The record of how a table was read, which `check` shows."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ColumnReading:
    """`read_as` is a column name or study key, or None if unused. `unit` is empty if unstated."""

    header: str
    read_as: str | None
    unit: str


@dataclass(frozen=True)
class TableReading:
    """`kind` is such as "histogram" or "register". `skipped` says what was left out, and why."""

    kind: str
    file: str
    sheet: str | None
    header_row: int
    rows: int
    columns: tuple[ColumnReading, ...]
    skipped: tuple[str, ...]
