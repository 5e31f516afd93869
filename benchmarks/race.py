"""Does /compare rank its methods alike on a loaded server? `python -m benchmarks.race`"""

import argparse
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from benchmarks.measure import run_parts
from ts1core.cli.output import print_columns
from ts1core.cores import core_count
from ts1core.experiments.race import Lane, finish_if_over, race_finding
from ts1core.experiments.synthetic import Synthetic
from ts1core.solvers.driver import complete, start

_REPEATS = 10


@contextmanager
def loaded() -> Iterator[None]:
    """A busy process on each core, and another person's solve in this one."""
    stop, observed = threading.Event(), Synthetic().draw(1).observed

    def solve() -> None:
        while not stop.is_set():
            complete(observed, "ts1-s2", rank=10, max_iter=30)

    spin = [sys.executable, "-c", "while True: pass"]
    processes = [subprocess.Popen(spin) for _ in range(core_count())]
    thread = threading.Thread(target=solve)
    try:
        thread.start()
        yield
    finally:
        stop.set()
        for process in processes:
            process.kill()
            process.wait()
        thread.join()


def race(problem: Synthetic, methods: Sequence[str]) -> tuple[str, list[str]]:
    """The page's sentence, each lane's CPU milliseconds, and the seconds that it all took."""
    truth, observed = problem.draw(0)
    solve = partial(start, observed, seed=0, rank=problem.rank)
    lanes = [Lane(name, partial(solve, name), truth) for name in methods]
    began = time.perf_counter()
    while not finish_if_over(lanes):
        for lane in lanes:
            lane.advance()
    times = [f"{1000 * lane.seconds[-1]:.1f}" for lane in lanes]
    times.append(f"{time.perf_counter() - began:.1f}")
    return race_finding(lanes), times


def repeated(problem: Synthetic, methods: Sequence[str], repeats: int) -> None:
    """The very first race is under load, and has the imports to do."""
    with loaded():
        results = [race(problem, methods) for _ in range(repeats)]
    quiet = race(problem, methods)
    rows = [["loaded", *times, finding] for finding, times in results]
    print_columns([["CPU ms", *methods, "wall s", ""], *rows, ["quiet", *quiet[1], quiet[0]]])
    alike = Counter(finding for finding, _ in results)[quiet[0]]
    print(f"{alike} of {repeats} loaded races rank as the quiet one does.")


def default(_: argparse.Namespace) -> None:
    """ten repeats of the default race under load"""
    repeated(Synthetic(), ["auto", "ts1-s2", "lmafit"], _REPEATS)


def large(_: argparse.Namespace) -> None:
    """a race in which ts1-als compiles, and uses threads of its own"""
    repeated(Synthetic(rows=650, columns=650, rank=5), ["ts1-als", "ts1-fast", "lmafit"], 3)


if __name__ == "__main__":
    run_parts(argparse.ArgumentParser(description=__doc__), default, large)
