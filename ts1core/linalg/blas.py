"""How many threads BLAS may use."""

import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

# Under this many entries, waking a second thread costs more than it computes.
_THREADED_ENTRIES = 150_000

_lock = threading.Lock()
_holders = 0
_limiter: Any = None


@cache
def _controller(_scipy_is_loaded: bool) -> Any:
    """A controller knows only the libraries loaded before it, and SciPy brings its own BLAS."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The setting is the process's, so holders are counted."""
    global _holders, _limiter
    with _lock:
        if _holders == 0:
            _limiter = _controller("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limiter.restore_original_limits()


def threads_for(shape: tuple[int, int]) -> AbstractContextManager[None]:
    return single_thread() if shape[0] * shape[1] < _THREADED_ENTRIES else nullcontext()
