"""The `crackplan` program: argument parsing, and one thin call per command."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from crackplan.errors import StudyError

# As in --help: under each question, its commands, with their functions in this package as
# "module.function". The first paragraph of a function's docstring is its summary.
GROUPS = {
    "Is my study read as I meant it?": {
        "check": "check.check",
        "grow": "detail.grow",
        "damage": "detail.damage",
        "calibrate": "detail.calibrate",
    },
    "Is this detail safe enough?": {
        "evaluate": "plans.evaluate",
        "bounds": "plans.bounds",
        "sensitivity": "plans.sensitivity",
        "sweep": "batch.sweep",
    },
    "When should we inspect it, and how?": {
        "schedule": "plans.schedule",
        "optimize": "plans.optimize",
        "policy": "policy.policy",
        "compare": "plans.compare",
        "design": "detail.design",
    },
    "What do inspections and tests tell us?": {
        "update": "update.update",
        "playbook": "update.playbook",
        "fit": "update.fit",
    },
    "What about the whole structure?": {
        "fleet": "batch.fleet",
        "structure": "structure.structure",
        "campaigns": "structure.campaigns",
    },
    "Where do I look things up?": {
        "example": "reference.example",
        "catalog": "reference.catalog",
        "schema": "reference.schema",
    },
}
COMMANDS = {name: place for group in GROUPS.values() for name, place in group.items()}

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141

# The engine has its own threads, so NumPy need not start any. Nor need pydantic search every
# installed package for plugins.
_QUICK_START = {"OPENBLAS_NUM_THREADS": "1", "PYDANTIC_DISABLE_PLUGINS": "1"}


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the program and exit."""
    if arguments is None:
        # The process is ours. Collecting garbage among the imports, and again at exit, would
        # take a seventh of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        for name, value in _QUICK_START.items():
            os.environ.setdefault(name, value)
        arguments = sys.argv[1:]
    try:
        # Imported here so that Ctrl-C during start-up is quiet too.
        from crackplan.cli.program import run

        run(list(arguments))
    except StudyError as error:
        from crackplan.cli.streams import tell

        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    sys.exit(0)
