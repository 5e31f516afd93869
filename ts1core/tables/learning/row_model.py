"""Predicting a row from example rows: the nearest, a kernel on them, or their row space."""

from dataclasses import dataclass

import numpy as np

from ts1core.arrays import Array
from ts1core.linalg.ridge import RowRegression
from ts1core.solvers.step import Step

_LEAST_NOISE = 1e-3
# Frozen. Fewer neighbours give a noisy mean, and more reach into other clusters.
_NEIGHBOURS = 8
# These bound the memory and the time of the search for neighbours.
_MOST_EXAMPLES = 3000
CHUNK_ROWS = 1000
# The kernel's width as a share of the mean distance, its ridge, and any column's least weight.
_KERNEL_WIDTH, _KERNEL_RIDGE, _LEAST_WEIGHT = 0.7, 0.05, 0.05


def nearest_rows(examples: Array, rows: Array, weights: Array, count: int, kind: type) -> Array:
    """Frozen. For each row, the `count` examples at the least weighted squared distance from it.

    `kind` is the precision of the search.
    """
    powers: Array = np.hstack([examples**2, examples]).T.astype(kind)
    distances: Array = np.hstack([weights, -2 * weights * rows]).astype(kind) @ powers
    return examples[np.argpartition(distances, count - 1, axis=1)[:, :count]]


@dataclass(frozen=True, eq=False)
class KernelRidge:
    """For each column, ridge regression with the kernel exp(−Σ weight·|difference|) on the rest.

    A column's `weights` are its correlations with the others. Like a forest, it follows steps.
    """

    examples: Array
    weights: Array
    coefficients: Array

    @classmethod
    def of(cls, data: Array, filled: Array, width: int) -> "KernelRidge":
        """Only the first `width` columns are predicted."""
        from scipy.linalg import solve
        from scipy.spatial.distance import pdist, squareform

        centred = filled - filled.mean(axis=0)
        centred /= np.linalg.norm(centred, axis=0) + 1e-12
        weights = np.abs(centred[:, :width].T @ centred) + _LEAST_WEIGHT
        np.fill_diagonal(weights, 0)
        coefficients = np.zeros((width, len(data)))
        for column, known in enumerate(~np.isnan(data[:, :width].T)):
            distances = squareform(pdist(filled[known] * weights[column], "cityblock"))
            weights[column] /= (bandwidth := _KERNEL_WIDTH * distances.mean() + 1e-9)
            system = np.exp(-distances / bandwidth) + _KERNEL_RIDGE * np.eye(len(distances))
            coefficients[column, known] = solve(system, data[known, column], assume_a="pos")
        return cls(filled, weights, coefficients)

    def predict(self, filled: Array, rows: Array, columns: Array) -> Array:
        """Frozen. These cells, from the rest of their rows."""
        from scipy.spatial.distance import cdist

        values = np.empty(rows.size)
        for column in np.unique(columns):
            weights, own = self.weights[column], np.flatnonzero(columns == column)
            for part in np.array_split(own, 1 + own.size // CHUNK_ROWS):
                distances = cdist(
                    filled[rows[part]] * weights, self.examples * weights, "cityblock"
                )
                values[part] = np.exp(-distances) @ self.coefficients[column]
        return values


@dataclass(frozen=True, eq=False)
class RowModel:
    """The solver's row space, and the ridge under which regression gives the solver's own fit.

    A table whose rows fall into clusters is only locally of low rank. So there is a second
    prediction, which regresses a row's difference from its nearest `examples` instead.
    """

    basis: Array
    ridge: Array
    examples: Array

    @classmethod
    def of(cls, step: Step, scaled: Array) -> "RowModel":
        ridge = np.zeros(step.rank)
        if step.shrunk_values is not None and step.lam is not None and step.a is not None:
            # At a fixed point the residual pulls on each singular value with λρ'(σ).
            kept, a = np.maximum(step.shrunk_values[: step.rank], 1e-12), step.a
            pull = step.lam * a * (a + 1) / (a + kept) ** 2 / kept
            # After an exact fit that is next to nothing, but rounding is noise too.
            ridge = np.maximum(pull, _LEAST_NOISE**2 * len(scaled) / kept**2)
        every = -(-len(scaled) // _MOST_EXAMPLES)
        examples = np.where(np.isnan(scaled), step.matrix, scaled)[::every].copy()
        return cls(step.right.astype(float), ridge, examples)

    def predict(self, scaled: Array, local: bool) -> tuple[Array, Array]:
        """Frozen. The plain prediction of every cell, and how much the local one differs."""
        plain, extra = np.empty(scaled.shape), np.zeros(scaled.shape)
        for first in range(0, len(scaled), CHUNK_ROWS):
            part = slice(first, first + CHUNK_ROWS)
            known = ~np.isnan(scaled[part])
            data, regression = np.where(known, scaled[part], 0.0), RowRegression(known)
            plain[part] = regression.fit(data, self.basis, self.ridge)
            if local and len(self.examples) > _NEIGHBOURS + 1:
                around = self._local_mean(np.where(known, data, plain[part]), known)
                extra[part] = around - regression.fit(around * known, self.basis, self.ridge)
        return plain, extra

    def _local_mean(self, rows: Array, known: Array) -> Array:
        near = nearest_rows(self.examples, rows, np.ones(rows.shape), _NEIGHBOURS + 1, np.float64)
        # A row that was among the examples is no evidence about itself.
        other = ((near != rows[:, None]) & known[:, None]).any(axis=2, keepdims=True)
        return (other * near).sum(axis=1) / np.maximum(other.sum(axis=1), 1)
