"""What `fleet` and `sweep` share: a result for each row, as JSON or as a table."""

from __future__ import annotations

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from crackplan.analyses.result import NOT_IN_JSON, Doubt, Record, Result, plain
from crackplan.analyses.rows import frame_of
from crackplan.batch.jobs import Outcome
from crackplan.batch.journal import ResumeFile
from crackplan.errors import StudyError, UnsavedResult
from crackplan.io.exports import Value, column_names, write_csv, write_xlsx
from crackplan.io.writing import check_writable, replacing

if TYPE_CHECKING:
    import pandas

FilePath = str | os.PathLike[str]
Saved = TypeVar("Saved", bound="Tabular")

_MOST_WARNINGS = 20
_NAMED_ROWS = 3


@dataclass(frozen=True, kw_only=True)
class Entry(Record):
    """One row: the study keys that it set, and its result or its `error`."""

    overrides: Mapping[str, Any]
    error: str | None = None
    _outcome: Outcome = field(metadata=NOT_IN_JSON, repr=False)

    @property
    def figures(self) -> Mapping[str, Value]:
        """The result's single figures, such as `failure_probability` and `costs_total`."""
        return MappingProxyType(self._outcome.figures)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """The doubts about this row. While any stands, its target is not reported as met."""
        return self._outcome.doubts

    def to_dict(self) -> dict[str, Any]:
        """The command's whole result, with what identifies the row."""
        return self._labels() | dict(json.loads(self._outcome.json()))

    def _labels(self) -> dict[str, Any]:
        return {name: value for name, value in super().to_dict().items() if value is not None}

    def _json(self) -> str:
        labels, result = json.dumps(self._labels(), allow_nan=False), self._outcome.json()
        return labels if self.error else f"{labels[:-1]}, {result[1:]}"

    def _cells(self, **first: Value) -> dict[str, Value]:
        cells = {**first, **{key: cell(value) for key, value in self.overrides.items()}}
        notes = {
            "doubts": doubts_in_words(self.doubts),
            "accepted_doubts": doubts_in_words(self._outcome.accepted_doubts),
            "warnings": " ".join(self._outcome.warnings) or None,
            "error": self.error,
        }
        for name, value in (self._outcome.figures | notes).items():
            cells[f"result_{name}" if name in cells else name] = value
        return cells


@dataclass(frozen=True, kw_only=True)
class Tabular(Result):
    """A result with a row for each detail or point, which can be saved as a table."""

    _rows_key: ClassVar[str]

    _inputs: tuple[Path, ...] = field(metadata=NOT_IN_JSON, compare=False)

    def to_rows(self) -> list[dict[str, Value]]:
        """A tidy table: each row's inputs, then its figures."""
        raise NotImplementedError

    def to_pandas(self, table: str | None = None) -> pandas.DataFrame:
        """`to_rows` as a DataFrame, or another sheet of the workbook, such as "work".

        It needs pandas.
        """
        if table in (None, self._rows_key):
            rows = self.to_rows()
        elif table in (others := self._other_sheets()):
            rows = others[table]
        else:
            known = ", ".join((self._rows_key, *others))
            raise StudyError(f"this result has no table {table!r}; choose from {known}")
        names = column_names(rows)
        return frame_of([{name: row.get(name) for name in names} for row in rows])

    def save(self, path: FilePath) -> None:
        """Write CSV, XLSX or JSON, by the ending of the name. An input is never overwritten."""
        kind = check_output(path, self._inputs)
        if kind == ".csv":
            write_csv(path, self.to_rows())
        elif kind == ".xlsx":
            write_xlsx(path, {self._rows_key: self.to_rows(), **self._other_sheets()})
        else:
            with replacing(path) as scratch, scratch.open("w", encoding="utf-8") as file:
                file.writelines(self._json_pieces())

    def _other_sheets(self) -> dict[str, list[dict[str, Value]]]:
        about = {"study": self.study.title, "run": self._run(), "seed": str(self.seed)}
        heading = {key: text for key, text in self.study.report.to_dict().items() if text}
        notes = [
            *(heading | about).items(),
            *(("doubt", doubts_in_words([doubt])) for doubt in self.doubts),
            *(("accepted doubt", doubts_in_words([doubt])) for doubt in self.accepted_doubts),
            *(("warning", warning) for warning in self.warnings),
        ]
        return {"notes": [{"about": name, "text": text} for name, text in notes]}

    def _run(self) -> str:
        return self.command

    def _json_pieces(self) -> Iterator[str]:
        yield json.dumps(self.to_dict(), allow_nan=False) + "\n"


@dataclass(frozen=True, kw_only=True)
class Batch(Tabular):
    """`study` is the template, and `run` the command. `failed` rows carry an `error`."""

    run: str
    failed: int
    resumed: int = field(metadata=NOT_IN_JSON, compare=False)

    @property
    def _entries(self) -> Sequence[Entry]:
        return cast(Sequence[Entry], getattr(self, self._rows_key))

    def _run(self) -> str:
        return self.run

    def _json_pieces(self) -> Iterator[str]:
        """A row at a time: ten thousand results at once would fill the memory."""
        emptied: dict[str, Any] = {self._rows_key: ()}
        rest = replace(self, **emptied).to_dict()
        del rest[self._rows_key]
        yield f'{json.dumps(rest, allow_nan=False)[:-1]}, "{self._rows_key}": ['
        for index, entry in enumerate(self._entries):
            yield (",\n" if index else "\n") + entry._json()
        yield "\n]}\n"


