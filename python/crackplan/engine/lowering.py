"""Lowers a study to the engine's model."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, assert_never

from crackplan.engine import _native
from crackplan.errors import StudyError
from crackplan.model import (
    ConstantGeometry,
    Detail,
    Distribution,
    ExponentialPod,
    Growth,
    Loading,
    LogLogisticPod,
    Lognormal,
    LognormalPod,
    Method,
    Normal,
    PowerLawGeometry,
    StepPod,
    Study,
    SurfaceCrack,
    TableGeometry,
    TablePod,
    Tabulated,
    group_of,
)
from crackplan.model.standard_normal import Floats

Plan = tuple[tuple[float, str | None], ...]
"""Steps as (time, method) in order of time. A method of None repairs outright."""

DRIFT = "growth.drift"
_INITIAL_CRACK = "detail.initial_crack"
_SLOTS = {
    "detail.initial_crack": "initial_crack",
    "detail.geometry.aspect_ratio": "aspect_ratio",
    "detail.critical_crack": "critical_crack",
    "detail.geometry.value": "coefficient",
    "detail.geometry.coefficient": "coefficient",
    "detail.geometry.model_factor": "model_factor",
    "growth.C": "c",
    "growth.m": "m",
    "growth.C1": "c",
    "growth.m1": "m",
    "growth.C2": "c2",
    "growth.m2": "m2",
    "growth.factor": "rate_factor",
    "growth.threshold": "threshold",
    "growth.toughness": "toughness",
    "loading.stress_range": "stress",
    "loading.weibull.scale": "stress",
    "loading.stress_factor": "stress_factor",
    "loading.cycles_per_year": "cycles",
    "loading.max_stress": "max_stress",
    DRIFT: "drift",
}
# The units of a coefficient: of length in mm, and of stress intensity in MPa·√mm.
_C_UNITS = {
    "mm": (1.0, 1.0),
    "m": (1000.0, math.sqrt(1000.0)),
    "in": (25.4, 6.894757293168361 * math.sqrt(25.4)),
}
# One answer lowers its study several times, and what is known of the findings is kept with it.
_RECENT: deque[tuple[Study, Lowered]] = deque(maxlen=8)


class Impossible(StudyError):
    """The model leaves no room for what was seen, or is asked about."""


class Lowered:
    """A precise, resolved study and its compiled model.

    `random` holds the random inputs by dotted key, in the engine's order. Once the present crack
    has been measured, the last is `growth.drift`: a factor on all later growth. `redrawn` says of
    each whether a repair draws it anew. A point of the model has a coordinate for each, and then
    one for each redrawn input of each crack that was repaired before now.

    `observations` counts the findings, and one more for survival to a later `today`. `now` is the
    time of the last of them, or 0. `spec` is what the engine was given, and `memo` keeps what other
    modules derive from the model.
    """

    def __init__(
        self, study: Study, random: Mapping[str, Distribution], spec: Mapping[str, Any]
    ) -> None:
        self.study, self.random, self.spec = study, random, spec
        self.native = _native.Model(spec)
        self.redrawn: tuple[bool, ...] = tuple(each["redrawn"] for each in spec["random"])
        self.observations = len(spec["findings"])
        self.now: float = spec["findings"][-1]["time"] if self.observations else 0.0
        self.memo: dict[object, Any] = {}

    @property
    def dimensions(self) -> int:
        """The number of independent normal coordinates in a point."""
        return self.native.dimensions

    @property
    def renews(self) -> bool:
        """Whether a new crack starts at a repair."""
        return _renews(self.study)

    @property
    def repaired_for_good(self) -> bool:
        """Whether a permanent repair has already ended all cracking."""
        return not self.renews and any(finding.repaired for finding in self.study.findings)

    def remaining_plan(self) -> Plan:
        """The study's steps, less those that the findings have overtaken."""
        findings = self.study.findings
        last = findings[-1].time if findings else -math.inf
        return tuple((step.time, step.method) for step in self.study.steps() if step.time > last)

    def after_observations(self, count: int) -> Lowered:
        """The model as it stood after that many observations. Its `study` still has them all."""
        if count == self.observations:
            return self
        spec = {**self.spec, "findings": self.spec["findings"][:count]}
        return Lowered(self.study, self.random, spec)

    def numbered(self, plans: Iterable[Plan]) -> list[list[tuple[float, int | None]]]:
        """The plans for the engine, which knows methods by their position."""
        numbers: dict[str | None, int | None] = {n: k for k, n in enumerate(self.study.methods)}
        numbers[None] = None
        return [[(time, numbers[method]) for time, method in plan] for plan in plans]

    def too_extreme(self, error: OverflowError) -> StudyError:
        """Inputs that are too extreme to compute with are the user's to fix."""
        remedy = "check the units and the scatter of the growth, geometry and loading keys"
        return StudyError(f"{error}; {remedy}", self.study.source)


