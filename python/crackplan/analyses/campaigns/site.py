"""A structure as the planner sees it: banks of cracks for its details, on one timetable."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from crackplan.analyses.campaigns.levels import FamilyLevels
from crackplan.analyses.costs import discount, failure_discount
from crackplan.analyses.rules.fitting import shadow_price
from crackplan.analyses.rules.subject import Source, Subject
from crackplan.analyses.rules.timetable import Timetable, allowed_dates, timetable_of
from crackplan.analyses.structure.layout import Detail, Layout, Mapper, blamed_on
from crackplan.analyses.structure.nodes import Normal
from crackplan.analyses.structure.sharing import Sharing
from crackplan.analyses.structure.trials import posteriors
from crackplan.analyses.validity import study_warnings
from crackplan.engine.bank import Bank
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.lowering import lower
from crackplan.engine.policy import CrackBank, Levels
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

_WORLDS, _WORLDS_OF_FEW, _FEW = 8, 16, 16  # fresh banks of each lot, and of each of so few lots
_SHRINK_BEYOND = (32, 400)  # lots beyond which the banks are halved, to bound the memory
_ERROR_OF_LEVELS = 0.03  # in a probability, from summing up a family's factors in levels
STRATA = np.array([0.2, 0.4, 0.28, 0.1, 0.02])  # chances of a family's level, from low to high


@dataclass(frozen=True)
class Lot:
    """Details that are alike in every way, and so share their banks and their rule.

    `members` are their places in the register, and `family` is a place among the site's families.
    `by_level` has the factor on each cluster of the subject's bank at each of that family's levels.
    `worlds` are the fresh banks with theirs. `is_open` is by date.
    """

    members: tuple[int, ...]
    subject: Subject
    group: str | None
    family: int | None
    by_level: Floats
    worlds: Sequence[tuple[CrackBank, Levels]]
    is_open: np.ndarray[Any, np.dtype[np.bool_]]
    shadow_price: float
    samples: int
    warnings: tuple[str, ...]

    @property
    def floor(self) -> float:
        """The relative error of its probabilities that is not due to sampling."""
        return 0.0 if self.family is None else _ERROR_OF_LEVELS

    @cached_property
    def levels(self) -> Levels:
        """`by_level`, for the engine."""
        return Levels(self.by_level.tolist())


@dataclass(frozen=True)
class Site:
    """`families` has the chances of each family's levels."""

    layout: Layout
    timetable: Timetable
    lots: tuple[Lot, ...]
    families: tuple[Floats, ...]
    warnings: tuple[str, ...]

    @cached_property
    def lot_of(self) -> list[int]:
        """By detail."""
        places = {member: k for k, lot in enumerate(self.lots) for member in lot.members}
        return [places[member] for member in range(len(places))]

    @cached_property
    def campaign_costs(self) -> Floats:
        """By date, discounted. A repair at the present belongs to the campaign just made."""
        costs = self.layout.settings.campaign_cost * discount(
            self.layout.study, self.timetable.dates
        )
        return np.append(0.0, costs[1:])

    @cached_property
    def group_worth(self) -> dict[str, Floats]:
        """By edge, the discount on a group's failure; nothing once any member's service is over."""
        times, layout = self.timetable.times, self.layout
        worth = failure_discount(layout.study, times)
        return {name: worth * (times <= layout.span(name)[1] + INSTANT) for name in layout.groups}

    def group_floor(self, name: str) -> float:
        """As `Lot.floor`, for a group."""
        return max(lot.floor for lot in self.lots if lot.group == name)

    def tilts(self, lot: Lot) -> list[Floats | None]:
        """One for each stratum where a group's risk depends on the lot's level, else just none."""
        return [None] if lot.group is None or lot.family is None else [*self.strata(lot)]

    def strata(self, lot: Lot) -> Floats:
        """The factor on each cluster's weight, in each of the `STRATA` of its family's level."""
        if lot.family is None:
            return np.ones((len(STRATA), lot.subject.bank.clusters))
        above, tops = np.append(0, np.cumsum(self.families[lot.family])), np.cumsum(STRATA)[:, None]
        overlap = np.diff(np.clip(above, tops - STRATA[:, None], tops))
        return np.asarray(np.einsum("sg,gq->sq", overlap, lot.by_level) / STRATA[:, None])


class _Order(NamedTuple):
    """What a worker needs to draw one lot's banks."""

    detail: Detail
    sharing: tuple[Sharing, Normal] | None
    timetable: Timetable
    worlds: int
    shrink: int
    settings: Settings


class _Drawn(NamedTuple):
    subject: Subject
    fresh: list[Bank]
    shadow_price: float
    warnings: tuple[str, ...]


