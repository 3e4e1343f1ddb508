"""What follows an outcome: whether the crack can be left, and the best inspection after it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.evaluation import Probability, TargetOutcome, Verdict
from crackplan.analyses.playbook.branches import Branch, Sample
from crackplan.analyses.playbook.result import LITTLE_LIFE, Alert, NextInspection, Outcome
from crackplan.analyses.playbook.single import Histories, histories
from crackplan.analyses.search import calendar_of, inspection_methods, posed
from crackplan.analyses.summary import Weights
from crackplan.analyses.target import ERROR_BAR, check_target, strictest_limit
from crackplan.engine.lowering import Plan
from crackplan.engine.probabilities import INSTANT, Probabilities
from crackplan.engine.settings import Settings
from crackplan.model import Study, Target
from crackplan.model.standard_normal import Floats, cdf

_COARSE_DATES, _FINE_DATES = 32, 16  # together they fix a wait to about 2%
_EVEN_WAIT = 0.5  # years: longer waits are tried in geometric steps, shorter ones in even steps
_RAREST = (1e-12, 1e-3)  # the bounds on how far short lives are resolved
_NEGLIGIBLE = 1e-4  # of a weight in the rarest tail
_RESOLVED = 3  # draws that must fit within the target's limit for it to be judged
_MISSED = "Inspections alone cannot keep the target: repair the detail."
_IF_LEFT = (
    "If nothing more is done, the limit is exceeded within twelve months: repair the detail, or "
    "record the finding and run `schedule` at once."
)
_UNSURE = (
    "One more inspection was not shown to keep the target. Record the finding, and run `schedule` "
    "for a series of them."
)


def rarest_that_matters(study: Study) -> float:
    """The least failure probability that can sway the next inspection, by target or by cost."""
    prices = [method.cost for method in study.methods.values() if method.cost]
    worth = min(prices) / study.costs.failure / 10 if prices and study.costs.failure else 1.0
    return float(np.clip(min(strictest_limit(study.target), worth), *_RAREST))


class Planner:
    """Chooses among no inspection and every single one that `[optimize]` allows.

    `study` has any one of the outcomes as its last finding.
    """

    def __init__(self, study: Study, settings: Settings) -> None:
        self._study, self._settings = study, settings
        self._by_cost = posed(study)[0].optimize.objective == "cost"
        self._allowed, self._methods = calendar_of(study).dates, inspection_methods(study)
        self._dates = self._allowed
        if len(self._allowed) > _COARSE_DATES + _FINE_DATES:
            origin = study.now - _EVEN_WAIT
            waits = np.geomspace(self._dates[0] - origin, self._dates[-1] - origin, _COARSE_DATES)
            self._dates = self._nearest(origin + waits)
        self._shared = lru_cache(1)(self._grown)  # outcomes of one sample follow one another

    def decided(self, outcome: Outcome, branch: Branch) -> tuple[Outcome, list[str]]:
        """The outcome with its life, alert, next inspection and verdict; and any warning."""
        target, all_weights = self._study.target, branch.draws.weights
        floor = _NEGLIGIBLE * rarest_that_matters(self._study) * all_weights.share.max()
        kept = np.flatnonzero(all_weights.share >= floor)
        weights = Weights(all_weights.share[kept], all_weights.batch[kept], all_weights.batches)
        rows = branch.rows[kept]
        probabilities = self._shared(branch.sample).probabilities(rows, weights)
        plan, of_plan = self._best(probabilities)
        if plan and self._dates != self._allowed:
            k = self._dates.index(plan[0][0])
            around = self._dates[max(k - 1, 0)], self._dates[min(k + 1, len(self._dates) - 1)]
            dates = self._nearest([*np.linspace(*around, _FINE_DATES), plan[0][0]])
            points, lowered = branch.sample.points[rows], branch.sample.lowered
            finer = histories(lowered, points, dates, self._methods, self._settings)
            probabilities = finer.probabilities(np.arange(len(rows)), weights)
            plan, of_plan = self._best(probabilities)

        verdict, holds_until, step = None, None, None
        if target and self._study.now < self._study.service_life:
            unattended = _if_left(target, probabilities, branch)
            holds_until, verdict = unattended.holds_until, of_plan
            if unattended.overdue or not plan:
                verdict = unattended.verdict
            elif holds_until == self._study.now and verdict == "met":
                verdict = "inconclusive"
        for time, method in plan:
            step = NextInspection(time=time, method=method, verdict=verdict)
        alert = self._alert(branch, verdict)
        decided = replace(
            outcome,
            remaining_life=branch.life,
            alert=alert,
            next_inspection=step,
            verdict=verdict,
            holds_until=holds_until,
        )
        missed = _IF_LEFT if plan and of_plan == "met" else _MISSED
        return decided, {"not met": [missed], "inconclusive": [_UNSURE]}.get(verdict or "", [])

    def _nearest(self, times: Sequence[float] | Floats) -> tuple[float, ...]:
        places = {bisect_left(self._allowed, time - INSTANT) for time in times}
        return tuple(self._allowed[k] for k in sorted(places))

    def _grown(self, sample: Sample) -> Histories:
        return histories(sample.lowered, sample.points, self._dates, self._methods, self._settings)

    def _best(self, probabilities: Probabilities) -> tuple[Plan, Verdict]:
        """The best plan that keeps the target, or else comes nearest, and the verdict on it."""
        checks = list(_checks(self._study.target, probabilities, self._study.now, self._allowed))
        excess = sum((check.excess for check in checks), np.zeros(len(probabilities.plans)))
        score = probabilities.failure[0]
        if self._by_cost:
            score = plan_costs(self._study, probabilities).total[0]
        # An inspection that does not pay is made only for the target, and then as late as can be.
        # The cheapest would be an early one that finds little, and leaves the work to the next.
        waits = [-plan[0][0] if plan else -np.inf for plan in probabilities.plans]
        best = np.lexsort(np.array((score, waits, np.minimum(score, score[0]), excess)))[0]
        verdict: Verdict = "met" if all(check.kept[best] for check in checks) else "inconclusive"
        return probabilities.plans[best], "not met" if any(c.hopeless for c in checks) else verdict

    def _alert(self, branch: Branch, verdict: Verdict | None) -> Alert | None:
        if verdict == "not met":
            return "breaks_target"
        left = min(LITTLE_LIFE, self._study.service_life - self._study.now)
        return "little_life" if branch.life.p05 is not None and branch.life.p05 < left else None


def _if_left(target: Target, probabilities: Probabilities, branch: Branch) -> TargetOutcome:
    """The verdict with nothing more done. It is never "met" if the draws are too coarse to tell."""
    draws, limit, failure = branch.draws, strictest_limit(target), probabilities.failure[:, 0]
    shares = draws.weights.share[np.argsort(draws.failure_time, kind="stable")]
    coarsest = float(shares[: np.searchsorted(np.cumsum(shares), limit) + 1].max())
    unresolved = draws.lowered.dimensions > 0 and _RESOLVED * coarsest > limit
    estimate = Probability(
        value=float(failure[0]),
        standard_error=float(probabilities.standard_error(failure)),
        upper_bound=min(failure[0] + _RESOLVED * coarsest, 1.0) if unresolved else None,
    )
    return check_target(target, probabilities, estimate, draws.lowered.now)


class _Check(NamedTuple):
    """One limit against each plan: how far it is exceeded, and whether it is shown to be kept.

    `hopeless` says that every plan clearly exceeds it, and that the dates leave no room for two
    inspections before then.
    """

    excess: Floats
    kept: NDArray[np.bool_]
    hopeless: bool


def _checks(
    target: Target | None, probabilities: Probabilities, now: float, dates: Sequence[float]
) -> Iterator[_Check]:
    """Judge each plan until a year after the limit would be broken with no inspection.

    Later inspections must see to the rest. For that they need their part of a lifetime limit, which
    is shared out evenly over the years that remain.
    """

    def check(replicated: Floats, limit: float, ends: Floats, due: Floats | float) -> _Check:
        bar = ERROR_BAR * probabilities.standard_error(replicated)
        low, high = (replicated[0] - bar) / limit, (replicated[0] + bar) / limit
        whole = (high <= 1).all(axis=1)
        over = np.where(whole[:, None], 0.0, np.maximum(high / due - 1, 0.0))
        broken = ends[over[0] > 0].min(initial=np.inf)
        horizon = max(ends[ends < broken].max(initial=now) + 1, broken, min(dates, default=now) + 1)
        judged = ends <= horizon + INSTANT
        excess = over[:, judged].sum(axis=1)
        no_room = bisect_left(dates, horizon - INSTANT) < 2
        hopeless = no_room and (low[:, judged] > 1).any(axis=1).all()
        return _Check(excess, whole if np.ndim(due) else excess == 0, bool(hopeless))

    if target and target.annual_probability is not None:
        ends = probabilities.window_ends[0]
        yield check(probabilities.windows, target.annual_probability, ends, 1.0)
    if target and target.reliability_index is not None:
        ends = probabilities.time_grid
        due = np.maximum(ends - now, 1) / max(ends[-1] - now, 1)
        yield check(probabilities.cumulative, cdf(-target.reliability_index), ends, due)
