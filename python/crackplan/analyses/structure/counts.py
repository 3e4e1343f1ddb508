"""How many of a group's details are failed at once: the Poisson-binomial distribution.

Given the common factors the details are independent, so the distribution of the count is a
convolution. Within an interval nothing is repaired and the count only rises. The probability that
it passes `tolerates` there is P(count at the end > tolerates) − P(count at the start > tolerates).
That difference is telescoped into a sum over the details, so that no digits are lost however small
it is:

    passing = Σ_i P(i fails in the interval) · P(exactly `tolerates` of the others are failed),

where the details before i are counted at the end of the interval and those after it at the start.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crackplan.model.standard_normal import Floats


@dataclass(frozen=True)
class Counts:
    """Distributions of the count over some of a group's details.

    Axis 0 is the count: 0 to `tolerates`, then all greater counts together. `start` and `end` are
    the distributions at the two ends of an interval, and `rising` holds the terms of the sum in
    the module's docstring. Any further axes, such as nodes and intervals, are carried along.
    """

    start: Floats
    end: Floats
    rising: Floats

    @classmethod
    def of_one(cls, failed: Floats, failing: Floats, total: Floats | float = 1.0) -> Counts:
        """One detail, from the probabilities that it is `failed` at the start of the interval and
        that it fails within it. They may be joint with findings whose likelihood is `total`."""
        intact = total - failed
        return cls(
            np.stack((intact, failed)),
            np.stack((intact - failing, failed + failing)),
            failing[None],
        )

    def joined(self, other: Counts, tolerates: int) -> Counts:
        """The counts over these details and another, independent set."""
        rising = _convolved(self.rising, other.start, tolerates)
        added = _convolved(self.end, other.rising, tolerates)
        return Counts(
            _convolved(self.start, other.start, tolerates),
            _convolved(self.end, other.end, tolerates),
            rising + added,
        )

    def mapped(self, function: Callable[[Floats], Floats]) -> Counts:
        """With a linear function, such as a weighted sum over nodes, applied to each array."""
        return Counts(function(self.start), function(self.end), function(self.rising))

    def passing(self, tolerates: int) -> Floats:
        """The probability that the group passes into failure in the interval."""
        return np.asarray(self.rising[tolerates])

    def failed(self, tolerates: int) -> Floats:
        """The probability that the group is failed at the start of the interval."""
        return np.asarray(self.start[tolerates + 1 :].sum(axis=0))

    def intact(self, tolerates: int) -> Floats:
        """The probability that it is not, which keeps its digits where nearly all have failed."""
        return np.asarray(self.start[: tolerates + 1].sum(axis=0))


def _convolved(first: Floats, second: Floats, tolerates: int) -> Floats:
    """The distribution of a sum of two counts, with those above `tolerates` taken together."""
    first, second = sorted((first, second), key=len, reverse=True)
    size = min(len(first) + len(second) - 1, tolerates + 2)
    total = np.zeros((size, *np.broadcast_shapes(first.shape[1:], second.shape[1:])))
    for count, probability in enumerate(second):
        fitting = min(len(first), size - count)
        total[count : count + fitting] += probability * first[:fitting]
        if fitting < len(first):
            total[-1] += probability * first[fitting:].sum(axis=0)
    return total
