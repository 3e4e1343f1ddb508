"""What the estimators need to know of the findings: where they put the inputs, and what is odd."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from crackplan.engine.lowering import Lowered
from crackplan.engine.possible import with_first_findings
from crackplan.engine.posterior import sample_posterior
from crackplan.engine.reference import reference_for
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Finding, Study

NO_DRIFT = (
    "Measured sizes are used without growth.drift. On real cracks such forecasts are far too sure "
    "of themselves: set it (laboratory panels need 0.06 to 0.13), or estimate it with `fit`."
)
POORLY_MIXED = (
    "The findings confine the inputs so narrowly that the sampler moves poorly among them, and the "
    "error bars may be too small. Check each sizing_sd."
)
_LN_SURPRISING = math.log(1e-3)
_POINTS, _FEWER_POINTS = 2048, 512
_MOST_NAMED = 3
_REMEDY = "check the finding, its unit, the method's PoD and the load"


class Impossible(StudyError):
    """The model leaves no room for what was seen, or is asked about."""


@dataclass(frozen=True)
class Evidence:
    """`reference` is a normal mixture like the posterior, for the pilot to start from.

    `is_sharp` says that the posterior is so far from the prior that it took tempering.
    """

    reference: dict[str, Any]
    warnings: tuple[str, ...] = ()
    is_sharp: bool = False


def weigh_findings(lowered: Lowered, settings: Settings) -> Evidence:
    """Raises `Impossible`, naming the finding, if the model rules the findings out."""
    study = lowered.study
    if not study.findings:
        return Evidence({"components": [], "ln_evidence": 0.0})
    _refuse_lost_cracks(study)
    settings = settings.branch("evidence")
    count = _POINTS if lowered.native.has_closed_form else _FEWER_POINTS
    posterior = sample_posterior(lowered, count, settings)
    warnings = _surprises(lowered, posterior.ln_evidence, settings)
    if not posterior.mixed:
        warnings.append(POORLY_MIXED)
    if study.growth.drift == 0 and any(finding.size is not None for finding in study.findings):
        warnings.append(NO_DRIFT)
    reference = reference_for(lowered, posterior, settings)
    return Evidence(reference, tuple(warnings), is_sharp=posterior.stages > 0)


def _refuse_lost_cracks(study: Study) -> None:
    """Sampling cannot be left to find this, as rounding lets some all but still cracks shrink."""
    found_by: set[str | None] = set()
    for finding in study.findings:
        if finding.result == "none" and finding.method in found_by:
            raise Impossible(
                f"findings: {_describe(finding)} cannot happen: with persistent misses, a crack "
                "once found is always found; mark the find as repaired, or change the misses",
                study.source,
            )
        persists = finding.method and study.methods[finding.method].misses == "persistent"
        if persists and finding.result != "none":
            found_by.add(finding.method)
        if finding.repaired:
            found_by.clear()


def _surprises(lowered: Lowered, ln_evidence: float, settings: Settings) -> list[str]:
    study = lowered.study
    odd = _odd_findings(lowered, range(len(study.findings)), (0.0, ln_evidence), settings)
    named = []
    for finding, ln_chance in odd:
        if ln_chance == -math.inf:
            text = "cannot happen under this model: no inputs give it and leave the detail standing"
            raise Impossible(f"findings: {_describe(finding)} {text}; {_REMEDY}", study.source)
        named.append((_describe(finding), ln_chance))
        if len(named) >= _MOST_NAMED and ln_evidence > -math.inf:
            break
    uneventful = all(finding.result == "none" for finding in study.findings)
    if uneventful and not named and ln_evidence < _LN_SURPRISING:
        named.append((f"the run of no finds up to year {lowered.now:g}", ln_evidence))
    return [
        f"The model makes {name} all but impossible ({_odds(ln_chance)}). The answer rests on "
        f"the far tails of the inputs; {_REMEDY}."
        for name, ln_chance in named
    ]


def _odd_findings(
    lowered: Lowered, run: range, ln_evidence: tuple[float, float], settings: Settings
) -> Iterator[tuple[Finding, float]]:
    """The findings of a run that surprise, each with its log chance given all before it.

    `ln_evidence` is that before the run and after it. No likelihood exceeds one, so a run that is
    likely as a whole hides no surprise, and only the others are halved.
    """
    study, (before, after) = lowered.study, ln_evidence
    if before == -math.inf:
        return
    ln_chance = after - before + min(_ln_density_factor(study, study.findings[k]) for k in run)
    if ln_chance >= _LN_SURPRISING:
        return
    if len(run) == 1:
        yield study.findings[run.start], ln_chance
        return
    first, second = run[: len(run) // 2], run[len(run) // 2 :]
    earlier = with_first_findings(lowered, first.stop)
    # Findings that were possible with later ones are possible without, whatever a search says.
    between = max(sample_posterior(earlier, _FEWER_POINTS, settings).ln_evidence, after)
    yield from _odd_findings(lowered, first, (before, between), settings)
    yield from _odd_findings(lowered, second, (between, after), settings)


def _ln_density_factor(study: Study, finding: Finding) -> float:
    """Makes a reading's likelihood the density of its logarithm, which is near one if expected."""
    sd = study.methods[finding.method].sizing_sd if finding.method else None
    if finding.size is None or not sd:
        return 0.0
    return max(math.log(finding.size / sd / math.sqrt(2 * math.pi)), 0.0)


def _odds(ln_chance: float) -> str:
    decades = -ln_chance / math.log(10)
    return f"about 1 in 1e{decades:.0f}" if decades < 20 else "below 1 in 1e20"


def _describe(finding: Finding) -> str:
    seen = {"none": "the absence of a find", "detected": "the find", None: "survival to the repair"}
    what = seen.get(finding.result) or f"the measured size of {finding.size:g} mm"
    return what + (f" by {finding.method}" if finding.method else "") + f" at year {finding.time:g}"
