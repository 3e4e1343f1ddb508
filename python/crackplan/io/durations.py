"""The ways in which a title or a note writes a length of time, rewritten as one: `1.5 hours`."""

from __future__ import annotations

import re

from crackplan.validation.units import NUMBER_WORDS, years_in

TIME = r"(?:years?|yrs?|annum|months?|weeks?|days?|hours?|hrs?|h|minutes?|mins?|seconds?|secs?|s)"
_IN_WORDS = "|".join(("half an?", *NUMBER_WORDS, "an?"))
SPAN = rf"(?:(?:\d+(?:\.\d+)?[ -]?|(?:{_IN_WORDS})[ -]){TIME}|fortnight)"

_NUMBER = r"\d+(?:\.\d+)?"
_START = r"(?<![\w.,/:])"
_LABEL = r"(?:duration|record|period|time|length)"
_THEN_TIME = rf"(?= ?{TIME}\b)"
_PART = rf"({_NUMBER}) ?({TIME})(?![^\W\d])"


def _sum(match: re.Match[str]) -> str:
    parts = re.findall(_PART, match[0], re.IGNORECASE)
    lengths = [years_in(unit) or 1 for _, unit in parts]
    if lengths != sorted(set(lengths), reverse=True):  # a list of several times
        return match[0]
    total = sum(float(number) * length for (number, _), length in zip(parts, lengths, strict=True))
    return f"{total / lengths[-1]:.6f} {parts[-1][1]}".replace(".000000", "")


def _fraction(match: re.Match[str]) -> str:
    return f"{int(match[1] or 0) + int(match[2]) / int(match[3]):g}"


# In order: each may build on those before it.
_REWRITES = (
    (rf"[(\[]({TIME}|d)[)\]][:=,; ]*(\d+(?:[.,]\d+)?)", r"\2 \1"),
    (
        r"^(?:(?:no\.?|number) of |monitoring |recording )?(days|weeks|months|hours)"
        r"(?: monitored| recorded| logged| measured| of data)?[:= ]+(\d+(?:[.,]\d+)?)$",
        r"duration \2 \1",
    ),
    (rf"({_LABEL}\W+\d+(?:[.,]\d+)?) ?(?-i:d)(?![^\W\d])", r"\1 days "),
    (rf"{_START}({_NUMBER}) ?wks?\b", r"\1 weeks"),
    (rf"{_START}({_NUMBER}) ?(?-i:mo|mths?)\b", r"\1 months"),
    (r"(duration\W+(?:\d+ ?days?,? +)?)(\d+):(\d\d):(\d\d)(?![:.,]?\d)", r"\1\2 h \3 min \4 s"),
    (rf"{_START}(\d+),(\d\d?){_THEN_TIME}", r"\1.\2"),
    (rf"{_START}(\.\d+){_THEN_TIME}", r"0\1"),
    (rf"{_START}(?:(\d+) )?([13])[/⁄]([24]){_THEN_TIME}", _fraction),
    (r"\btwenty[ -]four\b", "24"),
    (rf"{_START}{_PART}(?:(?:,? +| and |){_PART})+", _sum),
)
# What stands before the end of a longer number, as in `1,440 min` or `forty-five days`.
_LONGER_NUMBER = re.compile(
    r"(\d[ .,/:-]?|\de[-+]?|((twen|thir|for|fif|six|seven|eigh|nine)ty|hundred and|and a)[ -])$",
    re.IGNORECASE,
)


def plain_durations(text: str) -> str:
    """The text with each length of time as one number and its unit."""
    for form, plain in _REWRITES:
        text = re.sub(form, plain, text, flags=re.IGNORECASE)
    return text


def continues_a_number(before: str) -> bool:
    """Whether a `SPAN` that follows this text is only the tail of what was written."""
    return bool(_LONGER_NUMBER.search(before))
