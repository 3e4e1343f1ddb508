"""The space of plans and the search, apart from any physics where that is possible."""

import random
from itertools import combinations, pairwise, product

import numpy as np
import pytest

import crackplan
from crackplan.analyses.search import local as searching
from crackplan.analyses.search.beam import beam_search
from crackplan.analyses.search.local import broad_search, search
from crackplan.analyses.search.scorer import PlanScorer
from crackplan.analyses.search.scores import Ranking, Scores
from crackplan.analyses.search.space import space_of
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from support.study_data import example


def space(**keys):
    return space_of(example(changes={"optimize": keys}))


def gaps(plan):
    return np.diff([0, *(time for time, _ in plan), 20])


def squared_gaps(plans, effort):
    """Least for four equal gaps, by the cheapest method."""
    prices = {"MPI": 30, "CVI": 26, "VI": 25, None: 40}
    costs = [np.square(gaps(plan)).sum() + sum(prices[m] for _, m in plan) for plan in plans]
    return Scores(np.array([costs]), np.empty((len(plans), 0)))


def test_the_plans_are_those_that_a_plain_filter_admits():
    found = space(
        inspections=3, methods=["MPI", "VI"], time_step=1.5, window=[2, 17], min_spacing=3
    )
    dates = [1.5 * k for k in range(2, 12)]
    expected = {
        tuple(zip(times, methods, strict=True))
        for times in combinations(dates, 3)
        for methods in product(["MPI", "VI"], repeat=3)
        if all(b - a >= 3 for a, b in pairwise(times))
    }
    assert set(found.coarse_plans(3)) == expected


def test_periodic_plans_are_those_of_plan_every():
    expected = {
        tuple((step.time, step.method) for step in example(changes={"plan.every": every}).steps())
        for every in range(4, 20)
    }
    assert set(space(inspections=[1, 4], methods=["MPI"], time_step=1).periodic_plans) == expected


@pytest.mark.parametrize("seed", range(6))
def test_only_admissible_plans_are_ever_scored(seed):
    draw = random.Random(seed)
    start, spacing = draw.uniform(0.1, 5), draw.choice([0, 1 / 3, 2])
    keys = {
        "window": [start, draw.uniform(15, 19.9)],
        "min_spacing": spacing,
        "inspections": [2, 4],
    }
    keys |= [{}, {"time_step": 0.3}, {"dates": [draw.uniform(0, 20) for _ in range(30)]}][seed % 3]
    periodic = seed in (3, 4)
    admitted = space(**keys, methods=["MPI", "VI"], outright_repairs="allowed", periodic=periodic)
    dates, seen = set(admitted.calendar.dates), []

    def scorer(plans, effort):
        seen.extend(plans)
        return squared_gaps(plans, effort)

    search(admitted, scorer)
    assert seen
    assert start - 1e-9 <= min(dates) <= max(dates) <= keys["window"][1] + 1e-9
    for plan in set(seen):
        apart = gaps(plan)[1:-1]
        assert 2 <= len(plan) <= 4
        assert all(time in dates and method != "CVI" for time, method in plan)
        assert apart.min() > max(spacing - 1e-8, 0)
        assert not periodic or np.ptp(apart) < 1e-6


def test_continuous_time_finds_a_known_optimum():
    found = search(space(inspections=[0, 6]), squared_gaps)
    assert [method for _, method in found.best] == ["VI"] * 3
    assert [time for time, _ in found.best] == pytest.approx([5, 10, 15], abs=0.021)
    assert list(found.leaders) == list(range(7))


def test_the_search_follows_the_edge_of_a_limit():
    """The latest two dates with t1² + t2² ≤ 250, weighted 1 to 3, are 5 and 15."""

    def scorer(plans, effort):
        times = np.array([[time for time, _ in plan] for plan in plans])
        excess = np.log(np.square(times).sum(axis=1, keepdims=True) / 250)
        return Scores(100 - (times @ [1, 3])[None], excess)

    (first, _), (second, _) = search(space(inspections=2, methods=["MPI"]), scorer).best
    assert first**2 + second**2 <= 250
    assert first + 3 * second == pytest.approx(50, abs=0.03)  # one date of the fine grid


@pytest.mark.parametrize("seed", [0, 3, 4, 5])
def test_the_search_matches_trying_every_plan(seed, monkeypatch):
    monkeypatch.setattr(searching, "_EXHAUSTIVE_WORK", 0)
    draw = random.Random(seed)
    changes = {
        "service_life": 24,
        "design": None,
        "optimize": {
            "objective": "reliability" if seed == 4 else "cost",
            "inspections": [2, 4],
            "time_step": 2,
            "min_spacing": draw.choice([0, 3]),
        },
        "methods.VI": {"pod": {"kind": "exponential", "mean": 4}, "cost": draw.uniform(3, 20)},
        "loading.stress_range": draw.uniform(17, 23),
        "costs.failure": 10 ** draw.uniform(3, 6),
        "target": {"annual_probability": 10 ** draw.uniform(-4.5, -3)} if seed % 2 else None,
    }
    study = example("ship-design", changes)
    admitted = space_of(study)
    ranking, exhaustive = broad_search(
        admitted, PlanScorer([lower(study)], admitted, Settings.checked())
    )
    found, tried = ranking.ranked()[0], len(ranking.merit)
    ranking.add(plan for count in admitted.counts for plan in admitted.coarse_plans(count))
    assert not exhaustive
    assert tried < len(ranking.merit) / 3
    assert found == ranking.ranked()[0]


def test_marching_beats_a_plan_that_no_small_move_improves():
    changes = {
        "service_life": 31,
        "methods.VI": {"pod": {"kind": "exponential", "mean": 4.35}, "cost": 8},
        "costs.failure": 1e4,
        "target.annual_probability": 1e-6,
        "optimize": {"inspections": [3, 12], "time_step": 1},
    }
    study = example("ship-design", changes)
    admitted = space_of(study)
    ranking = Ranking(PlanScorer([lower(study)], admitted, Settings.checked()), 0)
    plans = ranking.ranked(beam_search(admitted, ranking))
    assert all(3 <= len(plan) <= 12 and gaps(plan)[:-1].min() >= 1 for plan in plans)
    stalled = [(year, "MPI") for year in (6, 11, 17, 23, 27)]
    stalled += [(year, "VI") for year in (4, 9, 15, 21)]
    ours, theirs = (
        crackplan.evaluate(study.replace({"plan": [{"time": t, "method": m} for t, m in plan]}))
        for plan in (plans[0], sorted(stalled))
    )
    assert ours.target.verdict == theirs.target.verdict == "met"
    error = ours.costs.standard_error + theirs.costs.standard_error
    assert ours.costs.total < theirs.costs.total - 4 * error
