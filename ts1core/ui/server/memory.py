"""The server's memory: its budget, how much is in use, and returning the rest to the system."""

import ctypes
import gc
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from ts1core.cores import core_count
from ts1core.limits import chosen_memory

# A machine has other work to do, and a container has little.
_MACHINE_SHARE, _CONTAINER_SHARE = 0.5, 0.8
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_M_ARENA_MAX = -8


class Memory:
    """In bytes. The sweeps' processes count too, as of the last `count_workers`."""

    def __init__(self) -> None:
        self.budget = chosen_memory() or _default_budget()
        self._process = psutil.Process()
        self._workers = 0

    def used(self) -> int:
        return int(self._process.memory_info().rss) + self._workers

    def count_workers(self) -> None:
        total = 0
        for worker in self._process.children():
            with suppress(psutil.Error):
                total += worker.memory_info().rss
        self._workers = total


def share_heaps() -> None:
    """glibc gives threads up to eight heaps a core, and what one frees is no use to another."""
    _call_glibc("mallopt", _M_ARENA_MAX, core_count())


def release_unused() -> None:
    """Return to the system what nothing refers to any more."""
    gc.collect()
    # glibc keeps freed memory for each thread's later use.
    _call_glibc("malloc_trim", 0)
    # Arrow, which holds the tables' text, has a pool of its own.
    if pool := getattr(sys.modules.get("pyarrow"), "default_memory_pool", None):
        pool().release_unused()


def _call_glibc(name: str, *arguments: int) -> None:
    """Other C libraries lack these calls, and do not need them."""
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def _default_budget() -> int:
    shares = [_MACHINE_SHARE * psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            shares.append(_CONTAINER_SHARE * int(Path(path).read_text("ascii")))
    return int(min(shares))
