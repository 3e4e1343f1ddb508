"""Tables whose keys are the user's own names, such as `[methods]` and `[columns]`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

from crackplan.validation.base import MAX_KEY_DEPTH, Named, Rule, Table
from crackplan.validation.faults import Invalid, show
from crackplan.validation.rules import Refer, Schema, Text

T = TypeVar("T")


class NamedTables(Named[T]):
    """Tables by name. A name may hold dots: it ends where a key of the table begins."""

    table: ClassVar[type[Table]]

    def _split(self, key: str, value: object) -> tuple[str, str]:
        if quoted := self._quoted(key):
            return quoted
        parts = key.split(".")
        ends = [end for end in range(1, len(parts)) if parts[end] in self.table.model_fields]
        if not ends and key not in self and not isinstance(value, Mapping | Table):
            ends = [end for end in range(len(parts), 0, -1) if ".".join(parts[:end]) in self]
        end = ends[0] if ends else len(parts)
        return ".".join(parts[:end]), ".".join(parts[end:])


class TablesByName(Rule):
    """Reads a table of tables into `container`. `example` shows one entry."""

    def __init__(self, container: type[NamedTables[Any]], most: int, example: str) -> None:
        self.container, self.most, self.example = container, most, example

    def read(self, value: Any) -> NamedTables[Any]:
        if isinstance(value, self.container):
            return value
        tables: dict[str, Any] = {}
        faults = []
        for name, table in _entries(value, self.most, self.example).items():
            try:
                tables[self._name(name)] = self.container.table._read(table)
            except Invalid as error:
                tables[str(name)] = error.remains or self.container.table._partial({})
                faults += [fault.under(name) for fault in error.faults]
        if faults:
            raise Invalid(faults, self.container(tables))
        return self.container(tables)

    def _name(self, name: object) -> str:
        text, keys = Text(100).read(name), self.container.table.model_fields.keys()
        if not text.strip() or text[-1] == "." or keys & text.split(".")[1:]:
            raise Invalid(f"is named {show(text)}, which is blank or reads as a key; rename it")
        return text

    def schema(self, refer: Refer) -> Schema:
        each = refer(self.container.table)
        return {"type": "object", "additionalProperties": each, "maxProperties": self.most}

    def tables(self) -> tuple[type[Table], ...]:
        return (self.container.table,)


class NamedValues(Named[T]):
    """Plain values by name. A name may hold dots, so the rest of a dotted key is one name."""

    def _split(self, key: str, value: object) -> tuple[str, str]:
        return self._quoted(key) or (key, "")


class ValuesByName(Rule):
    """Reads a table of plain values into `container`. `example` shows one entry."""

    def __init__(
        self, item: Rule, most: int, example: str, container: type[Named[Any]] = NamedValues
    ) -> None:
        self.item, self.most, self.example, self.container = item, most, example, container

    def read(self, value: Any) -> Named[Any]:
        if isinstance(value, Named) and value._holds == self.example:
            return value
        values, faults = {}, []
        for name, item in _entries(self.spelled_out(value), self.most, self.example).items():
            try:
                values[Text(200).read(name)] = self.item.read(item)
            except Invalid as error:
                faults += [fault.under(name) for fault in error.faults]
        if faults:
            raise Invalid(faults)
        named = self.container(values)
        named._holds = self.example
        return named

    def spelled_out(self, value: Any) -> Any:
        """The table that a shorthand stands for."""
        return value

    def schema(self, refer: Refer) -> Schema:
        return {"type": "object", "additionalProperties": self.item.schema(refer)}


class ValuesByKey(ValuesByName):
    """Values by dotted key. TOML makes nested tables of a dotted key that is not in quotes."""

    _WHOLE_VALUES = frozenset(("distribution", "kind", "interval", "fuzzy", "file", "record"))

    def spelled_out(self, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        flat: dict[Any, Any] = {}
        for key, item in value.items():
            flat |= {key: item} if "." in str(key) else self._flattened(key, item)
        return flat

    def _flattened(self, key: str, value: Any) -> dict[str, Any]:
        nested = isinstance(value, Mapping) and value and not self._WHOLE_VALUES & value.keys()
        if not nested or str(key).count(".") > MAX_KEY_DEPTH:
            return {key: value}
        parts = (self._flattened(f"{key}.{name}", item) for name, item in value.items())
        return {name: item for part in parts for name, item in part.items()}


def _entries(value: Any, most: int, example: str) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        raise Invalid(f"is {show(value)}, but must be a table of {example}")
    if len(value) > most:
        raise Invalid(f"has {len(value)} entries; keep to {most} or fewer")
    return {name: item for name, item in value.items() if item is not None}
