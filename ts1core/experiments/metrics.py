"""How far an estimate is from the truth."""

import math

import numpy as np

from ts1core.arrays import Array, norm

# The paper counts a matrix as recovered below this relative error.
SUCCESS_ERROR = 5e-3


def relative_error(estimate: Array, truth: Array) -> float:
    return norm(np.subtract(estimate, truth, dtype=np.float64)) / (norm(truth.astype(float)) or 1.0)


def mse(estimate: Array, truth: Array) -> float:
    return norm(np.subtract(estimate, truth, dtype=np.float64)) ** 2 / truth.size


def psnr(estimate: Array, truth: Array, peak: float = 1.0) -> float:
    error = mse(estimate, truth)
    return 10 * math.log10(peak**2 / error) if error else math.inf


def wilson_interval(successes: int, trials: int, z: float = 1.959964) -> tuple[float, float]:
    """The 95% Wilson score interval of a success rate."""
    centre = (successes + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    return max(0.0, centre - half), min(1.0, centre + half)
