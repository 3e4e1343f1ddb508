"""Prices that separate a structure's details, so that each can have a rule of its own.

A group's risk becomes a price on each member's failing, and a campaign's cost a surcharge on work
at its date.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from crackplan.analyses.campaigns.site import Site
from crackplan.analyses.rules.fitting import Effort
from crackplan.engine.policy import FittedRule, decide, solve
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

MARGIN = 0.08  # share of a detail's limit that is left for the error of its bank
_NEWS = (0, 3)  # the strata of its family's level that a rule prepares for, besides the mean


class Exposure(NamedTuple):
    """By edge, the price of failing in the time up to it, and of being failed all through."""

    failing: Floats
    failed: Floats


@dataclass(frozen=True)
class Prices:
    """By lot: the `exposures` of those in a group, `surcharges` by date (infinite where a date is
    closed; by default none), and `margins` under the limits where they are not the usual one.

    `scales` multiplies each group's cost of failure by edge, to keep its annual limit. `reluctance`
    multiplies the price of repairs.
    """

    exposures: Mapping[int, Exposure] = field(default_factory=dict)
    surcharges: Mapping[int, Floats] = field(default_factory=dict)
    margins: Mapping[int, float] = field(default_factory=dict)
    scales: Mapping[str, Floats] = field(default_factory=dict)
    reluctance: float = 1.0

    def on_dates(self, site: Site, dates: Iterable[int], *, only: bool) -> Prices:
        """With campaigns on these dates. Work on others pays for its own, or is not allowed."""
        surcharges = (
            np.full_like(site.campaign_costs, np.inf) if only else site.campaign_costs.copy()
        )
        surcharges[[0, *dates]] = 0.0
        return replace(self, surcharges=dict.fromkeys(range(len(site.lots)), surcharges))

    def terms(self, site: Site, place: int) -> dict[str, Any]:
        """For the solver."""
        lot = site.lots[place]
        terms = lot.subject.terms(self.margins.get(place, MARGIN), lot.shadow_price)
        added = np.where(lot.is_open, self.surcharges.get(place, 0.0), np.inf).tolist()
        terms["surcharge"] = [
            None if own is None or extra == np.inf else extra
            for own, extra in zip(terms["surcharge"], added, strict=True)
        ]
        terms |= {"eager": False, "repair": [self.reluctance * cost for cost in terms["repair"]]}
        if exposure := self.exposures.get(place):
            failing = (exposure.failing + lot.shadow_price).tolist()
            terms["exposure"] = {"failing": failing, "failed": exposure.failed.tolist()}
            terms["tracked"] = terms["tracked"] or terms["exposure"]
        return terms


def fit(
    site: Site,
    asked: Sequence[tuple[Prices, int]],
    effort: Effort,
    settings: Settings,
    *,
    news: bool = False,
) -> list[FittedRule]:
    """A rule for each lot at its prices. With `news` it also prepares for what neighbours show."""
    problems = []
    for prices, place in asked:
        lot, tilts = site.lots[place], []
        if news and lot.family is not None:
            strata = site.strata(lot)
            tilts = [np.ones_like(strata[0]), *(strata[k] for k in _NEWS)]
        problems.append(effort.problem(lot.subject, prices.terms(site, place), settings, tilts))
    return solve(problems, settings)


def idle_lots(site: Site, settings: Settings) -> set[int]:
    """Those for which no work could pay or be needed, even if their family's level is high."""
    places = [place for place, lot in enumerate(site.lots) if lot.group is None]
    problems = []
    for lot, terms in ((site.lots[place], Prices().terms(site, place)) for place in places):
        closed = terms | {"surcharge": [None] * len(terms["surcharge"]), "outright": False}
        tilt = site.strata(lot)[_NEWS[-1]]
        problems.append(Effort(sweeps=0).problem(lot.subject, closed, settings, [tilt]))
    idle = set()
    for place, problem, rule in zip(places, problems, solve(problems, settings), strict=True):
        costs = (
            cost
            for cost in (*problem.terms["inspection"], *problem.terms["repair"])
            if cost is not None
        )
        decision, cheapest = decide(rule), min(costs) * problem.terms["discount"][-1]
        if decision.usage <= 1 and decision.value <= cheapest and not decision.repair:
            idle.add(place)
    return idle
