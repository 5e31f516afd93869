"""Grow a mask, and select by colour."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError

_TILE = 256
# Letters and words this far apart, as a share of the photo's longer side, are one piece of text.
_GAP = 0.02
# Smoothing and JPEG leave a halo this wide round text, which would keep it legible.
_HALO = 3


class ColourPick(NamedTuple):
    """A click at (x, y). `tolerance` is the largest difference in any channel, out of 255."""

    x: float
    y: float
    tolerance: float
    everywhere: bool = False


def grow(mask: Mask, pixels: int) -> Mask:
    """With every pixel whose distance from the mask rounds to at most `pixels`."""
    if pixels < 0:
        raise InputError(f"The mask can grow by 0 pixels or more, but not by {pixels}.")
    if pixels == 0:
        return mask
    grown, side = np.zeros_like(mask), max(_TILE, 4 * pixels)
    # By tiles, the work follows the mask and not the photo.
    for top, left in product(*(range(0, length, side) for length in mask.shape)):
        rows, columns = (slice(max(0, at - pixels), at + side + pixels) for at in (top, left))
        if mask[top : top + side, left : left + side].any():
            distance = ndimage.distance_transform_edt(~mask[rows, columns])
            grown[rows, columns] |= distance < pixels + 0.5
    return grown


def select_colour(shown: Array, pick: ColourPick) -> Mask:
    """Pixels of the clicked colour that can be reached across small gaps, with their halo."""
    height, width = shown.shape[:2]
    row, column = int(pick.y), int(pick.x)
    if not (0 <= pick.y < height and 0 <= pick.x < width):
        return np.zeros((height, width), bool)
    alike = np.ones((height, width), bool)
    for channel in np.moveaxis(np.atleast_3d(shown), 2, 0):
        level, reach = int(channel[row, column]), int(pick.tolerance)
        alike &= (channel >= max(0, level - reach)) & (channel <= min(255, level + reach))
    if not pick.everywhere:
        cell = max(1, round(_GAP * max(height, width) / 3))
        coarse = alike
        for axis, length in enumerate(alike.shape):
            coarse = np.logical_or.reduceat(coarse, np.arange(0, length, cell), axis)
        pieces = ndimage.label(ndimage.maximum_filter(coarse, 4))[0]
        chosen = pieces == pieces[row // cell, column // cell]
        alike &= chosen.repeat(cell, 0).repeat(cell, 1)[:height, :width]
    return grow(alike, _HALO)
