"""What version 0.2.0 added to format 1. The stored files are never regenerated.

Each result is its command's on `study.toml`, with the register and the log where it takes them.
"""

import inspect
import json
import math
import re
from functools import cache
from pathlib import Path

import pytest

import crackplan
from compatibility.test_format_1 import leaves
from support.program import run

HERE = Path(__file__).parent
STUDY, REGISTER, LOG = HERE / "study.toml", HERE / "register.csv", HERE / "log.csv"
RUNS = {
    "check": lambda: crackplan.check(STUDY, register=REGISTER, findings=LOG),
    "evaluate": lambda: crackplan.evaluate(STUDY),
    "policy": lambda: crackplan.policy(STUDY),
    "structure": lambda: crackplan.structure(REGISTER, STUDY, LOG),
    "campaigns": lambda: crackplan.campaigns(REGISTER, STUDY, LOG),
}


def stored(name):
    return json.loads((HERE / f"{name}.json").read_text(encoding="utf-8"))


@cache
def today(name):
    return RUNS[name]().to_dict()


def keys(result):
    """Every key with its type, wherever in a list it stands. A better plan may have other rows."""
    return {
        (*(key for key in place if isinstance(key, str)), type(value))
        for place, value in leaves(result)
        if value is not None
    }


@pytest.mark.parametrize("name", RUNS)
def test_a_result_keeps_every_key_with_its_type(name):
    assert keys(stored(name)) - keys(today(name)) == set()


@pytest.mark.parametrize("name", ["evaluate", "structure"])
def test_a_fixed_plan_costs_what_it_did(name):
    old, new = stored(name)["costs"], today(name)["costs"]
    error = math.hypot(old["standard_error"], new["standard_error"])
    assert new["total"] == pytest.approx(old["total"], abs=4 * error)


@pytest.mark.parametrize("name", ["policy", "campaigns"])
def test_a_rule_costs_no_more_than_it_did(name):
    old, new = stored(name)["costs"], today(name)["costs"]
    error = math.hypot(old["standard_error"], new["standard_error"])
    assert new["total"] < old["total"] + 4 * error


def test_the_study_reads_as_it_did():
    study = stored("check")["study"]
    assert dict(leaves(study)).items() <= dict(leaves(today("check")["study"])).items()


def test_the_study_in_a_result_gives_that_result_again():
    old = stored("evaluate")
    new = crackplan.evaluate(crackplan.load(old["study"])).failure_probability
    error = math.hypot(old["failure_probability"]["standard_error"], new.standard_error)
    assert new.value == pytest.approx(old["failure_probability"]["value"], abs=4 * error)


def test_no_name_argument_or_study_key_is_removed():
    surface = stored("surface")
    assert set(surface["names"]) <= set(crackplan.__all__)
    assert set(surface["tables"]) <= set(crackplan.model.__all__)
    for name, fields in surface["tables"].items():
        assert set(fields) <= set(getattr(crackplan.model, name).model_fields), name
    for name, old in surface["functions"].items():
        signature = inspect.signature(getattr(crackplan, name))
        assert list(signature.parameters)[: len(old["positional"])] == old["positional"]
        signature.bind(*old["positional"], **dict.fromkeys(old["keyword"]))
        signature.bind(**dict.fromkeys(old["required"]))


def test_no_flag_is_removed(capsys):
    for command, flags in stored("surface")["commands"].items():
        out = run(capsys, command, "--help")[1]
        assert set(flags) <= set(re.findall(r"^  (--[\w-]+)", out, re.MULTILINE)), command
