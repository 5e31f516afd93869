"""Checking what a caller passes, and copying it into a problem."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.cores import core_count
from ts1core.errors import InputError
from ts1core.linalg.lines import chunks
from ts1core.problem import Entries, Measurements, Observations, Shape

# Squares of the entries, summed, must neither overflow nor vanish in double precision.
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-100, 1e100
# An array this large with so small a share observed is listed, since a copy takes too long.
_LISTED_CELLS, _LISTED_SHARE = 1_000_000, 0.1
_NOTHING = "Nothing is observed: the matrix has no number in it. Give some entries."


def read_matrix(observed: Any) -> Entries | Observations:
    """A dense or sparse matrix, in the form that is cheaper to hold."""
    if hasattr(observed, "tocoo"):
        return _read_sparse(observed)
    if type(observed) is np.ndarray and observed.dtype.kind == "f" and _is_mostly_gaps(observed):
        return _list_entries(observed)
    return read_entries(observed)


def read_entries(observed: Any) -> Entries:
    """Check a matrix with NaN or masked entries for its gaps, and copy it."""
    values = _real_copy(observed, "The matrix")
    _check_shape(values.shape)
    gaps = np.isnan(values)
    if gaps.all():
        raise InputError(_NOTHING)
    np.putmask(values, gaps, 0.0)
    _check_magnitude(values, "The matrix")
    return Entries(values, ~gaps)


def read_measurements(observed: Any, operator: Any, shape: Shape | None) -> Measurements:
    from scipy.sparse.linalg import aslinearoperator

    if shape is None or np.shape(shape) != (2,) or not all(map(_is_length, shape)):
        raise InputError("With an operator, give the matrix's size as shape=(rows, columns).")
    values = _real_copy(observed, "The measurement vector")
    try:
        linear = aslinearoperator(operator if hasattr(operator, "matvec") else _numbers(operator))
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


def _is_length(value: Any) -> bool:
    return isinstance(value, Real) and float(value).is_integer() and float(value) >= 1


def _numbers(operator: Any) -> Any:
    """SciPy takes no lists or frames, and fails later on True and False."""
    matrix = operator if hasattr(operator, "tocoo") else np.asarray(operator)
    return matrix if matrix.dtype.kind in "fc" else matrix.astype(np.float64)


def _real_copy(data: Any, name: str) -> Array:
    if hasattr(data, "tocoo"):
        raise InputError(f"{name} is sparse. Pass a dense array with NaN for the missing entries.")
    try:
        if hasattr(data, "isna"):
            data = np.where(data.isna(), np.nan, data)
        # A list of masked rows would lose its masks.
        has_masks = isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data))
        array = np.ma.array(data) if has_masks else np.asanyarray(data)
        values = None if np.iscomplexobj(array) else np.array(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} must hold only numbers, in rows of equal length, with NaN for a missing "
            f"entry ({error})."
        ) from error
    if values is None:
        raise _complex(name)
    if array.dtype.kind in "mM":
        values[np.isnat(array)] = np.nan
    if hasattr(array, "mask"):
        values[np.ma.getmaskarray(array)] = np.nan
    return values


def _check_magnitude(values: Array, name: str, data: Observations | None = None) -> None:
    largest = max(values.max(), -values.min())
    if math.isinf(largest):
        place = tuple(np.argwhere(np.isinf(values))[0].tolist())
        if data is not None:
            place = int(data.rows[place]), int(data.columns[place])
        raise InputError(f"{name} is infinite at {place}. Use NaN if that entry is missing.")
    if largest > _LARGEST_SCALE or 0 < largest < _SMALLEST_SCALE:
        raise InputError(
            f"{name} has entries of size {largest:.0e}. Rescale it so that the largest lies "
            f"between {_SMALLEST_SCALE:.0e} and {_LARGEST_SCALE:.0e}."
        )


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(
            f"The matrix must be 2-D, but its shape is {shape}. "
            "Reshape it, or use ts1core.inpaint for a colour image."
        )


def _is_mostly_gaps(array: Array) -> bool:
    if array.ndim != 2 or array.size < _LISTED_CELLS:
        return False
    sample = np.random.default_rng(0).integers(array.shape, size=(2000, 2))
    return bool(np.isnan(array[*sample.T]).mean() > 1 - _LISTED_SHARE)


def _list_entries(array: Array) -> Observations:
    def entries_in(part: slice) -> tuple[Array, Array, Array]:
        block = array[part].ravel()
        # NaN alone differs from itself.
        places = np.flatnonzero(block == block)
        rows = places // array.shape[1]
        return rows + part.start, places - rows * array.shape[1], block[places]

    with ThreadPoolExecutor(core_count()) as pool:
        parts = list(pool.map(entries_in, chunks(len(array), 4 * array.shape[1])))
    listed = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
    return _checked(Observations.of(*listed, shape=array.shape, came_dense=True))


def _read_sparse(matrix: Any) -> Observations:
    """What is stored is observed, zeros too. A stored NaN is a gap."""
    _check_shape(matrix.shape)
    if matrix.dtype.kind == "c":
        raise _complex("The matrix")
    if matrix.format == "dia":
        # SciPy's conversion drops a diagonal's zeros, so it is given their numbers instead.
        numbers = np.arange(1, matrix.data.size + 1).reshape(matrix.data.shape)
        listed = type(matrix)((numbers, matrix.offsets), matrix.shape).tocoo()
        values = matrix.data.take(listed.data - 1)
    else:
        listed = matrix.tocoo()
        values = listed.data
    rows, columns, known = listed.row, listed.col, ~np.isnan(values)
    if not known.all():
        rows, columns, values = rows[known], columns[known], values[known]
    places, repeats = rows.astype(np.int64) * matrix.shape[1] + columns, 0
    if not (places[1:] > places[:-1]).all():
        order = np.argsort(places)
        rows, columns, values, places = rows[order], columns[order], values[order], places[order]
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        if repeats := places.size - firsts.size:
            rows, columns = rows[firsts], columns[firsts]
            values = np.add.reduceat(values.astype(np.float64), firsts)
    del places
    return _checked(
        replace(Observations.of(rows, columns, values, shape=matrix.shape), repeats=repeats)
    )


def _checked(data: Observations) -> Observations:
    if not data.count:
        raise InputError(_NOTHING)
    _check_magnitude(data.values, "The matrix", data)
    return data


def _complex(name: str) -> InputError:
    return InputError(f"{name} is complex. Solve for its real and imaginary parts separately.")
