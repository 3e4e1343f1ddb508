"""One detail as the solver sees it: its banks of cracks, classes of readings, prices and limits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from crackplan.analyses.costs import discount, failure_discount
from crackplan.analyses.rules.timetable import Timetable
from crackplan.analyses.search import inspection_methods
from crackplan.analyses.target import strictest_limit
from crackplan.engine.bank import Bank, BankSampler
from crackplan.engine.cracks import load_clock
from crackplan.engine.lowering import Lowered
from crackplan.engine.policy import CrackBank, compiled
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.standard_normal import Floats, cdf

# Cracks and clusters of the bank that a rule is fitted to, and of each that scores it. A limit
# must hold on narrow branches, which takes more cracks.
_CRACKS, _CRACKS_UNDER_A_LIMIT, _CLUSTERS = 2048, 4096, 32
_FRESH_CRACKS, _FRESH_CLUSTERS = 1024, 64
_RAREST = 1e-8  # probability to which the tails are covered, unless a limit asks for more
_BELOW_THE_LIMIT = 1e-4  # share of a limit that still counts
_STRICTEST = 1e-10  # limit that single precision resolves with that much to spare
# A class of readings is at least this wide: in sizing errors, in its own size, and in the largest.
_CLASS_IN_SDS, _CLASS_IN_SIZE, _CLASS_IN_LARGEST = 0.7, 0.12, 0.004
# From this share of the largest size classes widen, unless there is a target.
_NEAR_FAILURE, _CLASS_NEAR_FAILURE = 0.4, 0.25
_DRIFT_CUTS = 240  # classes of failure time up to the end of service, at the most
_DRIFT_REACH = 4.0  # standard deviations of drift that the classes after the end allow for


@dataclass(frozen=True)
class Subject:
    """A detail on a timetable, whose times are `offset` later than the detail's years of service.

    `limits` has, for each method, the readings in mm at which one class ends and the next begins.
    `just_found` says that it was inspected at the present, and may still be repaired then.
    """

    study: Study
    timetable: Timetable
    offset: float
    noticed: bool
    just_found: bool
    bank: Bank
    limits: tuple[tuple[float, ...], ...]
    drift: dict[str, Any] | None

    @cached_property
    def native(self) -> CrackBank:
        """The bank that rules are fitted to.

        Under a target a reading counts as the top of its class, so that the target holds for every
        reading in it. The classes of this bank are therefore centred on those tops.
        """
        if self.study.target is None:
            return self.world(self.bank)
        raised = (np.array(limits) for limits in self.limits)
        centred = [tuple(top + np.diff(top, append=1.1 * top[-1:]) / 2) for top in raised]
        return replace(self, limits=tuple(centred)).world(self.bank, cautious=True)

    def world(self, bank: Bank, *, cautious: bool = False) -> CrackBank:
        """A bank of this detail's cracks, as one to score rules on."""
        study, timetable = self.study, self.timetable
        methods = [
            {
                "persistent": method.misses == "persistent",
                "measures_length": method.measures == "length",
                "sizing_sd": method.sizing_sd,
                "limits": limits,
            }
            for method, limits in zip(study.methods.values(), self.limits, strict=True)
        ]
        # Nothing fails once the detail's own service has ended, though the structure's goes on.
        times = np.minimum(timetable.times - self.offset, study.service_life)
        places = ("edge_of", "earliest", "year_before")
        detail = {
            "timetable": {"times": timetable.times.tolist(), "ages": (times + INSTANT).tolist()}
            | {name: getattr(timetable, name).tolist() for name in places},
            "methods": methods,
            "up_to": [kind.up_to for kind in study.repair_kinds()],
            "noticed": self.noticed,
            "drift": self.drift,
            "negligible": self.rarest / 100,
            "cautious": cautious,
        }
        return compiled(bank, detail)

    @property
    def limit(self) -> float:
        """The least failure probability that the target names, or 1."""
        return strictest_limit(self.study.target)

    @property
    def rarest(self) -> float:
        """The probability down to which the banks cover the tails."""
        return _rarest(self.study)

    @cached_property
    def is_priced(self) -> bool:
        """Whether any work, or the detail's own failure, has a cost."""
        study = self.study
        looking = any(method.cost for method in study.methods.values())
        return looking or any((study.costs.failure, *(kind.cost for kind in study.repair_kinds())))

    @cached_property
    def dates(self) -> list[float]:
        """The timetable's."""
        return [float(date) for date in self.timetable.dates]

    @cached_property
    def discount(self) -> Floats:
        """By date, to the timetable's own present if the study has a `today`."""
        return discount(self.study, self.timetable.dates - self.offset)

    @cached_property
    def failure_costs(self) -> Floats:
        """By edge, the discounted cost of failing in the time up to it; none in a group."""
        times = self.timetable.times - self.offset
        return self.noticed * self.study.costs.failure * failure_discount(self.study, times)

    @cached_property
    def methods(self) -> tuple[int, ...]:
        """The places of those worth choosing: allowed, able to find a crack, and no one's twin."""
        study, names = self.study, list(self.study.methods)
        allowed = () if study.optimize.outright_repairs == "only" else inspection_methods(study)
        chosen: dict[Any, int] = {}
        for name in sorted(allowed, key=lambda name: study.methods[name].cost):
            place, way = names.index(name), study.methods[name]
            if any((cracks.miss[:, place] < 1).any() for cracks in self.bank.populations):
                # Where misses persist, even a twin gives a second chance.
                own = name if way.misses == "persistent" else None
                chosen.setdefault((way.pod, way.sizing_sd, way.measures, own), place)
        return tuple(sorted(chosen.values()))

    def terms(self, margin: float, shadow_price: float = 0.0) -> dict[str, Any]:
        """The detail's prices and limits if it stands alone.

        Limits are lowered by the share `margin`. `shadow_price` is added to the cost of failure.
        """
        study, edges = self.study, len(self.timetable.times)
        target, ways = study.target, list(study.methods.values())
        inspection = [way.cost if k in self.methods else None for k, way in enumerate(ways)]
        repair = [kind.cost for kind in study.repair_kinds()]
        if not self.is_priced:  # then the fewest steps are best
            inspection, repair = (
                [None if c is None else 1.0 for c in inspection],
                [1.0] * len(repair),
            )
        annual = target and target.annual_probability
        beta = target.reliability_index if target else None
        nothing = [0.0] * edges
        in_service = self.timetable.dates - self.offset < study.service_life - INSTANT
        return {
            "inspection": inspection,
            "repair": repair,
            "discount": self.discount.tolist(),
            "surcharge": [0.0 if is_open else None for is_open in in_service],
            "exposure": {
                "failing": (self.failure_costs + shadow_price).tolist(),
                "failed": nothing,
            },
            "tracked": None if beta is None else {"failing": [1.0] * edges, "failed": nothing},
            "annual_limit": annual and annual * (1 - margin),
            "lifetime_limit": None if beta is None else cdf(-beta) * (1 - margin),
            "outright": _repairs_outright(study),
            "routine": None,
            "eager": 0 in inspection and study.costs.failure > 0 and not study.optimize.min_spacing,
        }


