"""The `crackplan` program: argument parsing, and one thin call per command."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import NoReturn

from crackplan.errors import StudyError

# In the order of --help: the command, and its function in this package as "module.function".
# The first paragraph of its docstring is the summary.
COMMANDS = {
    "evaluate": "plans.evaluate",
    "optimize": "plans.optimize",
    "schedule": "plans.schedule",
    "compare": "plans.compare",
    "bounds": "plans.bounds",
    "sensitivity": "plans.sensitivity",
    "update": "update.update",
    "playbook": "update.playbook",
    "fit": "update.fit",
    "fleet": "batch.fleet",
    "sweep": "batch.sweep",
    "damage": "detail.damage",
    "calibrate": "detail.calibrate",
    "design": "detail.design",
    "grow": "detail.grow",
    "example": "reference.example",
    "catalog": "reference.catalog",
    "schema": "reference.schema",
}

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the program and exit."""
    if arguments is None:
        # The process is ours. Collecting garbage among the imports, and again at exit, would
        # take a seventh of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        arguments = sys.argv[1:]
    try:
        # Imported here so that Ctrl-C during start-up is quiet too.
        from crackplan.cli.program import run

        run(COMMANDS, list(arguments))
    except StudyError as error:
        from crackplan.cli.streams import tell

        tell(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    sys.exit(0)
