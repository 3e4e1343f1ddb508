"""Trial runs that decide where a family's nodes are laid, and how many points each detail gets.

They are thrown away, so they decide only how quickly the final run converges. Each samples every
detail twice at the same nodes, which shows the detail's own noise apart from that of the lattice.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crackplan.analyses.structure import member as work
from crackplan.analyses.structure import tuning
from crackplan.analyses.structure.counts import Counts
from crackplan.analyses.structure.family import Family, Weights, by_family, weigh
from crackplan.analyses.structure.layout import Layout, Mapper
from crackplan.analyses.structure.member import Task, Trial
from crackplan.analyses.structure.nodes import Normal, covering, fitted, ln_density
from crackplan.analyses.structure.sharing import Sharing
from crackplan.engine.probabilities import ratio
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats


class _Round(NamedTuple):
    """One family's trial, at nodes laid over `spread`. `trials` are by position in the family."""

    family: Family
    spread: Normal
    weights: Weights
    trials: dict[int, Trial]

    @property
    def points(self) -> Floats:
        return np.asarray(self.weights.nodes.points[0])

    @property
    def posterior(self) -> Floats:
        return np.asarray(self.weights.posterior[0])


def _rounds(
    families: Sequence[Family], label: str, mapper: Mapper, *, failures: bool
) -> Iterator[_Round]:
    laid = [family.lay(label, 1, tuning.trial_nodes(family.dimensions)) for family in families]
    chosen = [range(len(f.members)) if failures else f.informed for f in families]
    tasks = [
        [Task(family.members[k], nodes.points, label) for k in positions]
        for family, nodes, positions in zip(families, laid, chosen, strict=True)
    ]
    answers = by_family(work.explore if failures else work.locate, tasks, mapper)
    for family, nodes, positions, found in zip(families, laid, chosen, answers, strict=True):
        trials = dict(zip(positions, found, strict=True))
        for k, trial in trials.items():
            family.members[k] = replace(family.members[k], pilot=trial.pilot)
        likelihoods = {k: trials[k].likelihood.mean(axis=0)[None] for k in family.informed}
        yield _Round(family, family.spread, Weights.of(nodes, likelihoods), trials)


def locate(families: Sequence[Family], mapper: Mapper) -> None:
    """Fit each family's `posterior` to that of its factors, by adaptive importance sampling."""
    waiting = [family for family in families if family.dimensions and family.informed]
    for attempt in range(tuning.MOST_ROUNDS):
        for family in waiting:
            family.spread = family.posterior.widened(tuning.LOCATING_WIDTH)
        rounds = _rounds(waiting, f"locate {attempt}", mapper, failures=False)
        waiting = [each.family for each in rounds if not _located(each)]


def _located(trial: _Round) -> bool:
    family, least = trial.family, tuning.LOCATED_SHARE * len(trial.points)
    family.posterior, effective = fitted(trial.points, trial.weights.ln_posterior[0], least)
    _allot_to_likelihoods(trial, trial.posterior / tuning.MOST_LIKELIHOOD_VARIANCE)
    family.members = [replace(each, near=family.posterior, pilot=None) for each in family.members]
    return effective >= least


def posteriors(
    layout: Layout, settings: Settings, mapper: Mapper
) -> dict[str | None, tuple[Sharing, Floats, Floats]]:
    """By family, the factors given all findings: points, a row each, and weights summing to one."""
    families = [Family.of(layout, indices, settings) for indices in layout.families().values()]
    locate(families, mapper)
    for family in families:
        family.spread = family.posterior.widened(tuning.TAIL_WIDTH)
        family.node_count = tuning.posterior_nodes(family.dimensions)
    return {
        family.name: (
            family.sharing,
            weights.nodes.points.reshape(-1, family.dimensions),
            weights.posterior.ravel(),
        )
        for family, weights in zip(families, weigh(families, "posterior", mapper), strict=True)
    }


def explore(families: Sequence[Family], layout: Layout, mapper: Mapper) -> None:
    """Spread each family's nodes over where its details and groups fail, and allot the points."""
    waiting = list(families)
    for family in waiting:
        family.spread = family.posterior.widened(tuning.EXPLORING_WIDTH)
    for rounds_left in reversed(range(tuning.MOST_ROUNDS)):
        rounds, waiting = _rounds(waiting, f"explore {rounds_left}", mapper, failures=True), []
        for trial in rounds:
            failing = _failing_by_node(trial)
            # A target is a probability of failure, as the part of it that each node holds.
            every = (*failing.values(), *_groups_by_node(trial.family, failing, layout))
            targets = [trial.posterior * probability for probability in every]
            if not _covered(trial, targets) and rounds_left:
                trial.family.spread = trial.family.spread.widened(tuning.LOCATING_WIDTH)
                waiting.append(trial.family)
            else:
                _allot(trial, targets, failing)


