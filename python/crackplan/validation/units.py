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
    ("decade decades", 10),
    ("quarter quarters", 1 / 4),
    ("month months mo mth mths", 1 / 12),
    ("week weeks wk wks", 7 / _DAYS),
    ("fortnight", 14 / _DAYS),
    ("day days d", 1 / _DAYS),
    ("hour hours hr hrs h", 1 / (24 * _DAYS)),
    ("minute minutes min mins", 1 / (60 * 24 * _DAYS)),
    ("second seconds sec secs s", 1 / (3600 * 24 * _DAYS)),
)
_COUNT = _spellings(
    ("- 1 n no cycle cycles cyc count counts", 1),
    ("thousand thousands thousandcycles kcycles kilocycles '000 '000s 000s 1000s", 1e3),
    ("1e3 x1e3 x1000 x1,000 103 x103", 1e3),  # 10³ and 10^3 are spelt 103
    ("million millions millioncycles megacycles mcycles", 1e6),
    ("1e6 x1e6 x1000000 x1,000,000 106 x106", 1e6),
    *((f"x1e{power} x10{power}", 10.0**power) for power in (4, 5, 7, 8)),
    *((f"{form}{p}cycles", 10.0**p) for p in range(3, 9) for form in ("1e", "x1e", "10", "x10")),
)
NUMBER_WORDS = _spellings(
    ("half halfa halfan", 0.5),
    *zip(
        ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"],
        range(1, 11),
        strict=True,
    ),
    *[("twelve", 12), ("fifteen", 15), ("twenty", 20), ("thirty", 30)],
)
_PERIOD = re.compile(
    rf"(?:(\d+\.?\d*)|({'|'.join(NUMBER_WORDS)})|an?)?-?({'|'.join(_TIME)})",
)
_EVERY = {
    "annually": "/year",
    "annual": "/year",
    "annualised": "/year",
    "annualized": "/year",
    "yearly": "/year",
    "p.a": "/year",
    "monthly": "/month",
    "weekly": "/week",
    "daily": "/day",
    "hourly": "/hour",
    "hz": "/s",
}
_CURRENCIES = (
    "$ € £ ¥ usd eur gbp nok dkk sek chf jpy cny aud cad nzd sgd hkd krw brl inr pln czk myr aed"
)
# Units that are known so that they can be refused: no factor takes them to the study's.
_FOREIGN = {
    "MPa": ["n", "kn", "knm", "kip", "kips", "lbf"],
    "cost": [form for c in _CURRENCIES.split() for form in (f"k{c}", f"m{c}", f"{c}k", f"{c}m")],
}

# For each of the study's units: every spelling that converts to it, and the factor.
_FACTORS: dict[str, dict[str, float]] = {
    "mm": _spellings(
        ("mm millimetre millimetres millimeter millimeters", 1),
        ("μm um micron microns micrometre micrometres micrometer micrometers", 1e-3),
        ("cm centimetre centimetres centimeter centimeters", 10),
        ("m metre metres meter meters", 1e3),
        ('in inch inches " ″ ′′', _INCH),
        ("mil mils thou", _INCH / 1000),
        ("ft foot feet", 12 * _INCH),
    ),
    "MPa": _spellings(
        ("mpa n/mm2 nmm2 nmm-2 mn/m2", 1),
        ("pa pascal pascals n/m2", 1e-6),
        ("kpa kn/m2", 1e-3),
        ("gpa kn/mm2", 1e3),
        ("kn/cm2 dan/mm2", 10),
        ("kgf/mm2 kg/mm2", 9.80665),
        ("kgf/cm2 kg/cm2", 0.0980665),
        ("ksi kip/in2 kips/in2", _KSI),
        ("tsi tonf/in2", 2.24 * _KSI),  # the long ton of older British drawings
        ("psi lbf/in2 lb/in2", _KSI / 1000),
    ),
    "MPa·√mm": _spellings(
        ("mpa√mm mpamm0.5 mpamm1/2 n/mm1.5 n/mm3/2 nmm-3/2 nmm-1.5", 1),
        ("mpa√m mpam0.5 mpam1/2", 1000**0.5),
        ("ksi√in ksiin0.5 ksiin1/2", _KSI * _INCH**0.5),
    ),
    "years": _TIME,
    "cycles": _COUNT,
    "strain": _spellings(
        ("strain m/m mm/mm in/in", 1),
        ("microstrain microstrains micro-strain με μe ue μstrain ustrain μm/m um/m μin/in", 1e-6),
    ),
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
    "strain": "use microstrain or m/m",
    "years": "use years, months, weeks, days or hours",
    "cycles": "use cycles, thousands or millions",
    "1/year": "use cycles per year, per day or per hour, or Hz",
    "cost": "give plain amounts in the currency of the study's costs",
    "": "this is a pure number: remove the unit, or use %",
}

