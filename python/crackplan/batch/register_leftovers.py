"""The columns of a register that set no key: each is harmless, doubted or refused."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from crackplan.batch.names import FILE_KEYS, KeyNames
from crackplan.catalog import entries
from crackplan.errors import StudyError
from crackplan.io.headers import UNUSED, Column, plain_name
from crackplan.io.log_columns import log_meaning
from crackplan.io.problems import listing
from crackplan.io.tables import Table
from crackplan.model import Study
from crackplan.model.keys import describe, stated_values
from crackplan.model.standard_normal import cdf
from crackplan.validation import units

LIVES = ("loading.design_life", "loading.fatigue_factor")
LOADS = ("loading.stress_range", "loading.weibull.scale", "loading.histogram", *LIVES)

_LIFE = re.compile(r"\bli(fe|ves|fetime)\b|lebensdauer|levetid|levensduur|\bvi(e|da)\b")
_CONCENTRATION = re.compile(
    r"scf|concentration|^k ?[tgmfw]$|^m ?k$|magnif|\bdaf\b|misalign|eccentric|impact|^γ|gamma"
)
_LOAD_FACTOR = re.compile(r"(load|stress|dynamic|scale|scaling) (factor|multipl)|^(factor|multipl)")
_OTHER_STRESS = re.compile(r"yield|strength|mean|uts|allow|limit|modul|\bf[yu]\b|caf|threshold")
_OTHER_TIME = re.compile(r"\bage\b|interval|insp|survey|next|last|since|period|service|due|margin")
_PLACE = re.compile(r"frame|elev|level|deck|node|joint|member|date|year|\b(no|nr|id|[xyz])\b")
_SN_NUMBER = re.compile(r"^fat\b|(detail|fatigue|s ?n) (cat|class|curve)")
_INTERVAL = re.compile(r"(insp\w*|survey|ndt) (freq|interval)|^interval\b")
_AS_GAUGED = re.compile(r"(measured|gauged|actual|current|remaining|corroded).* (thick|thk|wt\b)")
_THINNED = 0.9  # of the thickness: a loss that raises the damage by over a third
_STATED = re.compile(
    r"(?<!reference )(?<!ref\. )(?<!required )(?P<name>service life|thickness)(?: is| of|[ :=])+"
    r"(?P<value>\d+(?:\.\d+)? ?(?:mm|years|yrs))",
    re.IGNORECASE,
)
_REMAINING = re.compile(r"(remaining|residual) (fatigue )?li(fe|ves)", re.IGNORECASE)
# A column of numbers with such a name matters unless the register sets one of these keys.
_CONCERNS = (
    (r"damage|miner|usage|utili[sz]|^d$|^uf$", LOADS, "it may state the load as a damage"),
    (
        r"cycles|traffic|adtt|trucks|^n( per)?( y(ea)?r| day)?$|\bhz\b|^tz\b|wave period",
        ("loading.cycles_per_year", *LIVES),
        "it may state the cycles",
    ),
    (r"weibull|shape param", ("loading.weibull",), "it may describe the Weibull load"),
    (
        r"thick|\bthk\b|\bwt\b|^(t ?[kpwf]|pl|plate|wall)( mm| in)?$",
        ("detail.thickness",),
        "it may be the thickness",
    ),
    (
        r"^(a ?(0|i|c|cr|crit|f)|(initial|critical) (depth|size))( mm| in)?$",
        (),
        "it may be the initial or the critical crack",
    ),
    (
        r"geometr\w+ (factor|function)|^y factor",
        ("detail.geometry",),
        "it may be the geometry factor",
    ),
    (
        r"target|(allow|accept|limit|required|min).* (pf|prob|beta|β|reliab)|"
        r"(pf|prob\w*|beta|β|reliab\w*)\b.* (allow|accept|limit|required|min)",
        ("target.",),
        "it may be a target",
    ),
    (
        r"(consequence|\bcof\b|loss).* (cost|usd|eur|gbp|nok)|cost of (consequence|loss)",
        ("costs.failure",),
        "it may be the cost of failure",
    ),
    (r"crack|flaw|defect", (), "it may record cracks, which belong in the findings"),
)


def account_for(
    table: Table,
    keys: Mapping[Column, str],
    set_keys: Collection[str],
    names: KeyNames,
    template: Study,
) -> None:
    """`keys` are the columns in use, and `set_keys` all that they and the lookups set."""
    unused = table.unused()
    left = [column for column in unused if not (column.set_aside or column.mapped)]
    table.refuse(
        f"column {column.header!r} is not a study key, but is close to {key}; name it so, map it "
        "under [columns] in the study, or to carry it through unused, put # before its name."
        for column in left
        if (key := _near_miss(table, column, set_keys, names))
    )
    for column in left:
        if table.has_numbers(column) and not table.is_counter(column):
            concern = _of_numbers(table, column, keys, set_keys, template)
        else:
            concern = _of_words(table, column, set_keys, template)
        if concern:
            table.doubt_column(column, concern)
    table.account_for_units()
    _check_titles(table, keys, set_keys, template)
    _check_namesakes(table, keys, template)
    if unused:
        table.note(f"columns that are not study keys are carried through: {listing(unused)}.")
    if not set_keys and not table.meaning("family", "group"):
        table.note("no column is a study key, so every detail has the study's own inputs.")


def _check_namesakes(table: Table, keys: Mapping[Column, str], template: Study) -> None:
    """A key's bare name may also be that of an earlier result, or of the S-N curve's slope."""
    own = stated_values(template)
    of_sn_curves = any(re.search(r"\bs ?n\b|^log", column.wording) for column in table.columns)
    for column, key in keys.items():
        stated = own.get(key)
        if column.mapped or "." in column.name or "target" in column.wording:
            continue
        if key.startswith("target.") and _is_looser(table, column, key, template):
            concern = "is looser than the study's, and may be the result of an earlier analysis"
        elif key == "growth.m" and of_sn_curves and "growth.C" not in keys.values():
            if all(value == stated for value, _ in pairs_of(table, column, column, "")):
                continue
            concern = "may be the slope of the S-N curve"
        else:
            continue
        table.doubt(
            f"column {column.header!r} is read as {key}, but {concern}. Under [columns] in the "
            f'study, write {column.quoted} = "{key}" or "{UNUSED}".'
        )


def _is_looser(table: Table, column: Column, key: str, template: Study) -> bool:
    """Whether a row's limit lets a detail fail more often than any limit of the study does."""
    values = [value for value, _ in pairs_of(table, column, column, "")]
    limits = {k: v for k, v in stated_values(template).items() if k.startswith("target.")}
    limits = {key: limits[key]} if key in limits else limits
    own = [p for k, limit in limits.items() if (p := _probability(k, limit))]
    return bool(own) and any((_probability(key, v) or 0) > 1.02 * max(own) for v in values)


