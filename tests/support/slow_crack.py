"""One crack with fixed inputs through SciPy's adaptive solver: the engine's slow twin."""

import numpy as np
from scipy import integrate, special


def newman_raju(r, x):
    """Y and H at the deepest point, then at the surface."""
    if r <= 1:
        m = 1.13 - 0.09 * r, -0.54 + 0.89 / (0.2 + r), 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24
        q, deep, side = 1 + 1.464 * r**1.65, 1, (1.1 + 0.35 * x**2) * r**0.5
        h_deep = 1 - (1.22 + 0.12 * r) * x + (0.55 - 1.05 * r**0.75 + 0.47 * r**1.5) * x**2
        h_side = 1 - 0.34 * x - 0.11 * r * x
    else:
        u = 1 / r
        m = u**0.5 * (1 + 0.04 * u), 0.2 * u**4, -0.11 * u**4
        q, deep, side = 1 + 1.464 * u**1.65, u**0.5, 1.1 + 0.35 * u * x**2
        h_deep = 1 + (0.77 * u - 2.11) * x + (0.55 - 0.72 * u**0.75 + 0.14 * u**1.5) * x**2
        h_side = 1 - (0.04 + 0.41 * u) * x + (0.55 - 1.93 * u**0.75 + 1.38 * u**1.5) * x**2
    plate = (m[0] + m[1] * x**2 + m[2] * x**4) / q**0.5
    return (plate * deep, h_deep), (plate * side, h_side)


def toe(x, length):
    """Mk in tension and in bending; `length` is relative to the thickness."""
    if length is None:
        return 1, 1
    if length <= 2:
        near = x <= 0.05 * length**0.55
        tension = 0.51 * length**0.27 * x**-0.31 if near else 0.83 * x ** (-0.15 * length**0.46)
    else:
        tension = 0.615 * x**-0.31 if x <= 0.073 else 0.83 * x**-0.2
    if length <= 1:
        near = x <= 0.03 * length**0.55
        bending = 0.45 * length**0.21 * x**-0.31 if near else 0.68 * x ** (-0.19 * length**0.21)
    else:
        bending = 0.45 * x**-0.31 if x <= 0.03 else 0.68 * x**-0.19
    return max(1, tension), max(1, bending)


def factors(detail, a, c):
    """Y at the deepest point and at the surface."""
    shape, t = detail["geometry"], detail.get("thickness")
    if shape["kind"] == "table":
        return np.interp(a, shape["depth"], shape["y"]), 0.0
    if shape["kind"] == "constant":
        return shape["value"], 0.0
    b, length = shape.get("bending_ratio", 0), shape.get("attachment_length")
    ys = []
    for (y, h), depth in zip(newman_raju(a / c, min(a / t, 1)), (a, 0.15), strict=True):
        tension, bending = toe(depth / t, length and length / t)
        ys.append(max(y * ((1 - b) * tension + b * h * bending), 0))
    return ys


def growth_per_cycle(growth, loading, per_stress):
    """Averaged over the spectrum, where ΔK is `per_stress` times the stress range."""
    if per_stress <= 0:
        return 0.0
    two = growth.get("law") == "two_stage"
    stages = [(growth[f"C{k}"], growth[f"m{k}"]) for k in (("1", "2") if two else ("", ""))]
    threshold = growth.get("threshold", 0)
    if "weibull" not in loading:
        bins = loading.get("histogram") or {
            "stress_range": [loading["stress_range"]],
            "cycles": [1],
        }
        k = per_stress * np.array(bins["stress_range"])
        rates = np.minimum(*(c * k**m for c, m in stages)) * (k >= threshold)
        return np.average(rates, weights=bins["cycles"])
    shape, k = loading["weibull"]["shape"], per_stress * loading["weibull"]["scale"]
    (c1, m1), (c2, m2) = stages
    knee = max((c2 / c1) ** (1 / (m1 - m2)) if two else 0, threshold)

    def above(c, m, limit):
        return (
            c
            * k**m
            * special.gamma(1 + m / shape)
            * special.gammaincc(1 + m / shape, (limit / k) ** shape)
        )

    return above(c1, m1, threshold) - above(c1, m1, knee) + above(c2, m2, knee)


def solve(study, rtol=1e-8, horizon=1e6):
    """Life (None if it arrests), and the depth and half length then, for a mapping."""
    detail, growth, loading = study["detail"], study["growth"], study["loading"]
    model = detail["geometry"].get("model_factor", 1)

    def unit_intensities(sizes):
        a, c = np.exp(np.minimum(sizes, 12))
        return [model * y * np.sqrt(np.pi * a) for y in factors(detail, a, c)]

    def rates(_, sizes, period):
        stress = loading.get("stress_factor", 1) * period.get("stress_factor", 1)
        cycles = loading["cycles_per_year"] * period.get("cycles_factor", 1)
        growths = [growth_per_cycle(growth, loading, stress * k) for k in unit_intensities(sizes)]
        return cycles * np.array(growths) / np.exp(np.minimum(sizes, 12))

    def margin(_, sizes, period):
        fracture = (
            loading.get("max_stress", 0) * max(unit_intensities(sizes)) / growth.get("toughness", 1)
        )
        return max(np.exp(sizes[0]) / detail["critical_crack"], fracture) - 1

    margin.terminal = True
    a = detail["initial_crack"]
    sizes = np.log([a, a / detail["geometry"].get("aspect_ratio", 1)])
    periods = [{"start": 0}, *loading.get("periods", [])]
    for period, end in zip(periods, [p["start"] for p in periods[1:]] + [horizon], strict=True):
        with np.errstate(all="ignore"):
            found = integrate.solve_ivp(
                rates,
                (period["start"], end),
                sizes,
                args=(period,),
                events=margin,
                rtol=rtol,
                atol=rtol,
            )
        sizes = found.y[:, -1]
        if found.status == 1:
            return found.t[-1], *np.exp(sizes)
        assert found.success, found.message
    return None, *np.exp(sizes)
