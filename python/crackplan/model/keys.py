"""The dotted keys of a study: what each means, which can be set, and what they hold now."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, get_origin

from crackplan.errors import StudyError
from crackplan.model.calendar import CalendarDate, TimeInService
from crackplan.model.cataloged import Cataloged
from crackplan.model.distributions import Distribution, Normal
from crackplan.model.imprecise import Imprecise
from crackplan.model.plan import Periodic, PlanRule
from crackplan.model.sections import Sections
from crackplan.model.uncertain import Uncertain
from crackplan.validation.base import SAME_UNIT, Named, Rule, Table, readers, tables_in, unit_of
from crackplan.validation.editing import split
from crackplan.validation.faults import show
from crackplan.validation.named import TablesByName, ValuesByName
from crackplan.validation.rules import ListOf, Number, Switch, Text

Holds = Literal["number", "text", "flag", "list", "table"]


class Key(NamedTuple):
    """`unit` is empty for pure numbers and money. A table that takes a name holds "text".

    `is_time` marks a time in service, which may be given as a date, as opposed to a duration.
    """

    unit: str
    description: str
    holds: Holds
    is_time: bool = False


def describe(key: str) -> Key:
    """What a dotted key means. A distribution's mean or SD has the unit of its input."""
    found = next(_matches([Sections], key, ""), None)
    if found is None:
        raise StudyError(f"{show(key)} is not a key of a study; `crackplan schema` lists them")
    return found


def in_other_units(key: str, value: float, study: Sections) -> str | None:
    """A size or a stress with its unit, if the study shows it in another than it is held in."""
    unit, display = describe(key).unit, study.display
    if unit not in ("mm", "MPa", "MPa·√mm") or display.unit(unit) == unit:
        return None
    return f"{display.value(value, unit):.4g} {display.unit(unit)}"


def settable_keys(study: Sections) -> list[str]:
    """Every key of this study that takes one number, word or flag, whether it is set or not."""
    return list(dict.fromkeys(_settable("", Sections, study)))


def stated_values(study: Sections) -> dict[str, Any]:
    """The value at each key that has one. A distribution or imprecise number is one value."""
    return {key: value for key, _, _, value in held_values(study)}


def held_values(table: Table, prefix: str = "") -> Iterator[tuple[str, Table, str, Any]]:
    """Each dotted key that has a value, with the table and the name that hold it, and the value."""
    for name, value in table._items():
        key, inner = prefix + name, tables_in(prefix + name, value)
        if inner and not isinstance(value, Distribution | Imprecise):
            for place, child in inner:
                yield from held_values(child, f"{place}.")
        elif isinstance(value, Named):
            if name not in ("columns", "lookup"):  # they say how to read tables, and are no input
                yield from ((f"{key}.{part}", table, name, item) for part, item in value.items())
        elif _is_stated(table, name, value):
            yield key, table, name, value


def _tables(reader: Any) -> Sequence[type[Table]]:
    if isinstance(reader, Rule):
        return reader.tables()
    return () if get_origin(reader) is Literal else (reader,)


def _holds(reader: Any) -> Holds:
    if isinstance(reader, Switch):
        return "flag"
    if isinstance(reader, ListOf | PlanRule):
        return "list"
    if isinstance(reader, ValuesByName):
        return "table"
    tables = _tables(reader)
    if isinstance(reader, Text | CalendarDate) or get_origin(reader) is Literal:
        return "text"
    if isinstance(reader, Number) or not tables:
        return "number"
    return "text" if issubclass(tables[0], Cataloged) else "table"


def _matches(classes: Sequence[type[Table]], key: str, outer_unit: str) -> Iterator[Key]:
    name, rest = split(key)
    for cls in classes:
        if name not in cls.model_fields:
            continue
        reader, unit = readers(cls)[name], unit_of(cls, name)
        unit = outer_unit if unit == SAME_UNIT else unit
        description = cls.model_fields[name].description or ""
        holds, inner = _holds(reader), rest
        if inner and isinstance(reader, TablesByName):
            inner = reader.container({})._split(inner, {})[1]
        elif inner and isinstance(reader, ValuesByName):
            holds, inner = _holds(reader.item), ""
        elif split(inner)[0].isdecimal() and holds in ("list", "number"):
            inner = split(inner)[1]
            holds = _holds(reader.item) if isinstance(reader, ListOf) else holds
        if inner:
            yield from _matches(_tables(reader), inner, unit)
        else:
            item = reader.item if isinstance(reader, ListOf) else reader
            yield Key(unit, description, holds, isinstance(item, TimeInService))


def _settable(prefix: str, cls: type[Table], table: Table | None) -> Iterator[str]:
    for name, reader in readers(cls).items():
        key, value = prefix + name, getattr(table, name, None)
        if _holds(reader) not in ("list", "table"):
            yield key
        if isinstance(reader, Uncertain):
            family = type(value) if isinstance(value, Distribution) else Normal
            yield from _settable(f"{key}.", family, None)
        elif isinstance(reader, ListOf | TablesByName | PlanRule):
            for place, item in tables_in(key, value):
                yield from _settable(f"{place}.", type(item), item)
            if isinstance(reader, PlanRule):
                yield from _settable(f"{key}.", Periodic, None)
        elif not isinstance(reader, Number):
            for kind in _tables(reader):
                yield from _settable(f"{key}.", kind, value if isinstance(value, kind) else None)


def _is_stated(table: Table, name: str, value: object) -> bool:
    """An empty value counts only where it differs from the default, as `redraw = []` does."""
    return value not in (None, (), {}, "") or value != type(table).model_fields[name].default
