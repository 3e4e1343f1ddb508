"""A file as grids of cells: one for each sheet, or for each separator that it may use."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from crackplan.errors import StudyError
from crackplan.io.text import decode, read_bytes

Cell = str | float

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|")
_WORD = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])?")  # a unit in brackets stays with its name
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Grid:
    """A sheet's `cells`, or a `text` and the `separator` to split it by."""

    source: str
    sheet: str | None = None
    cells: tuple[list[Cell], ...] = ()
    text: str = ""
    separator: str = ""

    def rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Each row with the number that an editor or a spreadsheet shows beside it."""
        if self.sheet is not None:
            return enumerate(self.cells, 1)
        if self.separator == SPACES:
            lines = (line.lstrip("# ") for line in io.StringIO(self.text))
            return enumerate(map(_WORD.findall, lines), 1)
        return self._delimited()

    def _delimited(self) -> Iterator[tuple[int, list[Cell]]]:
        # An open quote swallows every later row in silence; this last one shows whether it did.
        lines = [*self.text.replace("\0", "").split("\n"), "end"]
        reader = csv.reader(
            (line + "\n" for line in lines), delimiter=self.separator, skipinitialspace=True
        )
        number = 1
        try:
            for cells in reader:
                if reader.line_num == len(lines):
                    break
                yield number, [*cells]
                number = reader.line_num + 1
        except csv.Error:
            pass  # a cell over the csv module's limit, reported next
        if number < len(lines):
            problem = f'row {number} has a quote (") that is never closed, or an endless cell.'
            raise StudyError(f"{problem} Close or remove it.", self.source)


def split_sheet(path: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the sheet of `book.xlsx#Sheet`."""
    match = re.fullmatch(r"(.+\.xls[xm])#(.+)", os.fspath(path), re.IGNORECASE)
    if match and not os.path.exists(path):
        return Path(match[1]), match[2]
    return Path(path), None


def read_grids(path: str | os.PathLike[str]) -> list[Grid]:
    """The candidates for the table in a file. Its content, not its name, tells its kind."""
    file, wanted = split_sheet(path)
    source = os.fspath(file)
    content = read_bytes(file)
    if content.startswith(_OLD_OFFICE):
        problem = "this is an XLS file or has a password; save it as plain XLSX or as CSV."
        raise StudyError(problem, source)
    if not content.startswith(_ZIP):
        text = decode(content, source)
        return [Grid(source, text=text, separator=mark) for mark in (*_SEPARATORS, SPACES)]

    from crackplan.io.workbooks import read_sheets

    sheets = read_sheets(content, source)
    names = [name for name in sheets if wanted is None or name.casefold() == wanted.casefold()]
    if wanted and not names:
        listing = ", ".join(map(repr, sheets))
        raise StudyError(f"there is no sheet {wanted!r}; choose from {listing}.", source)
    return [Grid(source, sheet=name, cells=tuple(sheets[name])) for name in names]
