import json
from itertools import pairwise

import numpy as np
import pytest

import crackplan
from support.girder import MEAN, POD, SD, STRESS, dense_grid, exact, fuzzy, interval
from support.program import run
from support.study_data import example, problems

TWO = {SD: fuzzy(0.35, 0.4, 0.45)}
THREE = {POD: fuzzy(2, 8, 12, 15), "costs.repair": interval(100, 900)}
WIDEST = {"bounds.alphas": [0]}
QUANTITIES = ("failure_probability", "expected_repairs", "total_cost")
SEARCH_TOLERANCE = 1e-3  # a tenth of the default precision


def girder(changes=None):
    return example("bridge-girder", changes)


@pytest.mark.parametrize(
    ("changes", "points"), [(TWO, 81), (THREE, 31), (TWO | {STRESS: fuzzy(26, 30, 31)}, 25)]
)
def test_agreement_with_a_dense_grid(changes, points):
    study = girder(changes | {"bounds.alphas": [0, 0.6]})
    for level in crackplan.bounds(study).levels:
        grid = exact(dense_grid(study, level.alpha, points))
        for k, name in enumerate(QUANTITIES):
            low, high = getattr(level.extremes, name)
            assert getattr(level, name) == (low.value, high.value)
            for end, sign in ((low, 1), (high, -1)):
                truth = exact(end.inputs)[k]
                assert end.value == pytest.approx(truth, abs=4.5 * end.standard_error)
                assert (sign * (grid[k] / truth - 1)).min() > -SEARCH_TOLERANCE


def test_the_band_holds_each_year_of_a_dense_grid():
    study = girder(TWO | WIDEST)
    (level,) = crackplan.bounds(study).levels
    grid = dense_grid(study, 0, 41)
    for year in level.timeline[9:]:
        failed = exact(grid, until=year.year)[0]
        # The band is followed to within the precision, and each edge has that error too.
        assert year.cumulative == pytest.approx((failed.min(), failed.max()), rel=0.03, abs=0)


def test_levels_are_nested_and_their_inputs_belong_to_them():
    study = girder(THREE | {"plan": {"every": 6, "method": "NDI"}})
    levels = crackplan.bounds(study, precision=0.05).levels  # noise is what could break the nesting
    assert [level.alpha for level in levels] == [0, 0.25, 0.5, 0.75, 1]

    def ranges(level):
        years = [ends for year in level.timeline for ends in (year.cumulative, year.annual)]
        steps = [step.probability_of_repair for step in level.plan]
        names = (*QUANTITIES, "reliability_index", "worst_annual_probability")
        return np.array([*(getattr(level, name) for name in names), *years, *steps])

    for outer, inner in pairwise(map(ranges, levels)):
        assert (np.diff([outer[:, 0], inner[:, 0], inner[:, 1], outer[:, 1]], axis=0) >= 0).all()
    for level in levels:
        for end in (*level.extremes.total_cost, *level.extremes.failure_probability):
            for key, number in study.imprecise().items():
                low, high = number.cut(level.alpha)
                assert low <= end.inputs[key] <= high


@pytest.mark.parametrize("stress", [21.03, interval(21.03, 21.03), fuzzy(21.03, 21.03, 21.03)])
def test_no_width_gives_the_answer_of_evaluate(stress):
    precise = crackplan.evaluate(example(), seed=7)
    found = crackplan.bounds(example(changes={STRESS: stress}), seed=7)
    for level in found.levels:
        assert level.failure_probability == (precise.failure_probability.value,) * 2
        assert level.reliability_index == (precise.reliability_index,) * 2
        assert level.total_cost == (precise.costs.total,) * 2
        assert [year.annual for year in level.timeline] == [
            (y.annual,) * 2 for y in precise.timeline
        ]
    assert any("No input is imprecise" in text for text in found.warnings) == (stress == 21.03)


def test_a_range_of_thirty_decades_has_both_ends_to_precision():
    study = example("rare-failure", WIDEST | {STRESS: interval(8, 60)})
    ends = crackplan.bounds(study).levels[0].extremes.failure_probability
    assert [end.inputs[STRESS] for end in ends] == [8, 60]
    assert ends[0].value < 1e-30 * ends[1].value * 10
    for end in ends:
        assert end.value == crackplan.evaluate(study.replace(end.inputs)).failure_probability.value
        assert end.standard_error <= 0.01 * end.value


def test_imprecise_prices_leave_the_risk_precise():
    prices = {MEAN: 1, "costs.failure": interval(1e5, 3e5), "methods.NDI.cost": interval(0, 50)}
    level = crackplan.bounds(girder(prices)).levels[0]
    low, high = level.failure_probability
    assert low == high
    repairs = 300 * level.expected_repairs[0]
    assert level.total_cost == pytest.approx((repairs + 1e5 * low, 50 + repairs + 3e5 * low))


def test_the_target_is_judged_in_the_worst_case():
    found = crackplan.bounds(girder({"target.reliability_index": 3.3}))
    assert [level.target.verdict for level in found.levels] == ["not met"] * 2 + ["met"] * 3
    assert found.target.verdict == "not met"
    assert found.target.checks[0].achieved == found.levels[0].reliability_index[0]
    (annual,) = crackplan.bounds(girder(WIDEST | {"target.annual_probability": 3e-4})).levels
    assert annual.target.verdict == "not met"
    assert annual.target.checks[0].achieved == annual.worst_annual_probability[1]


