"""`[columns]` and `[lookup]`: what the headers and words of the user's own tables mean."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

from crackplan.validation.base import MAX_KEY_DEPTH, MAX_KEYS, Named, Rule, Table
from crackplan.validation.faults import Invalid, show
from crackplan.validation.named import ValuesByKey, ValuesByName
from crackplan.validation.rules import MAX_ROWS, Number, Refer, Schema, Text, is_list

_ANY_NUMBER = Number(-math.inf, math.inf)


class _Setting(Rule):
    """The value for some key of a study. It is checked when a register's row sets it."""

    def read(self, value: Any, depth: int = 0) -> Any:
        if depth > MAX_KEY_DEPTH:
            raise Invalid("nests far too deeply; give the value of one study key")
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, Table):
            value = value.to_dict()
        if isinstance(value, Mapping):
            return Named(
                {
                    str(k): self.read(item, depth + 1)
                    for k, item in value.items()
                    if item is not None
                }
            )
        if is_list(value):
            return tuple(self.read(item, depth + 1) for item in value)
        if isinstance(value, date | os.PathLike):
            return str(value)
        if callable(value):
            raise Invalid(f"is {show(value)}, but must be a value that a study file can hold")
        return _ANY_NUMBER.read(value)

    def schema(self, refer: Refer) -> Schema:
        return {}


_SETTINGS = ValuesByKey(_Setting(), MAX_KEYS, '"study.key" = value')
_WORDS = ValuesByName(_SETTINGS, MAX_ROWS, 'WORD = { "study.key" = value }', Named)

Columns = Annotated[Named[str], ValuesByName(Text(200), MAX_KEYS, '"Your header" = "its meaning"')]
Lookup = Annotated[
    Named[Named[Named[Any]]], ValuesByName(_WORDS, MAX_KEYS, "[lookup.HEADER] tables", Named)
]
