"""The engine's calls for rules that act on findings. Their keys: rust/policy/src/spec.rs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from crackplan.engine import _native
from crackplan.engine.bank import Bank
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

CrackBank = _native.CrackBank
FittedRule = _native.FittedRule
Levels = _native.Levels
StructureRule = _native.StructureRule


class Event(NamedTuple):
    """An inspection, or with no method a repair. `which` is the class of the reading, if there is
    one, or the kind of repair. Dates and methods go by their places."""

    date: int
    method: int | None
    found: bool = False
    which: int | None = None


class Decision(NamedTuple):
    """Whether to repair now, and else the next date and method. `value` is the expected cost on the
    rule's own bank, and `usage` is the most that achieved over allowed may be for the worst limit.
    `lost` says that too few cracks of the bank explain what was seen."""

    repair: bool
    date: int | None
    method: int | None
    value: float
    usage: float
    lost: bool


class Problem(NamedTuple):
    """What a rule is fitted to. `found` says that the present crack has only just been found."""

    bank: CrackBank
    terms: Mapping[str, Any]
    effort: Mapping[str, Any]
    found: bool


class Branch(NamedTuple):
    """A history after which the rule waits `until` a date, with the probability of having failed
    by each edge of that wait. `usage` is as in a `Decision`, and `achieved` is from that wait."""

    history: tuple[Event, ...]
    probability: float
    until: int | None
    failed: Floats
    usage: float
    achieved: float


class Tally(NamedTuple):
    """Expected values under a rule, on one bank.

    `inspection` and `repair` are costs, and `inspections` is a count.
    `failing` and `failed` are by edge: failing in the time up to it, and being failed at the start
    of that time. `worked` and `repaired` are by date.
    """

    inspection: float
    repair: float
    inspections: float
    failing: Floats
    failed: Floats
    worked: Floats
    repaired: Floats
    branches: tuple[Branch, ...]


def compiled(bank: Bank, detail: Mapping[str, Any]) -> CrackBank:
    """Hand a bank to the engine, with what else it must know of the detail."""
    generations = [vars(generation) for generation in bank.generations]
    own = {"generations": generations, "clusters": bank.clusters, "unseen": float(bank.unseen)}
    return CrackBank({**detail, **own}, [vars(population) for population in bank.populations])


def solve(problems: Sequence[Problem], settings: Settings) -> list[FittedRule]:
    """Fit a rule to each problem, by point-based value iteration."""
    return FittedRule.solve(settings.runner("Fitting the rule"), problems)


def decide(rule: FittedRule, events: Sequence[Event] = ()) -> Decision:
    """What the rule does after these events."""
    return Decision(*rule.advise(events))


def follow(
    runs: Sequence[tuple[FittedRule, CrackBank, Floats | None]], floor: float, settings: Settings
) -> list[Tally]:
    """Follow each rule on a bank, whose present crack may be reweighted by a factor per cluster.

    Branches more likely than `floor` are summed exactly, and the others are sampled.
    """
    lists = [(rule, bank, None if tilt is None else tilt.tolist()) for rule, bank, tilt in runs]
    runner, seed = settings.runner("Following the rule"), settings.engine_seed("follow")
    return [_tally(found) for found in FittedRule.follow(runner, lists, floor, seed)]


def _tally(found: Mapping[str, Any]) -> Tally:
    branches = tuple(
        Branch(tuple(Event(*event) for event in history), chance, until, np.array(failed), *usages)
        for history, chance, until, failed, *usages in found["branches"]
    )
    arrays = {name: np.array(found[name]) for name in ("failing", "failed", "worked", "repaired")}
    return Tally(**{**found, **arrays, "branches": branches})


class Orders(NamedTuple):
    """The details to repair now, and the next campaign as if that were done: its date, and each
    detail's method. `usage` is by detail, and `lost` lists details, both as in a `Decision`."""

    repairs: list[int]
    date: int | None
    work: list[tuple[int, int | None]]
    usage: list[float]
    lost: list[int]


class Simulated(NamedTuple):
    """Means over the structures of each batch, which is the first axis.

    `campaigns` is by date. `inspection` and `repair` (costs) are by detail, and so is coming to a
    point where a limit may be `breached`, and one where fresh cracks have `exceeded` it.
    `failing` is by detail and edge. `passing` into failure in the time up to an edge, and being
    `down` at the start of that time, are by group and edge.
    """

    campaigns: Floats
    inspection: Floats
    repair: Floats
    breached: Floats
    exceeded: Floats
    failing: Floats
    passing: Floats
    down: Floats


def order(rule: StructureRule, events: Sequence[tuple[int, Event]] = ()) -> Orders:
    """What the structure's rule does after these events, each with its detail, in order of date."""
    repairs, campaign, usage, lost = rule.advise(events)
    date, work = campaign or (None, [])
    return Orders(repairs, date, work, usage, lost)


def simulate(
    rule: StructureRule,
    worlds: Sequence[Sequence[tuple[CrackBank, Levels]]],
    structures: int | None,
    allowed: float,
    settings: Settings,
) -> Simulated:
    """Follow the rule through a batch of structures for each of the details' `worlds`.

    With no number of `structures`, follow it once as if nothing were found. A usage of the limits
    above `allowed` counts as a breach.
    """
    sampling = (len(worlds[0]), structures or 1, not structures, settings.engine_seed("simulate"))
    batches = rule.simulate(settings.runner("Simulating"), worlds, sampling, allowed)
    weights = np.array([batch["weight"] for batch in batches])
    means = {
        name: np.array([batch[name] for batch in batches]) / weights for name in Simulated._fields
    }
    edges = means["failing"].shape[1] // len(worlds)
    for name in ("failing", "passing", "down"):
        means[name] = means[name].reshape(len(batches), means[name].shape[1] // edges, edges)
    return Simulated(**means)


def course(rule: FittedRule, tilt: Floats | None = None) -> tuple[Floats, Floats]:
    """For a member of a group, `failed` and `failing` as in a `Tally`, but as the rule expects."""
    at_start, at_end = np.reshape(rule.course(None if tilt is None else tilt.tolist()), (2, -1))
    return at_start, np.maximum(at_end - at_start, 0)
