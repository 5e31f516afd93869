"""What is known about the matrix: some of its entries, or linear measurements of it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ts1core.arrays import Array, Mask, norm
from ts1core.errors import InputError, listed

Shape = tuple[int, int]

# Squares of the entries, summed, must neither overflow nor vanish in double precision.
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-100, 1e100


def freedom_ratio(shape: Shape, rank: int, count: int) -> float:
    """FR: the unknowns of a rank-r matrix per known number. Above 1, no answer is unique."""
    return rank * (sum(shape) - rank) / count


def max_recoverable_rank(shape: Shape, count: int) -> int:
    """r_m: the largest rank with FR ≤ 1."""
    total = sum(shape)
    return min(*shape, int((total - math.sqrt(max(total**2 - 4 * count, 0))) / 2))


@dataclass(frozen=True, eq=False)
class Entries:
    """Matrix completion: `values` holds the data where `mask` is set, and zero elsewhere.

    `inexact` data, as in a table, are known not to be exactly of low rank, nor to have a gap in
    their spectrum.
    """

    values: Array
    mask: Mask
    inexact: bool = False
    operator_norm = 1.0

    @property
    def shape(self) -> Shape:
        return self.values.shape[0], self.values.shape[1]

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.mask))

    @property
    def sampling_ratio(self) -> float:
        return self.count / self.mask.size

    @cached_property
    def data_norm(self) -> float:
        return norm(self.values)

    @property
    def scale(self) -> float:
        """The root mean square of the data."""
        return self.data_norm / math.sqrt(self.count)

    def start(self) -> Array:
        return self.values

    def descent(self, estimate: Array) -> tuple[Array, float]:
        """A*(b − A(X)), and the norm of b − A(X)."""
        residual = self.values - estimate
        residual *= self.mask
        return residual, norm(residual)

    def fill(self, estimate: Array) -> Array:
        return np.where(self.mask, self.values, estimate)

    def blind_spots(self) -> list[str]:
        """A warning for the rows, and one for the columns, in which nothing is observed."""
        empty = {"row": ~self.mask.any(axis=1), "column": ~self.mask.any(axis=0)}
        return [
            f"Nothing is observed in {listed(kind, np.flatnonzero(flags).tolist())} (counting "
            "from 0): unrecoverable, and left at zero. Observe at least one entry there."
            for kind, flags in empty.items()
            if flags.any()
        ]


@dataclass(frozen=True, eq=False)
class Measurements:
    """The general problem: `values` = `operator` applied to the matrix flattened by rows."""

    values: Array
    operator: Any
    shape: Shape

    @property
    def count(self) -> int:
        return self.values.size

    @property
    def sampling_ratio(self) -> float:
        return self.count / math.prod(self.shape)

    @cached_property
    def data_norm(self) -> float:
        return norm(self.values)

    @cached_property
    def operator_norm(self) -> float:
        from scipy.sparse.linalg import svds

        rows, columns = self.operator.shape
        if rows == 1:
            return norm(self.operator.rmatvec(np.ones(1)))
        if columns == 1:
            return norm(self.operator.matvec(np.ones(1)))
        start = np.random.default_rng(0).standard_normal(min(rows, columns))
        return float(svds(self.operator, k=1, v0=start, return_singular_vectors=False)[0])

    def start(self) -> Array:
        return self.operator.rmatvec(self.values).reshape(self.shape) / self.operator_norm**2

    def descent(self, estimate: Array) -> tuple[Array, float]:
        residual = self.values - self.operator.matvec(estimate.ravel())
        return self.operator.rmatvec(residual).reshape(self.shape), norm(residual)

    def fill(self, estimate: Array) -> Array:
        return estimate.copy()

    def blind_spots(self) -> list[str]:
        return []


Problem = Entries | Measurements


def read_entries(observed: Any, inexact: bool = False) -> Entries:
    """Check a matrix with NaN or masked entries for its gaps, and copy it."""
    values = _real_copy(observed, "The matrix")
    if values.ndim != 2:
        raise InputError(
            f"The matrix must be 2-D, but its shape is {values.shape}. "
            "Reshape it, or use ts1core.inpaint for a colour image."
        )
    gaps = np.isnan(values)
    if gaps.all():
        raise InputError("Nothing is observed: the matrix has no number in it. Give some entries.")
    np.putmask(values, gaps, 0.0)
    _check_magnitude(values, "The matrix")
    return Entries(values, ~gaps, inexact)


def read_measurements(observed: Any, operator: Any, shape: Shape | None) -> Measurements:
    from scipy.sparse.linalg import aslinearoperator

    if shape is None or np.shape(shape) != (2,) or min(shape) < 1:
        raise InputError("With an operator, give the matrix's size as shape=(rows, columns).")
    values = _real_copy(observed, "The measurement vector")
    try:
        linear = aslinearoperator(operator)
        probe = linear.rmatvec(np.random.default_rng(0).standard_normal(linear.shape[0]))
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            "operator must be a matrix, or a SciPy LinearOperator with matvec and rmatvec."
        ) from error
    if values.ndim != 1 or linear.shape != (values.size, math.prod(shape)):
        raise InputError(
            f"The operator is {linear.shape[0]}×{linear.shape[1]}, the measurements have shape "
            f"{values.shape} and the matrix has {math.prod(shape)} entries. Give a 1-D vector, "
            "and an operator with a row per measurement and a column per entry."
        )
    if np.iscomplexobj(probe) or not np.isfinite(probe).all() or not probe.any():
        raise InputError("The operator must be real, finite and not zero. Check its entries.")
    if np.isnan(values).any():
        raise InputError("A measurement is NaN. Drop it, along with its row of the operator.")
    _check_magnitude(values, "The measurement vector")
    return Measurements(values, linear, (int(shape[0]), int(shape[1])))


def _real_copy(data: Any, name: str) -> Array:
    if hasattr(data, "tocoo"):
        raise InputError(f"{name} is sparse. Pass a dense array with NaN for the missing entries.")
    try:
        if hasattr(data, "isna"):
            data = np.where(data.isna(), np.nan, data)
        array = np.asanyarray(data)
        values = None if np.iscomplexobj(array) else np.array(array, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must hold only numbers, in rows of equal length, with NaN for a missing "
            f"entry ({error})."
        ) from error
    if values is None:
        raise InputError(f"{name} is complex. Solve for its real and imaginary parts separately.")
    if hasattr(array, "mask"):
        values[np.ma.getmaskarray(array)] = np.nan
    return values


def _check_magnitude(values: Array, name: str) -> None:
    largest = max(values.max(), -values.min())
    if math.isinf(largest):
        place = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise InputError(f"{name} is infinite at {place}. Use NaN if that entry is missing.")
    if largest > _LARGEST_SCALE or 0 < largest < _SMALLEST_SCALE:
        raise InputError(
            f"{name} has entries of size {largest:.0e}. Rescale it so that the largest lies "
            f"between {_SMALLEST_SCALE:.0e} and {_LARGEST_SCALE:.0e}."
        )
