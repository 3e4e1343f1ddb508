"""What a cell may hold, and a grid of cells as a file or one sheet gives it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from crackplan.errors import StudyError
from crackplan.validation.dates import looks_like_date
from crackplan.validation.units import is_unit

Cell = str | float | date

SPACES = " "
UNCALCULATED = "#FORMULA WITHOUT A SAVED VALUE"
_WORD = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])?")  # a unit in brackets stays with its name
_FIGURE = re.compile(r"[<>≤≥=~(\[$€£¥+−\-., ]{0,5}[\d¼-¾⅛-⅞].{0,60}")
_LETTERS = re.compile(r"[^\W\d]{3,}")
_ERROR = re.compile(r"#(N/A|[A-Z][A-Z/0 _]+[!?]|ERROR|FORMULA [A-Z ]+|#{2,})|Err:\d+")
_NOTHING = re.compile(r"[-–—/]*|n\.? ?/? ?a\.?|none|nil|null|nan|not applicable", re.IGNORECASE)


class Formatted(float):
    """A number that its cell's format shows with a `unit`, as in `0.75 in`."""

    unit: str = ""


@dataclass(frozen=True)
class Grid:
    """A sheet's `cells`, or a `text` and the `separator` to split it by.

    Rows are numbered from 1 and columns from 0. `concealed` says how each row is kept out of
    sight. `spans` has the last column of each cell that is merged across columns. A sheet that
    was only previewed has `in_full`, which reads all of it. One that was `turned` has the file's
    columns as its rows. `captions` are the place and the text of what stands outside the cells.
    """

    source: str
    sheet: str | None = None
    cells: tuple[list[Cell], ...] = ()
    text: str = ""
    separator: str = ""
    concealed: Mapping[int, str] = field(default_factory=dict)
    hidden_columns: frozenset[int] = frozenset()
    spans: Mapping[tuple[int, int], int] = field(default_factory=dict)
    comments: Mapping[tuple[int, int], str] = field(default_factory=dict)
    captions: tuple[tuple[str, str], ...] = ()
    in_full: Callable[[], Grid] | None = None
    turned: bool = False

    def rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Each row with the number that an editor or a spreadsheet shows beside it."""
        if not self.text:
            return enumerate(self.cells, 1)
        if self.separator == SPACES:
            lines = (line.lstrip("#% ") for line in io.StringIO(self.text))
            return enumerate(map(_WORD.findall, lines), 1)
        return self._delimited()

    def sentence(self, number: int, cells: Sequence[Cell]) -> str:
        """A row as running text. A comma before a space was punctuation, so it stays."""
        line = self._lines[number - 1] if self.text and self.separator in (",", ";") else '"'
        if '"' in line:
            return " ".join(text_of(cell) for cell in cells if cell != "").strip()
        return " ".join(re.sub(rf"{self.separator}(?! )", " ", line).split())

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.replace("\0", "").split("\n")

    def _delimited(self) -> Iterator[tuple[int, list[Cell]]]:
        # An open quote swallows every later row in silence; this last one shows whether it did.
        lines = [*self._lines, "end"]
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


def tidy(cell: Cell) -> Cell:
    """A cell without the spaces and invisible marks around its text."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFC", cell).strip().strip("\u200b\ufeff")
    # Exports write ="007" to keep the zeros.
    return text[2:-1] if text[:2] == '="' and text.count('"') == 2 and text[-1] == '"' else text


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(cell) if isinstance(cell, date) else f"{cell:.15g}"


def normalized(text: str) -> str:
    """Full-width forms and no-break spaces as plain ones. Superscripts stay: 10⁶ is not 106."""
    if text.isascii():
        return text
    kept = "⁰¹²³⁴⁵⁶⁷⁸⁹¼½¾⁻"
    return "".join(c if c in kept else unicodedata.normalize("NFKC", c) for c in text)


def is_figure(cell: Cell) -> bool:
    """Whether a cell holds a number, a bound, a bin or a date, and not words."""
    if not isinstance(cell, str):
        return True
    if _FIGURE.fullmatch(cell):
        words = _LETTERS.findall(cell)  # `0 to 20 MPa` is a figure, and `2009 campaign` is not
        if all(word in ("per", "inf") or is_unit(word) for word in words):
            return True
    return len(cell) < 40 and cell[-1:].isdigit() and looks_like_date(cell)


def is_error(cell: Cell) -> bool:
    """Whether a cell holds a spreadsheet's error, such as `#REF!`."""
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def is_dash(cell: Cell) -> bool:
    return cell in ("-", "–", "—")


def is_nothing(cell: Cell) -> bool:
    """Whether a cell is empty, or says so with a dash or `n/a`."""
    return isinstance(cell, str) and bool(_NOTHING.fullmatch(cell))
