"""Changes to a loaded study that may name files: overrides, and an inspection log."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crackplan.errors import StudyError
from crackplan.io.paths import file_names, refuse_spoiled_paths
from crackplan.model import Study
from crackplan.model.study import Origin

if TYPE_CHECKING:  # the readers are slow to import, and most changes name no file
    from crackplan.io.attachments import Attachments

_LOADS = ("histogram", "record")


def with_changes(study: Study, changes: Mapping[str, Any]) -> Study:
    """As `Study.replace`, with each table that the changes name by `file` read in."""
    if not any(file_names(changes)):
        return study.replace(changes)
    from crackplan.io.attachments import Attachments, inline_changes

    refuse_spoiled_paths(changes)
    read = Attachments()
    return _crediting(study.replace(inline_changes(changes, study, Path(), read)), read)


def with_log(study: Study, path: str | os.PathLike[str]) -> Study:
    """The study with the log's findings beside its own.

    A row that the study has already is counted once, since twice would sharpen the posterior.
    """
    from crackplan.io.attachments import Attachments, inline_changes

    refuse_spoiled_paths({"findings.file": path})
    read = Attachments()
    try:
        changes = inline_changes({"findings.file": path}, study, Path(), read)
        logged = study.replace(changes).findings
    except StudyError as error:
        prefix = f"findings.file: {Path(str(path))}: "
        raise StudyError(
            (text.removeprefix(prefix) for text in error.problems), str(path)
        ) from None
    new = [finding for finding in logged if finding not in study.findings]
    if known := len(logged) - len(new):
        read.notes.append(f"{path}: {known} of its findings are in the study too, and count once.")
    return _crediting(study.replace({"findings": [*study.findings, *new]}), read)


def credited(origin: Origin, read: Attachments) -> Origin:
    """The files become inputs that are never overwritten, and their notes become warnings."""
    if any(table.kind in _LOADS for table in read.tables):
        origin = _without_its_load(origin)
    return origin._replace(
        files=(*origin.files, *read.files),
        notes=(*origin.notes, *read.notes),
        doubts=(*origin.doubts, *read.doubts),
        tables=(*origin.tables, *read.tables),
    )


def _without_its_load(origin: Origin) -> Origin:
    """A load that is replaced takes its warnings and doubts along, unless its file holds more."""
    others = tuple(table for table in origin.tables if table.kind not in _LOADS)
    files = {table.file for table in origin.tables} - {table.file for table in others}
    prefixes = tuple(f"{name}: " for file in files for name in (file, Path(file).name))
    return origin._replace(
        notes=tuple(note for note in origin.notes if not note.startswith(prefixes)),
        doubts=tuple(doubt for doubt in origin.doubts if not doubt[1].startswith(prefixes)),
        tables=others,
    )


def _crediting(study: Study, read: Attachments) -> Study:
    return study._with_origin(credited(study.origin, read))
