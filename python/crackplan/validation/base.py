"""The frozen, validated table that every part of a study is made of.

Pydantic declares the keys, fills in their defaults and runs each key's `Rule`. A rule is one plain
validator, not a union of pydantic's own, because those take far longer to build at start-up. For
the same reason, modules that declare tables do not postpone their annotations.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import FrozenInstanceError
from datetime import date
from functools import cache, wraps
from types import FunctionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Protocol,
    Self,
    TypeVar,
    cast,
    get_args,
    get_origin,
)

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import PydanticUndefined, core_schema

from crackplan.validation.corners import corner_faults
from crackplan.validation.diagnosis import diagnose
from crackplan.validation.editing import Editable, edit
from crackplan.validation.editing import Named as Named
from crackplan.validation.faults import Fault, Faults, Invalid, dotted, show
from crackplan.validation.quantities import Refused, in_unit

T = TypeVar("T")
S = TypeVar("S")
Check = TypeVar("Check", bound=Callable[..., Faults])

MAX_KEYS = 200
MAX_KEY_DEPTH = 16
SAME_UNIT = "="  # that of the input which this parameter describes
_LEAVES = frozenset((float, str, int, bool, type(None)))
_BUILDING = threading.RLock()


class Range(Protocol):
    """What validation asks of an imprecise number."""

    def cut(self, alpha: float) -> tuple[float, float]: ...


def about(description: str, unit: str = "", *, default: Any = PydanticUndefined) -> Any:
    """Declare a key. Its description and unit reach the schema, the report and the register."""
    return Field(default, description=description, json_schema_extra={"unit": unit})


def unit_of(cls: type[Table], name: str) -> str:
    """The unit that a key was declared with."""
    extra = cls.model_fields[name].json_schema_extra
    return str(extra["unit"]) if isinstance(extra, dict) else ""


def check(method: Check) -> Check:
    """Mark a method that yields a table's cross-key faults. It sees precise numbers only."""
    vars(method)["is_check"] = True
    return method


def cached(method: Callable[[S], T]) -> Callable[[S], T]:
    """Remember what a method without arguments returns, which a frozen table makes safe."""
    slot = f"_cached_{method.__name__}"

    @wraps(method)
    def remembered(self: S) -> T:
        memory = self.__dict__
        if slot not in memory:
            memory[slot] = method(self)
        result: T = memory[slot]
        return result

    return remembered


class Rule:
    """Placed in `Annotated`, says how a key is read and how its JSON Schema looks."""

    def read(self, value: Any) -> Any:
        """The value as it is stored. Raises `Invalid`."""
        raise NotImplementedError

    def schema(self, refer: Callable[[type[Table]], dict[str, Any]]) -> dict[str, Any]:
        """The JSON Schema of what `read` accepts. `refer` gives that of a table."""
        raise NotImplementedError

    def tables(self) -> tuple[type[Table], ...]:
        """The classes of the tables that the value may be or hold."""
        return ()

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> Any:
        return core_schema.no_info_plain_validator_function(self.accept)

    def accept(self, value: Any) -> Any:
        """As `read`, for a value that its table may have refused already."""
        if type(value) is Refused:
            raise Invalid([Fault("", value.reason)] if value.reason else [])
        return self.read(value)


class _AsTable:
    def __get_pydantic_core_schema__(self, source: type[Table], handler: object) -> Any:
        return core_schema.no_info_plain_validator_function(source._read)


Inner = Annotated[T, _AsTable()]
"""Declares a key that holds a table, so that the table's faults come out under that key."""


