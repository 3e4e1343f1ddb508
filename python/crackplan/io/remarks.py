"""What the text around a table says about its numbers: units, durations and amplitudes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from crackplan.io.cells import normalized
from crackplan.io.durations import SPAN, TIME, continues_a_number, plain_durations
from crackplan.io.headers import Column, words_of

PERIOD = "period"
"""The dimension of the time over which cycles are counted."""

_LONGEST, _SHOWN = 2000, 80  # characters of a remark that are searched, and that are quoted
_MONTH = r"(?:jan|feb|mar|apr|may|ju[nl]|aug|sep|oct|nov|dec)(?:[a-z]*(?:ry|ch|il|st|ber)|[ety])?"
_MONEY = r"(?:eur|usd|gbp|nok|dkk|sek|chf|aud|cad|[$€£])"
_MULTIPLE = r"thousands|millions|[x×] ?(?:1,?000(?:,?000)?|1e[36]|10\^?[36³⁶])|'000s?"
# By the study's unit, the spellings that are safe to look for in a sentence.
_SPELLINGS = {
    "MPa·√mm": r"(?:mpa|ksi) ?[·*]? ?(?:√|sqrt) ?\(?(?:mm|m|in)\)?",
    "MPa": r"[kpt]si|[kmg]pa|(?-i:Pa)|pascals?|[a-z]{1,4}/(?:[cm]?m|in)\^?[2²]|"
    r"micro.?strains?|"
    r"\w+ per sq(?:uare|\.)? ?\w+|(?<=[:(\[n]) ?bar(?=$|[)\],;.])|"
    r"normali[sz]ed(?! steel)|(?:%|per ?cent|fractions?) of (?:the )?(?:yield|max\w*)|rms|"
    r"[μu] ?(?:ε|strain)|strain(?! ga)|kips?|kn ?m?",
    "mm": r"[cmμ]m|inch(?:es)?|(?:milli|centi|micro)?met(?:re|er)s?|microns?|mils|feet|ft|"
    r"(?:^|(?<=[(\[:=,])|(?<=[:=,] )|(?<=\bin )|(?<=unit )|(?<=units ))"
    r"(?:in|m)(?=\.? ?(?:$|[)\],;])| and\b|\. )",
    PERIOD: rf"(?:per |(?<=[a-z])/ ?)(?:{SPAN}|{TIME})|{SPAN}|annual(?:ly)?|yearly|monthly|"
    r"weekly|daily|hourly",
    "years": r"years|months|weeks|days|hours",
    "cycles": _MULTIPLE,
    "cost": rf"(?:k|m|mill?(?:ion)? ?){_MONEY}|"
    rf"{_MONEY}(?: ?(?:k|m|'?000s?|mill(?:ions?)?|thousands?))?",
    "": r"%|per ?cent",
}
_UNIT = re.compile(
    "|".join(rf"((?:(?<![^\W\d])|(?=/))(?:{spelling})(?!\w))" for spelling in _SPELLINGS.values()),
    re.IGNORECASE,
)
_CLAUSE = re.compile(r"[,;.]\s|\n|\s[-–—]\s")
_SOME_DURATION = re.compile(
    r"duration|(cycles|counts?) (per|for each|for one) \w|\bt.?(total|rec(ord)?)\b|"
    r"\bper (flight|voyage|trip|passage|train|truck|vehicle|crossing|lift|event|storm|block)|"
    r"(period|basis|base|typical|average|each|every)\W+(hour|day|week|month)\b|^week \d|elapsed|"
    rf"(counted|recorded|measured|monitored) (in|during) {_MONTH}\b|"
    r"\d[-/.]\d+[-/.]\d+ (-|–|to) \d+[-/.]\d+[-/.]\d|"
    r"life(time)? (spectrum|histogram|cycles|counts)|(over|for) the (\w+ )?life|"
    rf"\b{_MONTH}[ \d]*(-|–|to) ?[ \d]*{_MONTH}\b|\bq[1-4] \d{{4}}|"
    r"\b(days|hours|weeks|months)\b[a-z ]{0,20}[:= ]+[\d.,]+$|"
    # A month without a day is the time covered, unless it dates the document.
    r"^(?!.*(date|issue|rev|print|prepar|check|approv|report|install|edition|dnv|\b(bs|en|iso)\b))"
    rf".*(?<!\d )\b{_MONTH} \d{{4}}|"
    rf"\b(start|end|stop|from|to)\D{{0,10}}\d+([-/.]\d+[-/.]\d|[ -]{_MONTH}\b)|"
    rf"\b\d\d? ?(-|–|to) ?\d\d? {_MONTH}\b|(?<![\w-])(19|20)\d\d ?(-|–|to) ?(19|20)\d\d(?![\w-])|"
    r"\b(winter|summer) season|dauer\b|\bdurée|\bvarighet",
    re.I,
)
# The counts are those of a sample, whatever time the same line speaks of.
_OF_A_SAMPLE = re.compile(
    r"\brepe(at(s|ed)?|titions)\W+\d|(counts|cycles) (are )?scaled (down )?by|"
    r"\bper [\d, ]*\d (vehicle|truck|train|flight|passage|lift)",
    re.IGNORECASE,
)
_MADE_ANNUAL = re.compile(
    r"(?<!be )(?<!not )\b(annuali[sz]ed|(scaled|extrapolated)( up)? to (an?|one|1)[ -]year)", re.I
)
_FACTOR = re.compile(
    r"(?:\bscf|concentration factor|(?:scal\w+|load|stress) factor|multipl\w+|\bkt|"
    r"^scale(?=[ :=]+[\d.]+$))\b"
    r"(?:\W|by|of|is){0,8}(?!1(?![.,]0*[1-9]|\d))\d",
    re.IGNORECASE,
)
_US_UNITS = re.compile(r"imperial|u\.?s\.? (customary|units)|english units", re.IGNORECASE)
_AMPLITUDE = re.compile(
    r"amplit|\bampl?\b|(half|semi) ?range|\b(zero|0) (to )?(peak|pk)|\b[sσ] ?a\b|alternating|"
    r"peak stress.* reversed"
)
_NOT_AMPLITUDE = re.compile(
    r"(constant|variable|double|peak to peak|not|no|twice the|2 x|2x) (stress )?amplitudes?|"
    r"amplitude peak to peak"
)


class Mention(NamedTuple):
    """A unit in a text. `dimension` is the study's unit for the same quantity.

    `subject` is the rest of its clause. It is `of_a_number` in "yield strength 50 ksi".
    """

    dimension: str
    unit: str
    subject: str
    of_a_number: bool = False


@dataclass(frozen=True)
class Remark:
    """A title, note or comment. One that stands over some `columns` speaks only of those.

    It is `general` if it holds for every row, unlike a heading or comment among the rows.
    """

    place: str
    text: str
    columns: frozenset[int] | None = None
    general: bool = True

    def __str__(self) -> str:
        return f"{self.place} says {self.excerpt!r}"

    @property
    def excerpt(self) -> str:
        text = " ".join(self.text.split())
        return text if len(text) <= _SHOWN else f"{text[: _SHOWN - 3]}..."

    @cached_property
    def mentions(self) -> list[Mention]:
        return unit_mentions(self.text)

    def covers(self, column: Column) -> bool:
        return self.columns is None or column.index in self.columns


def says_amplitude(text: str) -> bool:
    """Whether the text calls stresses amplitudes. "Variable amplitude" does not."""
    words = _NOT_AMPLITUDE.sub("", " ".join(words_of(text)))
    return bool(_AMPLITUDE.search(words) or re.search(r"±(?! ?[\d.])", text))


def states_a_factor(text: str) -> bool:
    """Whether it gives a factor on the stresses, without saying that they include it."""
    included = re.search(r"(?<!not )(includ|incl\.|applied|already|multiplied)", text, re.I)
    still_due = re.search(r"\b(be|excl\w*)\b", text, re.IGNORECASE)
    return bool(_FACTOR.search(text) and (still_due or not included))


def factor_doubts(remarks: Iterable[Remark]) -> list[str]:
    """A doubt for each that states a factor on the stresses, such as `SCF: 1.5`."""
    return [
        f"{remark}, but no such factor is applied. Set loading.scf if the ranges lack it, or "
        'write "included" after it.'
        for remark in remarks
        if states_a_factor(remark.text)
    ]


def unit_mentions(text: str) -> list[Mention]:
    """The units that a title, note or comment speaks of."""
    text = plain_durations(normalized(text[:_LONGEST]).lstrip("# "))
    found = list(_UNIT.finditer(text))
    starts = [0, *(match.end() for match in found)]
    mentions = []
    for match, start in zip(found, starts, strict=False):
        before = _CLAUSE.split(text[start : match.start()])[-1]
        after = _CLAUSE.split(text[match.end() :])[0] if match is found[-1] else ""
        dimension = list(_SPELLINGS)[(match.lastindex or 1) - 1]
        counted = bool(re.search(r"\d[ -]?$", before)) and dimension != "cycles"
        counted |= dimension == PERIOD and continues_a_number(before)
        mentions.append(Mention(dimension, match[0], f"{before} {after}", counted))
        if dimension == "cycles":  # "in thousands" is said of money too
            mentions.append(mentions[-1]._replace(dimension="cost"))
    if _US_UNITS.search(text):
        mentions += [Mention("MPa", "ksi", text, True), Mention("mm", "in", text)]
    if _MADE_ANNUAL.search(text):  # any other time in it is that of the record behind the counts
        others = [mention for mention in mentions if mention.dimension != PERIOD]
        return [*others, Mention(PERIOD, "per year", "")]
    timed = any(mention.dimension == PERIOD for mention in mentions)
    if _OF_A_SAMPLE.search(text) or (_SOME_DURATION.search(text) and not timed):
        mentions.append(Mention(PERIOD, "an unknown time", text, True))
    return mentions
