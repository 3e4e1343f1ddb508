"""A table whose cells are read in their units, and which accounts for all that was not read.

Each cell is used, is known to be harmless, or is reported. What is left over and could change the
answer is refused, or raises a doubt.
"""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from crackplan.errors import StudyError
from crackplan.io.cells import (
    UNCALCULATED,
    Cell,
    Formatted,
    is_dash,
    is_figure,
    is_nothing,
    normalized,
    text_of,
)
from crackplan.io.headers import UNUSED, Column, plain_name
from crackplan.io.notations import Notations
from crackplan.io.numerals import Notation, inches_in
from crackplan.io.problems import UNREAD, gathered, keep_one, listing
from crackplan.io.remarks import PERIOD, Remark, factor_doubts, says_amplitude
from crackplan.io.stated_units import stated_unit
from crackplan.model.reading import ColumnReading, TableReading
from crackplan.validation import units

ROW_LIMIT = 200_000
PROBLEMS_SHOWN = 20
_SAMPLE = 50  # filled cells that show whether a column holds numbers

_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "1", "x", "✓", "✔"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)
_UNIT_HEADER = re.compile(r"\b(units?|uom|currency|ccy)\b|^column \d+$")
# In inches and ksi, no size or stress range of a steel detail is greater than these.
_MOST_IN_US_UNITS = {"mm": 8, "MPa": 100}


@dataclass(frozen=True)
class Row:
    """`fault` says why the row's cells cannot be matched to the columns."""

    number: int
    cells: tuple[Cell, ...]
    fault: str | None = None

    def text(self, column: Column) -> str:
        return text_of(self.cells[column.index])

    def problem(self, column: Column, complaint: object) -> StudyError:
        return StudyError(f"row {self.number}, column {column.header!r}: {complaint}.")


