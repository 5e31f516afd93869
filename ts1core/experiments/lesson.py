"""The curves that explain the threshold."""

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


def window(t: float) -> float:
    """How far to plot. It moves in steps, so that a small change of t shows as one."""
    return float(4 ** np.ceil(np.log(1.6 * t) / np.log(4)))


def threshold_curve(lam: float, a: float, reach: float) -> tuple[Array, Array]:
    """g on [0, reach], with a NaN that breaks the line where it jumps."""
    t = tl1.threshold_value(lam, a)
    # The curve is steepest just above t, so the points crowd there.
    above = t + (max(reach, t) - t) * np.linspace(0, 1, 60) ** 2
    return np.r_[0, t, t, above], np.r_[0, 0, np.nan, tl1.nonzero_branch(above, lam, a)]


def jump(lam: float, a: float) -> float:
    """The height of the threshold function's gap at t."""
    return max(0.0, tl1.threshold_value(lam, a) - a / 2)


def rival_curves(t: float, reach: float) -> dict[str, tuple[Array, Array]]:
    """The thresholds of ℓ1, ℓ0 and ℓ½, each scaled to cut at the same t."""
    above = np.linspace(t, max(reach, t), 40)
    # Xu, Chang, Xu and Zhang (2012), with λ eliminated in favour of t.
    angle = np.arccos((t / above) ** 1.5 / np.sqrt(2))
    half = (2 / 3) * above * (1 + np.cos(2 * (np.pi - angle) / 3))
    branches = {"soft": above - t, "hard": above, "half": half}
    return {name: (np.r_[0, t, t, above], np.r_[0, 0, np.nan, y]) for name, y in branches.items()}


def level_line(a: float, level: float) -> tuple[Array, Array]:
    """The closed curve ρ_a(x) + ρ_a(y) = level, for a level below a + 1."""
    share = level * (1 - np.cos(np.linspace(0, np.pi, 31))) / 2
    x = a * share / (a + 1 - share)
    y = x[::-1]
    return np.r_[x, y, -x, -y], np.r_[y, -x, -y, x]


def objective(y: Array | float, x: float, lam: float, a: float) -> Array:
    """What the threshold minimises: ½(y − x)² + λρ_a(y)."""
    return np.asarray((y - x) ** 2 / 2 + lam * tl1.penalty(y, a))


def local_minima(x: float, lam: float, a: float) -> list[float]:
    """The objective's local minima for x > 0: zero, a positive one, or both."""
    minima = [0.0] if x <= tl1.sub_critical_threshold(lam, a) else []
    has_turning_points = 27 * lam * a * (a + 1) < 4 * (a + x) ** 3
    if has_turning_points and (y := float(tl1.nonzero_branch(np.array(x), lam, a))) > 0:
        minima.append(y)
    return minima


@cache
def solver_path(method: str) -> tuple[list[float], list[float]]:
    """a and λμ at each step of a run on 100×100, rank 5, SR 0.4."""
    history = complete(Synthetic(rank=5).draw(0).observed, method, rank=5).history
    return [step.a or 0 for step in history], [(step.lam or 0) * (step.mu or 0) for step in history]