_QUANTITY = re.compile(
    r"(?:(?:(?P<whole>\d{1,6})[ -])?(?P<over>\d{1,3})/(?P<under>[1-9]\d{0,2})"  # 1 1/4 in
    r"|(?P<number>[-+]?(?>\d+(?:_\d+)*\.?\d*|\.\d+)(?>[eE][-+]?\d+)?+))"
    r"\s*+(?P<unit>(?:[^\d.,+\s-]|(?<=\s)1 ?/ ?[^\W\d]).{0,60})"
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


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether this is a unit of any quantity."""
    known = (*_FACTORS.values(), *_FOREIGN.values())
    return any(_spelling(text) in spellings for spellings in known) or is_rate(text)


def measures(text: str, wanted: str) -> bool:
    """Whether this unit is meant for a quantity in `wanted`, even if it cannot be converted."""
    if wanted == "1/year":
        return is_rate(text) or measures(text, "cycles")
    spelling = _spelling(text)
    if wanted == "MPa" and spelling in _FACTORS["strain"]:
        return True
    return spelling in _FACTORS.get(wanted, ()) or spelling in _FOREIGN.get(wanted, ())


def same(one: str, other: str) -> bool:
    """Whether two spellings are of one unit."""
    first, second = _spelling(one), _spelling(other)
    if is_currency(one) or is_currency(other):
        return currency(one) == currency(other)
    if is_rate(one) and is_rate(other):
        return _per_year(*rate_parts(one)) == _per_year(*rate_parts(other))
    return first == second or any(f.get(first, -1) == f.get(second) for f in _FACTORS.values())


def is_currency(text: str) -> bool:
    return _spelling(text) in _CURRENCIES.split()


def currency(text: str) -> str:
    """One name for a currency's sign and its code. A sign that several share stays a sign."""
    return {"€": "EUR", "£": "GBP"}.get(_spelling(text), _spelling(text).upper())


def is_rate(text: str) -> bool:
    """Whether it says over what time something is counted: `per day`, `Hz`, `20 years`."""
    count, period = rate_parts(text)
    return bool(period) and _spelling(text) not in _TIME and _per_year(count, period) is not None


def rate_parts(text: str) -> tuple[str, str]:
    """The count and the period of a unit such as `thousands per day`. Either may be empty."""
    spelling = _spelling(text)
    if spelling.endswith("-1") and spelling[:-2] in _TIME:
        return "", spelling[:-2]
    for word, period in _EVERY.items():
        if spelling.endswith(word):
            spelling = spelling.removesuffix(word) + period
    count, slash, period = spelling.rpartition("/")
    if slash:
        return count, period
    return ("", spelling) if spelling != "as" and _PERIOD.fullmatch(spelling) else (spelling, "")


def years_in(period: str) -> float | None:
    """The length of a period such as `day` or `10 min`."""
    parts = _PERIOD.fullmatch(_spelling(period))
    if parts is None:
        return None
    return float(parts[1] or NUMBER_WORDS.get(parts[2], 1)) * _TIME[parts[3]] or None


def _per_year(count: str, period: str) -> float | None:
    many, years = _COUNT.get(count or "1"), years_in(period or "year")
    return many / years if many and years else None


@lru_cache(maxsize=1024)
def factor(written: str, wanted: str) -> float:
    """What a number in the `written` unit is multiplied by. Raises ValueError with the remedy."""
    spelling = _spelling(written)
    if not spelling or spelling == _spelling(wanted):
        return 1.0
    if wanted == "1/year" and spelling not in _TIME:
        found = _per_year(*rate_parts(written))
    else:
        found = _FACTORS.get(wanted, {}).get(spelling)
    if found is None:
        advice = _ADVICE.get(wanted, f"give the number in {wanted}, and drop the unit")
        raise ValueError(f"the unit {written!r} cannot be converted; {advice}")
    return found


def scaled(value: float, by: float) -> float:
    """Convert without the last bit of noise, so that 0.025 m is the same study as 25 mm."""
    return value if by == 1 else float(f"{value * by:.15g}")
