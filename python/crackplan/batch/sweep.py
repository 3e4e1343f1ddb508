"""`sweep`: the same question over a grid of inputs."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from crackplan.analyses.result import plain
from crackplan.batch.jobs import Command, Outcome
from crackplan.batch.names import KeyNames
from crackplan.batch.results import (
    Batch,
    Entry,
    FilePath,
    decided_by_rows,
    deliver,
    resume_file,
)
from crackplan.batch.running import run_all
from crackplan.batch.workers import Workers
from crackplan.engine.settings import Progress
from crackplan.errors import StudyError
from crackplan.io.attachments import Attachments, inline_changes
from crackplan.io.changes import credited
from crackplan.io.exports import Value
from crackplan.model import Study
from crackplan.model.keys import stated_values
from crackplan.model.uncertain import is_random
from crackplan.validation.faults import show

Grid = Mapping[str | tuple[str, ...], Iterable[Any]]

MOST_POINTS = 200_000  # as many as the rows of a register
_LONGEST_VALUE = 64  # characters of JSON: room for a distribution, but not for a table


@dataclass(frozen=True, kw_only=True)
class Sweep(Batch):
    """`points` are in the grid's order, with the last of `keys` changing fastest."""

    command: ClassVar[str] = "sweep"
    _rows_key: ClassVar[str] = "points"

    keys: tuple[str, ...]
    points: tuple[Entry, ...]

    def to_rows(self) -> list[dict[str, Value]]:
        names = short_names(self)
        return [point._cells() | own for point, own in zip(self.points, names, strict=True)]


def short_names(result: Sweep) -> list[dict[str, str]]:
    """For each point, a name for each value that is too long to show, such as a histogram.

    A table that was read from a file is named after it. Others are numbered: `histogram 2`.
    """
    seen: dict[str, dict[str, int]] = {key: {} for key in result.keys}

    def name(key: str, value: object) -> str | None:
        if not isinstance(value, list | dict):
            return None
        if isinstance(value, dict) and (file := value.get("file") or value.get("record")):
            beside = (str(item) for item in value.values() if item not in (file, "table"))
            return ", ".join((file, *beside))
        if len(text := json.dumps(value)) <= _LONGEST_VALUE:
            return None
        return f"{key.rpartition('.')[2]} {seen[key].setdefault(text, len(seen[key]) + 1)}"

    return [
        {key: short for key, value in point.overrides.items() if (short := name(key, value))}
        for point in result.points
    ]


