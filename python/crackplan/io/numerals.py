"""Numbers as people type them: decimal points or commas, grouped digits, a unit beside them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from crackplan.validation import units

_NUMERAL = re.compile(
    r"(?P<before>[$€£¥]|[A-Z]{3}(?= )|) ?(?P<sign>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’_](?=[0-9]))*)"
    r"(?P<exponent>[eEdD][-+]?[0-9]+)? ?(?P<after>[^0-9.,+-].*)?"
)
# A bare 10² is more likely ten with a footnote than a hundred.
_POWER_OF_TEN = re.compile(
    r"(?:^(?!10[¹²]$)| ?[x×*·] ?)10(?:\^(?P<plain>[-+]?[0-9]+)|(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))"
)
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_FRACTION = re.compile(r"(?:(\d)[ -])?(\d\d?)[/⁄](2|4|8|16|32|64) ?(\D*)")
_PLAIN = re.compile(r"-?[0-9]{1,15}")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{other} '’_])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in _OTHER.items()
}


def _split(text: str) -> re.Match[str] | None:
    text = text.replace("−", "-").replace("–", "-")
    if power := _POWER_OF_TEN.search(text):
        exponent = power["plain"] or power["raised"].translate(_LOWERED)
        text = f"{text[: power.start()] or 1}e{exponent}{text[power.end() :]}"
    return _NUMERAL.fullmatch(text)


def _could_be_either(numeral: re.Match[str]) -> str | None:
    """The mark in `1,250` or `1.250`, which may be decimal or may group thousands."""
    match = _EITHER_WAY.fullmatch(numeral["digits"])
    return match[1] if match and not numeral["exponent"] else None


def _decimal_marks(digits: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]


def inches_in(text: str, unit: str) -> float | None:
    """A fraction such as `1 1/4` or `¾`, if its own unit, or else that of its column, is inches."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub(r"(?<=\d)(?=[¼-¾⅛-⅞])", " ", text))
    parts = _FRACTION.fullmatch(text)
    if parts and units.same(parts[4] or unit, "in"):
        return int(parts[1] or 0) + int(parts[2]) / int(parts[3])
    return None


def is_numeral(text: str) -> bool:
    return _split(text) is not None


@dataclass(frozen=True)
class Notation:
    """What a table's plain cases, such as `21,5` or `1,250,000`, show about its marks.

    `usual` is the decimal mark that goes with the file's separator.
    """

    decimal: frozenset[str]
    grouping: frozenset[str]
    usual: str

    @classmethod
    def of(cls, columns: Iterable[Iterable[str]], usual: str = ".") -> Notation:
        decimal, grouping, other = set(), set(), _OTHER[usual]
        for column in columns:
            whole = padded = False
            for numeral in filter(None, map(_split, column)):
                digits = numeral["digits"]
                if mark := _could_be_either(numeral):
                    padded |= mark == other and digits.endswith("0")
                    if mark == other and numeral["before"]:  # money has no three decimals
                        grouping.add(mark)
                    continue
                whole |= digits.isdigit() and len(digits) == 3 and not numeral["exponent"]
                marks = _decimal_marks(digits)
                if len(marks) == 1 and marks[0] in digits:
                    decimal.add(marks[0])
                if len(marks) == 1 and _OTHER[marks[0]] in digits:
                    grouping.add(_OTHER[marks[0]])
            # A format that writes twelve as 12,000 would not write 950 without decimals.
            if whole and padded:
                grouping.add(other)
        return cls(frozenset(decimal), frozenset(grouping), usual)

    def read(self, text: str) -> tuple[float, str]:
        """The number and the unit beside it. Raises ValueError with the remedy."""
        if _PLAIN.fullmatch(text):
            return float(text), ""
        numeral = _split(text)
        marks = _decimal_marks(numeral["digits"]) if numeral else []
        if numeral is None or not marks:
            raise ValueError(f"{text!r} is not a number; write one such as 12.5 or 5e6")
        doubtful = _could_be_either(numeral)
        mark = self._settle(doubtful, numeral["digits"]) if doubtful else marks[0]
        digits = re.sub(rf"[^0-9{mark}]", "", numeral["digits"]).replace(mark, ".")
        value = float(f"{numeral['sign']}{digits}e{(numeral['exponent'] or 'e0')[1:]}")
        if not math.isfinite(value):
            raise ValueError(f"{text!r} is too large a number; check its exponent")
        return value, numeral["before"] + (numeral["after"] or "")

    def _settle(self, mark: str, digits: str) -> str:
        """The decimal mark of a doubtful number, if the rest of the table leaves no doubt."""
        other = _OTHER[mark]
        against_decimal = other in self.decimal or mark in self.grouping
        for_decimal = mark in self.decimal or other in self.grouping
        if not against_decimal and (for_decimal or mark == self.usual == "."):
            return mark
        if against_decimal and not for_decimal:
            return other
        raise ValueError(
            f"{digits!r} is ambiguous: the {_NAMES[mark]} may be a decimal mark or a thousands "
            f"separator; write {digits.replace(mark, '')} or {digits}0"
        )
