"""What the estimators need to know of the findings: where they put the inputs, and what is odd."""

from __future__ import annotations

from typing import Any, NamedTuple

from crackplan.engine.lowering import Lowered
from crackplan.engine.settings import Settings

NO_DRIFT = (
    "Measured sizes are used without growth.drift. On real cracks such forecasts are far too sure "
    "of themselves: set it (laboratory panels need 0.06 to 0.13), or estimate it with `fit`."
)
POORLY_MIXED = (
    "The findings confine the inputs so narrowly that the sampler moves poorly among them, and the "
    "error bars may be too small. Check each sizing_sd."
)
# The points that outline the posterior: for a closed form, and where cracks are integrated.
_POINTS, _FEWER_POINTS = 2048, 512


class Evidence(NamedTuple):
    """`reference` is a normal mixture like the posterior, for the pilot to start from.

    `is_sharp` says that the posterior is too far from the prior to be reached by weighting.
    """

    reference: dict[str, Any]
    warnings: tuple[str, ...] = ()
    is_sharp: bool = False


def weigh_findings(lowered: Lowered, settings: Settings) -> Evidence:
    """Outline the posterior, once for each model and seed.

    Raises `Impossible`, naming the finding, if the model rules the findings out.
    """
    if not lowered.observations:
        return Evidence({"components": [], "ln_evidence": 0.0})
    key = (Evidence, settings.seed)
    if key not in lowered.memo:
        own = Settings(settings.precision, settings.seed, settings.threads, settings.progress)
        lowered.memo[key] = _weighed(lowered, own.branch("evidence"))
    evidence: Evidence = lowered.memo[key]
    return evidence


def _weighed(lowered: Lowered, settings: Settings) -> Evidence:
    # A study with no findings does not pay for these imports.
    from crackplan.engine.posterior import sample_posterior
    from crackplan.engine.reference import reference_for
    from crackplan.engine.surprises import refuse_lost_cracks, surprises

    study = lowered.study
    refuse_lost_cracks(study)
    count = _POINTS if lowered.native.has_closed_form else _FEWER_POINTS
    posterior = sample_posterior(lowered, count, settings)
    warnings = surprises(lowered, posterior.ln_evidence, settings)
    if not posterior.mixed:
        warnings.append(POORLY_MIXED)
    if study.growth.drift == 0 and any(finding.size is not None for finding in study.findings):
        warnings.append(NO_DRIFT)
    reference = reference_for(lowered, posterior, settings)
    return Evidence(reference, tuple(warnings), is_sharp=posterior.stages > 0)
