"""The values that a row of a fleet or a sweep gives to study keys, as the study shows them."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.keys import describe
from crackplan.report import numbers
from crackplan.report.inputs import in_words, multiplied
from crackplan.report.views.batch_rows import with_unit
from crackplan.validation.units import quantity

_DIGITS = 6  # a change of unit may have lengthened what was typed


@lru_cache(maxsize=1024)
def _unit(key: str) -> str:
    """Of sizes and stresses, which are all that a study may show in other units."""
    with suppress(StudyError):
        if (unit := describe(key).unit) in ("mm", "MPa", "MPa·√mm"):
            return unit
    return ""


def key_heading(key: str, study: Study) -> str:
    """The key, with its unit where that is not the study file's own."""
    unit = study.display.unit(_unit(key))
    return with_unit(key, unit if unit != _unit(key) else None)


def stated(key: str, value: object, study: Study) -> str:
    """A value in the unit that `key_heading` names."""
    if isinstance(value, str):
        return value
    if value is None:
        return "null"
    factor = study.display.value(1.0, _unit(key))
    if factor == 1:
        return numbers.exact(value) if type(value) is float else in_words(value)
    return in_words(multiplied(value, factor), _DIGITS)


def on_an_axis(key: str, value: object, study: Study) -> float | None:
    """A number, or text such as "1.25 in", in that unit. None for anything else."""
    if isinstance(value, str):
        try:
            value = quantity(value, _unit(key))
        except ValueError:
            return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return study.display.value(float(value), _unit(key))
