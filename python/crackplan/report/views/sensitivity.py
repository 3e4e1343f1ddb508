"""The view of the three rankings."""

from __future__ import annotations

from collections.abc import Iterator

from crackplan.analyses.sensitivity.command import Sensitivity
from crackplan.analyses.sensitivity.elasticities import Elasticity
from crackplan.analyses.sensitivity.misleading import EXPONENT
from crackplan.analyses.sensitivity.pinching import Pinching
from crackplan.model import Study
from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart, Marker
from crackplan.report.document import Document, Fact, Table
from crackplan.report.inputs import unit_as_stated
from crackplan.report.views.bounds import SEARCHED, span
from crackplan.report.views.evaluation import probability_of

_MOST_BARS = 12


def view(result: Sensitivity) -> Document:
    """What to measure better."""
    at = "at the most plausible inputs" if result.evaluated_at else ""
    facts = [Fact("Failure probability", probability_of(result.failure_probability), at)]
    if result.total_cost:
        facts.append(
            Fact(
                "Expected cost", numbers.money(result.total_cost, result.study.report.currency), at
            )
        )
    findings = numbers.count(len(result.study.findings), "finding")
    given = (
        f"The figures allow for {findings}. An input that findings have narrowed has a small share."
    )
    estimate = result.failure_probability
    return Document(
        question="Which inputs matter most?",
        headline=next(_leaders(result), "No input was seen to move the failure probability here."),
        facts=facts,
        notes=[given] if result.study.findings else [],
        charts=lambda: list(_charts(result)),
        tables=[
            *_pinching_table(result.imprecise),
            _shares_table(result),
            _elasticity_table(result),
        ],
        accuracy=[
            Fact(
                "Standard error of the failure probability",
                numbers.relative_error(estimate.value, estimate.standard_error),
            ),
            Fact(
                "Shares and elasticities", "differences on the same samples", "± one standard error"
            ),
        ],
    )


def _leaders(result: Sensitivity) -> Iterator[str]:
    pinches = result.imprecise.inputs if result.imprecise else ()
    if len(pinches) > 1 and (first := pinches[0]).failure_probability_narrowing:
        narrowing = numbers.percent(first.failure_probability_narrowing)
        yield f"Knowing {first.key} would narrow the range of failure probability by {narrowing}."
    if len(result.random_inputs) > 1:
        top = result.random_inputs[0]
        yield f"The scatter of {top.key} has the largest share in failure, {_share(top.share)}."
    sound = [found for found in result.parameters if not found.caution]
    if sound and (slope := sound[0].failure_probability):
        change = "raises" if slope > 0 else "lowers"
        yield (
            f"A rise of 0.1% in {sound[0].key} {change} the failure probability by about "
            f"{numbers.percent(abs(slope) / 1000)}."
        )


def _share(share: float | None) -> str:
    return numbers.MISSING if share is None else f"{share:z.1%}"


def _pinching_table(pinching: Pinching | None) -> Iterator[Table]:
    if pinching is None:
        return
    columns = ["Input", "Failure probability", "Gain", "Cost", "Gain"]
    rows = [
        (
            pinch.key,
            span(pinch.failure_probability, numbers.probability),
            _share(pinch.failure_probability_narrowing),
            span(pinch.total_cost, numbers.number),
            _share(pinch.total_cost_narrowing),
        )
        for pinch in pinching.inputs
    ]
    risk = span(pinching.failure_probability, numbers.probability)
    rows.append(("(nothing fixed)", risk, "", span(pinching.total_cost, numbers.number), ""))
    shown = slice(None if pinching.total_cost[1] else 3)
    yield Table(
        f"Bounds at alpha {numbers.exact(pinching.alpha)}, with one imprecise input fixed",
        columns[shown],
        [row[shown] for row in rows],
        note=f"The gain is the share of the range that fixing the input removes. {SEARCHED}",
    )


