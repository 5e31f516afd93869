"""Reads Matrix Market files. SciPy's reader takes 1.5D+03 for 1.5, and pads a short file."""

import gzip
import io
import re
import zlib
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.limits import check_cell_count
from ts1core.tables.files.encodings import marked_encoding

_BANNER, _GZIP = "%%matrixmarket", b"\x1f\x8b"
# What is unpacked of a .gz to find its header, and then for each entry that the header promises.
_HEADER_BYTES, _ENTRY_BYTES = 2**22, 256
_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_FIELDS = ("real", "double", "integer", "unsigned-integer")
_FILLED_LINE = re.compile(r"(?m)^[^\S\n]*[^%\s].*")
_NUMBER = r"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)"


class _Header(NamedTuple):
    """`mirror` is the sign of the half that a symmetric file leaves out, or else 0."""

    is_sparse: bool
    mirror: int
    shape: tuple[int, int]
    entries: int
    end: int


def is_one(data: bytes) -> bool:
    try:
        return _text(data, 200).lstrip().lower().startswith(_BANNER)
    except InputError:
        return False


def read(data: bytes) -> Any:
    """A sparse array for the coordinate form, and a dense one for the array form."""
    header = _header(_text(data, _HEADER_BYTES))
    if not header.is_sparse:
        check_cell_count(header.shape)
    most = _HEADER_BYTES + _ENTRY_BYTES * header.entries
    text = _text(data, most, must_end=True)
    entries = _entries(text, header)
    if len(entries) != header.entries:
        raise _damaged(f"its header promises {header.entries:,} entries, not {len(entries):,}")
    return _sparse(entries, header, text) if header.is_sparse else _dense(entries[:, 0], header)


def as_text(data: bytes) -> str:
    """Whatever byte-order mark and line ends an editor has saved it with."""
    mark, encoding = marked_encoding(data)
    text = data[len(mark) :].decode(encoding or "utf-8", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _text(data: bytes, most: int, must_end: bool = False) -> str:
    if not data.startswith(_GZIP):
        return as_text(data if must_end else data[:most])
    try:
        with gzip.open(io.BytesIO(data)) as file:
            # In pieces, since one read would set aside all that a header had asked for.
            pieces: list[bytes] = []
            while (left := most - file.tell()) and (piece := file.read(min(left, _HEADER_BYTES))):
                pieces.append(piece)
            if must_end and file.read(1):
                raise _damaged("it is far longer than its header says")
    except (OSError, EOFError, zlib.error) as error:
        raise _damaged(str(error)) from error
    return as_text(b"".join(pieces))


def _header(text: str) -> _Header:
    words = text.lstrip().partition("\n")[0].lower().split()
    _, kind, form, field, symmetry = [*words, *[""] * 5][:5]
    if field == "pattern":
        raise InputError("This Matrix Market file has places but no values. Save it as real.")
    if field == "complex":
        raise InputError("This Matrix Market file is complex. Save its real part by itself.")
    is_known = form in ("coordinate", "array") and field in _FIELDS and symmetry in _MIRROR_SIGNS
    if kind != "matrix" or not is_known:
        raise _damaged("its first line should be like %%MatrixMarket matrix array real general")
    is_sparse, mirror = form == "coordinate", _MIRROR_SIGNS[symmetry]
    if (line := _FILLED_LINE.search(text)) is None:
        raise _damaged("it ends before the matrix's size")
    if not re.fullmatch(rf"(?a)(?:\s*\+?\d{{1,15}}\b){{{2 + is_sparse}}}\s*", line[0]):
        wanted = "rows, columns and entries" if is_sparse else "rows and columns"
        raise _bad_line(text, line, f"the numbers of {wanted}")
    rows, columns, *count = map(int, line[0].split())
    if mirror and rows != columns:
        raise _bad_line(text, line, "as many rows as columns, since the matrix is symmetric")
    stored = rows * (rows + mirror) // 2 if mirror else rows * columns
    return _Header(is_sparse, mirror, (rows, columns), count[0] if count else stored, line.end())


def _entries(text: str, header: _Header) -> Array:
    """A row for each line. Whole numbers are read as reals, so none is cut short."""
    width = 3 if header.is_sparse else 1
    if not _FILLED_LINE.search(text, header.end):
        return np.empty((0, width))
    # Fortran writes its exponents with a D.
    body = text[header.end :].replace("D", "e").replace("d", "e").encode()
    try:
        entries = np.loadtxt(io.BytesIO(body), comments="%", ndmin=2, encoding="utf-8")
        if entries.shape[1] == width:
            return entries
    except ValueError:
        pass
    entry = re.compile(r"(?i)\s*" + r"\s+".join([_NUMBER] * width) + r"\s*(?:%.*)?")
    for line in _FILLED_LINE.finditer(text, header.end):
        if not entry.fullmatch(line[0]):
            wanted = "a row, a column and a number" if header.is_sparse else "one number"
            comma = ", with a decimal point and not a comma" if "," in line[0] else ""
            raise _bad_line(text, line, wanted + comma)
    raise _damaged("it holds characters that are not plain digits")


def _sparse(entries: Array, header: _Header, text: str) -> Any:
    from scipy.sparse import coo_array

    places, values = entries[:, :2], entries[:, 2]
    is_inside = ((places >= 1) & (places <= header.shape) & (places == np.floor(places))).all(1)
    if not is_inside.all():
        line = next(islice(_FILLED_LINE.finditer(text, header.end), is_inside.argmin(), None))
        rows, columns = header.shape
        raise _bad_line(text, line, f"a row from 1 to {rows:,} and a column from 1 to {columns:,}")
    places = places.astype(np.int64) - 1
    if header.mirror:
        mirrored = places[:, 0] != places[:, 1]
        places = np.concatenate([places, places[mirrored, ::-1]])
        values = np.concatenate([values, header.mirror * values[mirrored]])
    return coo_array((values, tuple(places.T)), header.shape)


def _dense(values: Array, header: _Header) -> Array:
    """Values go down the columns, of the lower half if the matrix is symmetric."""
    if not header.mirror:
        return values.reshape(header.shape, order="F")
    matrix = np.zeros(header.shape)
    upper = np.triu(np.ones(header.shape, bool), k=int(header.mirror < 0))
    matrix[upper], matrix.T[upper] = header.mirror * values, values
    return matrix


def _bad_line(text: str, line: re.Match[str], wanted: str) -> InputError:
    number = text.count("\n", 0, line.start()) + 1
    return InputError(
        f"Line {number} of the Matrix Market file is {line[0].strip()[:40]!r}. Give {wanted}."
    )


def _damaged(cause: str) -> InputError:
    return InputError(f"The Matrix Market file is damaged: {cause}. Save it again.")
