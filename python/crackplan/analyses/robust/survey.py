"""Finds the inputs at which one plan's figures are extreme, and evaluates the plan there."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.evaluate import evaluate
from crackplan.analyses.robust.box import Box, Point, in_words
from crackplan.analyses.robust.extremes import TINY, ExtremeSearch, Goal, both_ends
from crackplan.analyses.robust.levels import Case
from crackplan.analyses.robust.scenarios import Scenarios, blaming
from crackplan.analyses.robust.surface import Surface, SurfaceCheck, poor_fit, wants_surface
from crackplan.analyses.timeline import failed_by_year
from crackplan.engine.lowering import Plan, lower
from crackplan.engine.probabilities import Probabilities
from crackplan.engine.settings import Settings
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

QUANTITIES = ("failure_probability", "worst_annual_probability", "expected_repairs", "total_cost")
FAILURE, WORST_YEAR, REPAIRS, COST = range(len(QUANTITIES))
_MOST_FOLLOWED = 12  # of the years and steps; the others take their extremes from what was seen
_NOISY, _NOISY_PRECISIONS = 0.1, 5  # a search noisier than both of these is warned of
_SEARCH_SHARE = 0.7  # of the progress bar


@dataclass(frozen=True)
class Survey:
    """The cases that hold every extreme of the boxes searched."""

    cases: dict[Point, Case]
    samples: int
    surface: SurfaceCheck | None
    notes: Sequence[str]

    def within(self, box: Box) -> list[Case]:
        """The cases of one box."""
        return [case for point, case in self.cases.items() if box.holds(point)]

    def warnings(self) -> list[str]:
        """Each kind of warning once, saying where it arose unless it holds everywhere."""
        kinds: dict[str, dict[Point, str]] = {}
        for point, case in self.cases.items():
            for text in case.evaluation.warnings:
                kinds.setdefault(re.sub(r"[-+]?\d[\d.,e+-]*", "", text), {}).setdefault(point, text)
        found = []
        for texts in kinds.values():
            point, text = next(iter(texts.items()))
            if len(texts) < len(self.cases) or len(set(texts.values())) > 1:
                more = f" (and likewise at {len(texts) - 1} more)" if len(texts) > 1 else ""
                inputs, evaluation = self.cases[point]
                text = f"With {in_words(inputs, evaluation.study)}{more}: {text}"
            found.append(text)
        return [*found, *self.notes]


def survey(
    study: Study, boxes: Sequence[Box], settings: Settings, *, only: Sequence[int] = ()
) -> Survey:
    """Search the boxes for the extremes of the study's own plan, and evaluate it there.

    The first box holds the others. `only` picks some of the `QUANTITIES`.
    """
    widest = boxes[0]
    points, samples, check, notes = [widest.low], 0, None, list[str]()
    if widest.axes:
        searching = settings.within(0, _SEARCH_SHARE, "Searching the inputs")
        points, samples, check, notes = _search(study, boxes, searching, only)
    cases = {}
    for done, point in enumerate(points):
        if settings.progress:
            share = _SEARCH_SHARE + (1 - _SEARCH_SHARE) * done / len(points)
            settings.progress(share, "Evaluating the extremes")
        inputs = widest.named(point)
        with blaming(inputs, study):
            # The search had points of its own, so these figures are not flattered by it.
            evaluation = evaluate(
                study.replace(inputs),
                precision=settings.precision,
                seed=settings.seed,
                threads=settings.threads,
            )
        cases[point] = Case(inputs, evaluation)
        samples += evaluation.samples
    return Survey(cases, samples, check, notes)


def _search(
    study: Study, boxes: Sequence[Box], settings: Settings, only: Sequence[int]
) -> tuple[list[Point], int, SurfaceCheck | None, list[str]]:
    widest = boxes[0]
    plan = lower(study.replace(widest.named(widest.middle))).remaining_plan()
    scenarios = Scenarios(study, widest, [plan], settings)
    goals, check = both_ends(only or range(len(QUANTITIES))), None
    followed, rest = goals, list[Goal]()
    if wants_surface(study):
        surface = Surface(study, widest, partial(surface_terms, scenarios, plan))
        check = surface.check(QUANTITIES, from_terms)
        no_noise = np.zeros(len(QUANTITIES))
        search = ExtremeSearch(
            lambda point: (from_terms(surface(point)), no_noise), settings.precision
        )
    else:
        figures = partial(_figures, scenarios, plan)
        search = ExtremeSearch(figures, settings.precision)
        if not only:
            lesser = range(len(figures(widest.middle)[0]) - 1, len(QUANTITIES) - 1, -1)
            stride = -(-len(lesser) // _MOST_FOLLOWED) | 1  # odd, to meet both figures of a year
            followed = goals + both_ends(lesser[::stride], main=False)
            rest = both_ends(lesser, main=False)
    search.explore(boxes, followed, settings.progress)
    notes = poor_fit(check)
    noise = max(search.noise(widest, goal) for goal in both_ends([FAILURE]))
    if noise > max(_NOISY, _NOISY_PRECISIONS * settings.precision):
        notes.append(
            "The search could locate an extreme of the failure probability only to within "
            f"{noise:.0%}. Each end is precise at the inputs given for it, but the true range may "
            "be wider."
        )
    return search.witnesses(boxes, goals + rest), scenarios.samples, check, notes


def _figures(scenarios: Scenarios, plan: Plan, point: Point) -> tuple[Floats, Floats]:
    """The `QUANTITIES`, each step's repairs, then each year's cumulative and annual probability."""
    probabilities = scenarios.probabilities(point, [plan])
    years = np.stack((failed_by_year(probabilities), probabilities.annual), axis=3)
    main = (
        # As odds, to tell apart failures that are all but certain.
        probabilities.failure / np.maximum(probabilities.survival_to_end, TINY**0.5),
        _worst_year(probabilities),
        probabilities.repaired.sum(axis=2),
        plan_costs(scenarios.lowered(point).study, probabilities).total,
    )
    figures = np.concatenate(
        (*main, probabilities.repaired[:, 0], years.reshape(len(years), -1)), axis=1
    )
    return figures[0], probabilities.standard_error(figures)


def _worst_year(probabilities: Probabilities) -> Floats:
    """The worst twelve months or, where no annual limit has them summed, the worst whole year."""
    return np.asarray(np.dstack((probabilities.annual, probabilities.windows)).max(axis=2))


def surface_terms(scenarios: Scenarios, plan: Plan, point: Point) -> Floats:
    """What a response surface is fitted to: the `QUANTITIES`, with the cost in its three parts."""
    probabilities = scenarios.probabilities(point, [plan])
    costs = plan_costs(scenarios.lowered(point).study, probabilities)
    terms = (
        probabilities.failure,
        _worst_year(probabilities),
        probabilities.repaired.sum(axis=2),
    )
    return np.array(
        [term[0, 0] for term in (*terms, costs.inspection, costs.repair, costs.failure)]
    )


def from_terms(terms: Floats) -> Floats:
    """The `QUANTITIES`."""
    return np.append(terms[:COST], terms[COST:].sum())
