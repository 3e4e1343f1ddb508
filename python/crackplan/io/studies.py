"""Reads and writes study files."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

from crackplan.errors import StudyError
from crackplan.io.changes import credited, with_changes, with_log
from crackplan.io.paths import backslash_remedy, file_names, refuse_spoiled_paths
from crackplan.io.plain_numbers import plain_number_notes
from crackplan.io.text import read_text
from crackplan.model import Study
from crackplan.model.calendar import as_stated
from crackplan.model.study import Origin
from crackplan.validation.base import Named, plain
from crackplan.validation.faults import show, suggest

StudyLike = Study | Mapping[str, Any] | str | os.PathLike[str]

MAX_FILE_BYTES = 4_000_000
_EXAMPLE = "example:"
_EXAMPLES = Path(__file__).parent.parent / "examples"
_ATTACHABLE = re.compile(r"loading\.histogram|detail\.geometry|findings|methods\..+?\.pod\b")
# tomllib takes quadratic time and memory over a key of very many parts.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_ENDLESS_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{64}}")


def load(
    source: StudyLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    findings: str | os.PathLike[str] | None = None,
) -> Study:
    """Read a study from a TOML file, from `example:NAME`, or from a mapping of the same shape.

    `overrides` are changes as for `Study.replace`, which may also name tables by `file`.
    `findings` is an inspection log to add to the study's own findings. A study file's tables are
    looked for beside it, and all others from the current folder.
    """
    study = _read(source)
    if overrides is not None:
        study = with_changes(study, overrides)
    return study if findings is None else with_log(study, findings)


def _read(source: StudyLike) -> Study:
    if isinstance(source, Study):
        return source
    if isinstance(source, Mapping):
        return _build(source, folder=Path())
    if isinstance(source, str) and source.startswith(_EXAMPLE):
        text = example_text(source.removeprefix(_EXAMPLE))
        return _build(_parse(text, source), source, folder=_EXAMPLES)
    if not isinstance(source, str | os.PathLike):
        raise StudyError(f"{show(source)} is not a study; give a path, 'example:NAME' or a mapping")
    path = Path(os.fsdecode(source))
    if not os.path.lexists(path) and path.stem in example_names():
        remedy = f"for the bundled study, write {_EXAMPLE}{path.stem}"
        raise StudyError(f"no such file; {remedy}", str(path))
    if path.suffix.lower() in (".csv", ".xlsx", ".json"):
        remedy = "`example` writes one to start from, and a register of details goes to `fleet`"
        raise StudyError(f"a study is a TOML file, not {path.suffix}; {remedy}", str(path))
    return _build(
        _parse(read_text(path, MAX_FILE_BYTES), str(path)), str(path), path, folder=path.parent
    )


def dumps(study: Study) -> str:
    """The study as TOML, with its defaults and its dates. It loads back to an equal study."""
    import tomli_w

    data = plain(study, as_stated)
    if study.end_of_service is not None:
        del data["service_life"]
    # A search chooses its own objective and count only where the study does not state them.
    data["optimize"] = plain(Named(study.optimize._given()), as_stated)
    return tomli_w.dumps({key: value for key, value in data.items() if value != {}})


def example_names() -> list[str]:
    """The names of the bundled studies."""
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def example_file(name: str) -> Path:
    """Where a bundled study is kept."""
    stem = name.removeprefix(_EXAMPLE).removesuffix(".toml")
    if stem not in example_names():
        raise StudyError(f"there is no example {show(name)}; {suggest(stem, example_names())}")
    return _EXAMPLES / f"{stem}.toml"


def example_text(name: str) -> str:
    """A bundled study's file, comments included."""
    return example_file(name).read_text(encoding="utf-8")


def parse_override(text: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`. The value is read as TOML, or else as bare text; `null` is None."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise StudyError(f"--set {show(text)} must read KEY=VALUE, as in costs.repair=20")
    if value == "null":
        return key, None
    if re.fullmatch(r"[+-]?(\.\d+|\d+\.)([eE][+-]?\d+)?", value):  # numbers to all but TOML
        return key, float(value)
    try:
        parsed = _parse(f"value = {value}", None)
    except StudyError:
        if value[0] in "[{":
            example = 'write it as [1, 2] or { kind = "step", size = 1 }'
            remedy = backslash_remedy(value) or example
            raise StudyError(f"{show(key)} is set to {show(value)}; {remedy}") from None
        if len(value) > 2 and value[0] == value[-1] == '"' and "\\" in value:  # a Windows path
            return key, value[1:-1]
        return key, value
    commented = "#" in value and value[0] not in "\"'[{"
    is_text = commented or len(parsed) > 1 or isinstance(parsed["value"], date | time)
    return key, value if is_text else parsed["value"]


def _parse(text: str, source: str | None) -> dict[str, Any]:
    too_deep = StudyError("keys or lists nest far too deeply; is this a study file?", source)
    if _ENDLESS_KEY.search(text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise StudyError(_syntax_problem(text, str(error)), source) from None


def _syntax_problem(text: str, reason: str) -> str:
    place = re.search(r"at line (\d+)", reason)
    if place is None:
        return f"not valid TOML: {reason[:200]}; look for an unclosed quote or bracket"
    line = text.split("\n")[int(place[1]) - 1].strip()
    if advice := backslash_remedy(line):
        return f"not valid TOML: {reason[:200]}; {advice}"
    if re.search("[“”‘’−–\u00a0]", line):
        remedy = "retype its curly quotes, dashes or non-breaking spaces as plain ones"
    elif re.search(r"=\s*-?\d+,\d", line):
        remedy = "write numbers with a decimal point and no thousands separator"
    elif re.search(r"=\s*\[?\s*\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}", line):
        remedy = "write a date that exists as year-month-day, such as 2027-06-01"
    elif "overwrite" in reason or "twice" in reason:
        remedy = "give each key and table only once"
    else:
        remedy = 'write key = value, with text in quotes, as is a number with its unit: "1.25 in"'
    return f"not valid TOML: {reason[:200]}, in {show(line)}; {remedy}"


def _build(
    data: Mapping[str, Any], source: str | None = None, path: Path | None = None, *, folder: Path
) -> Study:
    origin, inlined = Origin(source, (path.absolute(),) if path else ()), data
    if any(file_names(data)):
        from crackplan.io.attachments import Attachments, inline_tables  # slow to import

        log = Attachments()
        try:
            refuse_spoiled_paths(data)
            inlined = inline_tables(data, folder, log)
        except StudyError as error:
            raise StudyError([*error.problems, *_problems_beside_files(data)], source) from None
        origin = credited(origin, log)
    study = Study.from_dict(inlined, origin)
    notes = plain_number_notes(data, study) if path else []
    return study._with_origin(origin._replace(notes=(*origin.notes, *notes)))


def _problems_beside_files(data: Mapping[str, Any]) -> list[str]:
    """What else is wrong with a study whose tables could not all be read in."""
    try:
        Study.from_dict(data)
    except StudyError as error:
        return [problem for problem in error.problems if not _ATTACHABLE.match(problem)]
    return []
