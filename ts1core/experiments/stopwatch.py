"""The CPU time of a solve's steps, free of whatever else the server is doing."""

import atexit
import sys
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import nullcontext
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ts1core.arrays import Array
from ts1core.experiments.sweep import worker_setup
from ts1core.linalg.blas import single_thread
from ts1core.solvers.driver import Run
from ts1core.solvers.result import Result
from ts1core.solvers.step import Step

# Other people's pages import modules too, and must not cause repeats without end.
_MOST_FIRST_USES = 3
# Abandoned solves are dropped from the timing process once it holds this many.
_MOST_SOLVES = 24


class Lap(NamedTuple):
    """`seconds` has the time of each step so far. `result` is set once the solve is over."""

    step: Step | None
    seconds: list[float]
    result: Result | None


class Stopwatch:
    """Steps a solve on one BLAS thread. `begin` must give the same steps each time.

    Where `repeat` is set, steps that imported or compiled something are timed again.
    """

    def __init__(
        self, begin: Callable[[], Run], repeat: bool, clock: Callable[[], float] | None = None
    ) -> None:
        self._begin, self._repeat, self._clock = begin, repeat, clock or _fine(time.thread_time)
        self._run: Run | None = None
        self._seconds: list[float] = []
        self._first_uses = 0

    def lap(self) -> Lap:
        with single_thread():
            run = self._run = self._run or self._begin()
            modules = len(sys.modules)
            with _compiler_events() as events:
                began = self._clock()
                step = next(run, None)
                spent = self._clock() - began
            # The call that only ends a solve has done work too, such as checking the fit.
            self._seconds.append(spent)
            first_use = len(sys.modules) != modules or bool(events and events.buffer)
            if self._repeat and first_use and self._first_uses < _MOST_FIRST_USES:
                self._first_uses += 1
                self._time_again()
        return Lap(step, list(self._seconds), run.result)

    def _time_again(self) -> None:
        again = _step_times(self._begin(), self._clock)
        self._seconds = [min(each, next(again, each)) for each in self._seconds]


class ProcessStopwatch:
    """A `Stopwatch` in a process that does one step at a time, and nothing else.

    A large solve starts threads of its own, which only a whole process's clock counts.
    """

    def __init__(self, begin: Callable[[], Run]) -> None:
        self._begin, self._name, self._laps = begin, uuid.uuid4().hex, 0

    def lap(self) -> Lap:
        try:
            lap = _process().submit(_next_lap, self._name).result()
            lap = lap or _process().submit(_catch_up, self._name, self._begin, self._laps).result()
        except BrokenExecutor as error:
            _process.cache_clear()
            raise MemoryError("its process was ended, perhaps for want of memory") from error
        self._laps += 1
        return lap


def side_by_side(
    begins: Sequence[Callable[[], Run]], counts: Sequence[int], rounds: int
) -> list[Array]:
    """The seconds of each step of several solves, which take `counts` steps to end.

    A core's speed drifts with what shares it, so the solves keep level with each other from start
    to end. Other disturbances only add time, so each step keeps its least over the rounds.
    """
    least = [np.full(count, np.inf) for count in counts]
    order = sorted(
        ((step + 0.5) / count, solve, step)
        for solve, count in enumerate(counts)
        for step in range(count)
    )
    with single_thread():
        for _ in range(rounds):
            times = [_step_times(begin(), _fine(time.thread_time)) for begin in begins]
            for _, solve, step in order:
                least[solve][step] = min(least[solve][step], next(times[solve], 0.0))
    return least


def _fine(cpu_clock: Callable[[], float]) -> Callable[[], float]:
    """Windows counts CPU time in ticks of 16 ms, in which most steps would take no time at all."""
    return time.perf_counter if sys.platform == "win32" else cpu_clock


def _step_times(run: Run, clock: Callable[[], float]) -> Iterator[float]:
    while run.result is None:
        began = clock()
        next(run, None)
        yield clock() - began


def _compiler_events() -> Any:
    """Numba takes this lock both to compile and to load what it compiled before."""
    events = sys.modules.get("numba.core.event")
    record = getattr(events, "install_recorder", None)
    return record("numba:compiler_lock") if record else nullcontext()


@cache
def _process() -> Executor:
    from joblib.externals.loky import ProcessPoolExecutor

    executor: Executor = ProcessPoolExecutor(1, **worker_setup())
    # Left to be collected at exit, the pool prints a traceback.
    atexit.register(executor.shutdown, wait=False)
    return executor


# In the timing process, the least recently used first. It is lost when that process idles out.
_SOLVES: dict[str, Stopwatch] = {}


def _next_lap(name: str) -> Lap | None:
    if (watch := _SOLVES.pop(name, None)) is None:
        return None
    lap = watch.lap()
    if lap.result is None:
        _SOLVES[name] = watch
    return lap


def _catch_up(name: str, begin: Callable[[], Run], laps: int) -> Lap:
    if len(_SOLVES) >= _MOST_SOLVES:
        del _SOLVES[next(iter(_SOLVES))]
    watch = Stopwatch(begin, repeat=True, clock=_fine(time.process_time))
    for _ in range(laps + 1):
        lap = watch.lap()
    if lap.result is None:
        _SOLVES[name] = watch
    return lap
