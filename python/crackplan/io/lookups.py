"""A study's `[lookup]` tables: for each word in a column, the keys that it sets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from crackplan.io.cells import normalized
from crackplan.io.headers import Column, plain_name
from crackplan.io.tables import Row, Table
from crackplan.validation.base import plain

Words = Mapping[str, Mapping[str, Any]]


class Lookup:
    """The `[lookup.HEADER]` of one column. Letter case and spacing of a word do not matter."""

    def __init__(self, header: str, column: Column, words: Words) -> None:
        self.header, self.column = header, column
        self._exact = {word: {k: plain(v) for k, v in sets.items()} for word, sets in words.items()}
        self._loose = {_loosely(word): changes for word, changes in self._exact.items()}
        self.changes = list(self._exact.values())

    def lists(self, row: Row) -> bool:
        return _loosely(row.text(self.column)) in self._loose

    def read(self, row: Row) -> dict[str, Any]:
        """What the row's word sets. An empty cell sets nothing, and an unlisted word is refused."""
        word = row.text(self.column)
        if word and not self.lists(row):
            choices = ", ".join(map(repr, self._exact))
            remedy = f"choose from {choices}, or add it there"
            raise row.problem(self.column, f"{word!r} is not in [lookup.{self.header}]; {remedy}")
        return self._exact.get(word, self._loose.get(_loosely(word), {}))


def lookups_in(table: Table, tables: Mapping[str, Words]) -> list[Lookup]:
    """The lookups whose columns this table has."""
    return [
        Lookup(header, column, words)
        for header, words in tables.items()
        for column in table.columns
        if plain_name(header) in (plain_name(column.header), plain_name(column.name))
    ]


def _loosely(word: str) -> str:
    """Signs stay, since `E` and `E'`, or `C` and `C+`, are different classes."""
    return "".join(normalized(word).casefold().replace("_", " ").split()).rstrip(".")
