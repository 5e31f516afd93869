"""Timing, memory, and the shape that the benchmarks share."""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Part = Callable[[argparse.Namespace], None]


def timed(work: Callable[[], T]) -> tuple[T, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def allocated_peak(work: Callable[[], object]) -> int:
    """Bytes, over and above the input. Tracing is slow, so this is never the timed run."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def process_peak_mb(process: int | str = "self") -> float:
    """The process's largest resident size so far, on Linux."""
    return int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def in_fresh_process(work: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def run_parts(parser: argparse.ArgumentParser, *parts: Part) -> None:
    named = {part.__name__: part for part in parts}
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    parser.add_argument("--seed", type=int, default=1000, help="the first of the seeds")
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"\n== {name}: {named[name].__doc__}", flush=True)
        named[name](arguments)
