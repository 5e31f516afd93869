"""Mask files. True marks a pixel to fill."""

import io

import numpy as np
from PIL import Image

from ts1core.arrays import Array, Mask
from ts1core.errors import InputError
from ts1core.imaging.files.photos import Photo, read_photo
from ts1core.imaging.pixels import to_bytes


def read_mask(data: bytes, shape: tuple[int, int]) -> tuple[Mask, list[str]]:
    """The mask at the photo's `shape`, and notices on how it was read."""
    try:
        photo = read_photo(data)
    except InputError as error:
        raise InputError(f"The mask cannot be read. {error}") from error
    mask, notices = _marked(photo)
    if mask.shape != shape:
        sizes = f"The mask is {mask.shape[1]}×{mask.shape[0]} and the photo {shape[1]}×{shape[0]}"
        # Scaling rounds each side to a whole pixel.
        slack = 1 / min(*mask.shape, *shape) + 0.005
        if abs(mask.shape[1] * shape[0] / (mask.shape[0] * shape[1]) - 1) > slack:
            raise InputError(f"{sizes}. Their shapes differ: draw the mask on the upright photo.")
        # When shrinking, a thin scratch covers only part of a new pixel, and must not vanish.
        least = 128 if mask.size < shape[0] * shape[1] else 64
        soft = Image.fromarray(mask.astype(np.uint8) * 255)
        mask = np.asarray(soft.resize(shape[::-1], Image.Resampling.BOX)) >= least
        notices.append(f"{sizes}, so the mask was scaled to fit.")
    return mask, notices


def mask_notices(mask: Mask) -> list[str]:
    share = np.count_nonzero(mask) / mask.size
    if share <= 0.5:
        return []
    return [f"The mask covers {share:.0%} of the photo. If that is the wrong way round, invert it."]


def encode_mask(mask: Mask) -> bytes:
    file = io.BytesIO()
    Image.fromarray(mask.astype(np.uint8) * 255).save(file, "PNG", compress_level=3)
    return file.getvalue()


def _marked(photo: Photo) -> tuple[Mask, list[str]]:
    if photo.alpha is None or photo.alpha.min() == photo.alpha.max():
        channels = np.moveaxis(np.atleast_3d(photo.pixels), 2, 0)
        return _bright(max(channels, key=np.ptp)), []
    opaque = _bright(photo.alpha)
    # Strokes on a clear layer have one colour. An erased copy of the photo has many.
    colours = to_bytes(photo.pixels[opaque][:: 1 + opaque.size // 100_000])
    if opaque.mean() > 0.85 or colours.std(axis=0).max() > 12:
        return ~opaque, ["The mask's transparent pixels will be filled."]
    return opaque, ["The mask's opaque pixels will be filled."]


def _bright(values: Array) -> Mask:
    low, high = int(values.min()), int(values.max())
    if low == high:
        return np.full(values.shape, high == 1 or high > np.iinfo(values.dtype).max // 2)
    return values > (low + high) // 2
