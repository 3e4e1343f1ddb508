"""Which decimal mark each column of a table has, by the evidence of the whole table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from crackplan.io.cells import normalized
from crackplan.io.headers import Column
from crackplan.io.numerals import Notation
from crackplan.validation import units

if TYPE_CHECKING:
    from crackplan.io.tables import Table


class Notations:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._by_mark: dict[str, Notation] = {}
        self._by_column: dict[int, Notation] = {}

    def of(self, column: Column, wanted: str) -> Notation:
        """For a column that is read in the `wanted` unit."""
        if column.index not in self._by_column:
            mark = self._usual_mark(column, wanted)
            if mark not in self._by_mark:
                self._by_mark[mark] = self._shown(mark)
            self._by_column[column.index] = self._by_mark[mark]
        return self._by_column[column.index]

    def _usual_mark(self, column: Column, wanted: str) -> str:
        """Semicolons come from countries where 1.250 is over a thousand.

        Tabs may come from anywhere, but cycles are seldom written as 12.500 beside a whole number.
        """
        table = self._table
        if table.separator in (",", ";") or wanted not in ("1/year", "cycles"):
            return "," if table.separator == ";" else "."
        texts = [cell for row in table.rows if isinstance(cell := row.cells[column.index], str)]
        unscaled = units.rate_parts(table.unit(column, wanted))[0] in ("", "cycles")
        whole = any(text.isdigit() and text.strip("0") for text in texts)
        return "," if unscaled and whole and any("." in text for text in texts) else "."

    def _shown(self, usual: str) -> Notation:
        # Ids and remarks say nothing about decimal marks: "3.1" may be a label.
        table = self._table
        named = any(column.meaning in ("id", "label") for column in table.columns)
        telling = (
            {cell for row in table.rows if isinstance(cell := row.cells[column.index], str)}
            for column in table.columns
            if column.meaning not in ("id", "label", "date") and (column.meaning or not named)
        )
        return Notation.of((map(normalized, texts) for texts in telling), usual)