class Source:
    """Draws a detail's banks: `subject` holds the one to fit to, and `fresh` gives others.

    Banks are smaller by the factor `shrink`, a power of two, where many must be held at once.
    `by_cluster` is as for `BankSampler`.
    """

    def __init__(
        self,
        lowered: Lowered,
        timetable: Timetable,
        settings: Settings,
        *,
        offset: float = 0.0,
        noticed: bool = True,
        shrink: int = 1,
        by_cluster: bool = False,
    ) -> None:
        study = lowered.study
        if (limit := strictest_limit(study.target)) < _STRICTEST:
            raise StudyError(
                f"target asks for a failure probability of {limit:.2g}, but a rule cannot "
                f"resolve one below {_STRICTEST:g}; relax it, or use `optimize`",
                study.source,
            )
        dates = np.clip(timetable.dates - offset, study.now, study.service_life)
        found = any(
            last.time >= dates[0] - INSTANT
            and not last.repaired
            and (last.result != "none" or _repairs_outright(study))
            for last in study.findings[-1:]
        )
        self._sampler = BankSampler(
            lowered,
            dates,
            _rarest(study),
            settings.branch("sampler"),
            noticed=noticed,
            by_cluster=by_cluster,
        )
        self._draw = partial(self._sampler.draw, repair_now=found)
        self._fresh = _FRESH_CRACKS // shrink, _FRESH_CLUSTERS // min(shrink, 2)
        size = (_CRACKS if study.target is None else _CRACKS_UNDER_A_LIMIT) // shrink
        bank = self._draw(size, _CLUSTERS, settings.branch("bank"), deep=study.target is not None)
        limits = tuple(_classes(study, name, bank) for name in study.methods)
        drift = _drift(lowered, np.clip(timetable.times - offset, study.now, study.service_life))
        self.subject = Subject(study, timetable, offset, noticed, found, bank, limits, drift)

    def fresh(self, count: int, settings: Settings) -> list[Bank]:
        """Banks that are independent of each other and of the subject's."""
        return [self._draw(*self._fresh, settings.branch(f"fresh {k}")) for k in range(count)]


