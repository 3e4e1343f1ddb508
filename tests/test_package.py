import pickle
import subprocess
import sys
from importlib import import_module

import pytest

import crackplan
from crackplan.analyses.result import Result
from crackplan.cli import COMMANDS
from crackplan.report.views import VIEWS

SLOW_TO_IMPORT = {"scipy", "matplotlib", "jinja2", "pandas", "dask", "xlsxwriter"}


def modules_after(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    return set(done.stderr.decode().split())


def subclasses(kind):
    return [found for child in kind.__subclasses__() for found in (child, *subclasses(child))]


def test_importing_the_package_imports_no_dependency():
    assert not modules_after("import crackplan") & {*SLOW_TO_IMPORT, "numpy", "pydantic", "rich"}


def test_evaluate_imports_nothing_slow():
    code = "from crackplan.cli import main; main(['evaluate', 'example:ship-plate'])"
    assert not modules_after(code) & SLOW_TO_IMPORT


def test_every_public_name_resolves():
    assert set(crackplan._HOMES) == set(crackplan.__all__) - {"StudyError", "__version__"}
    assert all(hasattr(crackplan, name) for name in dir(crackplan))
    assert crackplan.model.Study is crackplan.Study
    assert not hasattr(crackplan, "evalute")


def test_a_subpackage_does_not_hide_the_command_of_its_name():
    assert "crackplan.catalog" in modules_after(
        "import crackplan.catalog.entry, crackplan; assert crackplan.catalog().entries"
    )


def test_every_result_has_a_view_and_names_its_own_command():
    for command in COMMANDS:
        getattr(crackplan, command)
    for kind in subclasses(Result):
        if kind.__module__.startswith("crackplan.") and not kind.__subclasses__():
            assert any(base.__name__ in VIEWS for base in kind.__mro__), kind
            assert kind.command in COMMANDS, kind
            is_one_detail = kind.__name__ in ("Evaluation", "DetailEvaluation", "DetailPlan")
            assert kind.command != "evaluate" or is_one_detail, kind
    for place in VIEWS.values():
        module, function = place.split(".")
        assert callable(getattr(import_module(f"crackplan.report.views.{module}"), function))


def test_a_command_takes_whatever_load_takes():
    study = crackplan.load("example:ship-plate")
    expected = crackplan.evaluate(study).failure_probability
    assert crackplan.evaluate("example:ship-plate").failure_probability == expected
    assert crackplan.evaluate(study=study.to_dict()).failure_probability == expected
    with pytest.raises(crackplan.StudyError, match="not a study"):
        crackplan.evaluate(3)
    with pytest.raises(TypeError, match=r"evaluate\(\).*sead"):
        crackplan.evaluate(study, sead=1)


def test_commands_can_be_sent_to_other_processes():
    assert pickle.loads(pickle.dumps(crackplan.evaluate)) is crackplan.evaluate
