"""A study as a table of its inputs, which a notebook shows."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape

from crackplan.model.display import Display
from crackplan.model.keys import describe, stated_values
from crackplan.model.provenance import Provenance
from crackplan.model.sections import Sections
from crackplan.validation.base import plain

_HEADINGS = ("Key", "Value", "Unit", "Source", "Meaning")
_LONGEST_LIST = 6
_LEFT = ' style="text-align: left"'


def as_html(study: Sections, sources: Mapping[str, Provenance], warnings: tuple[str, ...]) -> str:
    """The values as `Study` holds them, in mm, MPa and years, with their dates beside times."""
    rows = []
    for key, value in stated_values(study).items():
        source, meaning = sources.get(key, "stated"), describe(key)
        if key in ("format", "title") or (source == "default" and key.startswith("optimize.")):
            continue
        calendar = study.display if meaning.is_time and study.in_service else None
        unit = (
            study.growth.coefficient_unit()
            if meaning.unit.startswith("mm/cycle,")
            else meaning.unit
        )
        rows.append(
            _row("td", (key, _in_words(plain(value), calendar), unit, source, meaning.description))
        )
    title = f"<p><strong>{escape(study.title or 'Study')}</strong></p>"
    notes = "".join(f"<p>Warning: {escape(warning)}</p>" for warning in warnings)
    return f"{title}{notes}<table>{_row('th', _HEADINGS)}{''.join(rows)}</table>"


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return f"<tr>{''.join(f'<{tag}{_LEFT}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _in_words(value: object, calendar: Display | None) -> str:
    if isinstance(value, float):
        return f"{value:.6g}" + (f" ({calendar.time(value)})" if calendar else "")
    if isinstance(value, list):
        more = f", … ({len(value)} in all)" if len(value) > _LONGEST_LIST else ""
        return f"[{', '.join(_in_words(item, calendar) for item in value[:_LONGEST_LIST])}{more}]"
    if isinstance(value, dict):
        return ", ".join(
            f"{key} {_in_words(item, None)}" for key, item in value.items()
        ).removeprefix("distribution ")
    return str(value).lower() if isinstance(value, bool) else str(value)