def _probability(key: str, limit: object) -> float | None:
    if not isinstance(limit, int | float):
        return None
    if "index" in key:
        return cdf(-limit)
    return limit if "probability" in key else None


def _check_titles(
    table: Table, keys: Mapping[Column, str], set_keys: Collection[str], template: Study
) -> None:
    """A title or a note may state an input for all the details, or say what the lives are."""
    own = {
        "service life": (("service_life", "end_of_service"), template.service_life, "years"),
        "thickness": (("detail.thickness",), template.detail.thickness, "mm"),
    }
    life = next((c for c, key in keys.items() if key == LIVES[0] and not c.mapped), None)
    has_both = any(_REMAINING.search(column.wording) for column in table.columns)
    for remark in (remark for remark in table.remarks if remark.general):
        for stated in _STATED.finditer(remark.text):
            instead, value, unit = own[stated["name"].lower()]
            if _sets(set_keys, instead) or not isinstance(value, int | float):
                continue
            with suppress(ValueError):
                other = units.quantity(stated["value"], unit) or value
                # A service life that is shorter than the study's is the one before an extension.
                if other > 1.02 * value or (unit == "mm" and other < 0.98 * value):
                    table.doubt(
                        f"{remark}, but the study's {value:g} {unit} is used. Correct one, or "
                        "give the register a column for it."
                    )
        if life and not has_both and _REMAINING.search(remark.text):
            table.doubt(
                f"{remark}, but column {life.header!r} is read as the whole life from new. Add "
                "the age, or confirm it under [columns] in the study: "
                f'{life.quoted} = "{LIVES[0]}".'
            )


def _sets(set_keys: Collection[str], wanted: tuple[str, ...]) -> bool:
    return any(key.startswith(wanted) for key in set_keys)


def _near_miss(
    table: Table, column: Column, set_keys: Collection[str], names: KeyNames
) -> str | None:
    if column.meaning or column in table.unit_columns or log_meaning(plain_name(column.name)):
        return None
    slip = names.slip_for(column.name)
    if slip and "." not in column.name and table.words(column) and not table.has_numbers(column):
        # Words are no slip for a key that holds numbers.
        slip = (
            None
            if slip not in FILE_KEYS and describe(slip.removesuffix(".file")).holds == "number"
            else slip
        )
    if slip and plain_name(slip.rpartition(".")[2]) not in plain_name(column.name):
        # `required life` is near `fatigue life` by chance, if that is there too.
        return None if slip in set_keys and len(column.wording.split()) > 1 else slip
    # `net thickness` may be a remark beside `thickness`, but alone it was meant as the input.
    key = slip or (table.has_numbers(column) and names.key_within(column.name))
    if not key or (key in LOADS and _OTHER_STRESS.search(column.wording)):
        return None
    stated = _sets(set_keys, LOADS if key in LOADS else (key,))
    return None if stated and "." not in column.name.rstrip(".") else key


