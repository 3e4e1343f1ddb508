"""The cells of an XLSX workbook, as its user sees them."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from xml.etree import ElementTree

import python_calamine

from crackplan.errors import StudyError
from crackplan.io.text import MEGABYTE

UNPACKED_LIMIT = 200 * MEGABYTE
CELL_LIMIT = 5_000_000

_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_UNCALCULATED = "#FORMULA WITHOUT A SAVED VALUE"
_UNREADABLE = (
    python_calamine.CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    LookupError,
    RuntimeError,
    EOFError,
)

Cells = list[list[str | float]]


def read_sheets(content: bytes, source: str) -> dict[str, Cells]:
    """Every visible sheet, from cell A1."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(entry.file_size for entry in archive.infolist()) > UNPACKED_LIMIT:
            limit = f"{UNPACKED_LIMIT // MEGABYTE} MB"
            raise StudyError(f"the workbook unpacks to over {limit}; save the table alone.", source)
        formats = _number_formats(archive)
        sheets = {}
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name, part in _visible_sheets(archive):
            texts, codes = _scan(archive, part, formats, source)
            sheets[name] = _cells(book.get_sheet_by_name(name), texts, codes)
    except _UNREADABLE:
        problem = "this is not a readable XLSX workbook; save it again as XLSX or CSV."
        raise StudyError(problem, source) from None
    return sheets


def _visible_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {relation.get("Id"): relation.attrib["Target"] for relation in relations}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        part = posixpath.join("xl", parts[sheet.get(_RELATION)]).lstrip("/")
        if sheet.get("state", "visible") == "visible" and "chartsheets" not in part:
            yield sheet.attrib["name"], part


def _number_formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """By style, the formats that change what a number means: percentages and leading zeros."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _BUILT_IN_FORMATS | {
        entry.attrib["numFmtId"]: re.sub(r'"[^"]*"|\\.', "", entry.attrib["formatCode"])
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = (codes.get(xf.get("numFmtId", ""), "") for xf in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): code for style, code in enumerate(used) if re.search("%|^00+$", code)}


def _scan(
    archive: zipfile.ZipFile, part: str, formats: dict[str, str], source: str
) -> tuple[dict[tuple[int, int], str], dict[tuple[int, int], str]]:
    """What calamine does not tell: the text of error cells, and telling number formats.

    It gives errors and uncalculated formulas as empty, which would keep the study's value.
    """
    texts, codes = {}, {}
    height = width = 0
    for _, element in ElementTree.iterparse(archive.open(part)):
        tag = element.tag.rpartition("}")[2]
        if tag == "row":
            element.clear()
        if tag != "c" or not len(element) or not (place := _place(element.get("r", ""))):
            continue
        height, width = max(height, place[0] + 1), max(width, place[1] + 1)
        value = element.findtext("{*}v")
        if element.get("t") == "e":
            texts[place] = value or "#ERROR"
        elif not value and element.find("{*}f") is not None and element.get("t") != "str":
            texts[place] = _UNCALCULATED
        elif code := formats.get(element.get("s", "")):
            codes[place] = code
    if height * width > CELL_LIMIT:
        raise StudyError(
            f"a sheet spans {height:,} rows by {width:,} columns, over the limit of "
            f"{CELL_LIMIT:,} cells; delete the cells far from the table.",
            source,
        )
    return texts, codes


def _place(reference: str) -> tuple[int, int] | None:
    match = re.fullmatch(r"([A-Z]{1,3})([0-9]{1,9})", reference)
    if match is None:
        return None
    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(match[1][::-1]))
    return int(match[2]) - 1, column - 1


def _cells(
    sheet: python_calamine.CalamineSheet,
    texts: dict[tuple[int, int], str],
    codes: dict[tuple[int, int], str],
) -> Cells:
    rows = [
        [_shown(value, codes.get((row, column), "")) for column, value in enumerate(values)]
        for row, values in enumerate(sheet.to_python(skip_empty_area=False))
    ]
    for (row, column), text in texts.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    # A value merged down a column holds for each of those rows.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for cells in rows[top + 1 : bottom + 1]:
            if left < min(len(cells), len(rows[top])):
                cells[left] = rows[top][left]
    return rows


def _shown(value: object, code: str) -> str | float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if "%" in code:
        return f"{value * 100:.14e}%"
    if code and float(value).is_integer():
        return f"{value:0{len(code)}.0f}"
    return float(value)
