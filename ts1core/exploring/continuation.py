"""Fixed points of X ← G(X with the known entries put back), as the threshold t of G is lowered.

Each t starts from the fixed point before it, and the first from zero. Few of the penalties are
convex, so another start can end at another fixed point.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ts1core.arrays import Array, inner, norm
from ts1core.exploring.thresholds import Shrink
from ts1core.problem import Entries

# A step moves a fixed point by no more than these shares of the data's norm, and of t. The second
# matters where t is small: steps are then short, however far there is to go.
DATA_TOLERANCE, T_TOLERANCE = 1e-3, 0.02
_MOST_STEPS = 1000
# Directions that are tracked beyond those kept, and the steps between full decompositions.
_SPARE_DIRECTIONS, _FULL_EVERY = 3, 20


class Point(NamedTuple):
    """`values` are the singular values that G is given. Unless `settled`, the steps ran out."""

    estimate: Array
    values: Array
    rank: int
    settled: bool


class _Spectrum(NamedTuple):
    """All the singular values, and the left vectors of the largest."""

    left: Array
    values: Array


def fixed_points(data: Entries, shrink: Shrink, thresholds: Iterable[float]) -> Iterator[Point]:
    if data.shape[0] > data.shape[1]:
        # The decompositions are of the shorter side.
        for point in fixed_points(Entries(data.values.T, data.mask.T), shrink, thresholds):
            yield point._replace(estimate=point.estimate.T)
        return
    estimate, spectrum = np.zeros(data.shape), _decomposed(data.values)
    for t in thresholds:
        point, spectrum = _settle(data, shrink, t, estimate, spectrum)
        estimate = point.estimate
        yield point


def _settle(
    data: Entries, shrink: Shrink, t: float, estimate: Array, spectrum: _Spectrum
) -> tuple[Point, _Spectrum]:
    """Nesterov's momentum, restarted when it points uphill (O'Donoghue and Candès, 2015).

    Most steps only update the leading directions. The last is a plain step with a full
    decomposition, which shows that the estimate is fixed.
    """
    tolerance = min(DATA_TOLERANCE * data.data_norm, T_TOLERANCE * t)
    gaps = (~data.mask).astype(float)
    ahead, filled, run, rank = estimate, data.fill(estimate), 0, -1
    for step in range(1, _MOST_STEPS + 1):
        shrunk = shrink(spectrum.values, t)[: spectrum.left.shape[1]]
        kept = np.flatnonzero(shrunk)
        left = spectrum.left[:, kept]
        new = (left * (shrunk[kept] / spectrum.values[kept])) @ (left.T @ filled)
        move = new - ahead
        is_still = norm(move) <= tolerance
        is_checked = run == 0 and len(spectrum.left) == spectrum.left.shape[1]
        if is_still and is_checked and rank >= 0:
            return Point(estimate, spectrum.values, rank, True), spectrum
        stride = new - estimate
        run = 0 if is_still or inner(move, stride) < 0 else run + 1
        estimate, rank = new, kept.size
        ahead = new + (run / (run + 3)) * stride if step < _MOST_STEPS else new
        filled = ahead * gaps + data.values
        count = _SPARE_DIRECTIONS + (kept[-1] + 1 if rank else 0)
        if is_still or step % _FULL_EVERY == 0 or count > 0.6 * len(filled):
            spectrum = _decomposed(filled)
        else:
            spectrum = _tracked(filled, spectrum, count)
    return Point(estimate, spectrum.values, rank, False), spectrum


def _decomposed(matrix: Array) -> _Spectrum:
    """By the Gram matrix, which is quicker than an SVD, and exact enough far below any t here."""
    squares, left = np.linalg.eigh(matrix @ matrix.T)
    return _Spectrum(left[:, ::-1], _roots(squares[::-1]))


def _tracked(matrix: Array, before: _Spectrum, count: int) -> _Spectrum:
    """One step of subspace iteration. The smaller values stay as they last were."""
    # At these sizes NumPy's wrappers take longer than LAPACK does.
    right = lapack.dorgqr(*lapack.dgeqrf(matrix.T @ before.left[:, :count])[:2])[0]
    image = matrix @ right
    squares, rotation, _ = lapack.dsyevd(image.T @ image)
    values = _roots(squares[::-1])
    rest = np.minimum(before.values[values.size :], values[-1])
    return _Spectrum(image @ (rotation[:, ::-1] / values), np.concatenate([values, rest]))


def _roots(squares: Array) -> Array:
    # Below this they are rounding, and may be negative.
    return np.sqrt(np.maximum(squares, 1e-15 * squares[0]))
