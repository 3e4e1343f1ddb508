"""Runs the command line within the test's own process."""

import pytest

from crackplan.cli import main


def run(capsys, *arguments):
    """The exit status, stdout and stderr of `crackplan ARGUMENTS`."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, *capsys.readouterr()
