"""What is done to the detail, and when."""

import math
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from crackplan.model.calendar import Time
from crackplan.validation.base import Rule, Table, about
from crackplan.validation.rules import MAX_STEPS, Duration, ListOf, Name, Refer, Schema


class Step(Table):
    """Inspect with `method` and repair what is found; without a method, repair outright."""

    time: Time = about("When the step is taken", "years")
    method: Name | None = about("Inspection method; without one, repair outright", default=None)


class Periodic(Table):
    """A step at `start` and each `every` years after it, strictly before the end of life."""

    every: Duration = about("Time between steps", "years")
    method: Name | None = about("Inspection method; without one, repair outright", default=None)
    start: Time | None = about(
        "The first step; by default one interval after entering service", "years", default=None
    )

    def count(self, service_life: float) -> int:
        """How many steps fit. A multiple within rounding of the end of life does not."""
        first = self.every if self.start is None else self.start
        return max(math.ceil((service_life * (1 - 1e-12) - first) / self.every), 0)


@lru_cache(maxsize=256)
def periodic_steps(plan: Periodic, service_life: float) -> tuple[Step, ...]:
    """The steps, multiplied out in decimal so that three times 0.1 is 0.3."""
    every = Decimal(repr(plan.every))
    first = every if plan.start is None else Decimal(repr(plan.start))
    times = (float(first + every * k) for k in range(plan.count(service_life)))
    return tuple(Step(time=time, method=plan.method) for time in times)


class PlanRule(Rule):
    """A list of steps, or a periodic plan."""

    _steps = ListOf(Step, most=MAX_STEPS)

    def read(self, value: Any) -> tuple[Step, ...] | Periodic:
        if isinstance(value, Mapping):
            if "time" in value and "every" not in value:  # [plan] written for [[plan]]
                return self._steps.read([value])
            return Periodic._read(value) if value else ()
        return value if isinstance(value, Periodic) else self._steps.read(value)

    def schema(self, refer: Refer) -> Schema:
        empty = {"type": "object", "maxProperties": 0}
        return {"anyOf": [self._steps.schema(refer), refer(Periodic), refer(Step), empty]}

    def tables(self) -> tuple[type[Table], ...]:
        return Step, Periodic
