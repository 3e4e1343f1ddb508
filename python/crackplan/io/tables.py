"""The one reader of tables: finds the header, names the columns, reads numbers in their units."""

from __future__ import annotations

import itertools
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from crackplan.errors import StudyError
from crackplan.io import units
from crackplan.io.grids import SPACES, Cell, Grid, read_grids
from crackplan.io.numerals import Notation, is_numeral

ROW_LIMIT = 200_000
HEADER_DEPTH = 100
PROBLEMS_SHOWN = 20

Recogniser = Callable[[str], str | None]
"""Gives the meaning of a column from its `plain_name`, or None for a stranger."""

_BRACKETED = re.compile(r"(?P<name>.+?)\s*[(\[{](?P<unit>.*)[)\]}]")
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_YES_OR_NO = dict.fromkeys(("true", "yes", "y", "1", "x"), True) | dict.fromkeys(
    ("false", "no", "n", "0"), False
)


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    name: str
    unit: str
    meaning: str | None


@dataclass(frozen=True)
class Row:
    """`fault` says why the row's cells cannot be matched to the columns."""

    number: int
    cells: tuple[Cell, ...]
    fault: str | None = None

    def text(self, column: Column) -> str:
        return _text(self.cells[column.index])

    def problem(self, column: Column, complaint: object) -> StudyError:
        return StudyError(f"row {self.number}, column {column.header!r}: {complaint}.")


@dataclass
class Table:
    """`notes` gathers what the user should hear about how the file was read."""

    source: str
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    separator: str
    notes: list[str] = field(default_factory=list)

    def column(self, meaning: str) -> Column | None:
        found = [column for column in self.columns if column.meaning == meaning]
        if len(found) > 1:
            raise self.error(f"columns {listing(found)} mean the same; keep one.")
        return found[0] if found else None

    def require(self, meaning: str) -> Column:
        column = self.column(meaning)
        if column is None:
            raise self.error(f"no column is named {meaning!r}; found {listing(self.columns)}.")
        return column

    def check_unit(self, column: Column, unit: str) -> None:
        """Refuse a header whose unit does not convert to `unit`."""
        try:
            units.factor(column.unit, unit)
        except ValueError as error:
            raise self.error(f"column {column.header!r}: {error}.") from None

    def number(self, row: Row, column: Column, unit: str) -> float:
        """A cell in `unit`. A unit typed in the cell comes before that of the header."""
        cell = row.cells[column.index]
        try:
            if cell == "":
                raise ValueError("the cell is empty; give a number")
            value, beside = (
                self._notation.read(normalized(cell)) if isinstance(cell, str) else (cell, "")
            )
            if beside and not units.is_unit(beside):
                raise ValueError(f"{cell!r} is not a number; write one such as 12.5 or 5e6")
            return units.scaled(value, units.factor(beside or column.unit, unit))
        except ValueError as error:
            raise row.problem(column, error) from None

    def flag(self, row: Row, column: Column) -> bool:
        answer = _YES_OR_NO.get(plain_name(row.text(column)))
        if answer is None:
            raise row.problem(column, f"{row.text(column)!r} is neither yes nor no; write one")
        return answer

    def numbers(self, *wanted: tuple[Column, str]) -> list[list[float]]:
        """Whole columns, each in its unit. All bad cells are reported together."""
        for column, unit in wanted:
            self.check_unit(column, unit)
        problems = [row.fault for row in self.rows if row.fault]
        values: list[list[float]] = [[] for _ in wanted]
        for row in self.rows:
            for (column, unit), found in zip(wanted, values, strict=True):
                with collecting(problems):
                    found.append(self.number(row, column, unit))
        self.refuse(problems)
        return values

    def note(self, message: str) -> None:
        self.notes.append(f"{self.source}: {message}")

    def note_unused(self, *used: Column | None) -> None:
        if unused := [column for column in self.columns if column not in used]:
            self.note(f"columns not used: {listing(unused)}.")

    def error(self, *problems: str) -> StudyError:
        more = len(problems) - PROBLEMS_SHOWN
        shown = (*problems[:PROBLEMS_SHOWN], f"and {more:,} more.") if more > 1 else problems
        return StudyError(shown, self.source)

    def refuse(self, problems: Iterable[str]) -> None:
        if found := tuple(problems):
            raise self.error(*found)

    @cached_property
    def _notation(self) -> Notation:
        # Ids and remarks say nothing about decimal marks: "3.1" may be a label.
        telling = [column for column in self.columns if column.meaning not in (None, "id")]
        cells = {row.cells[column.index] for row in self.rows for column in telling}
        texts = (normalized(cell) for cell in cells if isinstance(cell, str))
        # Semicolons come from countries where 1.250 is over a thousand.
        return Notation.of(texts, point_by_default=self.separator != ";")


