"""Warns of plain numbers in a study file that its author may have meant in another unit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.display import Display
from crackplan.model.keys import describe
from crackplan.validation.quantities import IN_THE_VARIABLES_UNIT
from crackplan.validation.units import quantity

_PARTS = (*IN_THE_VARIABLES_UNIT, "interval", "fuzzy")
_MOST_NAMED = 6


def plain_number_notes(data: Mapping[str, Any], study: Study) -> list[str]:
    """A plain number is in mm or MPa, even beside one in inches, and even with `units = "US"`."""
    notes, plain = [], []
    for key, value in _inputs(
        "", {k: v for k, v in data.items() if k not in ("columns", "lookup")}
    ):
        parts = list(_parts(value))
        numbers = [part for part in parts if not isinstance(part, str) and part != 0]
        texts = [part for part in parts if isinstance(part, str)]
        if not numbers or not (texts or study.units == "US") or not (unit := _unit(key)):
            continue
        foreign = [text for text in texts if _is_converted(text, unit)]
        if foreign:
            notes.append(
                f"{key} has {foreign[0]!r} beside a plain {numbers[0]:g}, which is read in {unit}. "
                "If that is in another unit, write the unit with it."
            )
        elif study.units == "US":
            plain.append(f"{key} ({numbers[0]:g} {unit})")
    if plain:
        more = f" and {len(plain) - _MOST_NAMED} more" if len(plain) > _MOST_NAMED else ""
        notes.append(
            'units = "US" changes only the output, so these plain numbers are read in the units '
            f'given here: {", ".join(plain[:_MOST_NAMED])}{more}. Give each its unit, as in "1.25 '
            'in".'
        )
    return notes


def _inputs(prefix: str, table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each number, list of numbers, distribution and imprecise number, by dotted key."""
    for name, value in table.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = dict(enumerate(value))
        if isinstance(value, Mapping) and not {"distribution", "interval", "fuzzy"} & value.keys():
            yield from _inputs(f"{prefix}{name}.", value)
        else:
            yield f"{prefix}{name}", value


def _parts(value: Any) -> Iterator[str | float]:
    if isinstance(value, Mapping):
        value = [item for name, item in value.items() if name in _PARTS]
    if isinstance(value, list):
        for item in value:
            yield from _parts(item)
    elif isinstance(value, str | int | float) and not isinstance(value, bool):
        yield value


def _unit(key: str) -> str:
    """The key's unit, if it is one that US practice has another for."""
    with suppress(StudyError):  # the keys of a table that is read from a file
        unit = describe(key).unit
        return unit if Display("US").unit(unit) != unit else ""
    return ""


def _is_converted(text: str, unit: str) -> bool:
    return quantity(f"1 {text.lstrip('+-0123456789.eE_/ ')}", unit) != 1
