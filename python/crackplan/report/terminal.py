"""Draws a document in a terminal, to be taken in at a glance.

It lays the text out itself: importing a library to do so would take a tenth of a short run.
"""

from __future__ import annotations

import itertools
import os
import shutil
import unicodedata
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING

from crackplan.report import numbers
from crackplan.report.document import Fact, Listing, Table
from crackplan.report.text import printable

if TYPE_CHECKING:
    from crackplan.report.frame import Frame

_WIDEST_PROSE = 100
_MOST_DOUBTS = 6  # a register may have one for every row
_GAP = "  "
_ANSI = {"bold": "1", "dim": "2", "red": "31", "green": "32", "yellow": "33", "cyan": "36"}
_VERDICT_STYLES = {"met": "bold green", "not met": "bold red", "inconclusive": "bold yellow"}


class Terminal:
    """Writes to `stream`. Every text is made harmless first, so none can hold a control code."""

    def __init__(self, stream: IO[str], width: int | None = None, colour: bool = True) -> None:
        self._stream = stream
        self._width = max(width or shutil.get_terminal_size().columns, 20)
        self._encoding = getattr(stream, "encoding", None) or "utf-8"
        self._has_colour = colour and _shows_colour(stream)

    def answer(self, frame: Frame) -> None:
        """Doubts follow the verdict. Warnings come last, where the eye rests after scrolling."""
        document = frame.document
        if frame.title:
            self.prose(frame.title, "dim")
        self.prose(document.headline, "bold")
        if verdict := document.verdict:
            self._labelled(verdict.label, _VERDICT_STYLES[verdict.tone], verdict.reason)
        for doubt in frame.doubts[:_MOST_DOUBTS]:
            self._labelled("Doubt:", _VERDICT_STYLES["inconclusive"], doubt)
        if (more := len(frame.doubts) - _MOST_DOUBTS) > 0:
            self.prose(f"{numbers.count(more, 'more doubt')}: --json and --report have them all.")
        if frame.remedy:
            self.prose(frame.remedy)
        self.facts(document.facts)
        if document.notes:
            self._write("")
        for note in document.notes:
            self.prose(note)
        for table in document.tables:
            self.table(table)
        for listing in document.listings:
            self.listing(listing)
        self._write("")
        for line in frame.basis:
            self.prose(line)
        for warning in frame.warnings:
            self._labelled("Warning:", _VERDICT_STYLES["inconclusive"], warning)
        self.prose(frame.provenance, "dim")

    def prose(self, text: str, style: str = "") -> None:
        self._write(*(self._styled(line, style) for line in self._paragraph(text)))

    def facts(self, facts: Sequence[Fact]) -> None:
        if not facts:
            return
        rows = [self._plain((fact.label, fact.value, fact.note)) for fact in facts]
        widths = _column_widths([""] * 3, rows, (True, True, False), self._width)
        self._write("")
        for row in rows:
            self._row(row, widths, [False] * 3, ("", "bold", "dim"))

    def table(self, table: Table) -> None:
        shown = table.brief_rows()
        if not (shown and table.rows):
            return
        self._write("")
        if len(shown) < len(table.rows):
            total = numbers.count(len(table.rows), "row")
            self._labelled(table.title, "bold", f"({len(shown)} of {total}; --json has them all)")
        else:
            self.prose(table.title, "bold")
        rows = [self._plain(table.rows[row]) for row in shown]
        headings, figures = self._plain(table.columns), table.figure_columns()
        widths = _column_widths(headings, rows, figures, self._width)
        self._row(headings, widths, figures, ["bold"] * len(widths), is_heading=True)
        rule = "─" if self._encoding.lower().startswith("utf") else "-"
        self._write(rule * (sum(widths) + len(_GAP) * (len(widths) - 1)))
        for place, row in zip(shown, rows, strict=True):
            self._row(row, widths, figures, ["bold cyan" * (place in table.highlight)] * len(row))
        if table.note:
            self.prose(table.note, "dim")

    def listing(self, listing: Listing) -> None:
        self._write("")
        self.prose(listing.title, "bold")
        self._stream.write(printable(listing.text, self._encoding).rstrip("\n") + "\n")

    def _labelled(self, label: str, style: str, text: str) -> None:
        """A paragraph whose first words are styled."""
        left = len(printable(label, self._encoding))
        for line in self._paragraph(f"{label} {text}"):
            self._write(self._styled(line[:left], style) + line[left:])
            left = max(0, left - len(line) - 1)

    def _row(
        self,
        cells: Sequence[str],
        widths: Sequence[int],
        to_the_right: Sequence[bool],
        styles: Sequence[str],
        is_heading: bool = False,
    ) -> None:
        """Cells that may each take several lines. Headings stand on the rule below them."""
        columns = [_wrapped(cell, width) for cell, width in zip(cells, widths, strict=True)]
        if is_heading:
            height = max(map(len, columns))
            columns = [[""] * (height - len(column)) + column for column in columns]
        for line in itertools.zip_longest(*columns, fillvalue=""):
            parts = []
            for text, width, right, style in zip(line, widths, to_the_right, styles, strict=True):
                room, styled = " " * (width - _cells(text)), self._styled(text, style)
                parts.append(room + styled if right else styled + room)
            self._write(_GAP.join(parts))

    def _plain(self, texts: Sequence[str]) -> list[str]:
        return [printable(text, self._encoding) for text in texts]

    def _paragraph(self, text: str) -> list[str]:
        return _wrapped(printable(text, self._encoding), min(self._width, _WIDEST_PROSE))

    def _styled(self, text: str, style: str) -> str:
        if not (self._has_colour and style and text):
            return text
        return f"\x1b[{';'.join(_ANSI[word] for word in style.split())}m{text}\x1b[0m"

    def _write(self, *lines: str) -> None:
        self._stream.write("".join(line.rstrip() + "\n" for line in lines))


