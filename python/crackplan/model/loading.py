"""The stress ranges that the detail sees. A stress is always a range, never an amplitude."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crackplan.model.calendar import Time, out_of_order, stated
from crackplan.model.distributions import WeibullShape
from crackplan.model.imprecise import Vague
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import Input, Uncertain
from crackplan.validation.base import Inner, Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import MAX_YEARS, ListOf, column, unequal_columns

MAX_PERIODS = 100
LEAST_STRESS, GREATEST_STRESS = 1e-6, 1e5
_CYCLES = Uncertain(1e-6, 1e13)
_Stress = Annotated[Input, Uncertain(LEAST_STRESS, GREATEST_STRESS, "stresses are in MPa")]
_PeriodFactor = Annotated[float, Vague(0, 1e3)]
_LARGEST_EXPONENT = 250  # keeps the cycles of an absurdly long time finite
_LIVES = ("design_life", "fatigue_factor")


class WeibullLoad(Table):
    """The long-term distribution of stress ranges: P(S > s) = exp(-(s / scale)^shape)."""

    shape: WeibullShape = about("Shape of the long-term stress range distribution")
    scale: _Stress | None = about(
        "Scale of the long-term stress range distribution", "MPa", default=None
    )


class Histogram(Table):
    """Counted cycles by stress range, in any order."""

    stress_range: Annotated[
        tuple[float, ...], column(0, GREATEST_STRESS, "stresses are in MPa", least=1)
    ] = about("Stress range of each bin", "MPa")
    cycles: Annotated[tuple[float, ...], column(0, 1e15, least=1)] = about(
        "Cycles in each bin: a year's, unless years or cycles_per_year is given", "cycles"
    )
    years: Annotated[float, Vague(1e-9, MAX_YEARS)] | None = about(
        "Time over which the cycles were counted", "years", default=None
    )

    def _cycles_per_year(self) -> float:
        return math.fsum(self.cycles) / (self.years or 1.0)

    @check
    def _carries_load(self) -> Faults:
        yield from unequal_columns(self, "stress_range", "cycles")
        if not any(s > 0 and n > 0 for s, n in zip(self.stress_range, self.cycles, strict=False)):
            yield Fault("", "has no row with both a stress range and cycles above 0; add the load")


class Period(Table):
    """Factors on the load, from `start` until the next period starts."""

    start: Time = about("When the period starts", "years")
    stress_factor: _PeriodFactor = about("Factor on stress ranges in the period", default=1.0)
    cycles_factor: _PeriodFactor = about("Factor on cycles a year in the period", default=1.0)


class Span(NamedTuple):
    """A stretch of years in service over which the factors on the load are constant."""

    start: float
    end: float
    stress_factor: float
    cycles_factor: float


class Loading(Table):
    """One of `stress_range`, `weibull` and `histogram`, or else an S-N life that implies it."""

    stress_range: _Stress | None = about("Constant stress range", "MPa", default=None)
    weibull: Inner[WeibullLoad] | None = about(
        "Weibull distribution of stress ranges", default=None
    )
    histogram: Inner[Histogram] | None = about("Histogram of stress ranges", default=None)
    design_life: Annotated[float, Vague(1e-6, 1e9)] | None = about(
        "Fatigue life on the design S-N curve, which sets the stress", "years", default=None
    )
    fatigue_factor: Annotated[float, Vague(1e-6, 1e6)] | None = about(
        "Design fatigue life over service life, which sets the stress", default=None
    )
    scf: Annotated[float, Vague(1e-3, 1e3)] = about(
        "Stress concentration factor, which multiplies the stated ranges", default=1.0
    )
    stress_factor: Annotated[Input, Uncertain(1e-6, 1e3)] = about(
        "Factor on every stress range", default=1.0
    )
    cycles_per_year: Annotated[Input, _CYCLES] | None = about(
        "Stress cycles in a year", "1/year", default=None
    )
    cycles_growth: Annotated[float, Vague(-0.5, 0.5, "give a fraction: 0.02 for 2% a year")] = (
        about(
            "Yearly growth of the cycles a year from entering service, as a fraction", default=0.0
        )
    )
    max_stress: _Stress | None = about(
        "Greatest stress, for fracture by toughness", "MPa", default=None
    )
    periods: Annotated[tuple[Period, ...], ListOf(Period, most=MAX_PERIODS)] = about(
        "Periods of different severity", default=()
    )

    def spans(self) -> list[Span]:
        """The periods end to end from entering service. The last one ends at infinity."""
        periods = [(0.0, 1.0, 1.0)]
        periods += [(p.start, p.stress_factor, p.cycles_factor) for p in self.periods]
        ends = [period.start for period in self.periods] + [math.inf]
        return [
            Span(start, end, *factors)
            for (start, *factors), end in zip(periods, ends, strict=True)
            if end > start
        ]

    def load_years(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The cycles between two times, in years of `cycles_per_year`: ∫ (1 + growth)^t dt.

        The factors of `periods` are not in it.
        """
        span, rate = np.subtract(end, start, dtype=float), math.log1p(self.cycles_growth)
        if rate == 0:
            return np.asarray(span)
        grown = np.expm1(np.minimum(rate * span, _LARGEST_EXPONENT)) / rate
        return np.asarray(np.exp(rate * np.asarray(start, float)) * grown)

    def time_after(self, start: float, load_years: float) -> float:
        """When so many `load_years` have passed since `start`; infinite if they never do."""
        rate = math.log1p(self.cycles_growth)
        if rate == 0:
            return start + load_years
        grown = load_years * rate * math.exp(-rate * start)
        return start + math.log1p(grown) / rate if grown > -1 else math.inf

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        head = key.partition(".")[0]
        if head in _LIVES:
            return ("stress_range", "histogram", "weibull.scale", *_LIVES)
        if head in ("stress_range", "histogram"):
            return ("stress_range", "histogram", "weibull", *_LIVES)
        if head != "weibull":
            return ()
        scale = value.get("scale") if isinstance(value, Mapping) else getattr(value, "scale", None)
        scaled = key.startswith("weibull.scale") or scale is not None
        return ("stress_range", "histogram", *(_LIVES if scaled else ()))

    @check
    def _stated_once(self) -> Faults:
        ways = [k for k in ("stress_range", "histogram", *_LIVES) if getattr(self, k) is not None]
        if self.weibull is not None:
            if self.weibull.scale is not None or not set(ways) <= set(_LIVES):
                ways.append("weibull" if self.weibull.scale is None else "weibull.scale")
            elif not ways:
                yield Fault("weibull.scale", "is missing; give it, design_life or fatigue_factor")
        elif not ways:
            choices = "weibull, histogram, design_life or fatigue_factor"
            yield Fault("stress_range", f"is missing; give it, or else {choices}")
        if len(ways) > 1:
            yield Fault("", f"states the load by {' and by '.join(ways)}; keep only one of them")

    @check
    def _cycles_counted_once(self) -> Faults:
        if self.histogram is None:
            if self.cycles_per_year is None:
                yield Fault("cycles_per_year", "is missing; give the stress cycles in a year")
        elif self.cycles_per_year is None:
            rate = self.histogram._cycles_per_year()
            if rate > 0 and not _CYCLES.low <= rate <= _CYCLES.high:
                yield Fault("histogram", f"has {rate:.3g} cycles a year, {_CYCLES.demand(rate)}")
        elif self.histogram.years is not None:
            yield Fault(
                "histogram.years",
                f"is {show(self.histogram.years)}, but cycles_per_year also says how often "
                "cycles come; keep only one of them",
            )

    @check
    def _periods_in_order(self) -> Faults:
        for index in range(1, len(self.periods)):
            before, start = self.periods[index - 1].start, self.periods[index].start
            if start == before or out_of_order(before, start):
                text = f"is {stated(start)}, not after the {stated(before)} before it"
                yield Fault(f"periods.{index}.start", f"{text}; sort the periods")