class Table(BaseModel, Editable):
    """A table of the study file as an immutable value. Bad input raises `StudyError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", protected_namespaces=(), defer_build=True
    )

    _tag: ClassVar[str] = ""  # the key that tells this class from its siblings
    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = ()  # each group states one thing
    _tabulation: ClassVar[str] = ""  # the call that makes this table from a function

    if not TYPE_CHECKING:

        def __init__(self, /, **data):
            try:
                self._fill(data | _without_their_input(type(self), data))
            except Invalid as error:
                raise error.as_study_error(type(self).__name__) from None

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some dotted keys changed; None removes a key. It is validated anew."""
        try:
            return self._edited(changes)
        except Invalid as error:
            raise error.as_study_error(type(self).__name__) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values with every default filled in. They load back to an equal value."""
        data: dict[str, Any] = plain(self)
        return data

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """As `replace`: pydantic's own would skip validation."""
        return self.replace(update or {})

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}; use replace({{{name!r}: ...}})")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._items() == other._items()

    def __hash__(self) -> int:
        return hash(tuple(self._items()))

    def __repr_args__(self) -> list[tuple[str | None, Any]]:
        return [(name, value) for name, value in self._items() if value is not None]

    def _items(self) -> list[tuple[str, Any]]:
        return [(name, self.__dict__.get(name)) for name in readers(type(self))]

    def _given(self) -> dict[str, Any]:
        stated = self.model_fields_set
        return {k: v for k, v in self.__dict__.items() if k in stated or k == self._tag}

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        return [rival for group in self._rivals if key in group for rival in group]

    def _switches(self, choice: str, key: str, value: object) -> bool:
        """Whether setting `key` to `value` changes the word that `choice` holds."""
        return key == choice and not (isinstance(value, str) and value == getattr(self, choice))

    def _edited(self, changes: Mapping[str, Any]) -> Self:
        if not isinstance(changes, Mapping):
            raise Invalid(f"cannot be changed by {show(changes)}; give {{dotted key: value}}")
        for key in changes:
            if not isinstance(key, str) or key.count(".") > MAX_KEY_DEPTH or key[-1:] in ".":
                raise Invalid(f"has no key {show(key)}; give a dotted key such as costs.repair")
        return self._read(edit(self, changes))

    @cached
    def _imprecise(self) -> Mapping[str, Range]:
        found = {}
        for place, table in self._children():
            for key, number in table._imprecise().items():
                found[dotted(place, key)] = number
        return found

    @cached
    def _children(self) -> list[tuple[str, Table]]:
        """The tables directly within this one, by dotted key."""
        values, found = self.__dict__, []
        for name in readers(type(self)):
            if type(values.get(name)) not in _LEAVES:
                found += tables_in(name, values[name])
        return found

    @classmethod
    def _supplied(cls, data: Mapping[str, Any]) -> Mapping[str, Any]:
        """Values from the catalogue, for the keys that `data` leaves out."""
        return {}

    @classmethod
    def _spelled_out(cls, data: Any) -> Any:
        """The table that a shorthand stands for."""
        return data

    @classmethod
    def _converted(cls, data: dict[str, Any]) -> dict[str, Any]:
        """The keys with any text that has a unit, such as "1.25 in", made a number."""
        for name, unit in units(cls).items():
            if type(data.get(name, 0.0)) is not float:
                data[name] = in_unit(data[name], unit)
        return data

    def _tidy(self) -> None:
        """Put a valid table in its standard form, before anyone else sees it."""

    def _checks(self) -> Iterator[Faults]:
        return (method(self) for method in _checks_of(type(self)))

    @classmethod
    def _schema(cls, keys: dict[str, Any]) -> dict[str, Any]:
        """The JSON Schema of all that `_read` takes, given that of the table's keys."""
        return keys

    @classmethod
    def _read(cls, data: object) -> Self:
        """The table from a mapping or a shorthand. Raises `Invalid`."""
        if type(data) is not dict:
            if isinstance(data, cls):
                return data
            refuse_function(data, (cls,))
            data = cls._spelled_out(data)
        if not isinstance(data, dict | Mapping):
            raise Invalid(f"is {show(data)}, but must be a table of keys")
        table = cls.__new__(cls)
        table._fill(data)
        return table

    def _fill(self, data: Mapping[Any, Any]) -> None:
        """Validate each key, and then the keys together."""
        if len(data) > MAX_KEYS:
            raise Invalid(f"has {len(data)} keys, far more than exist; is this a study?")
        cls, known = type(self), readers(type(self))
        given = cls._converted(
            {
                key if isinstance(key, str) else show(key): value
                for key, value in data.items()
                if value is not None or key not in known
            }
        )
        supplied = cls._supplied(given)
        values = {**supplied, **given} if supplied else given
        _build_validator(cls)
        try:
            BaseModel.__init__(self, **values)
        except ValidationError as error:
            raise cls._refusal(values, set(given), error) from None
        if supplied:
            self.model_fields_set.intersection_update(given)
        imprecise = self._imprecise()
        if imprecise and "" not in imprecise:
            ends = {key: number.cut(0) for key, number in imprecise.items()}
            faults = corner_faults(ends, self._edited)
        else:
            faults = [fault for found in self._checks() for fault in found]
        if faults:
            raise Invalid(faults, self)
        self._tidy()

    @classmethod
    def _refusal(cls, data: Mapping[str, Any], stated: set[str], error: ValidationError) -> Invalid:
        """The faults of single keys, and of every check across keys that can still be made."""
        faults, refused = diagnose(cls.model_fields, data, error)
        remains = {name: f.default for name, f in cls.model_fields.items() if not f.is_required()}
        for name, reader in readers(cls).items():
            if name in data and name not in refused:
                read = getattr(reader, "read", None) or getattr(reader, "_read", None)
                remains[name] = read(data[name]) if read else data[name]
        remains = {
            name: value
            for name, value in (remains | refused).items()
            if value is not None or name not in refused
        }
        partial = cls._partial(remains, stated)
        for found in partial._checks():
            # The table is refused already. A check just ends at a value that it cannot use.
            with suppress(Exception):
                faults.extend(found)
        return Invalid(faults, partial)

    @classmethod
    def _partial(cls, values: Mapping[str, Any], stated: set[str] | None = None) -> Self:
        """The readable part of a bad table. Its other keys raise AttributeError."""
        partial = cls.model_construct(stated or set())
        vars(partial).clear()
        vars(partial).update(values)
        return cast(Self, partial)


