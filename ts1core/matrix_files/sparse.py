"""Sparse matrices in SciPy's .npz and in Matrix Market files, and lists of their cells."""

import gzip
import io
import re
import zipfile
import zlib
from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.tables.files.encodings import marked_encoding

_BANNER, _GZIP = b"%%matrixmarket", b"\x1f\x8b"
# Every row and column costs memory, whether or not it has an entry.
_MOST_LINES = 50_000_000
_DAMAGED = (ValueError, KeyError, OSError, EOFError, OverflowError, zipfile.BadZipFile, zlib.error)


def is_sparse_file(data: bytes) -> bool:
    return _is_market(data) or _is_npz(data)


def read_sparse(data: bytes) -> Any:
    """A SciPy sparse array, or a dense one if that is what the file holds."""
    kind = ".npz" if _is_npz(data) else "Matrix Market"
    try:
        matrix = _read_npz(data) if kind == ".npz" else _read_market(data)
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(f"The {kind} file is damaged ({error}). Save it again.") from error
    if sum(matrix.shape) > _MOST_LINES:
        raise InputError(
            f"The matrix has over {_MOST_LINES:,} rows and columns. Number those in use from 0."
        )
    return matrix


def read_cells(data: bytes, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Rows and columns from 0, of a list that counts from 1. It may have a header."""
    text = _as_utf8(data).decode(errors="replace")
    cells, order = [], 1
    for number, line in enumerate(text.splitlines(), 1):
        fields = re.findall(r'[^\s,;"]+', line)[:2]
        whole = [
            int(found[1]) for field in fields if (found := re.fullmatch(r"(\d+)(\.0*)?", field))
        ]
        if len(whole) == 2:
            row, column = whole[::order]
            if not (1 <= row <= shape[0] and 1 <= column <= shape[1]):
                raise InputError(
                    f"Line {number} asks for the cell ({row}, {column}) of a {shape[0]}×{shape[1]} "
                    "matrix. Rows and columns count from 1."
                )
            cells.append((row - 1, column - 1))
        elif fields and (cells or any(field[0].isdigit() for field in fields)):
            raise InputError(
                f"Line {number} of the cells is {line[:40]!r}. Give a row and a column."
            )
        elif [field.lower()[:3] for field in fields] == ["col", "row"]:
            order = -1
    if not cells:
        raise InputError("The list of cells is empty. Give a row and a column on each line.")
    rows, columns = np.array(cells).T
    return rows, columns


def write_factors(left: Array, right: Array) -> bytes:
    np.savez(file := io.BytesIO(), left=left, right=right)
    return file.getvalue()


def _is_market(data: bytes) -> bool:
    if data.startswith(_GZIP):
        try:
            with gzip.open(io.BytesIO(data)) as file:
                data = file.read(100)
        except _DAMAGED:
            return False
    return _as_utf8(data[:100]).lstrip().lower().startswith(_BANNER)


def _as_utf8(text: bytes) -> bytes:
    """Without the mark, wide characters or line ends that an editor may have saved."""
    mark, encoding = marked_encoding(text)
    if encoding:
        text = text[len(mark) :].decode(encoding, "replace").encode()
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _is_npz(data: bytes) -> bool:
    """By the name of its first member, so that a truncated one is known too."""
    length = int.from_bytes(data[26:28], "little")
    return data.startswith(b"PK") and data[30 : 30 + length].endswith(b".npy")


def _read_market(data: bytes) -> Any:
    from scipy.io import mminfo, mmread

    text = _as_utf8(gzip.decompress(data) if data.startswith(_GZIP) else data).strip() + b"\n"
    _, _, entries, _, field, _ = mminfo(io.BytesIO(text))
    if field == "pattern":
        raise InputError("This Matrix Market file has places but no values. Save it as real.")
    if entries > len(text):
        raise ValueError(f"its header promises {entries:,} entries")
    if decimal_comma := re.search(rb"(?m)^[^%\n]*\d,\d.*", text):
        raise ValueError(f"decimals need a point, not a comma: {decimal_comma[0].decode()[:40]}")
    return mmread(io.BytesIO(text), spmatrix=False)


def _read_npz(data: bytes) -> Any:
    from scipy.sparse import load_npz

    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        if "format" not in arrays:
            if len(arrays.files) == 1:
                return arrays[arrays.files[0]]
            raise InputError(
                f"The .npz file holds {', '.join(arrays.files)}, and not one matrix. Save it with "
                "scipy.sparse.save_npz."
            )
    matrix = load_npz(io.BytesIO(data))
    if hasattr(matrix, "check_format"):
        matrix.check_format()
    return matrix
