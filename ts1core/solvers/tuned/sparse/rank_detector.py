"""Detects singular directions in a sparse residual that noise alone would not make."""

import math
from dataclasses import replace

import numpy as np

from ts1core.arrays import Array, inner, norm
from ts1core.linalg.lines import product
from ts1core.linalg.svd import Triplets, orthonormal_basis, projected_svd
from ts1core.problem import Observations

_FIRST_WIDTH = 12
_FEWEST_SWEEPS, _MOST_SWEEPS, _STILL_RISING = 3, 8, 1.12
# Each line's energy is raised by this share of the mean, or a nearly empty line would dominate.
_ENERGY_FLOOR = 0.3
# Noise passes its edge by chance, and by more in a small matrix.
_MARGIN, _SMALL_MARGIN = 1.03, 0.7


class RankDetector:
    """Subspace iteration that goes on from one detection to the next.

    Rows and columns are first scaled to equal energy. Otherwise the top vectors would only point
    at the lines with the most entries, or the largest.
    """

    def __init__(self, data: Observations, rng: np.random.Generator) -> None:
        self._data, self._rng = data, rng
        self._vectors = np.zeros((0, data.shape[1]))
        self._width = _FIRST_WIDTH

    def detect(self, residuals: Array, known: Triplets) -> tuple[Array, Array]:
        """Unit left vectors, and their singular values in units of the noise's largest."""
        data = self._data
        rows = replace(data.by_row, values=residuals)
        columns = data.by_column if residuals is data.values else rows.crossing(residuals)
        # At unit size, since the scaling takes fourth powers.
        size = norm(residuals)
        squares = rows.matrix(np.square(residuals / size))
        energies = squares @ np.ones(data.shape[1]), np.ones(data.shape[0]) @ squares
        by_row, by_column = (1 / (each + _ENERGY_FLOOR * each.mean()) for each in energies)
        scaled = by_row * (squares @ by_column), by_column * (by_row @ squares)
        edge = size * sum(math.sqrt(inner(each, each) / each.sum()) for each in scaled)
        edge *= _MARGIN + _SMALL_MARGIN / min(data.shape) ** (2 / 3)

        width = min(self._width, *data.shape)
        fresh = self._rng.standard_normal((max(0, width - len(self._vectors)), data.shape[1]))
        right = np.vstack([self._vectors[:width], fresh]).T
        by_row, by_column = np.sqrt(by_row)[:, None], np.sqrt(by_column)[:, None]
        # An error in the known factors shows along them, and is no new direction.
        row_counts, column_counts = (counts[:, None] for counts in data.line_counts)
        known_left = orthonormal_basis(by_row * row_counts * known.left)
        known_right = orthonormal_basis(by_column * column_counts * known.right.T)
        right = _across(known_right, right)
        strength = 0.0
        for done in range(1, _MOST_SWEEPS + 1):
            basis = orthonormal_basis(
                _across(known_left, by_row * product(rows, by_column / size * right))
            )
            right = _across(known_right, by_column * product(columns, by_row * basis))
            # The larger the matrix, the longer a random start takes to find its directions.
            before, strength = strength, norm(right)
            if done >= _FEWEST_SWEEPS and strength < _STILL_RISING * before:
                break
        left, values, vectors = projected_svd(basis, right.T)
        heights = values / edge
        clear = int(np.count_nonzero(heights > 1))
        self._vectors = vectors[clear:]
        self._width = 2 * width if clear > width - 2 else max(_FIRST_WIDTH // 2, clear)

        # Undo the scaling, and the pull of the lines with many entries.
        left = _across(
            known.left, left / (by_row * (row_counts + _ENERGY_FLOOR * row_counts.mean()))
        )
        return left / np.maximum(np.linalg.norm(left, axis=0), 1e-300), heights


def _across(basis: Array, block: Array) -> Array:
    return block - basis @ (basis.T @ block) if basis.size else block
