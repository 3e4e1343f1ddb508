"""From the text of a header to a column's meaning and unit."""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from crackplan.io.cells import Cell, is_figure, normalized, text_of
from crackplan.validation import units

Recogniser = Callable[[str], str | None]
"""Gives the meaning of a column from its `plain_name`, or None if it is unknown."""

UNUSED = "unused"
"""What `[columns]` maps a header to, to say that the column does not matter."""

_LONGEST_HEADER = 200
_BRACKETS = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_GAP = re.compile(r"\s+(?:in|over)\s+|[\s_,/]+")
_LEADING_UNIT = re.compile(
    r"(?:average )?(annual(?:i[sz]ed)?|yearly|monthly|weekly|daily|hourly|thousand|million|"
    r"\d+[- ](?:year|day|hour|min))s?[\s_]+(?:of )?(.+)",
    re.IGNORECASE,
)
# Words beside a name that leave its meaning as it is.
_ASIDE = re.compile(
    r"y(es)? ?(/|or) ?no?|true ?/ ?false|if .*|optional|mid(dle|point)?|cent(re|er)|nominal|"
    r"as.built|measured|applied|peak.to.peak|p-?p|(see )?note ?\d*|\*+|date|\?",
    re.IGNORECASE,
)
# Words above a name that make it another quantity.
_QUALIFIER = re.compile(r"cumul|exceed|allow|permiss|endur|remain|requir|factored|limit", re.I)
_UNIT_LABEL = re.compile(r"[#(\[]? ?(units?|uom|enhet|einheit|unité)[)\]]?:?", re.IGNORECASE)
_SYMBOLS = ("S", "N", "T", "t", "a", "Δσ", "ΔS")


@dataclass(frozen=True)
class Column:
    """`name` is the header without its unit, or what `[columns]` made of it if it is `mapped`."""

    index: int
    header: str
    name: str
    unit: str = ""
    meaning: str | None = None
    mapped: bool = False
    hidden: bool = False

    @property
    def wording(self) -> str:
        """What the user calls it, in lower case with single spaces between the words."""
        return " ".join(words_of(self.name if self.mapped else self.header))

    @property
    def quoted(self) -> str:
        return quoted(self.header)

    @property
    def set_aside(self) -> bool:
        """Whether the user said to leave it unused, or hid it in favour of another."""
        if self.mapped:
            return self.name == UNUSED
        return self.hidden or (self.header.startswith("#") and not self.meaning)


@lru_cache(maxsize=4096)
def plain_name(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text.replace("∆", "Δ")).casefold())


def quoted(text: str) -> str:
    """Text as a study file would hold it, for a remedy that the user can paste."""
    return json.dumps(text, ensure_ascii=False)


def words_of(text: str) -> list[str]:
    """The words of a name or a sentence in lower case, whether it has spaces or is camelCase."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def by_names(names: Mapping[str, str]) -> Recogniser:
    """A recogniser from each meaning's other names, separated by commas."""
    meanings = {
        plain_name(name): meaning
        for meaning, others in names.items()
        for name in (meaning, *others.split(","))
        if name
    }
    return meanings.get


def split_header(header: str) -> tuple[str, str]:
    """The name and unit of a header whose name may be anything, such as `Gauge 3 [ksi]`."""
    text = normalized(header)
    name, unit, asides = _unbracketed(text)
    if unit or asides:
        return name, unit or asides[0]
    trailing = (split for split in _beside_units(text) if len(split[1]) > 1)
    return next(trailing, (text, ""))


class Namer:
    """Names the columns of one kind of table. The user's own `aliases` come first."""

    def __init__(self, recognise: Recogniser, aliases: Mapping[str, str]) -> None:
        self._recognise = recognise
        self._exact = dict(aliases)
        # `n` and `N` are different columns.
        self._aliases = {plain_name(key): key for key in aliases if len(plain_name(key)) > 1}

    def column(self, index: int, header: str) -> Column:
        header = " ".join(header.split())
        if not header or len(header) > _LONGEST_HEADER:
            return Column(index, header, header)
        text = normalized(header)
        own = Column(index, header, *_parsed(text, self._recognise))
        _, unit, alias = _parsed(text, self._aliases.get)
        if header in self._exact:
            unit, alias = _unbracketed(text)[1] or own.unit or unit, header
            unit = unit or next((u for _, u in _beside_units(text) if len(u) > 1), "")
        if alias is None:
            return own
        name, stated, meaning = _parsed(normalized(self._exact[alias]), self._recognise)
        if plain_name(name) in (UNUSED, "ignore", "ignored", ""):
            return Column(index, header, UNUSED, mapped=True)
        if meaning is None and own.meaning:  # the entry is for another kind of table
            return own
        return Column(index, header, name, stated or unit, meaning, mapped=True)

    def unnamed(self, column: Column) -> Column:
        """A column without a header is known by its number."""
        return with_unit(self.column(column.index, f"column {column.index + 1}"), column.unit)

    def stacked(self, index: int, upper: str, lower: str) -> Column:
        """A column whose header takes two rows. `upper` may be a label over several columns."""
        if not upper or not lower or upper == lower:
            return self.column(index, lower or upper)
        both, alone = self.column(index, f"{upper} {lower}"), self.column(index, lower)
        # `N` under a name is that name's cycles, and not its unit or symbol.
        counts = alone.meaning not in (None, both.meaning) and units.measures(lower, "cycles")
        if both.mapped or (both.meaning and len(both.name) > 1 and not counts):
            return both
        if alone.mapped or (alone.meaning and not _QUALIFIER.search(upper)):
            return replace(alone, header=both.header)
        return both


