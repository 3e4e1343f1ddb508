"""Measured crack growth: each specimen's sizes against cycles, in a long or a wide table."""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from string import digits
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crackplan.errors import StudyError
from crackplan.io.cells import is_nothing
from crackplan.io.curves import SIZE_NAMES, not_rising
from crackplan.io.headers import Column, by_names, plain_name, split_header
from crackplan.io.layout import TableKind, read_table
from crackplan.io.problems import listing
from crackplan.io.tables import Row, Table
from crackplan.validation.units import factor, is_unit, quantity

CrackCurve = tuple[NDArray[np.float64], NDArray[np.float64]]

_NAMES = by_names(
    SIZE_NAMES
    | {
        "size": f"{SIZE_NAMES['size']}, crack",
        "total_length": "2a, total crack length, crack length 2a",
        "cycles": "n, cycle, cycle count, number of cycles, no of cycles, load cycles, "
        "elapsed cycles, total cycles, cumulative cycles",
        "id": "specimen, specimen id, specimen no, specimen number, sample, sample id, test, "
        "test id, test no, name, coupon, replicate, path",
    }
)
_SIZES = (*SIZE_NAMES, "total_length")
# What tests record beside the readings. Such a column is never a specimen.
_DERIVED = re.compile(
    r"\bda\b|dadn|rate|^(delta |δ ?|d)?k(max|min|eff)?\b|load|force|stress|ratio|time|date|temp|"
    r"freq|^(δ|delta ) ?[an]\b|extension|\b(cm?od|[ad]cpd|pd|[pf] ?(max|min))\b|compliance|"
    r"potential|volt|displacement|strain|^r$|"
    r"^(mean|average|avg|median|sd|std|min|max|index|row|no|point|reading|step)\b|a [wt]$"
)
_FACE = re.compile(r"\b(front|back|rear|left|right|side [12ab])\b")
_AVERAGE = re.compile(r"\b(mean|average|avg|ave)\b")
_NUMBERED = re.compile(r"(n|cycles|a|size)\d+")
_STRESS_RANGE = re.compile(
    r"(?:stress range|δσ|δs)[ :=]*(?P<stated>\d[\d.]* ?(?:mpa|ksi))?", re.IGNORECASE
)
_FORCE = re.compile(
    r"^(?!.*(min|ratio|cycle|block|step))(.*(load|force)|(δ|delta) ?[pf]\b|[pf] ?max)"
)
_TIP_TO_TIP = re.compile(r"\b2a\b(?! ?[/=])|total crack length|tip.to.tip", re.IGNORECASE)
_FROM_THE_NOTCH = re.compile(r"from (the )?notch|(exclud\w*|without) (the )?notch", re.IGNORECASE)
_NO_SPECIMEN = re.compile(r"block|flight|hour|day|week|month|year|pass|reversal|log|\bln\b")
_OTHER_FORCE = 1.1  # a test machine holds its force far closer than this
_SAME_LOAD = 0.02
_JITTER = 0.02  # of the size: a reading that falls by less is the scatter of measurement
_KIND = TableKind(
    "table of crack growth",
    lambda name: _NAMES(name) or ("numbered" if _NUMBERED.fullmatch(name) else None),
    "a size column and each specimen's cycles, or the reverse",
    lambda meanings: meanings - {"id"},
)


class _Series(NamedTuple):
    name: str
    size: Column
    cycles: Column
    rows: list[Row]


def read_crack_curves(
    path: str | os.PathLike[str], aliases: Mapping[str, str] | None = None, depths: bool = False
) -> tuple[dict[str, CrackCurve], Table]:
    """Each specimen's crack sizes (mm) and the cycles at which it reached them, and the table.

    With `depths`, the specimens have surface cracks, so lengths are refused.
    """
    table = read_table(path, _KIND, aliases)
    curves = {}
    found = [block for series in _series(table, depths) for block in _blocks(table, series)]
    for series in found:
        if series.name in curves:
            raise table.error(f"two specimens are named {series.name!r}; give each its own name.")
        curves[series.name] = _curve(table, series)
    if not curves:
        raise table.error("there are no readings; add each specimen's cycles beside the sizes.")
    _check_units(table, found)
    _check_sizes(table, found)
    _check_loads(table, found)
    table.account(re.compile(f"{_DERIVED.pattern}|length|depth|^2?c\\b"))
    return curves, table


