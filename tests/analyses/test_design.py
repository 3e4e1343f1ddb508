"""`design`: the plates, their prices, and the choice among them."""

import json
import math
import pickle

import pytest

import crackplan
from crackplan import StudyError
from crackplan.analyses.design.grid import Grid
from crackplan.analyses.design.plates import plate_for
from crackplan.engine.settings import Settings
from crackplan.model import Periodic, sn
from support.program import run
from support.study_data import DNV_D, example, problems

FEW = {"fatigue_factors": [2, 3, 5], "costs": [46.6, 125, 554.7], "intervals": [4, 6, 10]}
HISTOGRAM = {"stress_range": [5, 20, 80], "cycles": [1e6, 1e5, 1e3]}
SURFACE = {"kind": "surface_crack", "aspect_ratio": 0.5, "attachment_length": 30}


def ship(changes=None):
    return example("ship-design", {"design": FEW}).replace(changes or {})


def choice(candidate):
    return candidate.fatigue_factor, candidate.interval


def said(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("factor", [0.02, 1, 9])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"sn.curve": DNV_D, "detail.thickness": 40},
        {"sn.curve": DNV_D, "loading.weibull.shape": 0.8, "loading.design_life": 50},
        {"sn.curve": DNV_D, "loading.fatigue_factor": 2},
        {"loading.histogram": HISTOGRAM, "loading.cycles_per_year": None},
        {"loading.stress_range": {"distribution": "lognormal", "ln_mean": 3, "ln_sd": 0.2}},
        {"loading.periods": [{"start": 10, "stress_factor": 1.2}]},
    ],
)
def test_a_plate_has_the_life_of_its_factor(changes, factor):
    plate = plate_for(ship(changes), factor)
    assert sn.fatigue_life(plate.study) == pytest.approx(30 * factor, rel=1e-6)


def test_thickness_follows_the_slope_and_the_thickness_correction():
    study = ship({"sn.curve": DNV_D, "detail.thickness": 40, "loading.fatigue_factor": 2})
    plate = plate_for(study, 6)
    assert plate.thickness == pytest.approx(40 * 3 ** (1 / (5 * (1 - 0.2))))
    force = 40 * study.resolved().loading.stress_range
    assert plate.thickness * plate.study.loading.stress_range == pytest.approx(force)


@pytest.mark.parametrize(
    ("stated", "thin", "thick"),
    [(None, 20, 30), (25, 20, 30), (10, 10, 10), (22, 20, 22), (80, 80, 80)],
)
def test_the_critical_crack(stated, thin, thick):
    study = ship({"detail.critical_crack": stated, "loading.fatigue_factor": 1})
    plates = (plate_for(study, (thickness / 25) ** 5) for thickness in (20, 30))
    depths = [plate.study.resolved().detail.critical_crack for plate in plates]
    assert depths == pytest.approx([thin, thick])


def test_each_geometry_in_a_thicker_plate():
    held, following = (plate_for(ship({"detail.geometry.reference": r}), 9) for r in (25, None))
    assert held.study.resolved().detail.geometry.reference == 25
    assert following.study.resolved().detail.geometry.reference == following.thickness
    assert "follows the thickness" in following.scaling[-1]

    table = {"kind": "table", "depth": [0.1, 5, 25], "y": [2, 1.2, 1]}
    plate = plate_for(ship({"detail.geometry": table, "detail.initial_crack": 0.1}), 9)
    ratio, geometry = plate.thickness / 25, plate.study.detail.geometry
    assert geometry.depth == pytest.approx([0.1, 0.1 * ratio, 5 * ratio, 25 * ratio])
    assert geometry.y == (2, 2, 1.2, 1)

    fracture = {"growth.toughness": 3000, "loading.max_stress": 200}
    plate = plate_for(ship({"detail.geometry": SURFACE, **fracture}), 9)
    assert plate.study.detail.geometry.attachment_length == 30
    assert plate.study.loading.max_stress == pytest.approx(200 / ratio)


