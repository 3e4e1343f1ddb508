"""The three ways of choosing a design, and what is said about the choice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from crackplan.analyses.damage import require_sn
from crackplan.analyses.design.grid import Cell, Grid
from crackplan.analyses.design.plates import plate_for
from crackplan.analyses.design.pricing import DesignCost, Pricing
from crackplan.analyses.design.results import Approaches, Candidate, DesignChoice
from crackplan.analyses.design.search import Pick, Search
from crackplan.analyses.evaluation import fields_of
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Design, Periodic, Study, sn
from crackplan.model.design import Approach

_MOST_NAMED = 3
_FAR_THICKNESS = 2.0  # a ratio, either way
_SURPRISE = 5  # standard errors


def design(
    study: Study,
    *,
    design_cost: DesignCost | None = None,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> DesignChoice:
    """The best of the fatigue design factors and inspection intervals in `[design]`.

    `design_cost(fatigue_factor, thickness)`, if given, takes the place of `design.costs`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    asked = _checked(study)
    offered = _intervals(asked, study.service_life)
    method = _method(study, asked) if any(offered) else None
    plates = [plate_for(study, factor) for factor in sorted(asked.fatigue_factors)]
    quiet = replace(settings, progress=None)
    pricing = Pricing(study, plates, design_cost, replace(quiet, precision=settings.precision / 4))
    # The separate approach chooses its plate as if nothing were inspected.
    intervals = offered if None in offered else [*offered, None]
    grid = Grid(plates, pricing.costs, intervals, method, settings.within(0, 0.6, "Comparing"))
    search = Search(grid, settings.within(0.6, 1, "Confirming the best"))
    cells = [(row, column) for row in range(len(plates)) for column in range(len(offered))]
    uninspected = [(row, len(intervals) - 1) for row in range(len(plates))]
    picks = _picks(search, cells, uninspected, targeted=study.target is not None)
    for pick in picks.values():
        search.evaluation(pick.cell)
    chosen = {approach: search.candidate(pick.cell) for approach, pick in picks.items()}
    pick, winner = picks[asked.approach], chosen[asked.approach]
    found, plate = search.evaluation(pick.cell), plates[pick.cell[0]]
    warnings = [*found.warnings, *_about_the_choice(search, pick, chosen, asked.approach)]
    warnings += _about_the_question(study, grid, winner)
    if None not in offered and asked.approach == "risk":
        warnings += _about_not_inspecting(search, uninspected, winner)
    reference = sn.fatigue_life(study) / study.service_life
    plan = Periodic(every=winner.interval, method=method) if winner.interval else ()
    evaluation = replace(found, study=study, samples=search.samples, warnings=tuple(warnings))
    return DesignChoice(
        **fields_of(evaluation),
        fatigue_factor=winner.fatigue_factor,
        thickness=winner.thickness,
        interval=winner.interval,
        method=method,
        approach=asked.approach,
        approaches=Approaches(
            risk=chosen["risk"], reliability=chosen.get("reliability"), separate=chosen["separate"]
        ),
        ties=pick.ties,
        candidates=tuple(search.candidate(cell) for cell in cells),
        reference_fatigue_factor=reference if math.isfinite(reference) else None,
        implied_failure_cost=pricing.implied_failure_cost(reference),
        scaling=plate.scaling,
        designed=plate.study.replace({"plan": plan}),
    )


def _picks(
    search: Search, cells: Sequence[Cell], uninspected: Sequence[Cell], *, targeted: bool
) -> dict[Approach, Pick]:
    """Equations 43, 44, and 45 with 46."""
    grid = search.grid
    picks: dict[Approach, Pick] = {"risk": search.cheapest_meeting_target(cells, grid.total)}
    if targeted:
        picks["reliability"] = search.cheapest_meeting_target(cells, grid.investment)
    plate = search.cheapest(uninspected, grid.total)
    row = [cell for cell in cells if cell[0] == plate.cell[0]]
    plan = search.cheapest_meeting_target(row, grid.total)
    picks["separate"] = replace(plan, ties=plate.ties + plan.ties)
    return picks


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
            "findings are given, but `design` chooses a plate that is not yet built, and they were "
            "made on one that is; remove them (--set findings=[]), or replan with `optimize`"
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


