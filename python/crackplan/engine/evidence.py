"""What the estimators need to know of the findings: where they put the inputs, and if they surprise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crackplan.engine.lowering import Lowered, lower
from crackplan.engine.posterior import Posterior, covariance_of, sample_posterior
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Finding, Study
from crackplan.model.standard_normal import Floats

SURPRISING = 1e-3
_POINTS = 2048
_SPLITS = 3
_MOST_PREFIXES = 16


@dataclass(frozen=True)
class Evidence:
    """`reference` is a normal mixture like the posterior, for the pilot to start from."""

    reference: dict[str, Any]
    warnings: tuple[str, ...] = ()

    @property
    def is_sharp(self) -> bool:
        """Whether the posterior is far from the prior."""
        return bool(self.reference["components"])


def weigh_findings(lowered: Lowered, settings: Settings) -> Evidence:
    """Raises `StudyError`, naming the finding, if the model rules the findings out."""
    study = lowered.study
    if not study.findings:
        return Evidence({"components": [], "ln_evidence": 0.0})
    settings = settings.branch("evidence")
    posterior = sample_posterior(lowered, _POINTS, settings)
    warnings = (
        _surprises(study, posterior, settings)
        if posterior.stages
        or _chance(study, study.findings, posterior.ln_evidence) < math.log(SURPRISING)
        else []
    )
    if not posterior.mixed:
        warnings.append(
            "The findings confine the inputs so narrowly that the sampler moves poorly among them, "
            "and the error bars may be too small. Check each sizing_sd."
        )
    if study.growth.drift == 0 and any(finding.size is not None for finding in study.findings):
        warnings.append(
            "Measured sizes are used without growth.drift. On real cracks such forecasts are far "
            "too sure of themselves: set it (laboratory panels give about 0.06; `fit` estimates it)."
        )
    components = _mixture(posterior.points) if posterior.stages else []
    return Evidence(
        {"components": components, "ln_evidence": posterior.ln_evidence}, tuple(warnings)
    )


def _mixture(points: Floats) -> list[tuple[float, list[float], list[list[float]]]]:
    """Halving along the longest axis lets the components follow a curved ridge."""
    groups = [points]
    for _ in range(_SPLITS):
        halves = []
        for group in groups:
            axis = np.linalg.eigh(covariance_of(group))[1][:, -1]
            halves += np.array_split(group[np.argsort(np.einsum("ki,i->k", group, axis))], 2)
        groups = halves
    parts = [(0.8 / len(groups), group, 1.6) for group in groups] + [(0.2, points, 2.0)]
    return [
        (share, group.mean(axis=0).tolist(), (widening * covariance_of(group)).tolist())
        for share, group, widening in parts
    ]


def _chance(study: Study, findings: Sequence[Finding], ln_likelihood: float) -> float:
    """The log probability of the findings, with each reading's as a density of its logarithm."""
    for finding in findings:
        sd = study.methods[finding.method].sizing_sd if finding.method else None
        if finding.size is not None and sd:
            ln_likelihood += max(math.log(finding.size / sd / math.sqrt(2 * math.pi)), 0)
    return ln_likelihood


def _surprises(study: Study, posterior: Posterior, settings: Settings) -> list[str]:
    """Judge each finding given those before it; in runs, where there are very many."""
    findings, warnings = study.findings, []
    start, before = 0, 0.0
    stride = math.ceil(len(findings) / _MOST_PREFIXES)
    for end in [*range(stride, len(findings), stride), len(findings)]:
        after = posterior.ln_evidence
        if end < len(findings):
            earlier = lower(study.replace({"findings": findings[:end]}))
            after = sample_posterior(earlier, _POINTS // 2, settings).ln_evidence
        name = _describe(findings[start]) + (
            f" with the next {end - start - 1}" if end - start > 1 else ""
        )
        remedy = "check the finding, its unit, the method's PoD and the load"
        if after == -math.inf:
            text = "cannot happen under this model: no inputs give it and leave the detail standing"
            raise StudyError(f"findings: {name} {text}; {remedy}", study.source)
        chance = _chance(study, findings[start:end], after - before)
        if chance < math.log(SURPRISING):
            odds = f"about 1 in 1e{-chance / math.log(10):.0f}"
            warnings.append(
                f"The model makes one finding all but impossible ({odds}): {name}. The answer "
                f"rests on the far tails of the inputs; {remedy}."
            )
        start, before = end, after
    return warnings


def _describe(finding: Finding) -> str:
    seen = {"none": "no find", "detected": "the find", None: "survival to the repair"}
    what = seen.get(finding.result) or f"the measured size of {finding.size:g} mm"
    return what + (f" by {finding.method}" if finding.method else "") + f" at year {finding.time:g}"
