"""The answer of `fit`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from crackplan.analyses.result import NOT_IN_JSON, Record, Result


@dataclass(frozen=True, kw_only=True)
class Specimen(Record):
    """One curve's own constants. `misfit` is the RMS error in its cycles, as a share of them all.

    `sizes` are the readings used, reached after `cycles` and, by the law, after `fitted_cycles`.
    """

    name: str
    C: float
    m: float
    misfit: float
    sizes: tuple[float, ...] = field(metadata=NOT_IN_JSON)
    cycles: tuple[float, ...] = field(metadata=NOT_IN_JSON)
    fitted_cycles: tuple[float, ...] = field(metadata=NOT_IN_JSON)


@dataclass(frozen=True, kw_only=True)
class Scatter(Record):
    """Over the specimens. The standard error is that of the mean."""

    mean: float
    sd: float
    standard_error: float | None


@dataclass(frozen=True, kw_only=True)
class GrowthFit(Result):
    """Paris' law for a lognormal C and a normal m, in mm per cycle and MPa·√mm.

    `correlation` is that of ln C with m, and None where either has no scatter. `drift` is None
    where the curves have too few readings to give one.
    """

    command: ClassVar[str] = "fit"

    ln_C: Scatter
    m: Scatter
    correlation: float | None
    drift: float | None
    drift_standard_error: float | None
    specimens: tuple[Specimen, ...]

    @property
    def keys(self) -> dict[str, Any]:
        """The fit as changes to its study, for `study.replace`."""
        ln_c, m, growth = self.ln_C, self.m, self.study.growth.to_dict()
        law = {key: growth[key] for key in ("threshold", "toughness", "drift") if growth.get(key)}
        constants = {
            "C": {"distribution": "lognormal", "ln_mean": ln_c.mean, "ln_sd": ln_c.sd},
            "m": {"distribution": "normal", "mean": m.mean, "sd": m.sd} if m.sd else m.mean,
        }
        replaced = {f"growth.{key}" for key in ("C", "m", "C1", "m1", "C2", "m2")}
        pairs = [p.to_dict() for p in self.study.correlations if replaced.isdisjoint(p.between)]
        if self.correlation is not None:
            pairs.append({"between": ["growth.C", "growth.m"], "coefficient": self.correlation})
        drift = {} if self.drift is None else {"drift": self.drift}
        return {"growth": constants | law | drift, "correlations": pairs}

    def to_dict(self) -> dict[str, Any]:
        """With the study keys after the figures."""
        entries = super().to_dict()
        provenance = {key: entries.pop(key) for key in ("warnings", "seed", "samples", "study")}
        return entries | {"keys": self.keys} | provenance