@dataclass
class Table:
    """`notes` and `doubts` gather what the user should hear about how the file was read.

    `remarks` is the text around the rows. Of those, `asides` are the rows skipped under the
    header, and `totals` the ones that sum others. The rows are `interrupted` if asides stand
    among them, and `turned` if they are the file's columns. `other_sheets` has the meanings of
    the columns on each sheet that was not read.
    """

    kind: str
    source: str
    sheet: str | None
    header_row: int
    separator: str
    columns: tuple[Column, ...]
    rows: tuple[Row, ...] = ()
    id: Column | None = None
    interrupted: bool = False
    turned: bool = False
    remarks: list[Remark] = field(default_factory=list)
    asides: list[Remark] = field(default_factory=list)
    comments: dict[int, list[Remark]] = field(default_factory=dict)
    other_sheets: dict[str, frozenset[str]] = field(default_factory=dict)
    totals: list[Row] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)
    currencies: set[str] = field(default_factory=set)
    _read_as: dict[int, str | None] = field(default_factory=dict)
    _units: dict[int, tuple[str, Column | None]] = field(default_factory=dict)
    _bare: dict[tuple[Column, str], float] = field(default_factory=dict)
    _beside: defaultdict[int, set[str]] = field(default_factory=lambda: defaultdict(set))

    def meaning(self, *meanings: str) -> list[Column]:
        """The columns with any of these meanings; only the mapped ones, if there are any."""
        found = [column for column in self.columns if column.meaning in meanings]
        return [column for column in found if column.mapped] or found

    def column(self, *meanings: str) -> Column | None:
        found = self.meaning(*meanings)
        if len(found) > 1:
            raise self.error(f"columns {listing(found)} mean the same; {keep_one(found)}.")
        return found[0] if found else None

    def require(self, meaning: str) -> Column:
        column = self.column(meaning)
        if column is None:
            raise self.error(
                f"no column is named {meaning!r}; found {listing(self.columns)}. Rename one, or "
                f'add "ITS HEADER" = "{meaning}" under [columns] in the study.'
            )
        return column

    def use(self, column: Column, read_as: str) -> Column:
        """Record what a column is read as."""
        if self.sheet is not None and column.index not in self._read_as:
            remedy = "open the workbook in a spreadsheet, recalculate it and save it"
            self.refuse(
                row.problem(column, f"the formula was never calculated; {remedy}")
                for row in self.rows
                if row.cells[column.index] == UNCALCULATED
            )
        self._read_as[column.index] = read_as
        return column

    def pass_over(self, column: Column) -> None:
        """Record that a column is known to be harmless, and needs no more comment."""
        self._read_as[column.index] = None

    def unused(self) -> list[Column]:
        """The columns that are not yet accounted for."""
        return [column for column in self.columns if column.index not in self._read_as]

    def words(self, column: Column) -> list[str]:
        """The different texts in a column."""
        return [text for text in dict.fromkeys(row.text(column) for row in self.rows) if text]

    def comments_on(self, row: Row) -> list[Remark]:
        """The comments that a workbook has on the cells of a row."""
        return self.comments.get(row.number, [])

    def has_numbers(self, column: Column) -> bool:
        return column.index in self._numeric

    def unit(self, column: Column, wanted: str) -> str:
        """A column's unit, wherever the file states it. Refused unless it converts to `wanted`."""
        if column.index not in self._units:
            own = column.unit
            if wanted == "1/year":
                count, period = units.rate_parts(own)
                period = period or "year" * ("peryear" in plain_name(column.name))
                count = stated_unit(self, column, "cycles", count)
                period = stated_unit(self, column, PERIOD, period)
                written = f"{count} per {period}".strip() if period else count
            else:
                written = stated_unit(self, column, wanted, own)
            try:
                units.factor(written, wanted)
            except ValueError as error:
                raise self.error(f"column {column.header!r}: {error}.") from None
            self._units[column.index] = written, self._unit_column(column, wanted)
        return self._units[column.index][0]

    def units_beside(self, column: Column) -> set[str]:
        """The units that were found in the cells of a column, or next to them."""
        return self._beside[column.index]

    def number(self, row: Row, column: Column, wanted: str, cell: Cell | None = None) -> float:
        """A cell, or a part of it, in `wanted`. A unit beside it comes before the column's."""
        cell = row.cells[column.index] if cell is None else cell
        unit = self.unit(column, wanted)
        if self.kind == "histogram" and wanted == "1/year" and is_dash(cell):
            return 0.0  # as a spreadsheet's accounting format shows it
        try:
            value, beside = self._value(cell, unit, self._notations.of(column, wanted))
            if isinstance(cell, Formatted) and unit and wanted and not units.same(beside, unit):
                problem = f"the cell's format shows {beside!r}, but the column is in {unit!r}"
                raise ValueError(f"{problem}; correct one")
            if not beside and (other := self._units[column.index][1]):
                beside = row.text(other)
                if not (beside or unit):
                    raise ValueError(f"column {other.header!r} gives no unit in this row; add it")
            if beside:
                self._beside[column.index].add(beside)
            elif not unit and wanted in _MOST_IN_US_UNITS:
                self._bare[column, wanted] = max(value, self._bare.get((column, wanted), 0))
            if wanted == "1/year" and beside and not units.is_rate(beside):
                beside = f"{beside} per {units.rate_parts(unit)[1] or 'year'}"
            if wanted == "cost" and units.is_currency(beside or unit):
                self.currencies.add(units.currency(beside or unit))
            return units.scaled(value, units.factor(beside or unit, wanted))
        except ValueError as error:
            raise row.problem(column, error) from None

    def numbers(
        self, *wanted: tuple[Column, str], rows: Sequence[Row] | None = None
    ) -> list[list[float]]:
        """Whole columns, each in its unit. All bad cells are reported together."""
        for column, unit in wanted:
            self.unit(column, unit)
        problems: list[str] = []
        values: list[list[float]] = [[] for _ in wanted]
        for row in self.rows if rows is None else rows:
            if row.fault:
                problems.append(row.fault)
                continue
            for (column, unit), found in zip(wanted, values, strict=True):
                try:
                    found.append(self.number(row, column, unit))
                except StudyError as error:
                    problems += error.problems
        self.refuse(problems)
        return values

    def flag(self, row: Row, column: Column) -> bool:
        answer = yes_or_no(row.text(column))
        if answer is None:
            raise row.problem(column, f"{row.text(column)!r} is neither yes nor no; write one")
        return answer

    def amplitude_remark(self, column: Column) -> Remark | None:
        """The text around a column that calls its stresses amplitudes, unless it is mapped."""
        found = (r for r in self.remarks if says_amplitude(r.text))
        return None if column.mapped else next(found, None)

    def check_bare_numbers(self) -> None:
        """For a study shown in US units: doubt bare numbers that could be inches or ksi."""
        for (column, wanted), greatest in self._bare.items():
            if self._read_as.get(column.index) and greatest <= _MOST_IN_US_UNITS[wanted]:
                self.doubt(
                    f"column {column.header!r} states no unit, so it is read in {wanted} although "
                    'the study has units = "US". Put its unit in its header, in brackets.'
                )

    def check_factors(self) -> None:
        """Doubt a title or note that states a factor on the stresses, such as `SCF: 1.5`."""
        for problem in factor_doubts(self.remarks):
            self.doubt(problem)

    def check_dimension(self, column: Column, measures: Collection[str]) -> None:
        """Doubt a plain size if the text around it speaks only of what no method `measures`."""
        spoken = {w for r in self.remarks for w in re.findall("depth|length", r.text.lower())}
        if not column.mapped and spoken and spoken.isdisjoint(measures):
            self.doubt(
                f"the text around the table speaks of {spoken.pop()}, which the method does not "
                f"measure. Name column {column.header!r} 'depth' or 'length'."
            )

    def note(self, message: str) -> None:
        if (text := f"{self.source}: {message}") not in self.notes:
            self.notes.append(text)

    def doubt(self, message: str, code: str = UNREAD) -> None:
        if (entry := (code, f"{self.source}: {message}")) not in self.doubts:
            self.doubts.append(entry)

    def doubt_column(self, column: Column, concern: str) -> None:
        self.doubt(
            f"column {column.header!r} is not used, but {concern}. Under [columns] in the study, "
            f'map it to what it means, or write {column.quoted} = "{UNUSED}".'
        )

    def account(self, harmless: re.Pattern[str]) -> None:
        """Name the unused columns, and doubt those with numbers whose names are not `harmless`."""
        unused = [column for column in self.unused() if not column.set_aside]
        for column in unused:
            known = harmless.search(column.wording) or self.is_counter(column)
            if self.has_numbers(column) and not known:
                self.doubt_column(column, "its numbers could change the answer")
        self.account_for_units()
        if unused:
            self.note(f"columns not used: {listing(unused)}.")

    def account_for_units(self) -> None:
        """Doubt a column of units that went with no numbers."""
        for column in self.unit_columns:
            if column.index not in self._read_as and self._follows_used(column):
                self.doubt_column(column, "it holds units")

    def is_counter(self, column: Column) -> bool:
        """Whether a column only numbers the rows, as the index that pandas writes does."""
        texts = [row.text(column) for row in self.rows]
        first = min((other.index for other in self.columns if other.meaning), default=0)
        if len(texts) < 2 or column.meaning not in (None, "id", "label") or column.index > first:
            return False
        return any(texts == [str(n + start) for n in range(len(texts))] for start in (0, 1))

    def reading(self, options: tuple[tuple[str, object], ...] = ()) -> TableReading:
        columns = (
            ColumnReading(
                column.header,
                self._read_as.get(column.index),
                self._units.get(column.index, ("",))[0],
            )
            for column in self.columns
        )
        return TableReading(
            self.kind,
            self.source,
            self.sheet,
            self.header_row,
            len(self.rows),
            tuple(columns),
            tuple(self.skipped),
            options,
        )

    def error(self, *problems: str) -> StudyError:
        distinct = gathered(problems)
        more = len(distinct) - PROBLEMS_SHOWN
        shown = (*distinct[:PROBLEMS_SHOWN], f"and {more:,} more.") if more > 1 else distinct
        shown = (
            *shown,
            *["the table is laid out sideways, so the row numbers here refer to its columns."]
            * self.turned,
        )
        return StudyError(shown, self.source)

    def refuse(self, problems: Iterable[object]) -> None:
        if found := tuple(map(str, problems)):
            raise self.error(*found)

    def _value(self, cell: Cell, unit: str, notation: Notation) -> tuple[float, str]:
        if isinstance(cell, float):
            return float(cell), cell.unit if isinstance(cell, Formatted) else ""
        if cell == "":
            raise ValueError("the cell is empty; give a number")
        if not isinstance(cell, str):
            raise ValueError(f"{cell} is a date; format the cell as a number, and type it again")
        if inches := inches_in(cell, unit):
            return inches, "in"
        value, beside = notation.read(normalized(cell))
        if beside and not units.is_unit(beside):
            raise ValueError(f"{cell!r} is not a number; write one such as 12.5 or 5e6")
        return value, beside

    def _unit_column(self, column: Column, wanted: str) -> Column | None:
        """The column that gives each row's unit for this one."""

        def nearness(other: Column) -> tuple[int, bool]:
            return abs(other.index - column.index), other.index < column.index

        name = plain_name(column.name)
        for other in sorted(self.unit_columns, key=nearness):
            subject = plain_name(_UNIT_HEADER.sub("", other.wording))
            mine = subject in name if subject else self._follows_used(other)
            adjacent = other.index == column.index + 1
            fits = any(units.measures(word, wanted) for word in self.words(other) if word != "-")
            if mine and fits and (adjacent or subject or not column.unit):
                return self.use(other, f"the unit of {column.header!r}")
        return None

    def _follows_used(self, column: Column) -> bool:
        """False for the units of a neighbour that means nothing here, such as an elevation."""
        before = (other for other in self.columns if other.index == column.index - 1)
        return all(other.meaning or not self.has_numbers(other) for other in before)

    @cached_property
    def unit_columns(self) -> list[Column]:
        """The columns that hold each row's unit for another column."""
        return [
            column
            for column in self.columns
            if not (column.meaning or column.set_aside) and _UNIT_HEADER.search(column.wording)
            if (words := self.words(column)) and not self.has_numbers(column)
            if any(len(word) > 1 or word == "m" for word in words if units.is_unit(word))
        ]

    @cached_property
    def _numeric(self) -> set[int]:
        """The columns in which at least half of the filled cells are figures."""
        found = set()
        for column in self.columns:
            cells = (row.cells[column.index] for row in self.rows)
            sample = list(itertools.islice(itertools.filterfalse(is_nothing, cells), _SAMPLE))
            if sample and 2 * sum(map(is_figure, sample)) >= len(sample):
                found.add(column.index)
        return found

    @cached_property
    def _notations(self) -> Notations:
        return Notations(self)


def yes_or_no(text: str) -> bool | None:
    return _YES_OR_NO.get(plain_name(text) or text)
