"""Writing tables as CSV or XLSX, in which text never becomes a formula."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from typing import Any

from crackplan.io.writing import replacing, write_text

Value = str | float | bool | date | None
Rows = Sequence[Mapping[str, Value]]

_MOST_CELLS_IN_MEMORY = 500_000  # about 100 MB; more go through temporary files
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
    """Write one sheet for each named table. A `datetime.date` becomes a date cell."""
    from tempfile import TemporaryDirectory

    import xlsxwriter  # type: ignore[import-untyped]

    content = io.BytesIO()
    with replacing(path) as scratch, ExitStack() as stack:
        options: dict[str, object] = {"in_memory": True}
        if sum(len(row) for rows in sheets.values() for row in rows) > _MOST_CELLS_IN_MEMORY:
            folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
            options = {"constant_memory": True, "tmpdir": folder}
        book = xlsxwriter.Workbook(content, options | {"default_date_format": "yyyy-mm-dd"})
        for name, rows in sheets.items():
            _write_sheet(book.add_worksheet(name), rows, book.add_format({"bold": True}))
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps
        scratch.write_bytes(content.getbuffer())


def _write_sheet(sheet: Any, rows: Rows, bold: object) -> None:
    sheet.freeze_panes(1, 1)
    for row, line in enumerate(_lines(rows)):
        style = [bold] if row == 0 else []
        for column, value in enumerate(line):
            if row == 0:
                sheet.set_column(column, column, max(12, len(str(value)) + 2))
            if isinstance(value, float) and not math.isfinite(value):
                value = str(value)
            if not isinstance(value, str):
                sheet.write(row, column, value)
            elif value.startswith("<r>") and value.endswith("</r>"):
                # XlsxWriter would copy this into the file as XML. In pieces, it is escaped.
                sheet.write_rich_string(row, column, "<", "r", value[2:], *style)
            else:  # write() would look for formulas and links
                sheet.write_string(row, column, value, *style)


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
