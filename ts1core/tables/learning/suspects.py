"""Cells that are probably not measurements: codes for a gap, and slips of the keyboard."""

import re

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.solvers.diagnostics.gross import trusted_shares
from ts1core.tables.learning.groups import Groups
from ts1core.tables.learning.order import Sides

_CODE = re.compile(r"-?(9{2,}(\.9+)?|9{2,}[78]|8{3,}|7{3,})|-([19]|[1-9]0{2,})")
_FEWEST_VALUES = 8
# In deviations of the cell's own prediction. Real tables have tails, so this is far out.
_LEVEL = 9.0
# In the column's deviations. A smaller slip does little harm, and may well be true.
_LEAST_SLIP, _LEAST_IN_CHAIN = 2.0, 0.5


def gap_codes(table: Array) -> Mask:
    """Cells with a value such as -999 or 9999, that lies apart from all the rest of its column."""
    found = np.zeros(table.shape, bool)
    ends = np.nanmin(table, axis=0), np.nanmax(table, axis=0)
    codes = {end for end in np.unique(ends).tolist() if _CODE.fullmatch(f"{end:.12g}")}
    for code in codes:
        columns = np.flatnonzero((ends[0] == code) | (ends[1] == code))
        apart = np.array([_apartness(table[:, column], code) for column in columns])
        # Once a code is plain in one column, less is needed in the others.
        for column in columns[apart > (0.2 if apart.max() > 1 else 1)]:
            found[:, column] |= table[:, column] == code
    return found


def _apartness(cells: Array, code: float) -> float:
    """Over 1 if the code is evidently not one of the column's values."""
    rest, uses = cells[~np.isnan(cells) & (cells != code)], np.sum(cells == code)
    if rest.size < _FEWEST_VALUES // 2 or np.ptp(rest) == 0:
        return 0.0
    distinct, gap = np.unique(rest), np.abs(rest - code).min()
    if code < 0 <= distinct[0] and (uses > 1 or code < -9) and distinct.size >= _FEWEST_VALUES:
        return float(gap / (5 * np.median(np.diff(distinct[:_FEWEST_VALUES]))))
    return float(gap / np.ptp(rest) / (1 if uses > 1 else 3))


def slips(data: Array, groups: Groups, chain: Array, ordered: bool) -> Mask:
    """At most one cell in a row: that which is grossly off from what the rest of it says.

    A row that is odd in many cells has a wide deviation, and so stays.
    """
    mean, variance, _ = groups.predict(data)
    errors = np.nan_to_num(data - mean)
    scores = np.abs(errors) / np.sqrt(variance)
    known = ~np.isnan(data)
    # A column with long tails, as one that is mostly zero has, is held to its own standard.
    usual = np.nanquantile(np.where(known, scores, np.nan), 0.95, axis=0, method="lower") / 2
    scores /= np.maximum(usual, 1)
    rows, worst = np.arange(len(data)), scores.argmax(axis=1)
    gross = trusted_shares(scores[rows, worst], np.full(len(data), _LEVEL)) < 1
    least = np.full(data.shape[1], _LEAST_SLIP)
    if chain.size:
        # Rows of a chain differ far more than the cells within one do.
        least[chain] = _LEAST_IN_CHAIN
    away = np.abs(data - np.nanmedian(data, axis=0))
    for column in np.flatnonzero(2 * (away == 0).sum(axis=0) > known.sum(axis=0)):
        # Where one value is the rule, a slip must stand out among the exceptions.
        exceptions = np.r_[0, away[away[:, column] > 0, column]]
        least[column] = max(least[column], 5 * np.quantile(exceptions, 0.75, method="higher"))
    gross &= np.abs(errors[rows, worst]) > least[worst]
    gross &= known.sum(axis=0)[worst] >= _FEWEST_VALUES
    if ordered:
        # What the next reading bears out is an event.
        for side in Sides.of(np.where(known, errors, np.nan))[:2]:
            gross &= side[rows, worst] * errors[rows, worst] < errors[rows, worst] ** 2 / 3
    found = np.zeros(data.shape, bool)
    found[rows[gross], worst[gross]] = True
    return found
