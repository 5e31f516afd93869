"""Finding the columns and the rows that are totals of others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.tables.columns import rounding_unit

_MOST_PARTS, _SAMPLE_LINES, _FEWEST_LINES = 60, 300, 5
# Rounded parts may miss their total, but by no more than this share of it.
_MOST_MISS = 0.002


@dataclass(frozen=True, eq=False)
class Total:
    """The column at `place` is the sum of the columns `parts`, or likewise for rows if `of_rows`.

    A line is one such sum. Its parts and total are rounded to `unit`, and miss by up to `slack`.
    """

    place: int
    parts: list[int]
    of_rows: bool
    unit: float
    slack: float

    def lines(self, table: Array) -> Array:
        """A copy of each line's parts, and then its total."""
        return (table.T if self.of_rows else table)[:, [*self.parts, self.place]]

    def put(self, table: Array, lines: Array) -> None:
        (table.T if self.of_rows else table)[:, [*self.parts, self.place]] = lines

    def sums(self, table: Array) -> Array:
        """A view of each line's total."""
        return table[self.place] if self.of_rows else table[:, self.place]

    def skipping_gaps(self, table: Array) -> Mask:
        """The lines whose total took a gap for zero, if that is what most with a gap do."""
        gapped = np.isnan(self.lines(table)[:, :-1]).any(axis=1) & ~np.isnan(self.sums(table))
        # A true total matches the known parts only where a gap happens to be zero.
        short = gapped & self.holds(table)
        return short if 2 * short.sum() > gapped.sum() else np.zeros_like(short)

    def holds(self, table: Array) -> Mask:
        """By line, whether it adds up when its gaps count as zero."""
        lines = self.lines(table)
        miss = np.abs(np.nansum(lines[:, :-1], axis=1) - lines[:, -1])
        return np.asarray(miss <= self.tolerance(lines[:, -1]))

    def tolerance(self, sums: Array) -> Array:
        return _tolerance(sums, len(self.parts), self.unit)


def find_totals(table: Array, closing_row: bool) -> list[Total]:
    """Sums of the adjacent columns or rows. A `closing_row` is labelled as the rows' total."""
    rows = len(table) - closing_row
    totals = list(_sums(table[:rows], of_rows=False))
    if rows <= _SAMPLE_LINES:
        totals += _sums(table[:rows].T, of_rows=True)
    if closing_row:
        last = Total(rows, _used(table[:rows].T).tolist(), True, rounding_unit(table[-1]), 0)
        holds, complete = last.holds(table), ~np.isnan(last.lines(table)).any(axis=1)
        if holds.any() and 2 * holds[complete].sum() >= complete.sum():
            misses = np.abs(np.nansum(table[:-1], axis=0) - table[-1])
            totals.append(replace(last, slack=float(misses[holds].max())))
    return totals


def _used(table: Array) -> Array:
    """The columns that have a value. An empty one, like the heading of a section, is no part."""
    return np.flatnonzero(~np.isnan(table).all(axis=0))


def _tolerance(sums: Array, parts: int | Array, unit: float) -> Array:
    return np.minimum(unit * (parts + 1) / 2, _MOST_MISS * np.abs(sums)) + 1e-7 * np.abs(sums)


def _sums(table: Array, of_rows: bool) -> Iterator[Total]:
    """Each column that is the sum of some on one side of it, with its gaps as they are or as 0."""
    used = _used(table)
    sample = table[:: 1 + len(table) // _SAMPLE_LINES, used]
    for place, sums in enumerate(sample.T):
        lines = np.flatnonzero(np.abs(sums) > 0)
        if lines.size < _FEWEST_LINES:
            continue
        for side in (-1, 1):
            places = place + side * np.arange(1, _MOST_PARTS + 1)
            places = places[(places >= 0) & (places < used.size)]
            parts, own = sample[np.ix_(lines, places)], sums[lines, None]
            misses = np.abs(np.nancumsum(parts, axis=1) - own)
            if (misses <= _MOST_MISS * np.abs(own)).sum(axis=0).max(initial=0) < _FEWEST_LINES:
                continue
            tolerance = _tolerance(own, np.arange(1, places.size + 1), unit := rounding_unit(sums))
            holds, complete = misses <= tolerance, ~np.isnan(parts.cumsum(axis=1))
            # A copy of one column, beside others that are next to nothing, is no total.
            telling = holds & ((np.abs(parts) > tolerance).cumsum(axis=1) > 1)
            score = telling.sum(axis=0) - 9 * (complete & ~holds).sum(axis=0)
            # With gaps taken for zeros, a few of many lines add up by chance.
            sure = (telling & complete).sum(axis=0) >= _FEWEST_LINES
            score *= sure | (2 * holds.sum(axis=0) > lines.size)
            if score.max() >= _FEWEST_LINES:
                misses = (misses * holds).round(9)
                best = np.lexsort((misses.sum(axis=0), -score))[0]
                chosen = sorted(used[places[: best + 1]].tolist())
                yield Total(int(used[place]), chosen, of_rows, unit, misses[:, best].max())
