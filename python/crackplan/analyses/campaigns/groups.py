"""The prices that a group's risk puts on its members.

A group fails when a member fails while exactly `tolerates` others are failed. So a member's failing
costs the group's failure times the probability of that, and its staying failed costs the same times
the rate at which the others get there. These depend on the others' rules, so rules and prices are
found by a damped fixed-point iteration, of which the best round is kept.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from crackplan.analyses.campaigns.prices import Exposure, Prices, fit
from crackplan.analyses.campaigns.site import STRATA, Site
from crackplan.analyses.rules.fitting import Effort
from crackplan.analyses.structure.counts import Counts
from crackplan.engine.policy import FittedRule, course, decide
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

Rank = tuple[float, float]
"""Less is better: the worst usage of a limit if it is above one, then the cost."""

GROUP_MARGIN = 0.15  # share of a group's limit that is left for the errors of its members' banks
ROUGH = Effort(sweeps=2, histories=40, tolerance=4e-3)
_FIRST_PRICES = (
    0.001,
    0.004,
    0.015,
    0.06,
    0.25,
)  # of a member's failing, as shares of the group's failure
_STAYING = 0.3  # first price of a year of staying failed, as a share of that of failing
_ELASTICITY = 0.6  # about how a member's risk falls with its price, in logarithms
_MOST_STEP = 30.0  # factor by which a price may rise at once
_EVEN = 0.2  # least share of a limit's greatest multiplier, or the risk would only move in time
_LEAST_PRICE = 1e-6  # as a share of the largest at any time


class GroupRisk:
    """The groups' failure, given each lot's probabilities of being failed and of failing by edge.

    Those are by stratum of the family's level, or have one row where the level plays no part.
    `passing` has each group's probability of passing into failure, by edge.
    """

    def __init__(self, site: Site, courses: Mapping[int, tuple[Floats, Floats]]) -> None:
        self._site, self._courses = site, courses
        self.passing: dict[str, Floats] = {}
        self._others: dict[int, Counts] = {}
        for name in site.layout.groups:
            self._count(name)

    def _count(self, name: str) -> None:
        site, tolerates = self._site, self._site.layout.settings.groups[name].tolerates
        places = [place for place, lot in enumerate(site.lots) if lot.group == name]
        nothing = np.zeros((len(STRATA), len(site.timetable.times)))
        nobody = Counts.of_one(nothing, nothing)

        def joined(some: Counts, more: Counts) -> Counts:
            return some.joined(more, tolerates)

        def times(one: Counts, count: int) -> Counts:
            half = times(one, count // 2) if count > 1 else nobody
            return joined(joined(half, half), one if count % 2 else nobody)

        ones = [Counts.of_one(*self._courses[place]) for place in places]
        rests = [
            times(one, len(site.lots[k].members) - 1) for k, one in zip(places, ones, strict=True)
        ]
        lots = list(map(joined, ones, rests))
        before = list(accumulate(lots, joined, initial=nobody))
        after = list(accumulate(lots[:0:-1], joined, initial=nobody))[::-1]
        self._others |= zip(places, map(joined, map(joined, before, after), rests), strict=True)
        passing = np.einsum("s,se->e", STRATA, before[-1].passing(tolerates))
        self.passing[name] = passing * (site.group_worth[name] > 0)

    def usage(self, name: str) -> Floats:
        """By edge, the group's yearly rate of failure over its lowered limit."""
        limit, timetable = (
            self._site.layout.settings.groups[name].annual_probability,
            self._site.timetable,
        )
        passed, start = np.cumsum(self.passing[name]), timetable.year_before
        spans = np.maximum(timetable.times - timetable.times[start], INSTANT)
        return np.asarray(
            (passed - passed[start]) / spans / ((limit or np.inf) * (1 - GROUP_MARGIN))
        )

    @property
    def rank(self) -> Rank:
        """With the expected cost of the groups' failure."""
        groups, worths = self._site.layout.settings.groups, self._site.group_worth
        cost = sum(
            groups[name].failure * (worths[name] * self.passing[name]).sum() for name in worths
        )
        return max([1.0, *(float(self.usage(name).max()) for name in groups)]), float(cost)

    def exposure(self, place: int, scale: Floats) -> Exposure:
        """The marginal cost to its group of one detail's failing, and of its staying failed."""
        name, others = self._site.lots[place].group or "", self._others[place]
        tolerates = self._site.layout.settings.groups[name].tolerates
        # A detail is likeliest to fail at the levels at which the others are.
        weights = STRATA * (self._courses[place][1].sum(axis=1) + 1e-300)
        start, end = (
            np.einsum("s,se->e", weights / weights.sum(), counts[tolerates])
            for counts in (others.start, others.end)
        )
        cost = scale * group_price(self._site, name)
        return Exposure(cost * end, cost * np.maximum(end - start, 0))


