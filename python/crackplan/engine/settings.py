"""How a run samples: its precision, seed and threads, and whom it tells of its progress."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from hashlib import blake2b
from numbers import Integral, Real

from crackplan.engine import _native
from crackplan.errors import StudyError

DEFAULT_PRECISION = 0.01
DEFAULT_SEED = 1
FINEST_PRECISION = 1e-6
MOST_THREADS = 1024

Progress = Callable[[float, str], None]
"""Told the fraction done and what is being done."""


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """An option that must be a whole number in a range; 5e6 will do."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = int(value) if isinstance(value, Integral) else float(value)
        if least <= number <= most and number == math.floor(number):
            return int(number)
    raise StudyError(f"{name} is {value!r}, but must be a whole number from {least} to {most:.4g}")


@dataclass(frozen=True)
class Settings:
    """Build with `checked`. `branch` gives a stage of a run its own random points."""

    precision: float
    seed: int
    threads: int
    progress: Progress | None = None
    stream: str = ""

    @classmethod
    def checked(
        cls,
        precision: object = DEFAULT_PRECISION,
        seed: object = DEFAULT_SEED,
        threads: object = None,
        progress: Progress | None = None,
    ) -> Settings:
        """From a user's options, or a `StudyError` that names the bad one."""
        if not isinstance(precision, Real) or not FINEST_PRECISION <= float(precision) < 1:
            raise StudyError(
                f"precision is {precision!r}, but must be from {FINEST_PRECISION:g} to below 1; "
                "it is a relative standard error, so 0.01 means 1%"
            )
        return cls(
            float(precision),
            whole_number("seed", DEFAULT_SEED if seed is None else seed, 0, 2**64 - 1),
            whole_number(
                "threads", available_cores() if threads is None else threads, 1, MOST_THREADS
            ),
            progress,
        )

    def branch(self, label: str) -> Settings:
        """The same, with random points independent of these."""
        return replace(self, stream=f"{self.stream}/{label}")

    def within(self, start: float, end: float, activity: str) -> Settings:
        """The same, with its progress reported as that stretch of this run's."""
        outer = self.progress
        if outer is None:
            return self
        return replace(self, progress=lambda done, _: outer(start + done * (end - start), activity))

    def engine_seed(self, label: str) -> int:
        """The seed of one stream of points."""
        name = f"{self.seed}{self.stream}/{label}".encode()
        return int.from_bytes(blake2b(name, digest_size=8).digest(), "little")

    def instruction_set(self) -> str | None:
        """The one that CRACKPLAN_SIMD names, or None for the widest."""
        simd = os.environ.get("CRACKPLAN_SIMD") or None
        if simd is not None and simd not in _native.SIMD:
            choices = ", ".join(_native.SIMD)
            raise StudyError(f"CRACKPLAN_SIMD is {simd!r}; unset it, or choose from {choices}")
        return simd

    def runner(self, activity: str = "Sampling") -> _native.Runner:
        """The engine's entry points, on these threads and reporting as this activity."""
        simd = self.instruction_set()
        progress = self.progress
        return _native.Runner(
            self.threads, simd, progress and (lambda done: progress(done, activity))
        )