def lower(
    study: Study,
    shifts: Mapping[str, float] | None = None,
    *,
    fine: bool = False,
    common: int = 0,
    factor: Floats | None = None,
    unnoticed: bool = False,
) -> Lowered:
    """Compile a precise study. `shifts` moves the normal scores of random inputs, by key.

    `fine` integrates the growth law to more digits, and far more slowly.

    For a detail of a structure, `common` puts that many standard normal factors first among the
    random inputs. `factor` is then the lower-triangular matrix that turns independent coordinates
    into all their normal scores, in place of the study's correlations. With `unnoticed`, a failed
    crack stays until an inspection finds it, so survival is no evidence.
    """
    study = study.resolved()
    plain = not (shifts or fine or common or unnoticed) and factor is None
    for known, lowered in tuple(_RECENT) if plain else ():
        if known is study:
            return lowered
    drift_from = _drift_from(study)
    fixed, random = _split_inputs(study, drifts=drift_from is not None)
    random = {f"common.{k}": Normal(mean=0, sd=1) for k in range(common)} | random
    groups = study.repair.redraw if _renews(study) else ()
    position = {key: k for k, key in enumerate(random)}
    spec = {
        "fixed": fixed,
        "random": [
            {
                "slot": _SLOTS.get(key, "common"),
                "marginal": _marginal(distribution),
                "redrawn": key in _SLOTS and key != DRIFT and group_of(key) in groups,
                "shift": shifts.get(key, 0.0) if shifts else 0.0,
            }
            for key, distribution in random.items()
        ],
        "correlations": [
            (*(position[key] for key in pair.between), pair.coefficient)
            for pair in study.correlations
            if all(key in position for key in pair.between) and pair.coefficient != 0
        ],
        "factor": None if factor is None else factor.tolist(),
        "geometry": _geometry(study.detail),
        "law": _law(study.growth),
        "c_units": _C_UNITS[study.growth.C_units],
        "spectrum": _spectrum(study.loading),
        "periods": [period.to_dict() for period in study.loading.periods],
        "cycles_growth": study.loading.cycles_growth or 0.0,
        "drift_from": drift_from,
        "methods": [_method(method) for method in study.methods.values()],
        "repair": _repair(study),
        "unnoticed": unnoticed,
        "fine": fine,
        "findings": _observations(study),
    }
    lowered = Lowered(study, random, spec)
    if plain:
        _RECENT.append((study, lowered))
    return lowered


def _renews(study: Study) -> bool:
    match study.repair.effect:
        case "renew":
            return True
        case "permanent":
            return False
        case other:
            assert_never(other)


def _drift_from(study: Study) -> float | None:
    """The time of the present crack's last measured size, if the crack drifts from there."""
    for finding in reversed(study.findings if study.growth.drift > 0 else ()):
        if finding.repaired:
            break
        if finding.size is not None:
            return finding.time
    return None


def _split_inputs(
    study: Study, *, drifts: bool
) -> tuple[list[tuple[str, float]], dict[str, Distribution]]:
    """The fixed inputs by the engine's slot, and the random ones by key."""
    inputs = study.inputs()
    if drifts:
        inputs[DRIFT] = Lognormal(ln_mean=0.0, ln_sd=study.growth.drift)
    fixed, random = [], {}
    for key, value in inputs.items():
        if isinstance(value, Distribution) and not value.is_fixed():
            random[key] = value
            continue
        number = value.expected_value() if isinstance(value, Distribution) else value
        if key == _INITIAL_CRACK and any(
            isinstance(kind.initial_crack, Distribution) for kind in study.repair_kinds()
        ):
            # The crack after a repair takes its normal score from this input, so it needs one.
            random[key] = Lognormal(ln_mean=math.log(number), ln_sd=0.0)
        else:
            fixed.append((_SLOTS[key], number))
    return fixed, random


