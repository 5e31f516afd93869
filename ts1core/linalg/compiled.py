"""Numba, as all of our kernels use it. It is slow to import, so import a kernel on first use."""

from typing import Any

from numba import njit


def compiled(function: Any) -> Any:
    """Compile on first call, keep the result on disk, and release the GIL while running."""
    try:
        return njit(nogil=True, fastmath=True, error_model="numpy", cache=True)(function)
    except RuntimeError:
        # There is no writable place for the cache.
        return njit(nogil=True, fastmath=True, error_model="numpy")(function)
