"""The graph in which entries join rows to columns: its k-core and connected components."""

import numpy as np

from ts1core.arrays import Array, Mask
from ts1core.problem import Observations

LineMasks = tuple[Mask, Mask]


def k_core(data: Observations, least: int) -> LineMasks:
    """The most rows and columns of which each has at least `least` entries in the others."""
    kept = np.ones(data.shape[0], bool), np.ones(data.shape[1], bool)
    counts = data.line_counts
    while True:
        enough = kept[0] & (counts[0] >= least), kept[1] & (counts[1] >= least)
        if _size(enough) == _size(kept):
            return kept
        kept, counts = enough, _counts_in(data, enough)


def extended(data: Observations, known: LineMasks, rank: int) -> LineMasks:
    """These lines, and those that follow from them one at a time."""
    while _size(known) < sum(data.shape):
        counts = _counts_in(data, known)
        more = known[0] | (counts[0] >= rank), known[1] | (counts[1] >= rank)
        if _size(more) == _size(known):
            break
        known = more
    return known


def within(data: Observations, lines: LineMasks) -> Mask:
    return lines[0][data.rows] & lines[1][data.columns]


def components_of(data: Observations) -> tuple[Array, Array]:
    """A label for each row and each column. No entry joins two labels."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows, size = data.shape[0], sum(data.shape)
    links = coo_array((np.ones(data.count, bool), (data.rows, rows + data.columns)), (size, size))
    labels = connected_components(links, directed=False)[1]
    return labels[:rows], labels[rows:]


def _counts_in(data: Observations, lines: LineMasks) -> tuple[Array, Array]:
    """Each row's entries in these columns, and each column's in these rows."""
    pattern = data.by_row.matrix(np.ones(data.count, np.float32))
    return pattern @ lines[1].astype(np.float32), lines[0].astype(np.float32) @ pattern


def _size(lines: LineMasks) -> int:
    return int(lines[0].sum() + lines[1].sum())
