"""NumPy's .npy, and .npz with one array or with a SciPy sparse matrix. Pickle is never used."""

import io
import math
import zipfile
import zlib
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from ts1core.errors import InputError
from ts1core.limits import check_cell_count

_NPY = b"\x93NUMPY"
_DAMAGED = (
    *(ValueError, LookupError, TypeError, OSError, EOFError, OverflowError, RuntimeError),
    *(SyntaxError, TokenError, zipfile.BadZipFile, zlib.error),
)


def is_one(data: bytes) -> bool:
    """An .npz is known by the name of its first member, and so a truncated one is too."""
    length = int.from_bytes(data[26:28], "little")
    is_npz = data.startswith(b"PK") and data[30 : 30 + length].endswith(b".npy")
    return is_npz or data.startswith(_NPY)


def read(data: bytes) -> Any:
    try:
        if not data.startswith(_NPY):
            return _read_npz(data)
        _check_header(io.BytesIO(data), len(data), is_dense=True)
        return np.load(io.BytesIO(data), allow_pickle=False)
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(
            f"The NumPy file is truncated or damaged ({error}). Save it again."
        ) from error


def _read_npz(data: bytes) -> Any:
    from scipy.sparse import load_npz

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        is_dense = "format" not in names
        if is_dense and len(names) != 1:
            raise InputError(
                f"The .npz file holds {', '.join(names)}, and not one matrix. Save it with "
                "scipy.sparse.save_npz."
            )
        for member in archive.infolist():
            with archive.open(member) as file:
                _check_header(file, member.file_size, is_dense)
    if is_dense:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return arrays[names[0]]
    matrix = load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return matrix


def _check_header(file: IO[bytes], size: int, is_dense: bool) -> None:
    """NumPy sets aside all the memory that a header asks for, before it reads any values."""
    npy = np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError("The file holds pickled objects. Save it as an array of floats.")
    if is_dense:
        check_cell_count(shape)
    if math.prod(shape) * dtype.itemsize > size:
        raise EOFError("it holds fewer values than its header says")
