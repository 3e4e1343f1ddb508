"""The response surface of Patelli, Valdebenito and De Angelis: exp of a quadratic (Equation 4)."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from crackplan.analyses.result import Record
from crackplan.analyses.robust.box import Box, Point, even_spread
from crackplan.engine.probabilities import ratio
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

DEFAULT_GRID = 5
MOST_DESIGN_POINTS = 4096
_VALIDATION_PER_AXIS = 12  # points at which the fit is checked
_POOR_FIT = 0.05  # a relative error that could mislead the search
_USE_DIRECT = 'set bounds.method = "direct"'


@dataclass(frozen=True, kw_only=True)
class SurfaceError(Record):
    """How far the surface is from direct evaluation at the validation points, as shares."""

    quantity: str
    rms_error: float
    largest_error: float


@dataclass(frozen=True, kw_only=True)
class SurfaceCheck(Record):
    """The response surface's design, and its errors at points that it was not fitted to."""

    design_points: int
    validation_points: int
    errors: tuple[SurfaceError, ...]


def poor_fit(check: SurfaceCheck | None) -> list[str]:
    """A warning, if a surface was used and its errors are large."""
    worst = check and max(check.errors, key=lambda error: error.largest_error)
    if not worst or worst.largest_error <= _POOR_FIT:
        return []
    return [
        f"The response surface misses {worst.quantity} by up to {worst.largest_error:.0%} at "
        f"its validation points, so the search may have missed the extremes; {_USE_DIRECT}."
    ]


def wants_surface(study: Study) -> bool:
    """Whether the study asks for a response surface in place of direct evaluation."""
    return study.bounds is not None and study.bounds.method == "response_surface"


class Surface:
    """Fitted by least squares to the logarithms of `terms`, on a full factorial design."""

    def __init__(self, study: Study, box: Box, terms: Callable[[Point], Floats]) -> None:
        grid, axes = (study.bounds and study.bounds.grid) or DEFAULT_GRID, len(box.axes)
        if grid**axes > MOST_DESIGN_POINTS:
            raise StudyError(
                f"bounds.grid is {grid}, which on {axes} axes gives more than "
                f"{MOST_DESIGN_POINTS} design points; lower it, or {_USE_DIRECT}",
                study.source,
            )
        self._box, self._terms = box, terms
        self._design = np.array(list(itertools.product(np.linspace(0, 1, grid), repeat=axes)))
        values = np.array([terms(box.point(unit)) for unit in self._design])
        self._occurs = values.any(axis=0)
        if not values[:, self._occurs].all():
            raise StudyError(
                "bounds.method is 'response_surface', but a probability or a cost is zero in part "
                f"of the ranges, which an exponential cannot fit; {_USE_DIRECT}",
                study.source,
            )
        logs = np.log(np.where(self._occurs, values, 1.0))
        self._coefficients = np.linalg.lstsq(_monomials(self._design), logs, rcond=None)[0]

    def __call__(self, point: Point) -> Floats:
        """The fitted terms."""
        exponent = _monomials(self._box.unit(point)[None])[0] @ self._coefficients
        return np.asarray(np.exp(np.minimum(exponent, 700)) * self._occurs)

    def check(self, names: Sequence[str], quantities: Callable[[Floats], Floats]) -> SurfaceCheck:
        """`quantities` turns the terms into the figures that have these names."""
        axes = len(self._box.axes)
        points = [self._box.point(unit) for unit in even_spread(_VALIDATION_PER_AXIS * axes, axes)]
        fitted, direct = (
            np.array([quantities(terms(point)) for point in points])
            for terms in (self, self._terms)
        )
        misses = np.minimum(ratio(np.abs(fitted - direct), direct), 1e100)
        errors = (
            SurfaceError(
                quantity=name,
                rms_error=float(np.sqrt(np.mean(miss**2))),
                largest_error=float(miss.max()),
            )
            for name, miss in zip(names, misses.T, strict=True)
        )
        return SurfaceCheck(
            design_points=len(self._design), validation_points=len(points), errors=tuple(errors)
        )


def _monomials(units: Floats) -> Floats:
    """The constant, linear, square and cross terms of each row."""
    linear = np.column_stack((np.ones(len(units)), 2 * units - 1))
    first, second = np.triu_indices(linear.shape[1])
    return np.asarray(linear[:, first] * linear[:, second])
