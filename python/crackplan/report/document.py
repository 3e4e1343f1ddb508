"""What a view says about a result, free of any medium.

Every string is plain text: the renderers escape it. They also add the study's title, the doubts,
what was understood, the warnings, the inputs, the version and the seed, so a view leaves those out.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from crackplan.report.charts import Chart
from crackplan.report.numbers import MISSING, NONE_SEEN, TOO_FEW_SEEN

_FIGURE = re.compile(r"[-+−±<>≤≥≈\[ ]*\d")
_LONGEST_FIGURE = 26  # characters: room for a range, but not for a sentence
_MOST_BRIEF_ROWS = 40


@dataclass(frozen=True)
class Verdict:
    """How the answer stands against the target; `reason` is a sentence with the figures.

    `condition` qualifies a "met", as in "if nothing is found". `overdue` marks a "not met" whose
    limit is broken already.
    """

    status: Literal["met", "not met", "inconclusive"]
    reason: str
    condition: str = ""
    overdue: bool = False

    @property
    def label(self) -> str:
        """The verdict in a few words."""
        if self.status == "met" and self.condition:
            return f"Target met only {self.condition}."
        overdue = self.status == "not met" and self.overdue
        return f"Target {self.status}{': overdue' if overdue else ''}."

    @property
    def tone(self) -> Literal["met", "not met", "inconclusive"]:
        """The status whose colour it takes. Only an unqualified "met" is green."""
        return "inconclusive" if self.status == "met" and self.condition else self.status


@dataclass(frozen=True)
class Fact:
    """A key figure. `note` is its error, its unit or its meaning."""

    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    """Rows of formatted cells. Columns of figures are aligned right, the others left.

    The report shows every row. The terminal shows those in `terminal_rows`, by index: none if it
    is empty, and by default all of a short table or the start of a long one. `highlight` lists
    the rows to stress, such as the winner. A table without rows is left out.
    """

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    highlight: Sequence[int] = ()
    terminal_rows: Sequence[int] | None = None

    def figure_columns(self) -> list[bool]:
        """For each column, whether it holds figures rather than words."""
        columns = ([row[column] for row in self.rows] for column in range(len(self.columns)))
        return [_mostly_figures(cells) for cells in columns]

    def brief_rows(self) -> Sequence[int]:
        """The rows to show where room is short."""
        if self.terminal_rows is None:
            return range(min(len(self.rows), _MOST_BRIEF_ROWS))
        return self.terminal_rows


def _mostly_figures(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell not in ("", MISSING, NONE_SEEN, TOO_FEW_SEEN)]
    return 2 * sum(bool(_FIGURE.match(cell)) for cell in filled) >= len(filled) and all(
        len(cell) <= _LONGEST_FIGURE for cell in filled
    )


@dataclass(frozen=True)
class Listing:
    """Text to be copied as it stands, such as study keys: never wrapped or indented."""

    title: str
    text: str


@dataclass(frozen=True, kw_only=True)
class Section:
    """A part of the report with its own heading, such as one detail of a register.

    The terminal leaves it out. `charts` is as for a document.
    """

    title: str
    verdict: Verdict | None = None
    facts: Sequence[Fact] = ()
    notes: Sequence[str] = ()
    charts: Callable[[], Iterable[Chart]] = tuple
    tables: Sequence[Table] = ()


@dataclass(frozen=True, kw_only=True)
class Document:
    """One result, in reading order.

    `question` is what the command answers, and `headline` the decision, in one sentence. `notes`
    say how to read the figures. `accuracy` is the report's account of numerical error. `charts`
    is called only when they are drawn, so the terminal does not pay for them.
    """

    question: str
    headline: str
    verdict: Verdict | None = None
    facts: Sequence[Fact] = ()
    notes: Sequence[str] = ()
    charts: Callable[[], Iterable[Chart]] = tuple
    tables: Sequence[Table] = ()
    listings: Sequence[Listing] = ()
    sections: Sequence[Section] = ()
    accuracy: Sequence[Fact] = ()
