"""Fits a rule for a detail that stands alone, so that it keeps the detail's target."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from crackplan.analyses.rules.subject import Subject
from crackplan.engine.policy import FittedRule, Problem, follow, solve
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.model.standard_normal import Floats

MARGIN = 0.05  # share of a limit that is left for the error of the bank
# The least and greatest shadow price, in steps of work for each lifetime limit, and their number.
_SHADOW_PRICES = (0.05, 50.0, 32)
_COARSE_FLOOR = 0.01  # probability under which branches are sampled, where rules are only compared


@dataclass(frozen=True)
class Effort:
    """Sweeps of value iteration, the histories explored in each, and the least relative gain for
    which another conditional plan is kept."""

    sweeps: int = 3
    histories: float = 100
    tolerance: float = 2e-3

    @classmethod
    def at(cls, precision: float) -> Effort:
        """A finer precision also looks harder for the best rule."""
        finer = min(max(DEFAULT_PRECISION / precision, 0.25), 16)
        usual = cls()
        return cls(usual.sweeps + (finer > 2), usual.histories * finer, usual.tolerance / finer)

    def problem(
        self,
        subject: Subject,
        terms: Mapping[str, Any],
        settings: Settings,
        tilts: Sequence[Floats] = (),
    ) -> Problem:
        """`tilts` reweight the clusters: as the neighbours' findings do, then as they yet may."""
        effort = vars(self) | {
            "seed": settings.engine_seed("explore"),
            "tilts": [tilt.tolist() for tilt in tilts],
        }
        return Problem(subject.native, terms, effort, subject.just_found)


_QUICK = Effort(sweeps=2, histories=30, tolerance=5e-3)


def fitted(subject: Subject, settings: Settings, margin: float = MARGIN) -> FittedRule:
    """The rule of least expected cost that keeps the limits, lowered by the share `margin`."""
    terms = subject.terms(margin, shadow_price(subject, settings, margin))
    return solve([Effort.at(settings.precision).problem(subject, terms, settings)], settings)[0]


def shadow_price(subject: Subject, settings: Settings, margin: float = MARGIN) -> float:
    """What to add to the cost of failure under a lifetime limit: its Lagrange multiplier.

    Without one, each later decision would spend the whole allowance and leave none for the earlier.
    It is the least price, to within a quarter, at which a rule keeps the limit unbidden.
    """
    terms, quiet = subject.terms(margin), replace(settings, progress=None)
    if (limit := terms["lifetime_limit"]) is None:
        return 0.0

    def keeps(price: float) -> bool:
        unlimited = subject.terms(margin, price) | {"lifetime_limit": None, "tracked": None}
        (rule,) = solve([_QUICK.problem(subject, unlimited, quiet)], quiet)
        (tally,) = follow([(rule, subject.native, None)], _COARSE_FLOOR, quiet)
        return bool(tally.failing.sum() <= limit)

    if keeps(0.0):
        return 0.0
    step = min((cost for cost in (*terms["inspection"], *terms["repair"]) if cost), default=1.0)
    prices = np.geomspace(*_SHADOW_PRICES) * step / limit
    return float(prices[bisect_left(prices[:-1], True, key=keeps)])
