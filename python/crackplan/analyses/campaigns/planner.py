"""Makes a few coordinated schemes, and chooses among them on simulated structures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from crackplan.analyses.campaigns.assessment import Assessment
from crackplan.analyses.campaigns.dates import DateSearch
from crackplan.analyses.campaigns.groups import (
    ROUGH,
    balanced,
    first_prices,
    group_price,
)
from crackplan.analyses.campaigns.periodic import periodic
from crackplan.analyses.campaigns.prices import MARGIN, Exposure, Prices, fit, idle_lots
from crackplan.analyses.campaigns.scheme import Opening, Scheme
from crackplan.analyses.campaigns.site import Site
from crackplan.analyses.campaigns.trials import SMALL, Trials
from crackplan.analyses.rules.fitting import Effort
from crackplan.engine.policy import FittedRule
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

_ROUNDS, _MORE_ROUNDS = 6, 4  # of the groups' prices: at first, and on new dates
_SHARING_ROUNDS = 3  # of the surcharges that share out the cost of a campaign
_VARIANTS = ((0.75, True), (1.3, True), (1.3, False))  # on a small group's prices; whether smoothed
_SMOOTHING = 1.5  # years
_RELUCTANCES, _EAGERNESS = (1.12, 1.25), 0.9  # factors on the price of repairs that are tried
_LIKELY = 0.5  # probability of work, for a date on which details planned alone usually have some
_SETS = 2  # of dates that are compared by simulation, where there are few lots
_SAMPLES = (0.1, 0.3)  # shares of a family that a first campaign may inspect for the others' sake
_MANY_DETAILS = 20  # beyond these, only the best set of dates is simulated
_MANY_LOTS = 8  # beyond these, rules are fitted with less effort


class Planner:
    """Plans for one site. The stages report their progress within `settings`."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self._site, self._shown = site, settings
        self._settings = replace(settings, progress=None)
        self.trials = Trials(site, self._settings)
        self._idle = idle_lots(site, self._settings)
        self._active = [place for place in range(len(site.lots)) if place not in self._idle]
        effort = Effort.at(settings.precision)
        many = len(self._active) > _MANY_LOTS
        self._effort = replace(effort, histories=effort.histories / 3) if many else effort
        groups = site.layout.settings.groups.values()
        # The steps are shorter where more failures are tolerated, and a limit has its own to take.
        more = (
            min(2 * g.tolerates, _ROUNDS * 2) + _MORE_ROUNDS * bool(g.annual_probability)
            for g in groups
        )
        rounds = _ROUNDS + max(more, default=0)
        self._tell(0.0, "Pricing the groups' risk")
        self._alone = self._balanced(first_prices(site, self._settings), rounds)

    def _balanced(self, prices: Prices, rounds: int) -> Prices:
        return balanced(self._site, [prices], rounds, ROUGH, self._settings)[0][1]

    def _tell(self, done: float, doing: str) -> None:
        if self._shown.progress:
            self._shown.progress(done, doing)

    def _rules(self, prices: Prices, effort: Effort, *, news: bool = False) -> list[FittedRule]:
        """By lot. An idle one gets no plans, and is looked at only if a limit comes to need it."""
        rules: dict[int, FittedRule] = {}
        for places, how in ((self._active, effort), (sorted(self._idle), Effort(sweeps=0))):
            asked = [(prices, place) for place in places]
            rules |= zip(
                places, fit(self._site, asked, how, self._settings, news=news), strict=True
            )
        return [rules[place] for place in range(len(rules))]

    def _assessed(self, rules: Sequence[FittedRule]) -> Assessment:
        return Assessment.of(self._site, {k: rules[k] for k in self._active}, self._settings)

    def separate(self) -> Scheme:
        """Every detail planned alone, with no thought of what a campaign costs."""
        self._tell(0.1, "Planning each detail alone")

        def make(prices: Prices) -> Scheme:
            margin = max(prices.margins.values(), default=MARGIN)
            return Scheme(self._site, self._rules(prices, self._effort), margin=margin)

        return self.trials.tuned(make(self._alone), self._alone, make)

    def periodic(self) -> Scheme:
        """The best periodic campaign."""
        self._tell(0.2, "Finding the best periodic campaign")
        return periodic(self._site, self._alone, self._idle, self._settings)

    def best(self, baselines: Sequence[Scheme]) -> Scheme:
        """The cheapest scheme that is found to keep the limits. It may be one of the baselines."""
        self._tell(0.3, "Choosing the dates")
        trials, pricings = self.trials, list(self._pricings())
        schemes = [self._coordinated(prices) for prices in pricings]
        self._tell(0.6, "Comparing plans on simulated structures")
        scheme = trials.better(schemes[0], schemes[1:])
        prices = pricings[schemes.index(scheme)]
        scheme = trials.better(
            scheme, [replace(scheme, group_prices={})] * bool(scheme.group_prices)
        )
        chosen = trials.better(
            scheme, [replace(scheme, opening=each) for each in self._samples(scheme)]
        )

        def make(prices: Prices) -> Scheme:
            again = self._coordinated(prices)
            together = again.group_prices if chosen.group_prices else {}
            return replace(again, group_prices=together, opening=chosen.opening)

        self._tell(0.8, "Checking the targets")
        scheme = trials.tuned(chosen, prices, make)
        # A baseline does not keep a detail's target on every branch, so there it is a last resort.
        if any(lot.subject.study.target for lot in self._site.lots) and not (
            scheme.site.layout.groups and trials.of(scheme).excess > 1
        ):
            return scheme
        return trials.better(scheme, baselines)

    def _pricings(self) -> Iterator[Prices]:
        """Surcharges that take some campaigns for certain, then ones that share out their cost."""
        site = self._site
        few = len(self._active) <= _MANY_LOTS and len(site.layout.details) <= _MANY_DETAILS
        if not site.campaign_costs.any() or not self._active:
            yield self._alone
            yield from self._variants(self._alone)
            return
        going = self._assessed(self._rules(self._alone, ROUGH)).going_out()
        usual = tuple(date for date in range(1, len(going)) if going[date] > _LIKELY)
        search = DateSearch(site, self._alone, self._active, self._settings)
        sets = dict(search.best(_SETS if few else 1, usual))
        if site.layout.groups:
            # A few rounds of a group's prices may misjudge a set, so this one is simulated as well.
            sets.setdefault(usual, self._alone)
        pricings = [prices.on_dates(site, dates, only=False) for dates, prices in sets.items()]
        pricings = [p for _, p in balanced(site, pricings, _MORE_ROUNDS, ROUGH, self._settings)]
        yield from pricings
        # A second look serves the other details too, which a detail's own prices do not count.
        yield from (replace(pricings[0], reluctance=factor) for factor in _RELUCTANCES if few)
        prices = pricings[0]
        for _ in range(_SHARING_ROUNDS * few):
            found = self._assessed(self._rules(prices, ROUGH))
            surcharges = dict(prices.surcharges)
            for place in self._active:
                alone = site.campaign_costs * (1 - found.going_out(without=place))
                surcharges[place] = (surcharges[place] + 3 * alone) / 4
            prices = replace(prices, surcharges=surcharges)
        if few:
            yield prices

    def _variants(self, prices: Prices) -> Iterator[Prices]:
        """In a small group each member's risk is far from the mean that the prices were set for,
        so that other prices may prepare better plans for the members to choose from together."""
        site, times = self._site, self._site.timetable.times
        if not prices.exposures or len(site.layout.details) > SMALL:
            return
        nearness = np.exp(-0.5 * (np.subtract.outer(times, times) / _SMOOTHING) ** 2)
        for factor, smoothed in _VARIANTS:
            blend = nearness / nearness.sum(axis=1)[:, None] if smoothed else np.eye(len(times))
            exposures = {
                place: Exposure(
                    *(factor * np.einsum("ij,j->i", blend, price) for price in exposure)
                )
                for place, exposure in prices.exposures.items()
            }
            yield replace(prices, exposures=exposures)
        yield replace(prices, reluctance=_EAGERNESS)

    def _coordinated(self, prices: Prices) -> Scheme:
        site, rules = self._site, self._rules(prices, self._effort, news=True)
        found = self._assessed(rules)
        covered = sum(
            len(site.lots[k].members) * found.mean(k, "worked") * prices.surcharges.get(k, 0.0)
            for k in self._active
        )
        return Scheme(
            site,
            rules,
            coordinated=True,
            uncovered=np.maximum(site.campaign_costs * found.going_out() - covered, 0),
            # A lifetime limit has a price of its own, which a joint choice would pass over.
            group_prices={
                name: scale * group_price(site, name) * found.dependence(name)
                for name, scale in prices.scales.items()
                if not any(lot.shadow_price for lot in site.lots if lot.group == name)
            },
            margin=max(prices.margins.values(), default=MARGIN),
            reluctance=prices.reluctance,
        )

    def _samples(self, scheme: Scheme) -> Iterator[Opening]:
        """First campaigns that inspect the details likeliest to show a crack, so as to learn of the
        rest of their family: on the first date that is planned, or on the one before."""
        site, planned = self._site, scheme.orders()
        if planned.date is None or not site.families:
            return
        for date in range(max(planned.date - 1, 1), planned.date + 1):
            telling = []
            for lot in site.lots:
                cracks, methods = lot.subject.bank.populations[0], lot.subject.methods
                if lot.family is not None and methods and lot.is_open[date]:
                    finds: Floats = np.einsum(
                        "mk,k->m", 1 - cracks.miss[date, list(methods)], cracks.weight
                    )
                    costs = np.array(
                        [list(lot.subject.study.methods.values())[m].cost for m in methods]
                    )
                    worth = finds / np.maximum(costs, 1e-9)
                    telling += [
                        (-float(worth.max()), k, methods[worth.argmax()]) for k in lot.members
                    ]
            for size in {max(round(share * len(telling)), 1) for share in _SAMPLES if telling}:
                yield date, [(member, method) for _, member, method in sorted(telling)[:size]]
