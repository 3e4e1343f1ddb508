"""Decides where and how much to sample for one plan, from pilots and trial runs.

The trial runs are thrown away. The answer comes from fresh scramblings, sized with a margin so that
they seldom need extending: a rule that stopped on its own error estimate would favour runs that had
missed their largest weights.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from crackplan.engine import _native
from crackplan.engine.evidence import Evidence, weigh_findings
from crackplan.engine.integrals import Integral, Integrator, parts_for
from crackplan.engine.lowering import Lowered
from crackplan.engine.probabilities import Part, Probabilities
from crackplan.engine.rounding import rounded_spec
from crackplan.engine.settings import DEFAULT_PRECISION
from crackplan.engine.stopping import FEWEST_POINTS, affordable, fewest_points_for, shortfalls

REPLICATES = 16  # more would steady the error bar, but Sobol' points gain from long runs
_TRIAL_REPLICATES = 12
_MARGIN = 0.85  # on the precision; rounding the points up adds to it
_LONGEST_LEAP = 16  # in points, from one trial to the next run
# A run of more points than these repays a thorough pilot: given findings, and otherwise.
_LONG_RUN = (1024, 4096)
_THOROUGH_EFFORT, _THOROUGH_POINTS = 4, 8 * FEWEST_POINTS
_MOST_SECONDS = 20.0
_NEGLIGIBLE_FAILURE, _NEGLIGIBLE_SECONDS = 1e-50, 0.5  # not worth making precise
# For years and repairs, at the default precision: the seconds that it is worth to come within
# each multiple of their allowed error. The largest of many errors in a short trial overstates it.
_LESSER_BUDGETS = ((1.25, 0.02), (1.6, 0.3))
_FAIR_POINTS = 512  # the lesser figures may have these, whatever they cost
_UNSEEN_SECONDS = 0.06  # where no failure is seen, more points tighten the bound
_MOST_KEPT = 1024


class Allocation(NamedTuple):
    """How to sample one part, and the points for each replicate."""

    proposal: _native.Proposal
    points: int


_KEPT: dict[str, Mapping[Part, Allocation]] = {}


def allocate(
    integrator: Integrator, evidence: Evidence, precision: float
) -> Mapping[Part, Allocation]:
    """For each part that the integrator's question needs, to reach a relative standard error."""
    lowered, question, settings = integrator.lowered, integrator.question, integrator.settings
    spec = None if evidence.reference["components"] else rounded_spec(lowered)
    if spec is None:
        return _allocated(integrator, evidence, precision)
    key = repr((spec, lowered.numbered(question.plans), question[1:], precision))
    key += f"{settings.engine_seed('')} {settings.instruction_set()}"
    if (found := _KEPT.get(key)) is None:
        like = Lowered(lowered.study, lowered.random, spec)
        if lowered.observations:
            evidence = weigh_findings(like, settings)
        found = _allocated(Integrator(like, question, settings), evidence, precision)
        if len(_KEPT) >= _MOST_KEPT:
            _KEPT.clear()
        _KEPT[key] = found
    return found


def most_points(proposal: _native.Proposal, probabilities: Probabilities) -> int:
    """The points in each replicate beyond which a part gives up on its precision."""
    negligible = 0 < probabilities.failure[0, 0] < _NEGLIGIBLE_FAILURE
    return affordable(proposal, REPLICATES, _NEGLIGIBLE_SECONDS if negligible else _MOST_SECONDS)


def _allocated(
    integrator: Integrator, evidence: Evidence, precision: float
) -> dict[Part, Allocation]:
    def trial(proposal: _native.Proposal, points: int, effort: int) -> Integral:
        label = f"trial {proposal.part} {effort}"
        return integrator.sum(proposal, label, _TRIAL_REPLICATES, points, coarse=True)

    lowered = integrator.lowered
    parts = parts_for(lowered, integrator.question)
    proposals = zip(parts, integrator.adapt_all(parts, evidence), strict=True)
    trials = {part: trial(proposal, FEWEST_POINTS, 1) for part, proposal in proposals}
    needs = _needs(integrator, trials, precision)
    for part in parts:
        if needs[part] > _LONG_RUN[not lowered.observations]:
            # It may also do better without a direction that is weak, or that is drawn from the
            # prior in spite of sharp readings.
            ways = (True,) if trials[part].proposal.direction is None else (True, False)
            refits = (
                integrator.adapt(part, evidence, effort=_THOROUGH_EFFORT, line_sampling=way)
                for way in ways
            )
            rivals = [trial(each, _THOROUGH_POINTS, _THOROUGH_EFFORT) for each in refits]
            rated = [(_needs(integrator, trials | {part: one}, precision), one) for one in rivals]
            needs, trials[part] = min(rated, key=lambda pair: pair[0][part] * pair[1].proposal.cost)
    while far := [p for p in parts if needs[p] > _LONGEST_LEAP * trials[p].points]:
        trials |= {part: integrator.extend(trials[part], 4 * trials[part].points) for part in far}
        needs = _needs(integrator, trials, precision)
    return {part: Allocation(trials[part].proposal, needs[part]) for part in parts}


def _needs(
    integrator: Integrator, trials: dict[Part, Integral], precision: float
) -> dict[Part, int]:
    """The points for each part's final run, judging by trials with fewer replicates."""
    probabilities = integrator.probabilities(trials)
    main, lesser = (each.tolist() for each in shortfalls(probabilities, precision))
    gain = math.sqrt(probabilities.replicates / REPLICATES)
    finer = (DEFAULT_PRECISION / precision) ** 2
    unseen = probabilities.failure[0, 0] == 0 and integrator.lowered.random
    needs = {}
    for k, (part, trial) in enumerate(trials.items()):
        proposal, points = trial.proposal, trial.points
        wanted = fewest_points_for(points, main[k] * gain / _MARGIN)
        for slack, seconds in _LESSER_BUDGETS:
            if (lacking := fewest_points_for(points, lesser[k] * gain / slack)) > wanted:
                spare = max(affordable(proposal, REPLICATES, seconds * finer), _FAIR_POINTS)
                wanted = max(wanted, min(lacking, spare))
        if unseen:
            wanted = max(wanted, affordable(proposal, REPLICATES, _UNSEEN_SECONDS))
        needs[part] = min(wanted, most_points(proposal, probabilities))
    return needs
