"""What calamine leaves out of a sheet: errors, number formats, hidden rows, merges and comments.

It gives an error cell or an uncalculated formula as empty, which would keep the study's value.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Protocol
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from crackplan.errors import StudyError
from crackplan.io.cells import UNCALCULATED
from crackplan.io.rich_text import Font, Run, as_seen, ods_font, ods_runs, xlsx_runs
from crackplan.io.text import MEGABYTE

UNPACKED_LIMIT = 200 * MEGABYTE
CELL_LIMIT = 5_000_000  # calamine allocates the whole rectangle that a sheet's cells span

HIDDEN, FILTERED, STRUCK = "hidden", "filtered out", "struck through"

Place = tuple[int, int]
_TRUE = ("1", "true")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_TEXT_BOX = "a text box"
_PRINT_CODE = re.compile(r'&("[^"]*"|K\w{6}|\d+|[A-Z])')
_TELLING_FORMAT = re.compile(r'[%"\\$€£¥<>]|^00+$')


@dataclass
class Markings:
    """Rows and columns count from 0. `texts` replace the values of their cells."""

    texts: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)
    comments: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    concealed: dict[int, str] = field(default_factory=dict)
    hidden_columns: set[int] = field(default_factory=set)
    captions: list[tuple[str, str]] = field(default_factory=list)

    def add_runs(self, at: Place, runs: Sequence[Run]) -> None:
        """Record what a cell with parts in different fonts shows."""
        if seen := as_seen(runs):
            self.texts[at] = seen
        elif seen is not None:
            self.concealed[at[0]] = STRUCK


class Marker(Protocol):
    def check_extent(self, sheet: str) -> None:
        """Refuse a sheet that is too large to load."""

    def markings(self, sheet: str) -> Markings: ...


def marker_for(content: bytes, source: str) -> Marker:
    """The reader of markings for this kind of workbook."""
    if not content.startswith(b"PK"):
        return _Xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > UNPACKED_LIMIT:
        limit = f"{UNPACKED_LIMIT // MEGABYTE} MB"
        raise StudyError(f"the workbook unpacks to over {limit}; save the table alone.", source)
    return _Ods(archive, source) if "content.xml" in archive.namelist() else _Xlsx(archive, source)


def _check_extent(sheet: str, height: int, width: int, source: str) -> None:
    if height * width > CELL_LIMIT:
        raise StudyError(
            f"sheet {sheet!r} spans {height:,} rows by {width:,} columns, over the limit of "
            f"{CELL_LIMIT:,} cells; delete the cells far from its table, or name another sheet.",
            source,
        )


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    """Without their namespaces, which differ between ordinary and strict XLSX."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))
    return int(reference[len(letters) :]) - 1, column - 1


