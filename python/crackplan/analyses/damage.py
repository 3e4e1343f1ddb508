"""What does the S-N curve say?"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from crackplan.analyses.evaluation import Probability, TargetOutcome, Year
from crackplan.analyses.result import Result
from crackplan.analyses.sn_reliability import LOAD_KEYS, NUMERICAL_ERROR, sn_chances
from crackplan.analyses.target import check_target, reliability_index
from crackplan.analyses.timeline import timeline_of
from crackplan.engine.estimate import missed_precision
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Study, sn

_SMALLEST_PROBABILITY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Damage(Result):
    """The S-N view of a detail that is never inspected.

    `damage` is Miner's sum over the service life, on the design curve under the nominal load, and
    `fatigue_life` the years until it is 1: None if it never is, as then is `fatigue_factor`, that
    life over the service life. The probabilities include the scatter of the curve and the load.
    """

    command: ClassVar[str] = "damage"

    damage: float
    fatigue_life: float | None
    fatigue_factor: float | None
    thickness_factor: float
    failure_probability: Probability
    reliability_index: float | None
    timeline: tuple[Year, ...]
    target: TargetOutcome | None
    precision_met: bool


def damage(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Damage:
    """Miner's sum and the fatigue life on the design S-N curve, and the reliability by year.

    Only `[sn]`, `[loading]` and the thickness count, so other numbers may be imprecise.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    require_sn(study, "damage")
    precise = precise_where(study, "damage", lambda key: _counts(study, key))
    assert precise.sn is not None
    end = study.service_life
    probabilities = sn_chances(precise, [*range(1, math.ceil(end - 1e-9)), end], settings)
    value = float(probabilities.failure[0, 0])
    error = math.hypot(
        probabilities.standard_error(probabilities.failure[:, 0]),
        NUMERICAL_ERROR * min(value, 1 - value),
    )
    warnings = list(study.cautions())
    if study.findings:
        warnings.append(
            "The findings are left out, as an S-N curve has no crack size: see `update`."
        )
    if not probabilities.samples:
        warnings.append("Neither the load nor [sn] has any scatter, so each probability is 0 or 1.")
    bound = (
        _SMALLEST_PROBABILITY if probabilities.samples and value < _SMALLEST_PROBABILITY else None
    )
    met = error <= settings.precision * value * (1 + 1e-9)
    if not met:
        warnings.append(missed_precision(error / value, settings.precision, probabilities.samples))
    failure = Probability(value=value, standard_error=error, upper_bound=bound)
    beta = reliability_index(value, float(probabilities.survival_to_end[0, 0]))
    timeline = timeline_of(probabilities, NUMERICAL_ERROR)
    life = sn.fatigue_life(precise)
    return Damage(
        study=study,
        seed=settings.seed,
        samples=probabilities.samples,
        warnings=tuple(warnings),
        damage=float(sn.damage(precise)),
        fatigue_life=life if math.isfinite(life) else None,
        fatigue_factor=life / end if math.isfinite(life) else None,
        thickness_factor=float(sn.thickness_factor(precise.sn.curve, precise.detail.thickness)),
        failure_probability=failure,
        reliability_index=beta,
        timeline=timeline,
        target=check_target(study.target, failure, beta, timeline) if study.target else None,
        precision_met=met,
    )


def require_sn(study: Study, command: str) -> None:
    """Refuse a study without an S-N curve."""
    if study.sn is None:
        raise StudyError(
            f"sn is missing, but `{command}` needs an S-N curve; add [sn] with, for one, "
            'curve = "DNV-RP-C203:2016/air/D" (`crackplan catalog` lists the others)',
            study.source,
        )


def precise_where(study: Study, command: str, counts: Callable[[str], bool]) -> Study:
    """The study with a stand-in for each imprecise number that does not count. Refuses the rest."""
    idle = {key: number.cut(0)[0] for key, number in study.imprecise().items() if not counts(key)}
    precise = study.replace(idle) if idle else study
    precise.require_precise(command)
    return precise


def _counts(study: Study, key: str) -> bool:
    assert study.sn is not None
    if key == "detail.thickness":
        return study.sn.curve.thickness_exponent != 0
    if key.startswith("correlations."):
        return set(study.correlations[int(key.split(".")[1])].between) <= set(LOAD_KEYS)
    return key.startswith(("sn.", "loading.")) and not key.startswith("loading.max_stress")
