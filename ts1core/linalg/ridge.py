"""Ridge regression of every row of a matrix on one basis, each over its own observed entries."""

import numpy as np

from ts1core.arrays import Array, Mask

_CHUNK_ENTRIES = 1_000_000
# A row with fewer entries than the basis has vectors would be singular with no ridge at all.
_LEAST_RIDGE = 1e-13


class RowRegression:
    def __init__(self, mask: Mask) -> None:
        # Each row's observed column numbers, padded with one past the last column.
        columns = mask.shape[1]
        numbers = np.where(mask, np.arange(columns, dtype=np.int32), np.int32(columns))
        self._observed = np.sort(numbers, axis=1)[:, : max(1, mask.sum(axis=1).max())].copy()

    def fit(self, data: Array, basis: Array, ridge: Array) -> Array:
        """The fitted matrix. `data` is zero off the mask, and `basis` has a vector per row."""
        padded = np.vstack([basis.T, np.zeros(len(basis))])
        coefficients = data @ basis.T
        diagonal = np.diag(np.maximum(ridge, _LEAST_RIDGE))
        chunk = max(1, _CHUNK_ENTRIES // (self._observed.shape[1] * max(1, len(basis))))
        for first in range(0, len(data), chunk):
            part = slice(first, first + chunk)
            seen = padded[self._observed[part]]
            systems = seen.transpose(0, 2, 1) @ seen + diagonal
            coefficients[part] = np.linalg.solve(systems, coefficients[part, :, None])[..., 0]
        return coefficients @ basis