def _repairs_outright(study: Study) -> bool:
    """By default it may, unless a repair has no price: that would be made at every date."""
    if "outright_repairs" in study.optimize.model_fields_set:
        return study.optimize.outright_repairs != "never"
    return study.repair_kinds()[0].cost > 0


def _rarest(study: Study) -> float:
    return min(_RAREST, _BELOW_THE_LIMIT * strictest_limit(study.target))


def _classes(study: Study, name: str, bank: Bank) -> tuple[float, ...]:
    """The limits between a method's classes of readings: round numbers in the user's unit."""
    method = study.methods[name]
    if method.sizing_sd is None:
        return ()
    tables = (p.length if method.measures == "length" else p.depth for p in bank.populations)
    largest = max(float(table[np.isfinite(table)].max(initial=0.0)) for table in tables)
    least = max(_CLASS_IN_SDS * method.sizing_sd, _CLASS_IN_LARGEST * largest)
    unit, size = float(study.display.size_value(1.0)), 0.0
    limits = [] if study.target is None else [0.0]
    while size < largest or not any(limits):
        wide = study.target is None and size > _NEAR_FAILURE * largest
        share = _CLASS_NEAR_FAILURE if wide else _CLASS_IN_SIZE
        width = max(least, share * size) * unit
        size = round(size * unit + width, -math.floor(math.log10(width / 1.5))) / unit
        limits.append(size)
    return tuple(limits)


def _drift(lowered: Lowered, times: Floats) -> dict[str, Any] | None:
    """Classes of failure time that are fine enough to spread by the drift after a reading."""
    study = lowered.study
    if not study.growth.drift or all(m.sizing_sd is None for m in study.methods.values()):
        return None
    span = times[-1] - times[0]
    steps = min(_DRIFT_CUTS, max(math.ceil(8 * span), _DRIFT_CUTS // 4))
    reach = math.expm1(min(_DRIFT_REACH * study.growth.drift, 4.0)) * span
    later = np.geomspace(span / steps, max(reach, 2 * span / steps), _DRIFT_CUTS // 6)
    cuts = np.concatenate((np.linspace(times[0], times[-1], steps + 1), times[-1] + later))
    return {
        "ln_sd": study.growth.drift,
        "cuts": cuts.tolist(),
        "load_at_cuts": load_clock(lowered, cuts).tolist(),
        "load_at_edges": load_clock(lowered, times).tolist(),
    }
