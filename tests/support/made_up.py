"""Results with made-up figures, for testing how results are shown without running the engine."""

from dataclasses import replace
from statistics import NormalDist

import crackplan
from crackplan.analyses.evaluation import (
    Evaluation,
    ExpectedCosts,
    Probability,
    StepOutcome,
    TargetCheck,
    TargetOutcome,
    Year,
)

HOSTILE = "[bold red]<script>alert(1)</script> $\\frac{a}$ {{ 7*7 }} :smile: \x1b[2J\u202e"


def evaluation(example="offshore-weld", changes=None, **fields):
    """An evaluation of a bundled study whose failure probability grows to 4e-3."""
    study = crackplan.load(f"example:{example}").replace(changes or {})
    life = int(study.service_life)
    failed = [4e-3 * (year / life) ** 6 for year in range(life + 1)]
    annual = [(failed[year + 1] - failed[year]) / (1 - failed[year]) for year in range(life)]
    check = TargetCheck(
        quantity="annual_probability", limit=1e-3, achieved=annual[-1], year=life, verdict="met"
    )
    result = Evaluation(
        study=study,
        seed=7,
        samples=4096,
        failure_probability=Probability(value=4e-3, standard_error=2e-5),
        reliability_index=-NormalDist().inv_cdf(4e-3),
        plan=tuple(
            StepOutcome(
                time=step.time,
                method=step.method,
                probability_performed=0.9999,
                probability_of_repair=0.31,
                probability_of_repair_standard_error=1e-3,
                failure_after_repair=2.5e-3,
                failure_after_no_find=1.5e-4,
            )
            for step in study.steps()
        ),
        costs=ExpectedCosts(inspection=1, repair=3.1, failure=0.4, total=4.5, standard_error=0.01),
        timeline=tuple(
            Year(
                year=year + 1,
                cumulative=failed[year + 1],
                cumulative_standard_error=0.005 * failed[year + 1],
                annual=annual[year],
                annual_standard_error=0.05 * annual[year],
            )
            for year in range(life)
        ),
        target=TargetOutcome(verdict="met", checks=(check,)),
        estimator="auto",
        precision_met=True,
    )
    return replace(result, **fields)


def unseen_failure():
    """An evaluation that saw no failure at all."""
    result = evaluation()
    nothing = dict.fromkeys(
        ("cumulative", "cumulative_standard_error", "annual", "annual_standard_error"), 0.0
    )
    return replace(
        result,
        failure_probability=Probability(value=0.0, standard_error=0.0, upper_bound=3e-6),
        reliability_index=None,
        plan=tuple(
            replace(step, failure_after_repair=0.0, failure_after_no_find=0.0)
            for step in result.plan
        ),
        timeline=tuple(Year(year=year.year, **nothing) for year in result.timeline),
        target=replace(result.target, checks=(replace(result.target.checks[0], achieved=0.0),)),
    )


def hostile():
    """An evaluation with markup and control codes wherever a user's text can reach."""
    method = HOSTILE.replace("\x1b[2J\u202e", "").strip()
    changes = {
        "title": method,
        "methods": {method: {"pod": {"kind": "step", "size": 1}}},
        "plan": [{"time": 5, "method": method}],
        "optimize": None,
    }
    return evaluation("ship-plate", changes, warnings=(HOSTILE,))
