"""How a family's common factors enter the inputs of each of its details.

A shared input's normal score is z = √ρ·common + √(1 − ρ)·own. Where the study correlates two shared
inputs, their common parts are correlated alike. The own parts then take whatever correlation leaves
each detail, seen alone, with exactly the inputs that the study states.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crackplan.analyses.structure.layout import Detail
from crackplan.analyses.structure.nodes import Normal
from crackplan.engine.lowering import Lowered, lower
from crackplan.errors import StudyError
from crackplan.model.correlations import correlation_matrix
from crackplan.model.standard_normal import Floats

# An own part this small stands for none, and keeps the matrices definite at a correlation of 1.
_LEAST_VARIANCE = 1e-10


@dataclass(frozen=True)
class Sharing:
    """The common parts of `keys` are `root` times the factors, which are independent."""

    keys: tuple[str, ...]
    root: Floats

    @classmethod
    def among(cls, details: Sequence[Detail]) -> Sharing:
        """Of every input that any of these details shares."""
        keys = tuple(sorted({key for detail in details for key in detail.shared}))
        widest = min(details, key=lambda detail: (-len(detail.shared), detail.id))
        correlations = correlation_matrix(widest.study.correlations, keys)
        return cls(keys, np.asarray(np.linalg.cholesky(correlations), dtype=float))

    def lowered(self, detail: Detail, factors: Normal) -> Lowered:
        """The detail's model, whose first coordinates are the v of these factors."""
        unnoticed = detail.group is not None
        plain = lower(detail.study, unnoticed=unnoticed)
        if not self.keys:
            return plain
        keys, common = list(plain.random), len(self.keys)
        loadings = np.zeros((len(keys), common))
        for key, rho in detail.shared.items():
            loadings[keys.index(key)] = np.sqrt(rho) * self.root[self.keys.index(key)]
        own = correlation_matrix(detail.study.correlations, keys) - loadings @ loadings.T
        factor = np.eye(common + len(keys))
        factor[common:, :common] = loadings @ factors.axes
        try:
            factor[common:, common:] = np.linalg.cholesky(own + _LEAST_VARIANCE * np.eye(len(keys)))
        except np.linalg.LinAlgError:
            raise _too_entangled(detail) from None
        shifts = dict(zip(keys, (loadings @ factors.mean).tolist(), strict=True))
        return lower(detail.study, shifts, common=common, factor=factor, unnoticed=unnoticed)


def _too_entangled(detail: Detail) -> StudyError:
    shared = detail.shared
    pairs = [pair.between for pair in detail.study.correlations if shared.keys() & pair.between]
    first, second = max(pairs, key=lambda p: abs(shared.get(p[0], 0) - shared.get(p[1], 0)))
    return StudyError(
        f"{first} and {second} are correlated so closely that details cannot share one at "
        f"{shared.get(first, 0):g} and the other at {shared.get(second, 0):g}; give both the same "
        "correlation in structure.shared",
        detail.study.source,
    )
