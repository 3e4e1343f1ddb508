"""Random variables, as an engineer states them and as the engine wants them."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from crackplan.model import standard_normal
from crackplan.model.imprecise import Vague
from crackplan.model.roots import root_between
from crackplan.model.standard_normal import Floats
from crackplan.validation.base import SAME_UNIT, Table, about, cached, check
from crackplan.validation.faults import Fault, Faults, show

Canonical = tuple[str, float, float]

MAX_COV = 100
MAX_LN_SD = 10
_LN10 = math.log(10)
_Signed = Annotated[float, Vague(-1e20, 1e20)]
_Positive = Annotated[float, Vague(1e-100, 1e20)]
_Spread = Annotated[float, Vague(0, 1e20)]
WeibullShape = Annotated[float, Vague(0.1, 1000)]


class Distribution(Table):
    """A random variable."""

    _tag: ClassVar[str] = "distribution"

    distribution: str

    def canonical(self) -> Canonical:
        """The family and its two parameters.

        One of normal (mean, sd), lognormal (ln_mean, ln_sd), weibull (scale, shape), gumbel of
        maxima (location, scale), uniform (low, high) and tabulated (the first and last z).
        """
        raise NotImplementedError

    def from_normal(self, z: ArrayLike) -> Floats:
        """The values that have the same probabilities as these standard normal ones."""
        return np.asarray(self._from_normal(np.asarray(z, dtype=float)))

    def cdf(self, x: float) -> float:
        """The probability of a value of at most `x`."""
        return float(x >= self.expected_value()) if self.is_fixed() else self._cdf(x)

    def expected_value(self) -> float:
        """The mean of the variable itself, however it was stated."""
        return self._moments()[0]

    def standard_deviation(self) -> float:
        """The SD of the variable itself, however it was stated."""
        return self._moments()[1]

    @cached
    def median_value(self) -> float:
        """The median of the variable itself, however it was stated."""
        return float(self.from_normal(0.0))

    def is_fixed(self) -> bool:
        """Whether it has no scatter, and so stands for a plain number."""
        return self.standard_deviation() == 0

    def _from_normal(self, z: Floats) -> Floats:
        raise NotImplementedError

    def _cdf(self, x: float) -> float:
        raise NotImplementedError

    def _moments(self) -> tuple[float, float]:
        raise NotImplementedError


class _Parametric(Distribution):
    """Stated by one key for its position and one for its scatter: the two groups of `_rivals`."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (("mean",), ("sd", "cov"))
    _mismatched: ClassVar[tuple[tuple[str, str], ...]] = ()

    mean: _Signed | None = about("Mean of the variable itself", SAME_UNIT, default=None)
    sd: _Spread | None = about("Standard deviation of the variable itself", SAME_UNIT, default=None)
    cov: Annotated[float, Vague(0, MAX_COV)] | None = about(
        "Coefficient of variation, sd / mean, as a fraction", default=None
    )

    @check
    def _well_stated(self) -> Faults:
        faults = []
        for group in self._rivals:
            stated = [key for key in group if getattr(self, key) is not None]
            if not stated:
                faults.append(Fault(group[0], f"is missing; give {' or '.join(group)}"))
            elif len(stated) > 1:
                faults.append(Fault("", f"has {self._listing(stated)}; keep only one of them"))
        for pair in self._mismatched:
            if not faults and all(getattr(self, key) is not None for key in pair):
                natural = " with ".join(group[-1] for group in self._rivals)
                remedy = f"give mean with sd or cov, or {natural}"
                faults.append(Fault("", f"mixes {self._listing(pair)}; {remedy}"))
        yield from faults or self._value_faults()

    def _listing(self, keys: Iterable[str]) -> str:
        return " and ".join(f"{key} = {show(getattr(self, key))}" for key in keys)

    def _value_faults(self) -> Faults:
        if self.cov is not None and self.mean is not None and self.mean <= 0:
            yield Fault("mean", f"is {show(self.mean)}, but must be above 0 beside a cov")

    def _stated_moments(self) -> tuple[float, float]:
        assert self.mean is not None
        return self.mean, self.sd if self.sd is not None else self.mean * (self.cov or 0.0)

    def _moments(self) -> tuple[float, float]:
        return self._stated_moments()


class Normal(_Parametric):
    """Normal: `mean`, with `sd` or `cov`."""

    distribution: Literal["normal"] = about("Family", default="normal")

    def canonical(self) -> Canonical:
        return "normal", *self._moments()

    def _from_normal(self, z: Floats) -> Floats:
        mean, sd = self._moments()
        return mean + sd * z

    def _cdf(self, x: float) -> float:
        mean, sd = self._moments()
        return standard_normal.cdf((x - mean) / sd)