def check_stress_range(table: Table, stress_range: float) -> None:
    """Doubt a column or a title that gives the specimens another range (MPa) than the study."""
    stated: list[tuple[str, float]] = []
    for column in table.unused():
        if _STRESS_RANGE.search(column.wording) and not column.set_aside:
            for row in table.rows:
                with suppress(StudyError):
                    stated.append((f"column {column.header!r}", table.number(row, column, "MPa")))
    for remark in table.remarks:
        if (found := _STRESS_RANGE.search(remark.text)) and found["stated"]:
            stated.append((remark.place, quantity(found["stated"], "MPa") or stress_range))
    for place, other in stated:
        if not math.isclose(other, stress_range, rel_tol=_SAME_LOAD):
            return table.doubt(
                f"{place} gives a stress range of {other:.4g} MPa, but every specimen is fitted "
                f"at the study's {stress_range:.4g} MPa. Fit each load with a study of its own."
            )
    return None


def _check_units(table: Table, found: list[_Series]) -> None:
    """A unit in the first specimen's header alone is probably meant for all."""
    for wanted, columns in (("mm", [s.size for s in found]), ("cycles", [s.cycles for s in found])):
        bare = [column for column in columns if not table.unit(column, wanted)]
        scaled = [column for column in columns if factor(table.unit(column, wanted), wanted) != 1]
        if bare and scaled:
            raise table.error(
                f"column {scaled[0].header!r} states a unit, but {listing(bare[:3])} do not; give "
                "each its unit."
            )


def _check_sizes(table: Table, found: list[_Series]) -> None:
    """The text around the table may say that its sizes are not the a of the geometry."""
    size = found[0].size
    whole = size.meaning not in ("total_length", "half_length") and size.name != "a"
    for remark in table.remarks if not size.mapped else ():
        if _FROM_THE_NOTCH.search(remark.text) or (whole and _TIP_TO_TIP.search(remark.text)):
            table.doubt(
                f"{remark}, but column {size.header!r} is read as the geometry's own crack size, "
                'a. Include any notch, and under [columns] in the study map it to "a" or "2a".'
            )


def _check_loads(table: Table, found: list[_Series]) -> None:
    """A force does not give the stress, but does show whether the specimens shared one."""
    for column in table.unused():
        if not _FORCE.search(column.wording) or column.set_aside:
            continue
        loads = []
        for row in (row for series in found for row in series.rows):
            with suppress(ValueError):
                loads.append(abs(float(row.text(column).replace(",", "."))))
        if loads and max(loads) > _OTHER_FORCE * min(loads):
            table.doubt_column(column, "it varies, and every reading is fitted at the study's load")


def _blocks(table: Table, series: _Series) -> Iterator[_Series]:
    """Specimens may stand one under another, each after a heading or a repeated header."""
    if not table.interrupted or table.meaning("id"):
        yield series
        return
    counts = table.numbers((series.cycles, "cycles"), rows=series.rows)[0]
    steps = enumerate(pairwise(zip(series.rows, counts, strict=True)), 1)
    starts = [at for at, (a, b) in steps if b[1] < a[1] and b[0].number > a[0].number + 1]
    for start, end in pairwise([0, *starts, len(counts)]):
        name = f"{series.name} from row {series.rows[start].number}" if starts else series.name
        yield series._replace(name=name, rows=series.rows[start:end])


def _settle_numbered(table: Table) -> None:
    """`N1, a1, N2, a2` are pairs of cycles and sizes. Beside `cycles`, `a1` is a specimen."""
    paired = not table.meaning("cycles", *_SIZES)
    table.columns = tuple(
        replace(c, meaning=_NAMES(plain_name(c.name).rstrip(digits)) if paired else None)
        if c.meaning == "numbered"
        else c
        for c in table.columns
    )


def _of_one_crack(table: Table, columns: list[Column]) -> Column | None:
    """Readings on two faces are of one crack, whose size is their average."""
    averages = [c for c in table.columns if _AVERAGE.search(c.wording) and not c.set_aside]
    faces = [column for column in columns if _FACE.search(column.wording)]
    if any(column in columns for column in averages):  # as `a1`, `a2` and `a avg`
        faces = [column for column in columns if column not in averages]
    if len(faces) < 2:
        return None
    if len(averages) != 1 or len(faces) > 2:
        raise table.error(
            f"columns {listing(faces)} look like the faces or tips of one crack; give one column "
            "with their average for each specimen."
        )
    for face in faces:
        table.pass_over(face)
    return _named_specimen(averages[0])


