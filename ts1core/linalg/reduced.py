"""The Gauss–Newton system of a low-rank fit, with the long side's factor eliminated.

Source: Hong and Fitzgibbon, "Secrets of Matrix Factorization", ICCV 2015, with the projection of
Ruhe and Wedin's second algorithm. The short side is put in an order that keeps the system banded,
so a long band costs in proportion to its length.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ts1core.arrays import Array
from ts1core.linalg.lines import Lines, gram_matrices, packed_squares, ridged

# Long lines in one product: enough for BLAS to be quick, and few enough to lie close together.
_FEWEST_IN_BLOCK, _MOST_IN_BLOCK = 16, 256
# The largest system to hold: 400 MB, and as much again while it is factored.
MOST_NUMBERS = 50_000_000


class _Block(NamedTuple):
    """Some long lines' entries, with their places within the block, and its short lines."""

    entries: Array
    lines: Array
    places: Array
    first: int
    width: int


class ReducedSystem:
    """`long` holds the more numerous lines, and `short` those that cross them."""

    def __init__(self, long: Lines, short: Lines) -> None:
        self.long, self.short = long, short
        orders = np.arange(len(short)), _banded_order(long)
        self._order = min(orders, key=lambda order: np.ptp(_reach(long, order), axis=0).max())
        positions = np.argsort(self._order)
        first, last = _reach(long, self._order)
        lines = np.argsort(first + last, kind="stable")
        lines = lines[long.counts[lines] > 0]
        crowding = (last - first).mean() * len(long) / len(short)
        size = int(np.clip(crowding / 2, _FEWEST_IN_BLOCK, _MOST_IN_BLOCK))
        self._blocks = []
        for part in np.split(lines, range(size, lines.size, size)):
            entries, low = long.entries_of(part), int(first[part].min())
            owners = np.repeat(np.arange(part.size), long.counts[part])
            places = positions[long.places[entries]] - low
            self._blocks.append(_Block(entries, owners, places, low, int(places.max()) + 1))
        self._width = max(block.width for block in self._blocks)

    def numbers(self, rank: int) -> int:
        """The size of the system in memory."""
        return len(self.short) * self._width * rank**2

    def work(self, rank: int) -> float:
        """The multiplications that it takes to build and factor."""
        building = sum(block.width**2 * (int(block.lines[-1]) + 1) for block in self._blocks)
        return (building + len(self.short) * self._width**2 / 3) * rank**3 / 2

    def build(self, basis: Array, coefficients: Array, whiteners: Array) -> Array:
        """The matrix in LAPACK's lower band form. `whiteners` are from `whiteners_of`."""
        rank, long = basis.shape[1], self.long
        depth, size = self._width * rank, len(self.short) * rank
        band = np.zeros((size, depth + 1)).T
        # In this view, a cell of the lower triangle has its usual row and column.
        full = as_strided(band, (size, size), (band.itemsize, depth * band.itemsize))
        for entries, lines, places, first, width in self._blocks:
            owners = long.owners[entries]
            white = np.einsum("eab,eb->ea", whiteners[owners], basis[long.places[entries]])
            spread = np.zeros((width, rank, lines[-1] + 1, rank))
            spread[places, :, lines] = coefficients[owners][:, :, None] * white[:, None]
            flat = spread.reshape(width * rank, -1)
            window = slice(first * rank, (first + width) * rank)
            full[window, window] -= np.triu(flat @ flat.T).T
        own = _grams(self.short, coefficients)[self._order]
        rows, columns = np.tril_indices(rank)
        band[rows - columns, rank * np.arange(len(own))[:, None] + columns] += own[:, rows, columns]
        return band

    def solve(self, band: Array, damping: Array | float, targets: Array) -> Array | None:
        """For targets of shape (short lines, rank, ...), or None if the damping is too light."""
        from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded

        damped = band.copy(order="F")
        damped[0] += np.broadcast_to(damping, targets.shape[:2]).ravel()
        ordered = targets[self._order].reshape(band.shape[1], -1)
        try:
            factor = cholesky_banded(damped, overwrite_ab=True, lower=True, check_finite=False)
        except LinAlgError:
            return None
        found = cho_solve_banded((factor, True), ordered, check_finite=False)
        solution = np.empty_like(targets)
        solution[self._order] = found.reshape(targets.shape)
        return solution


def whiteners_of(lines: Lines, basis: Array, ridge: Array | float) -> Array:
    """For each line, a W such that WᵀW is the inverse of its regression's system."""
    return np.linalg.inv(np.linalg.cholesky(ridged(_grams(lines, basis), ridge)))


def _grams(lines: Lines, basis: Array) -> Array:
    return np.concatenate([systems for _, systems in gram_matrices(lines, packed_squares(basis))])


def _banded_order(long: Lines) -> Array:
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pattern = long.matrix(np.ones(long.values.size, bool))
    graph = block_array([[None, pattern.T], [pattern, None]], format="csr")
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    return order[order < long.length]


def _reach(long: Lines, order: Array) -> Array:
    """The first and last position of each line's entries, with the short lines in this order."""
    positions, filled = np.argsort(order)[long.places], long.counts > 0
    reach = np.zeros((2, len(long)), int)
    reach[:, filled] = [
        end.reduceat(positions, long.starts[:-1][filled]) for end in (np.minimum, np.maximum)
    ]
    return reach
