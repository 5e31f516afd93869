"""How many threads BLAS may use."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any

from ts1core.cores import core_count

# Under this many entries, waking a second thread costs more than it computes.
_THREADED_ENTRIES = 150_000
THREAD_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


@cache
def _libraries(_scipy_is_loaded: bool) -> tuple[Any, Any]:
    """Controllers of the libraries whose limit is the process's, and of those where it is each
    thread's. A controller knows only what was loaded before it, and SciPy brings its own BLAS.
    """
    from threadpoolctl import ThreadpoolController

    blas = ThreadpoolController().select(user_api="blas")
    per_thread = {
        each["filepath"]: each["internal_api"] == "mkl"
        or (each["internal_api"], each.get("threading_layer")) == ("openblas", "openmp")
        for each in blas.info()
    }
    shared = blas.select(filepath=[path for path, own in per_thread.items() if not own])
    return shared, blas.select(filepath=[path for path, own in per_thread.items() if own])


class _SharedLimit:
    """The first holder lowers the process's limit and the last restores it, in any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._lowered: dict[Any, int] = {}

    @contextmanager
    def held(self, controller: Any) -> Iterator[None]:
        with self._lock:
            if self._holders == 0:
                counts = {library: library.num_threads for library in controller.lib_controllers}
                self._lowered = {library: count for library, count in counts.items() if count != 1}
                _set(controller, dict.fromkeys(self._lowered, 1))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    # A limit that the caller has changed since is the caller's.
                    lowered = self._lowered.items()
                    _set(controller, {lib: count for lib, count in lowered if lib.num_threads == 1})


def _set(controller: Any, counts: dict[Any, int]) -> None:
    # threadpoolctl lets only the thread that set a limit change it, until that thread leaves a
    # `with` block. This one covers no library, so leaving it does nothing else.
    with controller.select(filepath=[]).limit():
        for library, count in counts.items():
            library.set_num_threads(count)


_SHARED_LIMIT = _SharedLimit()


@contextmanager
def single_thread() -> Iterator[None]:
    shared, per_thread = _libraries("scipy.linalg" in sys.modules)
    with _SHARED_LIMIT.held(shared), per_thread.limit(limits=1):
        yield


def keep_to_our_cores() -> None:
    """BLAS counts the machine's cores, and not a container's quota of them.

    This lasts as long as the process, so it is for commands. The user's own setting stands.
    """
    if any(map(os.environ.get, THREAD_VARIABLES)):
        return
    cores = core_count()
    shared, _ = _libraries("scipy.linalg" in sys.modules)
    if eager := [library for library in shared.lib_controllers if library.num_threads > cores]:
        _set(shared, dict.fromkeys(eager, cores))
        # For the libraries that are loaded later.
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(cores)))


def threads_for(shape: tuple[int, int]) -> AbstractContextManager[None]:
    return single_thread() if shape[0] * shape[1] < _THREADED_ENTRIES else nullcontext()
