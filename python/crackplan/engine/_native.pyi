from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crackplan.engine._native_policy import *  # noqa: F403
from crackplan.engine._native_rainflow import *  # noqa: F403
from crackplan.engine._native_structure import *  # noqa: F403

_Floats = NDArray[np.float64]
_Plans = Sequence[Sequence[tuple[float, int | None]]]

__version__: str
WIDTH: int
SIMD: list[str]

class Model:
    def __init__(self, spec: Mapping[str, Any]) -> None: ...
    @property
    def dimensions(self) -> int: ...
    @property
    def has_closed_form(self) -> bool: ...
    @property
    def layout(self) -> list[int]: ...

class Proposal:
    @property
    def part(self) -> str: ...
    @property
    def pivot(self) -> int | None: ...
    @property
    def unshifted_share(self) -> float: ...
    @property
    def cost(self) -> int: ...
    @staticmethod
    def blend(proposals: Sequence[Proposal]) -> Proposal: ...

class Runner:
    def __init__(
        self, threads: int, simd: str | None, progress: Callable[[float], None] | None
    ) -> None: ...
    def adapt(
        self,
        model: Model,
        part: str,
        plans: _Plans,
        marks: Sequence[float],
        pilot: Mapping[str, Any],
    ) -> Proposal: ...
    def integrate(
        self,
        model: Model,
        proposal: Proposal,
        asked: tuple[_Plans, Sequence[float], bool],
        sampling: tuple[int, int, int, int],
    ) -> _Floats: ...
    def count(
        self, model: Model, plans: _Plans, marks: Sequence[float], sampling: tuple[int, int, int]
    ) -> list[_Floats]: ...
    def probe(self, model: Model, points: _Floats, dates: Sequence[float]) -> list[_Floats]: ...
    def metropolis(
        self, model: Model, start: _Floats, jump: _Floats, settings: tuple[int, float, int, int]
    ) -> list[_Floats]: ...
    def normal_points(self, count: int, dimensions: int, seed: int) -> _Floats: ...
