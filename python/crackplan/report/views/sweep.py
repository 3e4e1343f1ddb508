"""The view of a sweep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from crackplan.batch.results import Entry
from crackplan.batch.sweep import Sweep, short_names
from crackplan.report import numbers
from crackplan.report.charts import Axis, Chart, Layer, Line, Points
from crackplan.report.document import Document, Table
from crackplan.report.inputs import in_words
from crackplan.report.views import batch_rows as rows
from crackplan.report.views.batch_inputs import key_heading, on_an_axis, stated

_MOST_LINES = 7  # the colours of the palette
_MOST_DOTS = 50


def view(result: Sweep) -> Document:
    """Each point's inputs, chief figures and verdict."""
    study, points = result.study, result.points
    sound = [point for point in points if not point.error]
    names = [n for n in rows.chief_figures(sound) if (n, result.run) != ("plan", "evaluate")]
    short = short_names(result)
    labels = [
        {key: own.get(key) or stated(key, point.overrides[key], study) for key in result.keys}
        for point, own in zip(points, short, strict=True)
    ]
    columns = {key_heading(key, study): [label[key] for label in labels] for key in result.keys}
    for name in names:
        columns[rows.heading(name, study)] = [rows.written(p.figures, name, study) for p in points]
    if any(map(rows.standing, sound)):
        columns["Target"] = [rows.standing(point) or numbers.MISSING for point in points]
    if result.doubts:
        columns["Doubts"] = [rows.doubt_codes(point) for point in points]
    tables = {
        name: in_words(point.overrides[key])
        for point, own in zip(points, short, strict=True)
        for key, name in own.items()
    }
    failed = f"; {result.failed:,} gave no result" if result.failed else ""
    over = numbers.series(result.keys)
    return Document(
        question="How does the answer change with the inputs?",
        headline=f"Ran {result.run} at {numbers.count(len(points), 'point')}, over {over}{failed}.",
        notes=rows.understood([point.figures for point in sound], study),
        charts=lambda: _charts(result, labels, names),
        tables=[
            Table("Points", list(columns), list(zip(*columns.values(), strict=True))),
            Table("Named values", ("Name", "Value"), list(tables.items()), terminal_rows=()),
            rows.errors_table(points),
        ],
        accuracy=rows.accuracy(sound),
    )


def _charts(
    result: Sweep, labels: Sequence[dict[str, str]], names: Sequence[str]
) -> Iterator[Chart]:
    """Each figure against the numeric key with the most values, or else against the point."""
    study = result.study
    sound = [pair for pair in zip(result.points, labels, strict=True) if not pair[0].error]
    places = {
        key: [on_an_axis(key, point.overrides[key], study) for point, _ in sound]
        for key in result.keys
    }
    numeric = [key for key in result.keys if None not in places[key]]
    across = max(numeric, key=lambda key: len(set(places[key])), default="")
    lines: defaultdict[str, list[tuple[float, Entry]]] = defaultdict(list)
    for place, (point, label) in zip(places.get(across, ()), sound, strict=False):
        others = (f"{key} = {text}" for key, text in label.items() if key != across)
        lines[", ".join(others)].append((place or 0.0, point))
    as_lines = 0 < len(lines) <= _MOST_LINES and all(len(line) > 1 for line in lines.values())
    if not as_lines:
        lines.clear()
        lines[""] = list(enumerate(result.points, 1))
    for name in names:
        if not any(rows.is_number(point.figures.get(name)) for point, _ in sound):
            continue
        layers: list[Layer] = []
        for title, line in lines.items():
            line.sort(key=lambda pair: pair[0])
            x = [place for place, _ in line]
            y = [rows.plotted(point.figures, name, study) for _, point in line]
            if as_lines:
                layers.append(Line(x, y, title, dots=len(x) <= _MOST_DOTS))
            else:
                named = [", ".join(label.values()) for label in labels]
                layers.append(Points(x, y, names=named if len(x) <= _MOST_LINES else ()))
        axis = Axis(key_heading(across, study)) if as_lines else Axis("Point", whole=True)
        log = "probability" in name and any(point.figures.get(name) for point, _ in sound)
        heading = rows.heading(name, study)
        yield Chart(heading, axis, Axis(heading, log=log), layers)
