import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import crackplan
from crackplan.batch import jobs

GRID = {"stress_range": [18 + step / 10 for step in range(24)]}


def sweep(**options):
    return crackplan.sweep("example:ship-plate", GRID, precision=0.05, **options)


@pytest.fixture(scope="module")
def alone():
    return sweep(threads=1).to_dict()


def test_rows_saved_by_other_code_are_computed_again(tmp_path, monkeypatch):
    def resumed():
        grid = {"thickness": [20]}
        return crackplan.sweep("example:ship-plate", grid, resume=tmp_path / "saved").resumed

    assert (resumed(), resumed()) == (0, 1)
    monkeypatch.setattr(jobs, "_installed_code", lambda: "another build")
    assert resumed() == 0


def test_any_executor_gives_the_same_bits(alone):
    with ThreadPoolExecutor(3) as threads:
        assert sweep(executor=threads).to_dict() == alone


def test_a_script_without_a_main_guard_uses_processes_and_runs_once(alone, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import json, crackplan\n"
        "from crackplan.batch import processes, workers\n"
        "workers.WORTH_PROCESSES, workers.available_cores = 0, lambda: 2\n"
        "started = []\n"
        "processes.start = lambda n, make=processes.start: started.append(n) or make(n)\n"
        f"result = crackplan.sweep('example:ship-plate', {GRID}, precision=0.05)\n"
        "print(json.dumps([started, result.to_dict()]))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, check=True, timeout=120)
    assert json.loads(done.stdout) == [[1], alone]


def test_rows_that_an_executor_loses_are_reported_and_resumed(alone, tmp_path):
    class Failing(ThreadPoolExecutor):
        calls = 0

        def submit(self, task):
            self.calls += 1
            return super().submit(task if self.calls != 2 else lambda: 1 / 0)

    with Failing(1) as executor:
        first = sweep(executor=executor, resume=tmp_path / "saved")
    assert first.failed == 1
    assert "run again" in first.points[1].error
    second = sweep(resume=tmp_path / "saved")
    assert (second.resumed, second.to_dict()) == (23, alone)


def test_a_killed_run_resumes(alone, tmp_path):
    script = (
        "import os, sys, crackplan\n"
        f"crackplan.sweep('example:ship-plate', {GRID}, precision=0.05, resume=sys.argv[1],\n"
        "    progress=lambda done, doing: done > 0.1 and os.kill(os.getpid(), 9))"
    )
    killed = subprocess.run([sys.executable, "-c", script, tmp_path / "saved"], timeout=120)
    assert killed.returncode != 0
    result = sweep(resume=tmp_path / "saved")
    assert 2 < result.resumed < 24
    assert result.to_dict() == alone
