"""What every renderer puts around a view's document, whatever the command."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from crackplan.analyses.result import AppliedCalibration, Doubt, Result, Understanding
from crackplan.engine.version import VERSION
from crackplan.model import Study
from crackplan.report import numbers
from crackplan.report.document import Document, Fact
from crackplan.report.views import document_of

_TITLE_BLOCK = {
    "project": "Project",
    "revision": "Revision",
    "author": "Prepared by",
    "checker": "Checked by",
}


@dataclass(frozen=True, kw_only=True)
class Frame:
    """A document, and what is said of its study and its run. Every string is plain text.

    `basis` says what was understood, what was calibrated and which doubts were accepted.
    `remedy` says how to be rid of the `doubts`.
    """

    document: Document
    title: str
    title_block: Sequence[Fact]
    doubts: Sequence[str]
    remedy: str
    basis: Sequence[str]
    warnings: Sequence[str]
    provenance: str


def framed(result: Result) -> Frame:
    """The result's view. Whatever that view says, no doubt stands beside "met"."""
    document, study = document_of(result), result.study
    if result.doubts and document.verdict and document.verdict.status == "met":
        verdict = replace(document.verdict, status="inconclusive", condition="")
        document = replace(document, verdict=verdict)
    understood = None if result.command == "check" else result.understood  # it has said so in full
    basis = [understood_in_words(understood, study)] if understood else []
    basis += [calibration_in_words(result.calibration, study)] if result.calibration else []
    basis += [f"Accepted by the author: {_with_code(doubt)}" for doubt in result.accepted_doubts]
    return Frame(
        document=document,
        title=study.title,
        title_block=[
            Fact(label, value)
            for key, label in _TITLE_BLOCK.items()
            if (value := getattr(study.report, key))
        ],
        doubts=[_with_code(doubt) for doubt in result.doubts],
        remedy=_remedy(result),
        basis=basis,
        warnings=result.warnings,
        provenance=_provenance(result),
    )


def understood_in_words(understood: Understanding, study: Study) -> str:
    """The load and the life in one line, in which a slip of unit shows."""
    life = understood.median_life
    return (
        f"Understood: {numbers.count_of(understood.cycles_per_year)} cycles a year, equivalent "
        f"stress range {study.display.stress(understood.equivalent_stress_range)}, median life "
        f"{'endless' if life is None else f'{numbers.number(life)} years'}."
    )


def calibration_in_words(calibration: AppliedCalibration, study: Study) -> str:
    """The fitted numbers and the misfit."""
    fitted = [f"{key} {_fitted(value)}" for key, value in calibration.changes.items()]
    if any(key.startswith("growth.C") for key in calibration.changes):
        fitted[-1] += f" ({study.growth.coefficient_unit()})"
    span = map(study.display.time, (calibration.first_year, calibration.last_year))
    return (
        f"Calibrated to the S-N curve: {'; '.join(fitted)}. From {' to '.join(span)}, the two "
        f"agree on β to within {numbers.index(max(abs(calibration.largest_misfit), 0.01))}."
    )


def _fitted(value: object) -> str:
    if isinstance(value, dict):
        median, scatter = (numbers.rounded(value[key], 4) for key in ("median", "ln_sd"))
        return f"lognormal with median {median} and ln_sd {scatter}"
    return numbers.rounded(value, 4) if isinstance(value, float) else "changed"


def _with_code(doubt: Doubt) -> str:
    return f"{doubt.message} [{doubt.code}]"


def _remedy(result: Result) -> str:
    if not result.doubts:
        return ""
    codes = dict.fromkeys((*result.study.accept, *(doubt.code for doubt in result.doubts)))
    listing = ", ".join(f'"{code}"' for code in codes)
    return (
        "No target counts as met while a doubt stands. Correct the input or, once you have "
        f"checked that it is right, put accept = [{listing}] at the top of the study."
    )


def _provenance(result: Result) -> str:
    parts = [f"crackplan {VERSION} {result.command}"]
    if result.seed is not None:
        parts.append(f"seed {result.seed}")
    if result.samples:
        parts.append(numbers.count(result.samples, "sample"))
    return ", ".join(parts)