def sweep(
    study: Study,
    grid: Grid,
    run: str = "evaluate",
    *,
    output: FilePath | None = None,
    resume: FilePath | None = None,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Run a command on every combination of the values in `grid`.

    `grid` maps a study key to its values. Keys in a tuple vary together:
    `{("costs.repair", "costs.failure"): [(10, 100), (20, 500)], "thickness": [20, 25]}`.
    The other arguments are those of `fleet`.
    """
    command = Command.checked(run, options)
    points = _points(grid, KeyNames(study))
    read = [Attachments() for _ in points]
    cases = [_case(study, point, attached) for point, attached in zip(points, read, strict=True)]
    inputs = (*study.origin.files, *dict.fromkeys(file for each in read for file in each.files))
    with Workers(executor, threads) as workers:
        saved = resume_file(output, resume, inputs)
        outcomes, resumed, faults = run_all(command, cases, workers, saved, progress)
    entries = tuple(
        _entry(number, point, outcome)
        for number, (point, outcome) in enumerate(zip(points, outcomes, strict=True), 1)
    )
    names = [f"point {number}" for number in range(1, len(points) + 1)]
    notes = (*faults, *_lost_scatter(study, points[0]), *_held_stress(points[0], run))
    result = Sweep(
        study=study,
        run=run,
        keys=tuple(points[0]),
        points=entries,
        resumed=resumed,
        _inputs=inputs,
        **decided_by_rows(entries, names, study.source, notes),
    )
    return deliver(result, output)


def _points(grid: Grid, names: KeyNames) -> list[dict[str, Any]]:
    if not isinstance(grid, Mapping) or not grid:
        raise StudyError(f"the grid is {show(grid)}; give one like {{'costs.repair': [5, 10]}}")
    keys: list[str] = []
    axes = []
    for group, values in grid.items():
        keys += [_key(name, names) for name in (group if isinstance(group, tuple) else (group,))]
        axes.append(_axis(group, values))
    if repeated := [key for index, key in enumerate(keys) if key in keys[:index]]:
        raise StudyError(f"{repeated[0]} is varied twice; give all its values at once")
    check_size(map(len, axes))
    return [
        dict(zip(keys, itertools.chain(*parts), strict=True)) for parts in itertools.product(*axes)
    ]


def check_size(lengths: Iterable[int]) -> None:
    """Refuse a grid whose axes, of these lengths, would make too many points."""
    if math.prod(lengths) > MOST_POINTS:
        raise StudyError(f"the grid has over {MOST_POINTS:,} points; take fewer values")


def _key(name: object, names: KeyNames) -> str:
    keys = names.meanings(name) if isinstance(name, str) else []
    if len(keys) == 1:
        return keys[0]
    if keys:
        raise StudyError(f"{show(name)} may mean {', '.join(keys[:6])}; use the dotted key")
    meant = names.slip_for(str(name))
    remedy = f"did you mean {meant}?" if meant else "`crackplan schema` lists them"
    raise StudyError(f"{show(name)} is not a key of the study; {remedy}")


def _axis(group: str | tuple[str, ...], values: Iterable[Any]) -> list[tuple[Any, ...]]:
    def listed(items: object) -> list[Any]:
        if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
            return []
        return list(itertools.islice(items, MOST_POINTS + 1))

    rows = [listed(value) if isinstance(group, tuple) else [value] for value in listed(values)]
    if not rows:
        raise StudyError(f"{show(group)} is varied over {show(values)}; give a list of values")
    for row in rows:
        if isinstance(group, tuple) and len(row) != len(group):
            names = ", ".join(group)
            raise StudyError(f"{names} vary together, so each point needs {len(group)} values")
    return [tuple(row) for row in rows]


def _case(study: Study, point: Mapping[str, Any], attached: Attachments) -> Study | Outcome:
    try:
        changed = study.replace(inline_changes(point, study, Path(), attached))
        origin = study.origin._replace(notes=changed.origin.notes)
        return changed._with_origin(credited(origin, attached))
    except StudyError as error:
        return Outcome(problems=error.problems)


def _entry(number: int, point: Mapping[str, Any], outcome: Outcome) -> Entry:
    error = f"point {number}: {'; '.join(outcome.problems)}" if outcome.problems else None
    changes = {key: _stated(value) for key, value in point.items()}
    return Entry(overrides=changes, error=error, _outcome=outcome)


def _stated(value: object) -> Any:
    try:
        return plain(value)
    except TypeError:  # a SciPy distribution: the point's own study has it tabulated
        return f"a {type(value).__name__}"


def _lost_scatter(study: Study, point: Mapping[str, Any]) -> list[str]:
    stated = stated_values(study)
    return [
        f"{key} is a distribution in the study, and a fixed number here, which drops its "
        f"scatter. To keep the scatter, vary {key}.mean."
        for key, value in point.items()
        if is_random(stated.get(key)) and isinstance(_stated(value), int | float)
    ]


def _held_stress(point: Mapping[str, Any], run: str) -> list[str]:
    varies_load = any(key.startswith("loading") for key in point)
    if "detail.thickness" not in point or varies_load or run == "design":
        return []
    return [
        "The stress does not fall as detail.thickness grows, so a thicker plate may appear less "
        "safe. To compare plates under the same force, vary the stress with it, or run `design`."
    ]
