"""Every input of a study, with its unit and where it came from."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from crackplan.analyses.result import plain
from crackplan.model import Study
from crackplan.model.keys import describe, stated_values
from crackplan.report import numbers
from crackplan.report.document import Table

_COLUMNS = ("Key", "Meaning", "Value", "Unit", "Source")
_COEFFICIENTS = ("growth.C", "growth.C1", "growth.C2")
_ITEM_OF_A_LIST = re.compile(r"((?:plan|findings|correlations|loading\.periods)\.\d+)\.(.+)")


def input_tables(study: Study) -> list[Table]:
    """What the study states, what it left to defaults, and the catalogue entries it names."""
    resolved = study.resolved()
    given, defaulted = stated_values(study), dict(study.defaulted())
    stated: dict[str, Any] = {}
    for key, value in stated_values(resolved).items():
        if item := _ITEM_OF_A_LIST.fullmatch(key):
            stated.setdefault(item[1], {})[item[2]] = value
        elif not _is_idle(key, study) and not any(_within(key, other) for other in defaulted):
            stated[key] = value
    derived = {key for key in stated_values(resolved) if key not in given}
    files = [file.name for file in study.origin.files]
    read_from = f"Read from {numbers.series(files)}, with any overrides. " if files else ""
    return [
        Table(
            "Stated by the study",
            _COLUMNS,
            [
                _row(key, value, "derived" if key in derived else _source(key, study), study)
                for key, value in stated.items()
            ],
            note=f"{read_from}Stresses are ranges. Costs are in the study's own unit.",
        ),
        Table(
            "Assumed by default",
            _COLUMNS,
            [
                _row(key, value, "default", study)
                for key, value in defaulted.items()
                if not _ITEM_OF_A_LIST.fullmatch(key)
            ],
            note="The study does not state these. Check that each suits the detail.",
        ),
        Table(
            "Taken from the catalogue",
            ("Key", "Entry", "Source", "Verification", "Changed by the study"),
            [
                (key, entry.name, entry.source, entry.verified, ", ".join(changed) or "nothing")
                for key, entry, changed in study.sources()
            ],
        ),
    ]


def in_words(value: object) -> str:
    """A study's value as one would read it out: `lognormal: mean 0.15, cov 0.66`."""
    match value:
        case bool():
            return "true" if value else "false"
        case int() | float():
            return numbers.exact(value)
        case list():
            return f"[{', '.join(map(in_words, value))}]"
        case {"distribution": "tabulated", "quantiles": list(quantiles)}:
            ends = f"from {numbers.number(quantiles[0])} to {numbers.number(quantiles[-1])}"
            return f"tabulated: {len(quantiles)} quantiles {ends}, listed in the JSON result"
        case Mapping():
            kind = value.get("distribution") or value.get("kind")
            parameters = ", ".join(
                f"{key} {in_words(item)}" for key, item in value.items() if item != kind
            )
            return f"{kind}: {parameters}" if kind else parameters
        case _:
            return str(value)


def _row(key: str, value: object, source: str, study: Study) -> tuple[str, ...]:
    if isinstance(value, dict) and _ITEM_OF_A_LIST.fullmatch(f"{key}.part"):
        parts = (
            f"{name} {in_words(plain(item))} {describe(f'{key}.{name}').unit}".rstrip()
            for name, item in value.items()
        )
        return key, describe(key).description, ", ".join(parts), "", source
    meaning = describe(key)
    in_metres = key in _COEFFICIENTS and study.growth.C_units == "m"
    unit = meaning.unit.replace("mm", "m") if in_metres else meaning.unit
    return key, meaning.description, in_words(plain(value)), unit, source


def _source(key: str, study: Study) -> str:
    for place, entry, changed in study.sources():
        name = key.removeprefix(f"{place}.")
        if _within(key, place) and name in entry.values and name not in changed:
            return entry.name
    return "study"


def _within(key: str, table: str) -> bool:
    return key == table or key.startswith(f"{table}.")


def _is_idle(key: str, study: Study) -> bool:
    """The heading's keys, and the settings of a search that the study does not mention."""
    unmentioned = _within(key, "optimize") and "optimize" not in study.model_fields_set
    return key in ("format", "title") or unmentioned
