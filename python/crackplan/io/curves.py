"""Tables of one quantity against crack size: geometry factors and PoD."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from crackplan.io.headers import Column, by_names
from crackplan.io.layout import TableKind, read_table
from crackplan.io.tables import Row, Table

_THINGS = ("", "crack", "flaw", "defect")
SIZE_NAMES = {
    "size": ", ".join(("a", *(f"{thing} size" for thing in _THINGS))),
    "depth": ", ".join(f"{thing} {word}" for thing in _THINGS for word in ("depth", "height"))
    + ", size depth, crack size depth, through-wall extent, through-wall height",
    "length": ", ".join(
        (
            "2c, surface length, surface crack length, size length, crack size length",
            *(f"{thing} length" for thing in _THINGS),
        )
    ),
    "half_length": "crack half length, half crack length",
}
_GEOMETRY = TableKind(
    "geometry table",
    by_names(
        {
            "depth": f"{SIZE_NAMES['size']}, {SIZE_NAMES['depth']}",
            "depth_ratio": "a/t, a/B, a over t, relative depth, relative crack depth, "
            "depth/thickness, depth over thickness, normalised depth, normalized depth",
            "width_ratio": "a/W, 2a/W, c/W, c/b",
            "y": "geometry factor, y factor, shape factor, f, beta, β, beta factor, geometry "
            "function, geometric factor, correction factor, geometry correction factor",
        }
    ),
    "depth (or a/t) and y",
    lambda meanings: "y" in meanings and len(meanings) > 1,
    numeric=True,
)
_POD = TableKind(
    "PoD table",
    by_names(
        SIZE_NAMES
        | {
            "probability": "pod, p, probability of detection, detection probability, mean pod, "
            "pod mean",
            "trial": "hit, hits, miss, hit/miss, hit or miss, detected, found, result, outcome",
        }
    ),
    "size and probability",
    lambda meanings: "probability" in meanings and len(meanings) > 1,
    numeric=True,
)
_ARGUMENTS = re.compile(r"a|x|2?c|a ?/ ?[tb]", re.IGNORECASE)  # of Y(a) or PoD(a): no units
_BESIDE_Y = re.compile(r"^(delta |δ ?)?k\b|cycles|^n$|^(a t|a c|a|c|2c)$|depth|length|thickness")
_BESIDE_POD = re.compile(
    r"depth|length|size|hit|miss|trial|detected|found|number|^n$|count|^total|false (call|alarm)|"
    r"^pfa$|\b(lower|upper)\b|confidence"
)
_WITHOUT_PI = re.compile(r"^(?!.*(π|\bpi\b)).*(√|sqrt) ?\(? ?a\b", re.IGNORECASE)


def read_geometry(
    path: str | os.PathLike[str], aliases: Mapping[str, str]
) -> tuple[dict[str, Any], Table]:
    """The keys of a table geometry, and the table they came from.

    `depth` is in mm, or with `relative`, a share of the thickness.
    """
    table = read_table(path, _GEOMETRY, aliases)
    y = table.require("y")
    if (ratio := table.column("width_ratio")) and not table.meaning("depth", "depth_ratio"):
        raise table.error(
            f"column {ratio.header!r} is a share of the width, which a study does not know; give "
            'the crack size in mm, or if it is a share of the thickness, name it "a/t".'
        )
    depth = table.column("depth") or table.column("depth_ratio") or table.require("depth")
    relative = depth.meaning == "depth_ratio"
    depths, values = _curve(table, depth, "" if relative else "mm", y, math.inf)
    if relative and depths[-1] > 1:
        raise table.error(
            f"column {depth.header!r} reaches {depths[-1]:g}, which is deeper than the plate; "
            "give fractions of the thickness, or put (%) in the header."
        )
    for remark in table.remarks if not y.mapped else ():
        if _WITHOUT_PI.search(remark.text):
            table.doubt(
                f"{remark}, but K is Y·S·√(πa) here, so this Y may be √π times too large. Divide "
                f'it, and confirm it under [columns] in the study: {y.quoted} = "y".'
            )
    table.account(_BESIDE_Y)
    return {"depth": depths, "y": values} | ({"relative": True} if relative else {}), table


def read_pod(
    path: str | os.PathLike[str], aliases: Mapping[str, str], measures: str
) -> tuple[dict[str, Any], Table]:
    """The `size` (mm) and `probability` of a PoD curve, and the table they came from.

    `measures` is the method's dimension, "depth" or "length".
    """
    table = read_table(path, _POD, aliases)
    _refuse_trials(table)
    probability = table.require("probability")
    size = _size_column(table, measures)
    sizes, values = _curve(table, size, "mm", probability, 1.0)
    if size.meaning == "half_length":
        sizes = [2 * half for half in sizes]
        table.note(f"column {size.header!r} is doubled, to give the whole surface length.")
    if max(values) <= 0.01:
        table.doubt(
            f"column {probability.header!r} never passes 1%; if it holds fractions, drop %."
        )
    for column in table.unused():
        if re.search("method|technique", column.wording) and len(table.words(column)) > 1:
            table.doubt_column(column, "its rows may belong to several curves")
    table.account(_BESIDE_POD)
    return {"size": sizes, "probability": values}, table


def _refuse_trials(table: Table) -> None:
    probability = table.column("probability")
    if probability:
        outcomes = [row.text(probability) for row in table.rows]
        changes = sum(before != after for before, after in itertools.pairwise(outcomes))
        trials = [probability] if set(outcomes) == {"0", "1"} and changes > 1 else []
    else:
        trials = table.meaning("trial")
    if trials:
        raise table.error(
            f"column {trials[0].header!r} holds the hits and misses of trials, which need a "
            "fitted curve. Fit one, as by logistic regression on ln size, and give its "
            "parameters or a table of size and probability."
        )


def _size_column(table: Table, measures: str) -> Column:
    fitting = ("length", "half_length") if measures == "length" else ("depth",)
    if column := next(filter(None, map(table.column, fitting)), None) or table.column("size"):
        if column.meaning == "size":
            table.check_dimension(column, [measures])
        return column
    other = next(iter(table.meaning(*SIZE_NAMES)), None) or table.require("size")
    given = "depth" if measures == "length" else "length"
    raise table.error(
        f"column {other.header!r} is a {given}, but the method measures {measures}; give the "
        f'PoD against {measures}, or set the method\'s measures = "{given}".'
    )


def _curve(
    table: Table, size: Column, unit: str, value: Column, most: float
) -> tuple[list[float], list[float]]:
    """The sizes, rising, and the values from 0 to `most`."""
    table.use(size, size.meaning or "")
    table.use(value, value.meaning or "")
    if _ARGUMENTS.fullmatch(value.unit):
        value = replace(value, unit="")
    rows = table.rows
    sizes, values = table.numbers((size, unit), (value, ""))
    if len(sizes) < 2:
        raise table.error("a curve needs at least two rows under the header; add more.")
    if sizes[0] > sizes[-1]:
        rows, sizes, values = rows[::-1], sizes[::-1], values[::-1]
    allowed = "0 or more" if most == math.inf else "0 to 1, or put (%) in the header"
    outside = [
        row.problem(value, f"{row.text(value)} is out of range; give {allowed}")
        for row, number in zip(rows, values, strict=True)
        if not 0 <= number <= most
    ]
    table.refuse([*not_rising(rows, size, sizes), *outside])
    return sizes, values


def not_rising(rows: Sequence[Row], column: Column, values: Sequence[float]) -> list[str]:
    """A problem for each value that is negative, or no greater than the one before."""
    problems = [
        row.problem(
            column, f"{value:g} does not rise from {before:g}; sort the rows and drop repeats"
        )
        for row, (before, value) in zip(rows[1:], itertools.pairwise(values), strict=True)
        if value <= before
    ]
    if values and values[0] < 0:
        problems.insert(0, rows[0].problem(column, f"{values[0]:g} is negative; give 0 or more"))
    return list(map(str, problems))