def _of_numbers(
    table: Table,
    column: Column,
    keys: Mapping[Column, str],
    set_keys: Collection[str],
    template: Study,
) -> str | None:
    wording = column.wording
    used = {key: other for other, key in keys.items()}
    loaded = _sets(set_keys, LOADS)
    by_life = _sets(set_keys, LIVES) if loaded else template.loading.design_life is not None
    in_years = column.unit.startswith("y") and not _OTHER_TIME.search(wording)
    if _LIFE.search(wording) or (in_years and (by_life or not loaded)):
        if _is_required_life(table, column, template):
            return None
        life = used.get("loading.design_life")
        in_cycles = units.measures(column.unit, "cycles")
        return (
            None
            if life and (in_cycles or _follows_from(table, column, life))
            else "it may be the fatigue life"
        )
    if _LOAD_FACTOR.search(wording) or (_CONCENTRATION.search(wording) and not by_life):
        return "it may be a factor on the stress"
    is_stress = units.measures(column.unit, "MPa") or re.search("stress|amplitude", wording)
    if is_stress and not _OTHER_STRESS.search(wording) and not (loaded and by_life):
        stress = used.get("loading.stress_range")
        if stress and _are_ends_of(table, column, stress):
            return None
        smaller = stress and all(a <= b for a, b in pairs_of(table, column, stress, "MPa"))
        return None if smaller or "loading.scf" in used else "it may be the stress range"
    if template.plan and _INTERVAL.search(wording) and not _sets(set_keys, ("plan",)):
        return "it may be the inspection interval"
    if (thickness := used.get("detail.thickness")) and _AS_GAUGED.search(wording):
        pairs = pairs_of(table, column, thickness, "mm")
        thinned = any(gauged < _THINNED * built for gauged, built in pairs)
        return f"it is well under {thickness.header!r} in some rows" if thinned else None
    for pattern, instead, concern in _CONCERNS:
        if re.search(pattern, wording) and not _sets(set_keys, instead):
            return concern
    if template.sn and _SN_NUMBER.search(wording) and not _sets(set_keys, ("sn.curve",)):
        return "it may give S-N curves, by names that the catalogue lacks"
    if column.meaning == "detail.thickness" or (not set_keys and not _PLACE.search(wording)):
        return "its numbers may be meant as an input"
    return None


def _are_ends_of(table: Table, column: Column, stress: Column) -> bool:
    """Whether it is one of a greatest and a least stress that lie no more than the range apart."""
    ends = [
        c
        for end in ("max", "min")
        for c in table.columns
        if re.match(rf"{end}\w* stress", c.wording)
    ]
    if len(ends) != 2 or column not in ends:
        return False
    highs, lows = (pairs_of(table, end, stress, "MPa") for end in ends)
    return len(highs) == len(lows) and all(
        high - low <= 1.03 * size for (high, size), (low, _) in zip(highs, lows, strict=True)
    )


def _is_required_life(table: Table, column: Column, template: Study) -> bool:
    """The life that the structure must last, or a multiple of it that a standard requires."""
    if re.search("requir|target", column.wording):
        return True
    if not re.search("design|service|planned|operat", column.wording):
        return False
    lives = pairs_of(table, column, column, "years")
    return all(math.isclose(life, template.service_life, rel_tol=0.02) for life, _ in lives)


def _follows_from(table: Table, column: Column, life: Column) -> bool:
    """Whether a second life is no shorter, or is the first less an age or over a DFF."""
    pairs = pairs_of(table, column, life, "years")
    ages = [first - second for second, first in pairs]
    if all(age <= 0 for age in ages):
        return True
    if re.search("remain|residual", column.wording):
        return max(ages) - min(ages) <= 1
    factored = re.search(r"\bfactored|allowable|dff|fdf", column.wording)
    return bool(factored) and all(second > 0 for second, _ in pairs)


def in_other_units(table: Table, rivals: Sequence[Column], unit: str) -> Column | None:
    """The first of some columns that give the same values in different units."""
    first, *others = rivals
    if len({column.unit for column in rivals}) < len(rivals):
        return None
    pairs = (pair for other in others for pair in pairs_of(table, first, other, unit))
    filled = all(row.text(first) for row in table.rows if any(map(row.text, others)))
    if not (filled and all(math.isclose(*pair, rel_tol=0.02) for pair in pairs)):
        return None
    for other in others:
        table.pass_over(other)
    return first


def pairs_of(table: Table, one: Column, other: Column, unit: str) -> list[tuple[float, float]]:
    """The rows in which both columns hold numbers, or else one pair that passes no comparison."""
    pairs = []
    for row in table.rows:
        try:
            pairs.append((table.number(row, one, unit), table.number(row, other, unit)))
        except StudyError:
            continue
    return pairs or [(math.nan, math.nan)]


def _of_words(
    table: Table, column: Column, set_keys: Collection[str], template: Study
) -> str | None:
    """A column of S-N classes under another name. Single letters may be anything, F1 hardly."""
    if template.sn is None or _sets(set_keys, ("sn.curve",)):
        return None
    classes = {entry.name.rpartition("/")[2] for entry in entries("sn_curve")}
    words = set(table.words(column))
    if words and re.search(r"\bs ?n\b|curve", column.wording):
        return "it may give S-N curves, by names that the catalogue lacks"
    if words <= classes and words - set("ABCD") and not re.search("grid|row|leg", column.wording):
        return "it holds S-N classes"
    return None
