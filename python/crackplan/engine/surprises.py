"""Names the findings that the model rules out, or makes all but impossible."""

from __future__ import annotations

import math
from collections.abc import Iterator

from crackplan.engine.lowering import Impossible, Lowered
from crackplan.engine.posterior import sample_posterior
from crackplan.engine.settings import Settings
from crackplan.model import Study

_LN_SURPRISING = math.log(1e-3)
_POINTS = 512  # enough for the order of magnitude of a probability
_MOST_NAMED = 3
_REMEDY = "check the finding, its unit, the method's PoD and the load"


def refuse_lost_cracks(study: Study) -> None:
    """Refuse a miss of a crack that was found before, by a method whose misses persist.

    Sampling cannot be left to find this, as rounding lets some all but still cracks shrink.
    """
    found_by: set[str | None] = set()
    for index, finding in enumerate(study.findings):
        if finding.result == "none" and finding.method in found_by:
            raise Impossible(
                f"findings: {_describe(study, index)} cannot happen: with persistent misses, "
                "a crack once found is always found; mark the find as repaired, or change misses",
                study.source,
            )
        persists = finding.method and study.methods[finding.method].misses == "persistent"
        if persists and finding.result != "none":
            found_by.add(finding.method)
        if finding.repaired:
            found_by.clear()


def surprises(lowered: Lowered, ln_evidence: float, settings: Settings) -> list[str]:
    """Warnings for the observations that the model makes very unlikely. Raises `Impossible`."""
    study = lowered.study
    odd = _odd_findings(lowered, range(lowered.observations), (0.0, ln_evidence), settings)
    named = []
    for index, ln_probability in odd:
        if ln_probability == -math.inf:
            text = "cannot happen under this model: no inputs give it and let the detail survive"
            raise Impossible(f"findings: {_describe(study, index)} {text}; {_REMEDY}", study.source)
        named.append((_describe(study, index), ln_probability))
        if len(named) >= _MOST_NAMED and ln_evidence > -math.inf:
            break
    uneventful = all(finding.result == "none" for finding in study.findings)
    if uneventful and not named and ln_evidence < _LN_SURPRISING:
        named.append((f"the run of no finds up to {study.display.time(lowered.now)}", ln_evidence))
    return [
        f"The model makes {name} all but impossible ({_odds(ln_probability)}). The answer rests on "
        f"the far tails of the inputs; {_REMEDY}."
        for name, ln_probability in named
    ]


def _odd_findings(
    lowered: Lowered, run: range, ln_evidence: tuple[float, float], settings: Settings
) -> Iterator[tuple[int, float]]:
    """The observations that surprise, by index, each with its log probability given all before it.

    `ln_evidence` is that before the run and after it. No likelihood exceeds one, so a run that is
    likely as a whole hides no surprise, and only the others are halved.
    """
    study, (before, after) = lowered.study, ln_evidence
    if before == -math.inf:
        return
    ln_probability = after - before + min(_ln_density_factor(study, k) for k in run)
    if ln_probability >= _LN_SURPRISING:
        return
    if len(run) == 1:
        yield run.start, ln_probability
        return
    first, second = run[: len(run) // 2], run[len(run) // 2 :]
    earlier = lowered.after_observations(first.stop)
    # Findings that were possible with later ones are possible without, whatever a search says.
    between = max(sample_posterior(earlier, _POINTS, settings).ln_evidence, after)
    yield from _odd_findings(lowered, first, (before, between), settings)
    yield from _odd_findings(lowered, second, (between, after), settings)


def _ln_density_factor(study: Study, index: int) -> float:
    """Makes a reading's likelihood the density of its logarithm, which is near one if expected."""
    if index == len(study.findings):
        return 0.0
    finding = study.findings[index]
    sd = study.methods[finding.method].sizing_sd if finding.method else None
    if finding.size is None or not sd:
        return 0.0
    return max(math.log(finding.size / sd / math.sqrt(2 * math.pi)), 0.0)


def _odds(ln_probability: float) -> str:
    decades = -ln_probability / math.log(10)
    return f"about 1 in 1e{decades:.0f}" if decades < 20 else "below 1 in 1e20"


def _describe(study: Study, index: int) -> str:
    """The observation after the last finding is survival to today."""
    display = study.display
    if index == len(study.findings):
        return f"survival until today ({display.time(study.now)})"
    finding = study.findings[index]
    seen = {"none": "the absence of a find", "detected": "the find", None: "survival to the repair"}
    what = seen.get(finding.result) or f"the measured size of {display.size(finding.size or 0.0)}"
    return what + (f" by {finding.method} " if finding.method else " ") + display.at(finding.time)
