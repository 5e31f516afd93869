"""Checks on the threshold functions that a caller brings to `explore`."""

from collections.abc import Mapping

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.exploring.thresholds import RIVALS, Shrink

_RUNAWAY = 1e6


def checked_rivals(rivals: Mapping[str, Shrink]) -> dict[str, dict[float | None, Shrink]]:
    if not isinstance(rivals, Mapping) or not all(
        isinstance(name, str) and callable(shrink) for name, shrink in rivals.items()
    ):
        raise InputError('Give rivals as names and functions, such as {"mine": shrink}.')
    if taken := [name for name in rivals if name.lower() in (*RIVALS, "ts1")]:
        raise InputError(f"The name {taken[0]!r} is that of a built-in threshold. Choose another.")
    return {name: {None: _guarded(name, shrink)} for name, shrink in rivals.items()}


def _guarded(name: str, shrink: Shrink) -> Shrink:
    """For one walk. The function gets a copy, since it may well work in place."""
    first: list[float] = []

    def guarded(values: Array, t: float) -> Array:
        first[:] = first or [values[0]]
        shrunk = np.asarray(shrink(values.copy(), t))
        if shrunk.shape != values.shape or shrunk.dtype.kind not in "fiu":
            fault = f"returned {shrunk.dtype} of shape {shrunk.shape} for {values.size} values"
        elif not (np.isfinite(shrunk).all() and shrunk.min() >= 0):
            fault = f"returned a negative, NaN or infinite value at t = {t:.3g}"
        elif shrunk.max() > _RUNAWAY * first[0]:
            fault = f"made the estimate grow without bound at t = {t:.3g}"
        else:
            return shrunk
        raise InputError(
            f"The threshold {name!r} {fault}. For each singular value it should return a number "
            "from 0 to that value, as np.maximum(values - t, 0) does."
        )

    return guarded
