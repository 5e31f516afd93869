"""Only for imputers of format 1, whose pickles name this module. All of it is frozen."""

from dataclasses import dataclass

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.tables.learning.row_model import RowModel

_CHUNK_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class Scaling:
    centre: Array
    spread: Array

    def apply(self, table: Array) -> Array:
        return (table - self.centre) / np.where(self.spread > 0, self.spread, np.inf)

    def undo(self, scaled: Array) -> Array:
        return scaled * self.spread + self.centre


@dataclass(frozen=True, eq=False)
class Filler:
    """`used` marks the columns that had a number. `local_share` weighs the local prediction."""

    used: Mask
    scaling: Scaling
    model: RowModel
    local_share: float

    def fill(self, table: Array) -> Array:
        """Rows and columns with no number in them stay empty."""
        filled = table.copy()
        gaps = np.isnan(table[:, self.used])
        rows = np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1))
        for part in np.array_split(rows, 1 + rows.size * gaps.shape[1] // _CHUNK_CELLS):
            block = part[:, None], np.flatnonzero(self.used)
            plain, extra = self.model.predict(
                self.scaling.apply(table[block]), self.local_share > 0
            )
            estimate = self.scaling.undo(plain + self.local_share * extra)
            filled[block] = np.where(gaps[part], estimate, table[block])
        return filled
