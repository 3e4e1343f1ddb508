"""How figures are written, everywhere. A missing or infinite figure is a dash."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

MISSING = "–"
NONE_SEEN = "none seen"
TOO_FEW_SEEN = "too few seen"


def scientific(value: float, digits: int = 3) -> str:
    """`4.27e-3`, as it would be typed in a study."""
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def number(value: float | None, digits: int = 3) -> str:
    """At least `digits` significant figures: `0.0412`, `4.53`, `12,480`, `2.30e-12`."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    magnitude = int(scientific(value, digits).split("e")[1])
    if not -3 <= magnitude < 9:
        return scientific(value, digits)
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def exact(value: float) -> str:
    """An input, with no padding and no digit that matters lost: `9`, `21.03`, `5e6`."""
    if value == 0 or 1e-3 <= abs(value) < 1e6 or not math.isfinite(value):
        return f"{value:.12g}"
    mantissa, exponent = scientific(value, 12).split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{exponent}"


def rounded(value: float, digits: int) -> str:
    """As `exact`, but to no more than `digits` significant figures: `31.75`, `1.834e-12`."""
    return exact(float(f"{value:.{digits}g}"))


def count_of(value: float) -> str:
    """A large count that need not be whole, to three figures: `46`, `365,000`, `5e6`."""
    value = float(f"{value:.3g}")
    return f"{value:,.0f}" if 1e3 <= value < 1e6 else exact(value)


def money(value: float | None, currency: str | None) -> str:
    """A cost, in the currency if the study names one: `12,480 EUR`."""
    figure = number(value)
    return f"{figure} {currency}" if currency and figure != MISSING else figure


def probability(value: float | None, digits: int = 3) -> str:
    """`0.312` or `4.27e-3`. What is short of certain is never rounded to 1."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value in (0, 1):
        return f"{value:.0f}"
    if round(value, digits) == 1:
        return "> 0." + "9" * digits
    return number(value, digits) if value >= 0.01 else scientific(value, digits)


def index(value: float | None, digits: int = 3) -> str:
    """A reliability index: `2.63`."""
    return MISSING if value is None or not math.isfinite(value) else f"{value:z.{digits - 1}f}"


def years(value: float | None) -> str:
    """A date or a span, to a hundredth of a year and without the unit: `9`, `9.09`."""
    if value is None or not math.isfinite(value):
        return MISSING
    if 0 < abs(value) < 0.1 or abs(value) >= 1e6:
        return number(value, 2)
    return f"{value:.2f}".rstrip("0").rstrip(".")


def percent(share: float | None, digits: int = 2) -> str:
    """A share of one: `0.52%`, `31%`."""
    if share is None or not math.isfinite(share):
        return MISSING
    return "< 0.001%" if 0 < share < 1e-5 else f"{number(100 * share, digits)}%"


def plus_minus(standard_error: float | None) -> str:
    """`± 0.021`."""
    return f"± {number(standard_error, 2)}"


def relative_error(value: float, standard_error: float) -> str:
    """The standard error as a share of the value: `± 0.52%`."""
    return f"± {percent(standard_error / abs(value))}" if value else MISSING


def count(amount: int, noun: str, plural: str = "") -> str:
    """`1 inspection`, `4,096 samples`."""
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def series(items: Sequence[str]) -> str:
    """`5, 10 and 15`."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def told_apart(first: float, second: float, write: Callable[[float, int], str]) -> tuple[str, str]:
    """Both figures, with more digits where three would hide which is the larger."""
    digits = next((n for n in range(3, 10) if write(first, n) != write(second, n)), 3)
    return write(first, digits), write(second, digits)
