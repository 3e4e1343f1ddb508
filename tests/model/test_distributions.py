import math

import numpy as np
import pytest
from scipy import stats

from crackplan.errors import StudyError
from crackplan.io.studies import load
from crackplan.model import Exponential, Gumbel, Lognormal, Normal, Tabulated, Uniform, Weibull
from support.study_data import example, problems

Z = np.linspace(-7.5, 7.5, 31)
LN10 = math.log(10)


def quantiles(twin, z):
    return np.where(z < 0, twin.ppf(stats.norm.cdf(z)), twin.isf(stats.norm.sf(z)))


def twin_of(variable):
    kind, p1, p2 = variable.canonical()
    return {
        "normal": lambda: stats.norm(p1, p2),
        "lognormal": lambda: stats.lognorm(p2, scale=math.exp(p1)),
        "weibull": lambda: stats.weibull_min(p2, scale=p1),
        "gumbel": lambda: stats.gumbel_r(p1, p2),
        "uniform": lambda: stats.uniform(p1, p2 - p1),
    }[kind]()


@pytest.mark.parametrize(
    ("variable", "twin"),
    [
        (Normal(mean=3, cov=0.1), stats.norm(3, 0.3)),
        (Lognormal(ln_mean=-1, ln_sd=0.5), stats.lognorm(0.5, scale=math.exp(-1))),
        (Lognormal(log10_mean=-12, log10_sd=0.1), stats.lognorm(0.1 * LN10, scale=1e-12)),
        (Lognormal(median=2, ln_sd=0.3), stats.lognorm(0.3, scale=2)),
        (Lognormal(median=2, sd=stats.lognorm(0.3, scale=2).std()), stats.lognorm(0.3, scale=2)),
        (Exponential(mean=0.04), stats.expon(scale=0.04)),
        (Weibull(scale=10, shape=0.8), stats.weibull_min(0.8, scale=10)),
        (Gumbel(location=5, scale=2), stats.gumbel_r(5, 2)),
        (Uniform(low=1, high=4), stats.uniform(1, 3)),
    ],
)
def test_each_family_matches_scipy(variable, twin):
    assert variable.from_normal(Z) == pytest.approx(quantiles(twin, Z), rel=1e-9, abs=0)
    assert twin_of(variable).ppf([0.1, 0.9]) == pytest.approx(twin.ppf([0.1, 0.9]), rel=1e-9, abs=0)
    summary = variable.expected_value(), variable.median_value(), variable.standard_deviation()
    assert summary == pytest.approx((twin.mean(), twin.median(), twin.std()), rel=1e-9, abs=0)
    for x in (-1e300, -1.0, 0.0, *twin.ppf([1e-6, 0.3, 0.99]), 1e300):
        with np.errstate(over="ignore"):
            assert variable.cdf(x) == pytest.approx(twin.cdf(x), rel=1e-8, abs=1e-300)


@pytest.mark.parametrize("family", [Normal, Lognormal, Weibull, Gumbel, Uniform])
@pytest.mark.parametrize("cov", [0.01, 0.66, 3.0])
def test_mean_and_scatter_describe_the_variable_itself(family, cov):
    for variable in (family(mean=7, cov=cov), family(mean=7, sd=7 * cov)):
        twin = twin_of(variable)
        assert (twin.mean(), twin.std()) == pytest.approx((7, 7 * cov), rel=1e-8)


def test_a_narrow_weibull_keeps_its_scatter():
    _, _, shape = Weibull(mean=1, cov=1e-9).canonical()
    assert shape == pytest.approx(math.pi / math.sqrt(6) / 1e-9, rel=1e-6)


def test_long_arrays_agree_with_short_ones():
    variable, z = Gumbel(mean=3, sd=1), np.linspace(-8, 8, 2000).reshape(2, -1)
    assert variable.from_normal(z)[1, -5:] == pytest.approx(variable.from_normal(z[1, -5:]))


@pytest.mark.parametrize("family", ["normal", "lognormal", "weibull", "gumbel", "uniform"])
def test_no_scatter_is_a_fixed_number(family):
    study = example(changes={"growth.m": {"distribution": family, "mean": 3.1, "sd": 0}})
    assert study.inputs()["growth.m"] == 3.1
    assert study.replace({"growth.m.cov": 0.01}).inputs()["growth.m"].distribution == family


@pytest.mark.parametrize(
    ("family", "keys", "said"),
    [
        (Normal, {"mean": 1}, "sd is missing; give sd or cov"),
        (Normal, {"mean": 1, "sd": 1, "cov": 1}, "keep only one"),
        (Normal, {"mean": -1, "cov": 1}, "above 0 beside a cov"),
        (Lognormal, {"mean": 1, "ln_mean": 0, "sd": 1}, "mean = 1 and ln_mean = 0"),
        (Lognormal, {"mean": 1e-12, "sd": 1e15}, "did you mean cov"),
        (Weibull, {"mean": 1e-12, "sd": 0.3}, "did you mean cov"),
        (Exponential, {"mean": 1, "cov": 0.5}, "always 1"),
        (Uniform, {"low": 2, "high": 1}, "swap"),
        (Gumbel, {"location": 2, "sd": 1}, "or location with scale"),
        (Tabulated, {"quantiles": np.linspace(1, 0, 1025)}, "row 2"),
    ],
)
def test_bad_parameters_are_refused(family, keys, said):
    with pytest.raises(StudyError, match=said):
        family(**keys)


@pytest.mark.parametrize("twin", [stats.gamma(2, scale=0.05), stats.logistic(0.5, 0.02)])
def test_scipy_distributions_are_tabulated_into_both_tails(twin):
    study = example(changes={"detail.initial_crack": twin})
    variable, z = study.detail.initial_crack, Z + 0.007
    # Linear interpolation errs by at most h²/8 times a curvature of order 1, with h = 1/64.
    assert variable.from_normal(z) == pytest.approx(quantiles(twin, z), rel=4e-5, abs=1e-6)
    assert variable.expected_value() == pytest.approx(twin.mean(), rel=4e-5)
    assert variable.standard_deviation() == pytest.approx(twin.std(), rel=4e-5)
    assert variable.cdf(twin.ppf(0.2)) == pytest.approx(0.2, rel=1e-4)
    assert load(study.to_dict()) == study


@pytest.mark.parametrize(
    ("value", "said"),
    [(stats.gamma, "freeze it"), (stats.gamma(-1), "finite"), (stats.norm([1, 2]), "one variable")],
)
def test_unusable_scipy_distributions_are_refused(value, said):
    assert said in problems({"detail.initial_crack": value})[0]
