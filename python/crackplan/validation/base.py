"""The frozen, validated table that every part of a study is made of."""

from __future__ import annotations

from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping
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
    Literal,
    Self,
    TypeVar,
    get_args,
    get_origin,
)

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticUndefined, core_schema

from crackplan.validation.corners import corner_faults
from crackplan.validation.editing import Editable, edit
from crackplan.validation.faults import (
    NOT_A_KEY,
    Fault,
    Faults,
    Invalid,
    closest,
    dotted,
    show,
    suggest,
)
from crackplan.validation.quantities import Refused as Refused
from crackplan.validation.quantities import in_unit

if TYPE_CHECKING:
    from crackplan.model.imprecise import Imprecise

T = TypeVar("T")
S = TypeVar("S")
Check = TypeVar("Check", bound=Callable[..., Faults])

MAX_KEYS = 200
MAX_KEY_DEPTH = 16
SAME_UNIT = "="  # that of the input which this parameter describes
_FILE_REMEDY = "only `load` reads a file, for a histogram, a table geometry or PoD, or findings"
_LEAVES = frozenset((float, str, int, bool, type(None)))


def about(description: str, unit: str = "", *, default: Any = PydanticUndefined) -> Any:
    """Declare a key. Its description and unit reach the schema, the report and the register."""
    return Field(default, description=description, json_schema_extra={"unit": unit})


def unit_of(cls: type[Table], name: str) -> str:
    """The unit that a key was declared with."""
    extra = cls.model_fields[name].json_schema_extra
    return str(extra["unit"]) if isinstance(extra, dict) else ""


def check(method: Check) -> Check:
    """Mark a method that yields a table's cross-key faults. It sees precise numbers only."""
    vars(method)["role"] = "check"
    return method


def study_check(method: Check) -> Check:
    """Mark a method of a top-level table, or list item, that takes the study and yields faults."""
    vars(method)["role"] = "study_check"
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


