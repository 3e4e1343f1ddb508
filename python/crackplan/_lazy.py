"""Imports each public name at its first use, so that a command pays only for what it runs."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping
from functools import wraps
from importlib import import_module
from types import ModuleType
from typing import Any, cast

from crackplan.analyses.result import Presenter, install_presenter

# These need the study as it was stated, before any calibration.
_REVIEWING_FOR_THEMSELVES = ("calibrate", "check", "sweep")


def install(package_name: str, homes: Mapping[str, str]) -> None:
    """Make the package offer each name in `homes`, from the module given beside it."""

    class LazyPackage(ModuleType):
        def __getattr__(self, name: str) -> object:
            if name not in homes:
                raise AttributeError(f"module {package_name!r} has no attribute {name!r}")
            home = import_module(homes[name])
            value = home if homes[name] == f"{package_name}.{name}" else getattr(home, name)
            if inspect.isfunction(value) and "study" in inspect.signature(value).parameters:
                value = _as_command(value)
                value.__module__ = package_name  # where pickle will find the wrapper
            vars(self)[name] = value
            return value

        def __setattr__(self, name: str, value: object) -> None:
            # Importing a subpackage binds its name here, which must not hide a command.
            if not (name in homes and isinstance(value, ModuleType)):
                super().__setattr__(name, value)

        def __dir__(self) -> list[str]:
            return sorted(vars(self)["__all__"])

    sys.modules[package_name].__class__ = LazyPackage
    install_presenter(lambda: cast(Presenter, import_module("crackplan.report.presenter")))


def _as_command(analysis: Callable[..., Any]) -> Callable[..., object]:
    """Let `analysis` take, as its `study`, anything that `load` takes.

    An analysis of one study, which is then its first argument, is given the prepared study, and
    its result is reviewed: this is the one place where a doubt withholds "met".
    """
    from crackplan.analyses.preparation import prepared, reviewed
    from crackplan.io.studies import load

    signature = inspect.signature(analysis)
    default = signature.parameters["study"].default
    of_one_study = next(iter(signature.parameters)) == "study"
    of_one_study &= analysis.__name__ not in _REVIEWING_FOR_THEMSELVES

    @wraps(analysis)
    def run(*args: Any, **options: Any) -> object:
        try:
            call = signature.bind(*args, **options)
        except TypeError as error:
            raise TypeError(f"{analysis.__name__}() {error}") from None
        if (given := call.arguments.get("study", default)) is default:
            return analysis(*args, **options)
        study = load(given)
        call.arguments["study"] = prepared(study) if of_one_study else study
        result = analysis(*call.args, **call.kwargs)
        return reviewed(result, study) if of_one_study else result

    return run
