"""Leverage scores, which show the directions of a fit that rest on a few rows or columns."""

import math

import numpy as np

from ts1core.arrays import Array
from ts1core.linalg.svd import orthonormal_basis

# A line with this much leverage has a direction to itself, unless most lines have.
_SPIKE, _USUAL_LEVERAGE = 0.9, 0.3
# On a short side, a bound on chance is so loose that it would pass a direction on four lines.
_FEW_LINES, _OVER_THE_MEAN = 0.15, 1.5


def has_spike(left: Array, right: Array) -> bool:
    """Whether a fit spends a direction on one row or column, as it does to absorb an error."""
    return any(beyond_usual(factor).max() > _SPIKE for factor in (left, right.T))


def is_concentrated(left: Array, right: Array) -> bool:
    """Whether a direction may rest on so few lines that it can hide in their gaps."""
    return bool(left.size) and any(
        _highest(factor) > _usual_highest(*factor.shape) for factor in (left, right.T)
    )


def beyond_usual(factor: Array) -> Array:
    """Each line's leverage, or zeros if the lines are so few that most have much of it."""
    is_tall = 0 < factor.shape[1] < _USUAL_LEVERAGE * len(factor)
    return _leverages(factor) if is_tall else np.zeros(len(factor))


def _leverages(factor: Array) -> Array:
    return np.square(orthonormal_basis(factor)).sum(axis=1)


def _highest(factor: Array) -> float:
    return float(_leverages(factor).max())


def _usual_highest(lines: int, rank: int) -> float:
    """Gaussian factors seldom pass this, by Laurent and Massart's bound on chi-square tails."""
    tail = math.log(lines) + 2
    by_chance = (rank + 2 * math.sqrt(rank * tail) + 2 * tail) / lines
    return min(by_chance, _FEW_LINES + _OVER_THE_MEAN * rank / lines, _SPIKE)