def _as_json(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    return float(value) if isinstance(value, float) else value


def plain(value: Any, leaf: Callable[[Any], Any] = _as_json) -> Any:
    """A stored value as dicts and lists of JSON values, or of whatever `leaf` makes of each."""
    if type(value) in _LEAVES:
        return value
    if isinstance(value, tuple):
        return [item if type(item) is float else plain(item, leaf) for item in value]
    if isinstance(value, Table | Named):
        items = value._items() if isinstance(value, Table) else value.items()
        return {name: plain(item, leaf) for name, item in items if item is not None}
    return leaf(value)


def refuse_function(value: object, classes: Iterable[type[Table]]) -> None:
    """Refuse a function in the place of one of these tables, saying how to tabulate it."""
    if callable(value) and not isinstance(value, type):
        for cls in classes:
            if cls._tabulation:
                reason = "but the engine cannot call Python for each sample"
                raise Invalid(f"is a function, {reason}; tabulate it with {cls._tabulation}")


def tables_in(key: str, value: object) -> list[tuple[str, Table]]:
    """The tables that a key holds, be it one, a list or a mapping of them, by dotted key."""
    if isinstance(value, tuple):
        rows = value if value and isinstance(value[0], Table) else ()
        return [(f"{key}.{index}", row) for index, row in enumerate(rows)]
    if isinstance(value, Table):
        return [(key, value)]
    if isinstance(value, Named):
        return [(f"{key}.{name}", item) for name, item in value.items() if isinstance(item, Table)]
    return []


@cache
def readers(cls: type[Table]) -> dict[str, Any]:
    """For each key its `Rule`, or else its table class or Literal."""
    found = {}
    for name, field in cls.model_fields.items():
        kind, notes = field.annotation, field.metadata
        if not notes and type(None) in get_args(kind):
            kind = get_args(kind)[0]
            if get_origin(kind) is Annotated:
                kind, *notes = get_args(kind)
        found[name] = next((note for note in reversed(notes) if isinstance(note, Rule)), kind)
    return found


@cache
def units(cls: type[Table]) -> dict[str, str]:
    """The keys that have a unit of their own, with that unit."""
    return {
        name: unit
        for name in cls.model_fields
        if (unit := unit_of(cls, name)) not in ("", SAME_UNIT)
    }


@cache
def _checks_of(cls: type[Table]) -> tuple[Callable[..., Faults], ...]:
    members = {name: item for base in reversed(cls.__mro__) for name, item in vars(base).items()}
    functions = (item for item in members.values() if isinstance(item, FunctionType))
    return tuple(item for item in functions if vars(item).get("is_check"))


@cache
def _build_validator(cls: type[Table]) -> None:
    """Pydantic would do this at first use too, but not safely from several threads at once."""
    with _BUILDING:
        cls.model_rebuild()


def _without_their_input(cls: type[Table], data: Mapping[str, Any]) -> dict[str, Refused]:
    """Refuses text for a parameter, whose unit is unknown until it describes some input."""
    remedy = "give a plain number, or give the distribution as a mapping, which may have units"
    return {
        name: Refused(f"is {show(value)}, but its unit is not known here; {remedy}")
        for name, value in data.items()
        if isinstance(value, str) and name in readers(cls) and unit_of(cls, name) == SAME_UNIT
    }
