"""Fits a rule and scores it on fresh banks, with a wider margin where those break a limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from crackplan.analyses.policy.card import breaches_of
from crackplan.analyses.rules.advice import Rule, source_for
from crackplan.analyses.rules.fitting import MARGIN
from crackplan.analyses.rules.scoring import (
    RARE_BREACH,
    BranchRisk,
    branch_risks,
    standard_error,
)
from crackplan.analyses.rules.subject import Source
from crackplan.analyses.target import ERROR_BAR
from crackplan.engine.policy import Tally, follow
from crackplan.engine.settings import Settings
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

_BANKS, _MOST_BANKS = 16, 512  # independent ones that score the rule
# Probability under which branches are sampled, not summed. A target makes rare ones costly.
_FLOOR, _FLOOR_UNDER_A_TARGET = 4e-3, 2e-3
_MOST_TIGHTENINGS = 2  # of the margin under the limits, where fresh cracks show it too small
_MOST_MARGIN = 0.5


@dataclass(frozen=True)
class ScoredRule:
    """A rule and its runs on fresh banks. `costs` is by run: inspection, repair and failure."""

    rule: Rule
    tallies: Sequence[Tally]
    samples: int

    @property
    def costs(self) -> Floats:
        prices = self.rule.subject.failure_costs
        rows = [(t.inspection, t.repair, (t.failing * prices).sum()) for t in self.tallies]
        return np.asarray(np.array(rows) * self.rule.subject.is_priced)

    @property
    def total(self) -> tuple[float, float]:
        totals = self.costs.sum(axis=1)
        return float(totals.mean()), float(standard_error(totals))

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better: the probability of a breach unless that is rare, then the cost."""
        breached = breaches_of(self.rule, self.tallies)[0].possible
        return max(round(breached, 2), RARE_BREACH), self.total[0]

    def risks(self) -> list[BranchRisk]:
        """Of the branches on which the rule believes that it keeps the annual limit."""
        target = self.rule.subject.study.target
        if target is None or target.annual_probability is None:
            return []
        return [
            r for r in branch_risks(self.rule.subject, self.tallies) if self.rule.keeps(r.usage)
        ]

    def overshoot(self) -> float:
        """Achieved over allowed on fresh cracks, with its error, where the rule saw no excess."""
        subject, shares = self.rule.subject, [0.0]
        if target := subject.study.target:
            shares += [r.exceeding / (target.annual_probability or 1.0) for r in self.risks()]
            limit = subject.terms(0.0)["lifetime_limit"]
            if limit and self.rule.after([]).keeps_target:
                failed = np.array([tally.failing.sum() for tally in self.tallies])
                shares.append(float(failed.mean() + ERROR_BAR * standard_error(failed)) / limit)
        return max(shares)


def scored_rule(
    study: Study, dates: Sequence[float], settings: Settings, span: tuple[float, float]
) -> ScoredRule:
    """The best rule on these dates. Its progress is reported within `span`."""
    start, end = span
    middle = (start + end) / 2
    source, margin = source_for(study, dates, replace(settings, progress=None)), MARGIN
    for attempt in range(_MOST_TIGHTENINGS + 1):
        rule = Rule(source.subject, settings.within(start, middle, "Fitting the rule"), margin)
        scoring = settings.branch(f"scoring {attempt}").within(middle, end, "Scoring the rule")
        scored = _followed(
            ScoredRule(rule, (), source.subject.bank.samples), source, _BANKS, scoring
        )
        if (overshoot := scored.overshoot()) <= 1 or margin == _MOST_MARGIN:
            break
        margin = min(1 - (1 - margin) * (1 - MARGIN) / overshoot, _MOST_MARGIN)
        start = middle = (middle + end) / 2
    total, error = scored.total
    if error > settings.precision * total:
        wanted = math.ceil(1.3 * _BANKS * (error / (settings.precision * total)) ** 2)
        scored = _followed(scored, source, min(wanted, _MOST_BANKS) - _BANKS, scoring)
    return scored


def _followed(scored: ScoredRule, source: Source, count: int, settings: Settings) -> ScoredRule:
    """With runs on that many more fresh banks, of which only a few are held at once."""
    rule, tallies, samples = scored.rule, list(scored.tallies), scored.samples
    first, together = len(tallies), 4
    floor = _FLOOR if rule.subject.study.target is None else _FLOOR_UNDER_A_TARGET
    for done in range(0, count, together):
        stream = replace(settings, progress=None).branch(str(first + done))
        banks = source.fresh(min(together, count - done), stream)
        samples += sum(bank.samples for bank in banks)
        tallies += follow(
            [(rule.native, rule.subject.world(b), None) for b in banks], floor, stream
        )
        if settings.progress:
            settings.progress(len(tallies) / (first + count), "")
    return ScoredRule(rule, tallies, samples)
