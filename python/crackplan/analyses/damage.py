"""What does the S-N curve say?"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar

from crackplan.analyses.evaluation import Probability, TargetOutcome, WorstYear, Year
from crackplan.analyses.result import ABSENT_IF_NONE, Result
from crackplan.analyses.sn_limit_state import LOAD_KEYS
from crackplan.analyses.sn_reliability import precise_where, require_sn, sn_probabilities
from crackplan.analyses.target import check_target, extended_life, holding_on, reliability_index
from crackplan.analyses.timeline import errors_of, timeline_of, worst_year_of
from crackplan.engine.estimate import missed_precision
from crackplan.engine.probabilities import Probabilities
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.model import Study, sn

_SMALLEST_PROBABILITY = 1e-300


@dataclass(frozen=True, kw_only=True)
class Damage(Result):
    """What the S-N curve says of a detail that is never inspected.

    `damage` is Miner's sum over the service life, on the design curve under the nominal load, and
    `fatigue_life` the years until it is 1: None if it never is, as then is `fatigue_factor`, that
    life over the service life. The probabilities include the scatter of the curve and the load,
    and are given survival to `today`, by which the sum is `damage_to_date`. Where a crack was
    found and left, `condition` has the words that follow "the target is met only".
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
    worst_year: WorstYear
    damage_to_date: float | None = field(default=None, metadata=ABSENT_IF_NONE)
    condition: str | None = field(default=None, metadata=ABSENT_IF_NONE)


def damage(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Damage:
    """Miner's sum and the fatigue life on the design S-N curve, and the reliability by year.

    Only `[sn]`, `[loading]` and the thickness count, so other numbers may be imprecise. The fatigue
    life is in years from entering service. The arguments are as for `evaluate`.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    require_sn(study, "damage")
    precise = precise_where(study, "damage", lambda key: _counts(study, key))
    assert precise.sn is not None
    end = study.service_life
    probabilities, numerical_error = sn_probabilities(precise, settings)
    failure = _failure(probabilities, numerical_error)
    value, error = failure.value, failure.standard_error
    warnings = list(study.cautions())
    if study.findings:
        warnings.append(
            "The findings are left out, because an S-N curve has no crack size. Run `update` to "
            "use them."
        )
    if not probabilities.samples:
        warnings.append("Neither the load nor [sn] has any scatter, so each probability is 0 or 1.")
    met = error <= settings.precision * value * (1 + 1e-9)
    if not met:
        warnings.append(missed_precision(error / value, settings.precision, probabilities.samples))
    beta = reliability_index(value, float(probabilities.survival_to_end[0, 0]))
    life = sn.fatigue_life(precise)
    return Damage(
        study=study,
        seed=settings.seed,
        samples=probabilities.samples,
        warnings=tuple(warnings),
        damage=float(sn.damage(precise)),
        damage_to_date=None if study.today is None else float(sn.damage(precise, study.today)),
        fatigue_life=life if math.isfinite(life) else None,
        fatigue_factor=life / end if math.isfinite(life) else None,
        thickness_factor=float(sn.thickness_factor(precise.sn.curve, precise.detail.thickness)),
        failure_probability=failure,
        reliability_index=beta,
        timeline=timeline_of(probabilities, numerical_error),
        worst_year=worst_year_of(probabilities, numerical_error),
        target=_outcome(precise, probabilities, numerical_error, settings),
        precision_met=met,
        condition="if the crack that was found is ignored" if study._unrepaired_find() else None,
    )


def _failure(probabilities: Probabilities, numerical_error: float) -> Probability:
    value = float(probabilities.failure[0, 0])
    vanishing = probabilities.samples and value < _SMALLEST_PROBABILITY
    error = errors_of(probabilities, probabilities.failure[:, 0], numerical_error)
    bound = _SMALLEST_PROBABILITY if vanishing else None
    return Probability(value=value, standard_error=float(error), upper_bound=bound)


def _outcome(
    study: Study, probabilities: Probabilities, numerical_error: float, settings: Settings
) -> TargetOutcome | None:
    """The verdict and, for a structure in service, how far past its end the target holds."""
    if (target := study.target) is None:
        return None

    def judged(found: Probabilities, error: float) -> TargetOutcome:
        return check_target(target, found, _failure(found, error), study.today or 0.0, error)

    outcome = judged(probabilities, numerical_error)
    if study.today is None or outcome.verdict != "met":
        return outcome
    longer = study.resolved().replace({"service_life": extended_life(study)})
    return holding_on(outcome, judged(*sn_probabilities(longer, replace(settings, progress=None))))


def _counts(study: Study, key: str) -> bool:
    assert study.sn is not None
    if key == "detail.thickness":
        return study.sn.curve.thickness_exponent != 0
    if key.startswith("correlations."):
        return set(study.correlations[int(key.split(".")[1])].between) <= set(LOAD_KEYS)
    return key.startswith(("sn.", "loading.")) and not key.startswith("loading.max_stress")
