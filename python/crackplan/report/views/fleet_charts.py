"""The charts of a whole fleet. A method, or a repair, has the same colour in each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import cycle

from crackplan.batch.fleet import DetailResult, Fleet
from crackplan.batch.work import WorkItem, by_calendar_year
from crackplan.model.standard_normal import cdf
from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart, Colour, Layer, Marker, Points
from crackplan.report.views import batch_rows as rows

PLAN_COLOUR = 0  # of probabilities under the plan
_REPAIR_COLOUR = 5
_METHOD_COLOURS = (2, 4, 3, 1, 6)
_MOST_DETAILS = 20
_WIDEST_LINEAR = 20  # times the limit; beyond this, a linear axis would hide the limit
_TONES: dict[str, Colour] = {"met": "met", "not met": "not met", "overdue": "not met"}


def charts(result: Fleet, ranked: Sequence[DetailResult]) -> Iterator[Chart]:
    shares = {d.id: share for d in ranked if (share := _share_of_limit(d)) is not None}
    if shares:
        yield _against_limits(shares, ranked)
    elif result.ranking:
        yield _probabilities(ranked)
    items = [item for year in result.work for item in year.items]
    if not items:
        return
    colours = method_colours(item.method for item in items)
    yield _calendar(items, ranked, colours)
    if any(year.cost for year in result.work):
        yield _costs(result, colours)


def method_colours(methods: Iterable[str | None]) -> dict[str | None, int]:
    """A colour for each method, and for None, which stands for a repair."""
    names = dict.fromkeys(filter(None, methods))
    return dict([(None, _REPAIR_COLOUR), *zip(names, cycle(_METHOD_COLOURS))])


def _share_of_limit(detail: DetailResult) -> float | None:
    """The judged probability over that allowed, for the limit that is nearest to being broken."""
    figures: rows.Figures = detail.figures
    bound = figures.get("failure_probability_upper_bound")
    shares = []
    if limit := figures.get("target_annual_probability_limit"):
        shares.append((bound or figures["target_annual_probability"] or 0.0) / limit)
    if (index := figures.get("target_reliability_index_limit")) is not None:
        shares.append((bound or figures.get("failure_probability") or 0.0) / cdf(-index))
    return max(shares, default=None)


def _against_limits(shares: dict[str, float], ranked: Sequence[DetailResult]) -> Chart:
    ids = sorted(shares, key=shares.__getitem__, reverse=True)[:_MOST_DETAILS]
    words = {detail.id: rows.standing(detail) or "" for detail in ranked}
    layers: list[Layer] = [_row_names(ids)]
    for word in rows.STANDINGS:
        if own := [name for name in ids if words[name] == word]:
            colour = _TONES.get(word, "inconclusive")
            lengths = [shares[name] for name in own]
            layers.append(Bars(own, lengths, word.capitalize(), horizontal=True, colour=colour))
    is_wide = shares[ids[0]] > _WIDEST_LINEAR
    return Chart(
        "Each detail against its limit",
        Axis(
            "Failure probability as a multiple of its limit",
            is_wide,
            (0.01 if is_wide else 0, None),
        ),
        Axis(""),
        [*layers, Marker("x", 1, "Limit", limit=True)],
        note=_selection(ids, len(shares), "nearest to their limits, or furthest over them"),
    )


def _probabilities(ranked: Sequence[DetailResult]) -> Chart:
    rows_of: dict[str, rows.Figures] = {detail.id: detail.figures for detail in ranked}
    values = {
        name: figures.get("failure_probability_upper_bound") or figures["failure_probability"]
        for name, figures in rows_of.items()
    }
    ids = sorted(values, key=values.__getitem__, reverse=True)[:_MOST_DETAILS]
    return Chart(
        "Failure probability",
        Axis("Up to the end of service", limits=(0, None)),
        Axis(""),
        [Bars(ids, [values[name] for name in ids], horizontal=True, colour=PLAN_COLOUR)],
        note=_selection(ids, len(values), "likeliest to fail"),
    )


def _calendar(
    items: Sequence[WorkItem], ranked: Sequence[DetailResult], colours: dict[str | None, int]
) -> Chart:
    studies = {detail.id: detail._study for detail in ranked}
    every = list(dict.fromkeys(item.id for item in items))
    ids = every[:_MOST_DETAILS]
    layers: list[Layer] = [_row_names(ids)]
    for method, colour in colours.items():
        if own := [item for item in items if item.method == method and item.id in ids]:
            times = [studies[item.id].display.time_value(item.time) for item in own]
            places = [ids.index(item.id) for item in own]
            layers.append(Points(times, places, method or "Repair", colour=colour))
    shown = [studies[name] for name in ids]
    first = min(study.display.time_value(study.now) for study in shown)
    last = max(study.display.time_value(study.service_life) for study in shown)
    if shown[0].today is not None:
        layers.append(Marker("x", first, "Today", event="today"))
    margin = 0.03 * (last - first)
    return Chart(
        "Calendar",
        Axis(shown[0].display.time_label, limits=(first - margin, last + margin), whole=True),
        Axis(""),
        layers,
        note=_selection(ids, len(every), "whose work comes first"),
    )


def _costs(result: Fleet, colours: dict[str | None, int]) -> Chart:
    work = by_calendar_year(result.work)
    layers = []
    for method, colour in sorted(colours.items(), key=lambda pair: pair[0] is None):
        costs = [
            math.fsum(
                item.cost * (item.method == method) + item.expected_repair_cost * (method is None)
                for item in year.items
            )
            for year in work
        ]
        if any(costs):
            label = method or "Repairs, planned or expected"
            layers.append(Bars([year.year for year in work], costs, label, colour=colour))
    is_dated = all(item.date for year in work for item in year.items)
    return Chart(
        "Cost by year",
        Axis("Year" if is_dated else "Year of service", whole=True),
        Axis(rows.with_unit("Cost, not discounted", result.study.report.currency)),
        layers,
    )


def _row_names(ids: Sequence[str]) -> Bars:
    """Empty bars, which name the rows and fix their order."""
    return Bars(ids, [0] * len(ids), horizontal=True)


def _selection(ids: Sequence[str], total: int, which: str) -> str:
    return f"Of {numbers.count(total, 'detail')}, the {len(ids)} {which}." * (len(ids) < total)
