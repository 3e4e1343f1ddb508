import operator
import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from crackplan.batch import processes, workers
from crackplan.batch.workers import Lost, Workers
from crackplan.errors import StudyError


@pytest.fixture
def pools(monkeypatch):
    """Two cores, processes from the first item on, and the list of the pools started."""
    started = []

    def start(count, start=processes.start):
        started.append(start(count))
        return started[-1]

    monkeypatch.setattr(workers, "WORTH_PROCESSES", -1)
    monkeypatch.setattr(workers, "available_cores", lambda: 2)
    monkeypatch.setattr(processes, "start", start)
    return started


class Evaluated:
    """Calls an item, and can be sent to a process that cannot import this module."""

    def __call__(self, item, threads):
        return item()

    def __reduce__(self):
        return eval, ("lambda item, threads: item()",)


@pytest.mark.parametrize("executor", [None, ThreadPoolExecutor(3)], ids=["here", "threads"])
def test_answers_keep_their_order_and_errors_their_type(executor):
    with Workers(executor, threads=1) as pool:
        assert pool.map(operator.add, range(500)) == list(range(1, 501))
        assert pool.map(operator.add, []) == []
        with pytest.raises(TypeError, match="concatenate"):
            pool.map(operator.add, [1, "2", 3])


def test_processes_serve_many_rounds_and_end_with_the_last(pools):
    with Workers() as pool:
        rounds = [set(pool.map(Evaluated(), [os.getpid] * 20)) for _ in range(3)]
    (other,) = set.union(*rounds) - {os.getpid()}
    assert len(pools) == 1
    assert not psutil.pid_exists(other)


def test_the_work_of_a_process_that_dies_is_done_again(pools):
    with Workers() as pool:
        (victim,) = set(pool.map(Evaluated(), [os.getpid] * 20)) - {os.getpid()}
        psutil.Process(victim).kill()
        assert pool.map(operator.add, range(20)) == list(range(1, 21))
    assert len(pools) == 2


def test_processes_that_keep_dying_are_given_up(pools):
    ends_a_worker = f"os.getpid() == {os.getpid()} or os._exit(1); time.sleep(0.05)"
    item = partial(exec, f"import os, time; {ends_a_worker}", {})
    with Workers() as pool, pytest.raises(StudyError, match="--threads 1"):
        pool.map(Evaluated(), [item] * 2000)


def test_work_goes_on_where_no_process_can_start(pools, monkeypatch):
    def refuse(count):
        raise PermissionError

    monkeypatch.setattr(processes, "start", refuse)
    with Workers() as pool:
        assert pool.map(operator.mul, range(9)) == list(range(0, 18, 2))


def test_an_executor_that_shuts_down_keeps_what_it_finished():
    answers = {}
    with ThreadPoolExecutor(1) as executor, Workers(executor) as pool:
        for batch in pool.as_completed(Evaluated(), [partial(time.sleep, 0.001)] * 500):
            answers.update(batch)
            executor.shutdown()
    lost = sum(isinstance(answer, Lost) for answer in answers.values())
    assert len(answers) == 500
    assert 0 < lost <= 500 - 8
