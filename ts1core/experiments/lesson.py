"""The lesson's presets and solver paths, and the threshold curve of the live view."""

from functools import cache

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array
from ts1core.experiments.synthetic import Synthetic
from ts1core.solvers.driver import complete

PRESETS = {
    tl1.Regime.SUB_CRITICAL: {"a": 3.0, "lam": 0.75},
    tl1.Regime.CRITICAL: {"a": 3.0, "lam": 1.125},
    tl1.Regime.SUPER_CRITICAL: {"a": 1.0, "lam": 1.0},
}


def threshold_curve(lam: float, a: float, reach: float) -> tuple[Array, Array]:
    """g on [0, reach], with a NaN that breaks the line where it jumps."""
    t = tl1.threshold_value(lam, a)
    # The curve is steepest just above t, so the points crowd there.
    above = t + (max(reach, t) - t) * np.linspace(0, 1, 60) ** 2
    return np.r_[0, t, t, above], np.r_[0, 0, np.nan, tl1.nonzero_branch(above, lam, a)]


@cache
def solver_path(method: str) -> tuple[list[float], list[float]]:
    """a and λμ at each step of a run on 100×100, rank 5, SR 0.4."""
    history = complete(Synthetic(rank=5).draw(0).observed, method, rank=5).history
    return [step.a or 0 for step in history], [(step.lam or 0) * (step.mu or 0) for step in history]
