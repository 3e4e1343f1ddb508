"""Slips in what inspections can find, in what they found, and in the target."""

from __future__ import annotations

from collections import Counter

from crackplan.analyses.doubts.suspicion import Suspicion, Suspicions
from crackplan.model import Method, Study
from crackplan.validation.base import cached

# No method finds half of the cracks of this size, in mm. The best published curves for welds reach
# one half at a depth of 0.38 mm, and a curve for 5 mm reaches it here if it is read in inches.
_UNSEEN_SIZE = 0.2
_SMALLEST_READING = 0.15  # mm; 4 mm is 0.16 in
_SIZING_SDS = 3  # a reading further past a repair's reach is no error of measurement
_LAXEST_ANNUAL = 0.1  # standards allow 1e-2 at the most; 0.1% is a usual limit
_LEAST_INDEX = 0.2  # any probability that might be meant is less
_IN_MM = 'Sizes are in mm unless they carry a unit, as in "0.04 in".'


def detection(study: Study) -> Suspicions:
    """A PoD curve in metres or inches."""
    for name, method in study.methods.items():
        if (share := _found_while_tiny(method)) > 0.5:
            yield Suspicion(
                "sharp-detection",
                f"methods.{name}.pod",
                f"finds {share:.0%} of cracks of {_UNSEEN_SIZE:g} mm, which no method for welds "
                f"can. {_IN_MM}",
            )


@cached
def _found_while_tiny(method: Method) -> float:
    """Zero for a method that finds a crack of no size: that is an idealisation, not a slip."""
    at_zero, tiny = method.pod.probability([0.0, _UNSEEN_SIZE]).tolist()
    return 0.0 if at_zero > 0 and method.pod.kind == "step" else float(tiny)


def readings(study: Study) -> Suspicions:
    """A crack that was left in place, and measured in metres or inches."""
    for finding in study.findings:
        if finding.size is not None and finding.size < _SMALLEST_READING and not finding.repaired:
            yield Suspicion(
                "small-reading",
                "findings",
                f"has a crack of {finding.size:.2g} mm {study.display.at(finding.time)}, smaller "
                f"than any method can measure. {_IN_MM} In a log, put the unit in the header.",
            )
            return


def repairs(study: Study) -> Suspicions:
    """A crack that is recorded as mended by a kind of repair that cannot reach it."""
    size = study.display.size
    for finding in study.findings:
        if not isinstance(finding.repaired, str) or finding.size is None:
            continue
        reach = study.repair.kinds[finding.repaired].up_to
        method = study.methods[finding.method or ""]
        least = finding.size - _SIZING_SDS * (method.sizing_sd or 0.0)
        if reach is not None and method.measures == "depth" and least > reach:
            yield Suspicion(
                "repair-out-of-reach",
                "findings",
                f"has a crack of {size(finding.size)} {study.display.at(finding.time)}, which is "
                f"deeper than the {size(reach)} that {finding.repaired!r} can mend. It is taken as "
                "fully repaired. If part of it was left, record it as not repaired.",
            )


def repeats(study: Study) -> Suspicions:
    """One clean report that was entered twice, and so counts as two chances to find the crack."""
    clean = Counter((one.time, one.method) for one in study.findings if one.result == "none")
    for (time, name), count in clean.items():
        if count > 1 and study.methods[name or ""].misses == "independent":
            yield Suspicion(
                "repeated-finding",
                "findings",
                f"has {count} inspections by {name} {study.display.at(time)} that found nothing, "
                "and each counts as a new chance to find the crack. If they are one inspection, "
                "or belong to other details, keep only one.",
            )
            return


def target(study: Study) -> Suspicions:
    """A limit given as a percentage, or under the wrong key, and one with no time to apply to."""
    if study.target is None:
        return
    if study.now >= study.service_life:
        yield Suspicion(
            "no-time-left",
            "service_life" if study.end_of_service is None else "end_of_service",
            f"ends with the last finding, {study.display.at(study.now)}, so no time is left in "
            "which to fail, and any target is met. Extend it to the end of the life that you want "
            "to assess.",
        )
    if (limit := study.target.annual_probability or 0.0) >= _LAXEST_ANNUAL:
        text = f"allows a {limit:.0%} chance of failure a year. It is a fraction: 0.1% is 1e-3."
        yield Suspicion("lax-target", "target.annual_probability", f"is {limit:g}, which {text}")
    if (index := study.target.reliability_index) is not None and index < _LEAST_INDEX:
        yield Suspicion(
            "lax-target",
            "target.reliability_index",
            f"is {index:g}, which allows about an even chance of failure or worse. Usual values "
            "are 2 to 4. Give a limit on a probability as target.annual_probability.",
        )
