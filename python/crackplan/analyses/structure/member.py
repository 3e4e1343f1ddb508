"""The work on one detail: its event tree, summed at given values of the common factors.

Each public function is a task that may run on any worker. It depends on nothing but its argument.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from crackplan.analyses.costs import plan_costs
from crackplan.analyses.evaluate import describe_estimate, steps_left_out
from crackplan.analyses.evaluation import Evaluation, Probability
from crackplan.analyses.structure.layout import Detail, blamed_on
from crackplan.analyses.structure.nodes import Normal
from crackplan.analyses.structure.recurrence import (
    Window,
    jackknifed,
    merged,
    positions,
    recurrences,
)
from crackplan.analyses.structure.sharing import Sharing
from crackplan.engine.estimate import judged, question_for
from crackplan.engine.evidence import Evidence, weigh_findings
from crackplan.engine.integrals import Integrator, Proposal, Sums, parts_for, time_grid_for
from crackplan.engine.lowering import Lowered
from crackplan.engine.population import effective_size
from crackplan.engine.probabilities import INSTANT, Part, Probabilities, Question, ratio
from crackplan.engine.settings import Settings
from crackplan.engine.stopping import FEWEST_POINTS
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True)
class Pilot:
    """Where to sample a detail's own inputs: for its likelihood, and for each part of its tree."""

    evidence: Evidence
    likelihood: Proposal
    parts: Mapping[Part, Proposal] = field(default_factory=dict)


@dataclass(frozen=True)
class Member:
    """A detail of a family, and how to sample it.

    Its `pilot` is fitted to factors that lie `near` a distribution. The points are those at each
    node. `group_grid` is its group's time grid, in its own years of service.
    """

    detail: Detail
    sharing: Sharing
    settings: Settings
    near: Normal
    group_grid: tuple[float, ...] = ()
    pilot: Pilot | None = None
    likelihood_points: int = FEWEST_POINTS
    failure_points: int = FEWEST_POINTS


@dataclass(frozen=True)
class Task:
    """`nodes` is by replicate, node and factor. `weights` are theirs, given all other findings."""

    member: Member
    nodes: Floats
    label: str
    weights: Floats | None = None


@dataclass(frozen=True)
class Trial:
    """Two independent estimates at each node: of the likelihood, and jointly with the findings,
    of failing in each year."""

    pilot: Pilot
    likelihood: Floats
    failing: Floats


@dataclass(frozen=True)
class Outcome:
    """A detail given all findings. `cost` is its replicated total, and `seconds` the work done.

    `about_findings` are those of the evaluation's warnings that do not depend on the plan.
    For a group's member, `by_node` has the probabilities, jointly with its own findings, of being
    failed at the start of each interval of the group's grid and of failing within it.
    """

    evaluation: Evaluation
    cost: Floats
    seconds: float
    about_findings: tuple[str, ...]
    already_failed: Probability | None = None
    by_node: tuple[Floats, Floats] | None = None


def windows_of(lowered: Lowered) -> list[Window]:
    """Every twelve months that can be the worst under the detail's plan."""
    return question_for(lowered, lowered.remaining_plan()).request(lowered).windows(0)


class _Tree:
    """A member's model, at the nodes of a task."""

    def __init__(self, task: Task, threads: int) -> None:
        self.member = member = task.member
        self.settings = replace(member.settings, threads=threads)
        self.lowered = lowered = member.sharing.lowered(member.detail, member.near)
        self.plan = lowered.remaining_plan()
        self._nodes, self._label = member.near.standardised(task.nodes), task.label
        bare = Question([()], time_grid_for(lowered, yearly=False))
        self._bare = Integrator(lowered, bare, self.settings.branch("likelihood"))
        if member.pilot is None:
            evidence = weigh_findings(lowered, self.settings)
            self.pilot = Pilot(evidence, self._bare.adapt("outcomes", evidence))
        else:
            self.pilot = member.pilot

    def likelihood(self) -> Floats:
        """Of the findings at each node, to a constant factor."""
        if not self.member.detail.has_evidence:
            return np.ones(self._nodes.shape[:2])
        points = self.member.likelihood_points
        sums = self._bare.given(self.pilot.likelihood, self._label, self._nodes, points)
        return self._bare.request.means(sums)["weight"].reshape(self._nodes.shape[:2])

    def integrator(self) -> Integrator:
        """For all that an evaluation reports, and all that the detail's group needs."""
        lowered = self.lowered
        question = question_for(lowered, self.plan)
        if self.member.detail.group is not None:
            edges = [date for window in windows_of(lowered) for date in window]
            dates = (*question.time_grid, *edges, *self.member.group_grid)
            # The interval that ends now holds the probability of having failed already.
            grid = merged(dates, lowered.now, lowered.study.service_life)
            question = Question([self.plan], grid)
        integrator = Integrator(lowered, question, self.settings)
        if not self.pilot.parts:
            parts: dict[Part, Proposal] = {"outcomes": self.pilot.likelihood}
            for part in parts_for(lowered, question):
                if part != "outcomes" or self.plan:
                    parts[part] = integrator.adapt(part, self.pilot.evidence)
            self.pilot = replace(self.pilot, parts=parts)
        return integrator

    def sums(self, integrator: Integrator, *, outcomes: bool) -> list[Sums]:
        """The parts of the tree, each at each node."""
        points = self.member.failure_points
        return [
            integrator.given(proposal, f"{self._label} {part}", self._nodes, points)
            for part, proposal in self.pilot.parts.items()
            if outcomes or part != "outcomes"
        ]

    def means(self, integrator: Integrator, parts: list[Sums], *names: str) -> list[Floats]:
        """These figures of the parts together, by replicate and node."""
        opened = [integrator.request.means(sums) for sums in parts]
        totals = (np.sum([means[name][:, 0] for means in opened], axis=0) for name in names)
        return [total.reshape(*self._nodes.shape[:2], *total.shape[1:]) for total in totals]


