"""Small tables in another shape than a header over rows, redrawn in that one."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from crackplan.io.cells import SPACES, Cell, Grid, is_figure, text_of, tidy

_MOST_ROWS = 300  # a matrix has 256 classes at the most
_MOST_QUANTITIES = 6  # rows of a table that runs across
_AXIS = re.compile(r"range|amplitude|mean|^from\b|^to\b", re.IGNORECASE)
_STATED_AXIS = re.compile(
    r"\b(row|col)(?:umn)?s?(?: ?[:=] ?| are )((?:stress )?(?:range|amplitude|mean|from|to))s?\b",
    re.IGNORECASE,
)


def redrawn(grid: Grid) -> Grid | None:
    """A matrix with its axes named in its corner, or a table that runs across, turned upright."""
    if grid.separator == SPACES or grid.concealed or grid.hidden_columns:
        return None
    lines = list(itertools.islice(grid.rows(), _MOST_ROWS + 1))
    if not lines or len(lines) > _MOST_ROWS or lines[-1][0] != len(lines):
        return None
    width = max(len(cells) for _, cells in lines)
    rows = [[*map(tidy, cells), *[""] * (width - len(cells))] for _, cells in lines]
    top = next((at for at, row in enumerate(rows) if sum(map(is_figure, row)) > 1), None)
    if top is None:
        return None
    return _with_corner(grid, rows, top) or _turned(grid, rows, top)


def stated_axes(text: str) -> list[str]:
    """What a title such as "rows: range, columns: mean" says that the rows and columns are."""
    axes = {side.lower(): name for side, name in _STATED_AXIS.findall(text)}
    return [axes["row"], axes["col"]] if len(axes) == 2 else []


def _with_corner(grid: Grid, rows: list[list[Cell]], top: int) -> Grid | None:
    """The corner is blank. The axes are named beside and above the levels, or in a title."""
    corner = next(at for at, cell in enumerate(rows[top]) if is_figure(cell)) - 1
    body = [row for row in rows[top + 1 :] if _labels(row)]
    if corner < 0 or any(rows[top][: corner + 1]) or not (body and is_figure(body[0][corner])):
        return None
    side = _labels([cell for row in body if is_figure(row[corner]) for cell in row[:corner]])
    over = _labels(rows[top - 1][corner:]) if top else []
    axes = stated_axes(" ".join(text_of(cell) for row in rows[:top] for cell in row))
    if len(side) == len(over) == 1 and all(map(_AXIS.search, side + over)):
        axes = side + over
        for row in (row for row in body if is_figure(row[corner])):
            row[:corner] = [""] * corner
        rows[top - 1][corner:] = [""] * (len(rows[top]) - corner)
    if not axes:
        return None
    rows[top][corner] = " / ".join(axes)
    return replace(grid, cells=tuple(rows), text="")


def _labels(cells: list[Cell]) -> list[str]:
    return list(dict.fromkeys(text_of(cell) for cell in cells if cell != ""))


def _turned(grid: Grid, rows: list[list[Cell]], top: int) -> Grid | None:
    """Each quantity has a row, led by its name. The text around them becomes titles."""
    below = [row for row in rows[top:] if _labels(row)]
    margin = next(at for at, cell in enumerate(below[0]) if cell != "")
    led = itertools.takewhile(lambda row: not _labels(row[:margin]), below)
    rest = (row[margin:] for row in led)
    block = list(itertools.takewhile(lambda row: any(map(is_figure, row[1:])), rest))
    named = all(row[0] != "" and not is_figure(row[0]) for row in block)
    if not (named and 1 < len(block) <= _MOST_QUANTITIES) or grid.comments or grid.spans:
        return None
    around = [*rows[:top], *below[len(block) :]]
    if any(sum(map(is_figure, row)) > 1 for row in around):
        return None
    titles: list[list[Cell]] = [[" ".join(_labels(row))] for row in around if any(row)]
    cells = (*titles, *map(list, zip(*block, strict=True)))
    return replace(grid, cells=cells, text="", turned=True)
