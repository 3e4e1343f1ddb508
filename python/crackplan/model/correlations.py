"""Dependence between random inputs, as a Gaussian copula."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated

import numpy as np

from crackplan.model.imprecise import Vague
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import GROUPS
from crackplan.validation.base import Table, about, check
from crackplan.validation.faults import Fault, Faults, show
from crackplan.validation.rules import ListOf, Text

MAX_CORRELATIONS = len(GROUPS) * (len(GROUPS) - 1) // 2
_LEAST_EIGENVALUE = 1e-10


class Correlation(Table):
    """The correlation of two inputs once each is mapped to a standard normal variable."""

    between: Annotated[tuple[str, ...], ListOf(Text(100), 2, 2)] = about(
        "Dotted keys of two random inputs"
    )
    coefficient: Annotated[float, Vague(-1, 1)] = about("Correlation in standard normal space")

    @check
    def _two_inputs(self) -> Faults:
        if self.between[0] == self.between[1]:
            yield Fault("between", f"names {show(self.between[0])} twice; name two inputs")


def correlation_matrix(correlations: Sequence[Correlation], keys: Sequence[str]) -> Floats:
    """The matrix over these keys. Pairs that are not listed are independent."""
    matrix = np.eye(len(keys))
    for correlation in correlations:
        if all(key in keys for key in correlation.between):
            i, j = map(keys.index, correlation.between)
            matrix[i, j] = matrix[j, i] = correlation.coefficient
    return matrix


@lru_cache(maxsize=64)
def joint_faults(correlations: tuple[Correlation, ...]) -> tuple[Fault, ...]:
    """Pairs that are listed twice, or else a smallest set that cannot hold together."""
    pairs = [frozenset(correlation.between) for correlation in correlations]
    repeats = tuple(
        Fault(f"{index}.between", f"repeats the pair of correlations.{first}; keep only one")
        for index, pair in enumerate(pairs)
        if (first := pairs.index(pair)) < index
    )
    correlations = tuple(item for item in correlations if len(set(item.between)) == 2)
    keys = [key for key in GROUPS if any(key in pair for pair in pairs)]
    if repeats or _possible(correlations, keys):
        return repeats
    for key in list(keys):
        others = [other for other in keys if other != key]
        if not _possible(correlations, others):
            keys = others
    listing = ", ".join(
        f"{' with '.join(item.between)} at {show(item.coefficient)}"
        for item in correlations
        if set(item.between) <= set(keys)
    )
    text = (
        f"are impossible: {listing} (any other pair at 0) is not positive definite; "
        "move these coefficients towards 0"
    )
    return (Fault("", text),)


def _possible(correlations: Sequence[Correlation], keys: Sequence[str]) -> bool:
    matrix = correlation_matrix(correlations, keys)
    return not keys or bool(np.linalg.eigvalsh(matrix)[0] > _LEAST_EIGENVALUE)
