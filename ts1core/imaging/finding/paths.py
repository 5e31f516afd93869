"""The best path down a strip of gains, by dynamic programming. It has one place in each row."""

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array

# Taken from a path's gains: for each step sideways, and for each knot's squared second difference.
_MOVE_COST, _BEND_COST = 1.0, 8.0
# A stiff path's work grows with the cube of the places across.
_MOST_PLACES = 65


def best_path(gains: Array) -> tuple[int, Array]:
    """Which of several length × breadth tables has the best path, and its place in each row."""
    totals = np.empty((gains.shape[1], len(gains), gains.shape[2]), np.float32)
    totals[0] = gains[:, 0]
    for row in range(1, len(totals)):
        best = totals[row - 1].copy()
        moved = best - _MOVE_COST
        np.maximum(best[:, 1:], moved[:, :-1], out=best[:, 1:])
        np.maximum(best[:, :-1], moved[:, 1:], out=best[:, :-1])
        totals[row] = best + gains[:, row]
    choice, at = np.unravel_index(totals[-1].argmax(), totals[-1].shape)
    path = [int(at)]
    for sums in totals[-2::-1, choice]:
        here = path[-1]
        near = range(max(here - 1, 0), min(here + 2, len(sums)))
        path.append(max(near, key=lambda place: sums[place] - _MOVE_COST * (place != here)))
    return int(choice), np.array(path[::-1])


def stiff_path(gains: Array, grid: Array, span: int) -> Array:
    """The points of a path that is straight between knots `span` rows apart, and bends little.

    `grid` has each gain's point, in units of a row. The strip may be bent itself, so bends are
    measured there.
    """
    stride = -(-gains.shape[1] // _MOST_PLACES)
    gains, grid = ndimage.maximum_filter1d(gains, stride)[:, ::stride], grid[:, ::stride]
    rows, places = map(np.arange, gains.shape)
    knots = np.linspace(0, rows[-1], max(1, rows.size // span) + 1).round().astype(int)

    def earned(first: int, last: int) -> Array:
        """By the places at the two knots."""
        shares = np.linspace(0, 1, last - first, endpoint=False)[:, None, None]
        passed = np.rint(places[:, None] + shares * (places - places[:, None])).astype(int)
        return gains[rows[first:last, None, None], passed].sum(axis=0)

    totals, choices = earned(*knots[:2]), []
    for before, knot, after in zip(knots, knots[1:], knots[2:], strict=False):
        normal = grid[knot, -1] - grid[knot, 0]
        sideways = (grid[[before, knot, after]] - grid[knot, 0]) @ normal / np.linalg.norm(normal)
        sideways = sideways.astype(np.float32)
        arriving, leaving = (sideways[n + 1] - sideways[n, :, None] for n in (0, 1))
        bends = leaving - (arriving * float((after - knot) / (knot - before)))[..., None]
        tried = totals[..., None] - _BEND_COST * bends**2
        choices.append(tried.argmax(axis=0))
        totals = tried.max(axis=0) + earned(knot, after)
    path = list(np.unravel_index(totals.argmax(), totals.shape))
    for chosen in reversed(choices):
        path.insert(0, chosen[path[0], path[1]])
    return np.column_stack([np.interp(rows, knots, line) for line in grid[knots, path].T])
