"""Conversions between the pixel types that images come in."""

import numpy as np
from numpy.typing import DTypeLike

from ts1core.arrays import Array

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def to_unit(pixels: Array) -> Array:
    """A single-precision copy on [0, 1]."""
    peak = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    with np.errstate(over="ignore"):
        return np.multiply(pixels, np.float32(1 / peak), dtype=np.float32, order="C")


def from_unit(values: Array, dtype: DTypeLike) -> Array:
    clipped = np.clip(values, 0, 1)
    if np.dtype(dtype).kind == "u":
        return np.rint(clipped * (256 ** np.dtype(dtype).itemsize - 1)).astype(dtype)
    return clipped.astype(dtype)


def to_bytes(pixels: Array) -> Array:
    return (
        pixels if pixels.dtype == np.uint8 else from_unit(np.nan_to_num(to_unit(pixels)), np.uint8)
    )


def to_grey(values: Array) -> Array:
    return values if values.ndim == 2 else values @ _LUMA


def as_matrix(image: Array) -> Array:
    """One matrix for a whole image. Channels share their column space, so they sit side by side."""
    return image.reshape(len(image), -1)
