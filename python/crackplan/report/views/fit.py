"""The view of a fit: the keys to paste, and how well the law follows the specimens."""

from __future__ import annotations

import math

from crackplan.analyses.fit.result import GrowthFit
from crackplan.report import numbers
from crackplan.report.charts import Axis, Chart, Layer, Line, Marker, Points
from crackplan.report.document import Document, Fact, Listing, Table

_MOST_CURVES = 40


def view(result: GrowthFit) -> Document:
    """The distributions, as figures and as study keys."""
    median = numbers.number(math.exp(result.ln_C.mean))
    specimens = numbers.count(len(result.specimens), "specimen")
    return Document(
        question="What do measured crack curves say of C, m and the drift?",
        headline=f"From {specimens}: median C {median}, m {numbers.number(result.m.mean)}.",
        facts=_facts(result),
        notes=[
            "C is for mm per cycle and MPa·√mm. Keep every digit: a small change in m is a large "
            "one in the growth rate. Specimens scatter less than welds in service do."
        ],
        charts=lambda: _charts(result),
        tables=[_specimen_table(result)],
        listings=[
            Listing(
                "Use these in place of the study's [growth] and its correlation of C with m",
                _toml(result),
            )
        ],
    )


def _facts(result: GrowthFit) -> list[Fact]:
    facts = [
        Fact(name, numbers.number(scatter.mean, 4), f"mean; SD {numbers.number(scatter.sd)}")
        for name, scatter in (("ln C", result.ln_C), ("m", result.m))
    ]
    if result.study.units == "US":
        display = result.study.display
        scale = display.value(1.0, "mm/cycle") / display.value(1.0, "MPa·√mm") ** result.m.mean
        median = numbers.number(scale * math.exp(result.ln_C.mean))
        facts.append(Fact("Median C in US units", median, "in per cycle and ksi·√in"))
    if result.correlation is not None:
        facts.append(Fact("Their correlation", f"{result.correlation:.4f}"))
    if result.drift is not None:
        error = result.drift_standard_error
        note = f"{numbers.plus_minus(error)} (one standard error)" if error else ""
        facts.append(Fact("Drift", numbers.number(result.drift), note))
    misfit = max(specimen.misfit for specimen in result.specimens)
    return [*facts, Fact("Worst misfit", numbers.percent(misfit), "of a specimen's cycles")]


def _inline(value: object, digits: int) -> str:
    if isinstance(value, dict):
        return (
            f"{{ {', '.join(f'{key} = {_inline(item, digits)}' for key, item in value.items())} }}"
        )
    if isinstance(value, list):
        return f"[{', '.join(_inline(item, digits) for item in value)}]"
    return f'"{value}"' if isinstance(value, str) else f"{value:.{digits}g}"


def _toml(result: GrowthFit) -> str:
    growth = result.keys["growth"]
    lines = [
        "[growth]",
        *(f"{k} = {_inline(v, 3 if k == 'drift' else 7)}" for k, v in growth.items()),
    ]
    if result.correlation is not None:
        pair = result.keys["correlations"][-1]
        lines += ["", "[[correlations]]", *(f"{k} = {_inline(v, 9)}" for k, v in pair.items())]
    return "\n".join(lines)


def _specimen_table(result: GrowthFit) -> Table:
    rows = [
        (one.name, numbers.number(one.C), numbers.number(one.m, 4), numbers.percent(one.misfit))
        for one in result.specimens
    ]
    return Table("Each specimen", ("Specimen", "C", "m", "Misfit"), rows, terminal_rows=())


def _charts(result: GrowthFit) -> list[Chart]:
    shown = result.specimens[:: math.ceil(len(result.specimens) / _MOST_CURVES)]
    display = result.study.display
    sizes = {one.name: [*map(display.size_value, one.sizes)] for one in shown}
    curves = [Line(one.cycles, sizes[one.name], "Measured", colour=0) for one in shown]
    errors: list[Layer] = [
        Line(
            sizes[one.name],
            [
                100 * (law - seen) / one.cycles[-1]
                for law, seen in zip(one.fitted_cycles, one.cycles, strict=True)
            ],
            colour=0,
        )
        for one in shown
    ]
    size = Axis(f"Crack size ({display.size_unit})")
    charts = [
        Chart("The specimens", Axis("Cycles since the first reading"), size, curves),
        Chart(
            "Misfit of the growth law",
            size,
            Axis("Fitted minus measured cycles (% of the total)"),
            [*errors, Marker("y", 0.0)],
            note="A bend that all specimens share is a fault of the law or of the geometry factor.",
        ),
    ]
    if result.correlation is not None:
        pairs = Points([one.m for one in result.specimens], [one.C for one in result.specimens])
        charts.append(Chart("Each specimen's constants", Axis("m"), Axis("C", log=True), [pairs]))
    return charts
