"""The values that a study's imprecise numbers may take together."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crackplan.model import Study
from crackplan.model.keys import in_other_units
from crackplan.model.standard_normal import Floats

Point = tuple[float, ...]
"""A value for each key of a box."""

_DIGITS = 5  # of a value inside a range, so that it can be typed again
_ALL_CORNERS_UP_TO = 5  # ranges; the corners double with each
_LOGARITHMIC_FROM = 10  # the ratio of its ends at which a range is searched in its logarithm


@dataclass(frozen=True)
class Box:
    """A range for each dotted key. Unit coordinates run from 0 to 1 on each axis that has width."""

    keys: tuple[str, ...]
    low: Point
    high: Point

    @classmethod
    def cut(cls, study: Study, alpha: float) -> Box:
        """Every combination whose membership is at least `alpha`."""
        ends = {key: number.cut(alpha) for key, number in study.imprecise().items()}
        return cls(
            tuple(ends),
            tuple(low for low, _ in ends.values()),
            tuple(high for _, high in ends.values()),
        )

    @cached_property
    def axes(self) -> list[int]:
        """The places of the keys that have any width."""
        return [k for k, low in enumerate(self.low) if low < self.high[k]]

    @property
    def middle(self) -> Point:
        """Halfway along every range."""
        ends = zip(self.low, self.high, strict=True)
        return self.clipped(tuple(_rounded((low + high) / 2, high - low) for low, high in ends))

    def named(self, point: Point) -> dict[str, float]:
        """The point as changes for `Study.replace`."""
        return dict(zip(self.keys, point, strict=True))

    def clipped(self, point: Point) -> Point:
        """The nearest point of the box."""
        return tuple(map(min, map(max, point, self.low), self.high))

    def holds(self, *points: Point) -> bool:
        """Whether all these lie in the box."""
        return all(self.clipped(point) == point for point in points)

    def pinched(self, axis: int, value: float) -> Box:
        """The same with one key fixed."""
        low, high = ((*ends[:axis], value, *ends[axis + 1 :]) for ends in (self.low, self.high))
        return replace(self, low=low, high=high)

    def point(self, unit: Floats) -> Point:
        """The point at these unit coordinates. The ends of each range are met exactly."""
        point = list(self.low)
        for axis, share in zip(self.axes, unit.tolist(), strict=True):
            low, high = self.low[axis], self.high[axis]
            if share >= 1 - 1e-9:
                point[axis] = high
            elif share > 1e-9 and self._spans_decades(axis):
                value = low * (high / low) ** share
                point[axis] = _rounded(value, value)
            elif share > 1e-9:
                point[axis] = _rounded(low + share * (high - low), high - low)
        return self.clipped(tuple(point))

    def unit(self, point: Point) -> Floats:
        """The inverse of `point`."""
        shares = []
        for axis in self.axes:
            ends = np.array([self.low[axis], point[axis], self.high[axis]])
            low, value, high = np.log(ends) if self._spans_decades(axis) else ends
            shares.append((value - low) / (high - low))
        return np.array(shares)

    def corners(self) -> list[Point]:
        """All the corners or, where they are too many, an even spread of them."""
        if len(self.axes) <= _ALL_CORNERS_UP_TO:
            units = np.array(list(itertools.product((0.0, 1.0), repeat=len(self.axes))))
        else:
            units = even_spread(2**_ALL_CORNERS_UP_TO, len(self.axes)).round()
        return list(dict.fromkeys([self.low, self.high, *map(self.point, units)]))

    def _spans_decades(self, axis: int) -> bool:
        return self.high[axis] >= _LOGARITHMIC_FROM * self.low[axis] > 0


def even_spread(count: int, dimensions: int) -> Floats:
    """Points that fill the unit cube evenly, the same every time: a Kronecker sequence."""
    primes = (n for n in itertools.count(2) if all(n % k for k in range(2, n)))
    strides = np.sqrt(list(itertools.islice(primes, dimensions)))
    return np.asarray((0.5 + np.outer(np.arange(1, count + 1), strides)) % 1)


def in_words(inputs: dict[str, float], study: Study) -> str:
    """`detail.initial_crack.mean = 0.5, growth.m = 3`."""
    shown = {key: in_other_units(key, v, study) or f"{v:.10g}" for key, v in inputs.items()}
    return ", ".join(f"{key} = {value}" for key, value in shown.items())


def _rounded(value: float, scale: float) -> float:
    """Short enough to retype, and so that two ways to one point share its evaluation."""
    return round(value, _DIGITS - math.floor(math.log10(scale))) if scale else value
