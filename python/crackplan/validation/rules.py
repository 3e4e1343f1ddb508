"""How plain values are read: strict about meaning, tolerant about the container."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import numpy as np

from crackplan.validation.base import Rule, Table, refuse_function
from crackplan.validation.faults import Fault, Faults, Invalid, show, suggest
from crackplan.validation.quantities import Refused, in_unit

Schema = dict[str, Any]
Refer = Callable[[type[Table]], Schema]

MAX_ROWS = 10_000
MAX_STEPS = 500
MAX_YEARS = 1000
_LARGEST_RATIO = 1000  # a key that may be larger is money, of which "5%" means nothing
_NUMBER_AND_UNIT = r"^ *[-+]?[0-9.][-+0-9./_ eE]*[^-+0-9./_ eE]"


def is_list(value: object) -> bool:
    """Whether this is a list, a tuple, an array or the like, as opposed to text or a table."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes | bytearray)
    return getattr(value, "ndim", 0) >= 1


class Number(Rule):
    """A finite number from `low` to `high`. `hint` is the likely remedy outside them."""

    def __init__(self, low: float, high: float, hint: str = "") -> None:
        self.low, self.high, self.hint = low, high, hint

    def read(self, value: Any) -> Any:
        if isinstance(value, str) and value.rstrip()[-1:] == "%" and self.high <= _LARGEST_RATIO:
            value = in_unit(value, "")
        number = value if type(value) is float else _as_float(value)
        if self.low <= number <= self.high:
            return number
        raise Invalid(f"is {show(number)}, but {self.demand(number)}")

    def demand(self, number: float) -> str:
        """What a number outside the range should have been."""
        if not math.isfinite(number):
            return "must be a finite number"
        if number <= 0 < self.low:
            return "must be above 0"
        if number < 0 == self.low:
            return "must be 0 or more"
        return f"must be from {self.low:g} to {self.high:g}" + (self.hint and f"; {self.hint}")

    def schema(self, refer: Refer) -> Schema:
        limits = {"minimum": self.low, "maximum": self.high}
        return {"type": ["number", "string"], "pattern": _NUMBER_AND_UNIT, **limits}


def _as_float(value: Any) -> float:
    if isinstance(value, Refused):
        raise Invalid(value.reason)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        hint = ""
        if isinstance(value, str):
            hint = ' with a decimal point; quotes are only for one with its unit, as in "1.25 in"'
        raise Invalid(f"is {show(value)}, but must be a plain number{hint}")
    try:
        return float(value)
    except (OverflowError, TypeError, ValueError):
        raise Invalid(f"is {show(value)}, but must be a finite number") from None


class Whole(Number):
    """A whole number."""

    def read(self, value: Any) -> int:
        number = super().read(value)
        if not number.is_integer():
            raise Invalid(f"is {show(number)}, but must be a whole number")
        return int(number)

    def schema(self, refer: Refer) -> Schema:
        return {"type": "integer", "minimum": self.low, "maximum": self.high}


class Text(Rule):
    """Text of a limited length."""

    def __init__(self, longest: int) -> None:
        self.longest = longest

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise Invalid(f"is {show(value)}, but must be text; put it in quotes")
        if len(value) > self.longest:
            raise Invalid(f"has {len(value)} characters; shorten it to {self.longest}")
        if not value.isascii() and value.encode(errors="replace").decode() != value:
            raise Invalid(f"is {show(value)}, which is not valid Unicode; retype it")
        return str.__str__(value)

    def schema(self, refer: Refer) -> Schema:
        return {"type": "string", "maxLength": self.longest}


class Label(Text):
    """Text, which may be written as a number or a date: a revision, or a Eurocode category."""

    def read(self, value: Any) -> str:
        return super().read(show(value) if type(value) in (int, float, date) else value)

    def schema(self, refer: Refer) -> Schema:
        return {"type": ["string", "number"]}


