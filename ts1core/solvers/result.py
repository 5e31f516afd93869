"""The end of a run."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.limits import too_large_to_be_dense
from ts1core.linalg.lines import dots
from ts1core.problem import Observations, Problem
from ts1core.solvers.step import Record, Status, Step


@dataclass(frozen=True, eq=False)
class Result:
    """`history` holds each iteration's figures, but not its estimate."""

    status: Status
    history: tuple[Record, ...] = field(repr=False)
    warnings: tuple[str, ...]
    _last: Step = field(repr=False)
    _problem: Problem = field(repr=False)

    @cached_property
    def left(self) -> Array:
        """The estimate is `left @ right`."""
        return self._last.left.astype(np.float64)

    @cached_property
    def right(self) -> Array:
        return self._last.right.astype(np.float64)

    @cached_property
    def matrix(self) -> Array:
        """The low-rank estimate, which denoises the observed entries too."""
        if isinstance(self._problem, Observations) and not self._problem.can_be_dense:
            raise too_large_to_be_dense(
                self._problem.shape,
                "Ask for the cells that you need with predict(rows, columns), or use the factors "
                "left and right.",
            )
        return self._last.matrix

    @cached_property
    def filled(self) -> Array:
        """The observed entries as given, and the rest from the estimate."""
        return self._problem.fill(self.matrix)

    @property
    def rank(self) -> int:
        return self._last.rank

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def converged(self) -> bool:
        return self.status.converged

    @property
    def held_out_error(self) -> float | None:
        """The root mean square error on held-out entries, if the method chose by them."""
        return self._last.held_out_error

    def predict(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        """`matrix[rows, columns]`, with no dense matrix."""
        rows, columns = self._cells(rows, columns)
        right = np.ascontiguousarray(self.right.T)
        return dots(self.left, right, rows.ravel(), columns.ravel()).reshape(rows.shape)[()]

    def _cells(self, rows: ArrayLike, columns: ArrayLike) -> tuple[Array, Array]:
        checked = []
        for kind, given, size in zip(
            ("row", "column"), (rows, columns), self._problem.shape, strict=True
        ):
            numbers = np.asarray(given)
            if numbers.size and numbers.dtype.kind not in "iu":
                raise InputError(
                    f"{kind}s must be whole numbers, not {numbers.dtype}. For a mask, pass "
                    "*np.nonzero(mask)."
                )
            if (outside := numbers[(numbers >= size) | (numbers < -size)]).size:
                raise InputError(f"There is no {kind} {outside[0]}: they run from 0 to {size - 1}.")
            checked.append(numbers.astype(np.intp) % size)
        try:
            rows, columns = np.broadcast_arrays(*checked)
        except ValueError as error:
            raise InputError(
                f"rows has the shape {checked[0].shape} and columns {checked[1].shape}. Give one "
                "of each for every cell, or use np.ix_(rows, columns) for a block."
            ) from error
        return rows, columns
