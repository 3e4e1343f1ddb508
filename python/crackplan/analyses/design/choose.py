"""The three ways of choosing a design, and what is said about the choice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import get_args

from crackplan.analyses.design.grid import Cell, Grid, steps_of
from crackplan.analyses.design.plates import plate_for
from crackplan.analyses.design.pricing import DesignCost, Pricing
from crackplan.analyses.design.results import Approaches, Candidate, DesignChoice, Tie
from crackplan.analyses.design.selection import Pick, Selection
from crackplan.analyses.evaluate import with_life_extension
from crackplan.analyses.evaluation import fields_of
from crackplan.analyses.sn_reliability import require_sn
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Design, Periodic, Study, sn
from crackplan.model.design import Approach

_MOST_NAMED = 3  # designs in one warning
_FAR_THICKNESS = 2.0  # a ratio of thicknesses past which the scaling of stress needs checking
_SURPRISE = 5  # standard errors by which a confirmed cost may exceed the ranked one


def design(
    study: Study,
    *,
    design_cost: DesignCost | None = None,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> DesignChoice:
    """Choose the fatigue design factor, inspection interval and method from those in `[design]`.

    `design_cost(fatigue_factor, thickness)`, if given, takes the place of `design.costs`.
    Thicknesses are in mm and intervals in years. The result's `designed` is the study of the chosen
    design. The other arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    asked = _checked(study)
    offered = _plans(study, asked)
    methods = list(dict.fromkeys(plan.method for plan in offered if plan))
    plates = [plate_for(study, factor) for factor in sorted(asked.fatigue_factors)]
    quiet = replace(settings, progress=None)
    pricing = Pricing(study, plates, design_cost, replace(quiet, precision=settings.precision / 4))
    # The separate approach chooses its plate as if nothing were inspected.
    columns = offered if None in offered else [*offered, None]
    grid = Grid(plates, pricing.costs, columns, settings.within(0, 0.6, "Comparing"))
    selection = Selection(grid, settings.within(0.6, 1, "Confirming the best"))
    cells = [(row, column) for row in range(len(plates)) for column in range(len(offered))]
    uninspected = [(row, len(columns) - 1) for row in range(len(plates))]
    approaches = [name for name in get_args(Approach) if study.target or name != "reliability"]
    picks = {name: _pick(selection, cells, uninspected, name) for name in approaches}
    using = {m: [c for c in cells if (p := columns[c[1]]) and p.method == m] for m in methods}
    compared = using.values() if len(methods) > 1 else ()
    by_method = [_pick(selection, own, uninspected, asked.approach) for own in compared]
    chosen = {approach: selection.candidate(pick.cell) for approach, pick in picks.items()}
    pick, winner = picks[asked.approach], chosen[asked.approach]
    found = with_life_extension(selection.evaluation(pick.cell), settings)
    plate = plates[pick.cell[0]]
    warnings = [*found.warnings, *_about_the_choice(selection, pick, chosen, asked.approach)]
    warnings += _about_the_question(study, grid, winner)
    if None not in offered and asked.approach == "risk":
        warnings += _about_not_inspecting(selection, uninspected, winner)
    reference = sn.fatigue_life(study) / study.service_life
    evaluation = replace(found, study=study, samples=selection.samples, warnings=tuple(warnings))
    return DesignChoice(
        **fields_of(evaluation),
        fatigue_factor=winner.fatigue_factor,
        thickness=winner.thickness,
        interval=winner.interval,
        method=winner.method or (methods[0] if len(methods) == 1 else None),
        approach=asked.approach,
        approaches=Approaches(
            risk=chosen["risk"], reliability=chosen.get("reliability"), separate=chosen["separate"]
        ),
        by_method=tuple(selection.candidate(best.cell) for best in by_method),
        ties=pick.ties,
        candidates=tuple(selection.candidate(cell) for cell in cells),
        reference_fatigue_factor=reference if math.isfinite(reference) else None,
        implied_failure_cost=pricing.implied_failure_cost(reference),
        scaling=plate.scaling,
        designed=plate.study.replace({"plan": columns[pick.cell[1]] or ()}),
    )


def _pick(
    selection: Selection, cells: Sequence[Cell], uninspected: Sequence[Cell], approach: Approach
) -> Pick:
    """Equation 43 (risk), 44 (reliability), or 45 with 46 (separate) of Zou et al. 2020."""
    grid = selection.grid
    if approach != "separate":
        return selection.pick(cells, grid.total if approach == "risk" else grid.investment)
    plate = selection.cheapest(uninspected, grid.total)
    pick = selection.pick([cell for cell in cells if cell[0] == plate[0]], grid.total)
    return pick._replace(ties=selection.ties(plate, uninspected, grid.total) + pick.ties)


