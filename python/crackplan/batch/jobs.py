"""One command on one study: what a worker is given, and what it hands back."""

from __future__ import annotations

import hashlib
import inspect
import json
import uuid
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

from pydantic_core import to_json

import crackplan
from crackplan.analyses.result import Doubt, Result, plain
from crackplan.batch.figures import Figures, PlannedStep, figures_of, steps_of
from crackplan.engine.settings import Settings
from crackplan.engine.version import VERSION
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.validation.faults import show, suggest


@dataclass(frozen=True)
class Outcome:
    """A result as compressed JSON, a tenth of its size as objects, or else its `problems`."""

    packed: bytes = b""
    figures: Figures = field(default_factory=dict)
    steps: tuple[PlannedStep, ...] = ()
    warnings: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    accepted_doubts: tuple[Doubt, ...] = ()
    seed: int | None = None
    samples: int = 0
    problems: tuple[str, ...] = ()
    is_lost: bool = False  # the fault lies with the workers, and not with the study

    @classmethod
    def of(cls, result: Mapping[str, Any], packed: bytes | None = None) -> Outcome:
        return cls(
            packed or zlib.compress(_as_json(result), 1),
            figures_of(result),
            steps_of(result),
            tuple(result["warnings"]),
            tuple(Doubt(**doubt) for doubt in result.get("doubts", ())),
            tuple(Doubt(**doubt) for doubt in result.get("accepted_doubts", ())),
            result["seed"],
            result["samples"],
        )

    def json(self) -> str:
        return zlib.decompress(self.packed).decode() if self.packed else "{}"


@dataclass(frozen=True)
class Command:
    """A command by name, so that a worker runs its own copy, with its options."""

    name: str
    options: Mapping[str, Any]

    @classmethod
    def checked(cls, name: str, options: Mapping[str, Any]) -> Command:
        """Refuse what would fail on every row. Options that are None are left out."""
        if not isinstance(name, str) or not _parameters(name):
            commands = [other for other in crackplan.__all__ if _parameters(other)]
            remedy = suggest(name, commands)
            raise StudyError(f"run is {show(name)}, which is no command on a study; {remedy}")
        given = {key: value for key, value in options.items() if value is not None}
        if strangers := [key for key in given if key not in _parameters(name)]:
            raise StudyError(f"`{name}` has no option {key!r}; leave it out" for key in strangers)
        Settings.checked(**{key: given[key] for key in ("precision", "seed") if key in given})
        return cls(name, given)

    def fingerprint(self, study: Study) -> bytes:
        """Equal for two studies only if this command gives both the same result."""
        try:
            options = plain(self.options)
        except TypeError:  # a function may do something else next time
            options = uuid.uuid4().hex
        read = [study.origin.notes, study.origin.doubts]
        inputs = [_installed_code(), self.name, options, study.to_dict(), read]
        return hashlib.sha256(_as_json(inputs)).digest()

    def load(self) -> None:
        """Import what `run` needs."""
        _parameters(self.name)

    def run(self, study: Study, threads: int) -> Outcome:
        """The study's result, or its problems."""
        function: Callable[..., Result] = getattr(crackplan, self.name)
        options = dict(self.options)
        if "threads" in _parameters(self.name):
            options["threads"] = threads
        try:
            return Outcome.of(function(study, **options).to_dict())
        except StudyError as error:
            return Outcome(problems=error.problems)
        except Exception as error:  # one row must not cost the others their results
            return Outcome(problems=(f"`{self.name}` failed with {error!r}",))


def _as_json(value: object) -> bytes:
    """Plain values as JSON in ASCII. pydantic's encoder is five times as fast as Python's."""
    with suppress(ValueError):  # text that is not valid Unicode, as a file's name may be
        if (encoded := to_json(value)).isascii():
            return encoded
    return json.dumps(value, allow_nan=False).encode()


@cache
def _installed_code() -> str:
    """A digest of the package, since two builds from source may share a version number."""
    digest = hashlib.sha256(VERSION.encode())
    for file in sorted(Path(crackplan.__file__).parent.rglob("*.*")):
        if file.name.endswith((".py", *EXTENSION_SUFFIXES)):
            digest.update(file.read_bytes())
    return digest.hexdigest()


@cache
def _parameters(name: str) -> tuple[str, ...]:
    """The parameters of a public function that needs a study and nothing else; else none."""
    function = getattr(crackplan, name) if name in crackplan.__all__ else None
    if not inspect.isfunction(function) or name == "sweep":
        return ()
    parameters = tuple(inspect.signature(function).parameters)
    return parameters if parameters[:1] == ("study",) else ()
