from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Plans = Sequence[Sequence[tuple[float, int | None]]]
_Event = tuple[int, int | None, bool, int | None]
_Campaign = tuple[int, list[tuple[int, int | None]]]

__version__: str
WIDTH: int
SIMD: list[str]

def standard_errors(replicated: _Floats, count: int) -> _Floats: ...
def count_record(pieces: Iterable[str], layout: object) -> dict[str, Any]: ...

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

class CrackBank:
    def __init__(
        self, detail: Mapping[str, Any], populations: Sequence[Mapping[str, Any]]
    ) -> None: ...

class FittedRule:
    @staticmethod
    def solve(
        runner: Runner,
        problems: Sequence[tuple[CrackBank, Mapping[str, Any], Mapping[str, Any], bool]],
    ) -> list[FittedRule]: ...
    def advise(
        self, events: Sequence[_Event]
    ) -> tuple[bool, int | None, int | None, float, float, bool]: ...
    def course(self, tilt: Sequence[float] | None) -> list[float]: ...
    @staticmethod
    def follow(
        runner: Runner,
        runs: Sequence[tuple[FittedRule, CrackBank, Sequence[float] | None]],
        floor: float,
        seed: int,
    ) -> list[dict[str, Any]]: ...

class Levels:
    def __init__(self, factors: Sequence[Sequence[float]]) -> None: ...

class StructureRule:
    def __init__(
        self,
        members: Sequence[tuple[FittedRule, Levels, int | None, bool]],
        whole: Mapping[str, Any],
    ) -> None: ...
    def advise(
        self, events: Sequence[tuple[int, _Event]]
    ) -> tuple[list[int], _Campaign | None, list[float], list[int]]: ...
    def simulate(
        self,
        runner: Runner,
        worlds: Sequence[Sequence[tuple[CrackBank, Levels]]],
        sampling: tuple[int, int, bool, int],
        allowed: float,
    ) -> list[dict[str, list[float]]]: ...
