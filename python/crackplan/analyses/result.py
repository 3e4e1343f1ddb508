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
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import date
from functools import cache
from os import PathLike, fspath
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, cast, overload

from crackplan.analyses.rows import frame_of, tables_in
from crackplan.engine.version import VERSION
from crackplan.errors import StudyError

if TYPE_CHECKING:
    from pathlib import Path

    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from crackplan.model import Study

JSON_FORMAT = 1

NOT_IN_JSON: Mapping[str, str] = {"json": "never"}
ABSENT_IF_NONE: Mapping[str, str] = {"json": "unless none"}
INLINE: Mapping[str, str] = {"json": "inline"}

_PROVENANCE = (
    *("understood", "calibration", "doubts", "accepted_doubts"),
    *("warnings", "seed", "samples", "study"),
)
# Each JSON key that holds years in service, and the key of the date that stands beside it.
_DATE_KEYS = {
    "time": "date",
    "year": "date",
    "holds_until": "holds_until_date",
    "window_start": "window_start_date",
    "window_end": "window_end_date",
}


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
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, PathLike):
        return fspath(value)
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        return plain(value.tolist())
    if hasattr(value, "resolved"):  # a study, known by this so that the model loads on demand
        value = value.resolved()
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    if is_dataclass(value):
        return plain(vars(value))
    raise TypeError(f"a {type(value).__name__} has no JSON form")


def dated(value: Any, study: Study) -> Any:
    """JSON values with a date beside each time. A nested result has dated itself already."""
    if study.in_service is None:
        return value
    if isinstance(value, list):
        return [dated(item, study) for item in value]
    if not isinstance(value, dict) or "study" in value:
        return value
    entries = {}
    for key, item in value.items():
        entries[key] = dated(item, study)
        if key in _DATE_KEYS and _DATE_KEYS[key] not in value:
            if item is None:
                entries[_DATE_KEYS[key]] = None
            elif isinstance(item, int | float):
                # The last year of a timeline ends with the service life.
                years = min(item, study.service_life) if key == "year" else item
                entries[_DATE_KEYS[key]] = plain(study.date_of(years))
    return entries


def envelope(command: str) -> dict[str, Any]:
    """The keys that open every command's JSON."""
    return {"format": JSON_FORMAT, "version": VERSION, "command": command}


@cache
def _json_fields(record: type) -> tuple[tuple[str, str | None], ...]:
    rules = ((each.name, each.metadata.get("json")) for each in fields(record))
    return tuple((name, rule) for name, rule in rules if rule != NOT_IN_JSON["json"])


@dataclass(frozen=True, kw_only=True)
class Record:
    """An immutable part of an answer."""

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, in built-in types."""
        entries: dict[str, Any] = {}
        for name, rule in _json_fields(cast(type, type(self))):
            value = getattr(self, name)
            if not (type(value) is float and value - value == 0):  # most are finite floats
                value = plain(value)
            if rule == INLINE["json"]:
                entries.update(value or {})
            elif value is not None or rule != ABSENT_IF_NONE["json"]:
                entries[name] = value
        return entries


@dataclass(frozen=True, kw_only=True)
class Doubt(Record):
    """A reason to think that the study makes the detail look safer than its author meant.

    `code` is a key of `DOUBT_CODES`. `message` names the key or cell, and the remedy.
    """

    code: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Understanding(Record):
    """What the study was taken to say, in figures that show a slip of unit at a glance.

    `cycles_per_year` and `equivalent_stress_range` (MPa) are those of the mean load on entering
    service. The range is the constant one that does the same damage on a slope of 3. `median_life`
    is the years that a new crack lasts with each input at its median, and None if it never fails.
    """

    cycles_per_year: float
    equivalent_stress_range: float
    median_life: float | None


@dataclass(frozen=True, kw_only=True)
class AppliedCalibration(Record):
    """What `calibrate.apply` did before the analysis.

    `changes` holds the fitted values by dotted key. The misfits are the crack model's β less the
    S-N curve's, from `first_year` to `last_year`, leaving out what lies far below the target.
    """

    changes: Mapping[str, Any]
    rms_misfit: float
    largest_misfit: float
    first_year: float
    last_year: float


class Rows(tuple[Any, ...]):
    """A table of a result, such as its timeline: a tuple of records."""

    study: Study

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each record, and a column for each of its JSON keys. It needs pandas."""
        return frame_of(dated(plain(self), self.study))


class Presenter(Protocol):
    """Shows results. It lives above the analyses, so the package hands it down."""

    def summary(self, result: Result) -> str: ...
    def text(self, result: Result) -> str: ...
    def notebook(self, result: Result) -> str: ...
    def plot(self, result: Result, ax: Axes | None, chart: int | str | None) -> Figure | Axes: ...
    def report(self, result: Result, path: str | PathLike[str]) -> Path: ...


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """A whole answer, with all that is needed to reproduce it.

    `seed` is None and `samples` is 0 where nothing was sampled. Each subclass names the command
    that returns it: `command: ClassVar[str] = "optimize"`. An analysis leaves `doubts` and the
    fields after it alone: `preparation.reviewed` fills them in.
    """

    command: ClassVar[str] = "evaluate"
    _presenter: ClassVar[Callable[[], Presenter]]

    study: Study
    seed: int | None
    samples: int
    warnings: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    accepted_doubts: tuple[Doubt, ...] = ()
    understood: Understanding | None = field(default=None, metadata=ABSENT_IF_NONE)
    calibration: AppliedCalibration | None = field(default=None, metadata=ABSENT_IF_NONE)

    def __init_subclass__(cls) -> None:
        # Or else @dataclass writes a repr that spells out the study and every year.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if type(value) is tuple and (not value or isinstance(value[0], Record)):
                vars(self)[name] = rows = Rows(value)
                rows.study = self.study

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: the answer, then how it was obtained."""
        entries = super().to_dict()
        provenance = {key: entries.pop(key) for key in _PROVENANCE if key in entries}
        return {**envelope(self.command), **dated(entries, self.study), **provenance}

    def to_pandas(self, table: str | None = None) -> pandas.DataFrame:
        """One table, by its JSON key, such as "plan" or "target.checks". It needs pandas.

        The default is the timeline, or the first table of a result that has none.
        """
        tables = dict(tables_in(self.to_dict()))
        tables.pop("warnings", None)
        name = table or ("timeline" if "timeline" in tables else next(iter(tables)))
        if name not in tables:
            raise StudyError(f"this result has no table {name!r}; choose from {', '.join(tables)}")
        return frame_of(tables[name])

    def report(self, path: str | PathLike[str]) -> Path:
        """Write a self-contained HTML report, and return its path."""
        return Result._presenter().report(self, path)

    @overload
    def plot(self, ax: None = None, chart: int | str | None = None) -> Figure: ...
    @overload
    def plot(self, ax: Axes, chart: int | str | None = None) -> Axes: ...
    def plot(self, ax: Axes | None = None, chart: int | str | None = None) -> Figure | Axes:
        """The report's charts as one matplotlib figure, or one chart drawn on the axes `ax`.

        `chart` picks one by its position, or by a part of its title, such as "annual". On `ax`,
        which is then returned, the default is the first.
        """
        return Result._presenter().plot(self, ax, chart)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {Result._presenter().summary(self)}>"

    def __str__(self) -> str:
        return Result._presenter().text(self)

    def _repr_html_(self) -> str:
        return Result._presenter().notebook(self)


def install_presenter(find: Callable[[], Presenter]) -> None:
    """Say where the presenter is. `find` is not called until a result is shown."""
    Result._presenter = find
