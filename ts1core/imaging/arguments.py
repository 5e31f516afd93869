"""Check the images and masks that callers pass to the library."""

import math
from typing import Any

import numpy as np
from PIL import Image

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.limits import MAX_PIXELS, too_many_pixels

# A mask of whole numbers up to this holds labels. One with larger values holds shades.
_MOST_LABELS = 31


def as_pixels(image: Any) -> Array:
    if isinstance(image, Image.Image) and image.mode in ("P", "PA"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    pixels = np.asarray(image)
    if pixels.ndim not in (2, 3) or pixels.size == 0 or (pixels.ndim == 3 and pixels.shape[2] > 16):
        raise InputError(f"The image must be H×W or H×W×C, but its shape is {pixels.shape}.")
    if pixels.dtype.kind != "f" and (pixels.dtype.kind != "u" or pixels.itemsize > 2):
        raise InputError(f"The image is {pixels.dtype}. Use uint8, uint16 or float.")
    if math.prod(pixels.shape[:2]) > MAX_PIXELS:
        raise too_many_pixels()
    return pixels


def as_mask(given: Any, shape: tuple[int, ...], meaning: str) -> Mask:
    """A new array of booleans. `meaning` ends the sentence "True where a pixel …"."""
    mask = np.asarray(given)
    if mask.shape != shape:
        raise InputError(
            f"The mask has shape {mask.shape} and the image {shape}. Give one value per pixel, "
            f"True where it {meaning}."
        )
    if mask.dtype.kind not in "buif":
        raise InputError(f"The mask is {mask.dtype}. Use booleans, True where a pixel {meaning}.")
    if np.isnan(peak := mask.max()):
        raise InputError("The mask has NaN. Use booleans, such as np.isnan(mask).")
    labelled = mask.dtype.kind != "f" and peak <= _MOST_LABELS
    return np.ascontiguousarray(mask > (0 if labelled else max(peak, 0) / 2))
