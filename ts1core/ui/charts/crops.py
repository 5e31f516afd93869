"""Parts of a photo and of its mask, for a view that zooms."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from ts1core.arrays import Mask
from ts1core.imaging.files.photos import Photo
from ts1core.imaging.pixels import to_bytes
from ts1core.ui.charts.pictures import encoded, mask_source

# A crop up to this size is sent without loss, so that grain can be judged on it.
_LOSSLESS_PIXELS = 1_000_000
_CHECK, _CHECK_GREYS = 12, np.array([204, 255], np.uint8)


class Box(NamedTuple):
    """In the photo's pixels, of which `step` each way make one of the crop's."""

    left: int
    top: int
    right: int
    bottom: int
    step: int = 1

    @classmethod
    def whole(cls, shape: tuple[int, int]) -> "Box":
        return cls(0, 0, shape[1], shape[0])

    @classmethod
    def around(cls, mask: Mask) -> "Box":
        rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
        if not rows.size:
            return cls.whole(mask.shape)
        return cls(int(columns[0]), int(rows[0]), int(columns[-1]) + 1, int(rows[-1]) + 1)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def within(self, shape: tuple[int, int], side: int) -> "Box":
        """Inside a photo of this shape, and coarse enough for a crop of at most `side`."""
        left, top = max(0, min(self.left, shape[1] - 1)), max(0, min(self.top, shape[0] - 1))
        right = max(left + 1, min(self.right, shape[1]))
        bottom = max(top + 1, min(self.bottom, shape[0]))
        longest = max(right - left, bottom - top)
        step = max(min(self.step, longest), math.ceil(longest / side))
        return Box(left, top, right, bottom, step)


def photo_crop(photo: Photo, box: Box, ends: tuple[float, float], quick: bool = False) -> str:
    """Transparent pixels show a chequerboard. A `quick` crop is for one frame of a run."""
    # Skipping pixels is far cheaper than averaging them, and a passing frame can bear it.
    skip, step = (box.step, 1) if quick else (1, box.step)
    alpha = None if photo.alpha is None else photo.alpha[box.slices][::skip, ::skip]
    part = Photo(photo.pixels[box.slices][::skip, ::skip], alpha).as_integers(ends)
    image = Image.fromarray(to_bytes(part.pixels)).reduce(step)
    if part.alpha is not None:
        down, across = (np.arange(side) // _CHECK % 2 == 0 for side in image.size[::-1])
        board = Image.fromarray(_CHECK_GREYS[(down[:, None] ^ across).view(np.uint8)])
        cover = Image.fromarray(to_bytes(part.alpha)).reduce(step)
        image = Image.composite(image, board.convert(image.mode), cover)
    profile = photo.metadata.get("icc_profile")
    if not quick and image.width * image.height <= _LOSSLESS_PIXELS:
        return encoded(image, "PNG", compress_level=1, icc_profile=profile)
    return encoded(image, "JPEG", quality=85 if quick else 94, subsampling=0, icc_profile=profile)


def mask_crop(mask: Mask, box: Box) -> str:
    return mask_source(mask[box.slices], box.step)
