"""Makes a few coordinated schemes, and chooses among them on simulated structures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from crackplan.analyses.campaigns.assessment import Assessment
from crackplan.analyses.campaigns.dates import DateSearch
from crackplan.analyses.campaigns.figures import group_probabilities, uneventful_checks
from crackplan.analyses.campaigns.groups import (
    GROUP_MARGIN,
    ROUGH,
    balanced,
    first_prices,
    group_price,
)
from crackplan.analyses.campaigns.periodic import periodic
from crackplan.analyses.campaigns.prices import MARGIN, Exposure, Prices, fit, idle_lots
from crackplan.analyses.campaigns.scheme import Opening, Scheme, costs_of
from crackplan.analyses.campaigns.site import Site
from crackplan.analyses.rules.fitting import Effort
from crackplan.analyses.rules.scoring import standard_error
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.policy import FittedRule
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.model.standard_normal import Floats

_ROUNDS, _MORE_ROUNDS = 6, 4  # of the groups' prices: at first, and on new dates
_SHARING_ROUNDS = 3  # of the surcharges that share out the cost of a campaign
_SMALL = 6  # details up to which variants of the groups' prices are tried
_VARIANTS = ((0.75, True), (1.3, True), (1.3, False))  # a factor on them, and whether smoothed
_SMOOTHING = 1.5  # years
_RELUCTANCES, _EAGERNESS = (1.12, 1.25), 0.9  # factors on the price of repairs that are tried
_SETS = 2  # of dates that are compared by simulation, where there are few lots
_SAMPLES = (0.1, 0.3)  # shares of a family that a first campaign may inspect for the others' sake
_TRIAL_DETAILS = 24_000  # details to simulate in comparing two schemes
_TRIAL_STRUCTURES = (8, 512)  # bounds on that, in structures of each batch
_HEAVY = 3  # times the work, for a detail that shares inputs or chooses dates with its group
_CONVINCING = 1.0  # standard errors by which a scheme must beat the simpler one
_MOST_TIGHTENINGS, _MOST_MARGIN = 3, 0.4
_MANY_DETAILS = 20  # beyond these, only the best set of dates is simulated
_MANY_LOTS = 8  # beyond these, rules are fitted with less effort


class Planner:
    """Plans for one site. The stages report their progress within `settings`."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self._site, self._shown = site, settings
        self._settings = replace(settings, progress=None)
        self._trials: WeakKeyDictionary[Scheme, Floats] = WeakKeyDictionary()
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
        return Scheme(self._site, self._rules(self._alone, self._effort))

    def periodic(self) -> Scheme:
        """The best periodic campaign."""
        self._tell(0.2, "Finding the best periodic campaign")
        return periodic(self._site, self._alone, self._idle, self._settings)

    def best(self) -> Scheme:
        """The cheapest coordinated scheme that is found, tightened until it keeps the limits."""
        self._tell(0.3, "Choosing the dates")
        pricings = list(self._pricings())
        schemes = [self._coordinated(prices) for prices in pricings]
        self._tell(0.6, "Comparing plans on simulated structures")
        scheme = self._better(schemes[0], schemes[1:])
        prices = next(each for each, own in zip(pricings, schemes, strict=True) if own is scheme)
        scheme = self._better(
            scheme, [replace(scheme, group_prices={})] * bool(scheme.group_prices)
        )
        scheme = self._better(
            scheme, [replace(scheme, opening=each) for each in self._samples(scheme)]
        )
        self._tell(0.9, "Checking the targets")
        for _ in range(_MOST_TIGHTENINGS):
            tighter = self._tightened(prices, scheme)
            if tighter is prices:
                break
            prices, again = tighter, self._coordinated(tighter)
            together = again.group_prices if scheme.group_prices else {}
            scheme = replace(again, group_prices=together, opening=scheme.opening)
        return scheme

    def _pricings(self) -> Iterator[Prices]:
        """Surcharges that take some campaigns for certain, then ones that share out their cost."""
        site = self._site
        few = len(self._active) <= _MANY_LOTS and len(site.layout.details) <= _MANY_DETAILS
        if not site.campaign_costs.any() or not self._active:
            yield self._alone
            yield from self._variants(self._alone)
            return
        search = DateSearch(site, self._alone, self._active, self._settings)
        pricings = [
            p.on_dates(site, dates, only=False) for dates, p in search.best(_SETS if few else 1)
        ]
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
        if not prices.exposures or len(site.layout.details) > _SMALL:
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
                name: scale * group_price(site, name)
                for name, scale in prices.scales.items()
                if not any(lot.shadow_price for lot in site.lots if lot.group == name)
            },
            margin=max(prices.margins.values(), default=MARGIN),
            reluctance=prices.reluctance,
        )

    def trial_size(self) -> int:
        """Structures in each batch of a comparison: fewer where each is more work."""
        site, lots = self._site, self._site.lots
        dated = site.campaign_costs.any() and len(site.layout.details) > _SMALL
        heavy = (lot.family is not None or (dated and lot.group is not None) for lot in lots)
        work = sum(
            len(lot.members) * _HEAVY**is_heavy for lot, is_heavy in zip(lots, heavy, strict=True)
        )
        size = np.clip(_TRIAL_DETAILS / work / len(lots[0].worlds), *_TRIAL_STRUCTURES)
        return max(int(size * min(DEFAULT_PRECISION / self._settings.precision, 2) ** 2), 8)

    def _better(self, scheme: Scheme, rivals: Sequence[Scheme]) -> Scheme:
        """The cheapest rival on common random numbers, if it clearly beats the scheme."""
        if not rivals:
            return scheme
        trial, size = self._settings.branch("trial"), self.trial_size()
        for each in (scheme, *rivals):
            if each not in self._trials:
                self._trials[each] = costs_of(self._site, each.simulated(size, trial)).sum(axis=1)
        own, *others = (self._trials[each] for each in (scheme, *rivals))
        gains = [
            float((own - cost).mean() - _CONVINCING * standard_error(own - cost)) for cost in others
        ]
        return rivals[gains.index(max(gains))] if max(gains) > 0 else scheme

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

    def _tightened(self, prices: Prices, scheme: Scheme) -> Prices:
        """With wider margins and higher prices where fresh cracks show a limit to be in doubt."""
        site, check = self._site, self._settings.branch("check")
        margins, exposures, scales = (
            dict(prices.margins),
            dict(prices.exposures),
            dict(prices.scales),
        )
        for place, overshoot in uneventful_checks(scheme, check).items():
            margin = margins.get(place, MARGIN)
            if overshoot > 1 and margin < _MOST_MARGIN:
                margins[place] = min(1 - (1 - margin) * (1 - MARGIN) / overshoot, _MOST_MARGIN)
        groups = site.layout.settings.groups
        limited = [name for name in site.layout.groups if groups[name].annual_probability]
        simulated = scheme.simulated(self.trial_size() if limited else None, check)
        raised = False
        for name in limited:
            found = group_probabilities(site, simulated, name)
            high = (found.windows[0] + ERROR_BAR * found.standard_error(found.windows)).max()
            if (overshoot := high / (groups[name].annual_probability or 1.0)) > 1:
                factor, raised = (min(overshoot, 4.0) / (1 - GROUP_MARGIN)) ** 1.5, True
                scales[name] = factor * scales[name]
                for place in {site.lot_of[member] for member in site.layout.groups[name]}:
                    exposures[place] = Exposure(*(factor * price for price in exposures[place]))
        if margins == prices.margins and not raised:
            return prices
        return replace(prices, margins=margins, exposures=exposures, scales=scales)
