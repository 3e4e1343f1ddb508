"""One view per result class: a function that takes the result and returns a `Document`."""

from __future__ import annotations

from importlib import import_module

from crackplan.analyses.result import Result
from crackplan.report.document import Document

# The name of a result class, and its view in this package as "module.function".
VIEWS = {
    "Check": "check.view",
    "Campaigns": "campaigns.view",
    "Comparison": "compare.view",
    "Calibration": "calibrate.view",
    "CrackGrowth": "grow.view",
    "Damage": "damage.view",
    "DesignChoice": "design.view",
    "DetailEvaluation": "structure.detail_view",
    "DetailPlan": "campaigns.detail_view",
    "Evaluation": "evaluation.view",
    "Fleet": "fleet.view",
    "PlanBounds": "bounds.view",
    "RobustOptimum": "robust.view",
    "Sensitivity": "sensitivity.view",
    "Optimum": "optimize.view",
    "Schedule": "schedule.view",
    "GrowthFit": "fit.view",
    "Playbook": "playbook.view",
    "Policy": "policy.view",
    "Sweep": "sweep.view",
    "WholeStructure": "structure.view",
    "Update": "update.view",
}


def document_of(result: Result) -> Document:
    """The result, through the view of its class or else of the nearest base class."""
    for kind in type(result).__mro__:
        if kind.__name__ in VIEWS:
            module, function = VIEWS[kind.__name__].split(".")
            document: Document = getattr(import_module(f"{__name__}.{module}"), function)(result)
            return document
    raise TypeError(f"{type(result).__name__} has no view")
