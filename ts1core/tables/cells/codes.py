"""Finding codes among measurements: -999 for a failed reading, or a blank for "none"."""

import re

import numpy as np

from ts1core.arrays import Array, Mask

_CODE = re.compile(r"-?(9{2,}(\.9+)?|9+[78]|8{2,}|7{2,})|-([1-9]|[1-9]0{2,})")
_MOST_CODES, _FEWEST_VALUES = 6, 8
# Answers are coded from 1 too, but seldom beyond this.
_LONGEST_SCALE = 10


def codes_in(table: Array) -> Mask:
    """Cells that look like codes, and lie at one end of their column, apart from the rest."""
    candidates = [_candidates(cells[~np.isnan(cells)]) for cells in table.T]
    evident = {code for own in candidates for codes, apart in own if apart > 1 for code in codes}
    found = np.zeros(table.shape, bool)
    for column, own in enumerate(candidates):
        for codes, apart in own:
            # Once a code is evident in one column, less is needed in the others.
            if apart > (0.15 if evident.issuperset(codes) else 1):
                found[:, column] |= np.isin(table[:, column], codes)
    return found


def tally_columns(table: Array, gaps: Mask) -> Mask:
    """Ticks or counts that are typed only where there is something, so that a blank is a zero."""
    found = np.zeros(table.shape[1], bool)
    for column in np.flatnonzero(gaps.mean(axis=0) > 0.25):
        cells = table[~np.isnan(table[:, column]), column]
        if cells.size < _FEWEST_VALUES or cells.min() < 0 or (cells % 1).any():
            continue
        values, uses = np.unique(cells, return_counts=True)
        is_scale = 1 < values[-1] <= _LONGEST_SCALE
        few_zeros = 4 * np.sum(cells == 0) < uses.max()
        found[column] = values[uses.argmax()] == 1 and few_zeros and not is_scale
    return found


def _candidates(cells: Array) -> list[tuple[list[float], float]]:
    """Sets of the lowest or the highest values, each with how far it lies apart."""
    if cells.size == 0 or not (_is_code(cells.min()) or _is_code(cells.max())):
        return []
    (values, uses), found = np.unique(cells, return_counts=True), []
    for ends, counts in ((values, uses), (values[::-1], uses[::-1])):
        for size in range(1, min(_MOST_CODES, values.size - 2) + 1):
            if not _is_code(ends[size - 1]):
                break
            if counts[size:].sum() >= _FEWEST_VALUES / 2:
                apart = _apartness(ends[:size], counts[:size], ends[size:])
                found.append((ends[:size].tolist(), apart))
    return found


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.12g}"))


def _apartness(codes: Array, uses: Array, rest: Array) -> float:
    """Over 1 if these are evidently not values. Both go from the end of the column inwards."""
    far = abs(rest[0] - codes[-1]) / np.ptp(rest) / (1 if uses.sum() > 1 else 3)
    if not codes[-1] < 0 <= rest[0]:
        return float(far)
    if codes[0] == -rest[-1]:
        return 0.0  # A scale such as -2, -1, 1, 2.
    # Below a scale that has no negatives, it is enough that they recur beyond unused steps.
    step = np.median(np.diff(rest[:_FEWEST_VALUES]))
    unused = np.diff(np.r_[codes, rest[0]]) / step - 1
    repeats = np.cumsum(uses - (codes >= -9))
    return float(max(far, (np.minimum(unused, 7) * repeats).max() / 5.5))
