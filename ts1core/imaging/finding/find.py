"""`find_damage`: propose a mask of dust, hairs, scratches and hot pixels."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import ndimage

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.imaging.arguments import as_mask, as_pixels
from ts1core.imaging.finding.proposal import propose, usual_largest
from ts1core.imaging.finding.snapping import snap, stroke_width
from ts1core.imaging.morphology import erode
from ts1core.imaging.pixels import LARGEST_VALUE, ValueRange, float_range, from_unit

# A part of `within` that is wider than this many of the usual largest marks is no brush stroke.
_WIDEST_STROKE = 5


def find_damage(
    image: Any, within: Any = None, sensitivity: float = 0.5, largest: float | None = None
) -> Mask:
    """H×W booleans that are True on dust, hairs, scratches and hot pixels, light or dark.

    It is a proposal to look over before `inpaint`: stars, glints and eyes can be marked too.
    `image` is as in `inpaint`. A higher `sensitivity`, from 0 to 1, marks more. `largest` is the
    width of the widest mark in pixels: by default 12, or 1/180 of the longer side if that is more.

    The marks lie inside the mask `within`, if there is one. Under a loose brush stroke they are
    the wire, scratch or lettering that it covers, or nothing if there is none.
    """
    pixels = as_pixels(image)
    check_settings(sensitivity, largest)
    regions = np.ones(pixels.shape[:2], bool)
    marks, (colours, voids) = np.zeros_like(regions), colour_bytes(pixels)
    if within is not None:
        regions = as_mask(within, regions.shape, "may be marked")
        _snap_strokes(colours, regions, marks, sensitivity, largest)
    if regions.any():
        largest = largest or usual_largest(regions.shape)
        marks |= regions & propose(colours, largest, voids).mask(sensitivity, largest)
    return marks


def check_settings(sensitivity: object, largest: object) -> None:
    if not (isinstance(sensitivity, Real) and 0 <= float(sensitivity) <= 1):
        raise InputError(f"sensitivity is from 0 to 1, but it is {sensitivity!r}.")
    if not (largest is None or (isinstance(largest, Real) and float(largest) >= 1)):
        raise InputError(f"largest is a width of 1 pixel or more, but it is {largest!r}.")


def colour_bytes(pixels: Array) -> tuple[Array, Mask | None]:
    """H×W×1 or H×W×3 bytes over the image's own range, without alpha, and where it has no data."""
    layers = np.atleast_3d(pixels)
    layers = layers[..., : 1 if layers.shape[2] < 3 else 3]
    if layers.dtype == np.uint8:
        return layers, None
    if layers.dtype.kind == "u":
        # A 12-bit scan in a 16-bit file would be all but black.
        return (layers >> max(0, int(layers.max()).bit_length() - 8)).astype(np.uint8), None
    with np.errstate(over="ignore"):
        known = np.abs(layers) < np.float32(LARGEST_VALUE)
    ends = layers.min(where=known, initial=np.inf), layers.max(where=known, initial=-np.inf)
    value_range = float_range(float(ends[0]), float(ends[1]), 0) if known.any() else ValueRange()
    colours = from_unit(value_range.to_unit(np.where(known, layers, value_range.zero)), np.uint8)
    return colours, None if known.all() else np.asarray(~known.all(axis=2))


def _snap_strokes(
    colours: Array, within: Mask, marks: Mask, sensitivity: float, largest: float | None
) -> None:
    """Take each stroke out of `within`, and add what it covers to `marks`."""
    labels = ndimage.label(within, np.ones((3, 3)))[0]
    widest = _WIDEST_STROKE * usual_largest(within.shape)
    for label, tight in enumerate(ndimage.find_objects(labels), 1):
        width = stroke_width(labels[tight] == label, widest)
        box = tuple(slice(max(0, side.start - width - 8), side.stop + width + 8) for side in tight)
        stroke = labels[box] == label
        if width <= widest and not stroke.all():
            mark = snap(colours[box], stroke, sensitivity)
            if largest is not None and largest < width:
                # A mark has a pixel of margin on each side.
                side = int(largest + 3) | 1
                mark = mark & ~ndimage.binary_propagation(erode(mark, side), None, mark)
            marks[box] |= mark
            within[box] &= ~stroke
