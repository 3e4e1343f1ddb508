"""Writing tables as CSV or XLSX, in which text never becomes a formula."""

from __future__ import annotations

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from crackplan.io.text import replacing, write_text

Value = str | float | bool | None
Rows = Sequence[Mapping[str, Value]]

_FORMULA = re.compile(r"\s*[-=+@－＝＋＠]|[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff]")


def column_names(rows: Iterable[Mapping[str, Value]]) -> list[str]:
    """Every name that any row has, each after the name that it follows there."""
    names: list[str] = []
    for layout in dict.fromkeys(tuple(row) for row in rows):
        place = 0
        for name in layout:
            if name not in names:
                names.insert(place, name)
            place = names.index(name) + 1
    return names


def write_csv(path: str | os.PathLike[str], rows: Rows) -> None:
    """Write commas and decimal points, in UTF-8."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_inert, line) for line in _lines(rows))
    text = buffer.getvalue()
    # Without a byte-order mark, Excel reads anything beyond ASCII in a local code page.
    write_text(path, text if text.isascii() else "\ufeff" + text)


def write_xlsx(path: str | os.PathLike[str], sheets: Mapping[str, Rows]) -> None:
    """Write one sheet for each named table."""
    import xlsxwriter  # type: ignore[import-untyped]

    with (
        replacing(path) as scratch,
        scratch.open("wb") as file,
        xlsxwriter.Workbook(file, {"constant_memory": True}) as book,
    ):
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            for row, line in enumerate(_lines(rows)):
                for column, value in enumerate(line):
                    if row == 0:
                        sheet.set_column(column, column, max(12, len(str(value)) + 2))
                    if isinstance(value, str):  # write() would look for formulas and links
                        sheet.write_string(row, column, value, bold if row == 0 else None)
                    elif value is not None:
                        sheet.write(row, column, value)


def _lines(rows: Rows) -> Iterator[list[Value]]:
    names = column_names(rows)
    yield list(map(_legible, names))
    for row in rows:
        yield [_legible(row.get(name)) for name in names]


def _legible(value: Value) -> Value:
    if not isinstance(value, str):
        return value
    return _CONTROL.sub(lambda code: ascii(code.group())[1:-1], value)


def _inert(value: Value) -> Value:
    """A leading apostrophe makes a spreadsheet take the cell as text."""
    if isinstance(value, str) and _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value):
        return "'" + value
    return value
