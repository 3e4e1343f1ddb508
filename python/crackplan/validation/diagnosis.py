"""Words what pydantic refused as faults that name the key, the value and the remedy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from crackplan.validation.faults import NOT_A_KEY, Fault, Invalid, closest, show, suggest

_FILE_REMEDY = "only `load` reads a file, for a histogram, a table geometry or PoD, or findings"


def diagnose(
    fields: Mapping[str, FieldInfo], data: Mapping[str, Any], error: ValidationError
) -> tuple[list[Fault], dict[str, Any]]:
    """The faults of a table, and for each refused key whatever of it could be read, or None."""
    faults = []
    strangers = [key for key in data if key not in fields]
    for key in strangers:
        remedy = _FILE_REMEDY if key in ("file", "record") else suggest(key, fields)
        faults.append(Fault(key, f"(set to {show(data[key])}) {NOT_A_KEY}; {remedy}"))
    # A misspelt key is reported once, and not again as the missing key that was meant.
    meant = {closest(key, fields) for key in strangers} - data.keys()
    refused: dict[str, Any] = dict.fromkeys(filter(None, meant))
    for problem in error.errors():
        name = str(problem["loc"][0]) if problem["loc"] else ""
        if name not in fields or name in meant:
            continue
        cause, kind = problem.get("ctx", {}).get("error"), fields[name].annotation
        refused[name] = getattr(cause, "remains", None)
        if isinstance(cause, Invalid):
            faults += [fault.under(name) for fault in cause.faults]
        elif problem["type"] == "missing":
            faults.append(Fault(name, f"is missing; add it ({fields[name].description})"))
        elif words := _words(kind):
            faults.append(Fault(name, f"is {show(data[name])}; {suggest(data[name], words)}"))
        else:
            faults.append(Fault(name, f"is {show(data[name])}: {cause or problem['msg']}"))
    return faults, refused


def _words(kind: Any) -> tuple[str, ...]:
    """The choices of a Literal, optional or not."""
    if get_origin(kind) is Literal:
        return get_args(kind)
    return tuple(word for option in get_args(kind) for word in _words(option))
