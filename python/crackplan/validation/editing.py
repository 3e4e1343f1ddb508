"""Applies dotted-key changes, unfolding only the tables on the way to each key."""

from __future__ import annotations

import re
from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from crackplan.validation.faults import Fault, Invalid, show

T = TypeVar("T")

_BRACKETED_INDEX = re.compile(r"^([^.\[]*)\[(\d+)\]")


class Editable:
    """What `edit` asks of a table."""

    def _given(self) -> dict[str, Any]:
        """The keys that were stated, as opposed to defaulted or taken from the catalogue."""
        raise NotImplementedError

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        """The keys that state the same thing another way, and so give way when `key` is set."""
        return ()

    def _split(self, key: str, value: object) -> tuple[str, str]:
        """The first part of a dotted key, and the rest."""
        return split(key)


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


def split(key: str) -> tuple[str, str]:
    """`plan[0].time` and `plan.0.time` both give ("plan", "0.time")."""
    if "[" in key:
        key = _BRACKETED_INDEX.sub(r"\1.\2", key)
    head, _, rest = key.partition(".")
    return head, rest


def edit(node: object, changes: Mapping[str, object]) -> Any:
    """`node` with the changes made, as data to validate. Untouched tables are passed on whole."""
    if isinstance(node, Editable):
        given = node._given()
        for rival in _displaced(node, changes):
            if "." in rival:
                changes = {rival: None, **changes}
            else:
                given.pop(rival, None)
        return _edit_table(given, changes, node._split, vars(node))
    if isinstance(node, tuple | list):
        return _edit_list(node, changes)
    if isinstance(node, Mapping):
        return _edit_table(dict(node), changes)
    if all(value is None for value in changes.values()):
        return node
    if all(split(key)[0].isdecimal() for key in changes):
        return _edit_list((), changes)
    # A name stands for a catalogue entry, which the keys beside it override.
    return _edit_table({"catalog": node} if isinstance(node, str) else {}, changes)


def _plain_split(key: str, value: object) -> tuple[str, str]:
    return split(key)


def _displaced(table: Editable, changes: Mapping[str, object]) -> list[str]:
    """The keys that give way: none that the changes themselves set, lie under or lie above."""
    return [
        rival
        for key, value in changes.items()
        if value is not None
        for rival in table._displaced_by(key, value)
        if rival.partition(".")[0] not in changes
        and not any(other.startswith(f"{rival}.") for other in changes)
    ]


def _edit_table(
    data: dict[str, Any],
    changes: Mapping[str, object],
    split_key: Callable[[str, object], tuple[str, str]] = _plain_split,
    implied: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    inner: dict[str, dict[str, object]] = {}
    for key, value in changes.items():
        head, rest = split_key(key, value)
        if rest:
            inner.setdefault(head, {})[rest] = value
        else:
            data[head] = value
    for head, nested in inner.items():
        try:
            data[head] = edit(data.get(head, implied and implied.get(head)), nested)
        except Invalid as error:
            raise Invalid(fault.under(head) for fault in error.faults) from None
    return data


def _edit_list(items: Iterable[object], changes: Mapping[str, object]) -> list[object]:
    rows = {str(index): item for index, item in enumerate(items)}
    count = len(rows)
    heads = {split(key)[0]: value for key, value in changes.items()}
    while str(len(rows)) in heads:  # the next free index adds an item
        rows[str(len(rows))] = None
    remedy = f"the list has {count} item(s), numbered from 0; give an index or the whole list"
    faults = [
        Fault(head, f"cannot be set to {show(value)}: {remedy}")
        for head, value in heads.items()
        if head not in rows
    ]
    if faults:
        raise Invalid(faults)
    return [row for row in _edit_table(rows, changes).values() if row is not None]
