"""The `[optimize]` table: which plans are searched, and what makes one the best."""

from typing import Annotated, Any, ClassVar, Literal

from crackplan.model.calendar import TIME, out_of_order, stated
from crackplan.model.methods import MAX_METHODS
from crackplan.validation.base import Rule, Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import (
    MAX_ROWS,
    MAX_STEPS,
    MAX_YEARS,
    Duration,
    Flag,
    ListOf,
    Number,
    Refer,
    Schema,
    Text,
    Whole,
    is_list,
    repeats,
)

_SIZE = Number(1e-3, 1e4, "sizes are in mm")
_SIZE_OR_ZERO = Number(0, 1e4, "sizes are in mm")


class _CountOrRange(Rule):
    _count = Whole(0, MAX_STEPS)
    _range = ListOf(_count, 2, 2)

    def read(self, value: Any) -> Any:
        return (self._range if is_list(value) else self._count).read(value)

    def schema(self, refer: Refer) -> Schema:
        return {"anyOf": [self._count.schema(refer), self._range.schema(refer)]}


class Optimize(Table):
    """Settings of the search for the best plan."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (("dates", "time_step"),)

    objective: Literal["cost", "reliability"] = about("What is optimised", default="cost")
    inspections: Annotated[int | tuple[int, int], _CountOrRange()] = about(
        "Number of inspections, or [least, most]", default=1
    )
    methods: Annotated[tuple[str, ...], ListOf(Text(100), 1, MAX_METHODS)] | None = about(
        "Methods to choose from; by default all", default=None
    )
    window: Annotated[tuple[float, float], ListOf(TIME, 2, 2)] | None = about(
        "Earliest and latest time of a step", "years", default=None
    )
    time_step: Duration | None = about(
        "Spacing of the candidate times; without it, time is continuous", "years", default=None
    )
    dates: Annotated[tuple[float, ...], ListOf(TIME, 1, MAX_ROWS)] | None = about(
        "The only times allowed, such as dry dockings", "years", default=None
    )
    min_spacing: Annotated[float, Number(0, MAX_YEARS, "times are in years")] = about(
        "Least time between two steps", "years", default=0.0
    )
    periodic: Flag = about("Whether only periodic plans are searched", default=False)
    outright_repairs: Literal["never", "allowed", "only"] = about(
        "Whether a step may be a repair without an inspection", default="never"
    )
    detectable_size: Annotated[tuple[float, float], ListOf(_SIZE, 2, 2)] | None = about(
        "Range in which to choose the detectable size of the method", "mm", default=None
    )
    repair_threshold: Annotated[tuple[float, float], ListOf(_SIZE_OR_ZERO, 2, 2)] | None = about(
        "Range in which to choose the repair threshold", "mm", default=None
    )
    alpha: Annotated[float, Number(0, 1)] = about(
        "Membership level at which imprecise inputs are cut", default=0.0
    )
    criterion: Literal["midpoint", "worst"] = about(
        "Whether a plan is judged by the worst end or the midpoint of its range of results",
        default="worst",
    )

    def inspection_range(self) -> tuple[int, int]:
        """The least and the most inspections, which are equal for a plain count."""
        count = self.inspections
        return count if isinstance(count, tuple) else (count, count)

    @check
    def _one_kind_of_calendar(self) -> Faults:
        if self.dates is not None and self.time_step is not None:
            text = f"is {show(self.time_step)}, but optimize.dates also sets the candidate times"
            yield Fault("time_step", f"{text}; remove one of them")

    @check
    def _no_repeats(self) -> Faults:
        yield from repeats("methods", self.methods, "method")

    @check
    def _ranges_in_order(self) -> Faults:
        for key in ("inspections", "window", "detectable_size", "repair_threshold"):
            ends = vars(self).get(key)
            if isinstance(ends, tuple) and out_of_order(*ends):
                given = f"[{stated(ends[0])}, {stated(ends[1])}]"
                yield Fault(key, f"is {given}, but must run from low to high; swap them")
