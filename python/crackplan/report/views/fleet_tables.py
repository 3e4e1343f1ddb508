"""The tables of a fleet."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from crackplan.batch.fleet import DetailResult, Fleet
from crackplan.batch.work import WorkItem, by_calendar_year
from crackplan.model.display import Display
from crackplan.report import numbers
from crackplan.report.document import Table
from crackplan.report.times import time_cell
from crackplan.report.views import batch_rows as rows
from crackplan.report.views.batch_inputs import key_heading, stated
from crackplan.report.views.evaluation import finding_table

_TERMINAL_DETAILS = 15  # and as many again of those further down that miss their target
_COLUMNS_ON_A_PAGE = 7
_CHANGES = "calibration_changes_"
# For each kind of limit: the heading of the figure that was judged, and of the limit.
LIMITS = {
    "target_annual_probability": ("Worst annual probability", "Annual limit"),
    "target_reliability_index": ("β", "Least β allowed"),
}


def details(result: Fleet, ranked: Sequence[DetailResult]) -> Table:
    """Beside a verdict stand the figure that was judged and its limit, and no other probability."""
    study = result.study
    columns = {"Rank": [str(detail.rank) for detail in ranked]} if result.ranking else {}
    columns["Id"] = [detail.id for detail in ranked]
    limits = [name for name in LIMITS if any(name in detail.figures for detail in ranked)]
    hidden = ["plan", "costs_total", *LIMITS]
    hidden += ["failure_probability", "reliability_index"] if limits else []
    for name in (name for name in rows.chief_figures(ranked) if name not in hidden):
        columns[rows.heading(name, study)] = [rows.written(d.figures, name, study) for d in ranked]
    for name in limits:
        pairs = [judged(detail, name) for detail in ranked]
        columns |= dict(zip(LIMITS[name], map(list, zip(*pairs, strict=True)), strict=True))
    standings = [rows.standing(detail) for detail in ranked]
    if any(standings):
        columns["Target"] = [word or "not set" for word in standings]
    if any(holds_until(detail) is not None for detail in ranked):
        columns["Holds until"] = [holds_in_words(detail) for detail in ranked]
    if result.doubts:
        columns["Doubts"] = [rows.doubt_codes(detail) for detail in ranked]
    if result.work:
        columns["Next due"] = [_time(detail.next_due, detail) for detail in ranked]
    notes = []
    if "target_annual_probability" in limits:
        notes.append("An annual limit is judged on the worst twelve months ahead.")
    if ranked[0].risk is not None:
        heading = rows.with_unit("Risk", study.report.currency)
        columns[heading] = [numbers.number(detail.risk) for detail in ranked]
        notes.append("Risk is the expected cost of failure.")
    if not all(detail._study.in_service for detail in ranked):
        notes.append("Times are years in service.")
    missing = [i for i, word in enumerate(standings) if word not in (None, "met")]
    top = range(min(len(ranked), _TERMINAL_DETAILS))
    return _table(
        "Details, riskiest first" if result.ranking else "Details",
        columns,
        note=" ".join(notes),
        terminal_rows=[*top, *[index for index in missing if index not in top][:_TERMINAL_DETAILS]],
    )


def judged(detail: DetailResult, name: str) -> tuple[str, str]:
    """The figure and its limit, with digits enough to see which is the larger."""
    value, limit = detail.figures.get(name), detail.figures.get(f"{name}_limit")
    if not isinstance(limit, int | float):
        return numbers.MISSING, numbers.MISSING
    text = rows.written(detail.figures, name, detail._study)
    if isinstance(value, float) and text[0] != "<" and value != limit:
        write = numbers.probability if "probability" in name else numbers.index
        text, _ = numbers.told_apart(value, limit, write)
    is_small = limit < 0.01 and "probability" in name
    return text, numbers.scientific(limit, 3).replace(".00", "") if is_small else numbers.exact(
        limit
    )


def holds_until(detail: DetailResult) -> float | None:
    time = detail.figures.get("target_holds_until")
    return time if isinstance(time, int | float) else None


def holds_in_words(detail: DetailResult) -> str:
    if rows.standing(detail) in ("overdue", "in doubt"):
        return numbers.MISSING
    return _time(holds_until(detail), detail)


def _time(time: float | None, detail: DetailResult) -> str:
    return numbers.MISSING if time is None else time_cell(time, detail._study.display)


def when(item: WorkItem) -> str:
    return item.date.isoformat() if item.date else Display().time(item.time)


def years(result: Fleet) -> Table:
    work = by_calendar_year(result.work)
    cost = rows.with_unit("Cost", result.study.report.currency)
    columns = {
        "Year": [str(year.year) for year in work],
        "Inspections": [f"{year.inspections:,}" for year in work],
        "Expected repairs": [numbers.number(year.expected_repairs) for year in work],
        cost: [numbers.number(year.cost) for year in work],
        "Details": [rows.some(list(dict.fromkeys(i.id for i in year.items))) for year in work],
    }
    note = "Costs are not discounted."
    if any(year.expected_repairs for year in work):
        note = "Costs cover the planned work and the expected repairs, and are not discounted."
    else:
        del columns["Expected repairs"]
    return _table("Work by year", columns, note=note)


def work_list(result: Fleet) -> Table:
    """With the register's other columns, which say where a detail is and how to reach it."""
    items = [item for year in result.work for item in year.items]
    by_id = {detail.id: detail for detail in result.details}
    columns = {
        "When": [when(item) for item in items],
        "Id": [item.id for item in items],
        "Method": [item.method or "(repair)" for item in items],
    }
    if any(item.probability_of_repair for item in items):
        chances = [numbers.probability(item.probability_of_repair) for item in items]
        columns["Probability of repair"] = chances
    costs = [numbers.number(item.cost + item.expected_repair_cost) for item in items]
    columns[rows.with_unit("Cost", result.study.report.currency)] = costs
    _add_carried(columns, [by_id[item.id] for item in items])
    return _table("Work list", columns, terminal_rows=())