class Lognormal(_Parametric):
    """Lognormal: `mean`, `median`, `ln_mean` or `log10_mean`, with any one measure of scatter."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (
        ("mean", "median", "ln_mean", "log10_mean"),
        ("sd", "cov", "ln_sd", "log10_sd"),
    )

    distribution: Literal["lognormal"] = about("Family", default="lognormal")
    mean: _Positive | None = about("Mean of the variable itself", SAME_UNIT, default=None)
    median: _Positive | None = about("Median of the variable itself", SAME_UNIT, default=None)
    ln_mean: Annotated[float, Vague(-230, 46)] | None = about(
        "Mean of the natural logarithm", default=None
    )
    ln_sd: Annotated[float, Vague(0, MAX_LN_SD)] | None = about(
        "Standard deviation of the natural logarithm", default=None
    )
    log10_mean: Annotated[float, Vague(-100, 20)] | None = about(
        "Mean of the base-10 logarithm", default=None
    )
    log10_sd: Annotated[float, Vague(0, 4)] | None = about(
        "Standard deviation of the base-10 logarithm", default=None
    )

    @cached
    def canonical(self) -> Canonical:
        if self.mean is not None:
            ln_sd = self._ln_sd(((self.sd or 0.0) / self.mean) ** 2)
            return "lognormal", math.log(self.mean) - ln_sd**2 / 2, ln_sd
        if self.median is not None:
            ln_mean = math.log(self.median)
        else:
            ln_mean = (self.ln_mean or 0.0) + (self.log10_mean or 0.0) * _LN10
        # (sd / median)² = cov² (1 + cov²), solved for cov² without cancellation.
        ratio = ((self.sd or 0.0) / math.exp(ln_mean)) ** 2
        return "lognormal", ln_mean, self._ln_sd(2 * ratio / (1 + math.sqrt(1 + 4 * ratio)))

    def _ln_sd(self, squared_cov_from_sd: float) -> float:
        if self.sd is None and self.cov is None:
            return (self.ln_sd or 0.0) + (self.log10_sd or 0.0) * _LN10
        return math.sqrt(math.log1p(squared_cov_from_sd if self.cov is None else self.cov**2))

    def _value_faults(self) -> Faults:
        if self.canonical()[2] > MAX_LN_SD:
            yield Fault("sd", f"is {show(self.sd)}, which dwarfs the variable; did you mean cov?")

    def _moments(self) -> tuple[float, float]:
        _, ln_mean, ln_sd = self.canonical()
        mean = self.mean or (self.median or math.exp(ln_mean)) * math.exp(ln_sd**2 / 2)
        return mean, mean * math.sqrt(math.expm1(ln_sd**2))

    def _from_normal(self, z: Floats) -> Floats:
        _, ln_mean, ln_sd = self.canonical()
        return np.exp(ln_mean + ln_sd * z)

    def _cdf(self, x: float) -> float:
        _, ln_mean, ln_sd = self.canonical()
        return standard_normal.cdf((math.log(x) - ln_mean) / ln_sd) if x > 0 else 0.0


class _WeibullFamily(_Parametric):
    mean: _Positive | None = about("Mean of the variable itself", SAME_UNIT, default=None)

    def median_value(self) -> float:
        _, scale, shape = self.canonical()
        return scale * math.pow(math.log(2), 1 / shape)

    def _from_normal(self, z: Floats) -> Floats:
        _, scale, shape = self.canonical()
        return scale * standard_normal.minus_log_cdfs(-z) ** (1 / shape)

    def _cdf(self, x: float) -> float:
        _, scale, shape = self.canonical()
        if x <= 0:
            return 0.0
        return -math.expm1(-math.exp(min(shape * (math.log(x) - math.log(scale)), 700)))

    def _moments(self) -> tuple[float, float]:
        _, scale, shape = self.canonical()
        mean = self.mean or scale * math.gamma(1 + 1 / shape)
        return mean, mean * _weibull_cov(1 / shape)


class Exponential(_WeibullFamily):
    """Exponential: `mean` alone, since its SD equals it."""

    distribution: Literal["exponential"] = about("Family", default="exponential")

    def canonical(self) -> Canonical:
        assert self.mean is not None
        return "weibull", self.mean, 1.0

    @check
    def _well_stated(self) -> Faults:
        if self.mean is None:
            yield Fault("mean", "is missing; give the mean of the variable")
            return
        for key, value, only in (("sd", self.sd, self.mean), ("cov", self.cov, 1.0)):
            if value is not None and not math.isclose(value, only):
                rule = f"an exponential's is always {show(only)} here"
                yield Fault(key, f"is {show(value)}, but {rule}; remove it or use weibull")

    def _displaced_by(self, key: str, value: object) -> Iterable[str]:
        return ("sd",) if key == "mean" else ()


class Weibull(_WeibullFamily):
    """Two-parameter Weibull: `mean` with `sd` or `cov`, or `scale` with `shape`."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (("mean", "scale"), ("sd", "cov", "shape"))
    _mismatched: ClassVar[tuple[tuple[str, str], ...]] = (("scale", "sd"),)

    distribution: Literal["weibull"] = about("Family", default="weibull")
    scale: _Positive | None = about("Scale parameter", SAME_UNIT, default=None)
    shape: WeibullShape | None = about("Shape parameter", default=None)

    @cached
    def canonical(self) -> Canonical:
        shape = self.shape or _weibull_shape(self._stated_cov())
        return "weibull", self.scale or (self.mean or 0.0) / math.gamma(1 + 1 / shape), shape

    def _stated_cov(self) -> float:
        return self.sd / self.mean if self.sd and self.mean else self.cov or 0.0

    def _value_faults(self) -> Faults:
        if self._stated_cov() > MAX_COV:
            yield Fault("sd", f"is {show(self.sd)}, which dwarfs the mean; did you mean cov?")


