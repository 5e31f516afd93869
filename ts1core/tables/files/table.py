"""A file's cells, by column, as they were read."""

import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.tables.columns import named, shortened
from ts1core.tables.files.delimited import Delimited
from ts1core.tables.files.workbook import Workbook

_MOST_SHOWN, _MOST_IN_FLAG = 4, 12


@dataclass(kw_only=True, eq=False)
class Column:
    name: str
    # As typed, and then without flags such as the p of "198.0 p".
    cells: pd.Series
    figures: pd.Series
    decimal: str
    # What the cells count as, or NaN.
    values: Array
    gaps: Mask
    # Cells such as <0.4.
    limits: Mask
    # Cells with the user's mark for zero, and gaps such as - or * that may mean zero too.
    zeros: Mask
    marks: Mask
    # Cells that cannot be written to.
    locked: Mask
    # From a closing row of totals.
    total: float = np.nan
    # What the column holds, if it does not take part by default.
    left_out: str | None = None

    @property
    def strays(self) -> Array:
        """The places of cells that are neither numbers nor gaps."""
        return np.flatnonzero(~np.isfinite(self.values) & ~self.gaps & ~self.zeros)

    @property
    def is_plain(self) -> Mask:
        """Where a number is typed."""
        return np.isfinite(self.values) & ~self.limits & ~self.zeros


@dataclass(eq=False)
class Table:
    """`row_numbers` are the file's rows, from 0, that hold the data. `notes` are the others."""

    source: Delimited | Workbook
    header_row: int | None
    row_numbers: Array
    columns: list[Column]
    notes: list[str]
    notices: list[str]

    @property
    def default_columns(self) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.left_out is None]

    def left_out(self, chosen: list[int]) -> list[str]:
        """A notice that names the columns which do not take part, if there are any."""
        taking_part, names = set(chosen), dict[str, list[str]]()
        for index, column in enumerate(self.columns):
            if index not in taking_part and column.left_out != "blank":
                names.setdefault(column.left_out or "your choice", []).append(column.name)
        groups = [f"{named(own)} ({reason})" for reason, own in names.items()]
        return [f"Passed through as typed: {'; '.join(groups)}."] if groups else []

    def matrix(
        self,
        chosen: list[int],
        listing: str = "list them as missing values",
        excluding: str = "leave those columns out",
    ) -> Array:
        """`listing` and `excluding` are the ways past stray words, with a place for names."""
        if not chosen:
            raise InputError(
                f"No column of numbers takes part. The file was read as {self.source.description}"
                ": check the separator, the header row and the choice of columns."
            )
        columns = [self.columns[index] for index in chosen]
        if not (faulty := [each for each in columns if each.strays.size]):
            return np.column_stack([each.values for each in columns])
        # The first place of each word, but only of one in each column.
        firsts = {each.cells.iloc[each.strays[0]]: each for each in reversed(faulty)}
        shown = [each for each in faulty if each in firsts.values()][:_MOST_SHOWN]
        places = [
            f"Row {self.row_numbers[each.strays[0]] + 1}, column {shortened(each.name)!r}: "
            f"{each.cells.iloc[each.strays[0]][:40]!r} is not a number."
            for each in shown
        ]
        if (count := sum(each.strays.size for each in faulty)) > len(shown):
            names = named(each.name for each in faulty)
            places.append(f"In all, {count:,} cells are not, in {names}.")
        words = sorted({word for each in faulty for word in each.cells.iloc[each.strays].unique()})
        if marking := len(words) <= _MOST_SHOWN:
            places.append(f"If such cells are gaps, {listing.format(shlex.join(words))}.")
        names = shlex.join(each.name for each in faulty)
        way = excluding.format(names if len(faulty) <= _MOST_IN_FLAG else "NAME ...")
        places.append(f"{'Otherwise correct' if marking else 'Correct'} them, or {way}.")
        if self.header_row is None:
            places.append("If they are the columns' names, set the header row.")
        raise InputError(" ".join(places))

    def marked(self, areas: list[tuple[str, int, int, int, int]]) -> Mask:
        """The cells of the data that lie in some areas of a workbook."""
        mask = np.zeros((self.row_numbers.size, len(self.columns)), bool)
        if isinstance(book := self.source, Workbook):
            own = [area[1:] for area in areas if area[0] == book.sheet.lower()]
            ends = np.array(own, int).reshape(-1, 2, 2) + np.array([[0], [1]])
            rows = np.searchsorted(self.row_numbers, ends[..., 0]).tolist()
            columns = np.searchsorted(book.columns, ends[..., 1]).tolist()
            for down, across in zip(rows, columns, strict=True):
                mask[slice(*down), slice(*across)] = True
        return mask