def _observations(study: Study) -> list[dict[str, Any]]:
    methods = {name: k for k, name in enumerate(study.methods)}
    observations: list[dict[str, Any]] = [
        {
            "time": finding.time,
            "method": methods.get(finding.method or ""),
            "detected": finding.result in ("detected", "measured"),
            "size": finding.size,
            "repair": study.kind_of(finding) if finding.repaired else None,
        }
        for finding in study.findings
    ]
    if study.now > (observations[-1]["time"] if observations else 0.0):
        survived = {"method": None, "detected": False, "size": None, "repair": None}
        observations.append({"time": study.now, **survived})
    return observations


def _law(growth: Growth) -> object:
    match growth.law:
        case "paris" | "two_stage":
            return growth.law
        case "table":
            return {"table": {"delta_k": growth.delta_k, "rate": growth.rate}}
        case other:
            assert_never(other)


def _repair(study: Study) -> dict[str, Any]:
    kinds = [
        {
            "up_to": kind.up_to,
            "initial_crack": None if kind.initial_crack is None else _marginal(kind.initial_crack),
            "stress_factor": kind.stress_factor,
        }
        for kind in study.repair_kinds()
    ]
    return {"effect": study.repair.effect, "threshold": study.repair.threshold, "kinds": kinds}


def _marginal(distribution: float | Distribution) -> dict[str, Any]:
    if not isinstance(distribution, Distribution):
        return {"lognormal": (math.log(distribution), 0.0)}
    kind, first, second = distribution.canonical()
    if not isinstance(distribution, Tabulated):
        return {kind: (first, second)}
    values: Sequence[float] = distribution.quantiles
    positive = values[0] > 0
    if positive:
        values = [math.log(value) for value in values]
    return {kind: {"values": values, "logarithms": positive, "reach": second}}


def _geometry(detail: Detail) -> dict[str, Any]:
    match geometry := detail.geometry:
        case ConstantGeometry():
            return {"power_law": {"exponent": 0.0, "reference": 1.0}}
        case PowerLawGeometry():
            return {"power_law": {"exponent": geometry.exponent, "reference": geometry.reference}}
        case TableGeometry():
            return {"table": {"depth": geometry.depth, "y": geometry.y}}
        case SurfaceCrack():
            shape = {"thickness": detail.thickness, "bending_ratio": geometry.bending_ratio}
            return {"surface_crack": shape | {"attachment_length": geometry.attachment_length}}
        case other:
            assert_never(other)


def _spectrum(loading: Loading) -> object:
    if loading.weibull is not None:
        return {"weibull": {"shape": loading.weibull.shape}}
    if loading.histogram is None:
        return "constant"
    counts, total = loading.histogram.cycles, math.fsum(loading.histogram.cycles)
    bins = zip(loading.histogram.stress_range, counts, strict=True)
    ranges, shares = zip(*sorted((s, n / total) for s, n in bins if s > 0 and n > 0), strict=True)
    return {"histogram": {"ranges": ranges, "shares": shares}}


def _method(method: Method) -> dict[str, Any]:
    curve: dict[str, Any]
    match pod := method.pod:
        case StepPod():
            curve = {"size": pod.size}
        case ExponentialPod():
            curve = {"mean": pod.mean}
        case LognormalPod():
            curve = {"ln_mean": pod.ln_mean, "ln_sd": pod.ln_sd}
        case LogLogisticPod():
            curve = {"a50": pod.a50, "slope": pod.slope}
        case TablePod():
            curve = {"size": pod.size, "probability": pod.probability}
        case other:
            assert_never(other)
    return {
        "pod": {pod.kind: curve},
        "ceiling": pod.ceiling,
        "persistent": method.misses == "persistent",
        "measure": method.measures,
        "sizing_sd": method.sizing_sd,
    }