def test_findings_are_honoured():
    seen = {"findings": [{"time": 5, "method": "NDI", "result": "detected"}], "bounds.alphas": [0]}
    study = girder(seen)
    (level,) = crackplan.bounds(study).levels
    grid = [crackplan.evaluate(study.replace({MEAN: m})) for m in np.linspace(0.5, 1.5, 11)]
    risks = [each.failure_probability.value for each in grid]
    assert level.failure_probability == pytest.approx((min(risks), max(risks)), rel=0.03)
    assert level.failure_probability[0] > 2 * 3.54e-4
    assert level.timeline[4].cumulative == (0, 0)


def test_findings_that_part_of_the_box_rules_out_name_that_part():
    changes = {
        MEAN: 1,
        "methods.NDI.pod.ceiling": interval(0, 0.9),
        "findings": [{"time": 5, "method": "NDI", "result": "detected"}],
    }
    with pytest.raises(crackplan.StudyError, match=r"imprecise methods\.NDI\.pod\.ceiling = 0\)"):
        crackplan.bounds(girder(changes))


def test_a_failure_that_was_never_seen_is_not_a_bare_zero():
    cracks = {"detail.initial_crack": {"distribution": "uniform", "low": 1, "high": 5}}
    found = crackplan.bounds(girder(WIDEST | cracks | {"growth.threshold": interval(0, 1e4)}))
    low, high = found.levels[0].extremes.failure_probability
    assert (low.value, high.upper_bound) == (0, None)
    assert 0 < low.upper_bound < high.value
    assert any("With growth.threshold" in text and "No failure" in text for text in found.warnings)
    assert "below" in str(found)


def test_the_response_surface_reports_its_true_error():
    found = crackplan.bounds(girder({"bounds.method": "response_surface"}))
    design, means = np.linspace(0.5, 1.5, 5), np.linspace(0.5, 1.5, 201)
    fit = np.polyfit(design, np.log(exact({MEAN: design})[0]), 2)
    misses = np.abs(np.exp(np.polyval(fit, means)) / exact({MEAN: means})[0] - 1)
    error = found.response_surface.errors[0]
    assert (found.response_surface.design_points, error.quantity) == (5, "failure_probability")
    assert np.median(misses) < error.largest_error < misses.max() + 1e-3
    cheapest = found.levels[0].extremes.total_cost[0]
    assert cheapest.value == pytest.approx(
        exact(cheapest.inputs)[2], abs=4 * cheapest.standard_error
    )
    assert not found.warnings


def test_a_poor_surface_is_flagged_and_an_impossible_one_refused():
    surface = WIDEST | {"bounds.method": "response_surface"}
    poor = crackplan.bounds(girder(surface | {SD: interval(0.15, 0.8)}))
    assert any("response surface misses" in text for text in poor.warnings)
    with pytest.raises(crackplan.StudyError, match="zero in part"):
        crackplan.bounds(girder(surface | {"costs.repair": interval(0, 300)}))
    with pytest.raises(crackplan.StudyError, match=r"bounds\.grid is 100"):
        crackplan.bounds(girder(surface | TWO | {"bounds.grid": 100}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"bounds.alphas": [0, 50]}, "bounds.alphas.1 is 50"),
        ({"bounds.alphas": [0.5, 0.5]}, "bounds.alphas.1 repeats"),
        ({"bounds.grid": 7}, "the direct method has no grid"),
        ({MEAN: interval(1.5, 0.5)}, f"{MEAN}.interval is [1.5, 0.5]"),
        ({SD: interval(-0.1, 0.4)}, f"{SD} reaches -0.1"),
    ],
)
def test_bad_settings_are_refused_by_key(changes, words):
    assert words in problems(changes, "bridge-girder")[0]


def test_the_program_gives_the_same_bits_on_any_threads(capsys, tmp_path):
    page, done = tmp_path / "bounds.html", []
    options = ("--json", "--threads", 2, "--report", page)
    status, out, _ = run(capsys, "bounds", "example:bridge-girder", *options)
    level = json.loads(out)["levels"][0]
    assert (status, level["alpha"], len(level["total_cost"])) == (0, 0, 2)
    one = crackplan.bounds(
        "example:bridge-girder", threads=1, progress=lambda share, _: done.append(share)
    )
    assert json.loads(out) == one.to_dict()
    assert len(done) > 5
    assert done == sorted(done)
    assert "found by search, not proved" in str(one)
    assert "The fuzzy cost" in page.read_text(encoding="utf-8")


def test_us_units_show_the_imprecise_inputs_in_ksi():
    changes = {"loading.stress_range": {"interval": ["1.5 ksi", "2 ksi"]}} | WIDEST
    study = example("cover-plate", changes | {"optimize.inspections": 1, "optimize.time_step": 10})
    assert "1.5 ksi 2 ksi" in " ".join(str(crackplan.bounds(study, precision=0.05)).split())
    warnings = crackplan.optimize(study, precision=0.05).warnings
    assert any("loading.stress_range = 2 ksi" in text for text in warnings)
