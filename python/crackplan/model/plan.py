"""What is done to the detail and when, and what a repair achieves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from crackplan.model.imprecise import SizeOrZero
from crackplan.model.uncertain import Group
from crackplan.validation.base import Rule, Table, about, check, study_check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import MAX_STEPS, Date, Duration, ListOf, Name, Refer, Schema, Word

if TYPE_CHECKING:
    from crackplan.model.study import Study


class Step(Table):
    """Inspect with `method` and repair what is found; without a method, repair outright."""

    time: Date = about("When the step is taken", "years")
    method: Name | None = about("Inspection method; without one, repair outright", default=None)

    @study_check
    def _within_life(self, study: Study) -> Faults:
        yield from past_service_life("time", self.time, study.service_life)

    @study_check
    def _method_exists(self, study: Study) -> Faults:
        yield from study.methods.unknown("method", self.method)


class Periodic(Table):
    """A step at each multiple of `every` strictly before the end of the service life."""

    every: Duration = about("Time between steps", "years")
    method: Name | None = about("Inspection method; without one, repair outright", default=None)

    def count(self, service_life: float) -> int:
        """How many steps fit. A multiple within rounding of the end of life does not."""
        return math.ceil(service_life / self.every * (1 - 1e-12)) - 1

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
    multiples = range(1, plan.count(service_life) + 1)
    return tuple(Step(time=float(every * k), method=plan.method) for k in multiples)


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


def past_service_life(key: str, time: float, service_life: float) -> Faults:
    """A fault of `key` if the time lies after the end."""
    if time > service_life:
        remedy = "move it earlier or lengthen service_life"
        yield Fault(
            key, f"is {show(time)}, past the service life of {show(service_life)}; {remedy}"
        )


class Repair(Table):
    """What follows a find."""

    redraw: Annotated[tuple[Group, ...], ListOf(Word(get_args(Group)), most=8)] = about(
        "The groups of inputs that a repair draws anew", default=("initial_crack", "growth")
    )
    threshold: SizeOrZero = about("A found crack smaller than this is left", "mm", default=0.0)
    effect: Literal["renew", "permanent"] = about(
        "Whether a repaired detail starts afresh, or never cracks again", default="renew"
    )

    @check
    def _no_repeats(self) -> Faults:
        if len(set(self.redraw)) < len(self.redraw):
            yield Fault("redraw", f"is {show(list(self.redraw))}; name each group only once")