def _twice(task: Task) -> Task:
    return replace(task, nodes=np.repeat(task.nodes, 2, axis=0))


def locate(task: Task, threads: int) -> Trial:
    """A trial of the likelihood alone."""
    with blamed_on(task.member.detail.id):
        tree = _Tree(_twice(task), threads)
        return Trial(tree.pilot, tree.likelihood(), np.empty(0))


def explore(task: Task, threads: int) -> Trial:
    """A trial of the likelihood and of failure."""
    with blamed_on(task.member.detail.id):
        tree = _Tree(_twice(task), threads)
        integrator = tree.integrator()
        (failing,) = tree.means(integrator, tree.sums(integrator, outcomes=False), "failing")
        years = np.ceil(np.array(integrator.question.time_grid) - INSTANT)
        by_year = np.add.reduceat(failing, np.unique(years, return_index=True)[1], axis=2)
        return Trial(tree.pilot, tree.likelihood(), by_year)


def weigh(task: Task, threads: int) -> Floats:
    """The likelihood of the detail's findings at each node."""
    with blamed_on(task.member.detail.id):
        return _Tree(task, threads).likelihood()


def evaluate(task: Task, threads: int) -> Outcome:
    """The detail's plan, given the findings on its whole family."""
    assert task.weights is not None
    with blamed_on(task.member.detail.id):
        tree = _Tree(task, threads)
        integrator = tree.integrator()
        parts = tree.sums(integrator, outcomes=True)
        samples = sum(sums.points * sums.replicates for sums in parts)
        if task.member.detail.group is not None:
            return _unnoticed(tree, integrator, parts, task.weights, samples)
        # The parts share their nodes, so a replicate is left out of them all at once.
        first, *others = (sums.over_nodes(task.weights) for sums in parts)
        arrays = integrator.request.summarise([sum(others, first)], conditional=True)
        probabilities = integrator.question.answered(arrays, len(task.weights), samples)
        return _outcome(tree, integrator, probabilities, task.weights)


def _unnoticed(
    tree: _Tree, integrator: Integrator, parts: list[Sums], weights: Floats, samples: int
) -> Outcome:
    grid, group_grid = integrator.question.time_grid, tree.member.group_grid
    total, failing, failed_left, repaired = tree.means(
        integrator, parts, "weight", "failing", "failed_left", "repaired"
    )
    # Just after each date: failures add up until a step, which leaves only those that it misses.
    steps = dict(
        zip(positions(grid, (t for t, _ in tree.plan)), range(len(tree.plan)), strict=True)
    )
    failed = np.empty_like(failing)
    for k in range(len(grid)):
        before = failed[:, :, k - 1] if k else 0.0
        failed[:, :, k] = failed_left[:, :, steps[k]] if k in steps else before + failing[:, :, k]

    whole = jackknifed((weights * total).sum(axis=1))

    def averaged(by_node: Floats) -> Floats:
        sums = jackknifed(np.einsum("rk,rk...->r...", weights, by_node))
        return ratio(sums.T, whole).T

    already = averaged(failing[:, :, 0])
    probabilities = recurrences(
        grid,
        windows_of(tree.lowered),
        averaged(failing[:, :, 1:]),
        1 - averaged(failed[:, :, :-1]),
        samples,
        (tree.plan, averaged(repaired)),
    )
    outcome = replace(
        _outcome(tree, integrator, probabilities, weights),
        already_failed=Probability(
            value=min(float(already[0]), 1.0),
            standard_error=float(probabilities.standard_error(already)),
        ),
    )
    if not group_grid:
        return outcome
    at = np.array(positions(grid, group_grid))
    within = np.add.reduceat(failing[:, :, : at[-1] + 1], at[:-1] + 1, axis=2)
    return replace(outcome, by_node=(failed[:, :, at[:-1]], within))


def _outcome(
    tree: _Tree, integrator: Integrator, probabilities: Probabilities, weights: Floats
) -> Outcome:
    member, lowered, pilot = tree.member, tree.lowered, tree.pilot
    nodes = effective_size(weights.ravel() / weights.sum())
    unshifted = nodes * member.failure_points * pilot.parts["present"].unshifted_share
    estimate = judged(
        lowered, probabilities, unshifted, pilot.evidence.warnings, tree.settings.precision
    )
    study = member.detail.study
    evaluation = describe_estimate(
        study,
        lowered,
        estimate,
        tree.settings,
        steps_left_out(study, tree.plan),
        noticed=member.detail.group is None,
    )
    cost = plan_costs(lowered.study, probabilities).total[:, 0]
    return Outcome(evaluation, cost, integrator.seconds, pilot.evidence.warnings)