def history(result: Fleet) -> Table:
    sound = [detail for detail in result.details if not detail.error]
    tables = {detail.id: finding_table(detail._study) for detail in sound}
    without = sum(not table.rows for table in tables.values())
    return Table(
        "Inspection history",
        ("Id", *tables[sound[0].id].columns),
        [(name, *row) for name, table in tables.items() for row in table.rows],
        note=f"No inspection is on record for {numbers.count(without, 'detail')}." * bool(without),
    )


def register(result: Fleet) -> Iterator[Table]:
    """What each row states, and its other columns, in tables that fit across a page."""
    study, listed = result.study, result.details
    others: dict[str, list[str]] = {"Id": []}
    _add_carried(others, listed)
    del others["Id"]
    inputs = {
        # A zero-width space lets a long key wrap at its dots.
        key_heading(key, study).replace(".", ".\u200b"): [
            stated(key, detail.overrides.get(key, ""), study) for detail in listed
        ]
        for key in dict.fromkeys(key for detail in listed for key in detail.overrides)
    }
    note = (
        "These replace the study's values, which are listed under Inputs. Where a cell is empty, "
        "the study's value holds. Unless stated, units are mm, MPa, years and cycles."
    )
    for title, columns, text in (
        ("Stated by the register", inputs, note),
        ("Other columns of the register", others, ""),
    ):
        names = list(columns)
        for start in range(0, len(names), _COLUMNS_ON_A_PAGE):
            part = {name: columns[name] for name in names[start : start + _COLUMNS_ON_A_PAGE]}
            ids = {"Id": [detail.id for detail in listed]}
            yield _table(title + ", continued" * bool(start), ids | part, note=text)


def crack_models(result: Fleet) -> Table:
    """What was understood of each row, and what its calibration fitted."""
    study = result.study
    listed = [detail for detail in result.details if "understood_cycles_per_year" in detail.figures]
    columns = {"Id": [detail.id for detail in listed]}
    for name in ("cycles_per_year", "equivalent_stress_range", "median_life"):
        own = [{name: detail.figures.get(f"understood_{name}")} for detail in listed]
        columns[rows.heading(name, study)] = [rows.written(row, name, study) for row in own]
    fits = [fitted(detail) for detail in listed]
    for name in dict.fromkeys(name for fit in fits for name in fit):
        columns[f"Calibrated {name}"] = [fit.get(name, numbers.MISSING) for fit in fits]
    note = "The median life is that of a new crack, in years."
    if any(fits):
        columns["Largest misfit in β"] = [numbers.index(misfit(detail)) for detail in listed]
        note += " Calibrated values replace the study's, and are in the units that it states."
    return _table("Load and crack model of each detail", columns, note=note)


def fitted(detail: DetailResult) -> dict[str, str]:
    """The calibrated numbers, under names such as `growth.C median`."""
    return {
        name.removeprefix(_CHANGES).replace("_median", " median").replace("_ln_sd", " ln_sd"): (
            numbers.number(value)
        )
        for name, value in detail.figures.items()
        if name.startswith(_CHANGES) and isinstance(value, float)
    }


def misfit(detail: DetailResult) -> float | None:
    value = detail.figures.get("calibration_largest_misfit")
    return abs(value) if isinstance(value, float) else None


def carried(value: str | float) -> str:
    return value if isinstance(value, str) else numbers.rounded(value, 10)


def _add_carried(columns: dict[str, list[str]], listed: Sequence[DetailResult]) -> None:
    for name in dict.fromkeys(name for detail in listed for name in detail.extra):
        cells = [carried(detail.extra.get(name, "")) for detail in listed]
        columns[f"{name} (register)" if name in columns else name] = cells


def _table(
    title: str,
    columns: Mapping[str, Sequence[str]],
    note: str = "",
    terminal_rows: Sequence[int] | None = None,
) -> Table:
    cells = list(zip(*columns.values(), strict=True))
    return Table(title, list(columns), cells, note=note, terminal_rows=terminal_rows)
