"""Rectangles of an image, as a slice of rows and a slice of columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

Box = tuple[slice, ...]


def box_around(indices: Sequence[ArrayLike], margin: int, shape: tuple[int, ...]) -> Box:
    """Around these rows and columns, and inside an image of this shape."""
    return tuple(
        slice(max(0, int(np.min(line)) - margin), min(side, int(np.max(line)) + 1 + margin))
        for line, side in zip(indices, shape, strict=True)
    )


def enclosing(boxes: Sequence[Box], margin: int, shape: tuple[int, ...]) -> Box:
    ends = [[(side.start, side.stop - 1) for side in sides] for sides in zip(*boxes, strict=True)]
    return box_around(ends, margin, shape)


def whole(shape: tuple[int, ...]) -> Box:
    return slice(0, shape[0]), slice(0, shape[1])


def shape_of(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start