def _shares_table(result: Sensitivity) -> Table:
    note = "The last column is the change in β if the input's distribution moves up by one SD."
    if result.study.correlations:
        note += " Correlated inputs split their joint share between them (Shapley effects)."
    return Table(
        "Share of each random input in failure",
        ("Input", "Share", "Error", "β per SD"),
        [
            (
                share.key,
                _share(share.share),
                f"± {_share(share.standard_error)}",
                f"{share.beta_per_sd:+z.2f}",
            )
            for share in result.random_inputs
        ],
        note=note,
    )


def _elasticity_table(result: Sensitivity) -> Table:
    notes = ["Each entry is the change in the figure, in percent, when the parameter rises by 1%."]
    if any(found.logarithmic for found in result.parameters):
        notes.append("* This is a logarithm, and the 1% applies to the number itself.")
    if any(found.one_sided for found in result.parameters):
        notes.append("† This is near the end of its allowed range, so it was moved one way only.")
    cautions = {found.caution for found in result.parameters}
    if cautions - {None, EXPONENT}:
        notes.append("! Misleading if read alone: see the warnings.")
    if EXPONENT in cautions:
        notes.append(f"! For an exponent m, {EXPONENT}.")
    if any(found.value < 0 and not found.logarithmic for found in result.parameters):
        notes.append("For a negative parameter, a rise means a move away from zero.")
    if result.unranked:
        notes.append(
            "These are zero or tied to other keys, so they are not ranked: "
            f"{numbers.series(result.unranked)}."
        )
    rows = [
        (
            _name(found),
            _value(found, result.study),
            _slope(found.failure_probability, found.failure_probability_standard_error),
            _slope(found.total_cost, found.total_cost_standard_error),
        )
        for found in result.parameters
    ]
    shown = slice(None if result.total_cost else 3)
    columns = ("Parameter", "Value", "Failure probability", "Cost")
    return Table("Elasticities", columns[shown], [row[shown] for row in rows], note=" ".join(notes))


def _value(found: Elasticity, study: Study) -> str:
    """As stated, or with its unit where US units show it otherwise."""
    unit = "" if found.logarithmic else unit_as_stated(found.key, study)
    if study.display.unit(unit) == unit:
        return numbers.exact(float(f"{found.value:.6g}"))
    return f"{numbers.number(study.display.value(found.value, unit))} {study.display.unit(unit)}"


def _name(found: Elasticity) -> str:
    return (
        found.key + " *" * found.logarithmic + " †" * found.one_sided + " !" * bool(found.caution)
    )


def _slope(value: float | None, error: float | None) -> str:
    if value is None or error is None:
        return numbers.MISSING
    return f"{value:+z.2f} ± {max(error, 0.01):.2f}" if value else "0"


def _charts(result: Sensitivity) -> Iterator[Chart]:
    pinches = result.imprecise.inputs if result.imprecise else ()
    percents: dict[tuple[str, str], dict[str, float | None]] = {
        ("What knowing each imprecise input would gain", "Narrowing of the failure range (%)"): {
            pinch.key: pinch.failure_probability_narrowing for pinch in pinches
        },
        ("Share of each random input in failure", "Share (%)"): {
            share.key: share.share for share in result.random_inputs
        },
    }
    for (title, label), shares in percents.items():
        if len(shares) > 1:
            yield from _ranking(title, label, {k: 100 * (v or 0) for k, v in shares.items()})
    for name, figure in (("failure_probability", "failure probability"), ("total_cost", "cost")):
        slopes = {_name(found): getattr(found, name) or 0.0 for found in result.parameters}
        yield from _ranking(f"Elasticity of the {figure}", "Change (%) for a rise of 1%", slopes)


def _ranking(title: str, label: str, lengths: dict[str, float]) -> Iterator[Chart]:
    keys = sorted(filter(lengths.get, lengths), key=lambda key: -abs(lengths[key]))[:_MOST_BARS]
    if keys:
        bars = Bars(keys, [lengths[key] for key in keys], horizontal=True)
        yield Chart(title, Axis(label), Axis(""), [bars, Marker("x", 0)])
