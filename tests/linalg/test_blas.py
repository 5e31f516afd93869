from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib import import_module

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

import ts1core
from ts1core.experiments.synthetic import Synthetic
from ts1core.linalg import blas
from ts1core.linalg.blas import single_thread

USUAL = 3
OBSERVED = Synthetic(rows=30, columns=30, rank=2).draw(0).observed


def threads():
    return {each["num_threads"] for each in ThreadpoolController().select(user_api="blas").info()}


class Worker:
    """A thread that stays alive between the blocks that it is told to enter and to leave."""

    def __init__(self, pool):
        self._pool, self._blocks = pool, []

    def do(self, work):
        return self._pool.submit(work).result()

    def enter(self, make_block):
        self._blocks.append(ExitStack())
        self.do(lambda: self._blocks[-1].enter_context(make_block()))

    def leave(self):
        self.do(self._blocks.pop().close)


@pytest.fixture
def workers():
    import_module("scipy.linalg")
    # A thread that has ended no longer owns the limit that it set.
    with ThreadPoolExecutor(1) as pool:
        original = pool.submit(threadpool_limits, USUAL, "blas").result()
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        yield Worker(first), Worker(second)
    with original:
        pass


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_holders_leave_the_limit_as_it_was(workers, order):
    for worker in workers:
        worker.enter(single_thread)
    for worker in workers[::order]:
        assert threads() == {1}
        worker.leave()
    assert threads() == {USUAL}


def test_after_a_solve_the_callers_limits_work_in_any_thread(workers):
    workers[0].do(lambda: ts1core.complete(OBSERVED))
    workers[1].enter(lambda: threadpool_limits(2, "blas"))
    assert threads() == {2}
    workers[1].do(lambda: ts1core.complete(OBSERVED))
    assert threads() == {2}
    workers[1].leave()
    assert threads() == {USUAL}


@pytest.mark.parametrize("limit", [1, 2])
def test_a_callers_limit_that_ends_during_another_solve_does_not_come_back(workers, limit):
    caller, other = workers
    caller.enter(lambda: threadpool_limits(limit, "blas"))
    caller.enter(single_thread)
    other.enter(single_thread)
    caller.leave()
    caller.leave()
    other.leave()
    assert threads() == {USUAL}


def test_many_solves_at_once(workers):
    with ThreadPoolExecutor(6) as pool:
        lengths = [*pool.map(lambda _: len([*ts1core.iterate(OBSERVED, max_iter=9)]), range(40))]
        assert lengths == [9] * 40 and threads() == {USUAL}


def test_a_blas_that_cannot_be_limited_as_on_apple_silicon(monkeypatch):
    expected = ts1core.complete(OBSERVED).matrix
    none = ThreadpoolController().select(filepath=[])
    monkeypatch.setattr(ThreadpoolController, "select", lambda *_, **__: none)
    monkeypatch.setattr(blas, "_libraries", blas._libraries.__wrapped__)
    assert ts1core.complete(OBSERVED).matrix == pytest.approx(expected, abs=1e-4)
