"""Which columns a unit in a title, note or comment is meant for, and how surely."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from crackplan.io.durations import SPAN
from crackplan.io.headers import Column, words_of
from crackplan.io.problems import UNKNOWN_DURATION, UNREAD
from crackplan.io.remarks import PERIOD, Mention, Remark
from crackplan.validation import units

if TYPE_CHECKING:
    from crackplan.io.tables import Table

_FILLER = frozenset(
    [
        "a",
        "all",
        "and",
        "are",
        "as",
        "be",
        "by",
        "each",
        "every",
        "expressed",
        "figure",
        "for",
        "given",
        "here",
        "in",
        "is",
        "nb",
        "note",
        "number",
        "of",
        "otherwise",
        "shown",
        "specified",
        "stated",
        "table",
        "the",
        "to",
        "unit",
        "unless",
        "noted",
        "value",
        "x",
    ]
)
# By the study's unit, the words that may stand for any column that has it.
_SUBJECTS = {
    "mm": "dimension size length depth thickness crack flaw plate",
    "years": "time life age fatigue interval",
    "cycles": "cycle count",
    PERIOD: "cycle count occurrence stress range histogram spectrum rainflow",
    "cost": "cost price amount money currency",
    "": "probability pod",
}
_OTHER_STRESS = re.compile(r"yield|strength|modul|\buts\b|limit|pressure|mean|\be ?[=:]", re.I)
_OTHER_LENGTH = re.compile(r"elevation|water|coordinate|level|span|chainage|position|height", re.I)
_OTHER_PERIOD = re.compile(r"sampl|frequen|(wave|return|peak) period|\bt[pz]\b|speed|wind", re.I)
_NO_LONGER = re.compile(r"\b(from|not|was|were|originally|previously|formerly)\b", re.I)
_DURATION = re.compile(
    r"(?:duration|of data|(?:record(?:ing)?|measure(?:ment|d)|monitor(?:ing|ed)|logging|counting) ?"
    r"(?:length|time|period)|(?:cycles|counts|counted|recorded|measured|monitored) "
    r"(?:in|over|for|during))",
    re.IGNORECASE,
)


class _Claim(NamedTuple):
    """A unit that a remark gives a column. It is `firm` if it can mean nothing else.

    It is `plain` if its words are about the table's numbers, wherever it stands.
    """

    remark: Remark
    unit: str
    firm: bool
    by_name: bool
    plain: bool


def stated_unit(table: Table, column: Column, dimension: str, own: str) -> str:
    """The column's `own` unit, or else the one that the remarks firmly give it.

    Two firm claims that differ are refused. A claim that is not applied raises a doubt.
    """
    remarks = [remark for remark in table.remarks if remark.mentions]
    if not remarks or (own and column.mapped):
        return own
    numeric = [other for other in table.columns if table.has_numbers(other)]
    found = list(_claims(remarks, column, dimension, numeric))
    if dimension == PERIOD:
        found = [c._replace(unit=_period_of(c.unit)) for c in found]
    firm = [claim for claim in found if claim.firm]
    firm = [claim for claim in firm if claim.by_name] or firm
    chosen = own or (firm[0].unit if firm else "")
    # Against a stated unit, a vague title does not count, but a line among the rows does.
    local = [claim for claim in found if not claim.remark.general and claim.remark.covers(column)]
    if dimension == PERIOD:  # a design life on a sheet of notes leaves a stated rate as it is
        local = [claim for claim in local if claim.plain]
    for claim in firm + local if chosen else found:
        # The study's own unit is no news, unless the remarks have changed the column's.
        if units.same(claim.unit, chosen) or (
            _is_default(claim.unit, dimension) and (own or not firm)
        ):
            continue
        if claim.firm and not own and claim.remark is not firm[0].remark:
            raise table.error(
                f"{firm[0].remark}, but {claim.remark}; put the unit of column "
                f"{column.header!r} in its header."
            )
        _doubt_unit(table, column, claim.remark, dimension, chosen)
    if firm and not own and not _is_default(chosen, dimension):
        how = f"per {chosen}" if dimension == PERIOD else f"in {chosen}"
        table.note(f"column {column.header!r} is read {how}, since {firm[0].remark}.")
    return chosen


def _period_of(text: str) -> str:
    """`two weeks` as it is written, and `day` for `per day` or `daily`."""
    return text if units.years_in(text) else units.rate_parts(text)[1] or text


def _doubt_unit(table: Table, column: Column, remark: Remark, dimension: str, own: str) -> None:
    if dimension == PERIOD:
        table.doubt(
            f"{remark}, but column {column.header!r} is read per {own or 'year'}. State the "
            'time that its cycles cover in the header, as in "cycles per day".',
            UNKNOWN_DURATION if table.kind == "histogram" else UNREAD,
        )
    else:
        read = own or ("plain numbers" if dimension in ("", "cost", "cycles") else dimension)
        remedy = "Correct one" if own else "Put the column's unit in its header, in brackets"
        table.doubt(f"{remark}, but column {column.header!r} is read in {read}. {remedy}.")


def _is_default(unit: str, dimension: str) -> bool:
    """Whether it is the unit that a column has when none is stated."""
    if dimension == PERIOD:
        return units.years_in(unit) == 1
    return units.is_currency(unit) or units.same(unit, dimension)


def _claims(
    remarks: Sequence[Remark], column: Column, dimension: str, columns: Sequence[Column]
) -> Iterator[_Claim]:
    """What the remarks say the unit of `column` is. `columns` are all that hold numbers."""
    if dimension == "strain":  # it is searched for among the units of stress
        dimension = "MPa"
    generic = set(_SUBJECTS.get(dimension, "").split())
    for remark in remarks:
        # A unit of stress counts wherever it stands, if only as a doubt.
        for mention in remark.mentions if remark.covers(column) or dimension == "MPa" else ():
            if mention.dimension != dimension or _is_beside_the_point(mention):
                continue
            words = _stems(mention.subject) - _FILLER
            named = [other for other in columns if words & _stems(other.name)]
            plain = words <= generic.union(*(_stems(other.name) for other in named))
            if dimension == "MPa":  # nothing else in a table has this unit
                plain = not _OTHER_STRESS.search(mention.subject)
            elif dimension == PERIOD:
                plain = _states_the_period(mention, plain)
            elif plain and named and column not in named and not words <= {"dimension", "size"}:
                continue
            bound = remark.columns is not None and remark.covers(column)
            hedged = mention.of_a_number or bool(_NO_LONGER.search(mention.subject))
            hedged = hedged or (dimension == "MPa" and not units.is_unit(mention.unit))
            firm = remark.general and remark.covers(column) and (plain or bound) and not hedged
            yield _Claim(remark, mention.unit, firm, bound or column in named, plain)


def _is_beside_the_point(mention: Mention) -> bool:
    """A plate of 25 mm, or elevations in metres, say nothing about a column's unit."""
    if mention.dimension == PERIOD:
        return bool(_OTHER_PERIOD.search(mention.subject)) and not _DURATION.search(mention.subject)
    if mention.dimension == "mm" and _OTHER_LENGTH.search(mention.subject):
        return True
    # A strength in ksi hints at the table's unit. A modulus in GPa or a load in kN does not.
    hints = mention.dimension == "MPa" and not mention.unit.lower().startswith(("gpa", "kn"))
    return mention.of_a_number and not hints


def _states_the_period(mention: Mention, plain: bool) -> bool:
    """Whether a remark gives the time counted, as `duration 10 min` does.

    `Design life 20 years` may not.
    """
    recorded = re.search(r"^\W*(of )?(record|measurement|monitoring)", mention.subject, re.I)
    if _DURATION.search(mention.subject) or recorded:
        return True
    if not re.match(SPAN, mention.unit, re.IGNORECASE):
        return plain
    # A 100-year spectrum may be one year's, with that return period.
    short = (units.years_in(mention.unit) or 1) <= 1
    return plain and short and bool(mention.subject.strip())


def _stems(text: str) -> set[str]:
    words = (
        re.sub(r"(?<=ss)es$|(?<!s)s$", "", word) if len(word) > 3 else word
        for word in words_of(text)
    )
    irregular = {"live": "life", "probabilitie": "probability"}
    return {irregular.get(word, word) for word in words if not word.isdigit()}
