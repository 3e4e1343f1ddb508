"""A file as grids of cells: one for each sheet, or for each separator that it may use."""

from __future__ import annotations

import os
import re
from pathlib import Path

from crackplan.errors import StudyError
from crackplan.io.cells import SPACES, Grid
from crackplan.io.text import decode, read_bytes

NOTES_SHEET = re.compile(
    r"note|read ?me|unit|info|about|legend|cover|input|setting|param|meta|config", re.IGNORECASE
)
_SEPARATORS = ("\t", ";", ",", "|")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, and an old Office file


def split_sheet(path: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the sheet of `book.xlsx#Sheet`."""
    match = re.fullmatch(r"(.+\.(?:xls[xmb]?|ods))#(.+)", os.fspath(path), re.IGNORECASE)
    if match and not os.path.exists(path):
        return Path(match[1]), match[2]
    return Path(path), None


def read_grids(path: str | os.PathLike[str], preview_rows: int | None = None) -> list[Grid]:
    """The candidates for the table in a file. Its content, not its name, tells its kind.

    With `preview_rows`, a workbook of several sheets gives only that many rows of each.
    """
    file, wanted = split_sheet(path)
    source = os.fspath(file)
    content = read_bytes(file)
    if content.startswith(_WORKBOOKS):
        from crackplan.io.workbooks import read_sheets

        return read_sheets(content, source, wanted, preview_rows)
    text = decode(content, source)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise StudyError("this is a web page or XML; open it and save it as XLSX or CSV.", source)
    return [Grid(source, text=text, separator=mark) for mark in (*_SEPARATORS, SPACES)]
