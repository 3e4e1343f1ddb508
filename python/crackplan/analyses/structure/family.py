"""Integration over the common factors of a family, given the findings on all of its details.

Given the factors, details are independent. So the posterior of the factors is their prior times
the product of the details' likelihoods, and each detail's probabilities are averaged over the
factors with the likelihoods of the others as weights. Every likelihood is estimated without bias
from points of its own, so their product is unbiased too (the pseudo-marginal principle).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TypeVar

import numpy as np

from crackplan.analyses.structure import member as work
from crackplan.analyses.structure import tuning
from crackplan.analyses.structure.layout import Layout, Mapper
from crackplan.analyses.structure.member import Member, Task
from crackplan.analyses.structure.nodes import Nodes, Normal, lattice
from crackplan.analyses.structure.sharing import Sharing
from crackplan.engine.population import effective_size, normalised
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model.standard_normal import Floats

Answer = TypeVar("Answer")


@dataclass
class Family:
    """Details that share factors, and what has been learnt of how to sample them.

    A group's member that shares nothing is a family of one, with no factors. `indices` are the
    members' positions in the layout. `spread` is where the next nodes are laid.
    """

    name: str | None
    sharing: Sharing
    indices: tuple[int, ...]
    members: list[Member]
    settings: Settings
    posterior: Normal = field(init=False)
    spread: Normal = field(init=False)
    node_count: int = field(init=False)

    def __post_init__(self) -> None:
        self.posterior = self.spread = Normal.standard(self.dimensions)
        self.node_count = tuning.final_nodes(self.dimensions)

    @classmethod
    def of(cls, layout: Layout, indices: Sequence[int], settings: Settings) -> Family:
        """The members are put in an order that the register's plays no part in, by group."""
        details = layout.details
        order = tuple(sorted(indices, key=lambda k: (details[k].group or "", details[k].id)))
        sharing = Sharing.among([details[k] for k in order])
        quiet = replace(settings, progress=None)
        prior = Normal.standard(len(sharing.keys))
        members = [
            Member(details[k], sharing, quiet.branch(f"detail {details[k].id}"), prior)
            for k in order
        ]
        first = details[order[0]]
        return cls(first.family, sharing, order, members, quiet.branch(f"family of {first.id}"))

    @property
    def dimensions(self) -> int:
        """The number of common factors."""
        return len(self.sharing.keys)

    @property
    def informed(self) -> list[int]:
        """The positions in `members` of those whose findings or survival are evidence."""
        return [k for k, member in enumerate(self.members) if member.detail.has_evidence]

    def lay(self, label: str, replicates: int, count: int) -> Nodes:
        """Fresh nodes over `spread`."""
        return lattice(self.spread, replicates, count, self.settings.engine_seed(label))


@dataclass(frozen=True)
class Weights:
    """Nodes, and at each the log likelihood of the findings on each member that has any."""

    nodes: Nodes
    ln_likelihoods: dict[int, Floats]
    ln_posterior: Floats

    @classmethod
    def of(cls, nodes: Nodes, likelihoods: dict[int, Floats]) -> Weights:
        """From the likelihoods by position in the family, each by replicate and node."""
        logs = {k: np.log(np.maximum(found, tuning.TINY)) for k, found in likelihoods.items()}
        return cls(nodes, logs, sum(logs.values(), nodes.ln_weights))

    @property
    def posterior(self) -> Floats:
        """The nodes' weights given all findings, which sum to one."""
        return normalised(self.ln_posterior.ravel())[0].reshape(self.ln_posterior.shape)

    @property
    def effective(self) -> float:
        """How many equally weighted nodes would describe the posterior as well."""
        return effective_size(self.posterior.ravel())

    def without(self, position: int) -> Floats:
        """The nodes' weights given the findings on every other member, to a constant."""
        ln_weights = self.ln_posterior - self.ln_likelihoods.get(position, 0.0)
        return np.asarray(np.exp(ln_weights - ln_weights.max()))

    def likelihood(self, position: int) -> Floats:
        """A member's own likelihood at each node."""
        return np.exp(self.ln_likelihoods.get(position, np.zeros_like(self.ln_posterior)))


def by_family(
    function: Callable[[Task, int], Answer], tasks: Sequence[Sequence[Task]], mapper: Mapper
) -> Iterator[Iterator[Answer]]:
    """Runs the tasks of all families as one round. Each family's answers must be read in turn."""
    answers = iter(mapper(function, [task for some in tasks for task in some]))
    return (islice(answers, len(some)) for some in tasks)


def weigh(families: Sequence[Family], label: str, mapper: Mapper) -> list[Weights]:
    """Each family's final nodes, weighted by all of its findings."""
    laid = [family.lay(label, tuning.REPLICATES, family.node_count) for family in families]
    tasks = [
        [Task(family.members[k], nodes.points, label) for k in family.informed]
        for family, nodes in zip(families, laid, strict=True)
    ]
    answers = by_family(work.weigh, tasks, mapper)
    found = []
    for family, nodes, likelihoods in zip(families, laid, answers, strict=True):
        weights = Weights.of(nodes, dict(zip(family.informed, likelihoods, strict=True)))
        _refuse_contradiction(family, weights)
        found.append(weights)
    return found


def _refuse_contradiction(family: Family, weights: Weights) -> None:
    best = np.unravel_index(weights.ln_posterior.argmax(), weights.ln_posterior.shape)
    ruled_out = [
        family.members[k].detail
        for k, ln_likelihood in weights.ln_likelihoods.items()
        if ln_likelihood[best] < math.log(2 * tuning.TINY)
    ]
    if ruled_out:
        raise StudyError(
            f"the findings on {ruled_out[0].id} contradict those on the details that share "
            f"{' and '.join(family.sharing.keys)} with it: no common value explains them all; "
            "check the findings, lower the correlation in structure.shared, or give it a family "
            "of its own",
            ruled_out[0].study.source,
        )
