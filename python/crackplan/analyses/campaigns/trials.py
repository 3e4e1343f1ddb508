"""Compares schemes on simulated structures, and tunes them until they keep their limits."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from crackplan.analyses.campaigns.figures import group_probabilities, uneventful_checks
from crackplan.analyses.campaigns.prices import MARGIN, Exposure, Prices
from crackplan.analyses.campaigns.scheme import Scheme, costs_of
from crackplan.analyses.campaigns.site import Site
from crackplan.analyses.rules.scoring import standard_error
from crackplan.analyses.target import ERROR_BAR
from crackplan.analyses.timeline import errors_of
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.model.standard_normal import Floats

SMALL = 6  # details, up to which a structure meets so few histories that it is quick to simulate
_DETAILS = 24_000  # to simulate in one trial
_STRUCTURES = (8, 512)  # bounds on that, in structures of each batch
_HEAVY = 3  # times the work, for a detail that shares inputs or chooses dates with its group
_CONVINCING = 1.0  # standard errors by which a scheme must beat the simpler one
_MOST_TIGHTENINGS, _MOST_MARGIN = 3, 0.4  # of the margins under the details' limits
_MOST_RESCALINGS, _MOST_FACTOR = 6, 30.0  # of a group's prices, and the most at once
_SPARE = 1.2  # a trial keeps this far under a group's limit, so that the final run does too
_AIM, _NEAR_ENOUGH = 0.8, 0.5  # usages of a group's limit


class Trial(NamedTuple):
    """The total cost by batch, and by group achieved over allowed, with its error."""

    costs: Floats
    usages: Mapping[str, float]

    @property
    def excess(self) -> float:
        """The worst usage, or one if all limits are kept."""
        return max([1.0, *self.usages.values()])


class Trials:
    """All on the same random numbers. `size` is the structures in each batch of one."""

    def __init__(self, site: Site, settings: Settings) -> None:
        self._site, self._settings = site, settings.branch("trial")
        self._done: WeakKeyDictionary[Scheme, Trial] = WeakKeyDictionary()
        dated = site.campaign_costs.any() and len(site.layout.details) > SMALL
        work = sum(
            len(lot.members) * (_HEAVY if lot.family is not None or (dated and lot.group) else 1)
            for lot in site.lots
        )
        size = np.clip(_DETAILS / work / len(site.lots[0].worlds), *_STRUCTURES)
        finer = min(DEFAULT_PRECISION / settings.precision, 2) ** 2
        self.size = max(int(size * finer), _STRUCTURES[0])

    def of(self, scheme: Scheme) -> Trial:
        """Simulates a scheme, once."""
        if scheme not in self._done:
            site, usages = self._site, {}
            simulated = scheme.simulated(self.size, self._settings)
            for name, group in site.layout.settings.groups.items():
                if group.annual_probability is not None:
                    found = group_probabilities(site, simulated, name)
                    errors = errors_of(found, found.windows, site.group_floor(name))
                    high = found.windows[0] + ERROR_BAR * errors
                    usages[name] = _SPARE * float(high.max()) / group.annual_probability
            self._done[scheme] = Trial(costs_of(site, simulated).sum(axis=1), usages)
        return self._done[scheme]

    def better(self, scheme: Scheme, rivals: Sequence[Scheme]) -> Scheme:
        """The one that best keeps the groups' limits; of those, a rival only if clearly cheaper."""

        def rank(each: Scheme) -> tuple[float, float]:
            extra = self.of(each).costs - self.of(scheme).costs
            return self.of(each).excess, float(extra.mean() + _CONVINCING * standard_error(extra))

        return min((scheme, *rivals), key=rank) if rivals else scheme

    def tuned(self, scheme: Scheme, prices: Prices, make: Callable[[Prices], Scheme]) -> Scheme:
        """The scheme, made again at other prices until fresh cracks show its limits to be kept."""
        for _ in range(_MOST_TIGHTENINGS):
            margins = dict(prices.margins)
            for place, overshoot in uneventful_checks(scheme, self._settings).items():
                if overshoot > 1:
                    left = (1 - margins.get(place, MARGIN)) * (1 - MARGIN) / overshoot
                    margins[place] = min(1 - left, _MOST_MARGIN)
            if margins == prices.margins:
                break
            prices = replace(prices, margins=margins)
            scheme = make(prices)
        return self._rescaled(scheme, prices, make)

    def _rescaled(self, scheme: Scheme, prices: Prices, make: Callable[[Prices], Scheme]) -> Scheme:
        """Brackets, for each group, the factor on its prices at which its limit is just kept."""
        groups = self._site.layout.settings.groups
        factors = {name: 1.0 for name, group in groups.items() if group.annual_probability}
        # Prices below those of the group's own cost of failure would save nothing.
        low = {name: 1 / prices.scales[name].max() for name in factors}
        broken, high, best = set[str](), dict.fromkeys(factors, np.inf), scheme
        for _ in range(_MOST_RESCALINGS if factors else 0):
            usages, before = self.of(scheme).usages, dict(factors)
            for name, factor in before.items():
                if usages[name] > 1:
                    low[name] = factor
                    broken.add(name)
                elif usages[name] < _NEAR_ENOUGH:
                    high[name] = factor
                else:
                    continue
                step = float(np.clip(usages[name] / _AIM, 1 / _MOST_FACTOR, _MOST_FACTOR))
                bracketed = name in broken and high[name] < np.inf
                factors[name] = (
                    (low[name] * high[name]) ** 0.5 if bracketed else max(factor * step, low[name])
                )
            if factors == before:
                break
            scheme = make(self._times(prices, factors))
            best = self.better(best, [scheme])
        return best

    def _times(self, prices: Prices, factors: Mapping[str, float]) -> Prices:
        lots = self._site.lots
        exposures = {
            place: Exposure(
                *(factors.get(lots[place].group or "", 1.0) * each for each in exposure)
            )
            for place, exposure in prices.exposures.items()
        }
        scales = {name: factors.get(name, 1.0) * scale for name, scale in prices.scales.items()}
        return replace(prices, exposures=exposures, scales=scales)
