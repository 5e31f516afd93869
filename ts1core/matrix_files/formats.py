"""Matrix files, and the dense ones among them: .npy and .mat. None is ever read through pickle."""

import io
import math
import sys
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.limits import MAX_CELLS, too_many_cells
from ts1core.matrix_files.sparse import is_sparse_file, read_sparse

MATRIX_SUFFIXES = (".npy", ".mat", ".npz", ".mtx")
_NUMERIC_CLASSES = ("double", "single", "int", "uint", "sparse")
# A .mat file's header points at the workspace in which objects and function handles live.
_HEADER, _WORKSPACE, _BYTE_ORDER = 128, slice(116, 124), slice(126, 128)


def is_matrix_file(data: bytes) -> bool:
    return data.startswith((b"\x93NUMPY", b"MATLAB")) or is_sparse_file(data)


def read_matrix(data: bytes, variable: str | None = None) -> tuple[Any, str]:
    """The matrix, dense or sparse, and its variable name."""
    if is_sparse_file(data):
        return read_sparse(data), "X"
    if data.startswith(b"MATLAB"):
        return _read_mat(data, variable)
    file = io.BytesIO(data)
    try:
        first_version = np.lib.format.read_magic(file) == (1, 0)
        header = (
            np.lib.format.read_array_header_1_0
            if first_version
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(file)
        _check_size(shape)
        if dtype.hasobject:
            raise InputError("The .npy file holds pickled objects. Save it as an array of floats.")
        return np.load(io.BytesIO(data), allow_pickle=False), "X"
    except InputError:
        raise
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError("The .npy file is truncated or damaged. Save it again.") from error


def write_matrix(matrix: Array, suffix: str, variable: str = "X", beside: bytes = b"") -> bytes:
    """If `beside` is a .mat file, its other variables are carried over."""
    file = io.BytesIO()
    if suffix == ".npy":
        np.save(file, matrix, allow_pickle=False)
    elif suffix == ".npz":
        np.savez(file, X=matrix)
    elif suffix == ".mtx":
        from scipy.io import mmwrite

        mmwrite(file, matrix, symmetry="general")
    elif suffix == ".mat":
        return _write_mat(matrix, variable, beside)
    elif suffix == ".xlsx":
        from ts1core.tables.files.patching import new_workbook

        return new_workbook(matrix.tolist(), {})
    else:
        np.savetxt(file, matrix, "%s", "\t" if suffix == ".tsv" else ",")
    return file.getvalue()


def _write_mat(matrix: Array, variable: str, beside: bytes) -> bytes:
    """Other variables are copied as bytes: SciPy cannot write all that MATLAB can."""
    from scipy.io import loadmat, savemat
    from scipy.io.matlab import varmats_from_mat

    def saved(variables: dict[str, Any]) -> bytes:
        savemat(file := io.BytesIO(), variables)
        return file.getvalue()

    own = saved({variable: matrix})
    if not beside.startswith(b"MATLAB"):
        return own
    if beside[_BYTE_ORDER] != own[_BYTE_ORDER]:
        others = loadmat(io.BytesIO(beside), mat_dtype=True, spmatrix=False)
        kept = {name: value for name, value in others.items() if not name.startswith("__")}
        return saved({**kept, variable: matrix})
    output = bytearray(beside[:_HEADER])
    workspace, place = int.from_bytes(beside[_WORKSPACE], sys.byteorder), _HEADER
    for name, file in varmats_from_mat(io.BytesIO(beside)):
        if place == workspace:
            output[_WORKSPACE] = len(output).to_bytes(8, sys.byteorder)
        element = file.getvalue()[_HEADER:]
        output += own[_HEADER:] if name == variable else element
        place += len(element)
    return bytes(output)


def _read_mat(data: bytes, variable: str | None) -> tuple[Any, str]:
    import zlib

    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    try:
        found = {
            name: (shape, kind)
            for name, shape, kind in whosmat(io.BytesIO(data))
            if kind.startswith(_NUMERIC_CLASSES) and len(shape) == 2 and math.prod(shape) > 1
        }
        if variable is None and len(found) == 1:
            variable = next(iter(found))
        if variable is None or variable not in found:
            raise InputError(
                f"Name one matrix with --variable. The file has: {', '.join(found) or 'none'}."
            )
        shape, kind = found[variable]
        if kind != "sparse":
            _check_size(shape)
        loaded = loadmat(io.BytesIO(data), variable_names=[variable], spmatrix=False)
        return loaded[variable], variable
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            "This is a version 7.3 .mat file. Save it with save(..., '-v7')."
        ) from error
    except (MatReadError, ValueError, TypeError, OSError, IndexError, zlib.error) as error:
        raise InputError("The .mat file is truncated or damaged. Save it again.") from error


def _check_size(shape: Any) -> None:
    if math.prod(shape) > MAX_CELLS:
        raise too_many_cells()