class Table(BaseModel, Editable):
    """A table of the study file as an immutable value. Bad input raises `StudyError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", protected_namespaces=())

    _tag: ClassVar[str] = ""  # the key that tells this class from its siblings
    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = ()  # each group states one thing

    if not TYPE_CHECKING:

        def __init__(self, /, **data):
            try:
                super().__init__(**data)
            except ValidationError as error:
                raise _unwrapped(error).as_study_error(type(self).__name__) from None

        # Without this mark pydantic would build nested tables through __init__, losing their keys.
        __init__.__pydantic_base_init__ = True

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with some dotted keys changed; None removes a key. It is validated anew."""
        try:
            return self._edited(changes)
        except Invalid as error:
            raise error.as_study_error(type(self).__name__) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values with every default filled in. They load back to an equal value."""
        return {name: plain(value) for name, value in self._items() if value is not None}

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
        stated = self.__pydantic_fields_set__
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
    def _imprecise(self) -> Mapping[str, Imprecise]:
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
        return (method(self) for method in marked(type(self), "check"))

    @classmethod
    def _read(cls, data: object) -> Self:
        if type(data) is cls:
            return data
        try:
            table: Self = cls.__pydantic_validator__.validate_python(data)
        except ValidationError as error:
            raise _unwrapped(error) from None
        return table

    @classmethod
    def _shell(cls, values: Mapping[str, Any], stated: set[str] | None = None) -> Self:
        """The readable part of a bad table. Its other keys raise AttributeError."""
        shell = cls.__new__(cls)
        object.__setattr__(shell, "__pydantic_fields_set__", stated or set())
        object.__setattr__(shell, "__dict__", dict(values))
        return shell

    @model_validator(mode="wrap")
    @classmethod
    def _validate(cls, data: Any, handler: Callable[[Any], Self]) -> Self:
        if type(data) is cls:
            return data
        if type(data) is not dict:
            if isinstance(data, cls):
                return data
            data = cls._spelled_out(data)
            if not isinstance(data, Mapping):
                raise Invalid(f"is {show(data)}, but must be a table of keys")
        if len(data) > MAX_KEYS:
            raise Invalid(f"has {len(data)} keys, far more than exist; is this a study?")
        known = readers(cls)
        given = cls._converted({k: v for k, v in data.items() if v is not None or k not in known})
        supplied = cls._supplied(given)
        values = {**supplied, **given} if supplied else given
        try:
            table = handler(values)
        except ValidationError as error:
            raise _diagnosis(cls, values, set(given), error) from None
        if supplied:
            object.__setattr__(table, "__pydantic_fields_set__", set(given))
        imprecise = table._imprecise()
        if imprecise and "" not in imprecise:
            faults = corner_faults(table)
        else:
            faults = [fault for found in table._checks() for fault in found]
        if faults:
            raise Invalid(faults, table)
        table._tidy()
        return table


class Named(Mapping[str, T], Editable):
    """A read-only mapping of names to values, which unlike a mappingproxy can be pickled."""

    _holds = ""  # set once its values are validated, to what they were validated as

    def __init__(self, tables: Mapping[str, T]) -> None:
        self._tables = dict(tables)

    def __getitem__(self, name: str) -> T:
        return self._tables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def items(self) -> ItemsView[str, T]:
        return self._tables.items()

    def __hash__(self) -> int:
        return hash(frozenset(self._tables.items()))

    def __repr__(self) -> str:
        return repr(self._tables)

    def _given(self) -> dict[str, Any]:
        return dict(self._tables)

    def _split(self, key: str, value: object) -> tuple[str, str]:
        return self._quoted(key) or super()._split(key, value)

    def _quoted(self, key: str) -> tuple[str, str] | None:
        """The name in quotes at the start of a dotted key, and the rest."""
        if key[:1] in "\"'" and key not in self and key.count(key[0]) >= 2:
            _, name, rest = key.split(key[0], 2)
            if not rest or rest[0] == ".":
                return name, rest[1:]
        return None


def plain(value: Any) -> Any:
    """A stored value as JSON values."""
    if isinstance(value, tuple):
        return [item if type(item) is float else plain(item) for item in value]
    if isinstance(value, Table):
        return value.to_dict()
    if isinstance(value, Named):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, date):
        return value.isoformat()
    return float(value) if isinstance(value, float) else value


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
            notes = list(get_args(kind)) if get_origin(kind) is Annotated else []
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
def marked(cls: type, role: str) -> tuple[Callable[..., Faults], ...]:
    """The methods of a class that `check` or `study_check` marked."""
    members = {name: item for base in reversed(cls.__mro__) for name, item in vars(base).items()}
    functions = (item for item in members.values() if isinstance(item, FunctionType))
    return tuple(item for item in functions if vars(item).get("role") == role)


def _unwrapped(error: ValidationError) -> Invalid:
    cause = error.errors()[0]["ctx"]["error"]
    if not isinstance(cause, Invalid):
        raise cause
    return cause


def _diagnosis(
    cls: type[Table], data: Mapping[str, Any], stated: set[str], error: ValidationError
) -> Invalid:
    """Pydantic's findings in our words, plus every cross-key check that can still be made."""
    fields, faults = cls.model_fields, []
    remains = {name: field.default for name, field in fields.items() if not field.is_required()}
    meant = {closest(key, fields) for key in data if key not in fields} - data.keys()
    for key in data:
        if key not in fields:
            remedy = _FILE_REMEDY if key == "file" else suggest(key, fields)
            faults.append(Fault(str(key), f"(set to {show(data[key])}) {NOT_A_KEY}; {remedy}"))
    refused = {}
    for problem in error.errors():
        name = str(problem["loc"][0])
        if name not in fields:
            continue
        cause = problem.get("ctx", {}).get("error")
        refused[name] = getattr(cause, "remains", None)
        if isinstance(cause, Invalid):
            faults += [fault.under(name) for fault in cause.faults]
        elif problem["type"] == "missing":
            if name not in meant:
                faults.append(Fault(name, f"is missing; add it ({fields[name].description})"))
        elif get_origin(readers(cls)[name]) is Literal:
            remedy = suggest(data[name], get_args(readers(cls)[name]))
            faults.append(Fault(name, f"is {show(data[name])}; {remedy}"))
        else:
            faults.append(Fault(name, f"is {show(data[name])}: {cause or problem['msg']}"))
    for name, reader in readers(cls).items():
        if name in refused or name in meant:
            remains.pop(name, None)
            if refused.get(name) is not None:
                remains[name] = refused[name]
        elif name in data:
            read = getattr(reader, "read", None) or getattr(reader, "_read", None)
            remains[name] = read(data[name]) if read else data[name]
    shell = cls._shell(remains, stated)
    for found in shell._checks():
        # The table is refused already. A check just ends at a value that it cannot use.
        with suppress(Exception):
            faults.extend(found)
    return Invalid(faults, shell)