def test_the_winner_and_the_grid_agree_with_evaluate_on_studies_built_by_hand():
    study = ship({"costs.discount_rate": 0.04})
    result = crackplan.design(study)
    totals = {}
    for candidate in result.candidates:
        factor, interval = choice(candidate)
        thickness = 25 * (factor / result.reference_fatigue_factor) ** 0.2
        by_hand = {"detail.thickness": thickness, "loading.stress_range": 19.39 * 25 / thickness}
        costs = crackplan.evaluate(study.replace(by_hand | {"plan.every": interval}), seed=5).costs
        totals[factor, interval] = costs.total + FEW["costs"][FEW["fatigue_factors"].index(factor)]
        error = math.hypot(costs.standard_error, candidate.costs.standard_error)
        assert candidate.costs.total == pytest.approx(totals[factor, interval], abs=5 * error)
    assert choice(result) == min(totals, key=totals.get)
    costs = result.costs
    assert costs.total == pytest.approx(
        costs.design + costs.inspection + costs.repair + costs.failure
    )
    again = crackplan.evaluate(result.designed)
    assert [step.time for step in again.plan] == [step.time for step in result.plan]
    assert again.reliability_index == pytest.approx(result.reliability_index, abs=0.01)


def test_a_seed_gives_the_same_bits_on_any_threads():
    one, two = (crackplan.design(ship(), threads=threads) for threads in (1, 2))
    assert one.to_dict() == two.to_dict() == pickle.loads(pickle.dumps(one)).to_dict()


@pytest.mark.parametrize("target", [{"reliability_index": 3.9}, {"annual_probability": 1e-5}])
def test_a_target_constrains_every_approach(target):
    result = crackplan.design(ship({"target": target}))
    allowed = [candidate for candidate in result.candidates if candidate.verdict == "met"]
    assert 1 < len(allowed) < len(result.candidates)
    assert result.target.verdict == "met"
    assert choice(result) == choice(min(allowed, key=lambda c: c.costs.total)) != (3, 6)
    frugal = min(allowed, key=lambda c: c.costs.total - c.costs.failure)
    assert result.approaches.reliability == frugal
    assert result.approaches.separate.fatigue_factor == 5
    assert result.approaches.separate.verdict == "met"


def test_an_unreachable_target_gives_the_nearest_and_says_so():
    result = crackplan.design(ship({"target.reliability_index": 8}))
    assert choice(result) == (5, 4)
    assert result.target.verdict == "not met"
    assert said(result, "No candidate in [design] meets the target")
    assert "out of reach" in str(result)


def test_a_target_that_only_the_separate_approach_misses():
    changes = {"target.reliability_index": 4.6, "design.approach": "separate"}
    result = crackplan.design(ship(changes | {"design.costs": [0, 0, 1e6]}))
    assert (choice(result), result.target.verdict) == ((3, 4), "not met")
    assert said(result, 'design.approach = "risk" instead')


def test_a_design_on_the_limit_is_passed_over_for_one_that_surely_meets_it():
    pair = {"fatigue_factors": [3], "costs": [125], "intervals": [4, 6]}
    index = crackplan.evaluate(plate_for(ship(), 3).study, precision=5e-4).reliability_index
    study = ship({"design": pair, "target.reliability_index": index})
    results = [crackplan.design(study, precision=0.03, seed=seed) for seed in range(5)]
    assert {result.target.verdict for result in results} == {"met"}
    # Two standard errors leave one run in twenty that decides either way.
    assert sum(r.interval == 4 and said(r, "too near the target") for r in results) >= 3


