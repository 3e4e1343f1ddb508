import json
import pickle
from dataclasses import FrozenInstanceError, dataclass, field
from typing import ClassVar

import numpy as np
import pytest

import crackplan
from crackplan.analyses.result import ABSENT_IF_NONE, INLINE, NOT_IN_JSON, Record, Result, plain
from support import made_up


@dataclass(frozen=True, kw_only=True)
class Row(Record):
    id: str
    result: Result | None = field(metadata=INLINE)
    error: str | None = field(default=None, metadata=ABSENT_IF_NONE)


@dataclass(frozen=True, kw_only=True)
class Batch(Result):
    command: ClassVar[str] = "batch"
    rows: tuple[Row, ...]
    draws: np.ndarray = field(metadata=NOT_IN_JSON, compare=False)


def test_numpy_and_non_finite_values_become_strict_json():
    value = {
        "floats": (np.float64(1.5), np.float32(2), float("nan"), -np.inf),
        "array": np.array([[1.0, np.nan]]),
        3: [np.int64(4), np.True_, np.str_("a"), None],
    }
    expected = {"floats": [1.5, 2.0, None, None], "array": [[1.0, None]], "3": [4, True, "a", None]}
    assert repr(plain(value)) == repr(expected)  # NumPy's types would be equal, but not look it


def test_a_value_with_no_json_form_is_refused():
    with pytest.raises(TypeError, match="set"):
        plain({1})


def test_json_carries_what_reproduces_the_result():
    result = made_up.evaluation("ship-plate", warnings=("Careful.",))
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data == result.to_dict()
    assert (data["format"], data["command"]) == (1, "evaluate")
    assert data["version"] == crackplan.__version__
    assert (data["seed"], data["samples"], data["warnings"]) == (7, 4096, ["Careful."])
    assert data["study"]["detail"]["critical_crack"] == 25  # resolved from the thickness
    assert crackplan.load(data["study"]) == result.study.resolved()


def test_results_nest_and_fields_can_be_inlined_or_left_out():
    inner = made_up.evaluation()
    rows = (Row(id="007", result=inner), Row(id="008", result=None, error="bad"))
    data = Batch(study=inner.study, seed=None, samples=0, rows=rows, draws=np.ones(3)).to_dict()
    assert data["command"] == "batch"
    assert "draws" not in data
    assert data["rows"] == [{"id": "007", **inner.to_dict()}, {"id": "008", "error": "bad"}]


def test_results_are_immutable_and_picklable():
    result = made_up.evaluation()
    with pytest.raises(FrozenInstanceError):
        result.seed = 1
    assert pickle.loads(pickle.dumps(result)) == result


def test_repr_is_one_line_with_the_decision():
    text = repr(made_up.evaluation(warnings=("Careful.",)))
    assert text.startswith("<Evaluation: With EC at years 5, 10, 15 and 20")
    assert text.endswith("Target met. 1 warning.>")


def test_any_table_becomes_a_data_frame_with_real_dates():
    result = crackplan.evaluate("example:cover-plate", precision=0.1)
    timeline = result.to_pandas()
    assert timeline.equals(result.timeline.to_pandas())
    assert timeline["annual"].tolist() == [year.annual for year in result.timeline]
    assert result.to_pandas("plan")["date"].dt.year.tolist() == list(range(2027, 2072, 4))
    assert result.to_pandas("target.checks")["limit"].tolist() == [1e-3]
    with pytest.raises(crackplan.StudyError, match=r"choose from plan, timeline"):
        result.to_pandas("plans")
