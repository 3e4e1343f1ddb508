"""Units as people write them in a study or a table, and their factors to the study's units."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_INCH = 25.4
_KSI = 6.894757293168361
_DAYS = 365.25


def _spellings(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


_TIME = _spellings(
    ("year years yr yrs y a annum", 1),
    ("month months", 1 / 12),
    ("week weeks", 7 / _DAYS),
    ("day days d", 1 / _DAYS),
    ("hour hours hr hrs h", 1 / (24 * _DAYS)),
    ("second seconds sec s", 1 / (3600 * 24 * _DAYS)),
)
_COUNT = _spellings(
    ("- 1 n cycle cycles count counts", 1),
    ("thousand thousands kcycles kilocycles 1e3 x1e3 x1000", 1e3),
    ("million millions millioncycles megacycles 1e6 x1e6", 1e6),
)
_RATE = {
    f"{count}/{period}": many / years
    for count, many in {**_COUNT, "": 1}.items()
    for period, years in _TIME.items()
}
_CURRENCIES = "$ € £ ¥ usd eur gbp nok dkk sek chf jpy cny aud cad sgd krw brl inr"

# For each of the study's units: every spelling that converts to it, and the factor.
_FACTORS: dict[str, dict[str, float]] = {
    "mm": _spellings(
        ("mm millimetre millimetres millimeter millimeters", 1),
        ("μm um micron microns", 1e-3),
        ("cm", 10),
        ("m metre metres meter meters", 1e3),
        ('in inch inches "', _INCH),
    ),
    "MPa": _spellings(
        ("mpa n/mm2 nmm2 nmm-2 mn/m2", 1),
        ("pa n/m2", 1e-6),
        ("kpa kn/m2", 1e-3),
        ("gpa kn/mm2", 1e3),
        ("kn/cm2", 10),
        ("ksi", _KSI),
        ("psi", _KSI / 1000),
    ),
    "MPa·√mm": _spellings(
        ("mpa√mm mpamm0.5 mpamm1/2 n/mm1.5 n/mm3/2 nmm-3/2 nmm-1.5", 1),
        ("mpa√m mpam0.5 mpam1/2", 1000**0.5),
        ("ksi√in ksiin0.5 ksiin1/2", _KSI * _INCH**0.5),
    ),
    "years": _TIME,
    "cycles": _COUNT,
    "1/year": {**_COUNT, **_RATE, "hz": 1 / _TIME["s"]},
    "cost": _spellings((f"- {_CURRENCIES}", 1)),
    "": _spellings(("- 1 fraction ratio dimensionless", 1), ("% percent pct", 0.01)),
}
_FACTORS["mm/cycle"] = {
    f"{length}/{cycle}": size
    for length, size in {**_FACTORS["mm"], "nm": 1e-6}.items()
    for cycle in ("cycle", "cyc")
}
_ADVICE = {
    "mm/cycle": "use mm/cycle, m/cycle or in/cycle",
    "mm": "use mm, µm, cm, m or in",
    "MPa": "use MPa, N/mm², Pa, kPa, GPa, ksi or psi",
    "MPa·√mm": "use MPa√mm, MPa√m or ksi√in",
    "years": "use years, months, weeks, days or hours",
    "cycles": "use cycles, thousands or millions",
    "1/year": "use cycles per year, per day or per hour, or Hz",
    "cost": "give plain amounts in the currency of the study's costs",
    "": "this is a pure number: remove the unit, or use %",
}

_QUANTITY = re.compile(
    r"(?:(?:(?P<whole>\d{1,6})[ -])?(?P<over>\d{1,3})/(?P<under>[1-9]\d{0,2})"  # 1 1/4 in
    r"|(?P<number>[-+]?(?>\d+(?:_\d+)*\.?\d*|\.\d+)(?>[eE][-+]?\d+)?+))"
    r"\s*+(?P<unit>[^\d.,+\s-].{0,60})"
)


@lru_cache(maxsize=1024)
def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold()
    text = re.sub(r"\bper\b", "/", text).replace("sqrt", "√").replace("×", "x")
    return re.sub(r"[\s*·^()\[\]]", "", re.sub("[−–—]", "-", text)).replace("⁄", "/").rstrip(".")


def quantity(text: str, wanted: str) -> float | None:
    """Text such as "1.25 in" as a number in the `wanted` unit; None if it has another form.

    Raises ValueError with the remedy.
    """
    parts = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if parts is None or not _spelling(parts["unit"]):
        return None
    whole, over, under = parts["whole"], parts["over"], parts["under"]
    number = int(whole or 0) + int(over) / int(under) if over else float(parts["number"])
    return scaled(number, factor(parts["unit"], wanted))


def is_unit(text: str) -> bool:
    """Whether this is a unit of any quantity."""
    return any(_spelling(text) in factors for factors in _FACTORS.values())


def is_currency(text: str) -> bool:
    return _spelling(text) in _CURRENCIES.split()


def is_rate(text: str) -> bool:
    return _spelling(text) in _FACTORS["1/year"] and _spelling(text) not in _COUNT


def factor(written: str, wanted: str) -> float:
    """What a number in the `written` unit is multiplied by. Raises ValueError with the remedy."""
    spelling = _spelling(written)
    if not spelling or spelling == _spelling(wanted):
        return 1.0
    if spelling not in _FACTORS.get(wanted, {}):
        advice = _ADVICE.get(wanted, f"give the number in {wanted}, and drop the unit")
        raise ValueError(f"the unit {written!r} cannot be converted; {advice}")
    return _FACTORS[wanted][spelling]


def scaled(value: float, by: float) -> float:
    """Convert without the last bit of noise, so that 0.025 m is the same study as 25 mm."""
    return value if by == 1 else float(f"{value * by:.15g}")
