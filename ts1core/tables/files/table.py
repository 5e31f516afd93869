"""A file's cells, by column, as they were read."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError, listed
from ts1core.tables.files.delimited import Delimited
from ts1core.tables.files.workbook import Workbook


@dataclass(eq=False)
class Column:
    """`left_out` says why a column does not take part by default; `stray` why it cannot.

    `figures` are the cells without their flags. `locked` marks gaps that cannot be written to.
    """

    name: str
    cells: pd.Series
    figures: pd.Series
    gaps: Mask
    locked: Mask
    decimal: str = "."
    values: Array = field(default_factory=lambda: np.empty(0))
    left_out: str | None = None
    stray: str | None = None


@dataclass(eq=False)
class Table:
    """`row_numbers` are the file's rows, from 0, that hold the data."""

    source: Delimited | Workbook
    header_row: int | None
    row_numbers: Array
    columns: list[Column]
    notices: list[str]

    @property
    def default_columns(self) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.left_out is None]

    def left_out(self, chosen: list[int]) -> list[str]:
        """A notice that names the columns which do not take part, if there are any."""
        taking_part = set(chosen)
        names = [
            f"{column.name!r} ({column.left_out or 'your choice'})"
            for index, column in enumerate(self.columns)
            if index not in taking_part
        ]
        return [f"Passed through as typed: {listed('column', names)}."] if names else []

    def matrix(self, chosen: list[int]) -> Array:
        if not chosen:
            raise InputError(
                f"No column of numbers takes part. The file was read as {self.source.description}"
                ": check the separator, the header row and the choice of columns."
            )
        for index in chosen:
            if stray := self.columns[index].stray:
                raise InputError(stray)
        return np.column_stack([self.columns[index].values for index in chosen])