def _shows_colour(stream: IO[str]) -> bool:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    if not stream.isatty():
        return bool(os.environ.get("FORCE_COLOR"))
    if os.name == "nt":
        from rich.console import detect_legacy_windows

        return not detect_legacy_windows()  # which would print the codes
    return True


def _cells(text: str) -> int:
    """The width on screen: two cells for an East Asian sign, and none for an accent."""
    if text.isascii():
        return len(text)
    spacing = (sign for sign in text if unicodedata.category(sign) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in spacing)


def _wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width` cells, broken at spaces only, unless a word is wider than that."""
    lines = []
    for paragraph in text.split("\n"):
        line: str | None = None
        for word in paragraph.split(" "):
            if line is not None and _cells(f"{line} {word}") <= width:
                line = f"{line} {word}"
                continue
            lines += [] if line is None else [line]
            while _cells(word) > width and len(word) > 1:
                fits = next((n for n in range(width, 0, -1) if _cells(word[:n]) <= width), 1)
                lines.append(word[:fits])
                word = word[fits:]
            line = word
        lines.append(line or "")
    return lines


def _column_widths(
    headings: Sequence[str], rows: Sequence[Sequence[str]], figures: Sequence[bool], room: int
) -> list[int]:
    """Fit `room` by wrapping headings, then words; a figure is broken only as a last resort."""

    def longest(texts: Sequence[str], separator: str | None) -> int:
        parts = (part for text in texts for part in text.split(separator))
        return max(1, max(map(_cells, parts), default=0))

    columns = list(zip(*rows, strict=True))
    cells = [longest(column, "\n") for column in columns]
    words = [longest(column, None) for column in columns]
    heading_words = [longest([heading], None) for heading in headings]
    unbroken = [c if right else w for c, w, right in zip(cells, words, figures, strict=True)]
    widths = [max(c, longest([h], "\n")) for c, h in zip(cells, headings, strict=True)]
    excess = sum(widths) + len(_GAP) * (len(widths) - 1) - room
    for floors in (
        list(map(max, cells, heading_words)),
        list(map(max, unbroken, heading_words)),
        [c if right else min(c, 8) for c, right in zip(cells, figures, strict=True)],
        [1] * len(widths),
    ):
        while excess > 0:
            spare = [width - floor for width, floor in zip(widths, floors, strict=True)]
            if max(spare) <= 0:
                break
            widths[spare.index(max(spare))] -= 1
            excess -= 1
    return widths