def group_price(site: Site, name: str) -> Floats:
    """By edge, the cost of the group's failure. One that has only a limit gets a token cost."""
    group, members = site.layout.settings.groups[name], site.layout.groups[name]
    repair = max(site.layout.details[member].study.repair_kinds()[0].cost for member in members)
    token = 0.0 if group.annual_probability is None else max(repair, 1.0)
    return float(group.failure or token) * site.group_worth[name]


def first_prices(site: Site, settings: Settings) -> Prices:
    """The best of a few flat prices: those of doing nothing can be far too high or too low."""
    places = [place for place, lot in enumerate(site.lots) if lot.group is not None]
    spans, ladder = np.diff(site.timetable.times, prepend=site.timetable.times[0]), []
    scales = {name: np.ones_like(spans) for name in site.layout.groups}
    for share in _FIRST_PRICES:
        flat = {place: share * group_price(site, site.lots[place].group or "") for place in places}
        exposures = {k: Exposure(price, _STAYING * spans * price) for k, price in flat.items()}
        ladder.append(Prices(exposures, scales=scales))
    return min(balanced(site, ladder, 1, ROUGH, settings), key=lambda found: found[0])[1]


def balanced(
    site: Site, starts: Sequence[Prices], rounds: int, effort: Effort, settings: Settings
) -> list[tuple[Rank, Prices]]:
    """From each start, the best prices of this many rounds, and what the groups then cost."""
    places = [place for place, lot in enumerate(site.lots) if lot.group is not None]
    if not places:
        return [((1.0, 0.0), prices) for prices in starts]
    best, current = [((np.inf, np.inf), prices) for prices in starts], list(starts)
    for _ in range(rounds):
        rules = iter(fit(site, [(each, k) for each in current for k in places], effort, settings))
        for index, prices in enumerate(current):
            rank, current[index] = _round(site, prices, {place: next(rules) for place in places})
            if rank < best[index][0]:
                best[index] = (rank, prices)
    return best


def _round(site: Site, prices: Prices, rules: Mapping[int, FittedRule]) -> tuple[Rank, Prices]:
    """What these rules cost at the groups' true risk, and the prices to try next."""
    courses, own = {}, 0.0
    for place, rule in rules.items():
        lot, exposure, (failed, failing) = site.lots[place], prices.exposures[place], course(rule)
        priced = ((exposure.failing + lot.shadow_price) * failing + exposure.failed * failed).sum()
        own += len(lot.members) * (decide(rule).value - priced)
        by_tilt = np.array([course(rule, tilt) for tilt in site.tilts(lot)])
        courses[place] = (by_tilt[:, 0], by_tilt[:, 1])
    risk, groups = GroupRisk(site, courses), site.layout.settings.groups
    scales = {name: _rescaled(scale, risk.usage(name)) for name, scale in prices.scales.items()}
    exposures = {}
    for place, old in prices.exposures.items():
        name = site.lots[place].group or ""
        step, wanted = (
            1 / (1 + _ELASTICITY * groups[name].tolerates),
            risk.exposure(place, scales[name]),
        )
        exposures[place] = Exposure(
            *(_towards(a, b, step) for a, b in zip(old, wanted, strict=True))
        )
    usage, cost = risk.rank
    return (usage, cost + own), replace(prices, exposures=exposures, scales=scales)


def _rescaled(scale: Floats, usage: Floats) -> Floats:
    """A Lagrange multiplier rises fast where the limit is broken, and sinks slowly elsewhere."""
    step = np.where(usage > 1, np.minimum(1.1 * usage, _MOST_STEP) ** 1.5, np.maximum(usage, 0.9))
    return np.maximum(scale * step, max(_EVEN * float((scale * step).max()), 1.0))


def _towards(old: Floats, wanted: Floats, step: float) -> Floats:
    least = _LEAST_PRICE * max(old.max(), wanted.max(), 1e-200)
    old, wanted = np.maximum(old, least), np.maximum(wanted, least)
    return old * np.minimum((wanted / old) ** step, _MOST_STEP)
