"""Adds an inspection log to a study that is already loaded."""

from __future__ import annotations

from pathlib import Path

from crackplan.errors import StudyError
from crackplan.io.attachments import Attachments, inline_changes
from crackplan.model import Study


def with_log(study: Study, path: Path) -> tuple[Study, list[str]]:
    """The study with the log's findings beside its own, and the warnings about the log.

    A row that the study has already is counted once, since twice would sharpen the posterior.
    """
    read = Attachments()
    try:
        changes = inline_changes({"findings.file": path}, study.methods, Path(), read)
        logged = study.replace(changes).findings
    except StudyError as error:
        prefix = f"findings.file: {path}: "
        raise StudyError(
            (text.removeprefix(prefix) for text in error.problems), str(path)
        ) from None
    new = [finding for finding in logged if finding not in study.findings]
    if known := len(logged) - len(new):
        read.notes.append(f"{path}: {known} of its findings are in the study too, and count once.")
    return study.replace({"findings": [*study.findings, *new]}), read.notes
