"""Lowers a study to the engine's model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from crackplan.engine import _native
from crackplan.errors import StudyError
from crackplan.model import (
    Detail,
    Distribution,
    Loading,
    Lognormal,
    Method,
    PowerLawGeometry,
    Study,
    SurfaceCrack,
    TableGeometry,
    Tabulated,
    group_of,
)

Plan = tuple[tuple[float, str | None], ...]
"""Steps as (time, method) in order of time. A method of None repairs outright."""

DRIFT = "growth.drift"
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
    "growth.threshold": "threshold",
    "growth.toughness": "toughness",
    "loading.stress_range": "stress",
    "loading.weibull.scale": "stress",
    "loading.stress_factor": "stress_factor",
    "loading.cycles_per_year": "cycles",
    "loading.max_stress": "max_stress",
    DRIFT: "drift",
}
_POD_KEYS = {
    "step": ("size",),
    "exponential": ("mean",),
    "lognormal": ("ln_mean", "ln_sd"),
    "log_logistic": ("a50", "slope"),
    "table": ("size", "probability"),
}


@dataclass(frozen=True)
class Lowered:
    """A precise, resolved study and its compiled model.

    `random` holds the random inputs by dotted key, in the engine's order. With findings and a
    drift, the last is `growth.drift`: the factor on the growth rate. `redrawn` says of each
    whether a repair draws it anew.
    """

    study: Study
    native: _native.Model
    random: Mapping[str, Distribution]
    redrawn: tuple[bool, ...]

    @property
    def now(self) -> float:
        """The date of the last finding, or 0."""
        return self.study.findings[-1].time if self.study.findings else 0.0

    @property
    def dimensions(self) -> int:
        """Independent normal coordinates: the random inputs, then those of repaired cracks."""
        return self.native.dimensions

    @property
    def repaired_for_good(self) -> bool:
        """Whether a permanent repair has already ended all cracking."""
        repaired = any(finding.repaired for finding in self.study.findings)
        return repaired and self.study.repair.effect == "permanent"

    def remaining_plan(self) -> Plan:
        """The study's steps, less those that the findings have overtaken."""
        steps = ((step.time, step.method) for step in self.study.steps())
        return tuple(step for step in steps if step[0] > self.now or not self.study.findings)

    def numbered(self, plans: Iterable[Plan]) -> list[list[tuple[float, int | None]]]:
        """For the engine, which knows methods by their position."""
        numbers: dict[str | None, int | None] = {n: k for k, n in enumerate(self.study.methods)}
        numbers[None] = None
        return [[(time, numbers[method]) for time, method in plan] for plan in plans]

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Around engine calls: inputs too extreme to compute with are the user's to fix."""
        try:
            yield
        except OverflowError as error:
            remedy = "check the units and the scatter of the growth, geometry and loading keys"
            raise StudyError(f"{error}; {remedy}", self.study.source) from None


def lower(
    study: Study, shifts: Mapping[str, float] | None = None, *, fine: bool = False
) -> Lowered:
    """Compile a precise study. `shifts` moves the normal scores of random inputs, by key.

    `fine` integrates the growth law to more digits, about ten times as slowly.
    """
    study = study.resolved()
    inputs = study.inputs()
    if study.findings and study.growth.drift > 0:
        inputs[DRIFT] = Lognormal(ln_mean=0.0, ln_sd=study.growth.drift)
    random: dict[str, Distribution] = {}
    fixed = []
    for key, value in inputs.items():
        if not isinstance(value, Distribution):
            fixed.append((_SLOTS[key], value))
        elif value.is_fixed():
            fixed.append((_SLOTS[key], value.expected_value()))
        else:
            random[key] = value
    groups = study.repair.redraw if study.repair.effect == "renew" else ()
    redrawn = {key: key != DRIFT and group_of(key) in groups for key in random}
    position = {key: k for k, key in enumerate(random)}
    methods = {name: k for k, name in enumerate(study.methods)}
    spec = {
        "fixed": fixed,
        "random": [
            {
                "slot": _SLOTS[key],
                "marginal": _marginal(distribution),
                "redrawn": redrawn[key],
                "shift": shifts.get(key, 0.0) if shifts else 0.0,
            }
            for key, distribution in random.items()
        ],
        "correlations": [
            (*(position[key] for key in pair.between), pair.coefficient)
            for pair in study.correlations
            if all(key in position for key in pair.between) and pair.coefficient != 0
        ],
        "geometry": _geometry(study.detail),
        "two_stage": study.growth.law == "two_stage",
        "metres": study.growth.C_units == "m",
        "spectrum": _spectrum(study.loading),
        "periods": [period.to_dict() for period in study.loading.periods],
        "methods": [_method(method) for method in study.methods.values()],
        "repair_threshold": study.repair.threshold,
        "permanent_repair": study.repair.effect == "permanent",
        "fine": fine,
        "findings": [
            {
                "time": finding.time,
                "method": methods.get(finding.method or ""),
                "detected": finding.result in ("detected", "measured"),
                "size": finding.size,
                "repaired": finding.repaired,
            }
            for finding in study.findings
        ],
    }
    return Lowered(study, _native.Model(spec), random, tuple(redrawn.values()))


def _marginal(distribution: Distribution) -> dict[str, Any]:
    kind, first, second = distribution.canonical()
    if not isinstance(distribution, Tabulated):
        return {kind: (first, second)}
    values: Sequence[float] = distribution.quantiles
    positive = values[0] > 0
    if positive:
        values = [math.log(value) for value in values]
    return {kind: {"values": values, "logarithms": positive, "reach": second}}


def _geometry(detail: Detail) -> dict[str, Any]:
    geometry = detail.geometry
    if isinstance(geometry, PowerLawGeometry):
        return {"power_law": {"exponent": geometry.exponent, "reference": geometry.reference}}
    if isinstance(geometry, TableGeometry):
        return {"table": {"depth": geometry.depth, "y": geometry.y}}
    if isinstance(geometry, SurfaceCrack):
        shape = {"thickness": detail.thickness, "bending_ratio": geometry.bending_ratio}
        return {"surface_crack": shape | {"attachment_length": geometry.attachment_length}}
    return {"power_law": {"exponent": 0.0, "reference": 1.0}}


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
    pod = method.pod
    return {
        "pod": {pod.kind: {key: getattr(pod, key) for key in _POD_KEYS[pod.kind]}},
        "ceiling": pod.ceiling,
        "persistent": method.misses == "persistent",
        "measure": method.measures,
        "sizing_sd": method.sizing_sd,
    }
