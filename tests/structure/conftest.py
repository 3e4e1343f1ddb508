import pytest

from crackplan.batch.structure import structure
from support.lognormal_structure import write_table


@pytest.fixture
def run(tmp_path):
    """`structure` on a register and a log that are given as lists of mappings."""

    def run(study, rows, log=None, command=structure, **options):
        findings = write_table(tmp_path / "log.csv", log) if log else None
        register = write_table(tmp_path / "register.csv", rows)
        return command(register, study, findings, **{"threads": 1} | options)

    return run
