"""What is done to the detail, and when."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from crackplan.model.calendar import Time, stated
from crackplan.validation.base import Rule, Table, about, study_check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import MAX_STEPS, Duration, ListOf, Name, Refer, Schema

if TYPE_CHECKING:
    from crackplan.model.study import Study


class Step(Table):
    """Inspect with `method` and repair what is found; without a method, repair outright."""

    time: Time = about("When the step is taken", "years")
    method: Name | None = about("Inspection method; without one, repair outright", default=None)

    @study_check
    def _within_life(self, study: Study) -> Faults:
        yield from past_service_life("time", self.time, study)

    @study_check
    def _method_exists(self, study: Study) -> Faults:
        yield from study.methods.unknown("method", self.method)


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

    @study_check
    def _starts_within_life(self, study: Study) -> Faults:
        if self.start is not None:
            yield from past_service_life("start", self.start, study)

    @study_check
    def _not_too_many(self, study: Study) -> Faults:
        count = self.count(study.service_life)
        if count > MAX_STEPS:
            text = f"makes {count} steps, but the most is {MAX_STEPS}; lengthen the interval"
            yield Fault("every", f"is {show(self.every)}, which {text}")

    @study_check
    def _method_exists(self, study: Study) -> Faults:
        yield from study.methods.unknown("method", self.method)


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


def past_service_life(key: str, time: float, study: Study) -> Faults:
    """A fault of `key` if the time lies after the end."""
    if time > study.service_life:
        end = f"the service life of {show(study.service_life)}"
        remedy = "lengthen service_life"
        if study.end_of_service is not None:
            end, remedy = f"end_of_service ({study.end_of_service})", "end_of_service later"
        elif study.in_service is not None:
            end += f", which ends on {study.date_of(study.service_life)}"
        yield Fault(key, f"is {stated(time)}, past {end}; move it earlier or {remedy}")
