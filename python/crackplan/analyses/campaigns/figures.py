"""Each detail's and group's figures and verdict, from simulated structures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from crackplan.analyses.campaigns.result import DetailPlan
from crackplan.analyses.campaigns.scheme import Scheme, costs_of
from crackplan.analyses.campaigns.site import Site
from crackplan.analyses.evaluation import Probability, TargetOutcome
from crackplan.analyses.rules.scoring import (
    Breached,
    breach_warnings,
    failure_of,
    judged,
    probabilities_of,
    standard_error,
)
from crackplan.analyses.structure.recurrence import Recurrences, jackknifed, recurrences
from crackplan.analyses.structure.results import GroupOutcome, StructureCosts
from crackplan.analyses.target import ERROR_BAR, WORST_FIRST, check_target
from crackplan.analyses.timeline import errors_of, timeline_of, worst_year_of
from crackplan.engine.policy import Simulated
from crackplan.engine.probabilities import INSTANT, Probabilities
from crackplan.engine.settings import Settings
from crackplan.model import Target


def expected_costs(site: Site, simulated: Simulated) -> StructureCosts:
    """The means over the batches, and the standard error of their total."""
    costs = costs_of(site, simulated)
    campaign, inspection, repair, failure = costs.mean(axis=0).tolist()
    return StructureCosts(
        campaign=campaign,
        inspection=inspection,
        repair=repair,
        failure=failure,
        total=campaign + inspection + repair + failure,
        standard_error=float(standard_error(costs.sum(axis=1))),
    )


def _probabilities(site: Site, simulated: Simulated, members: list[int]) -> Probabilities:
    lot = site.lots[site.lot_of[members[0]]]
    return probabilities_of(lot.subject, simulated.failing[:, members].mean(axis=1), lot.samples)


def uneventful_checks(scheme: Scheme, settings: Settings) -> dict[int, float]:
    """By lot, the annual probability if nothing is found, with its error, over the limit.

    It leaves out the lots whose rule knows that it cannot keep the limit.
    """
    site, simulated = scheme.site, scheme.simulated(None, settings)
    shares: dict[int, float] = {}
    for place, lot in enumerate(site.lots):
        limit = lot.subject.study.target and lot.subject.study.target.annual_probability
        for member in lot.members if limit else ():
            if not simulated.breached[:, member].any():
                found = _probabilities(site, simulated, [member])
                high = (
                    found.windows[0] + ERROR_BAR * errors_of(found, found.windows, lot.floor)
                ).max()
                shares[place] = max(shares.get(place, 0.0), float(high) / (limit or 1.0))
    return shares


def detail_plans(
    site: Site, simulated: Simulated, uneventful: Simulated, seed: int
) -> Iterator[DetailPlan]:
    """In the register's order. A target must hold over all branches, and if nothing is found."""
    for member, detail in enumerate(site.layout.details):
        lot = site.lots[site.lot_of[member]]
        subject, reached = lot.subject, (simulated.breached, simulated.exceeded)
        breached = Breached(*(float(each[:, member].mean()) for each in reached))
        mean, clean = (_probabilities(site, each, [member]) for each in (simulated, uneventful))
        target = judged(subject, mean, breached, lot.floor)
        if target and (other := judged(subject, clean, Breached(), lot.floor)):
            target = _worse(target, other)
        failure = (simulated.failing[:, member] * subject.failure_costs).sum(axis=1)
        yield DetailPlan(
            study=detail.study,
            seed=seed,
            samples=lot.samples,
            warnings=(*lot.warnings, *breach_warnings(breached)),
            id=detail.id,
            family=detail.family,
            group=detail.group,
            overrides=detail.overrides,
            extra=detail.extra,
            failure_probability=failure_of(subject, mean, lot.floor),
            worst_year=worst_year_of(mean, lot.floor),
            worst_year_if_nothing_found=None if detail.group else worst_year_of(clean, lot.floor),
            timeline=timeline_of(mean, lot.floor),
            target=target,
            breach_probability=breached.possible,
            inspection_cost=float(simulated.inspection[:, member].mean()) * subject.is_priced,
            repair_cost=float(simulated.repair[:, member].mean()) * subject.is_priced,
            failure_cost=float(failure.mean()),
        )


def _worse(first: TargetOutcome, second: TargetOutcome) -> TargetOutcome:
    return min((first, second), key=lambda outcome: WORST_FIRST.index(outcome.verdict))


def group_probabilities(site: Site, simulated: Simulated, name: str) -> Recurrences:
    """Until the first of its members ends its service."""
    index, times = list(site.layout.groups).index(name), site.timetable.times
    last = max(int(np.searchsorted(times, site.layout.span(name)[1] + INSTANT)) - 1, 1)
    starts = times[site.timetable.year_before]
    whole = [edge for edge in range(1, last + 1) if abs(times[edge] - starts[edge] - 1) < 1e-6]
    windows = [(float(starts[edge]), float(times[edge])) for edge in whole or [last]]
    batches = jackknifed(np.ones((len(simulated.passing), 1)))
    passing, down = (jackknifed(each[:, index, 1 : last + 1]) / batches for each in simulated[-2:])
    return recurrences(times[: last + 1].tolist(), windows, passing, 1 - down, 0)


def group_plans(site: Site, simulated: Simulated) -> Iterator[GroupOutcome]:
    """A group's limit is judged on the mean over all that may be found."""
    layout = site.layout
    for index, (name, members) in enumerate(layout.groups.items()):
        stated, found = layout.settings.groups[name], group_probabilities(site, simulated, name)
        floor = site.group_floor(name)
        value, error = float(found.failure[0, 0]), float(found.standard_error(found.failure)[0])
        error = math.hypot(error, floor * value)
        failure = Probability(value=value, standard_error=error)
        if not value > 3 * error:
            rarest = max(site.lots[site.lot_of[member]].subject.rarest for member in members)
            failure = replace(failure, upper_bound=max(value + 3 * error, rarest))
        target = None
        if stated.annual_probability is not None:
            limit = Target(annual_probability=stated.annual_probability)
            target = check_target(limit, found, failure, float(site.timetable.times[0]), floor)
        passing = simulated.passing[:, index].mean(axis=0)
        yield GroupOutcome(
            name=name,
            details=tuple(layout.details[member].id for member in members),
            tolerates=stated.tolerates,
            start=float(site.timetable.times[0]),
            end=float(found.time_grid[-1]),
            failure_probability=failure,
            worst_year=worst_year_of(found, floor),
            timeline=timeline_of(found, floor),
            cost=float(stated.failure * (passing * site.group_worth[name]).sum()),
            target=target,
        )