class Switch(Rule):
    """True or false, and nothing that merely converts to them."""

    def read(self, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise Invalid(f"is {show(value)}, but must be true or false, without quotes")
        return bool(value)

    def schema(self, refer: Refer) -> Schema:
        return {"type": "boolean"}


class Word(Rule):
    """One of a few words, for use in lists. A single key takes a Literal."""

    def __init__(self, choices: tuple[str, ...]) -> None:
        self.choices = choices

    def read(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self.choices:
            raise Invalid(f"is {show(value)}; {suggest(value, self.choices)}")
        return str.__str__(value)

    def schema(self, refer: Refer) -> Schema:
        return {"enum": list(self.choices)}


class ListOf(Rule):
    """A list, stored as a tuple. The items of a `column` are reported by row, from 1."""

    def __init__(
        self, item: Rule | type[Table], least: int = 0, most: int = MAX_ROWS, column: bool = False
    ) -> None:
        self.item, self.least, self.most, self.column = item, least, most, column

    def read(self, value: Any) -> tuple[Any, ...]:
        if not is_list(value):
            raise Invalid(f"is {show(value)}, but must be a list, in square brackets")
        if not self.least <= len(value) <= self.most:
            wanted = self.least if self.least == self.most else f"{self.least} to {self.most}"
            raise Invalid(f"has {len(value)} item(s), but must have {wanted}")
        read = self.item.accept if isinstance(self.item, Rule) else self.item._read
        items, faults = [], []
        for index, item in enumerate(value):
            try:
                items.append(read(item))
            except Invalid as error:
                items.append(error.remains or Table._partial({}))
                faults += [
                    Fault("", f"row {index + 1} {fault.text}")
                    if self.column
                    else fault.under(index)
                    for fault in error.faults
                ]
        if faults:
            raise Invalid(faults, None if isinstance(self.item, Rule) else tuple(items))
        return tuple(items)

    def schema(self, refer: Refer) -> Schema:
        items = self.item.schema(refer) if isinstance(self.item, Rule) else refer(self.item)
        return {"type": "array", "items": items, "minItems": self.least, "maxItems": self.most}

    def tables(self) -> tuple[type[Table], ...]:
        return self.item.tables() if isinstance(self.item, Rule) else (self.item,)


class OneOf(Rule):
    """One of several tables, told apart by their tag. The tag never shows in a fault's key."""

    def __init__(self, *classes: type[Table]) -> None:
        self.tag = classes[0]._tag
        self.classes = {cls.model_fields[self.tag].default: cls for cls in classes}

    def read(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            if isinstance(value, self.tables()):
                return value
            refuse_function(value, self.tables())
            example = f'{{ {self.tag} = "{next(iter(self.classes))}", ... }}'
            raise Invalid(f"is {show(value)}, but must be a table such as {example}")
        tag = value.get(self.tag)
        if isinstance(tag, str) and tag in self.classes:
            return self.classes[tag]._read(value)
        found = "missing" if tag is None else show(tag)
        raise Invalid([Fault(self.tag, f"is {found}; {suggest(tag, self.classes)}")])

    def schema(self, refer: Refer) -> Schema:
        return {"anyOf": [refer(cls) for cls in self.classes.values()]}

    def tables(self) -> tuple[type[Table], ...]:
        return tuple(self.classes.values())


def column(low: float, high: float, hint: str = "", *, least: int = 2) -> ListOf:
    """The rule for one column of a table of numbers."""
    return ListOf(Number(low, high, hint), least, column=True)


def unsorted_rows(key: str, values: Sequence[float], *, ties: bool = False) -> Faults:
    """A fault for each row that does not rise above the one before."""
    for row in range(1, len(values)):
        before, value = values[row - 1], values[row]
        if value < before or (value == before and not ties):
            rule = "never fall" if ties else "rise from row to row; sort them and drop repeats"
            yield Fault(
                key, f"row {row + 1} is {show(value)} after {show(before)}, but must {rule}"
            )


def repeats(key: str, values: Sequence[object] | None, noun: str) -> Faults:
    """A fault for each item of a list that an earlier one equals."""
    for index, value in enumerate(values or ()):
        if values and value in values[:index]:
            yield Fault(f"{key}.{index}", f"repeats {show(value)}; list each {noun} once")


def unequal_columns(table: Table, first: str, second: str) -> Faults:
    """A fault if two lists that pair up differ in length."""
    rows, others = len(getattr(table, first)), len(getattr(table, second))
    if rows != others:
        yield Fault(second, f"has {others} row(s) but {first} has {rows}; give one for each")


Flag = Annotated[bool, Switch()]
Name = Annotated[str, Text(100)]
DURATION = Number(1e-6, MAX_YEARS, "times are in years")
Duration = Annotated[float, DURATION]
PreciseSize = Annotated[float, Number(1e-9, 1e5, "sizes are in mm")]
