"""What rules come to on their own banks, if each detail goes by its own findings alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crackplan.analyses.campaigns.groups import GroupRisk
from crackplan.analyses.campaigns.site import STRATA, Site
from crackplan.engine.policy import FittedRule, Tally, follow
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

_FLOORS = (2e-3, 2e-2)  # probability under which branches are sampled: for one rule, and at most


@dataclass(frozen=True)
class Assessment:
    """`tallies` is by lot, with one for each of its `Site.tilts`."""

    site: Site
    tallies: Mapping[int, Sequence[Tally]]

    @classmethod
    def of(cls, site: Site, rules: Mapping[int, FittedRule], settings: Settings) -> Assessment:
        """Follows each lot's rule."""
        tilts = {place: site.tilts(site.lots[place]) for place in rules}
        runs = [(rules[k], site.lots[k].subject.native, tilt) for k in rules for tilt in tilts[k]]
        found = iter(follow(runs, min(_FLOORS[0] * len(runs), _FLOORS[1]), settings))
        return cls(site, {place: [next(found) for _ in tilts[place]] for place in rules})

    def _by_tilt(self, place: int, name: str) -> Floats:
        return np.array([getattr(tally, name) for tally in self.tallies[place]])

    def mean(self, place: int, name: str) -> Floats:
        """Of one field of a lot's tallies."""
        values = self._by_tilt(place, name)
        return np.asarray(
            np.einsum("s,s...->...", STRATA, values) if len(values) > 1 else values[0]
        )

    def own_cost(self, place: int) -> float:
        """Of one detail of the lot, without its group's failure."""
        risk = (self.mean(place, "failing") * self.site.lots[place].subject.failure_costs).sum()
        return float(self.mean(place, "inspection") + self.mean(place, "repair") + risk)

    def going_out(self, without: int | None = None) -> Floats:
        """By date, the probability that any detail has work, less one of the lot `without`."""
        idle = np.ones(len(self.site.timetable.dates))
        for place in self.tallies:
            count = len(self.site.lots[place].members) - (place == without)
            idle *= np.clip(1 - self.mean(place, "worked"), 0, 1) ** count
        return 1 - idle

    def _risk(self, values: Callable[[int, str], Floats]) -> GroupRisk:
        grouped = (place for place in self.tallies if self.site.lots[place].group is not None)
        return GroupRisk(
            self.site, {k: (values(k, "failed"), values(k, "failing")) for k in grouped}
        )

    @cached_property
    def groups(self) -> GroupRisk:
        """Their risk."""
        return self._risk(self._by_tilt)

    @cached_property
    def _independent(self) -> GroupRisk:
        return self._risk(lambda place, name: self.mean(place, name)[None])

    def dependence(self, name: str) -> float:
        """How many times likelier shared inputs make the group's failure."""
        apart = self._independent.passing[name].sum()
        return max(float(self.groups.passing[name].sum() / apart), 1.0) if apart > 0 else 1.0