def unit_row(cells: Sequence[Cell], columns: Sequence[Column] = ()) -> dict[int, str]:
    """The units by column if this row holds nothing else, but for a label such as "Unit".

    Under a header, only its known `columns` count.
    """
    texts = {index: text_of(cell) for index, cell in enumerate(cells) if cell != ""}
    label = next((index for index, text in texts.items() if _UNIT_LABEL.fullmatch(text)), None)
    ids = {column.index for column in columns if column.meaning in ("id", "label")}
    known = {column.index for column in columns if column.meaning} or texts.keys()
    found = {}
    for index, text in texts.items():
        if index == label:
            continue
        bracketed = text[0] in "([" and text[-1] in ")]" and not re.search(r"\d[,;] ?-?\d", text)
        unit = text[1:-1] if bracketed else text
        if is_figure(text) and not ((bracketed or text.startswith("1/")) and units.is_unit(unit)):
            return {}
        if index in ids and unit != "-":
            return {}
        if units.is_unit(unit) or ((bracketed or label is not None) and index in known):
            found[index] = unit
        elif index in known:
            return {}
    # Alone, the S-N class D or the detail A is not a day or a year.
    telling = label is not None or any(len(texts[i]) > 1 or texts[i] in "m%s" for i in found)
    telling |= len(found) > 1 and set(texts.values()) == {"-"}  # ratios have no other unit
    return found if telling and found.keys() & known else {}


def with_unit(column: Column, unit: str) -> Column:
    """The column with a unit from another row. One that contradicts its own is kept, to refuse."""
    if unit in ("", "-") or (column.unit and units.same(column.unit, unit)):
        return column
    both = _joined(column.unit, unit) or f"{column.unit}, or {unit}"
    return replace(column, header=f"{column.header} ({unit})" if column.header else "", unit=both)


def _parsed(text: str, recognise: Recogniser) -> tuple[str, str, str | None]:
    """The name, unit and meaning. Brackets that mean nothing known stay as the unit."""
    if text.startswith("# ") and not re.match(r"# (of |cycles)", text, re.IGNORECASE):
        return text, "", None
    bare, unit, asides = _unbracketed(text)
    unit = unit or ("%" if "%" in text else "")
    words = " ".join(asides)
    if asides and (meaning := recognise(plain_name(words + bare))):  # Life (calculated)
        return f"{words} {bare}", unit, meaning
    if found := _named(f"{bare} {words}".strip(), unit, recognise):
        return found
    if asides and (found := _named(bare, unit, recognise)):
        name, unit, meaning = found
        strange = (
            a for a in asides if not (_ASIDE.fullmatch(a) or _is_symbol(a, meaning, recognise))
        )
        return name, next(strange, unit), meaning
    return bare or text, unit or words, None


def _named(text: str, unit: str, recognise: Recogniser) -> tuple[str, str, str] | None:
    if meaning := recognise(plain_name(text)):
        return text, unit, meaning
    counts = text.lower().endswith("cycles") and units.measures(text, "cycles")  # Kilocycles
    if counts and not unit and (meaning := recognise("cycles")):
        return "cycles", text, meaning
    for gap in re.finditer(r"[\s_,:]+", text):  # Stress range, Δσ; Repaired yes/no
        name, rest = text[: gap.start()], text[gap.end() :]
        meaning = recognise(plain_name(name))
        if meaning in ("id", "label"):  # `Specimen A` is no column of specimens
            return None
        if meaning and (_ASIDE.fullmatch(rest) or _is_symbol(rest, meaning, recognise)):
            return name, unit, meaning
    for name, beside in _beside_units(text):
        if (combined := _joined(unit, beside)) and (meaning := recognise(plain_name(name))):
            return name, combined, meaning
    return None


def _joined(one: str, other: str) -> str | None:
    """Two units of one header as one, as in `cycles per day (thousands)`."""
    if not one or units.same(one, other):
        return other
    forms = (f"{one} {other}", f"{other} {one}", f"{one} per {other}")
    return next(filter(units.is_rate, forms), None)


def _is_symbol(text: str, meaning: str, recognise: Recogniser) -> bool:
    return text in _SYMBOLS or recognise(plain_name(text)) == meaning


def _unbracketed(text: str) -> tuple[str, str, list[str]]:
    """The text outside brackets, the unit inside them, and whatever else they hold."""
    unit, asides = "", []
    for inner in _BRACKETS.findall(text):
        for part in [inner] if units.is_unit(inner) else re.split(r"[,;]\s", inner):
            part = re.sub(r"^(in|over) +", "", part.strip())
            if part not in _SYMBOLS and units.is_unit(part) and (both := _joined(unit, part)):
                unit = both
            elif part:
                asides.append(part)
    return " ".join(_BRACKETS.sub(" ", text).split()), unit, asides


def _beside_units(text: str) -> Iterator[tuple[str, str]]:
    """Each way to read a name and a unit without brackets: `depth_mm`, `daily cycles`."""
    for gap in _GAP.finditer(text):
        unit = text[gap.end() :].replace("_", " ")
        if not unit.isdigit() and unit not in ("min", "no", "N") and units.is_unit(unit):
            yield text[: gap.start()], unit
    if leading := _LEADING_UNIT.fullmatch(text):
        yield leading[2], leading[1]
