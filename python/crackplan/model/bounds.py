"""The `[bounds]` table: at which levels imprecise inputs are cut, and how extremes are found."""

from typing import Annotated, Literal

from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults
from crackplan.validation.rules import ListOf, Number, Whole, repeats

MAX_LEVELS = 21


class Bounds(Table):
    """Settings of the search over imprecise inputs."""

    alphas: Annotated[tuple[float, ...], ListOf(Number(0, 1), 1, MAX_LEVELS)] = about(
        "Membership levels at which imprecise inputs are cut", default=(0.0, 0.25, 0.5, 0.75, 1.0)
    )
    method: Literal["direct", "response_surface"] = about(
        "Whether the search evaluates the study itself, or a surface fitted to it", default="direct"
    )
    grid: Annotated[int, Whole(3, 101)] | None = about(
        "Points on each axis of the response surface's factorial design; by default 5", default=None
    )

    @check
    def _no_repeats(self) -> Faults:
        yield from repeats("alphas", self.alphas, "level")

    @check
    def _grid_needs_a_surface(self) -> Faults:
        if self.grid is not None and self.method == "direct":
            remedy = 'remove it, or set method = "response_surface"'
            yield Fault("grid", f"is {self.grid}, but the direct method has no grid; {remedy}")
