"""A record's lines, from a text file of any length or from a workbook."""

from __future__ import annotations

import io
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from crackplan.errors import StudyError
from crackplan.io.cells import Cell, Formatted
from crackplan.io.grids import NOTES_SHEET, read_grids, split_sheet
from crackplan.io.records.scales import is_time_unit
from crackplan.io.text import encoding_of

HEAD_LINES = 400  # room for a logger's preamble, and for enough rows to tell the columns' kinds
_PIECE = 1 << 21  # characters: small enough for the cache, and for Ctrl-C to be answered at once
_LONGEST_LINE = 100_000
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PLAIN_SIGNS = {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "’": "'", "\ufeff": ""}


class Lines(NamedTuple):
    """The first lines of a record, and the stream that holds the others.

    `notes` is what a workbook says elsewhere: in a sheet's name, a format or a sheet of notes.
    """

    head: list[str]
    rest: TextIO
    notes: list[str]

    def pieces(self, start: int) -> Iterator[str]:
        """The text from line `start` on (counting from 0), in pieces of whole lines."""
        later = iter(lambda: self.rest.read(_PIECE) + self.rest.readline(_LONGEST_LINE), "")
        for piece in itertools.chain(["".join(f"{line}\n" for line in self.head[start:])], later):
            yield plain_signs(piece).replace("\0", "").replace("\x1a", "")


def plain_signs(text: str) -> str:
    """Typographic minus signs and spaces as ASCII."""
    for sign, plain in () if text.isascii() else _PLAIN_SIGNS.items():
        text = text.replace(sign, plain)
    return text


@contextmanager
def open_lines(path: Path) -> Iterator[Lines]:
    """Open a record. Text is never held whole. A sheet's cells become lines with tabs."""
    file = split_sheet(path)[0]
    try:
        with file.open("rb") as raw:
            start = raw.read(_PIECE // 8)
            raw.seek(0)
            notes: list[str] = []
            if start.startswith(_WORKBOOK_MARKS):
                sheet, notes = _sheet_as_text(path)
                text: TextIO = io.StringIO(sheet)
            else:
                text = io.TextIOWrapper(raw, encoding_of(start, os.fspath(file)), errors="replace")
            lines = iter(lambda: text.readline(_LONGEST_LINE), "")
            head = [line.strip("\n\ufeff") for line in itertools.islice(lines, HEAD_LINES)]
            yield Lines(head, text, notes)
    except FileNotFoundError:
        raise StudyError("no such file; check the name and the folder.") from None
    except OSError as error:
        raise StudyError(f"the file cannot be read: {(error.strerror or '').lower()}.") from None


def _sheet_as_text(path: Path) -> tuple[str, list[str]]:
    """The one sheet that is long enough to be a record, and the workbook's notes."""
    grids = {grid.sheet or "": grid for grid in read_grids(path)}
    sheets = {name: grid.cells for name, grid in grids.items()}
    longest = max(map(len, sheets.values()), default=0)
    fitting = [name for name, rows in sheets.items() if len(rows) > min(longest / 2, HEAD_LINES)]
    if len(fitting) > 1:
        how = f"name one, as in {path.name}#{fitting[0]}"
        raise StudyError(f"sheets {', '.join(map(repr, fitting))} may each be the record; {how}.")
    if not fitting:
        return "", []
    rows = sheets.pop(name := fitting[0])
    shown = {cell.unit for cells in rows for cell in cells if isinstance(cell, Formatted)}
    notes = [name.replace("_", " "), *grids[name].comments.values()]
    notes += [text for _, text in grids[name].captions]
    notes += [
        f"Time in {unit}" if is_time_unit(unit) else f"Unit: {unit}" for unit in sorted(shown)
    ]
    notes += [_line(cells) for n in sheets if NOTES_SHEET.search(n) for cells in sheets[n]]
    return "".join(f"{_line(cells)}\n" for cells in rows), notes


def _line(cells: list[Cell]) -> str:
    return "\t".join(map(_cell_as_text, cells))


def _cell_as_text(cell: object) -> str:
    return " ".join(cell.split()).replace('"', "") if isinstance(cell, str) else str(cell)