_SERIES_BELOW = 1e-4


def _weibull_cov(inverse_shape: float) -> float:
    x = inverse_shape
    if x < _SERIES_BELOW:  # the gamma functions cancel: use their expansion about 1
        return x * math.sqrt(math.pi**2 / 6 - 2 * 1.2020569031595942 * x)
    return math.sqrt(math.expm1(math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x)))


@lru_cache(maxsize=256)
def _weibull_shape(cov: float) -> float:
    if cov < 1e-100:
        return math.inf
    low, high = math.log(min(cov, 1) / 2), math.log(10)  # bounds on ln(1 / shape)
    root = root_between(lambda x: math.log(_weibull_cov(math.exp(x)) / cov), low, high)
    return math.exp(-(high if root is None else root))


class Gumbel(_Parametric):
    """Gumbel, of maxima: `mean` with `sd` or `cov`, or `location` with `scale`."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (("mean", "location"), ("sd", "cov", "scale"))
    _mismatched: ClassVar[tuple[tuple[str, str], ...]] = (
        ("location", "sd"),
        ("location", "cov"),
        ("mean", "scale"),
    )

    distribution: Literal["gumbel"] = about("Family", default="gumbel")
    location: _Signed | None = about("Most likely value", SAME_UNIT, default=None)
    scale: _Spread | None = about("Scale parameter", SAME_UNIT, default=None)

    def canonical(self) -> Canonical:
        if self.location is not None and self.scale is not None:
            return "gumbel", self.location, self.scale
        mean, sd = self._stated_moments()
        scale = sd * math.sqrt(6) / math.pi
        return "gumbel", mean - np.euler_gamma * scale, scale

    def _moments(self) -> tuple[float, float]:
        _, location, scale = self.canonical()
        return location + np.euler_gamma * scale, scale * math.pi / math.sqrt(6)

    def _from_normal(self, z: Floats) -> Floats:
        _, location, scale = self.canonical()
        return location - scale * np.log(standard_normal.minus_log_cdfs(z))

    def _cdf(self, x: float) -> float:
        _, location, scale = self.canonical()
        return math.exp(-math.exp(min((location - x) / scale, 700)))


class Uniform(_Parametric):
    """Uniform: `mean` with `sd` or `cov`, or `low` with `high`."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (("mean", "low"), ("sd", "cov", "high"))
    _mismatched: ClassVar[tuple[tuple[str, str], ...]] = (
        ("low", "sd"),
        ("low", "cov"),
        ("mean", "high"),
    )

    distribution: Literal["uniform"] = about("Family", default="uniform")
    low: _Signed | None = about("Least value", SAME_UNIT, default=None)
    high: _Signed | None = about("Greatest value", SAME_UNIT, default=None)

    def canonical(self) -> Canonical:
        if self.low is not None and self.high is not None:
            return "uniform", self.low, self.high
        mean, sd = self._stated_moments()
        return "uniform", mean - math.sqrt(3) * sd, mean + math.sqrt(3) * sd

    def _value_faults(self) -> Faults:
        yield from super()._value_faults()
        if self.low is not None and self.high is not None and self.high < self.low:
            yield Fault("high", f"is {show(self.high)}, below low = {show(self.low)}; swap them")

    def _moments(self) -> tuple[float, float]:
        _, low, high = self.canonical()
        return (low + high) / 2, (high - low) / math.sqrt(12)

    def _from_normal(self, z: Floats) -> Floats:
        _, low, high = self.canonical()
        return low + (high - low) * standard_normal.cdfs(z)

    def _cdf(self, x: float) -> float:
        _, low, high = self.canonical()
        return min(max((x - low) / (high - low), 0.0), 1.0)
