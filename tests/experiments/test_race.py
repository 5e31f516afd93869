import sys
import threading
import time
from functools import partial
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

import ts1core
from ts1core.experiments import race, stopwatch
from ts1core.experiments.race import Lane, race_finding, standings
from ts1core.experiments.synthetic import Synthetic
from ts1core.linalg import lines
from ts1core.solvers.driver import Run, start

TRUTH, OBSERVED = Synthetic(rows=30, columns=30, rank=2, sr=0.6).draw(0)
BEGIN = partial(start, OBSERVED, "ts1-s2", rank=2, max_iter=5)


def laps(watch):
    taken = [watch.lap()]
    while taken[-1].result is None:
        taken.append(watch.lap())
    return taken


def with_costs(monkeypatch, cost):
    """A clock that each step moves on by `cost()`."""
    now, real = [0.0], Run.__next__

    def step(run):
        now[0] += cost()
        return real(run)

    monkeypatch.setattr(Run, "__next__", step)
    return lambda: now[0]


def test_an_import_is_not_on_the_clock(monkeypatch):
    def cost():
        if "first_use" in sys.modules:
            return 1.0
        monkeypatch.setitem(sys.modules, "first_use", ModuleType("first_use"))
        return 100.0

    watch = stopwatch.Stopwatch(BEGIN, True, with_costs(monkeypatch, cost))
    assert laps(watch)[-1].seconds == [1.0] * 5


@pytest.mark.slow
def test_compiling_is_not_on_the_clock(monkeypatch):
    from numba import njit

    njit(lambda x: x + 1)(1)
    kernel = njit(lambda x: x + 1)
    clock = with_costs(monkeypatch, lambda: (1.0 if kernel.signatures else 100.0) * kernel(0))
    assert laps(stopwatch.Stopwatch(BEGIN, True, clock))[-1].seconds == [1.0] * 5


def test_a_close_call_is_settled_by_running_again(monkeypatch):
    for _ in BEGIN():
        pass
    stalls = iter([0.004])
    monkeypatch.setattr(time, "thread_time", with_costs(monkeypatch, lambda: next(stalls, 0.001)))
    lanes = [Lane(name, BEGIN, TRUTH) for name in "ab"]
    while not race.finish_if_over(lanes):
        for lane in lanes:
            lane.advance()
    assert [lane.seconds[-1] for lane in lanes] == pytest.approx([0.005, 0.005])


def test_steps_take_time_on_windows_whose_cpu_clocks_are_coarse(monkeypatch):
    BEGIN().finish()
    monkeypatch.setattr(stopwatch, "sys", SimpleNamespace(platform="win32", modules=sys.modules))
    monkeypatch.setattr(time, "thread_time", lambda: 1 / 64)
    assert min(laps(stopwatch.Stopwatch(BEGIN, True))[-1].seconds) > 0
    assert stopwatch.side_by_side([BEGIN], [5], rounds=2)[0].min() > 0


def test_waiting_for_another_thread_is_not_on_the_clock(monkeypatch):
    def spin():
        while time.thread_time() < 0.1:
            pass

    def stall():
        other = threading.Thread(target=spin)
        other.start()
        other.join()
        return 0

    BEGIN().finish()
    with_costs(monkeypatch, stall)
    assert stopwatch.Stopwatch(BEGIN, False).lap().seconds[0] < 0.1


@pytest.mark.slow
def test_a_solve_apart_gives_the_librarys_steps_even_if_its_process_ends():
    assert race.THREADED_ENTRIES <= lines._COMPILED_ENTRIES
    watch = stopwatch.ProcessStopwatch(BEGIN)
    watch.lap()
    stopwatch._process().shutdown()
    stopwatch._process.cache_clear()
    rest = laps(watch)
    assert [lap.step.iteration for lap in rest] == [2, 3, 4, 5] and len(rest[-1].seconds) == 5
    np.testing.assert_allclose(rest[-1].step.matrix, BEGIN().finish().matrix, atol=1e-9)
    with pytest.raises(ts1core.InputError, match="needs the rank"):
        stopwatch.ProcessStopwatch(partial(start, OBSERVED, "lrgeomcg")).lap()


def test_a_lane_has_a_time_for_each_step():
    lane = Lane("auto", partial(start, OBSERVED, "auto"), TRUTH)
    while lane.outcome is None:
        lane.advance()
    assert len(lane.seconds) == len(lane.errors) == ts1core.complete(OBSERVED).iterations
    assert lane.seconds == sorted(lane.seconds)


def ended(**figures):
    return [
        Lane(name, BEGIN, TRUTH, seconds=[seconds], errors=[error], outcome="converged")
        for name, (seconds, error) in figures.items()
    ]


def test_near_times_tie_and_a_quick_wrong_answer_has_no_place():
    lanes = ended(slow=(3, 1e-6), b=(1.05, 1e-4), a=(1, 1e-7), wrong=(0.1, 0.3), lost=(1, np.nan))
    assert standings(lanes) == [["b", "a"], ["slow"]]
    assert race_finding(lanes) == (
        "By CPU time: b and a (a tie), then slow. Not placed, for a larger error: wrong, lost."
    )
    assert race_finding(ended(a=(1, 0.5), b=(9, 0.1))) == (
        "None gets its error under 0.005. The closest is b."
    )
