"""A way of planning: a rule for each lot, and how the details act together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crackplan.analyses.campaigns.prices import MARGIN
from crackplan.analyses.campaigns.site import Site
from crackplan.engine.policy import (
    Event,
    FittedRule,
    Orders,
    Simulated,
    StructureRule,
    order,
    simulate,
)
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

Opening = tuple[int, Sequence[tuple[int, int | None]]]
"""A first campaign that is given: its date, and details with their methods."""

_TEMPERING = 0.6  # power of their chances with which a family's levels are drawn
_EVEN = 0.4  # share of the draws that are spread evenly over the upper levels, for a group


class Outing(NamedTuple):
    """A campaign: details with their methods, and those that are repaired after its results."""

    date: int
    work: list[tuple[int, int | None]]
    repairs: list[int]


@dataclass(frozen=True, eq=False)
class Scheme:
    """`rules` are by lot. Unless `coordinated`, each detail follows its own as if it stood alone.

    `uncovered` is, by date, the expected cost of a campaign that no surcharge covers. The members
    of each group in `group_prices` choose their work together, at that cost of its failure by edge.
    `margin` is the widest under any limit, and `reluctance` the factor that the rules put on the
    price of repairs.
    """

    site: Site
    rules: Sequence[FittedRule]
    coordinated: bool = False
    uncovered: Floats | None = None
    group_prices: Mapping[str, Floats] = field(default_factory=dict)
    opening: Opening | None = None
    margin: float = MARGIN
    reluctance: float = 1.0

    @cached_property
    def native(self) -> StructureRule:
        """For the engine."""
        site, layout = self.site, self.site.layout
        lots = [(site.lots[place], self.rules[place]) for place in site.lot_of]
        families = [
            {"chances": chances.tolist(), "sampling": _sampling(site, place).tolist()}
            for place, chances in enumerate(site.families)
        ]
        groups = [
            {
                "members": members,
                "tolerates": layout.settings.groups[name].tolerates,
                "price": self.group_prices.get(name, np.empty(0)).tolist(),
            }
            for name, members in layout.groups.items()
        ]
        uncovered = np.zeros_like(site.campaign_costs) if self.uncovered is None else self.uncovered
        whole = {
            "families": families,
            "groups": groups,
            "campaign": site.campaign_costs.tolist(),
            "uncovered": uncovered.tolist(),
            "coordinated": self.coordinated,
            "opening": self.opening,
        }
        members = [(rule, lot.levels, lot.family, lot.subject.just_found) for lot, rule in lots]
        return StructureRule(members, whole)

    @property
    def allowed(self) -> float:
        """The usage of the lowered limits that is within the limits themselves."""
        return 1 / (1 - self.margin)

    def orders(self, events: Sequence[tuple[int, Event]] = ()) -> Orders:
        """What to do after these events."""
        return order(self.native, events)

    def uneventful(self) -> list[Outing]:
        """The campaigns if nothing is found. Repairs are then of the cheapest kind."""
        events: list[tuple[int, Event]] = []
        outings = [Outing(0, [], [])]
        while (orders := self.orders(events)).repairs or orders.date is not None:
            work: list[tuple[int, int | None]] = [(member, None) for member in orders.repairs]
            outings[-1].repairs.extend(orders.repairs)
            if not work and orders.date is not None:
                work = orders.work
                outings.append(Outing(orders.date, work, []))
            date = outings[-1].date
            events += [(k, Event(date, way, which=0 if way is None else None)) for k, way in work]
        return outings[1:]

    def simulated(self, structures: int | None, settings: Settings) -> Simulated:
        """On this many fresh structures in each batch, or with none, if nothing is found."""
        worlds = [self.site.lots[place].worlds for place in self.site.lot_of]
        found = simulate(self.native, worlds, structures, self.allowed, settings)
        return found._replace(repair=found.repair / self.reluctance)


def _sampling(site: Site, family: int) -> Floats:
    """How often each level is drawn. Risk lies in the upper ones, and a group's in the rarest."""
    chances, kin = site.families[family], len(site.families)  # whose weights all multiply
    tempered = chances ** (1 - (1 - _TEMPERING) / kin)
    upper = np.cumsum(chances) > 0.5
    even = _EVEN / kin * any(lot.group and lot.family == family for lot in site.lots)
    return np.asarray((1 - even) * tempered / tempered.sum() + even * upper / upper.sum())


def costs_of(site: Site, simulated: Simulated) -> Floats:
    """By batch: the cost of campaigns, inspections, repairs and failures."""
    prices = np.array([site.lots[place].subject.failure_costs for place in site.lot_of])
    failure = np.einsum("bke,ke->b", simulated.failing, prices)
    for index, (name, worth) in enumerate(site.group_worth.items()):
        cost = site.layout.settings.groups[name].failure * worth
        failure += np.einsum("be,e->b", simulated.passing[:, index], cost)
    priced = np.array([site.lots[place].subject.is_priced for place in site.lot_of])
    campaigns = np.einsum("bd,d->b", simulated.campaigns, site.campaign_costs)
    work = ((costs * priced).sum(axis=1) for costs in (simulated.inspection, simulated.repair))
    return np.column_stack((campaigns, *work, failure))
