"""The lists of cells that `ts1 complete --cells` reads."""

import re

import numpy as np

from ts1core.arrays import Array
from ts1core.errors import InputError
from ts1core.matrix_files.market import as_text


def read_cells(data: bytes, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Rows and columns from 0, of a list that counts from 1. It may have a header."""
    text = as_text(data)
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
