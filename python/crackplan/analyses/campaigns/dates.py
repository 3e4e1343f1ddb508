"""The search for the dates of the campaigns.

A set of dates costs its campaigns, and for each detail the best rule that works on those dates
alone. The search starts from evenly spaced sets, then drops, adds and shifts dates to gain.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from crackplan.analyses.campaigns.groups import Rank, balanced
from crackplan.analyses.campaigns.prices import Prices, fit
from crackplan.analyses.campaigns.site import Site
from crackplan.analyses.rules.fitting import Effort
from crackplan.engine.policy import decide
from crackplan.engine.settings import Settings

Dates = tuple[int, ...]

_EFFORT = Effort(sweeps=2, histories=16, tolerance=5e-3)
_SOLVES, _FEWEST_SETS, _MOST_SETS = (
    300,
    28,
    100,
)  # rules to fit in all, and bounds on the sets tried
_COUNTS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 28)  # of campaigns in the evenly spaced sets
_SPANS = ((0.0, 0.8), (0.2, 0.8), (0.3, 0.95))  # of the dates, from their first to their last
_ROUNDS = 3  # of the groups' prices, for each set
_BATCH = 4  # sets that are tried together, so that threads have work


class DateSearch:
    """Finds cheap sets of dates for these lots. Each set gets its own prices in the groups."""

    def __init__(
        self, site: Site, prices: Prices, places: Sequence[int], settings: Settings
    ) -> None:
        self._site, self._settings, self._last = site, settings, len(site.timetable.dates) - 1
        self._alone = [place for place in places if place not in prices.exposures]
        solves = max(len(self._alone) + _ROUNDS * len(prices.exposures), 1)
        self._most = int(np.clip(_SOLVES // solves, _FEWEST_SETS, _MOST_SETS))
        self._found: dict[Dates, tuple[Rank, Prices]] = {}
        self._try([()], prices)
        self._start = prices

    def best(self, count: int, hint: Dates) -> list[tuple[Dates, Prices]]:
        """That many of the cheapest sets, each with its prices. `hint` is tried too."""
        self._try([hint], self._start)
        stale = 0
        for campaigns in (each for each in _COUNTS if each <= self._last):
            before = self._leader
            self._try([self._spaced(campaigns, span) for span in _SPANS], self._start)
            stale = stale + 1 if self._leader == before else 0
            if stale > 1 and campaigns >= _COUNTS[3]:
                break
        while len(self._found) < self._most:
            leader = self._leader
            moves = [each for each in dict.fromkeys(self._moves(leader)) if each not in self._found]
            if not moves:
                break
            self._try(moves[:_BATCH], self._found[leader][1] if leader else self._start)
        ranked = sorted(self._found, key=lambda dates: self._found[dates][0])
        # Sets of another size differ most in what the findings may make of them.
        sized = list({len(dates): dates for dates in reversed(ranked)}.values())
        leaders = sorted(sized, key=ranked.index)[: count - 1]
        chosen = list(dict.fromkeys((*leaders, *ranked)))[:count]
        return [(dates, self._found[dates][1]) for dates in chosen]

    @property
    def _leader(self) -> Dates:
        return min(self._found, key=lambda dates: self._found[dates][0])

    def _spaced(self, count: int, span: tuple[float, float]) -> Dates:
        shares = np.linspace(*span, count) if count > 1 else [span[0] * 2]
        return tuple(sorted({1 + round(share * (self._last - 1)) for share in shares}))

    def _moves(self, dates: Dates) -> Iterator[Dates]:
        """The likeliest first. Their order turns with each try, so that every date has its turn."""

        def within(moved: Sequence[int]) -> Dates:
            return tuple(sorted({date for date in moved if 1 <= date <= self._last}))

        places = [(k + len(self._found) // _BATCH) % len(dates) for k in range(len(dates))]
        for k in places:
            for step in (1, -1):
                yield within([*dates[:k], dates[k] + step, *dates[k + 1 :]])
                yield within([*dates[:k], *(date + step for date in dates[k:])])
            yield dates[:k] + dates[k + 1 :]
        bounds = (0, *dates, self._last + 1)
        for k in range(len(dates) + 1):
            middle = (bounds[k] + bounds[k + 1]) // 2
            yield within([*dates, middle])
            if 0 < k < len(dates):
                yield within([*dates[: k - 1], middle, *dates[k + 1 :]])
        for k in places:
            for step in (2, -2):
                yield within([*dates[:k], dates[k] + step, *dates[k + 1 :]])

    def _try(self, sets: Sequence[Dates], prices: Prices) -> None:
        site, settings = self._site, self._settings
        sets = [dates for dates in dict.fromkeys(sets) if dates not in self._found]
        closed = [prices.on_dates(site, dates, only=True) for dates in sets]
        rules = iter(
            fit(site, [(each, k) for each in closed for k in self._alone], _EFFORT, settings)
        )
        groups = balanced(site, closed, _ROUNDS, _EFFORT, settings)
        for dates, ((usage, cost), found) in zip(sets, groups, strict=True):
            cost += sum(len(site.lots[k].members) * decide(next(rules)).value for k in self._alone)
            self._found[dates] = ((usage, cost + site.campaign_costs[list(dates)].sum()), found)
