"""Threads, instruction sets, forks, signals and the GIL."""

import multiprocessing
import os
import signal
import threading

import pytest

import crackplan
from crackplan.engine import _native

RARE = crackplan.load("example:rare-failure")
ENDLESS = {"estimator": "crude", "samples": 10**11}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rare-failure", {"precision": 0.002}),
        ("offshore-weld", {"precision": 0.05}),
        ("ship-design", {"estimator": "crude", "samples": 1_000_003}),
    ],
)
def test_a_seed_gives_the_same_bits_on_any_number_of_threads(name, options):
    one, two, five = (
        crackplan.evaluate(f"example:{name}", threads=n, **options) for n in (1, 2, 5)
    )
    assert one.to_dict() == two.to_dict() == five.to_dict()
    assert one.timeline != crackplan.evaluate(f"example:{name}", seed=2, **options).timeline


@pytest.mark.parametrize("simd", _native.SIMD)
def test_each_instruction_set_gives_the_exact_answer(simd, monkeypatch):
    monkeypatch.setenv("CRACKPLAN_SIMD", simd)
    failure = crackplan.evaluate(RARE, precision=0.003).failure_probability
    assert failure.value == pytest.approx(1.7202e-7, abs=4 * failure.standard_error)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("CRACKPLAN_SIMD", "mmx")
    with pytest.raises(crackplan.StudyError, match=r"CRACKPLAN_SIMD.*baseline"):
        crackplan.evaluate(RARE)


def counted():
    return crackplan.evaluate(RARE, estimator="crude", samples=3_000_000, threads=2).costs.total


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_has_threads_of_its_own():
    expected, context = counted(), multiprocessing.get_context("fork")
    answers = context.Queue()
    child = context.Process(target=lambda: answers.put(counted()), daemon=True)
    child.start()
    assert answers.get(timeout=120) == expected
    child.join()


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_a_run_that_does_not_hold_the_gil():
    # The timer's thread can run only if the engine has released the GIL.
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt):
            crackplan.evaluate(RARE, threads=2, **ENDLESS)
    finally:
        signal.signal(signal.SIGINT, previous)


def test_progress_is_reported_and_may_stop_the_run():
    seen = []

    def progress(done, activity):
        seen.append(done)
        if len(seen) == 3:
            raise TimeoutError(activity)

    with pytest.raises(TimeoutError, match="Counting"):
        crackplan.evaluate(RARE, progress=progress, **ENDLESS)
    assert 0 <= seen[0] < seen[1] < seen[2] < 1