class _Xlsx:
    def __init__(self, archive: zipfile.ZipFile, source: str) -> None:
        self._archive, self._source = archive, source
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        parts = {key: part for key, _, part in self._relations("xl/workbook.xml")}
        sheets = map(_attributes, book.iterfind(".//{*}sheet"))
        self._parts = {sheet["name"]: parts[sheet["id"]] for sheet in sheets}
        # Libraries that cannot calculate store 0, and ask the spreadsheet to calculate on opening.
        settings = book.iterfind("{*}calcPr")
        self._placeholders = any(entry.get("fullCalcOnLoad") in _TRUE for entry in settings)

    def check_extent(self, sheet: str) -> None:
        with self._archive.open(self._parts[sheet]) as file:
            start = file.read(4096)
            if stated := re.search(rb'dimension ref="\w+:([A-Z]+\d+)"', start):
                row, column = _place(stated[1].decode())
                if (row + 1) * (column + 1) <= CELL_LIMIT:
                    return
            # The stated extent counts cells that are only formatted, and may be missing.
            cells = re.findall(rb'c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>', start + file.read())
        letters = max((name for name, _ in cells), key=lambda name: (len(name), name), default=b"A")
        height = max((int(number) for _, number in cells), default=0)
        _check_extent(sheet, height, _place(f"{letters.decode()}1")[1] + 1, self._source)

    def markings(self, sheet: str) -> Markings:
        marks, part = Markings(), self._parts[sheet]
        row, filtered = -1, False
        for _, element in ElementTree.iterparse(self._archive.open(part)):
            tag = _tag(element)
            if tag == "row":
                row = int(element.get("r", row + 2)) - 1
                self._mark_row(marks, element, row)
                element.clear()
            elif tag == "col" and element.get("hidden") in _TRUE:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                marks.hidden_columns.update(range(first - 1, min(last, 2**14)))
            elif tag == "mergeCell":
                corners = element.attrib["ref"].split(":")
                marks.merged.append((_place(corners[0]), _place(corners[-1])))
            elif tag in ("oddHeader", "oddFooter") and element.text:
                marks.captions.append(("the page's margin", _PRINT_CODE.sub(" ", element.text)))
            filtered |= tag == "filterColumn"
        if filtered:
            marks.concealed |= {n: FILTERED for n, how in marks.concealed.items() if how == HIDDEN}
        for _, kind, target in self._relations(part):
            if kind.endswith("/comments"):
                for comment in ElementTree.XML(self._archive.read(target)).iterfind(
                    ".//{*}comment"
                ):
                    marks.comments[_place(comment.attrib["ref"])] = "".join(comment.itertext())
            elif kind.endswith("/drawing") and target in self._archive.namelist():
                lines = ElementTree.XML(self._archive.read(target)).iterfind(".//{*}txBody/{*}p")
                marks.captions += [(_TEXT_BOX, "".join(line.itertext())) for line in lines]
        return marks

    def _mark_row(self, marks: Markings, element: Element, row: int) -> None:
        column, struck = -1, []
        for cell in element:
            column = _place(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
            if not len(cell):
                continue
            code, is_struck = self._styles.get(cell.get("s", "0"), ("", False))
            struck.append(is_struck)
            parts = {_tag(part): part.text for part in cell}
            value = parts.get("v")
            if cell.get("t") == "s" and value in self._rich_strings:
                marks.add_runs((row, column), self._rich_strings[value])
            elif "is" in parts:
                marks.add_runs((row, column), xlsx_runs(cell[-1]))
            never_calculated = value == "0" if value else cell.get("t") != "str"
            if cell.get("t") == "e":
                marks.texts[row, column] = value or "#ERROR"
            elif "f" in parts and never_calculated and (self._placeholders or not value):
                marks.texts[row, column] = UNCALCULATED
            elif code:
                marks.formats[row, column] = code
        if any(struck):
            marks.concealed[row] = STRUCK
        elif element.get("hidden") in _TRUE:
            marks.concealed[row] = HIDDEN

    @cached_property
    def _rich_strings(self) -> dict[str | None, list[Run]]:
        """By their number, the shared strings that have parts in different fonts."""
        name = "xl/sharedStrings.xml"
        content = self._archive.read(name) if name in self._archive.namelist() else b""
        if b"superscript" not in content and b"strike" not in content:
            return {}
        strings = enumerate(map(xlsx_runs, ElementTree.fromstring(content)))
        return {str(number): runs for number, runs in strings if runs}

    @cached_property
    def _styles(self) -> dict[str, tuple[str, bool]]:
        """By style, the number format if it adds meaning, and whether it is struck through."""
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = ElementTree.fromstring(self._archive.read("xl/styles.xml"))
        codes = _BUILT_IN_FORMATS | {
            entry.attrib["numFmtId"]: entry.attrib["formatCode"]
            for entry in styles.iterfind("{*}numFmts/{*}numFmt")
            if _TELLING_FORMAT.search(entry.attrib["formatCode"])
        }
        struck = {
            str(index)
            for index, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
            if any(strike.get("val", "1") in _TRUE for strike in font.iterfind("{*}strike"))
        }
        return {
            str(index): (codes.get(style.get("numFmtId", ""), ""), style.get("fontId") in struck)
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }

    def _relations(self, part: str) -> Iterator[tuple[str, str, str]]:
        """The id, type and path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        if (listing := f"{folder}/_rels/{name}.rels") in self._archive.namelist():
            for relation in ElementTree.fromstring(self._archive.read(listing)):
                target = posixpath.normpath(posixpath.join(folder, relation.attrib["Target"]))
                yield relation.attrib["Id"], relation.attrib["Type"], target.lstrip("/")


class _Ods:
    """Calamine loads every sheet of an ODS file on opening it, so all are checked first."""

    def __init__(self, archive: zipfile.ZipFile, source: str) -> None:
        self._source = source
        parts = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
        roots = [ElementTree.fromstring(archive.read(name)) for name in parts]
        styles = [e for root in roots for e in root.iter() if _tag(e).endswith("style")]
        codes = {_attributes(style).get("name"): self._format_code(style) for style in styles}
        self._formats = {
            about["name"]: code
            for about in map(_attributes, styles)
            if _TELLING_FORMAT.search(code := codes.get(about.get("data-style-name", ""), ""))
        }
        self._fonts = {
            _attributes(style).get("name", ""): ods_font(_attributes(properties))
            for style in styles
            for properties in style.iterfind("{*}text-properties")
        }
        tables = roots[-1].iterfind(".//{*}spreadsheet/{*}table")
        self._sheets = {_attributes(table)["name"]: self._scan(table) for table in tables}

    def check_extent(self, sheet: str) -> None:
        pass

    def markings(self, sheet: str) -> Markings:
        return self._sheets[sheet]

    @staticmethod
    def _format_code(style: Element) -> str:
        """An ODS number style as the format code that Excel would have."""
        if _tag(style) == "percentage-style":
            return "0%"
        return "".join(
            f'"{part.text}"' if part.text else "0" * int(digits.get("min-integer-digits", 0)) or "#"
            for part in style
            if _tag(part) in ("text", "currency-symbol", "number", "scientific-number")
            for digits in [_attributes(part)]
        )

    def _scan(self, table: Element) -> Markings:
        marks, row, width = Markings(), 0, 0
        styles: list[str] = []
        for about in map(_attributes, table.iterfind(".//{*}table-column")):
            count = min(int(about.get("number-columns-repeated", 1)), 2**14)
            if about.get("visibility", "visible") != "visible":
                marks.hidden_columns.update(range(len(styles), len(styles) + count))
            styles += [about.get("default-cell-style-name", "")] * count
        for line in table.iterfind(".//{*}table-row"):
            about, column = _attributes(line), 0
            rows = range(row, row + int(about.get("number-rows-repeated", 1)))
            for cell in line:
                held = _attributes(cell)
                columns = range(column, column + int(held.get("number-columns-repeated", 1)))
                column = columns.stop
                if not (len(cell) or "value-type" in held or "formula" in held):
                    continue
                width = max(width, column)
                _check_extent(_attributes(table)["name"], rows.stop, width, self._source)
                for place in ((down, across) for down in rows for across in columns):
                    default = styles[place[1]] if place[1] < len(styles) else ""
                    self._mark_cell(marks, cell, {"style-name": default, **held}, place)
                    if how := {"collapse": HIDDEN, "filter": FILTERED}.get(
                        about.get("visibility", "")
                    ):
                        marks.concealed[place[0]] = how
            row = rows.stop
        for shape in ("text-box", "custom-shape"):
            lines = table.iterfind(f".//{{*}}{shape}/{{*}}p")
            marks.captions += [(_TEXT_BOX, "".join(line.itertext())) for line in lines]
        return marks

    def _mark_cell(self, marks: Markings, cell: Element, held: dict[str, str], at: Place) -> None:
        if held.get("value-type") == "error":
            marks.texts[at] = cell.findtext("{*}p") or "#ERROR"
        elif "formula" in held and "value-type" not in held and not len(cell):
            marks.texts[at] = UNCALCULATED
        elif held.get("value-type") == "percentage":
            marks.formats[at] = "0%"
        elif code := self._formats.get(held["style-name"]):
            marks.formats[at] = code
        if self._fonts.get(held["style-name"], Font()).struck:
            marks.concealed[at[0]] = STRUCK
        elif held.get("value-type") == "string":
            marks.add_runs(at, list(ods_runs(cell, self._fonts)))
        if paragraphs := cell.findall("{*}annotation/{*}p"):
            marks.comments[at] = "\n".join("".join(text.itertext()) for text in paragraphs)
        down, across = (int(held.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            marks.merged.append((at, (at[0] + down - 1, at[1] + across - 1)))


class _Xls:
    def __init__(self, content: bytes) -> None:
        self._content = content

    def check_extent(self, sheet: str) -> None:
        pass  # the format has at most 256 columns

    def markings(self, sheet: str) -> Markings:
        import xlrd

        book = xlrd.open_workbook(
            file_contents=self._content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        page = book.sheet_by_name(sheet)
        marks = Markings(
            comments={place: note.text for place, note in page.cell_note_map.items()},
            merged=[
                ((top, left), (end - 1, stop - 1)) for top, end, left, stop in page.merged_cells
            ],
            concealed={row: HIDDEN for row, about in page.rowinfo_map.items() if about.hidden},
            hidden_columns={column for column, about in page.colinfo_map.items() if about.hidden},
        )
        for row in range(page.nrows):
            for column, cell in enumerate(page.row(row)):
                style = book.xf_list[cell.xf_index]
                code = book.format_map[style.format_key].format_str or ""
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.texts[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                elif _TELLING_FORMAT.search(code):
                    marks.formats[row, column] = code
                if changes := page.rich_text_runlist_map.get((row, column)):
                    starts = [(0, style.font_index), *changes, (len(cell.value), 0)]
                    runs = [
                        (cell.value[start:end], Font(font.escapement == 1, bool(font.struck_out)))
                        for (start, index), (end, _) in pairwise(starts)
                        for font in [book.font_list[index]]
                    ]
                    marks.add_runs((row, column), runs)
                elif cell.value != "" and book.font_list[style.font_index].struck_out:
                    marks.concealed[row] = STRUCK
        return marks