@contextmanager
def collecting(problems: list[str]) -> Iterator[None]:
    """Add a StudyError of the block to `problems`, so that all are reported together."""
    try:
        yield
    except StudyError as error:
        problems.extend(error.problems)


def listing(columns: Iterable[Column]) -> str:
    return ", ".join(repr(column.header) for column in columns)


def normalized(text: str) -> str:
    """Full-width forms and no-break spaces as plain ones. Superscripts stay: 10⁶ is not 106."""
    if text.isascii():
        return text
    kept = "⁰¹²³⁴⁵⁶⁷⁸⁹¼½¾"
    return "".join(c if c in kept else unicodedata.normalize("NFKC", c) for c in text)


@lru_cache(maxsize=4096)
def plain_name(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


def by_names(names: Mapping[str, str]) -> Recogniser:
    """A recogniser from each meaning's other names, separated by commas."""
    meanings = {
        plain_name(name): meaning
        for meaning, others in names.items()
        for name in (meaning, *others.split(","))
        if name
    }
    return meanings.get


def read_table(path: str | os.PathLike[str], recognise: Recogniser, expected: str) -> Table:
    """Read a CSV or XLSX table, whose header is the row with the most recognised names.

    `expected` describes those names, for the message when no row has any.
    """
    headers = [header for grid in read_grids(path) if (header := _find_header(grid, recognise))]
    if not headers:
        raise StudyError(f"no header row was found; it should name {expected}.", os.fspath(path))
    header = max(headers, key=lambda header: header.rank)
    table = _below(header, recognise)
    others = [other for other in headers if other is not header and other.grid.sheet is not None]
    if others:
        sheets = ", ".join(repr(other.grid.sheet) for other in others)
        how = f"name one, as in {header.grid.source}#{others[0].grid.sheet}"
        if any(other.meanings == header.meanings for other in others):
            raise table.error(f"sheets {header.grid.sheet!r} and {sheets} hold tables; {how}.")
        table.note(f"read sheet {header.grid.sheet!r} and not {sheets}; to change that, {how}.")
    return table


@dataclass(frozen=True)
class _Header:
    grid: Grid
    number: int
    columns: tuple[Column, ...]

    @cached_property
    def meanings(self) -> frozenset[str]:
        return frozenset(column.meaning for column in self.columns if column.meaning)

    @property
    def rank(self) -> tuple[bool, int, int]:
        # Split at spaces, any title or header may seem to hold names: that is the last resort.
        named = sum(bool(column.header) for column in self.columns)
        return self.grid.separator != SPACES and named > 1, len(self.meanings), named


def _find_header(grid: Grid, recognise: Recogniser) -> _Header | None:
    candidates = []
    with suppress(StudyError):  # quotes may pair up only under the right separator
        for number, cells in itertools.islice(grid.rows(), HEADER_DEPTH):
            texts = [_text(_tidy(cell)) for cell in cells]
            columns = tuple(_column(index, text, recognise) for index, text in enumerate(texts))
            if any(column.meaning for column in columns):
                candidates.append(_Header(grid, number, columns))
    return max(candidates, key=lambda header: len(header.meanings), default=None)


def _column(index: int, header: str, recognise: Recogniser) -> Column:
    header = " ".join(header.split())
    text = normalized(header)
    if len(text) > 200:
        return Column(index, header, text, "", None)
    if bracketed := _BRACKETED.fullmatch(text):
        name = bracketed["name"]
        return Column(index, header, name, bracketed["unit"], recognise(plain_name(name)))
    if meaning := recognise(plain_name(text)):
        return Column(index, header, text, "%" if "%" in text else "", meaning)
    for gap in re.finditer(r"\s+in\s+|[\s_,/]+", text):  # depth_mm, depth / mm, depth in mm
        name, unit = text[: gap.start()], text[gap.end() :].replace("_", " ")
        if not unit.isdigit() and units.is_unit(unit) and (meaning := recognise(plain_name(name))):
            return Column(index, header, name, unit, meaning)
    return Column(index, header, text, "", None)


def _below(header: _Header, recognise: Recogniser) -> Table:
    """The table under a header, without blank rows, comments and a row of totals."""
    grid = header.grid
    table = Table(grid.source, header.columns, (), grid.separator)
    body: list[tuple[int, list[Cell]]] = []
    for number, raw in grid.rows():
        cells = [_tidy(cell) for cell in raw]
        filled = [cell for cell in cells if cell != ""]
        if number <= header.number or not filled:
            continue
        if re.match(r"#( |$)|```", _text(filled[0])) and not any(map(_is_number, filled)):
            table.note(f"row {number} is skipped as a comment.")
        elif len(body) == ROW_LIMIT:
            raise table.error(f"the table has over {ROW_LIMIT:,} rows; split it.")
        else:
            body.append((number, cells))
    if body and _holds_units(header.columns, body[0][1]):
        table.columns = tuple(
            _column(column.index, f"{column.header} ({str(unit).strip('()[]')})", recognise)
            if unit and not column.unit
            else column
            for column, unit in zip(header.columns, _fitted(body.pop(0)[1], header), strict=True)
        )
    if len(body) > 1 and _TOTAL.fullmatch(_text(next(c for c in body[-1][1] if c != ""))):
        table.note(f"row {body.pop()[0]} is skipped as a row of totals.")
    table.rows = tuple(
        Row(number, _fitted(cells, header), _misfit(number, cells, header))
        for number, cells in body
    )
    table.columns = tuple(
        column
        if column.header
        else _column(column.index, f"column {column.index + 1}", {"": ""}.get)
        for column in table.columns
        if column.header or any(row.text(column) for row in table.rows)
    )
    return table


def _holds_units(columns: tuple[Column, ...], cells: list[Cell]) -> bool:
    """Whether this is a row of units under the names, that agrees with any in the header."""
    texts = [
        (column, _text(cell))
        for column, cell in zip(columns, cells, strict=False)
        if column.meaning and cell != ""
    ]
    return bool(texts) and all(
        (text == "-" if column.meaning == "id" else units.is_unit(text) or text[0] in "([")
        and not is_numeral(text)
        and plain_name(column.unit) in ("", plain_name(text))
        for column, text in texts
    )


def _fitted(cells: list[Cell], header: _Header) -> tuple[Cell, ...]:
    width = len(header.columns)
    return (*cells[:width], *[""] * (width - len(cells)))


def _misfit(number: int, cells: list[Cell], header: _Header) -> str | None:
    """A cell past the header shows that a separator inside a value has shifted the rest."""
    width = len(header.columns)
    named = max(column.index + 1 for column in header.columns if column.header)
    separator = header.grid.separator
    split_number = separator == "," and any(
        re.fullmatch(r"-?\d+", str(left)) and str(right)[:1].isdigit()
        for left, right in itertools.pairwise(cells)
    )
    if len(cells) <= width or not (split_number or any(cell != "" for cell in cells[named:])):
        return None
    cause = "a decimal or thousands comma" if split_number else f"a {separator!r} in a value"
    return (
        f"row {number} has {len(cells)} cells but the header has {width}; "
        f"name every column, and put quotes around {cause}."
    )


def _tidy(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff")
    # Exports write ="007" to keep the zeros.
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_numeral(cell)


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