def _checked(study: Study) -> Design:
    require_sn(study, "design")
    if study.design is None:
        raise StudyError(
            "design is missing; add [design] with fatigue_factors, their costs and intervals, "
            "as in `crackplan example ship-design`",
            study.source,
        )
    problems = []
    if study.findings:
        problems.append(
            "findings are given, but they belong to a plate that is already built, and `design` "
            "chooses a new one; remove them (--set findings=[]), or replan with `optimize`"
        )
    if study.detail.thickness is None:
        problems.append("detail.thickness is missing; give the one at which the load is stated")
    if study.design.approach == "reliability" and study.target is None:
        problems.append(
            "design.approach is 'reliability', which needs a limit to meet; add [target] with "
            "reliability_index or annual_probability"
        )
    if problems:
        raise StudyError(problems, study.source)
    study.require_precise("design")
    return study.design


def _plans(study: Study, asked: Design) -> list[Periodic | None]:
    """Each method with each interval, the shortest first; then None if no inspection is offered.

    By default the method and the first date are those of the study's own plan.
    """
    steps = [study.plan] if isinstance(study.plan, Periodic) else study.plan
    start = study.plan.start if isinstance(study.plan, Periodic) else None
    stated = asked.methods or ([asked.method] if asked.method else [])
    methods = list(stated or dict.fromkeys(step.method for step in steps) or study.methods)
    years = sorted(every for every in asked.intervals if every != "none")
    fitting = [every for every in years if steps_of(Periodic(every=every, start=start), study)]
    if fitting and not methods:
        text = "methods is empty, but `design` needs a way to inspect; add one under [methods]"
        raise StudyError(text, study.source)
    plans = [Periodic(every=e, method=method, start=start) for method in methods for e in fitting]
    return [*plans, *([None] if len(fitting) < len(asked.intervals) else [])]


def _about_the_choice(
    selection: Selection, pick: Pick, chosen: Mapping[Approach, Candidate], approach: Approach
) -> Iterator[str]:
    winner = chosen[approach]
    if winner.verdict == "not met":
        among = "on the plate that the separate approach chose" if approach == "separate" else ""
        remedy = (
            'Choose design.approach = "risk" instead'
            if chosen["risk"].verdict == "met"
            else "Offer larger fatigue factors, shorter intervals or a better method"
        )
        yield (
            f"No candidate {among or 'in [design]'} meets the target. The one shown, "
            f"{_named(winner)}, comes nearest. {remedy}."
        )
    ranked = selection.grid.candidate(pick.cell).costs
    noise = math.hypot(ranked.standard_error, winner.costs.standard_error)
    if winner.costs.total - ranked.total > _SURPRISE * noise + 1e-3 * ranked.total:
        yield (
            f"The winner was ranked at a cost of {ranked.total:.4g}, but independent samples give "
            f"{winner.costs.total:.4g}, so another design may be better. Use a finer precision."
        )
    if pick.passed_over:
        cheaper = map(selection.candidate, pick.passed_over)
        names = _listed([_named(other) for other in cheaper])
        yield (
            f"Some cheaper designs are too near the target to tell whether they meet it: {names}. "
            "A finer precision may decide."
        )
    if pick.ties:
        names = _listed([_named(tie) for tie in pick.ties])
        yield (
            "The choice is a near-tie. These differ in cost by less than the numerical error: "
            f"{names}."
        )


def _about_the_question(study: Study, grid: Grid, winner: Candidate) -> Iterator[str]:
    given = study.detail.thickness
    if given and not 1 / _FAR_THICKNESS <= winner.thickness / given <= _FAR_THICKNESS:
        yield (
            f"The plate of {study.display.size(winner.thickness)} is far from the study's "
            f"{study.display.size(given)}. Check the load, and that stress is still "
            "inversely proportional to thickness there."
        )
    if study.today:
        yield (
            "Each plate is taken to have been in service from the start, and to have survived "
            f"uninspected until today ({study.display.time(study.today)}). To design a new plate, "
            "remove today. To plan for the existing plate, use `optimize`."
        )
    if study.costs.failure == 0 and study.target is None:
        yield "With no costs.failure and no [target], safety counts for nothing in this choice."
    if endless := [f"{plate.fatigue_factor:g}" for plate in grid.plates if plate.outlasts]:
        yield (
            f"No thickness has exactly the fatigue factor {_listed(endless)}: the S-N life jumps "
            "past it at the curve's cut-off. The thinnest plate with a longer life is used "
            "instead."
        )


def _about_not_inspecting(
    selection: Selection, uninspected: Sequence[Cell], winner: Candidate
) -> Iterator[str]:
    allowed = [c for c in map(selection.candidate, uninspected) if c.verdict in (None, "met")]
    best = min(allowed, key=lambda candidate: candidate.costs.total, default=winner)
    noise = math.hypot(best.costs.standard_error, winner.costs.standard_error)
    if best.costs.total < winner.costs.total - ERROR_BAR * noise:
        yield (
            f"Never inspecting is cheaper still: {best.costs.total:.4g} at fatigue factor "
            f'{best.fatigue_factor:g}. To allow it, add "none" to design.intervals.'
        )


def _named(design: Candidate | Tie) -> str:
    plan = f"with {design.method or 'a repair'} every {design.interval or 0:g} years"
    return f"fatigue factor {design.fatigue_factor:g} {plan if design.interval else 'uninspected'}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
