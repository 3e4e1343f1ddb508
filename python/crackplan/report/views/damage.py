"""The view of `damage`."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from crackplan.analyses.damage import Damage
from crackplan.analyses.evaluation import Evaluation, ExpectedCosts
from crackplan.model import SNCurve, sn
from crackplan.report import numbers
from crackplan.report.charts import Axis, Chart, Line
from crackplan.report.document import Document, Fact
from crackplan.report.times import LONGEST_DATED
from crackplan.report.views import evaluation
from crackplan.report.views.evaluation_charts import annual_chart, index_chart

_MILLIONS_SHOWN = (0.01, 1000.0)


def view(result: Damage) -> Document:
    """Miner's sum and the life, then the reliability as for a plan without steps."""
    uninspected = _as_evaluation(result)
    verdict = evaluation.verdict(uninspected)
    service = f"{numbers.years(result.study.service_life)} years"
    life = (
        "endless" if result.fatigue_life is None else f"{numbers.number(result.fatigue_life)} years"
    )
    facts = [
        Fact("Miner sum", numbers.number(result.damage), f"over {service}, on the design curve"),
        Fact("Fatigue life", life, f"until the sum is 1{_on_the_calendar(result)}"),
    ]
    if result.study.today:
        when = f"by today, {result.study.display.time(result.study.today)}"
        facts.insert(1, Fact("Miner sum so far", numbers.number(result.damage_to_date), when))
    if result.fatigue_factor is not None:
        factor = numbers.number(result.fatigue_factor)
        facts.append(Fact("Fatigue design factor", factor, "fatigue life over service life"))
    if result.thickness_factor != 1:
        facts.append(
            Fact("Thickness correction", numbers.number(result.thickness_factor), "on stress")
        )
    return Document(
        question="What does the S-N curve say?",
        headline=f"Miner sum {numbers.number(result.damage)} in {service}: "
        f"the fatigue life is {life}.",
        verdict=verdict and replace(verdict, condition=result.condition or ""),
        facts=[*facts, *evaluation.facts(uninspected)],
        notes=[
            "The Miner sum takes each load input at its mean. The probabilities add the scatter of "
            "the load, of the curve (sn.log10_sd) and of the sum at failure (sn.miner_sum).",
            "Nothing is inspected or repaired: `evaluate` gives the effect of a plan.",
            *evaluation.notes(uninspected),
        ],
        charts=lambda: [
            index_chart(uninspected),
            annual_chart(uninspected),
            *_curve_charts(result),
        ],
        tables=[evaluation.timeline_table(uninspected)],
        accuracy=evaluation.accuracy(uninspected),
    )


def _on_the_calendar(result: Damage) -> str:
    study, life = result.study, result.fatigue_life or math.inf
    return f", {study.display.at(life)}" if study.in_service and life < LONGEST_DATED else ""


def _as_evaluation(result: Damage) -> Evaluation:
    return Evaluation(
        study=result.study.replace({"findings": None, "costs": None}),
        seed=result.seed,
        samples=result.samples,
        failure_probability=result.failure_probability,
        reliability_index=result.reliability_index,
        plan=(),
        costs=ExpectedCosts(inspection=0, repair=0, failure=0, total=0, standard_error=0),
        timeline=result.timeline,
        worst_year=result.worst_year,
        target=result.target,
        estimator="line sampling",
        precision_met=result.precision_met,
    )


def _curve_charts(result: Damage) -> list[Chart]:
    if result.study.sn is None:
        return []
    display = result.study.display
    millions, in_mpa = _points(result.study.sn.curve)
    stresses = [stress and display.stress_value(stress) for stress in in_mpa]
    above = 10 ** (sn.DESIGN_MARGIN * result.study.sn.log10_sd)
    return [
        Chart(
            "The S-N curve",
            Axis("Millions of cycles to failure", log=True, limits=_MILLIONS_SHOWN),
            Axis(f"Stress range ({display.stress_unit})", log=True),
            [
                Line(millions, stresses, "Design"),
                Line([count * above for count in millions], stresses, "Median", dashed=True),
            ],
            note="Before any thickness correction.",
        )
    ]


def _points(curve: SNCurve) -> tuple[list[float], list[float | None]]:
    """Points along the curve, which runs level past a cut-off."""
    millions = np.geomspace(*_MILLIONS_SHOWN, 101).tolist()
    cutoff = curve.cutoff_cycles or math.inf
    return millions, [sn.stress_for_cycles(curve, min(1e6 * count, cutoff)) for count in millions]