def test_a_near_tie_is_judged_by_the_paired_error():
    twins = {"fatigue_factors": [3, 3.003], "costs": [125, 125], "intervals": [6]}
    clear = crackplan.design(ship({"design": twins}))
    assert (clear.fatigue_factor, clear.ties) == (3.003, ())
    plates = [plate_for(ship(), factor) for factor in twins["fatigue_factors"]]
    grid = Grid(
        plates, [0, 0], [Periodic(every=6, method="MPI")], Settings.checked(precision=0.001)
    )
    gap = grid.total((0, 0))[0] - grid.total((1, 0))[0]
    assert 0 < gap < 2 * clear.costs.standard_error
    tied = crackplan.design(ship({"design": twins | {"costs": [125, 125 + gap]}}))
    assert [abs(tie.difference) < gap / 2 for tie in tied.ties] == [True]
    assert said(tied, "near-tie")


def test_no_inspection_is_a_candidate_when_offered_and_a_hint_when_not():
    dear = {"methods.MPI.cost": 1e5}
    assert said(crackplan.design(ship(dear)), "Never inspecting is cheaper")
    result = crackplan.design(ship(dear | {"design.intervals": [30, 6, "none"]}))
    assert (choice(result), result.plan, result.designed.plan) == ((5, None), (), ())
    assert len(result.candidates) == 6
    assert "never inspect" in str(result)


def test_the_method_is_named_or_else_that_of_the_plan():
    two = {"methods.VI": {"pod": {"kind": "exponential", "mean": 4.35}}}
    assert crackplan.design(ship(two)).method == "MPI"
    assert crackplan.design(ship(two | {"design.method": "VI"})).plan[0].method == "VI"
    assert len(crackplan.design(ship(two | {"plan": None})).by_method) == 2


def test_methods_compared_in_one_run_agree_with_a_run_for_each():
    study = ship({"methods.VI": {"pod": {"kind": "exponential", "mean": 4.35}, "cost": 1}})
    result = crackplan.design(study.replace({"design.methods": ["VI", "MPI"]}))
    alone = [crackplan.design(study.replace({"design.method": name})) for name in ("VI", "MPI")]
    assert [(*choice(c), c.method) for c in result.by_method] == [
        (*choice(a), a.method) for a in alone
    ]
    assert result.method == min(alone, key=lambda one: one.costs.total).method
    assert {step.method for step in result.designed.steps()} == {result.method}
    assert len(result.candidates) == 18
    assert "The best design with each method" in str(result)


def test_the_plans_begin_at_the_start_of_the_study():
    result = crackplan.design(ship({"plan.start": 7}))
    assert [step.time for step in result.plan][:2] == [7, 7 + result.interval]
    assert result.designed.plan.start == 7


def test_on_a_surface_crack_the_winner_is_the_cheapest_by_evaluate():
    few = {"fatigue_factors": [2, 5], "costs": [46.6, 554.7], "intervals": [8, "none"]}
    study = ship({"detail.geometry": SURFACE, "design": few})
    result = crackplan.design(study, precision=0.05)
    totals = {}
    for factor, cost in zip(few["fatigue_factors"], few["costs"], strict=True):
        for every, plan in ((8, {"every": 8, "method": "MPI"}), (None, None)):
            planned = plate_for(study, factor).study.replace({"plan": plan})
            totals[factor, every] = cost + crackplan.evaluate(planned, precision=0.05).costs.total
    assert choice(result) == min(totals, key=totals.get)


def test_a_function_prices_the_plates():
    result = crackplan.design(ship({"design.costs": None}), design_cost=lambda f, t: f + t**2)
    assert result.costs.design == result.fatigue_factor + result.thickness**2
    for bad in (lambda f, t: math.nan, lambda f, t: -1, lambda f, t: "3", [1, 2, 3]):
        with pytest.raises(StudyError, match="design_cost"):
            crackplan.design(ship(), design_cost=bad)


