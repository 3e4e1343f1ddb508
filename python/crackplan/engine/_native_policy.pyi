from collections.abc import Mapping, Sequence
from typing import Any

from crackplan.engine._native import Runner

__all__ = ["CrackBank", "FittedRule", "Levels", "StructureRule"]

_Event = tuple[int, int | None, bool, int | None]
_Campaign = tuple[int, list[tuple[int, int | None]]]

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