def _intervals(asked: Design, service_life: float) -> list[float | None]:
    """Shortest first. Those that fit no step into the service life are one: None, the last."""
    years = [every for every in asked.intervals if every != "none"]
    fitting = sorted(every for every in years if Periodic(every=every).count(service_life) > 0)
    return [*fitting, *([None] if len(fitting) < len(asked.intervals) else [])]


def _method(study: Study, asked: Design) -> str | None:
    """None, where the study's own plan only repairs outright."""
    if asked.method is not None:
        return asked.method
    steps = [study.plan] if isinstance(study.plan, Periodic) else study.plan
    names = {step.method for step in steps} or set(study.methods)
    if len(names) == 1:
        return names.pop()
    remedy = f"name one of {', '.join(study.methods)}" if study.methods else "add it to [methods]"
    raise StudyError(
        f"design.method is missing, and the study has no one method to take; {remedy}", study.source
    )


def _about_the_choice(
    search: Search, pick: Pick, chosen: Mapping[Approach, Candidate], approach: Approach
) -> Iterator[str]:
    winner = chosen[approach]
    if winner.verdict == "not met":
        among = "on the plate that the separate approach chose" if approach == "separate" else ""
        remedy = (
            'design.approach = "risk" meets it'
            if chosen["risk"].verdict == "met"
            else "Offer larger fatigue factors, shorter intervals or a better method"
        )
        yield (
            f"No candidate {among or 'in [design]'} meets the target. The one shown, "
            f"{_named(winner.fatigue_factor, winner.interval)}, comes nearest. {remedy}."
        )
    ranked = search.grid.candidate(pick.cell).costs
    noise = math.hypot(ranked.standard_error, winner.costs.standard_error)
    if winner.costs.total - ranked.total > _SURPRISE * noise + 1e-3 * ranked.total:
        yield (
            f"The winner was ranked at a cost of {ranked.total:.4g}, but fresh points give "
            f"{winner.costs.total:.4g}, so another design may be better. Use a finer precision."
        )
    if pick.passed_over:
        cheaper = map(search.candidate, pick.passed_over)
        names = _listed([_named(other.fatigue_factor, other.interval) for other in cheaper])
        yield (
            f"Cheaper, but too near the target to tell whether it is met: {names}. "
            "A finer precision may decide."
        )
    if pick.ties:
        names = _listed([_named(tie.fatigue_factor, tie.interval) for tie in pick.ties])
        yield f"The choice is a near-tie. These differ in cost by less than the noise: {names}."


def _about_the_question(study: Study, grid: Grid, winner: Candidate) -> Iterator[str]:
    given = study.detail.thickness
    if given and not 1 / _FAR_THICKNESS <= winner.thickness / given <= _FAR_THICKNESS:
        yield (
            f"The plate of {winner.thickness:.3g} mm is far from the study's {given:g} mm. Check "
            "the load, and that stress is still inversely proportional to thickness there."
        )
    if study.costs.failure == 0 and study.target is None:
        yield "With no costs.failure and no [target], safety counts for nothing in this choice."
    if endless := [f"{plate.fatigue_factor:g}" for plate in grid.plates if plate.outlasts]:
        yield (
            f"No thickness has exactly the fatigue factor {_listed(endless)}: the S-N life jumps "
            "past it at the curve's cut-off. The thinnest plate that outlasts it stands in."
        )


def _about_not_inspecting(
    search: Search, uninspected: Sequence[Cell], winner: Candidate
) -> Iterator[str]:
    allowed = [c for c in map(search.candidate, uninspected) if c.verdict in (None, "met")]
    best = min(allowed, key=lambda candidate: candidate.costs.total, default=winner)
    noise = math.hypot(best.costs.standard_error, winner.costs.standard_error)
    if best.costs.total < winner.costs.total - ERROR_BAR * noise:
        yield (
            f"Never inspecting is cheaper still: {best.costs.total:.4g} at fatigue factor "
            f'{best.fatigue_factor:g}. To allow it, add "none" to design.intervals.'
        )


def _named(factor: float, interval: float | None) -> str:
    plan = "without inspection" if interval is None else f"with an interval of {interval:g}"
    return f"fatigue factor {factor:g} {plan}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
