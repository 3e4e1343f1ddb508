"""The cost model of every analysis: expected costs, discounted to today (by default, year 0)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crackplan.engine.probabilities import INSTANT, Probabilities
from crackplan.model import Study
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True)
class PlanCosts:
    """Expected costs by replicate and plan, as in `Probabilities`."""

    inspection: Floats
    repair: Floats
    failure: Floats

    @property
    def total(self) -> Floats:
        """The sum of the three, without any design cost."""
        return self.inspection + self.repair + self.failure


def needs_years(study: Study) -> bool:
    """Whether the costs or the target depend on the year of failure."""
    discounted = study.costs.discount_rate > 0 and study.costs.failure_discounting == "at_failure"
    return discounted or (study.target is not None and study.target.annual_probability is not None)


def is_priced(study: Study) -> bool:
    """Whether anything has a cost."""
    inspecting = any(method.cost for method in study.methods.values())
    return inspecting or any(kind.cost for kind in study.repair_kinds()) or study.costs.failure > 0


def is_price(key: str) -> bool:
    """Whether this dotted key changes what things cost, and nothing that happens."""
    named = key.startswith(("methods.", "repair.kinds."))
    return key.startswith("costs.") or (named and key.endswith(".cost"))


def discount(study: Study, times: ArrayLike) -> Floats:
    """What one unit of money spent at these times, in years of service, is worth today."""
    ahead = np.asarray(times, dtype=float) - (study.today or 0.0)
    return np.asarray((1 + study.costs.discount_rate) ** -ahead)


def failure_discount(study: Study, times: ArrayLike) -> Floats:
    """The same for failures at these times, as `costs.failure_discounting` says.

    By default a failure is paid for at the end of the year of service in which it falls.
    """
    years = np.maximum(np.ceil(np.asarray(times, dtype=float) - INSTANT), 1.0)
    match study.costs.failure_discounting:
        case "at_failure":
            return discount(study, years)
        case "end_of_life":
            return discount(study, np.full_like(years, study.service_life))
        case "none":
            return np.ones(years.shape)


def plan_costs(study: Study, probabilities: Probabilities) -> PlanCosts:
    """The costs of each plan. The probabilities must be yearly where `needs_years` says so."""
    prices: dict[str | None, float] = {name: method.cost for name, method in study.methods.items()}
    price = np.zeros(probabilities.repaired.shape[1:])
    times = np.full_like(price, study.now)
    for p, plan in enumerate(probabilities.plans):
        times[p, : len(plan)] = [time for time, _ in plan]
        price[p, : len(plan)] = [prices.get(method, 0.0) for _, method in plan]
    worth = discount(study, times)
    performed = probabilities.repaired + probabilities.left
    if study.costs.inspections_charged == "always":
        performed = np.ones_like(performed)
    repairs = probabilities.repaired_by_kind @ [kind.cost for kind in study.repair_kinds()]
    failures = probabilities.failing * failure_discount(study, probabilities.time_grid)
    return PlanCosts(
        inspection=(performed * (price * worth)).sum(axis=2),
        repair=(repairs * worth).sum(axis=2),
        failure=study.costs.failure * failures.sum(axis=2),
    )
