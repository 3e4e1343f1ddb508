"""Expected, discounted costs of a batch of plans. All are discounted to year 0."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from crackplan.engine.probabilities import Probabilities
from crackplan.model import Study
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True)
class PlanCosts:
    """Replicated arrays by plan, as in `Probabilities`."""

    inspection: Floats
    repair: Floats
    failure: Floats

    @property
    def total(self) -> Floats:
        """Without any design cost."""
        return self.inspection + self.repair + self.failure


def needs_years(study: Study) -> bool:
    """Whether the costs or the target depend on the year of failure."""
    discounted = study.costs.discount_rate > 0 and study.costs.failure_discounting == "at_failure"
    return discounted or (study.target is not None and study.target.annual_probability is not None)


def plan_costs(study: Study, probabilities: Probabilities) -> PlanCosts:
    """The same chances serve any costs. They must be yearly where `needs_years` says so."""
    costs, growth = study.costs, 1 + study.costs.discount_rate
    prices: dict[str | None, float] = {name: method.cost for name, method in study.methods.items()}
    discount, price = np.zeros((2, *probabilities.repaired.shape[1:]))
    for p, plan in enumerate(probabilities.plans):
        discount[p, : len(plan)] = [growth**-time for time, _ in plan]
        price[p, : len(plan)] = [prices.get(method, 0.0) for _, method in plan]
    performed = probabilities.repaired + probabilities.left
    if costs.inspections_charged == "always":
        performed = np.ones_like(performed)
    dates = {"at_failure": probabilities.years, "end_of_life": study.service_life, "none": 0.0}
    failure_discount = growth ** -np.asarray(dates[costs.failure_discounting])
    return PlanCosts(
        inspection=(performed * (price * discount)).sum(axis=2),
        repair=costs.repair * (probabilities.repaired * discount).sum(axis=2),
        failure=costs.failure * (probabilities.failing * failure_discount).sum(axis=2),
    )