def _failing_by_node(trial: _Round) -> dict[int, Floats]:
    """Each member's failure probability, given the factors and its own findings."""
    return {
        k: np.minimum(own.failing.sum(axis=2).mean(axis=0) / trial.weights.likelihood(k)[0], 1.0)
        for k, own in trial.trials.items()
    }


def _groups_by_node(family: Family, failing: dict[int, Floats], layout: Layout) -> Iterator[Floats]:
    """Roughly, for each group, the probability of each count in this family that may fail it."""
    groups = defaultdict(list)
    for k, member in enumerate(family.members):
        if member.detail.group is not None and member.group_grid:
            groups[member.detail.group].append(Counts.of_one(failing[k], 0 * failing[k]))
    for name, (counts, *others) in groups.items():
        tolerates = layout.settings.groups[name].tolerates
        for other in others:
            counts = counts.joined(other, tolerates)
        elsewhere = len(layout.groups[name]) - len(others) - 1
        for count in range(max(tolerates - elsewhere, 0), min(tolerates, len(others)) + 1):
            yield counts.failed(count)


def _covered(trial: _Round, targets: Sequence[Floats]) -> bool:
    """Move the family's `spread` over the targets, and say whether it has settled."""
    family, centres, is_sure = trial.family, [], True
    if not family.dimensions:
        return True
    for target in (target for target in targets if target.sum() > tuning.FAINTEST):
        with np.errstate(divide="ignore"):
            fit, effective = fitted(trial.points, np.log(target), tuning.FEWEST_NODES)
        # A target that few nodes have reached may be far larger than it looks.
        is_found = effective >= tuning.FEWEST_NODES
        if target.sum() > tuning.NEGLIGIBLE or not is_found:
            centres.append(fit.mean)
        is_sure &= is_found
    family.spread = covering(family.posterior, centres)
    return is_sure or np.abs(trial.spread.standardised(family.spread.mean)).max() < tuning.SETTLED


def _allot(trial: _Round, targets: Sequence[Floats], failing: dict[int, Floats]) -> None:
    """Give each member the points that keep its noise within its share of the allowed variance."""
    family, points, posterior = trial.family, trial.points, trial.posterior
    # This turns a node's term of a relative variance into a share of that allowed in the final run.
    scale = np.exp(ln_density(trial.spread, points) - ln_density(family.spread, points))
    scale *= len(points) / (tuning.REPLICATES * family.node_count * family.settings.precision**2)
    if family.dimensions:
        # Noise in the weights matters as far as a target lies elsewhere than the posterior.
        shares = [each / each.sum() for each in targets if each.sum() > tuning.NEGLIGIBLE]
        harms = [scale * np.square(share - posterior) for share in shares or [posterior]]
        harm = max(harms, key=np.sum) / tuning.LIKELIHOOD_SHARE
        _allot_to_likelihoods(trial, harm + posterior / tuning.MOST_LIKELIHOOD_VARIANCE)
    else:
        _allot_to_likelihoods(trial, scale * np.square(posterior) / tuning.LIKELIHOOD_SHARE)
    for k, own in trial.trials.items():
        if (posterior * failing[k]).sum() > tuning.NEGLIGIBLE:
            weights = trial.weights.without(k)[0]
            worst_year = np.einsum("k,rky->y", weights, own.failing).argmax()
            figures = np.stack((own.failing.sum(axis=2), own.failing[:, :, worst_year]), axis=2)
            terms = weights[:, None] * figures.mean(axis=0)
            variances = (
                scale[:, None] * np.square(ratio(terms, terms.sum(axis=0))) * _noise(figures)
            )
            excess = (variances.sum(axis=0) / np.square(tuning.ALLOWED_ERRORS)).max()
            wanted = family.members[k].failure_points * excess / tuning.OWN_SHARE
            family.members[k] = replace(
                family.members[k], failure_points=tuning.whole_points(wanted)
            )


def _allot_to_likelihoods(trial: _Round, harm: Floats) -> None:
    """Give the likelihoods enough points that their variances, times `harm`, sum to at most one.

    This is Neyman allocation: the points go as the square root of variance over cost.
    """
    members, informed = trial.family.members, trial.family.informed
    noise = {k: float((_noise(trial.trials[k].likelihood) * harm).sum()) for k in informed}
    variance = {k: members[k].likelihood_points * noise[k] for k in informed}
    cost = {k: trial.trials[k].pilot.likelihood.cost for k in informed}
    total = math.fsum(math.sqrt(variance[k] * cost[k]) for k in informed)
    for k in informed:
        points = tuning.whole_points(math.sqrt(variance[k] / cost[k]) * total)
        members[k] = replace(members[k], likelihood_points=points)


def _noise(pairs: Floats) -> Floats:
    """The relative variance of an estimate, from two independent ones along axis 0."""
    return 2 * np.square(ratio(pairs[0] - pairs[1], pairs[0] + pairs[1]))