def _series(table: Table, depths: bool) -> Iterator[_Series]:
    _settle_numbered(table)
    sizes, cycles = table.meaning(*_SIZES), table.meaning("cycles")
    if len(sizes) > 1 and len(cycles) < 2:
        sizes = [c for c in sizes if c.meaning == "depth" or c.name == "a"] or sizes
    if depths and (lengths := [c for c in sizes if "length" in (c.meaning or "")]):
        raise table.error(f"column {listing(lengths)} is a length; give the crack's depths.")
    if specimen := table.column("id"):
        size = sizes[0] if len(sizes) == 1 else table.column(*_SIZES) or table.require("size")
        yield from _long(table, table.use(specimen, "specimen"), size, table.require("cycles"))
        return
    if len(sizes) == len(cycles) > 1:
        for number, (size, count) in enumerate(zip(sizes, cycles, strict=True), 1):
            label = " ".join(word for word in size.header.split() if word in count.header.split())
            yield _Series(label or str(number), size, count, _filled(table, size, count))
        return
    # In a wide table, a specimen may well be called A or N, like the size or the cycles.
    names = {column.name for column in table.columns}
    axis, *others = [
        column
        for column in table.columns
        if column.meaning or _is_specimen(table, column) or not table.words(column)
        if not (column.name == "c" and "a" in names and "b" not in names)  # a surface crack's
    ] or [table.require("size")]
    if sizes and cycles and (len(others) == 1 or not _are_alike(others)):
        size = sizes[0] if len(sizes) == 1 else table.column(*_SIZES) or sizes[0]
        count = table.require("cycles")
        yield _Series(count.name, size, count, _filled(table, size, count))
        return
    if cycles and (average := _of_one_crack(table, others)):
        yield _Series(average.name, average, cycles[0], _filled(table, average))
        return
    if not axis.meaning:
        others, axis = [axis, *others], (sizes or cycles or [table.require("size")])[0]
    for column in others:
        if column is not axis and table.words(column):
            own = _named_specimen(column)
            if _NO_SPECIMEN.search(column.wording) and len({*others} - {axis}) == 1:
                table.require("size" if axis.meaning == "cycles" else "cycles")
            pair = (own, axis) if axis.meaning == "cycles" else (axis, own)
            yield _Series(own.name, *pair, _filled(table, column))


def _is_specimen(table: Table, column: Column) -> bool:
    if column.set_aside or _DERIVED.search(column.wording) or not table.has_numbers(column):
        return False
    return not (column.index == 0 and table.is_counter(column))


def _are_alike(columns: list[Column]) -> bool:
    """Whether the headers look like the names of specimens: A and B, or S1 and S2."""
    stems = {re.sub(r"(\d+|\b\w)$", "", _named_specimen(column).name) for column in columns}
    return len(stems) == 1


def _named_specimen(column: Column) -> Column:
    """The brackets after a specimen's name may hold its unit, or the rest of its name."""
    name, unit = split_header(column.header)
    known = is_unit(unit) or not unit or re.search(r"cycle|[x×] ?1|10\^", unit)
    return replace(column, name=name if known else column.header, unit=unit if known else "")


def _long(table: Table, specimen: Column, size: Column, cycles: Column) -> Iterator[_Series]:
    """A specimen that is named only in its first row holds until the next is named."""
    readings: defaultdict[str, list[Row]] = defaultdict(list)
    name = ""
    for row in table.rows:
        if not (name := row.text(specimen) or name):
            raise table.error(str(row.problem(specimen, "the cell is empty; name the specimen")))
        readings[name].append(row)
    return (_Series(name, size, cycles, rows) for name, rows in readings.items())


def _filled(table: Table, *columns: Column) -> list[Row]:
    return [row for row in table.rows if not all(is_nothing(row.cells[c.index]) for c in columns)]


def _curve(table: Table, series: _Series) -> CrackCurve:
    name, size, cycles, rows = series
    if len(rows) < 2:
        raise table.error(f"specimen {name!r} has under two readings; add some or remove it.")
    table.use(size, "size")
    table.use(cycles, "cycles")
    sizes, counts = table.numbers((size, "mm"), (cycles, "cycles"), rows=rows)
    table.refuse(not_rising(rows, cycles, counts))
    # A crack may not grow measurably between readings. It reached that size at the first.
    kept = [0]
    for at, value in enumerate(sizes):
        if not (1 - _JITTER) * sizes[kept[-1]] <= value <= sizes[kept[-1]]:
            kept += [at] * (at > 0)
    table.refuse(not_rising([rows[at] for at in kept], size, [sizes[at] for at in kept]))
    if len(kept) == 1:  # a run-out, which `fit` names
        kept.append(len(rows) - 1)
    elif len(kept) < len(rows):
        table.note("where a size repeats or falls slightly, only the earlier reading is used.")
    share = 1.0
    if size.meaning == "total_length":
        share = 0.5
        table.note(f"column {size.header!r} is halved, since the size of a through crack is a.")
    return share * np.array(sizes)[kept], np.array(counts)[kept]
