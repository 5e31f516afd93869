"""Which missing pixels lie in wide holes, and the window of the photo that each is filled from."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.patches import smooth

Box = tuple[slice, ...]

# A hole is wide if a disc of this radius fits in it.
_RADIUS = 12
# Corners and tips this long go with their hole, or they would show as smooth spots.
_TIP = 8
# Holes are grouped on a grid of cells, which is small enough to label whatever the photo's size.
_CELL = 8
# A long hole is cut into pieces, so that a stroke across a photo does not take it all in.
_PIECE_DEPTHS, _SMALLEST_PIECE = 12, 448
# With fewer clear cells than this, or under this share of them known, there is nothing to copy.
_FEWEST_CELLS, _LEAST_KNOWN = 4, 0.2


class Hole(NamedTuple):
    """`places` are flat indices in the photo, and `depth` the furthest that one is from the rim.

    A piece of a longer hole is solved with `beyond`, some more of it, so that lines keep their aim.
    """

    places: Array
    beyond: Array
    depth: int
    window: Box


def wide_holes(missing: Mask, places: Array, depth: Array) -> list[Hole]:
    """`places` and `depth` are as in `smooth.peel`. A hole with nothing to copy is left out."""
    centres = _disc_centres(missing, places, depth)
    if not centres.size:
        return []
    solid = smooth.solid_part(missing, places, depth, _TIP).ravel()[places]
    places, depth = places[solid], depth[solid]
    cells = np.zeros([-(-side // _CELL) for side in missing.shape], bool)
    cells[_cells_of(places, missing)] = True
    labels = ndimage.label(cells, np.ones((3, 3)))[0]
    wide = np.unique(labels[_cells_of(centres, missing)])
    clear = ~np.isin(labels, wide)
    members = ndimage.value_indices(labels[_cells_of(places, missing)])
    return [
        hole
        for label in wide
        for hole in _pieces(places[members[label]], depth[members[label]], missing.shape)
        if _has_sources(hole.window, clear, missing)
    ]


def box_around(indices: tuple[Array, ...], margin: int, shape: tuple[int, ...]) -> Box:
    return tuple(
        slice(max(0, int(line.min()) - margin), min(side, int(line.max()) + 1 + margin))
        for line, side in zip(indices, shape, strict=True)
    )


def _disc_centres(missing: Mask, places: Array, depth: Array) -> Array:
    # Depth counts a diagonal step as one, so the disc's rim is checked as well.
    centres = places[(depth > _RADIUS / np.sqrt(2)) & (depth <= _RADIUS + 1)]
    for angle in np.linspace(0, 2 * np.pi, 16, endpoint=False):
        rows, columns = np.divmod(centres, missing.shape[1])
        rim = rows + round(_RADIUS * np.sin(angle)), columns + round(_RADIUS * np.cos(angle))
        centres = centres[missing.ravel()[np.ravel_multi_index(rim, missing.shape, "clip")]]
    return centres


def _cells_of(places: Array, missing: Mask) -> tuple[Array, Array]:
    rows, columns = np.divmod(places, missing.shape[1])
    return rows // _CELL, columns // _CELL


def _pieces(places: Array, depth: Array, shape: tuple[int, ...]) -> Iterator[Hole]:
    rows, columns = np.divmod(places, shape[1])
    longest = max(_SMALLEST_PIECE, _PIECE_DEPTHS * int(depth.max()))
    overlap = longest // 8
    cuts = [
        pairwise(np.linspace(line.min(), line.max() + 1, 2 + np.ptp(line) // longest))
        for line in (rows, columns)
    ]
    left_over = np.ones(places.size, bool)
    for (top, bottom), (left, right) in product(*cuts):
        outside = np.maximum.reduce([top - rows, rows - bottom, left - columns, columns - right])
        own, near = left_over & (outside <= 0), left_over & (outside <= overlap)
        if own.any():
            left_over &= ~own
            deepest = int(depth[near].max())
            window = box_around((rows[near], columns[near]), _margin(deepest), shape)
            yield Hole(places[own], places[near & ~own], deepest, window)


def _margin(depth: int) -> int:
    """Room to move the whole hole clear of itself, twice over unless it is very large."""
    return max(80, min(4 * depth, 400 + depth))


def _has_sources(window: Box, clear: Mask, missing: Mask) -> bool:
    top, left = (-(-side.start // _CELL) for side in window)
    bottom, right = (side.stop // _CELL for side in window)
    cells = clear[top:bottom, left:right]
    gaps = missing[top * _CELL : bottom * _CELL, left * _CELL : right * _CELL]
    shares = gaps.reshape(len(cells), _CELL, -1, _CELL).mean(axis=(1, 3))[cells]
    return int(np.count_nonzero(shares <= 1 - _LEAST_KNOWN)) >= _FEWEST_CELLS