@pytest.mark.parametrize("costs", ["equation_38", [8, 27, 125]])
def test_the_implied_failure_cost_makes_the_own_plate_the_best(costs):
    study = ship({"design.costs": costs, "design.intervals": ["none"]})
    implied = crackplan.design(study).implied_failure_cost
    plates = [plate_for(study, factor) for factor in (2, 2.8, 3, 3.2, 5)]
    risks = [crackplan.damage(plate.study).failure_probability.value for plate in plates]

    def best(failure_cost, among):
        def total(k):
            risk = risks[k] * failure_cost
            by_equation = plates[k].thickness ** 2 / risk ** (1 / 3)
            return risk + (by_equation if costs == "equation_38" else plates[k].fatigue_factor ** 3)

        return plates[min(among, key=total)].fatigue_factor

    assert best(implied.value, range(5)) == 3
    near_ends = [end * nudge for end in (implied.low, implied.high) for nudge in (0.98, 1.02)]
    assert [best(cost, (0, 2, 4)) for cost in near_ends] == [2, 3, 3, 5]


def test_a_cut_off_that_skips_a_factor_is_said():
    result = crackplan.design(ship({"sn.curve": "EN 1993-1-9/71"}))
    assert said(result, "cut-off")
    assert result.reference_fatigue_factor is result.implied_failure_cost is None


def test_with_today_each_plate_has_survived_and_only_later_work_counts():
    result = crackplan.design(ship({"today": 11, "design.costs": "equation_38"}))
    assert min(step.time for step in result.plan) >= 11
    assert said(result, "survived uninspected until today")
    alone = crackplan.evaluate(result.designed).costs
    error = math.hypot(alone.standard_error, result.costs.standard_error)
    assert abs(result.costs.total - result.costs.design - alone.total) < 4 * error
    new = crackplan.design(ship({"design.costs": "equation_38"}))
    assert result.candidates[0].costs.design == new.candidates[0].costs.design


def test_an_scf_beside_a_stated_life_is_not_applied_to_the_plates():
    plate = plate_for(ship({"loading.design_life": 60, "loading.scf": 0.6}), 3)
    assert sn.fatigue_life(plate.study) == pytest.approx(3 * plate.study.service_life)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"design": None}, "design is missing"),
        ({"sn": None}, "sn is missing"),
        ({"design.costs": None}, "design.costs is missing"),
        ({"design.approach": "reliability"}, r"add \[target\]"),
        ({"design.costs": "equation_38", "costs.failure": 0}, "costs.failure is 0"),
        ({"findings": [{"time": 5, "method": "MPI", "result": "none"}]}, "already built"),
        ({"detail.thickness": None, "detail.critical_crack": 25}, "thickness is missing"),
        ({"costs.repair": {"interval": [1, 2]}}, "is imprecise"),
        ({"detail.initial_crack": 24}, "fatigue_factors has 2, a plate of 23.1 mm"),
        ({"sn.curve.thickness_exponent": 1}, "which no thickness"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(StudyError, match=words):
        crackplan.design(ship(changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"design.costs": "eq38"}, '"equation_38"'),
        ({"design.costs": max}, "design_cost="),
        ({"design.intervals": [5, "never"]}, '"none"'),
        ({"design.intervals": [5, 0.01]}, "design.intervals.1 is 0.01"),
        ({"design.method": "MIP"}, "MPI"),
    ],
)
def test_bad_settings(changes, words):
    (problem,) = problems(changes, "ship-design")
    assert words in problem


def test_the_command_gives_json_and_the_map(capsys, tmp_path):
    page = tmp_path / "design.html"
    options = ["--set", 'design.intervals=[6, "none"]', "--set", "target.reliability_index=3"]
    code, out, _ = run(
        capsys, "design", "example:ship-design", *options, "--json", "--report", page
    )
    answer = json.loads(out)
    assert (code, answer["fatigue_factor"], answer["interval"]) == (0, 3, 6)
    assert answer["costs"]["design"] == 125
    assert crackplan.load(answer["study"]).design.intervals == (6, "none")
    assert "Design map" in page.read_text(encoding="utf-8")
