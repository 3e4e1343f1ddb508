"""What every answer shares: immutability, strict JSON, and ways of being shown.

Subclass `Record` for a part of an answer and `Result` for a whole one, each under
`@dataclass(frozen=True, kw_only=True)`. Field names are the JSON keys. A result may hold other
results. Three markers change how a field appears in JSON:

    draws: NDArray = field(metadata=NOT_IN_JSON, compare=False)
    half_length: float | None = field(default=None, metadata=ABSENT_IF_NONE)
    result: Result = field(metadata=INLINE)  # its keys join those of the record that holds it
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cache
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, cast

from crackplan.engine.version import VERSION

if TYPE_CHECKING:
    from pathlib import Path

    from matplotlib.figure import Figure

    from crackplan.model import Study

JSON_FORMAT = 1

NOT_IN_JSON: Mapping[str, str] = {"json": "never"}
ABSENT_IF_NONE: Mapping[str, str] = {"json": "unless none"}
INLINE: Mapping[str, str] = {"json": "inline"}


def plain(value: Any) -> Any:
    """`value` in the built-in types of strict JSON, where NaN and infinity are null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return plain(value.tolist())
    if hasattr(value, "resolved"):  # a study, known by this so that the model loads on demand
        value = value.resolved()
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    raise TypeError(f"a {type(value).__name__} has no JSON form")


def envelope(command: str) -> dict[str, Any]:
    """The keys that open every command's JSON."""
    return {"format": JSON_FORMAT, "version": VERSION, "command": command}


@cache
def _json_fields(record: type) -> tuple[tuple[str, str | None], ...]:
    rules = ((field.name, field.metadata.get("json")) for field in fields(record))
    return tuple((name, rule) for name, rule in rules if rule != NOT_IN_JSON["json"])


@dataclass(frozen=True, kw_only=True)
class Record:
    """An immutable part of an answer."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, in built-in types."""
        entries: dict[str, Any] = {}
        for name, rule in _json_fields(cast(type, type(self))):
            value = plain(getattr(self, name))
            if rule == INLINE["json"]:
                entries.update(value or {})
            elif value is not None or rule != ABSENT_IF_NONE["json"]:
                entries[name] = value
        return entries


class Presenter(Protocol):
    """Shows results. It lives above the analyses, so the package hands it down."""

    def summary(self, result: Result) -> str: ...
    def text(self, result: Result) -> str: ...
    def notebook(self, result: Result) -> str: ...
    def plot(self, result: Result) -> Figure: ...
    def report(self, result: Result, path: str | PathLike[str]) -> Path: ...


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """A whole answer, with all that is needed to reproduce it.

    `seed` is None and `samples` is 0 where nothing was sampled. Each subclass names the command
    that returns it: `command: ClassVar[str] = "optimize"`.
    """

    command: ClassVar[str] = "evaluate"
    _presenter: ClassVar[Callable[[], Presenter]]

    study: Study
    seed: int | None
    samples: int
    warnings: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        # Or else @dataclass writes a repr that spells out the study and every year.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the answer, then how it was obtained."""
        entries = super().to_dict()
        provenance = {key: entries.pop(key) for key in ("warnings", "seed", "samples", "study")}
        return envelope(self.command) | entries | provenance

    def report(self, path: str | PathLike[str]) -> Path:
        """Write a self-contained HTML report, and return its path."""
        return Result._presenter().report(self, path)

    def plot(self) -> Figure:
        """The report's charts, as one matplotlib figure."""
        return Result._presenter().plot(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {Result._presenter().summary(self)}>"

    def __str__(self) -> str:
        return Result._presenter().text(self)

    def _repr_html_(self) -> str:
        return Result._presenter().notebook(self)


def install_presenter(find: Callable[[], Presenter]) -> None:
    """Say where the presenter is. `find` is not called until a result is shown."""
    Result._presenter = find
