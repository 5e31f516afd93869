"""Gross errors among residuals, found with the paper's scalar threshold."""

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array
from ts1core.problem import Shape

# In median sizes: three deviations of Gaussian noise.
_LEVEL = 4.5


def gross_parts(residuals: Array, rows: Array, columns: Array, shape: Shape) -> Array:
    """What survives of each residual under the critical TL1 threshold at its level."""
    levels = levels_of(residuals, rows, columns, shape)
    return residuals * (1 - trusted_shares(residuals, levels))


def levels_of(residuals: Array, rows: Array, columns: Array, shape: Shape) -> Array:
    """Each residual's threshold. One level for all would take heavy rows for errors."""
    sizes = np.abs(residuals).astype(np.float32)
    by_row = np.maximum(_medians(sizes, rows, shape[0]), np.median(sizes))
    by_column = _medians(sizes, columns, shape[1])
    return _LEVEL * np.maximum(by_row[rows], by_column[columns], dtype=np.float64)


def trusted_shares(residuals: Array, levels: Array) -> Array:
    """The share of each residual that the threshold removes: 1 up to its level, then near 0."""
    shares = np.ones(residuals.size)
    above = np.flatnonzero(np.abs(residuals) > levels)
    # In units of its level, every threshold has t = 1 and a = 2. Far out, all of it survives.
    sizes = np.abs(residuals[above])
    sizes /= np.maximum(levels[above], 1e-9 * sizes)
    shares[above] = 1 - tl1.nonzero_branch(sizes, tl1.critical_lam(2.0), 2.0) / sizes
    return shares


def _medians(sizes: Array, lines: Array, count: int) -> Array:
    # Positive floats sort as their bits do, so one sort of integers orders every line.
    keys = np.sort(lines.astype(np.int64) << 32 | sizes.view(np.int32))
    lengths = np.bincount(lines, minlength=count)
    middles = np.minimum(np.cumsum(lengths) - (lengths + 1) // 2, keys.size - 1)
    return (keys[middles] & 0xFFFFFFFF).astype(np.int32).view(np.float32)
