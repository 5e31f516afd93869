"""Group missing pixels into holes, and choose the window that each wide one is filled from."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.imaging.boxes import Box, box_around
from ts1core.imaging.patches import smooth

# Damage no deeper than this, so up to 6 pixels across, is too thin to show a lack of detail.
_THIN_DEPTH = 3
# Pixels missing at random leave deep spots by chance. A true hole has this share of deep pixels,
# or is deeper than chance allows.
_LEAST_CORE, _SURE_DEPTH = 0.08, 8
# A hole is wide if it has this area, and a disc of this radius fits in it. In a lesser one, patch
# groups and grain do as well, and are far quicker on a scan with hundreds of blots.
LEAST_AREA, _RADIUS = 450, 5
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


def solid_groups(missing: Mask, places: Array, depth: Array) -> list[Array]:
    """The damage that is not thin, as indices into `places` for each group of touching pixels.

    `places` and `depth` are as in `smooth.peel`.
    """
    # Depth counts a diagonal step as one, and so understates a slanting stroke.
    depth, borderline = depth.copy(), np.flatnonzero(depth == _THIN_DEPTH)
    depth[borderline] += _rim_is_missing(missing, places[borderline], _THIN_DEPTH)
    solid = smooth.solid_part(missing, places, depth, _TIP, _THIN_DEPTH + 1)
    indices = np.flatnonzero(solid.ravel()[places])
    if not indices.size:
        return []
    cells = np.zeros([-(-side // _CELL) for side in missing.shape], bool)
    cells[at := _cells_of(places[indices], missing)] = True
    labels = ndimage.label(cells, np.ones((3, 3)))[0]
    groups = [indices[members] for members in ndimage.value_indices(labels[at]).values()]
    return [
        group
        for group in groups
        if np.mean(depth[group] > _THIN_DEPTH) >= _LEAST_CORE or depth[group].max() > _SURE_DEPTH
    ]


def wide_holes(missing: Mask, places: Array, depth: Array, groups: list[Array]) -> list[Hole]:
    """Those of `solid_groups` that are worth a search for texture, and have some to copy."""
    wide = [
        group
        for group in groups
        if group.size >= LEAST_AREA and _holds_disc(missing, places[group], depth[group])
    ]
    clear = np.ones([-(-side // _CELL) for side in missing.shape], bool)
    for group in wide:
        clear[_cells_of(places[group], missing)] = False
    return [
        hole
        for group in wide
        for hole in _pieces(places[group], depth[group], missing.shape)
        if _has_sources(hole.window, clear, missing)
    ]


def _holds_disc(missing: Mask, places: Array, depth: Array) -> bool:
    centres = places[(depth > _RADIUS / np.sqrt(2)) & (depth <= _RADIUS + 1)]
    return bool(_rim_is_missing(missing, centres, _RADIUS).any())


def _rim_is_missing(missing: Mask, centres: Array, radius: int) -> Mask:
    """For each of these flat indices, whether the circle around it is all missing."""
    (rows, columns), inside = np.divmod(centres, missing.shape[1]), np.ones(centres.size, bool)
    for angle in np.linspace(0, 2 * np.pi, 16, endpoint=False):
        rim = rows + round(radius * np.sin(angle)), columns + round(radius * np.cos(angle))
        inside &= missing.ravel()[np.ravel_multi_index(rim, missing.shape, "clip")]
    return inside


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
            window = box_around((rows[near], columns[near]), source_margin(deepest), shape)
            yield Hole(places[own], places[near & ~own], deepest, window)


def source_margin(depth: int) -> int:
    """Room to move the whole hole clear of itself, twice over unless it is very large."""
    return max(80, min(4 * depth, 400 + depth))


def _has_sources(window: Box, clear: Mask, missing: Mask) -> bool:
    top, left = (-(-side.start // _CELL) for side in window)
    bottom, right = (side.stop // _CELL for side in window)
    cells = clear[top:bottom, left:right]
    gaps = missing[top * _CELL : bottom * _CELL, left * _CELL : right * _CELL]
    shares = gaps.reshape(len(cells), _CELL, -1, _CELL).mean(axis=(1, 3))[cells]
    return int(np.count_nonzero(shares <= 1 - _LEAST_KNOWN)) >= _FEWEST_CELLS
