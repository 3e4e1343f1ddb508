"""Draws a document in a terminal, to be taken in at a glance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import IO, TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console, detect_legacy_windows
from rich.table import Table as Grid
from rich.text import Text

from crackplan.report import numbers
from crackplan.report.document import Fact, Listing, Table
from crackplan.report.text import printable

if TYPE_CHECKING:
    from crackplan.report.frame import Frame

_WIDEST_PROSE = 100
_MOST_DOUBTS = 6  # a register may have one for every row
_VERDICT_STYLES = {"met": "bold green", "not met": "bold red", "inconclusive": "bold yellow"}


class Terminal:
    """Writes to `stream`. Only `Text` reaches rich, so nothing is ever read as markup."""

    def __init__(self, stream: IO[str], width: int | None = None, colour: bool = True) -> None:
        self._stream = stream
        colour = colour and not detect_legacy_windows()  # which would print the codes
        self._console = Console(
            file=stream, width=width, color_system="auto" if colour else None, force_jupyter=False
        )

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
            self._write(Text())
        for note in document.notes:
            self.prose(note)
        for table in document.tables:
            self.table(table)
        for listing in document.listings:
            self.listing(listing)
        self._write(Text())
        for line in frame.basis:
            self.prose(line)
        for warning in frame.warnings:
            self._labelled("Warning:", _VERDICT_STYLES["inconclusive"], warning)
        self.prose(frame.provenance, "dim")

    def prose(self, text: str, style: str = "") -> None:
        self._paragraph(self._text(text, style))

    def facts(self, facts: Sequence[Fact]) -> None:
        if not facts:
            return
        grid = Grid.grid(padding=(0, 2))
        for style in ("", "bold", "dim"):
            grid.add_column(style=style, overflow="fold")
        for fact in facts:
            grid.add_row(*map(self._text, (fact.label, fact.value, fact.note)))
        self._write(Text(), grid)

    def table(self, table: Table) -> None:
        shown = table.brief_rows()
        if not (shown and table.rows):
            return
        title = self._text(table.title, "bold")
        if len(shown) < len(table.rows):
            total = numbers.count(len(table.rows), "row")
            title.append(f" ({len(shown)} of {total}; --json has them all)", "not bold dim")
        self._write(Text(), title, self._grid(table, shown))
        if table.note:
            self.prose(table.note, "dim")

    def listing(self, listing: Listing) -> None:
        self._write(Text(), self._text(listing.title, "bold"))
        self._stream.write(self._text(listing.text).plain.rstrip("\n") + "\n")

    def _grid(self, table: Table, shown: Sequence[int]) -> Grid:
        rows = [[self._text(cell) for cell in table.rows[row]] for row in shown]
        headings = [self._text(heading) for heading in table.columns]
        figures = table.figure_columns()
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        widths = _column_widths(headings, rows, figures, self._console.width)
        for heading, width, right in zip(headings, widths, figures, strict=True):
            grid.add_column(
                heading, justify="right" if right else "left", overflow="fold", width=width
            )
        for place, row in zip(shown, rows, strict=True):
            grid.add_row(*row, style="bold cyan" if place in table.highlight else "")
        return grid

    def _text(self, text: str, style: str = "") -> Text:
        return Text(printable(text, self._console.encoding), style=style)

    def _labelled(self, label: str, style: str, text: str) -> None:
        self._paragraph(Text.assemble(self._text(f"{label} ", style), self._text(text)))

    def _paragraph(self, text: Text) -> None:
        self._write(*text.wrap(self._console, min(self._console.width, _WIDEST_PROSE)))

    def _write(self, *parts: Text | Grid) -> None:
        with self._console.capture() as capture:
            for part in parts:
                self._console.print(part, crop=False)
        self._stream.writelines(line.rstrip() + "\n" for line in capture.get().splitlines())


def _column_widths(
    headings: Sequence[Text], rows: Sequence[Sequence[Text]], figures: Sequence[bool], room: int
) -> list[int]:
    """Fit `room` by wrapping headings, then words; a figure is broken only as a last resort."""

    def longest(texts: Sequence[Text], separator: str | None) -> int:
        parts = (part for text in texts for part in text.plain.split(separator))
        return max(1, max(map(cell_len, parts), default=0))

    columns = list(zip(*rows, strict=True))
    cells = [longest(column, "\n") for column in columns]
    words = [longest(column, None) for column in columns]
    heading_words = [longest([heading], None) for heading in headings]
    unbroken = [c if right else w for c, w, right in zip(cells, words, figures, strict=True)]
    widths = [max(c, longest([h], "\n")) for c, h in zip(cells, headings, strict=True)]
    excess = sum(widths) + 2 * (len(widths) - 1) - room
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
