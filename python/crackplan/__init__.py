"""Plan inspections of fatigue-prone steel, with error bars that can be trusted.

    study = crackplan.load("example:ship-plate")
    print(crackplan.evaluate(study))

Each command of the `crackplan` program is a function here. The classes that a study is built
from are in `crackplan.model`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from crackplan import _lazy
from crackplan.engine.version import VERSION
from crackplan.errors import StudyError

# A public name takes a line in each of the three lists below. `catalog` is the command:
# reach the subpackage as `from crackplan.catalog import ...`.
if TYPE_CHECKING:
    from crackplan import model
    from crackplan.analyses.calibrate import calibrate
    from crackplan.analyses.compare import compare
    from crackplan.analyses.damage import damage
    from crackplan.analyses.design.choose import design
    from crackplan.analyses.evaluate import evaluate
    from crackplan.analyses.grow import grow
    from crackplan.analyses.optimize import optimize
    from crackplan.analyses.playbook.command import playbook
    from crackplan.analyses.policy.command import policy
    from crackplan.analyses.robust.bounds import bounds
    from crackplan.analyses.schedule import schedule
    from crackplan.analyses.sensitivity.command import sensitivity
    from crackplan.analyses.update.command import update
    from crackplan.batch.campaigns import campaigns
    from crackplan.batch.check import check
    from crackplan.batch.fleet import fleet
    from crackplan.batch.structure import structure
    from crackplan.batch.sweep import sweep
    from crackplan.io.fitting import fit
    from crackplan.io.reference import catalog, example, schema
    from crackplan.io.studies import load
    from crackplan.model import Study

__all__ = [
    "Study",
    "StudyError",
    "__version__",
    "bounds",
    "calibrate",
    "campaigns",
    "catalog",
    "check",
    "compare",
    "damage",
    "design",
    "evaluate",
    "example",
    "fit",
    "fleet",
    "grow",
    "load",
    "model",
    "optimize",
    "playbook",
    "policy",
    "schedule",
    "schema",
    "sensitivity",
    "structure",
    "sweep",
    "update",
]

_HOMES = {
    "Study": "crackplan.model",
    "bounds": "crackplan.analyses.robust.bounds",
    "calibrate": "crackplan.analyses.calibrate",
    "campaigns": "crackplan.batch.campaigns",
    "catalog": "crackplan.io.reference",
    "check": "crackplan.batch.check",
    "compare": "crackplan.analyses.compare",
    "damage": "crackplan.analyses.damage",
    "design": "crackplan.analyses.design.choose",
    "evaluate": "crackplan.analyses.evaluate",
    "example": "crackplan.io.reference",
    "fit": "crackplan.io.fitting",
    "fleet": "crackplan.batch.fleet",
    "grow": "crackplan.analyses.grow",
    "load": "crackplan.io.studies",
    "model": "crackplan.model",
    "optimize": "crackplan.analyses.optimize",
    "playbook": "crackplan.analyses.playbook.command",
    "policy": "crackplan.analyses.policy.command",
    "schedule": "crackplan.analyses.schedule",
    "schema": "crackplan.io.reference",
    "sensitivity": "crackplan.analyses.sensitivity.command",
    "structure": "crackplan.batch.structure",
    "sweep": "crackplan.batch.sweep",
    "update": "crackplan.analyses.update.command",
}

__version__ = VERSION

_lazy.install(__name__, _HOMES)
