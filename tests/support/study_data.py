"""Shared by the tests of the study model."""

import csv
import json
import tomllib
from pathlib import Path

import pytest

from crackplan.errors import StudyError
from crackplan.io.studies import example_text, load

DATA = Path(__file__).parents[3] / "shared" / "data"
DNV_D = {"standard": "DNV-RP-C203:2016", "environment": "air", "name": "D"}


def example(name="ship-plate", changes=None):
    return load(f"example:{name}").replace(changes or {})


def problems(changes, name="ship-plate"):
    """What is said about an example with these changes, which must be refused."""
    with pytest.raises(StudyError) as caught:
        example(name, changes)
    return caught.value.problems


def reference_rows(name):
    """The rows of a reference table that is not part of the repository."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not available")
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file))


def example_json(name):
    """An example's file as an editor hands it to a schema: with its dates as text."""
    return json.loads(json.dumps(tomllib.loads(example_text(name)), default=str))
