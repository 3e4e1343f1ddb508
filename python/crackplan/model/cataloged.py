"""Tables that may take their values from a named entry of the catalogue."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, NamedTuple

from crackplan.catalog import Entry, Kind, find
from crackplan.errors import StudyError
from crackplan.validation.base import Table
from crackplan.validation.faults import Fault, Invalid, show


class Source(NamedTuple):
    """A catalogue entry that a study uses at `key`, and the keys of it that the study changed."""

    key: str
    entry: Entry
    overridden: tuple[str, ...]


def look_up(key: str, name: object, kind: Kind) -> Entry:
    """Find an entry, turning a miss into a fault of `key`."""
    if not isinstance(name, str):
        raise Invalid([Fault(key, f"is {show(name)}, but must be a name from the catalogue")])
    try:
        return find(name, kind)
    except StudyError as error:
        raise Invalid([Fault(key, f"is unknown: {error}")]) from None


class Cataloged(Table):
    """The entry's values are filled in as the table is read; keys beside the name override them."""

    _entry_kind: ClassVar[Kind]
    _name_keys: ClassVar[tuple[str, ...]] = ("catalog",)
    _kept_keys: ClassVar[tuple[str, ...]] = ()  # no entry has a say in these

    @classmethod
    def _entry(cls, data: Mapping[str, Any]) -> Entry | None:
        name = data.get("catalog")
        return None if name is None else look_up("catalog", name, cls._entry_kind)

    @classmethod
    def _supplied(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        entry = cls._entry(data)
        return entry.values if entry else {}

    @classmethod
    def _spelled_out(cls, data: Any) -> Any:
        return {"catalog": data} if isinstance(data, str) else data

    @classmethod
    def _schema(cls, keys: dict[str, Any]) -> dict[str, Any]:
        numbers_or_name = [{"required": keys.pop("required")}, {"required": [cls._name_keys[-1]]}]
        return {"anyOf": [{**keys, "anyOf": numbers_or_name}, {"type": "string"}]}

    def _overridden(self) -> tuple[str, ...]:
        """The keys that differ from the named entry."""
        original = self._read({key: vars(self)[key] for key in self._name_keys})
        changed = (key for key, value in original._items() if vars(self)[key] != value)
        return tuple(key for key in changed if key not in self._kept_keys)

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        if key not in self._name_keys:
            return super()._displaced_by(key, value)
        # A new name brings its own values. Only what overrode the old name overrides it too.
        overrides = self._overridden() if self._entry(vars(self)) else ()
        staying = (*self._name_keys, *self._kept_keys, *overrides)
        return [name for name in self._given() if name not in staying]
