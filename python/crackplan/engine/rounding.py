"""Rounds a model, so that the like rows of a register can share one pilot.

Sampling that was fitted to the rounded model serves the exact one without bias. It depends on the
study's own inputs alone, so a row gives the same answer whatever rows were computed before it.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from crackplan.engine.lowering import Lowered

_LN_LIFE_STEP = 0.2  # the rounding of each input moves ln life by at most half of this
_LEAST_SCATTER = 0.3  # of ln life; with less, that would move the region of failure too far
_LN_SIZE_STEP = 0.3  # life depends little on the critical depth, or on the depth that Y refers to
_LN_SCATTER_STEP = 0.1
_SMALL_CRACK = 0.2  # of the critical depth
_PROPORTIONAL = ("c", "cycles", "rate_factor")
_TO_THE_POWER_M = ("stress", "stress_factor", "coefficient", "model_factor")
_SMOOTH_PODS = {"exponential", "lognormal", "log_logistic"}


def rounded_spec(lowered: Lowered) -> Mapping[str, Any] | None:
    """The engine's inputs, rounded; or None if sampling must be fitted to the exact ones."""
    spec = lowered.spec
    fixed = dict(spec["fixed"])
    smooth = all(method["pod"].keys() <= _SMOOTH_PODS for method in spec["methods"])
    plain = smooth and not spec["correlations"] and spec["factor"] is None
    if not (plain and lowered.native.has_closed_form and "m" in fixed):
        return None
    powers = dict.fromkeys(_PROPORTIONAL, 1.0) | dict.fromkeys(_TO_THE_POWER_M, fixed["m"])
    scatters = (powers.get(each["slot"], 0) * _ln_sd(each["marginal"]) for each in spec["random"])
    if math.hypot(*scatters) < _LEAST_SCATTER:
        return None
    steps = {slot: _LN_LIFE_STEP / power for slot, power in powers.items()}
    initial = lowered.random.get("detail.initial_crack")
    median = initial.median_value() if initial else fixed["initial_crack"]
    if median < _SMALL_CRACK * fixed.get("critical_crack", 0):
        steps["critical_crack"] = _LN_SIZE_STEP
    geometry = spec["geometry"]["power_law"]
    return {
        **spec,
        "fixed": [(k, _rounded(x, steps[k]) if k in steps else x) for k, x in fixed.items()],
        "random": [_rounded_input(each, steps.get(each["slot"])) for each in spec["random"]],
        "geometry": {
            "power_law": geometry | {"reference": _rounded(geometry["reference"], _LN_SIZE_STEP)}
        },
    }


def _rounded(value: float, ln_step: float) -> float:
    return math.exp(ln_step * round(math.log(value) / ln_step)) if value > 0 else value


def _ln_sd(marginal: Mapping[str, Any]) -> float:
    """Roughly, and zero for the rarer families."""
    if "lognormal" in marginal:
        return float(marginal["lognormal"][1])
    mean, sd = marginal.get("normal", (1.0, 0.0))
    return float(sd / mean) if mean > 0 else 0.0


def _rounded_input(each: Mapping[str, Any], ln_step: float | None) -> Mapping[str, Any]:
    if ln_step is None or "lognormal" not in each["marginal"]:
        return each
    ln_mean, ln_sd = each["marginal"]["lognormal"]
    marginal = (ln_step * round(ln_mean / ln_step), _rounded(ln_sd, _LN_SCATTER_STEP))
    return {**each, "marginal": {"lognormal": marginal}}
