"""Every input of a study, with its unit and where it came from."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from crackplan.analyses.result import plain
from crackplan.model import Study
from crackplan.model.keys import describe, stated_values
from crackplan.model.scaling import LOGARITHMS
from crackplan.report import numbers
from crackplan.report.document import Table
from crackplan.validation.quantities import IN_THE_VARIABLES_UNIT

_COLUMNS = ("Key", "Meaning", "Value", "Unit", "Source")
_COEFFICIENTS = ("growth.C", "growth.C1", "growth.C2")
_ITEM_OF_A_LIST = re.compile(r"((?:plan|findings|correlations|loading\.periods)\.\d+)\.(.+)")
_RANGES = ("interval", "fuzzy")
_HEADING = ("format", "title", "units", "report")
_WITHOUT_EFFECT = {"loading.scf": 1, "loading.cycles_growth": 0, "growth.factor": 1}
# Significant figures: of what was typed, which a change of unit may have lengthened, and of what
# was worked out.
_STATED_DIGITS, _DERIVED_DIGITS = 6, 4


def input_tables(study: Study) -> list[Table]:
    """What the study states, what was calibrated or left to defaults, and its catalogue entries."""
    given, defaulted = stated_values(study), dict(study.defaulted())
    fitted = study.origin.calibrated
    derived = {k: v for k, v in stated_values(study.resolved()).items() if k not in given}
    stated: dict[str, Any] = {}
    for key, value in sorted((given | derived).items(), key=lambda item: _table_order(item[0])):
        if item := _ITEM_OF_A_LIST.fullmatch(key):
            stated.setdefault(item[1], {})[item[2]] = value
        elif not _is_idle(key, value, study) and not any(_within(key, d) for d in defaulted):
            stated[key] = value
    calibrated = {k: stated.pop(k) for k in list(stated) if any(_within(f, k) for f in fitted)}
    files = [file.name for file in study.origin.files]
    read_from = f"Read from {numbers.series(files)}, with any overrides. " if files else ""
    currency = study.report.currency or "the study's own unit"
    return [
        Table(
            "Stated by the study",
            _COLUMNS,
            [
                _row(key, value, "derived" if key in derived else _source(key, study), study)
                for key, value in stated.items()
            ],
            note=f"{read_from}Stresses are ranges. Costs are in {currency}.",
        ),
        Table(
            "Calibrated to the S-N curve",
            _COLUMNS,
            [_row(key, value, "calibrated", study) for key, value in calibrated.items()],
            note="These replace what the study states, because it sets calibrate.apply.",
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


def in_words(value: object, digits: int = 12) -> str:
    """A study's value as one would read it out: `lognormal: mean 0.15, cov 0.66`."""
    match value:
        case bool():
            return "true" if value else "false"
        case int() | float():
            return numbers.rounded(value, digits)
        case list():
            return f"[{', '.join(in_words(item, digits) for item in value)}]"
        case {"distribution": "tabulated", "quantiles": list(quantiles)}:
            ends = f"from {numbers.number(quantiles[0])} to {numbers.number(quantiles[-1])}"
            return f"tabulated: {len(quantiles)} quantiles {ends}, listed in the JSON result"
        case Mapping():
            kind = value.get("distribution") or value.get("kind")
            parameters = ", ".join(
                f"{key} {in_words(item, digits)}" for key, item in value.items() if item != kind
            )
            return f"{kind}: {parameters}" if kind else parameters
        case _:
            return str(value)


def unit_as_stated(key: str, study: Study) -> str:
    """The unit in which a study holds a key. That of a growth coefficient follows `C_units`."""
    unit = describe(key).unit
    coefficient = unit and any(_within(key, other) for other in _COEFFICIENTS)
    return study.growth.coefficient_unit() if coefficient else unit


def _row(key: str, value: object, source: str, study: Study) -> tuple[str, ...]:
    worked_out = source in ("derived", "calibrated")
    digits = _DERIVED_DIGITS if worked_out else _STATED_DIGITS
    if isinstance(value, dict) and _ITEM_OF_A_LIST.fullmatch(f"{key}.part"):
        parts = (
            " ".join((name, *_shown(f"{key}.{name}", item, digits, study))).rstrip()
            for name, item in value.items()
        )
        return key, describe(key).description, ", ".join(parts), "", source
    return key, describe(key).description, *_shown(key, value, digits, study), source


def _shown(key: str, value: object, digits: int, study: Study) -> tuple[str, str]:
    """A value and its unit, on the study's calendar and in the units that it asks for."""
    unit, value = describe(key).unit, plain(value)
    if study.in_service and describe(key).is_time:
        times = value if isinstance(value, list) else [value]
        return ", ".join(map(study.display.time, times)), ""
    if key in _COEFFICIENTS:
        return in_words(value, digits), unit_as_stated(key, study)
    converted = multiplied(value, study.display.value(1.0, unit))
    return in_words(converted, digits), study.display.unit(unit)


def multiplied(value: Any, factor: float, name: str = "") -> Any:
    """A JSON value in another unit. A coefficient of variation and the like have none."""
    if isinstance(value, dict):
        return {
            key: multiplied(item, factor, name if key in _RANGES else key)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [multiplied(item, factor, name) for item in value]
    if isinstance(value, bool | str):
        return value
    if name in LOGARITHMS:
        return value + LOGARITHMS[name](factor)
    return value * factor if not name or name in IN_THE_VARIABLES_UNIT else value


def _table_order(key: str) -> int:
    return list(Study.model_fields).index(key.partition(".")[0])


def _source(key: str, study: Study) -> str:
    if key == "service_life" and study.end_of_service is not None:
        return "derived"
    if key == "calibrate.parameters" and study.calibrate and not study.calibrate.parameters:
        return "default"
    for place, entry, changed in study.sources():
        name = key.removeprefix(f"{place}.")
        if _within(key, place) and name in entry.values and name not in changed:
            return entry.name
    return "stated"


def _within(key: str, table: str) -> bool:
    return key == table or key.startswith(f"{table}.")


def _is_idle(key: str, value: object, study: Study) -> bool:
    """The heading's keys, factors of 1, and the settings of a search that is not mentioned."""
    unmentioned = _within(key, "optimize") and "optimize" not in study.model_fields_set
    neutral = key in _WITHOUT_EFFECT and value == _WITHOUT_EFFECT[key]
    return key.partition(".")[0] in _HEADING or unmentioned or neutral
