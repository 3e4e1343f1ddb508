"""What version 0.1.0 read, wrote and offered. The stored files are never regenerated.

`result.json` is `evaluate` on `study.toml`, and `rows.resume` is from a sweep of it.
"""

import inspect
import json
import math
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import crackplan
from crackplan.batch.journal import open_journal
from support.program import run

HERE = Path(__file__).parent
STORED = json.loads((HERE / "result.json").read_text(encoding="utf-8"))
SURFACE = json.loads((HERE / "surface.json").read_text(encoding="utf-8"))
GRID = {"costs.repair": [20, 40]}
NOTABLE = 0.02  # of the failure probability; smaller figures rest on too few samples to compare


@pytest.fixture(scope="module")
def today():
    return crackplan.evaluate(HERE / "study.toml").to_dict()


def leaves(value, place=()):
    """Each single value by its path. Warnings are prose, which may change."""
    if isinstance(value, dict | list) and place != ("warnings",):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*place, key))
    else:
        yield place, value


def estimates(result):
    """Each sampled figure, with its standard error."""
    total, costs = result["failure_probability"], result["costs"]
    yield total["value"], total["standard_error"]
    yield costs["total"], costs["standard_error"]
    for row in (*result["plan"], *result["timeline"]):
        for key in sorted(STORED["plan"][0] | STORED["timeline"][0]):
            if row.get(f"{key}_standard_error") is not None:
                yield row[key], row[f"{key}_standard_error"]


def test_the_result_keeps_every_key_with_its_type(today):
    now = {place: type(value) for place, value in leaves(today)}
    assert [place for place, value in leaves(STORED) if now.get(place) is not type(value)] == []
    assert (today["format"], today["command"]) == (1, "evaluate")


def test_the_result_keeps_its_meaning(today):
    for (old, old_error), (new, new_error) in zip(estimates(STORED), estimates(today), strict=True):
        # Five standard errors, as some forty figures are compared; and rounding.
        if old > NOTABLE * STORED["failure_probability"]["value"]:
            assert abs(new - old) <= 5 * math.hypot(old_error, new_error) + 1e-12 * old
    assert today["target"]["verdict"] == STORED["target"]["verdict"]


def test_the_study_reads_as_it_did(today):
    assert dict(leaves(STORED["study"])).items() <= dict(leaves(today["study"])).items()
    assert crackplan.load(STORED["study"]) == crackplan.load(HERE / "study.toml").resolved()


def test_the_resume_file_opens(tmp_path):
    saved = Path(shutil.copy(HERE / "rows.resume", tmp_path))
    with closing(sqlite3.connect(saved)) as database:
        fingerprints = [row[0] for row in database.execute("SELECT fingerprint FROM results")]
    with open_journal(saved) as journal:
        rows = [json.loads(journal.find(fingerprint).json()) for fingerprint in fingerprints]
    assert sorted(row["study"]["costs"]["repair"] for row in rows) == GRID["costs.repair"]
    assert crackplan.sweep(HERE / "study.toml", GRID, resume=saved, precision=0.05).failed == 0


@pytest.mark.parametrize("name", SURFACE["functions"])
def test_a_function_takes_every_call_that_it_took(name):
    assert name in crackplan.__all__
    old, signature = SURFACE["functions"][name], inspect.signature(getattr(crackplan, name))
    assert list(signature.parameters)[: len(old["positional"])] == old["positional"]
    assert set(old["keyword"]) <= set(signature.parameters)
    signature.bind(*old["positional"], **dict.fromkeys(old["keyword"]))
    signature.bind(**dict.fromkeys(old["required"]))


def test_no_name_or_study_key_is_removed():
    assert set(SURFACE["names"]) <= set(crackplan.__all__)
    assert set(SURFACE["tables"]) <= set(crackplan.model.__all__)
    for name, keys in SURFACE["tables"].items():
        assert set(keys) <= set(getattr(crackplan.model, name).model_fields), name


@pytest.mark.parametrize("command", SURFACE["commands"])
def test_a_command_keeps_its_flags(capsys, command):
    status, out, _ = run(capsys, command, "--help")
    assert status == 0
    assert set(SURFACE["commands"][command]) <= set(re.findall(r"^  (--[\w-]+)", out, re.MULTILINE))
