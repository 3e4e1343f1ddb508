"""Fits a rule for a detail that stands alone, so that it keeps the detail's target."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from crackplan.analyses.rules.subject import Subject
from crackplan.engine.policy import FittedRule, Problem, decide, follow, solve
from crackplan.engine.settings import DEFAULT_PRECISION, Settings
from crackplan.model.standard_normal import Floats

MARGIN = 0.05  # share of a limit that is left for the error of the bank
_SHADOW_PRICES = (0.0, 0.25, 1.0, 4.0, 16.0, 64.0)  # in steps of work for each lifetime limit
_COARSE_FLOOR = 0.02  # probability under which branches are sampled, where rules are only compared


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


def fitted(subject: Subject, settings: Settings, margin: float = MARGIN) -> FittedRule:
    """The rule of least expected cost that keeps the limits, lowered by the share `margin`."""
    terms = subject.terms(margin, shadow_price(subject, settings, margin))
    return solve([Effort.at(settings.precision).problem(subject, terms, settings)], settings)[0]


def shadow_price(subject: Subject, settings: Settings, margin: float = MARGIN) -> float:
    """What to add to the cost of failure under a lifetime limit: its Lagrange multiplier.

    Without one, each later decision would spend the whole allowance and leave none for the earlier.
    """
    terms = subject.terms(margin)
    if terms["lifetime_limit"] is None:
        return 0.0
    step = min((cost for cost in (*terms["inspection"], *terms["repair"]) if cost), default=1.0)
    effort, quiet = Effort(sweeps=2, histories=60), replace(settings, progress=None)
    tried: dict[float, tuple[float, float]] = {}

    def best_of(prices: Sequence[float]) -> float:
        problems = [effort.problem(subject, subject.terms(margin, p), quiet) for p in prices]
        rules = solve(problems, quiet)
        tallies = follow([(rule, subject.native, None) for rule in rules], _COARSE_FLOOR, quiet)
        for price, rule, tally in zip(prices, rules, tallies, strict=True):
            usage = max(decide(rule).usage, tally.failing.sum() / terms["lifetime_limit"], 1.0)
            risk = float((tally.failing * subject.failure_costs).sum())
            tried[price] = (
                usage,
                tally.inspection + tally.repair + risk + 1e-9 * tally.worked.sum(),
            )
        return min(tried, key=lambda price: tried[price])

    best = best_of([share * step / terms["lifetime_limit"] for share in _SHADOW_PRICES])
    return best_of([best / 2, best * 2]) if best else best
