import json
import math
import tomllib
from datetime import date

import numpy as np
import pytest

import crackplan
from crackplan.errors import StudyError
from support.program import run
from support.study_data import example
from support.updating import Crack, draw_inputs, only_c, side_shell

SIZES = np.geomspace(0.5, 20, 25)


def cycles_to(sizes, c, m):
    """The closed form for the side shell's Y and stress."""
    inputs = only_c().inputs() | {"growth.C": c, "growth.m": m, "detail.critical_crack": sizes}
    return Crack(inputs).failure_time * 1e6


@pytest.fixture(scope="module")
def specimens():
    drawn = draw_inputs(side_shell(), 12, np.random.default_rng(4))
    constants = list(zip(drawn["growth.C"], drawn["growth.m"], strict=True))
    curves = {f"s{k}": (SIZES, cycles_to(SIZES, *pair)) for k, pair in enumerate(constants)}
    return curves, np.log(drawn["growth.C"]), drawn["growth.m"]


def test_exact_curves_give_back_their_constants_and_no_drift(specimens):
    curves, ln_c, m = specimens
    result = crackplan.fit(curves, only_c())
    assert [one.m for one in result.specimens] == pytest.approx(m, abs=1e-4)
    assert np.log([one.C for one in result.specimens]) == pytest.approx(ln_c, abs=1e-3)
    assert (result.m.mean, result.m.sd) == pytest.approx((m.mean(), m.std(ddof=1)), abs=1e-4)
    assert result.correlation == pytest.approx(np.corrcoef(ln_c, m)[0, 1], abs=1e-4)
    assert result.drift < 0.01
    assert result.warnings == ()


def test_a_change_of_pace_is_the_drift():
    """With three readings, every split falls on the middle one."""
    sizes, factors = SIZES[[0, 4, -1]], np.random.default_rng(1).normal(0, 0.1, 12)
    first, second = np.diff(cycles_to(sizes, 2e-12, 3))
    curves = {k: (sizes, [0, first, first + second / math.exp(f)]) for k, f in enumerate(factors)}
    result = crackplan.fit(curves, only_c(), m=3)
    assert result.drift == pytest.approx(math.sqrt(np.mean(factors**2)), rel=1e-4)
    assert (result.correlation, result.keys["growth"]["m"]) == (None, 3)


def test_a_surface_crack_under_a_spectrum_is_fitted_through_the_engine():
    study = example("offshore-weld", {"growth": {"C": 3e-13, "m": 3.2, "threshold": 20}})
    curve = crackplan.grow(study).curve[:-20:10]
    readings = [size.depth for size in curve], [size.time * 5e6 for size in curve]
    result = crackplan.fit({"weld": readings}, study)
    assert result.m.mean == pytest.approx(3.2, abs=2e-3)
    assert result.ln_C.mean == pytest.approx(math.log(3e-13), abs=0.01)
    assert any("One specimen" in warning for warning in result.warnings)
    assert study.replace(result.keys).growth.threshold == 20


def test_the_printed_keys_paste_into_a_study(specimens, capsys, tmp_path):
    curves, path = specimens[0], tmp_path / "curves.csv"
    table = np.column_stack([SIZES, *(cycles for _, cycles in curves.values())])
    np.savetxt(path, table, delimiter=",", header=",".join(["size", *curves]), comments="")
    command = ("fit", path, "--study", "example:side-shell")
    status, out, _ = run(capsys, *command, "--report", tmp_path / "fit.html")
    assert status == 0
    assert "median loading.stress_range" in " ".join(out.split())
    listing = out[out.index("[growth]\n") : out.index("\n", out.index("coefficient"))]
    pasted = side_shell().replace(tomllib.loads(listing))
    exact = side_shell().replace(json.loads(run(capsys, *command, "--json")[1])["keys"])
    assert crackplan.grow(pasted).life == pytest.approx(crackplan.grow(exact).life, rel=1e-4)


@pytest.mark.parametrize(
    ("curves", "changes", "message"),
    [
        ({}, {}, "give a file"),
        ({"a": ([1, 2], [0, 1, 2])}, {}, "equally long"),
        ({"a": ([1, 3, 2], [0, 1, 2])}, {}, "must rise"),
        ({"a": ([1, 2], [0, 1e6])}, {}, "two readings"),
        ({"a": ([0, 1, 2], [0, 1e6, 2e6])}, {}, "no size"),
        ({"a": ([1, 2, 3], [0, 1e3, 1e6])}, {}, "no m from"),
        ({"a": ([1, 2, 3], [0, 2e6, 3e6])}, {"growth__threshold": 63}, "arrests"),
        (
            {"a": ([1, 2, 60], [0, 2e6, 3e6])},
            {"detail__geometry": {"kind": "table", "depth": [0.1, 50], "y": [1, 1]}},
            "extend the table",
        ),
    ],
)
def test_curves_that_cannot_be_fitted_are_refused(curves, changes, message):
    with pytest.raises(StudyError, match=message):
        crackplan.fit(curves, only_c(**changes))


def test_a_column_of_remarks_is_no_specimen(tmp_path):
    path = tmp_path / "curves.csv"
    path.write_text("size,A,Remarks\n1,0,checked\n2,4.6e6,\n4,7.8e6,ok\n")
    result = crackplan.fit(path, only_c())
    assert [one.name for one in result.specimens] == ["A"]
    assert any("Remarks" in warning for warning in result.warnings)


def test_what_only_holds_in_service_does_not_change_the_fit(specimens):
    calendar = {"in_service": date(2000, 1, 1), "today": 5, "units": "US"}
    study = only_c(loading__cycles_growth=0.05, growth__factor=2, **calendar)
    result, plain = (crackplan.fit(specimens[0], each, m=3) for each in (study, only_c()))
    assert result.ln_C.mean == pytest.approx(plain.ln_C.mean)
    assert any("drop growth.factor" in warning for warning in result.warnings)
    in_inches = math.exp(plain.ln_C.mean) / 25.4 * (6.894757 * math.sqrt(25.4)) ** 3
    assert f"{in_inches:.2e}".replace("e-0", "e-") in str(result)


def test_a_run_out_is_left_out_and_named(specimens):
    run_out = {"still": ([0.5, 0.501, 0.502], [0, 5e8, 1e9])}
    result = crackplan.fit(specimens[0] | run_out, only_c(), m=3)
    assert result.ln_C == crackplan.fit(specimens[0], only_c(), m=3).ln_C
    assert any("run-out" in warning and "still" in warning for warning in result.warnings)
