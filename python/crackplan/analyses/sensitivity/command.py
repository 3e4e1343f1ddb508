"""Which input matters?"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import ClassVar

from crackplan.analyses.evaluate import evaluate
from crackplan.analyses.evaluation import Probability
from crackplan.analyses.result import ABSENT_IF_NONE, Result
from crackplan.analyses.robust.box import Box, in_words
from crackplan.analyses.robust.scenarios import blaming
from crackplan.analyses.sensitivity.differences import Differences
from crackplan.analyses.sensitivity.elasticities import Elasticity, elasticity, parameters
from crackplan.analyses.sensitivity.misleading import warnings_about, with_caution
from crackplan.analyses.sensitivity.pinching import Pinching, pinching
from crackplan.analyses.sensitivity.shares import InputShare, shares
from crackplan.engine.lowering import lower
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.model import Study


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Result):
    """Three rankings, each with the input that matters most first.

    With imprecise inputs, `imprecise` ranks those, and every other figure is taken with them set
    to `evaluated_at`. `unranked` lists the parameters that have no elasticity.
    """

    command: ClassVar[str] = "sensitivity"

    failure_probability: Probability
    reliability_index: float | None
    total_cost: float
    random_inputs: tuple[InputShare, ...]
    parameters: tuple[Elasticity, ...]
    unranked: tuple[str, ...]
    imprecise: Pinching | None = field(default=None, metadata=ABSENT_IF_NONE)
    evaluated_at: Mapping[str, float] | None = field(default=None, metadata=ABSENT_IF_NONE)


def sensitivity(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """Rank the inputs by their effect on the plan's failure probability and cost.

    The figures are given the findings, and are finite differences on common random numbers. The
    arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    core = Box.cut(study, 1)
    inputs = core.named(core.middle)
    precise = study.replace(inputs)
    with blaming(inputs, study):
        centre = evaluate(precise, precision=precision, seed=seed, threads=threads)
    differences = Differences(lower(precise), settings)
    values, started = parameters(precise), count()
    steps = (len(values) + len(differences.lowered.random)) * (2 if inputs else 1)

    def starting() -> None:
        if progress:
            progress(next(started) / steps, "Varying each input")

    random_inputs, cautions = shares(differences, starting)
    elasticities = {}
    for key, value in values.items():
        starting()
        elasticities[key] = elasticity(differences, precise, key, value)

    ranked = [with_caution(precise, found) for found in elasticities.values() if found]
    ranked.sort(key=_weight, reverse=True)
    warnings = [*centre.warnings, *cautions, *warnings_about(ranked)]
    samples, pinched = centre.samples + differences.samples, None
    if inputs:
        pinched, found = pinching(study, core.middle, settings.within(0.5, 1, "Fixing each input"))
        samples += found.samples
        warnings += found.warnings()
        warnings.append(
            "The shares and elasticities hold for the most plausible inputs only, or the middle of "
            f"an interval: {in_words(inputs, study)}. Elsewhere in the ranges they may differ."
        )
    return Sensitivity(
        study=study,
        seed=settings.seed,
        samples=samples,
        warnings=tuple(dict.fromkeys(warnings)),
        failure_probability=centre.failure_probability,
        reliability_index=centre.reliability_index,
        total_cost=centre.costs.total,
        random_inputs=random_inputs,
        parameters=tuple(ranked),
        unranked=tuple(key for key, found in elasticities.items() if found is None),
        imprecise=pinched,
        evaluated_at=inputs or None,
    )


def _weight(found: Elasticity) -> tuple[float, float]:
    return abs(found.failure_probability or 0), abs(found.total_cost or 0)
