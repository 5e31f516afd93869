"""Tests whether suspected gross errors cluster, in which case they may be a real feature."""

import numpy as np

from ts1core.arrays import Array
from ts1core.problem import Observations

_DRAWS = 20_000
# Lines that the fit suits badly lose a few more entries than others, which is no feature. So these
# multiples of chance's rectangles, and of its score for heavy lines, are allowed at any count.
_RECTANGLE_LEEWAY, _HEAVY_LEEWAY = 1.2, 1.7
# The first test overstates its chance, and the second does not.
_RECTANGLE_CHANCE, _HEAVY_CHANCE = 1e-2, 1e-3


def clustered_lines(kept: Observations, rows: Array, columns: Array) -> tuple[Array, Array] | None:
    """The rows and columns in which these cells, which `kept` lacks, gather beyond chance."""
    cells = np.stack([rows, columns])[:, np.lexsort((columns, rows))]
    clustered = np.hstack([_closing_rectangles(kept, cells), _in_heavy_lines(kept, cells)])
    lines = np.unique(clustered[0]), np.unique(clustered[1])
    return lines if min(lines[0].size, lines[1].size) > 1 else None


def _closing_rectangles(kept: Observations, cells: Array) -> Array:
    """With errors at three corners, the fourth is no likelier to be one than any other entry is.

    A bad row or column alone makes no rectangle.
    """
    from scipy.special import gammainc

    aside = Observations.of(cells[0], cells[1], np.ones(cells.shape[1]), shape=kept.shape)
    rng = np.random.default_rng(0)
    near = cells[:, rng.integers(aside.count, size=_DRAWS)]
    far_columns, far_rows = (
        lines.places[lines.starts[own] + rng.integers(lines.counts[own])]
        for lines, own in zip((aside.by_row, aside.by_column), near, strict=True)
    )
    corners = np.stack([far_rows, far_columns])
    corners = corners[:, (corners != near).all(axis=0)]
    closed = aside.holds(*corners)
    # The draws repeat, so the evidence is only the distinct cells, at four to a rectangle.
    found = np.unique(corners[:, closed], axis=1)
    if not found.size:
        return found
    share = closed.sum() / (closed.sum() + kept.holds(*corners).sum())
    usual = _RECTANGLE_LEEWAY * aside.count / (aside.count + kept.count)
    count = found.shape[1] / 4
    # The chance of at least so many, by Poisson's law.
    return found if gammainc(count, count * usual / share) < _RECTANGLE_CHANCE else found[:, :0]


def _in_heavy_lines(kept: Observations, cells: Array) -> Array:
    """Errors do not seek out the largest lines, as a Hilbert matrix's corner does."""
    from scipy.special import gammaincc

    by_row, by_column = (
        np.bincount(lines, kept.values**2, counts.size) / np.maximum(counts, 1) / kept.scale**2
        for lines, counts in zip((kept.rows, kept.columns), kept.line_counts, strict=True)
    )
    drawn = np.random.default_rng(0).integers(kept.count, size=_DRAWS)
    usual = np.sort(by_row[kept.rows[drawn]] * by_column[kept.columns[drawn]])
    as_heavy = _DRAWS - np.searchsorted(usual, by_row[cells[0]] * by_column[cells[1]])
    # Fisher's method: by chance, each score is exponential with mean 1.
    scores = -np.log(np.maximum(as_heavy / _DRAWS, 1 / min(_DRAWS, kept.count)))
    if scores.mean() < _HEAVY_LEEWAY or gammaincc(scores.size, scores.sum()) > _HEAVY_CHANCE:
        return cells[:, :0]
    return cells[:, scores > 1]
