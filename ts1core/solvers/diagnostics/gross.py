"""Finds gross errors (outliers) among residuals, with the paper's scalar threshold."""

import numpy as np

from ts1core import tl1
from ts1core.arrays import Array, Mask
from ts1core.problem import Observations, Shape

# In median sizes: three deviations of Gaussian noise.
_LEVEL = 4.5
# An entry is set aside at this many levels, which Gaussian noise passes once in 100,000 times.
_ASIDE = 1.45
# Errors stand apart if most of the residuals past the line are past this multiple of it. A heavy
# tail thins out faster than that, and only what lies beyond a gap of this factor in it is an error.
_APART = 2.2
# A tail is heavy if it has this share of the energy past the level. Gaussian noise has 3% there.
_HEAVY_TAIL = 0.1
# A smaller weight is only the rounding of a huge error's.
_NO_TRUST = 1e-7


def find(data: Observations, residuals: Array, least: float) -> Mask:
    """The entries that are gross errors, and off by at least `least`."""
    levels = _ASIDE * levels_of(residuals, data.rows, data.columns, data.shape)
    sizes = np.abs(residuals) / np.maximum(levels, least)
    past = np.sort(sizes[sizes > 1])
    if past.size and np.median(past) > _APART:
        return sizes > 1
    gaps = np.flatnonzero(past[1:] > _APART * past[:-1])
    return sizes > (past[gaps[0]] if gaps.size else np.inf)


def are_apart(errors: Array, suspected: Mask) -> bool:
    """Whether suspects are still far out among errors of prediction, as gross errors are.

    Residuals alone can mislead, since a fit of high rank leaves next to none on most entries.
    """
    sizes = np.abs(errors)
    line = _ASIDE * _LEVEL * np.median(sizes)
    return not suspected.any() or bool(np.median(sizes[suspected]) > _APART * line)


def has_heavy_tail(residuals: Array) -> bool:
    squares = (residuals / (np.abs(residuals).max() or 1.0)) ** 2
    tail = squares[squares > _LEVEL**2 * np.median(squares)]
    return bool(tail.sum() > _HEAVY_TAIL * squares.sum())


def typical_size(values: Array) -> float:
    """Infinite if most values are one number, as in sparse counts: all others would stand out."""
    if 2 * np.count_nonzero(values == np.median(values)) >= values.size:
        return np.inf
    return float(np.median(np.abs(values)))


def levels_of(residuals: Array, rows: Array, columns: Array, shape: Shape) -> Array:
    """Each residual's threshold. One level for all would take heavy rows for errors."""
    sizes = np.abs(residuals)
    unit = float(np.median(sizes) or sizes.max() or 1.0)
    sizes = np.minimum(sizes / unit, np.finfo(np.float32).max).astype(np.float32)
    by_row = np.maximum(_medians(sizes, rows, shape[0]), float(np.median(sizes)))
    by_column = _medians(sizes, columns, shape[1])
    return _LEVEL * unit * np.maximum(by_row[rows], by_column[columns], dtype=np.float64)


def trusted_shares(residuals: Array, levels: Array) -> Array:
    """The share of each residual that the threshold removes: 1 up to its level, then near 0."""
    shares = np.ones(residuals.size)
    above = np.flatnonzero(np.abs(residuals) > levels)
    # In units of its level, every threshold has t = 1 and a = 2. Far out, all of it survives.
    sizes = np.abs(residuals[above])
    sizes /= np.maximum(levels[above], 1e-9 * sizes)
    shares[above] = 1 - tl1.nonzero_branch(sizes, tl1.critical_lam(2.0), 2.0) / sizes
    return shares * (shares > _NO_TRUST)


def _medians(sizes: Array, lines: Array, count: int) -> Array:
    # Positive floats sort as their bits do, so one sort of integers orders every line.
    keys = np.sort(lines.astype(np.int64) << 32 | sizes.view(np.int32))
    lengths = np.bincount(lines, minlength=count)
    middles = np.minimum(np.cumsum(lengths) - (lengths + 1) // 2, keys.size - 1)
    return (keys[middles] & 0xFFFFFFFF).astype(np.int32).view(np.float32)
