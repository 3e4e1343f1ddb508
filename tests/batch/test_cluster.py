"""Dask clusters on this machine's loopback address, and the ways in which they fail."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

import crackplan
from crackplan.batch import cluster, workers
from crackplan.errors import StudyError
from support.program import run

pytest.importorskip("distributed")

GRID = {"stress_range": [18 + step / 10 for step in range(24)]}
SWEEP = ("sweep", "example:ship-plate", "--vary", "stress_range=18..20.3/0.1", "--precision", 0.05)
WITHOUT_CRACKPLAN = "import sys; sys.modules['crackplan'] = None\n"
NODE = """
import asyncio, distributed, sys
async def serve():
    shared = dict(host="127.0.0.1", dashboard=False, dashboard_address="127.0.0.1:0")
    if sys.argv[1:]:
        node = distributed.Worker(sys.argv[1], nthreads=1, local_directory=".", **shared)
    else:
        node = distributed.Scheduler(port=0, **shared)
    async with node:
        print(node.address, flush=True)
        await node.finished()
asyncio.run(serve())
"""


def sweep(**options):
    return crackplan.sweep("example:ship-plate", GRID, precision=0.05, **options)


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Starts a scheduler, or a worker for the scheduler given. Returns its process and address."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(workers, "TASK_SECONDS", 1e-3)  # so that work is left at a kill
    monkeypatch.setattr(workers, "_MOST_IN_FLIGHT", 4)
    with ExitStack() as stack:

        def start(*scheduler, prelude=""):
            command = [sys.executable, "-c", prelude + NODE, *scheduler]
            streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            process = stack.enter_context(subprocess.Popen(command, text=True, **streams))
            stack.callback(process.kill)
            address = process.stdout.readline().strip()
            sockets = psutil.Process(process.pid).net_connections()
            assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} <= {"127.0.0.1"}
            return process, address

        yield start


def killing(process, monkeypatch):
    """End `process` once some rows are saved."""
    from crackplan.batch.journal import Journal

    def save(self, outcomes, save=Journal.save):
        save(self, outcomes)
        process.kill()

    monkeypatch.setattr(Journal, "save", save)


def test_a_cluster_outlives_a_worker_but_not_all_of_them(node, capsys, monkeypatch):
    _, address = node(prelude=WITHOUT_CRACKPLAN)  # which only the workers need
    first, last = node(address)[0], node(address)[0]
    alone = sweep(threads=1).to_dict()
    with cluster.dask_executor(address) as executor:
        assert sweep(executor=executor, progress=lambda *_: first.kill()).to_dict() == alone
    killing(last, monkeypatch)
    monkeypatch.setattr(cluster, "_PATIENCE_FOR_WORKERS", 0.3)
    status, out, err = run(capsys, *SWEEP, "--json", "--scheduler", address)
    failed = json.loads(out)["failed"]
    assert (status, err.count("no workers left")) == (2, 1)
    assert 0 < failed < 24
    status, out, err = run(capsys, *SWEEP, "--json")
    assert (status, json.loads(out)["failed"]) == (0, 0)
    assert f"{24 - failed} of 24 rows were taken from an earlier run" in err


def test_a_whole_structure_gets_the_same_answers_on_a_cluster(node, tmp_path):
    _, address = node()
    node(address)
    register = tmp_path / "register.csv"
    register.write_text("id,loading.stress_range\nA,15\nB,18\n")
    changes = {"optimize.dates": [8, 16], "structure.shared": {"loading.stress_factor": 0.5}}
    study = crackplan.load("example:monitored-crack", changes)
    with cluster.dask_executor(address) as executor:
        for command in (crackplan.structure, crackplan.campaigns):
            spread = command(register, study, precision=0.1, executor=executor)
            assert spread.to_dict() == command(register, study, precision=0.1, threads=1).to_dict()


def test_a_worker_without_crackplan_and_a_dead_scheduler_are_named(node, capsys, monkeypatch):
    scheduler, address = node()
    bare, _ = node(address, prelude=WITHOUT_CRACKPLAN)
    status, _, err = run(capsys, *SWEEP, "--scheduler", address)
    assert (status, err.count("install crackplan")) == (2, 1)
    bare.kill()
    node(address)
    killing(scheduler, monkeypatch)
    status, out, err = run(capsys, *SWEEP, "--json", "--scheduler", address)
    assert status == 2
    assert 0 < json.loads(out)["failed"] < 24
    assert len(err.splitlines()) == 1
    assert "scheduler" in err


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.2)
    with socket.socket() as ours:  # bound and not listening, so that it refuses
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(StudyError, match="dask scheduler"), cluster.dask_executor(address):
            pass
