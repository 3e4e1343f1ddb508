"""The view of `design`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from crackplan.analyses.design.results import Candidate, DesignChoice
from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart, Colour, HeatMap, Layer, Points
from crackplan.report.document import Document, Fact, Table
from crackplan.report.views import evaluation

_APPROACHES = {
    "risk": "the least total cost of building, inspection, repair and failure",
    "reliability": "the least investment that meets the target",
    "separate": "the best plate if it were never inspected, then the best inspections for it",
}
_RUNNERS_UP = 5


def view(result: DesignChoice) -> Document:
    """The chosen design, what the other approaches choose, and the map of all candidates."""
    base = evaluation.view(result)
    size, factor = result.study.display.size, numbers.exact(result.fatigue_factor)
    plate = f"{size(result.thickness)} thick (fatigue design factor {factor})"
    opening = "Build"
    if result.target and result.target.verdict == "not met":
        by = " of the separate approach" if result.approach == "separate" else ""
        opening = f"The target is out of reach{by}. To come nearest, build"
    safety = evaluation.safety_in_words(result)
    given = size(result.study.detail.thickness or 0)
    own = (
        f"the study's own {given} plate has a factor of "
        f"{numbers.number(result.reference_fatigue_factor)}"
    )
    return replace(
        base,
        question="Thicker plate, or more inspections?",
        headline=f"{opening} {plate} and {_inspections(result)}: {safety}.",
        facts=[
            Fact("Fatigue design factor", factor, own if result.reference_fatigue_factor else ""),
            Fact("Approach", result.approach, _APPROACHES[result.approach]),
            *base.facts,
            *_implied_cost(result),
        ],
        notes=[" ".join(result.scaling), *_about_the_implied_cost(result)],
        charts=lambda: [*_maps(result), _cost_chart(result), *base.charts()],
        tables=[
            _approach_table(result),
            _method_table(result),
            _candidate_table(result),
            *(replace(table, terminal_rows=()) for table in base.tables),
        ],
    )


def _inspections(result: DesignChoice) -> str:
    if result.interval is None:
        return "never inspect"
    action = "repair" if result.method is None else f"inspect with {result.method}"
    if len(result.plan) == 1:
        return f"{action} once, {result.study.display.at(result.plan[0].time)}"
    every = "year" if result.interval == 1 else f"{numbers.years(result.interval)} years"
    return f"{action} every {every}"


def _implied_cost(result: DesignChoice) -> Iterator[Fact]:
    if implied := result.implied_failure_cost:
        yield Fact(
            "Implied failure cost",
            numbers.number(implied.value),
            "from the study's own thickness",
        )


def _about_the_implied_cost(result: DesignChoice) -> Iterator[str]:
    if implied := result.implied_failure_cost:
        text = (
            "The study's own thickness would be the most economical if a failure cost "
            f"{numbers.number(implied.value)}. That is for a detail that is never inspected, "
            "judged by its S-N curve. "
        )
        if implied.low is None:
            yield text + "It holds only against plates of nearly the same thickness."
        else:
            high = "upwards" if implied.high is None else f"to {numbers.number(implied.high)}"
            low = numbers.number(implied.low)
            yield (
                text + f"No candidate plate is cheaper overall at failure costs from {low} {high}."
            )


def _interval(candidate: Candidate, result: DesignChoice) -> str:
    if candidate.interval is None:
        return "none"
    method = f" ({candidate.method or 'repair'})" if result.by_method else ""
    return numbers.years(candidate.interval) + method


def _investment(candidate: Candidate) -> float:
    return candidate.costs.design + candidate.costs.inspection + candidate.costs.repair


def _cells(candidate: Candidate, result: DesignChoice) -> tuple[str, ...]:
    failure = candidate.failure_probability
    unresolved = failure is None or failure.upper_bound is not None
    return (
        numbers.exact(candidate.fatigue_factor),
        numbers.number(result.study.display.size_value(candidate.thickness)),
        _interval(candidate, result),
        numbers.TOO_FEW_SEEN if unresolved else numbers.index(candidate.reliability_index),
        numbers.number(_investment(candidate), 4),
        numbers.number(candidate.costs.total, 4),
        *([candidate.verdict] if candidate.verdict else []),
    )


def _columns(result: DesignChoice) -> tuple[str, ...]:
    plate, target = f"Plate ({result.study.display.size_unit})", ["Target"] * bool(result.target)
    return ("Factor", plate, "Interval", "β", "Investment", "Total", *target)


def _approach_table(result: DesignChoice) -> Table:
    chosen = {name: pick for name in _APPROACHES if (pick := getattr(result.approaches, name))}
    meanings = [f"{name.capitalize()}: {_APPROACHES[name]}." for name in chosen]
    return Table(
        "What each approach chooses",
        ("Approach", *_columns(result)),
        [(name, *_cells(pick, result)) for name, pick in chosen.items()],
        note=" ".join(meanings),
        highlight=[list(chosen).index(result.approach)],
    )


def _method_table(result: DesignChoice) -> Table:
    return Table(
        "The best design with each method",
        _columns(result),
        [_cells(best, result) for best in result.by_method],
        highlight=[row for row, best in enumerate(result.by_method) if _is_winner(best, result)],
    )


def _ranked(result: DesignChoice) -> list[Candidate]:
    """Those that meet the target first; where none does, the safest first."""
    if all(candidate.verdict == "not met" for candidate in result.candidates):
        return sorted(result.candidates, key=lambda c: -(c.reliability_index or 0.0))
    by_investment = result.approach == "reliability"
    return sorted(
        result.candidates,
        key=lambda c: (c.verdict == "not met", _investment(c) if by_investment else c.costs.total),
    )


def _is_winner(candidate: Candidate, result: DesignChoice) -> bool:
    winner: Candidate = getattr(result.approaches, result.approach)
    return candidate == winner


def _candidate_table(result: DesignChoice) -> Table:
    ranked = _ranked(result)
    winner = [row for row, candidate in enumerate(ranked) if _is_winner(candidate, result)]
    return Table(
        "The candidates, best first",
        (*_columns(result), "Error of total"),
        [(*_cells(c, result), numbers.plus_minus(c.costs.standard_error)) for c in ranked],
        note="Intervals are in years. Investment is the cost of building, inspection and repair.",
        highlight=winner,
        terminal_rows=sorted({*range(min(_RUNNERS_UP, len(ranked))), *winner}),
    )


def _maps(result: DesignChoice) -> list[Chart]:
    """For the winning method. The candidates come plate by plate, each with the same intervals."""
    method = result.method if result.interval else result.candidates[0].method
    life = result.study.service_life
    candidates = [c for c in result.candidates if c.interval is None or c.method == method]
    factors = list(dict.fromkeys(candidate.fatigue_factor for candidate in candidates))
    width = len(candidates) // len(factors)
    rows = [candidates[start : start + width] for start in range(0, len(candidates), width)]
    intervals = [candidate.interval or life for candidate in rows[0]]

    def marks(
        marked: Sequence[Candidate], label: str, colour: Colour, best: bool = False
    ) -> Points:
        across = [candidate.interval or life for candidate in marked]
        return Points(across, [c.fatigue_factor for c in marked], label, best=best, colour=colour)

    # Under a doubt every verdict is withheld, which says nothing about one design against another.
    missing = ("not met",) if result.doubts else ("not met", "inconclusive")
    short = [candidate for candidate in candidates if candidate.verdict in missing]
    overlay = [marks([c for c in candidates if _is_winner(c, result)], "Chosen", 5, best=True)]
    overlay += [marks(short, "Not shown to meet the target", "not met")] if short else []
    totals = [[candidate.costs.total for candidate in row] for row in rows]
    indices = [[candidate.reliability_index for candidate in row] for row in rows]
    never = (
        f"An interval of {numbers.years(life)} years means no inspection."
        if life in intervals
        else ""
    )
    note = f"With {method or 'outright repairs'}. {never}".strip() if result.by_method else never
    maps = {
        "Design map: expected cost": HeatMap(
            intervals, factors, totals, "Total cost", log=min(map(min, totals)) > 0
        ),
        "Design map: reliability": HeatMap(intervals, factors, indices, "Reliability index β"),
    }
    axes = Axis("Inspection interval (years)"), Axis("Fatigue design factor")
    return [Chart(title, *axes, [cells, *overlay], note) for title, cells in maps.items()]


def _cost_chart(result: DesignChoice) -> Chart:
    best: dict[float, Candidate] = {}
    for candidate in _ranked(result):
        best.setdefault(candidate.fatigue_factor, candidate)
    factors = sorted(best)
    layers: list[Layer] = [
        Bars(factors, [getattr(best[factor].costs, part) for factor in factors], part.capitalize())
        for part in ("design", "inspection", "repair", "failure")
    ]
    return Chart(
        "Where the money goes",
        Axis("Fatigue design factor"),
        Axis("Expected cost"),
        layers,
        note="Each plate is shown with its best inspections.",
    )
