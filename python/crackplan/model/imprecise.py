"""Numbers known only vaguely, and the kinds of key that may hold one."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from crackplan.errors import StudyError
from crackplan.validation.base import SAME_UNIT, Table, about, check
from crackplan.validation.faults import Fault, Faults, Invalid, closest, show
from crackplan.validation.rules import ListOf, Number, Refer, Schema, is_list

_END = Number(-1e300, 1e300)


class Imprecise(Table):
    """An interval or a fuzzy number."""

    def corners(self) -> tuple[float, float, float, float]:
        """The trapezoid: lowest, start and end of the most plausible range, highest."""
        raise NotImplementedError

    def cut(self, alpha: float) -> tuple[float, float]:
        """The range whose membership is at least `alpha`: the widest at 0, the core at 1."""
        if not 0 <= alpha <= 1:
            raise StudyError(f"alpha is {show(alpha)}, but must be from 0 to 1")
        lowest, start, end, highest = self.corners()
        if alpha == 1:
            return start, end
        low, high = lowest + alpha * (start - lowest), highest - alpha * (highest - end)
        return min(low, start), max(high, end)

    def _imprecise(self) -> Mapping[str, Self]:
        return {"": self}

    @check
    def _in_order(self) -> Faults:
        ((key, points),) = self._items()
        if list(points) != sorted(points):
            yield Fault(key, f"is {show(list(points))}, but must run from low to high; reorder it")


class Interval(Imprecise):
    """A number known only to lie between two ends."""

    interval: Annotated[tuple[float, ...], ListOf(_END, 2, 2)] = about("Low and high", SAME_UNIT)

    def corners(self) -> tuple[float, float, float, float]:
        low, high = self.interval
        return low, low, high, high


class Fuzzy(Imprecise):
    """A triangular (three points) or trapezoidal (four points) fuzzy number."""

    fuzzy: Annotated[tuple[float, ...], ListOf(_END, 3, 4)] = about(
        "Lowest, most plausible (one value or two) and highest", SAME_UNIT
    )

    def corners(self) -> tuple[float, float, float, float]:
        return self.fuzzy[0], self.fuzzy[1], self.fuzzy[-2], self.fuzzy[-1]


def central(number: float | Imprecise) -> float:
    """The number itself, or the middle of an imprecise one's most plausible range."""
    return sum(number.cut(1)) / 2 if isinstance(number, Imprecise) else number


def imprecise_class(value: Mapping[Any, Any]) -> type[Imprecise] | None:
    """The kind of imprecise number that a table is meant as, if any."""
    kinds: dict[str | None, type[Imprecise]] = {"interval": Interval, "fuzzy": Fuzzy}
    if "distribution" in value or len(value) > len(kinds):
        return None
    meant = (key if key in kinds else closest(key, ("interval", "fuzzy")) for key in value)
    return next((kinds[key] for key in meant if key in kinds), None)


class Vague(Number):
    """A number that may be imprecise.

    Such keys are typed as float, since that is all they hold once `require_precise` has passed.
    """

    def read(self, value: Any) -> Any:
        if type(value) in (float, int):
            return super().read(value)
        if isinstance(value, Mapping) and (kind := imprecise_class(value)):
            value = kind._read(value)
        if isinstance(value, Imprecise):
            for end in value.cut(0):
                if not self.low <= end <= self.high:
                    raise Invalid(f"reaches {show(end)}, but {self.demand(end)}; narrow its range")
            return value
        if isinstance(value, Mapping | Table) or is_list(value):
            raise Invalid(
                f"is {show(value)}, but must be a number, "
                "{ interval = [low, high] } or { fuzzy = [low, likeliest, high] }"
            )
        return super().read(value)

    def schema(self, refer: Refer) -> Schema:
        return {"anyOf": [super().schema(refer), refer(Interval), refer(Fuzzy)]}

    def tables(self) -> tuple[type[Table], ...]:
        return Interval, Fuzzy


Size = Annotated[float, Vague(1e-9, 1e5, "sizes are in mm")]
SizeOrZero = Annotated[float, Vague(0, 1e5, "sizes are in mm")]
Share = Annotated[float, Vague(0, 1, "give a fraction, not a percentage")]
Cost = Annotated[float, Vague(0, 1e18, "use a larger unit of money")]
