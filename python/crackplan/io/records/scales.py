"""The units of a record: what turns its readings into MPa, and its times into seconds."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress

from crackplan.errors import StudyError
from crackplan.validation import units

YEAR = 365.25 * 86_400  # seconds
# Loggers spell these units in more ways than studies and tables do.
_STRAINS = {
    r"(μ|u|micro)(ε|e|eps|s|st|str|strains?|m/m|in/in)|ppm|x?1e-0?6|x?10-6": 1e-6,
    r"(m|milli)(ε|strains?|m/m)|‰": 1e-3,
    r"%(strain|ε)?|percent": 1e-2,
    r"ε|strain|m/m|mm/mm|in/in": 1.0,
}
_SECONDS = {r"ms|msecs?|milliseconds?": 1e-3, r"[μu]s|microseconds?": 1e-6, r"ns": 1e-9}
_MODULI = (50e3, 300e3)  # MPa: from aluminium to beyond any steel
# Steel yields at a strain of about 0.002. So without a unit, a greatest range under the first of
# these is plain strain, and one over the second is microstrain.
_PLAIN_STRAIN, _MICROSTRAIN = 0.005, 5.0


def _spelt(unit: str, factors: dict[str, float]) -> float | None:
    text = re.sub(r"[\s_^()\[\]]|(?<=micro)-", "", unicodedata.normalize("NFKC", unit).casefold())
    return next((by for form, by in factors.items() if re.fullmatch(form, text)), None)


def _converted(unit: str, wanted: str) -> float | None:
    with suppress(ValueError):
        return units.factor(unit, wanted) if unit else None
    return None


def seconds_in(unit: str) -> float | None:
    """The seconds in one of this unit; None if it is no unit of time."""
    years = _converted(unit, "years")
    return _spelt(unit, _SECONDS) or (years and units.scaled(years, YEAR))


def is_gauge_unit(unit: str) -> bool:
    return bool(_spelt(unit, _STRAINS) or _converted(unit, "MPa"))


def is_time_unit(unit: str) -> bool:
    """`uS` is microstrain to a strain gauge."""
    return bool(seconds_in(unit)) and not is_gauge_unit(unit) and unit.lower() not in ("a", "y")


def is_unit(text: str) -> bool:
    return is_gauge_unit(text) or is_time_unit(text)


def quantity(key: str, value: object, unit: str) -> float:
    """A positive number in `unit`, which may be stated as text with a unit of its own."""
    try:
        number = units.quantity(value, unit) if isinstance(value, str) else value
    except ValueError as error:
        raise StudyError(f"{key} is {value!r}: {error}.") from None
    if isinstance(number, bool) or not isinstance(number, int | float) or not 0 < number < 1e30:
        raise StudyError(
            f"{key} is {value!r}; give a number of {unit} above 0, or one with a unit."
        )
    return float(number)


def modulus_of(value: object) -> float:
    """Young's modulus in MPa."""
    modulus = quantity("modulus", value, "MPa")
    if not _MODULI[0] <= modulus <= _MODULI[1]:
        raise StudyError(
            f"modulus is {modulus:g} MPa, which no structural metal has; give it with its unit, "
            'as in "210 GPa" or "29000 ksi".'
        )
    return modulus


def stress_scale(
    label: str, unit: str, is_strain: bool, modulus: float | None, greatest_range: float
) -> tuple[float, str]:
    """The MPa in one unit of a column, and that unit in words.

    `is_strain` says that its name calls it so. Its `greatest_range` settles a missing unit.
    """
    unit = "" if unit in ("-", "1") else unit
    stress = _converted(unit, "MPa") if unit or is_strain or modulus else 1.0
    if stress and modulus:
        raise StudyError(f"{label} is a stress, in {unit}, so `modulus` does not apply; remove it.")
    if stress:
        return stress, unit or "MPa"
    strain = _spelt(unit, _STRAINS)
    if unit and not strain:
        raise StudyError(
            f"{label} is in {unit!r}, which is no stress or strain; convert it to MPa, ksi or "
            "microstrain."
        )
    if modulus is None:
        remedy = 'add Young\'s modulus beside `record`, as in modulus = "210 GPa"'
        raise StudyError(f"{label} is a strain; {remedy}.")
    if strain:
        return strain * modulus, unit
    if greatest_range < _PLAIN_STRAIN:
        return modulus, "plain strain"
    if greatest_range > _MICROSTRAIN:
        return 1e-6 * modulus, "microstrain"
    raise StudyError(
        f"{label} has no unit, and a range of {greatest_range:.3g} could be in %, mm/m or "
        'microstrain; give it beside `record`, as in unit = "microstrain".'
    )


def guessed_seconds(first: float, step: float) -> tuple[float, str]:
    """The seconds in one unit of a time column that states none, and that unit in words."""
    for size, by, words in ((1e18, 1e-9, "nano"), (1e15, 1e-6, "micro"), (1e12, 1e-3, "milli")):
        if size / 2 < first < 4 * size:  # counted from 1970
            return by, f"{words}seconds"
    if 30_000 < first < 70_000 and step < 1e-4:  # a spreadsheet's date, counted from 1900
        return 86_400.0, "days"
    return 1.0, "seconds"


def in_words(seconds: float) -> str:
    """A time in the unit that suits it."""
    for name, size in (("years", YEAR), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {name}"
    return f"{seconds:.3g} s"
