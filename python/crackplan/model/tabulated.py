"""Any other distribution, as a table of its quantiles."""

import math
import warnings
from typing import Annotated, Any, Literal

import numpy as np

from crackplan.model import standard_normal
from crackplan.model.distributions import Canonical, Distribution
from crackplan.model.standard_normal import Floats
from crackplan.validation.base import SAME_UNIT, about, cached, check
from crackplan.validation.faults import Faults, Invalid
from crackplan.validation.rules import ListOf, Number, unsorted_rows

POINTS = 1025
Z = standard_normal.quadrature(POINTS)[0]
_LARGEST = 1e100
_MUST_REACH = 6  # some SciPy families lose their quantiles further out than this z


class Tabulated(Distribution):
    """Quantiles at 1,025 even steps of standard normal z from -8 to 8, held constant beyond.

    They are interpolated linearly in z: in their logarithm when all are positive.
    """

    distribution: Literal["tabulated"] = about("Family", default="tabulated")
    quantiles: Annotated[
        tuple[float, ...], ListOf(Number(-_LARGEST, _LARGEST), POINTS, POINTS, column=True)
    ] = about("Quantiles at even steps of standard normal z from -8 to 8", SAME_UNIT)

    def canonical(self) -> Canonical:
        return "tabulated", float(Z[0]), float(Z[-1])

    def is_fixed(self) -> bool:
        return self.quantiles[0] == self.quantiles[-1]

    def __repr_args__(self) -> list[tuple[str | None, Any]]:
        return [("mean", self.expected_value()), ("sd", self.standard_deviation())]

    @check
    def _rising(self) -> Faults:
        yield from unsorted_rows("quantiles", self.quantiles, ties=True)

    @cached
    def _nodes(self) -> Floats:
        return np.log(self.quantiles) if self.quantiles[0] > 0 else np.array(self.quantiles)

    def _from_normal(self, z: Floats) -> Floats:
        values: Floats = np.interp(z, Z, self._nodes())
        return np.exp(values) if self.quantiles[0] > 0 else values

    def _cdf(self, x: float) -> float:
        if not self.quantiles[0] <= x < self.quantiles[-1]:
            return float(x >= self.quantiles[-1])
        node = math.log(x) if self.quantiles[0] > 0 else x
        return standard_normal.cdf(float(np.interp(node, self._nodes(), Z)))

    @cached
    def _moments(self) -> tuple[float, float]:
        if self.is_fixed():
            return self.quantiles[0], 0.0
        values, weights = np.array(self.quantiles), standard_normal.quadrature(POINTS)[1]
        mean = float(weights @ values)
        return mean, math.sqrt(weights @ (values - mean) ** 2)


def is_scipy_distribution(value: object) -> bool:
    """Whether it has the quantile functions of SciPy's frozen or newer random variables."""
    return hasattr(value, "isf") or hasattr(value, "iccdf")


def tabulate(variable: Any) -> Tabulated:
    """Tabulate a SciPy distribution. The upper tail comes from its own function, for precision."""
    if callable(variable):
        raise Invalid("is a SciPy family without parameters; freeze it, as in gamma(2, scale=0.1)")
    tails = standard_normal.cdfs(Z[: POINTS // 2 + 1])
    frozen = hasattr(variable, "isf")
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            lower = (variable.ppf if frozen else variable.icdf)(tails)
            upper = (variable.isf if frozen else variable.iccdf)(tails[-2::-1])
        values = np.concatenate([lower, upper]).astype(float).reshape(POINTS)
    except (ValueError, TypeError, ArithmeticError, RuntimeError) as error:
        raise Invalid(f"is a SciPy distribution of no use as one variable ({error})") from None
    usable = np.abs(values) <= _LARGEST
    if not usable[np.abs(Z) <= _MUST_REACH].all():
        raise Invalid("is a SciPy distribution without finite quantiles; check its parameters")
    values = np.interp(Z, Z[usable], values[usable])
    # Rounding in a far tail must not spread inwards, so order is imposed from the median out.
    middle = POINTS // 2
    values[middle:] = np.maximum.accumulate(values[middle:])
    values[middle::-1] = np.minimum.accumulate(values[middle::-1])
    return Tabulated._read({"quantiles": values})
