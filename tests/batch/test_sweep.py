import json

import numpy as np
import pytest

import crackplan
from crackplan.cli.batch import parse_grid
from crackplan.errors import StudyError
from support.program import run

STUDY = crackplan.load("example:ship-plate")


def test_a_grid_is_every_combination_in_order():
    grid = {"Stress Range": np.array([20.0, 22.0]), ("costs.repair", "MPI.cost"): [(5, 1), (9, 2)]}
    result = crackplan.sweep(STUDY, grid, precision=0.05)
    frame = result.to_pandas()
    assert frame.iloc[:, :3].values.tolist() == [[20, 5, 1], [20, 9, 2], [22, 5, 1], [22, 9, 2]]
    last = STUDY.replace({"loading.stress_range": 22, "costs.repair": 9, "methods.MPI.cost": 2})
    assert frame["costs_total"][3] == crackplan.evaluate(last, precision=0.05).costs.total
    assert len(result.plot().axes) >= 3


def test_the_nine_cost_ratios_of_2019_are_one_line(capsys, tmp_path):
    ratios = "1:10:100,1:20:100,1:5:100,2:10:100,.5:10:100,.1:20:100,2:4:100,1:10:1000,1:10:50"
    vary = f"MPI.cost:costs.repair:costs.failure={ratios}"
    saved = ("--resume", tmp_path / "saved")
    status, out, _ = run(capsys, "sweep", "example:ship-plate", "--vary", vary, "--json", *saved)
    assert status == 0
    printed = [4.54, 7.66, 2.99, 5.55, 4.05, 6.76, 3.68, 8.52, 4.33]  # Zou 2019, Table 4, case 3
    for point, cost in zip(json.loads(out)["points"], printed, strict=True):
        # The paper's own β of 2.62 and P(repair) of 0.311 are 1.3e-4 and 1e-3 from the model's.
        changes = point["overrides"]
        model = 1.5e-4 * changes["costs.failure"] + 1.5e-3 * changes["costs.repair"] + 0.005
        assert abs(point["costs"]["total"] - cost) < model + 4 * point["costs"]["standard_error"]


def test_bounds_become_columns_by_level():
    result = crackplan.sweep("example:bridge-girder", {"costs.repair": [300]}, "bounds")
    (row,), level = result.to_rows(), result.points[0].to_dict()["levels"][2]
    ends = [row[f"levels_0.5_total_cost_{end}"] for end in ("low", "high")]
    assert (level["alpha"], level["total_cost"]) == (0.5, ends)


def test_a_bad_point_spares_the_others():
    result = crackplan.sweep(STUDY, {"thickness": [-1, 25]}, precision=0.05)
    assert result.failed == 1
    assert "point 1: detail.thickness is -1" in result.points[0].error
    assert "1 gave no result" in str(result)


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ({}, "the grid is"),
        ({"thicknes": [1]}, "did you mean detail.thickness"),
        ({"cost": [1]}, "may mean"),
        ({"thickness": 20}, "give a list"),
        ({"thickness": [20], "detail.thickness": [25]}, "twice"),
        ({("thickness", "growth.m"): [(20, 3), (25,)]}, "2 values"),
        ({"thickness": range(1000), "growth.m": range(1000)}, "fewer values"),
    ],
)
def test_bad_grids_are_refused(grid, cause):
    with pytest.raises(StudyError, match=cause):
        crackplan.sweep(STUDY, grid)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("k=1, 2.5,MPI", [[1], [2.5], ["MPI"]]),
        ("k=0.1..0.3/0.1,7..8", [[0.1], [0.2], [0.3], [7], [8]]),
        ("k=[1,2],{a=1,b=2}", [[[1, 2]], [{"a": 1, "b": 2}]]),
        ("k=DNV-RP-C203:2016/air/D", [["DNV-RP-C203:2016/air/D"]]),
        ("k:j=1:'a:b',2:c", [[1, "a:b"], [2, "c"]]),
    ],
)
def test_vary_is_parsed(text, values):
    assert list(parse_grid([text]).values()) == [values]


@pytest.mark.parametrize("text", ["k", "k=", "=1", "k=1,,2", "k=3..1", "k=1..2/0", "k=0..1e99"])
def test_bad_vary_is_refused(text):
    with pytest.raises(StudyError, match="--vary"):
        parse_grid([text])


def test_an_oversized_grid_is_refused_before_it_is_spelt_out(monkeypatch):
    monkeypatch.setattr("crackplan.io.studies.parse_override", pytest.fail)
    with pytest.raises(StudyError, match="over 200,000 points"):
        parse_grid(["a=1..150000", "b=1,2"])


def test_a_table_is_labelled_by_a_short_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "calm.csv").write_text("range,cycles per year\n20,5e6\n")
    typed = {"stress_range": list(range(1, 31)), "cycles": [2e5] * 30}
    grid = {"loading.histogram": [{"file": "calm.csv"}, typed], "thickness": [20, 25]}
    result = crackplan.sweep(STUDY, grid, precision=0.05)
    names = ["calm.csv"] * 2 + ["histogram 1"] * 2
    assert [row["loading.histogram"] for row in result.to_rows()] == names
    assert result.points[2].overrides["loading.histogram"] == typed
    assert "histogram 1" in str(result)
    assert "29" not in str(result).split()
    legend = result.plot().axes[0].get_legend().get_texts()
    assert [text.get_text().split(" = ")[1] for text in legend] == names[1:3]


def test_a_thicker_plate_under_the_same_stress_is_explained():
    def warnings(grid):
        return " ".join(crackplan.sweep(STUDY, grid, precision=0.05).warnings)

    assert "same force" in warnings({"thickness": [25]})
    assert "same force" not in warnings({("thickness", "stress_range"): [(25, 20)]})
