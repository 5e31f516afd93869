"""A part of a matrix that is small enough to map while somebody waits."""

from typing import Any

import numpy as np

from ts1core.arrays import Array
from ts1core.reading import read_matrix


def fullest_part(matrix: Any, side: int) -> tuple[Array, tuple[int, int]]:
    """At most `side`² cells, with NaN for the gaps, and the whole matrix's shape.

    Rows and columns with more entries are preferred, and empty ones are dropped.
    """
    data = read_matrix(matrix).listed()
    rows, columns = data.rows, data.columns
    is_tall = data.shape[0] >= data.shape[1]
    short, long = (columns, rows) if is_tall else (rows, columns)
    across = _fullest(short, side)
    inside = np.isin(short, across)
    along = _fullest(long[inside], side**2 // across.size)
    inside &= np.isin(long, along)
    places = [np.unique(lines[inside], return_inverse=True)[1] for lines in (rows, columns)]
    part = np.full([each.max() + 1 for each in places], np.nan)
    part[*places] = data.values[inside]
    return part, data.shape


def _fullest(lines: Array, most: int) -> Array:
    names, counts = np.unique(lines, return_counts=True)
    # Among equals the choice is at random, since a file's first rows are seldom typical.
    chance = np.random.default_rng(0).random(names.size)
    return names[np.lexsort((chance, -counts))[:most]]
