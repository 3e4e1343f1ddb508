"""Wording shared by the messages about tables, and gathering many problems into few."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from crackplan.errors import StudyError
from crackplan.io.headers import UNUSED, Column

UNREAD, UNKNOWN_DURATION = "unread-cell", "unknown-duration"
"""The codes of the doubts that reading a table may raise."""

ROWS_NAMED = 5
_ROW_PROBLEM = re.compile(r"row (\d+)\b(.*)", re.DOTALL)


@contextmanager
def collecting(problems: list[str]) -> Iterator[None]:
    """Add a StudyError of the block to `problems`, so that all are reported together."""
    try:
        yield
    except StudyError as error:
        problems.extend(error.problems)


def gathered(problems: Iterable[str]) -> list[str]:
    """The problems, with one that recurs in many rows given once."""
    alike: defaultdict[str, list[str]] = defaultdict(list)
    for problem in dict.fromkeys(problems):
        alike[kind_of_problem(problem)].append(problem)
    found = []
    for group in alike.values():
        others = [int(match[1]) for match in map(_ROW_PROBLEM.match, group[1:]) if match]
        found += group if len(others) < 2 else [f"{group[0]} Likewise {rows_named(others)}."]
    return found


def kind_of_problem(problem: str) -> str:
    """A problem without its row and its numbers."""
    match = _ROW_PROBLEM.match(problem)
    return re.sub(r"(?<!column )[-+]?\d[\d.,e+-]*", "0", match[2]) if match else problem


def rows_named(numbers: Sequence[int]) -> str:
    """Such as "row 4", or "rows 4, 5, 6, 7, 8 and 12 more"."""
    more = f" and {len(numbers) - ROWS_NAMED:,} more" if len(numbers) > ROWS_NAMED else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:ROWS_NAMED]))}{more}"


def listing(columns: Iterable[Column]) -> str:
    return ", ".join(repr(column.header) for column in columns)


def keep_one(rivals: Sequence[Column]) -> str:
    """The remedy for columns that could each be the same thing."""
    if len({column.header for column in rivals}) == 1:
        return "keep one, or give them different names"
    return f'keep one, or under [columns] in the study write {rivals[-1].quoted} = "{UNUSED}"'
