"""The best periodic campaign: a fixed interval, the same details each time, every find repaired."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from crackplan.analyses.campaigns.assessment import Assessment
from crackplan.analyses.campaigns.dates import Dates
from crackplan.analyses.campaigns.prices import Prices
from crackplan.analyses.campaigns.scheme import Scheme
from crackplan.analyses.campaigns.site import Site
from crackplan.analyses.rules.fitting import Effort
from crackplan.engine.policy import FittedRule, solve
from crackplan.engine.settings import Settings

_MARGIN = 0.2  # under each limit, so that the simulation confirms what is only estimated here
_DENSE_INTERVALS = 16  # beyond this many dates, the intervals that are tried thin out


def periodic(site: Site, prices: Prices, idle: Collection[int], settings: Settings) -> Scheme:
    """A detail that stands alone takes part only where that is cheaper or its target needs it.

    A member of a group gets the method that is cheapest at these prices.
    """
    everyone = range(len(site.lots))
    resting = {place: _routine(site, place, (), 0, settings) for place in everyone}
    active = [place for place in everyone if place not in idle]
    at_rest = Assessment.of(site, {place: resting[place] for place in active}, settings)
    best = (_rank(at_rest), resting)
    for dates in _calendars(len(site.timetable.dates) - 1):
        if best[0][0] <= 1 and site.campaign_costs[list(dates)].sum() > best[0][1]:
            continue
        # Members of a group must all take part, as their risk is not their own.
        chosen = {k: (at_rest, resting[k]) for k in active if site.lots[k].group is None}
        for choice in range(max(len(lot.subject.methods) for lot in site.lots)):
            able = (k for k in active if choice < len(site.lots[k].subject.methods))
            rules = {
                k: _routine(site, k, dates, site.lots[k].subject.methods[choice], settings)
                for k in able
            }
            found = Assessment.of(site, rules, settings)
            for place, rule in rules.items():
                if place not in chosen or _own_rank(found, prices, place) < _own_rank(
                    chosen[place][0], prices, place
                ):
                    chosen[place] = (found, rule)
        chosen = {place: (at_rest, resting[place]) for place in active} | chosen
        whole = Assessment(site, {k: found.tallies[k] for k, (found, _) in chosen.items()})
        if _rank(whole) < best[0]:
            best = (_rank(whole), resting | {k: rule for k, (_, rule) in chosen.items()})
    return Scheme(site, [best[1][place] for place in everyone])


def _calendars(last: int) -> Iterator[Dates]:
    """Every so many allowed dates, from the first of them or after one interval. Longest first."""
    intervals = [1]
    while intervals[-1] < last:
        intervals.append(intervals[-1] + 1 + intervals[-1] // _DENSE_INTERVALS * 2)
    for interval in reversed(intervals):
        for first in {1, interval}:
            if dates := tuple(range(first, last + 1, interval)):
                yield dates


def _routine(site: Site, place: int, dates: Dates, method: int, settings: Settings) -> FittedRule:
    terms = Prices().on_dates(site, dates, only=True).terms(site, place) | {"routine": method}
    problem = Effort(sweeps=0).problem(site.lots[place].subject, terms, settings)
    return solve([problem], settings)[0]


def _own_rank(found: Assessment, prices: Prices, place: int) -> tuple[float, float]:
    """Less is better: the usage of the detail's limits if it is above one, then its cost."""
    lot, failed = found.site.lots[place], np.cumsum(found.mean(place, "failing"))
    terms, usage = lot.subject.terms(_MARGIN), [1.0]
    if terms["annual_limit"]:
        usage.append(found.site.timetable.yearly_rates(failed).max() / terms["annual_limit"])
    if terms["lifetime_limit"]:
        usage.append(failed[-1] / terms["lifetime_limit"])
    exposure = prices.exposures.get(place)
    risk = (
        sum((price * found.mean(place, name)).sum() for name, price in exposure._asdict().items())
        if exposure
        else 0.0
    )
    return max(usage), found.own_cost(place) + risk


def _rank(whole: Assessment) -> tuple[float, float]:
    site, (usage, risk) = whole.site, whole.groups.rank
    usage = max([usage, *(_own_rank(whole, Prices(), place)[0] for place in whole.tallies)])
    details = sum(len(site.lots[k].members) * whole.own_cost(k) for k in whole.tallies)
    return usage, risk + details + float((whole.going_out() * site.campaign_costs).sum())