def cell(value: Any) -> Value:
    """A value for a table. A list or a table of keys is written as JSON."""
    value = plain(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def with_carried(
    row: dict[str, Value], carried: Mapping[str, Value], taken: Container[str] | None = None
) -> dict[str, Value]:
    """The row with the register's other columns, renamed where their names are `taken`."""
    taken = taken or row
    return row | {f"{name} (register)" if name in taken else name: v for name, v in carried.items()}


def doubts_in_words(doubts: Iterable[Doubt]) -> str | None:
    return " ".join(f"{doubt.message} [{doubt.code}]" for doubt in doubts) or None


def check_output(path: FilePath, inputs: Iterable[Path]) -> str:
    """The kind of file to write."""
    check_writable(path, inputs)
    kind = Path(path).suffix.lower()
    if kind not in (".csv", ".xlsx", ".json"):
        raise StudyError("end the output's name with .csv, .xlsx or .json.", os.fspath(path))
    return kind


def resume_file(
    output: FilePath | None, resume: FilePath | None, inputs: Sequence[Path]
) -> ResumeFile | None:
    """Check both files before any work is done. By default, one lies beside the other."""
    if output is not None:
        check_output(output, inputs)
    if resume is not None:
        file = ResumeFile(Path(resume), is_shared=True)
    elif output is not None:
        file = ResumeFile(Path(f"{os.fspath(output)}.resume"), is_shared=False)
    else:
        return None
    check_writable(file.path, inputs)
    if output is not None and os.path.realpath(output) == os.path.realpath(file.path):
        raise StudyError("this is the output; name another file to resume from.", str(file.path))
    return file


def deliver(result: Saved, output: FilePath | None) -> Saved:
    """Write the result, if asked to. Where that fails, the error carries the result."""
    try:
        if output is not None:
            result.save(output)
    except StudyError as error:
        raise UnsavedResult(error, result) from None
    return result


def decided_by_rows(
    entries: Sequence[Entry], names: Sequence[str], source: str | None, notes: Iterable[str]
) -> dict[str, Any]:
    """The fields of a batch that its named rows decide. `notes` are its own warnings.

    Raises if no row has a result.
    """
    failed = sum(entry.error is not None for entry in entries)
    if failed == len(entries):
        raise StudyError(failures(entries, most=10), source)
    rows = {name: e._outcome for name, e in zip(names, entries, strict=True) if not e.error}
    return {
        "failed": failed,
        "samples": sum(row.samples for row in rows.values()),
        "seed": next(iter(rows.values())).seed,
        "warnings": (*notes, *gathered_warnings({n: row.warnings for n, row in rows.items()})),
        "doubts": gathered_doubts({name: row.doubts for name, row in rows.items()}),
        "accepted_doubts": gathered_doubts({n: row.accepted_doubts for n, row in rows.items()}),
    }


def failures(entries: Sequence[Entry], most: int) -> list[str]:
    """Why rows have no result. A fault of the workers is told once, however many rows it cost."""
    lost = Counter(entry._outcome.problems[0] for entry in entries if entry._outcome.is_lost)
    told = [
        f"{rows:,} of {len(entries):,} rows were not computed: {why}." for why, rows in lost.items()
    ]
    errors = told + [entry.error for entry in entries if entry.error and not entry._outcome.is_lost]
    return errors[:most] + ([f"and {len(errors) - most:,} more rows"] if len(errors) > most else [])


def gathered_warnings(warnings: Mapping[str, Iterable[str]]) -> list[str]:
    """Each named row's warnings, said once for all rows where only the figures in them differ."""
    alike: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for name, own in warnings.items():
        for warning in own:
            alike[re.sub(r"\b\d[\d.,]*(e[-+]?\d+)?", "", warning)].setdefault(name, warning)
    gathered = []
    for cases in list(alike.values())[:_MOST_WARNINGS]:
        (first, text), *others = cases.items()
        if len(cases) == len(warnings) and len(set(cases.values())) == 1:
            gathered.append(text)
            continue
        more = f" and {len(others) - _NAMED_ROWS:,} more" if len(others) > _NAMED_ROWS else ""
        also = ", ".join(name for name, _ in others[:_NAMED_ROWS])
        gathered.append(f"{first}: {text}" + (f" Likewise {also}{more}." if others else ""))
    if len(alike) > _MOST_WARNINGS:
        gathered.append(
            f"The rows' own results hold {len(alike) - _MOST_WARNINGS} more like these."
        )
    return gathered


def gathered_doubts(doubts: Mapping[str, Iterable[Doubt]]) -> tuple[Doubt, ...]:
    """Each named row's doubts, gathered as warnings are. Every code that any row has is kept."""
    codes = dict.fromkeys(doubt.code for own in doubts.values() for doubt in own)
    return tuple(
        Doubt(code=code, message=message)
        for code in codes
        for message in gathered_warnings(
            {name: [d.message for d in own if d.code == code] for name, own in doubts.items()}
        )
    )
