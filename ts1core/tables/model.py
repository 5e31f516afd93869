"""Regression on a solver's row space: for very wide tables, and for the first stored imputers."""

from dataclasses import dataclass

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.linalg.ridge import RowRegression
from ts1core.solvers.step import Step

_LEAST_NOISE = 1e-3
# Fewer neighbours give a noisy mean, and more reach into other clusters.
_NEIGHBOURS = 8
# These bound the memory and the time of the search for neighbours.
_MOST_EXAMPLES = 3000
_CHUNK_ROWS = 2000
_CHUNK_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class Scaling:
    centre: Array
    spread: Array

    def apply(self, table: Array) -> Array:
        return (table - self.centre) / np.where(self.spread > 0, self.spread, np.inf)

    def undo(self, scaled: Array) -> Array:
        return scaled * self.spread + self.centre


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
        """The plain prediction of every cell, and how much the local one differs from it."""
        plain, extra = np.empty(scaled.shape), np.zeros(scaled.shape)
        for first in range(0, len(scaled), _CHUNK_ROWS):
            part = slice(first, first + _CHUNK_ROWS)
            known = ~np.isnan(scaled[part])
            data, regression = np.where(known, scaled[part], 0.0), RowRegression(known)
            plain[part] = regression.fit(data, self.basis, self.ridge)
            if local and len(self.examples) > _NEIGHBOURS + 1:
                around = self._local_mean(np.where(known, data, plain[part]), known)
                extra[part] = around - regression.fit(around * known, self.basis, self.ridge)
        return plain, extra

    def _local_mean(self, rows: Array, known: Array) -> Array:
        examples = self.examples
        distances = (examples**2).sum(axis=1) - 2 * rows @ examples.T
        nearest = np.argpartition(distances, _NEIGHBOURS, axis=1)[:, : _NEIGHBOURS + 1]
        total, count = np.zeros(rows.shape), np.zeros((len(rows), 1))
        for index in nearest.T:
            # A row that was among the examples is no evidence about itself.
            other = ((examples[index] != rows) & known).any(axis=1, keepdims=True)
            total += other * examples[index]
            count += other
        return total / np.maximum(count, 1)


@dataclass(frozen=True, eq=False)
class Filler:
    """`used` marks the columns that had a number. `local_share` weighs the local prediction."""

    used: Mask
    scaling: Scaling
    model: RowModel
    local_share: float

    def fill(self, table: Array) -> Array:
        """Rows and columns with no number in them stay empty."""
        filled = table.copy()
        gaps = np.isnan(table[:, self.used])
        rows = np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1))
        for part in np.array_split(rows, 1 + rows.size * gaps.shape[1] // _CHUNK_CELLS):
            block = part[:, None], np.flatnonzero(self.used)
            plain, extra = self.model.predict(
                self.scaling.apply(table[block]), self.local_share > 0
            )
            estimate = self.scaling.undo(plain + self.local_share * extra)
            filled[block] = np.where(gaps[part], estimate, table[block])
        return filled
