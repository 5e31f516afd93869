"""Encode parts of a photo for the editor's view, which zooms."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from ts1core.imaging.boxes import Box
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.pixels import to_bytes
from ts1core.ui.charts.pictures import encoded

# A crop up to this size is sent without loss, so that grain can be judged on it.
_LOSSLESS_PIXELS = 1_000_000
_CHECK, _CHECK_GREYS = 12, np.array([204, 255], np.uint8)


class Crop(NamedTuple):
    """In the photo's pixels, of which `step` each way make one of the picture that is sent."""

    left: int
    top: int
    right: int
    bottom: int
    step: int = 1

    @classmethod
    def of(cls, box: Box, step: int = 1) -> "Crop":
        return cls(box[1].start, box[0].start, box[1].stop, box[0].stop, step)

    @property
    def box(self) -> Box:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    @property
    def area(self) -> int:
        return (self.right - self.left) * (self.bottom - self.top)

    def within(self, shape: tuple[int, int], side: int) -> "Crop":
        """Inside a photo of this shape, and coarse enough for a picture of at most `side`.

        Its edges lie on multiples of its step, so that it joins other crops without a seam.
        """
        left, top = max(0, min(self.left, shape[1] - 1)), max(0, min(self.top, shape[0] - 1))
        right = max(left + 1, min(self.right, shape[1]))
        bottom = max(top + 1, min(self.bottom, shape[0]))
        step = min(max(self.step, math.ceil(max(right - left, bottom - top) / side)), max(shape))
        right, bottom = min(right + -right % step, shape[1]), min(bottom + -bottom % step, shape[0])
        return Crop(left - left % step, top - top % step, right, bottom, step)

    def covers(self, other: "Crop") -> bool:
        starts = self.left <= other.left and self.top <= other.top
        return starts and self.right >= other.right and self.bottom >= other.bottom


def photo_crop(
    photo: Photo, crop: Crop, black_white: tuple[float, float], quick: bool = False
) -> str:
    """Transparent pixels show a chequerboard. A `quick` crop is for one frame of a run."""
    # Skipping pixels is far cheaper than averaging them, and a passing frame can bear it.
    skip, step = (crop.step, 1) if quick else (1, crop.step)
    alpha = None if photo.alpha is None else photo.alpha[crop.box][::skip, ::skip]
    part = Photo(photo.pixels[crop.box][::skip, ::skip], alpha).as_integers(black_white)
    image = Image.fromarray(to_bytes(part.pixels)).reduce(step)
    if part.alpha is not None:
        down, across = (
            (start // crop.step + np.arange(side)) // _CHECK % 2 == 0
            for start, side in ((crop.top, image.height), (crop.left, image.width))
        )
        board = Image.fromarray(_CHECK_GREYS[(down[:, None] ^ across).view(np.uint8)])
        cover = Image.fromarray(to_bytes(part.alpha)).reduce(step)
        image = Image.composite(image, board.convert(image.mode), cover)
    profile = photo.metadata.get("icc_profile")
    if not quick and image.width * image.height <= _LOSSLESS_PIXELS:
        return encoded(image, "PNG", compress_level=1, icc_profile=profile)
    return encoded(image, "JPEG", quality=85 if quick else 94, subsampling=0, icc_profile=profile)
