from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crackplan.engine._native_policy import *  # noqa: F403
from crackplan.engine._native_rainflow import *  # noqa: F403

_Floats = NDArray[np.float64]
_Plans = Sequence[Sequence[tuple[float, int | None]]]

__version__: str
WIDTH: int
SIMD: list[str]

def standard_errors(replicated: _Floats, count: int) -> _Floats: ...

class Model:
    def __init__(self, spec: Mapping[str, Any]) -> None: ...
    @property
    def dimensions(self) -> int: ...
    @property
    def has_closed_form(self) -> bool: ...
    @property
    def layout(self) -> list[int]: ...
    def numerical_error(self, accuracy: str) -> float: ...
    def load_clock(self, dates: Sequence[float]) -> list[float]: ...

class Bank:
    def __init__(self) -> None: ...

class Request:
    def __init__(
        self,
        model: Model,
        plans: _Plans,
        time_grid: Sequence[float],
        *,
        branches: bool,
        no_finds: bool,
        windows: Sequence[float] | None,
    ) -> None: ...
    def windows(self, plan: int) -> list[tuple[float, float]]: ...
    def means(self, sums: Sums) -> dict[str, _Floats]: ...
    def summarise(self, parts: Sequence[Sums], *, conditional: bool) -> dict[str, _Floats]: ...

class Sums:
    @property
    def replicates(self) -> int: ...
    @property
    def points(self) -> int: ...
    @property
    def cost(self) -> int: ...
    def over_nodes(self, weights: _Floats) -> Sums: ...
    def __add__(self, more: Sums) -> Sums: ...

class Proposal:
    @property
    def part(self) -> str: ...
    @property
    def direction(self) -> int | None: ...
    @property
    def unshifted_share(self) -> float: ...
    @property
    def cost(self) -> int: ...
    @property
    def pilot_points(self) -> int: ...
    @staticmethod
    def blend(proposals: Sequence[Proposal]) -> Proposal: ...

class Runner:
    def __init__(
        self, threads: int, simd: str | None, progress: Callable[[float], None] | None
    ) -> None: ...
    def adapt(
        self, model: Model, request: Request, pilots: Sequence[tuple[str, Mapping[str, Any]]]
    ) -> list[Proposal]: ...
    def integrate(
        self,
        model: Model,
        request: Request,
        proposal: Proposal,
        nodes: _Floats | None,
        bank: Bank | None,
        *,
        seed: int,
        replicates: int,
        first: int,
        points: int,
        accuracy: str,
    ) -> Sums: ...
    def count(
        self, model: Model, request: Request, *, seed: int, replicates: int, samples: int
    ) -> Sums: ...
    def probe(
        self,
        model: Model,
        points: _Floats,
        dates: Sequence[float],
        *,
        repair: tuple[float, int] | None,
        misses: bool,
        accuracy: str,
    ) -> dict[str, _Floats]: ...
    def metropolis(
        self,
        model: Model,
        start: _Floats,
        jump: _Floats,
        *,
        seed: int,
        temperature: float,
        draws: int,
        thin: int,
    ) -> dict[str, _Floats]: ...
    def normal_points(self, count: int, dimensions: int, seed: int) -> _Floats: ...
