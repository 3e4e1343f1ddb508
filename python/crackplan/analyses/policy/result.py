"""The answer of `policy`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import ClassVar

from crackplan.analyses.evaluation import Evaluation, Verdict
from crackplan.analyses.result import NOT_IN_JSON, Record
from crackplan.analyses.rules.advice import Advice, Rule
from crackplan.analyses.rules.seen import Seen, listed
from crackplan.analyses.search.result import Action
from crackplan.model import Finding


@dataclass(frozen=True, kw_only=True)
class CardRow(Advice):
    """The advice after one `result` of the next inspection: "none", "detected" or "measured".

    A reading is `above` one size and `up_to` another, in mm. None leaves that end open.
    """

    result: str
    above: float | None = None
    up_to: float | None = None


@dataclass(frozen=True, kw_only=True)
class Breach(Record):
    """Findings after which no action is shown to keep the target, and their probability.

    A reading stands for its class by the largest size in it. `excess` is the upper estimate of
    achieved over allowed.
    """

    findings: tuple[Finding, ...]
    probability: float
    excess: float


@dataclass(frozen=True, kw_only=True)
class Policy(Evaluation):
    """The best rule for one detail, with figures from cracks that it was not fitted to.

    `plan` has the steps if nothing is found; their probabilities count every branch that works on
    that date. `card` is the advice after each result of the first inspection among them.

    `fixed_plan` is the expected cost of the plan that `optimize` finds, and `saving` is that less
    the rule's. Both are None where `optimize` has no plan to offer. `breach_probability` is that of
    coming to a point where no action is shown to keep the target, and `breaches` has the likeliest.
    `worst_branch` is the greatest annual probability on the branches that were checked one by one.
    """

    command: ClassVar[str] = "policy"

    repair_now: bool
    card: tuple[CardRow, ...]
    expected_inspections: float
    expected_repairs: float
    fixed_plan: float | None
    fixed_plan_standard_error: float | None
    fixed_plan_steps: tuple[Action, ...]
    fixed_plan_verdict: Verdict | None
    saving: float | None
    breach_probability: float
    breaches: tuple[Breach, ...]
    worst_branch: float | None
    rule: Rule = field(metadata=NOT_IN_JSON, compare=False)

    def advise(self, findings: Iterable[Seen] = ()) -> Advice:
        """What to do after these findings, which follow the study's own, on the rule's dates.

        Each has the form of an entry of the study's `findings`.
        """
        seen = [finding for _, finding in listed(findings)]
        advice = self.rule.advise(seen)
        # Before any finding the verdict from fresh cracks is better than the rule's own estimate.
        met = self.target is not None and self.target.verdict == "met"
        return replace(advice, keeps_target=True) if met and not seen else advice
