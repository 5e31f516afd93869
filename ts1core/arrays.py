"""Array type names, and the reductions that every module needs."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Mask = NDArray[np.bool_]


def inner(x: Array, y: Array) -> float:
    return float(np.vdot(x, y))


def norm(x: Array) -> float:
    """The Frobenius norm, without the dispatch cost of `numpy.linalg.norm`."""
    return math.sqrt(inner(x, x))


def relative_change(estimate: Array, previous: Array) -> float:
    return norm(estimate - previous) / (max(norm(estimate), norm(previous)) or 1.0)