def _draw(order: _Order, threads: int) -> _Drawn:
    detail, settings = order.detail, replace(order.settings, threads=threads)
    noticed = detail.group is None
    with blamed_on(detail.id):
        lowered = alone = lower(detail.study, unnoticed=not noticed)
        warnings = (*study_warnings(alone, settings), *weigh_findings(alone, settings).warnings)
        if order.sharing:
            lowered = order.sharing[0].lowered(detail, order.sharing[1])
        source = Source(
            lowered,
            order.timetable,
            settings,
            offset=detail.offset,
            noticed=noticed,
            shrink=order.shrink,
            by_cluster=bool(order.sharing) and not noticed,
        )
        fresh, price = source.fresh(order.worlds, settings), shadow_price(source.subject, settings)
    return _Drawn(replace(source.subject), fresh, price, warnings)  # without its compiled bank


def site_of(layout: Layout, settings: Settings, mapper: Mapper) -> Site:
    """Draws the banks of each lot on the mapper's workers."""
    details, quiet = layout.details, replace(settings, progress=None)
    timetable, notes = _timetable(layout)
    alike = defaultdict(list)
    for index, each in enumerate(details):
        alike[id(each.study), each.family, each.group, each.offset].append(index)
    lots = [tuple(members) for members in alike.values()]
    found = posteriors(layout, quiet, mapper)
    normals = {name: _normal(points, weights) for name, (_, points, weights) in found.items()}
    worlds = _WORLDS_OF_FEW if len(lots) <= _FEW else _WORLDS
    shrink = 2 ** sum(len(lots) > most for most in _SHRINK_BEYOND)
    firsts = [details[members[0]] for members in lots]
    orders = [
        _Order(
            first,
            (found[first.family][0], normals[first.family]) if first.shared else None,
            timetable,
            worlds,
            shrink,
            quiet.branch(f"detail {first.id}"),
        )
        for first in firsts
    ]
    drawn = list(mapper(_draw, orders))
    families = {}
    for name, (_, points, weights) in found.items():
        kin = (
            own
            for first, own in zip(firsts, drawn, strict=True)
            if first.shared and first.family == name
        )
        families[name] = FamilyLevels.of(
            normals[name], points, weights, (own.subject.bank for own in kin)
        )
    made = tuple(_lots(layout, lots, drawn, families))
    return Site(layout, timetable, made, tuple(f.chances for f in families.values()), tuple(notes))


def _normal(points: Floats, weights: Floats) -> Normal:
    mean = np.einsum("k,ki->i", weights, points)
    return Normal.of(mean, np.einsum("k,ki,kj->ij", weights, points - mean, points - mean))


def _lots(
    layout: Layout,
    lots: Sequence[tuple[int, ...]],
    drawn: list[_Drawn],
    families: Mapping[str | None, FamilyLevels],
) -> Iterator[Lot]:
    """Compiles the banks, and lets go of each lot's arrays as it goes."""
    drawn.reverse()
    for members in lots:
        detail, (subject, fresh, price, warnings) = layout.details[members[0]], drawn.pop()
        family = families[detail.family] if detail.shared else None
        (bank, by_level), *others = (
            family.tie(bank) if family else (bank, np.empty((0, bank.clusters)))
            for bank in (subject.bank, *fresh)
        )
        is_open = np.ones(len(subject.dates), dtype=bool)
        if own := _own_dates(detail):
            is_open[1:] = [
                min(abs(date - time) for time in own) < INSTANT for date in subject.dates[1:]
            ]
        for finding in detail.study.findings[-1:]:  # it has had its inspection of that day
            is_open[1:] &= np.array(subject.dates[1:]) > finding.time + detail.offset + INSTANT
        yield Lot(
            members,
            replace(subject, bank=bank),
            detail.group,
            list(families).index(detail.family) if family else None,
            by_level,
            [(subject.world(each), Levels(factors.tolist())) for each, factors in others],
            is_open,
            price,
            sum(each.samples for each in (bank, *fresh)),
            warnings,
        )


def _own_dates(detail: Detail) -> list[float]:
    """The detail's allowed dates, where its row states its own."""
    keys = ("optimize.dates", "optimize.window", "optimize.time_step")
    if not any(key.startswith(keys) for key in detail.overrides):
        return []
    return [date + detail.offset for date in allowed_dates(detail.study)[0]] or [-1.0]


def _timetable(layout: Layout) -> tuple[Timetable, list[str]]:
    """The study's allowed dates and those of any row, from the latest finding to the last end."""
    details, spacing = layout.details, layout.study.optimize.min_spacing
    now = max(detail.study.now + detail.offset for detail in details)
    ends = {detail.study.service_life + detail.offset for detail in details}
    study = layout.study
    if max(ends) > study.service_life + INSTANT:
        study = study.replace({"service_life": max(ends)})
    dates, notes = allowed_dates(study, (d for each in details for d in _own_dates(each)))
    found = [d.study.findings[-1].time + d.offset for d in details if d.study.findings]
    first = max([now, *(time + spacing for time in found)]) - INSTANT
    dates = [max(date, now) for date in dates if first < date < max(ends) - INSTANT]
    limits = [detail.study.target and detail.study.target.annual_probability for detail in details]
    limits += [group.annual_probability for group in layout.settings.groups.values()]
    return timetable_of(now, dates, ends, spacing, windows=any(limits)), notes
