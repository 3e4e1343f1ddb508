"""Finds the table in a file: its sheet, its header, and which rows are data."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from crackplan.errors import StudyError
from crackplan.io.body import read_body
from crackplan.io.cells import SPACES, Cell, Grid, is_error, is_figure, is_nothing, text_of, tidy
from crackplan.io.grids import NOTES_SHEET, read_grids
from crackplan.io.headers import Column, Namer, Recogniser, unit_row, with_unit, words_of
from crackplan.io.remarks import Remark
from crackplan.io.shapes import redrawn
from crackplan.io.tables import Table
from crackplan.validation import units

HEADER_DEPTH = 100
_SETTLED = 10  # rows under a fitting header after which no better one is looked for
_SUPERSEDED = re.compile(r"supers[ec]ded|obsolete|withdrawn|do not use", re.IGNORECASE)

_Line = tuple[int, list[Cell]]


@dataclass(frozen=True)
class TableKind:
    """`fits` says whether columns with these meanings make such a table.

    `expected` describes them, for the message when no row names any. One that is `numeric` may
    also run across the page, or be a matrix.
    """

    name: str
    recognise: Recogniser
    expected: str
    fits: Callable[[frozenset[str]], object]
    numeric: bool = False


@dataclass(frozen=True)
class _Header:
    """The names are in rows `first` to `last`. `labels` stand over some of the columns.

    `earlier` is the row of another header above it, which has rows of its own.
    """

    grid: Grid
    first: int
    last: int
    columns: tuple[Column, ...]
    labels: tuple[Remark, ...] = ()
    earlier: int | None = None

    @cached_property
    def meanings(self) -> frozenset[str]:
        return frozenset(column.meaning for column in self.columns if column.meaning)

    @property
    def rank(self) -> tuple[bool, int, int]:
        # Split at spaces, any title or header may seem to hold names: that is the last resort.
        named = sum(bool(column.header) for column in self.columns)
        spaced = self.grid.separator == SPACES
        return not spaced and named > 1, len(self.meanings), named - spaced * (named == 1)


def read_table(
    path: str | os.PathLike[str], kind: TableKind, aliases: Mapping[str, str] | None = None
) -> Table:
    """Read a table whose header is the row with the most names of this kind.

    `aliases` is the study's `[columns]`.
    """
    namer = Namer(kind.recognise, aliases or {})
    grids = read_grids(path, HEADER_DEPTH)
    if len(grids) > 1 and grids[0].sheet is None:
        grids = _plausible_splits(grids)
    headers = [header for grid in grids if (header := _in_any_shape(grid, kind, namer))]
    if not headers:
        raise StudyError(
            f"no header row was found; it should name {kind.expected}. If the columns have other "
            "names, map them under [columns] in the study.",
            os.fspath(path),
        )
    header = max(headers, key=lambda header: header.rank)
    others = []
    if header.grid.sheet is not None:
        header = _only_fitting(headers, header, kind)
        others = [grid for grid in grids if grid.sheet != header.grid.sheet]
    alike = [h.grid.sheet for h in headers if others and h.meanings < header.meanings]
    if header.grid.in_full:
        grid = header.grid.in_full()
        header = _in_any_shape(grid, kind, namer) or replace(header, grid=grid)
    table = _table(header, kind, namer)
    table.other_sheets = {
        h.grid.sheet: h.meanings for h in headers if h.grid.sheet and h.grid.sheet != table.sheet
    }
    if alike:
        table.note(f"read sheet {table.sheet!r}, and not {', '.join(map(repr, alike))}.")
    for grid in others:
        table.skipped.append(f"sheet {grid.sheet!r}: not a {kind.name}")
        if NOTES_SHEET.search(grid.sheet or ""):
            for number, cells in grid.rows():
                place = f"sheet {grid.sheet!r}, row {number}"
                table.remarks.append(Remark(place, grid.sentence(number, cells), general=False))
    return table


def _only_fitting(headers: list[_Header], best: _Header, kind: TableKind) -> _Header:
    """The one sheet that could be the table. A superseded sheet may well have more columns."""
    fitting = [header for header in headers if kind.fits(header.meanings)]
    fitting = fitting or [header for header in headers if header.meanings == best.meanings]
    if len(fitting) > 1:
        sheets, source = [header.grid.sheet for header in fitting], best.grid.source
        raise StudyError(
            f"sheets {', '.join(map(repr, sheets))} could each be the {kind.name}; name one, "
            f'as in "{source}#{sheets[0]}".',
            source,
        )
    return fitting[0]


def _plausible_splits(grids: list[Grid]) -> list[Grid]:
    """Spaces separate the cells only if most rows have more cells that way than any other."""

    def usual_width(grid: Grid) -> int:
        widths = []
        with suppress(StudyError):
            widths = [len(cells) for _, cells in itertools.islice(grid.rows(), 200) if any(cells)]
        return sorted(widths)[len(widths) // 2] if widths else 0

    *delimited, spaced = grids
    # Separators that the text lacks all give the same single column.
    delimited = [grid for grid in delimited if grid.separator in grid.text] or delimited[:1]
    widest = max(map(usual_width, delimited))
    commas_only = all(usual_width(grid) < 2 for grid in delimited if grid.separator != ",")
    # Decimal commas also split the rows of a file with spaces, but not its header.
    unsplit = commas_only and not re.search(r"(?m)^[^#\n]*[^\W\d][)\]]? ?,", spaced.text[:20_000])
    return delimited + [spaced] * (usual_width(spaced) > 1 and (widest < 2 or unsplit))


def _in_any_shape(grid: Grid, kind: TableKind, namer: Namer) -> _Header | None:
    header = _find_header(grid, kind, namer)
    with suppress(StudyError):
        if kind.numeric and (other := redrawn(grid)):
            found = _find_header(other, kind, namer)
            if found and kind.fits(found.meanings):
                return found
    return header


def _find_header(grid: Grid, kind: TableKind, namer: Namer) -> _Header | None:
    rows: list[_Line] = []
    with suppress(StudyError):  # quotes may pair up only under the right separator
        for number, cells in itertools.islice(grid.rows(), HEADER_DEPTH):
            if _filled(tidied := [tidy(cell) for cell in cells]):
                rows.append((number, tidied))
    best: tuple[tuple[int, bool, bool], int, _Header] | None = None
    for at, (number, cells) in enumerate(rows):
        found = [_single(grid, number, cells, namer)]
        if at and _is_upper_tier(rows[at - 1], rows[at], grid):
            stacked = _stacked(grid, rows[at - 1], rows[at], namer)
            found = [stacked] * _adds_to(found[0], stacked, namer) + found
        header = max(found, key=lambda header: len(header.meanings))
        # Of rows that name as much, one with figures beside the names is a list of settings.
        score = len(header.meanings), _filled(cells) > 1, not any(map(is_figure, cells))
        if header.meanings and (best is None or score > best[0]):
            best = score, at, found[0] if found[0].meanings else header
        if best and all(best[0][1:]) and at > best[1] + _SETTLED and kind.fits(best[2].meanings):
            break
    if best is None:
        return None
    _, at, header = best
    below = [cells for _, cells in rows[at + 1 : at + 4]]
    if header.first == header.last and _is_lower_tier(header, below, namer):
        header = _stacked(grid, rows[at], rows[at + 1], namer, keep_upper=True)
    above = [row for row in rows if row[0] < header.first]
    return replace(_with_units_above(header, above), earlier=_earlier_table(above, grid, namer))


def _with_units_above(header: _Header, above: list[_Line]) -> _Header:
    """A row of units goes by position. `Units:, ksi` does not, and is left as a remark."""
    number, cells = above[-1] if above else (0, [])
    found = unit_row(cells) if _filled(cells) > 1 else {}
    labelled = (c for c in header.columns if c.index not in found and any(cells[c.index :][:1]))
    if not found or any(column.meaning not in (None, "id", "label") for column in labelled):
        return header
    columns = tuple(with_unit(column, found.get(column.index, "")) for column in header.columns)
    return replace(header, first=number, columns=columns)


def _earlier_table(above: list[_Line], grid: Grid, namer: Namer) -> int | None:
    """The row of another header, with figures under it, among the rows above the chosen one."""
    for (number, cells), (_, under) in itertools.pairwise(above):
        named = len(_single(grid, number, cells, namer).meanings) > 1
        if named and not any(map(is_figure, cells)) and any(map(is_figure, under)):
            return number
    return None


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _single(grid: Grid, number: int, cells: list[Cell], namer: Namer) -> _Header:
    texts = [text_of(cell) for cell in cells]
    # Scripts write the whole header as a comment.
    if len(texts) > 1 and re.match(r"[#%] *\w", texts[0]) and grid.sheet is None:
        first = namer.column(0, texts[0].lstrip("#% "))
        others = [namer.column(index, text).meaning for index, text in enumerate(texts[1:], 1)]
        if first.meaning and first.meaning not in others:
            texts[0] = first.header
    return _Header(grid, number, number, tuple(itertools.starmap(namer.column, enumerate(texts))))


def _is_upper_tier(upper: _Line, lower: _Line, grid: Grid) -> bool:
    """Whether a row holds labels for the columns under it, and is not a title or a setting."""
    filled = [(index, text_of(cell)) for index, cell in enumerate(upper[1]) if cell != ""]
    start = next(index for index, cell in enumerate(lower[1]) if cell != "")
    if upper[0] + 1 != lower[0] or grid.separator == SPACES or unit_row(upper[1]):
        return False
    if any(map(is_figure, (*upper[1], *lower[1]))) or filled[0][1].startswith("#"):
        return False
    if any(text.endswith(":") or len(words_of(text)) > 6 for _, text in filled):
        return False
    return len(filled) > 1 or filled[0][0] != start


def _adds_to(single: _Header, stacked: _Header, namer: Namer) -> bool:
    """Whether the upper row takes part in naming the columns. If not, it is a title."""
    names = [column.header for column in single.columns if column.header]
    return (
        stacked.meanings != single.meanings
        or len(set(names))
        < sum(bool(column.header) for column in stacked.columns[: len(single.columns)])
        or any(column.mapped and column.header not in names for column in stacked.columns)
        or any(namer.column(0, label.text).meaning for label in stacked.labels)
    )


def _is_lower_tier(header: _Header, below: list[list[Cell]], namer: Namer) -> bool:
    """Whether the next row continues the names: it has words where the rows after have figures."""
    if len(below) < 2 or any(map(is_figure, below[0])) or any(map(is_error, below[0])):
        return False
    if unit_row(below[0]) or any(is_figure(column.header) for column in header.columns):
        return False
    pairs = list(zip(header.columns, map(text_of, below[0]), strict=False))
    if any(text not in ("", c.header) for c, text in pairs if c.meaning in ("id", "label")):
        return False
    over_figures = [
        column
        for column, text in pairs
        if not is_nothing(text)
        and any(is_figure(c) for r in below[1:] for c in r[column.index :][:1])
    ]
    # Under a column of words, a first row of data would pass for a header unless it adds a name.
    for column, text in pairs:
        if text and column.meaning and column not in over_figures:
            both = namer.stacked(column.index, column.header, text)
            if both.meaning != column.meaning or both.name == text != column.header:
                return False
    return bool(over_figures) and (_filled(below[0]) > 1 or over_figures[0].index > 0)


def _stacked(
    grid: Grid,
    upper: _Line,
    lower: _Line,
    namer: Namer,
    keep_upper: bool = False,
) -> _Header:
    """A header of two rows. A label reaches right over the blank or merged cells beside it."""
    pairs = [
        (text_of(top), text_of(bottom))
        for top, bottom in itertools.zip_longest(upper[1], lower[1], fillvalue="")
    ]
    columns: list[Column] = []
    reach: dict[int, list[int]] = {}
    start = None
    for index, (top, bottom) in enumerate(pairs):
        merged = None if start is None else grid.spans.get((upper[0], start))
        if top:
            start = index
        elif start is not None and (
            index > merged if merged else not bottom or pairs[start][1] in ("", pairs[start][0])
        ):
            start = None
        label = "" if start is None else pairs[start][0]
        column = namer.stacked(index, label, bottom)
        if keep_upper and top and bottom and not (column.meaning or column.mapped):
            # The lower word may be a unit or a qualifier, so it must not be dropped.
            qualified = namer.column(index, f"{top} ({bottom})")
            shared = any(under and not over for over, under in pairs[index + 1 : index + 2])
            # Under a shared label, a word that is neither tells the columns apart.
            names_one = shared and qualified.unit == bottom and not units.is_unit(bottom)
            column = column if names_one else qualified
        columns.append(column)
        if start is not None and bottom:
            reach.setdefault(start, []).append(index)
    labels = (Remark(f"row {upper[0]}", pairs[at][0], frozenset(to)) for at, to in reach.items())
    return _Header(grid, upper[0], lower[0], tuple(columns), tuple(labels))


def _table(header: _Header, kind: TableKind, namer: Namer) -> Table:
    grid = header.grid
    table = Table(kind.name, grid.source, grid.sheet, header.last, grid.separator, header.columns)
    if grid.turned:
        table.turned = True
        table.note("the table is laid out sideways, so its columns are read as rows.")
    if header.earlier:
        raise table.error(
            f"rows {header.earlier} and {header.first} each start a table; keep one in this "
            "file or sheet."
        )
    table.remarks += header.labels
    if grid.sheet and _SUPERSEDED.search(grid.sheet):
        table.doubt(f"sheet {grid.sheet!r} seems out of date; use the current one, or rename it.")
    if grid.sheet and not units.is_unit(grid.sheet):
        table.remarks.append(
            Remark("the sheet's name", grid.sheet.replace("_", " "), general=False)
        )
    for number, cells in itertools.takewhile(lambda row: row[0] < header.first, grid.rows()):
        if text := grid.sentence(number, cells):
            table.remarks.append(Remark(f"row {number}", text))
            table.skipped.append(f"row {number}: above the header")
    for (number, index), text in grid.comments.items():
        column = None if number < header.first else frozenset({index})
        place = f"a comment in row {number}"
        table.remarks.append(Remark(place, text, column, general=number <= header.last))
        table.comments.setdefault(number, []).append(table.remarks[-1])
    table.remarks += (Remark(place, text, general=False) for place, text in grid.captions)
    read_body(table, grid, namer)
    return table
